"""What `alp init` offers from a bag that has no pose, and a log in which nothing recurs."""

from recordings import joints, scan, text, write_bag

from alp_ros.formats.config import parse_config


def sources(alp, tmp_path, topic, message):
    readings = [(n / 10, topic, message(n)) for n in range(40)]
    endings = [(n + 0.05, "/action_done", text("a")) for n in range(4)]
    bag = write_bag(tmp_path / "run", sorted(readings + endings, key=lambda each: each[0]))
    return parse_config(alp("init", bag).out, "init").sensing.sources


def test_a_scan_is_offered_whole(alp, tmp_path):
    found = sources(alp, tmp_path, "/scan", lambda n: scan(1, 2, 1 + n // 20))
    assert [(each.topic, each.field, each.length) for each in found.values()] == [
        ("/scan", "ranges", 3)
    ]


def test_joints_are_offered_by_name(alp, tmp_path):
    def shuffled(n):
        return joints(hip=n, knee=-n) if n % 2 else joints(knee=-n, hip=n)

    fields = {each.field for each in sources(alp, tmp_path, "/joint_states", shuffled).values()}
    assert fields
    assert fields <= {"position[name=hip]", "position[name=knee]"}


def test_a_new_value_at_nearly_every_step_gets_a_warning(alp, tmp_path, caplog):
    (config := tmp_path / "robot.yaml").write_text(
        "{domains: {p: 1}, variables: {r: p}, sensors: {x: {given: r, new: {sigma: 0.1}}}}"
    )
    rows = "".join(f"go,{n * 37 % 101 * 10}\n" for n in range(40))
    (log := tmp_path / "log.csv").write_text("action,x\n" + rows)
    assert alp("learn", log, "--config", config, "--out", tmp_path / "out").status == 0
    assert "brought a new value of p" in caplog.text
