import csv
import itertools
import sqlite3
import sys
from contextlib import closing

import pytest
from recordings import walk, write_bag

from alp_ros.formats.config import load_config
from alp_ros.sim.recording import write_bag as record_bag
from alp_ros.sim.world import World
from alp_ros.store import Store


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing the report takes most of a run's time, and has tests of its own."""
    monkeypatch.setattr("alp_ros.report.outputs.write_outputs", lambda *_: None)


@pytest.fixture
def blank_report(monkeypatch):
    monkeypatch.setattr("alp_ros.report.outputs.render_page", lambda *_: "")


def states(folder="out"):
    with open(f"{folder}/states.csv", newline="", encoding="utf-8") as file:  # noqa: PTH123
        return list(csv.DictReader(file))


def log(tmp_path, name, rows, start=0):
    """Back and forth between two places, with readings that differ from row to row."""
    lines = [
        f"{'WE'[n % 2]},{n % 2 * 10 + n * 7 % 11 / 50 + n / 1e4}"
        for n in range(start, start + rows)
    ]
    (tmp_path / name).write_text("\n".join(["action,x", *lines]))
    return name


def test_a_real_bag_gives_a_row_a_second_several_places_and_a_config(alp, shared, tmp_path):
    outcome = alp("learn", shared / "data/turtlebot3_mcap", "--every", 1, "--out", "out")
    assert (outcome.status, outcome.err) == (0, "")
    assert [row["step"] for row in states()] == [str(step) for step in range(62)]
    assert list(states()[0]) == ["step", "action", "state"]
    assert 3 <= len(load_config("out/domain.yaml").domain.variables.domains["state"]) <= 30
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {"model.db", "domain.pddl", "problem.pddl", "report.html"}


def test_a_simulated_bag_gives_the_true_rooms(alp, tmp_path, undrawn):
    actions = list(itertools.islice(World().random_actions(), 150))
    record_bag(World(noise=0.3), actions, tmp_path / "run")
    assert alp("learn", "run", "--config", "rpc_flat", "--out", "out").status == 0
    assert [row["action"] for row in states()] == ["", *actions]
    world, pairs = World(), set()
    for row in states()[1:]:
        world.act(row["action"])
        pairs.add((world.state["robot"], row["robot"]))
    assert len(pairs) == len(dict(pairs)) == len({answer for _, answer in pairs}) == 6


def test_with_no_config_a_csv_log_teaches_one_variable(alp, tmp_path, undrawn):
    assert alp("learn", log(tmp_path, "a.csv", 60), "--out", "out").status == 0
    west, east = (row["state"] for row in states()[-2:])
    with Store.read("out/model.db") as store:
        assert len(store.learner.values("state")) == 2
        assert store.learner.successor({"state": int(west)}, "E") == {"state": int(east)}


def test_the_same_log_is_not_learned_twice_under_any_name(alp, tmp_path, undrawn):
    logs = [log(tmp_path, "a.csv", 20), log(tmp_path, "b.csv", 10, start=50)]
    alp("learn", *logs, "--out", "out")
    first = states()
    outcome = alp("learn", log(tmp_path, "copy.csv", 10, start=50), *logs[:1], "--out", "out")
    assert outcome.out.count("learned before, so it is not counted again") == 2
    assert states() == first
    assert len(first) == 30


def test_the_same_bag_is_not_learned_twice(alp, tmp_path, undrawn):
    write_bag(tmp_path / "run", walk("EEWW"))
    outcomes = [alp("learn", "run", "--out", "out") for _ in range(2)]
    assert "learned before" in outcomes[1].out
    assert [row["action"] for row in states()] == ["", "E", "E", "W", "W"]


def test_a_log_that_has_grown_is_learned_on_as_if_unbroken(alp, tmp_path, undrawn):
    alp("learn", log(tmp_path, "a.csv", 25), "--out", "out")
    outcome = alp("learn", log(tmp_path, "a.csv", 40), "--out", "out")
    alp("learn", "a.csv", "--out", "whole")
    assert "15 observations, after 25 that were learned before" in outcome.out
    assert states() == states("whole")


def test_a_log_that_only_begins_like_another_is_learned_whole(alp, tmp_path, undrawn):
    (tmp_path / "a.csv").write_text("action,x\n,0\nE,1\nE,2\n")
    (tmp_path / "b.csv").write_text("action,x\n,0\nE,1\nW,0\n")
    for name in ("a.csv", "b.csv"):
        alp("learn", name, "--out", "out")
    assert [row["action"] for row in states()] == ["", "E", "E", "", "E", "W"]


def test_no_transition_joins_two_logs_whether_given_together_or_in_turn(alp, tmp_path, undrawn):
    logs = [log(tmp_path, "a.csv", 3), log(tmp_path, "b.csv", 3, start=50)]
    alp("learn", *logs, "--out", "out")
    for name in logs:
        alp("learn", name, "--out", "in_turn")
    assert [row["action"] for row in states()] == ["W", "E", "W", "", "E", "W"]
    assert states("in_turn") == states()


def test_a_fault_in_a_later_log_leaves_the_model_as_it_was(alp, tmp_path, undrawn):
    alp("learn", log(tmp_path, "a.csv", 5), "--out", "out")
    (tmp_path / "bad.csv").write_text(f"action,x\nE,1\n{'E' * 300},2\n")
    outcome = alp("learn", log(tmp_path, "b.csv", 5, start=9), "bad.csv", "--out", "out")
    assert outcome.status == 2
    assert "bad.csv, observation 2: an action's name is limited" in outcome.err
    with Store.read("out/model.db") as store:
        assert store.steps == len(states()) == 5


def test_a_run_that_failed_does_not_bind_the_folder_to_its_config(alp, tmp_path, undrawn):
    (tmp_path / "bad.csv").write_text("action,y\nE,1\nE,2\nE,oops\n")
    assert alp("learn", "bad.csv", "--out", "out").status == 2
    assert alp("learn", log(tmp_path, "a.csv", 5), "--out", "out").status == 0


def test_names_stay_text(alp, tmp_path, undrawn):
    (tmp_path / "a.csv").write_text('action,x\n=1+1,1\n"@a,""b""",1\n-x,1\n-1,1\n\x1b[0m,1\n')
    alp("learn", "a.csv", "--out", "out")
    assert [row["action"] for row in states()] == ["'=1+1", '\'@a,"b"', "'-x", "-1", "\\x1b[0m"]


def test_a_terminal_shows_progress(alp, tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "a.csv:   0%|" in alp("learn", log(tmp_path, "a.csv", 5), "--out", "out").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "absent: cannot read it"),
        (["absent.mcap"], "absent.mcap: there is no such file"),
        (["."], "the folder has no .mcap, .db3 or .bag file"),
        (["poses", "robot.yaml"], "robot.yaml: a config is not a log; put --config before it"),
        (["poses"], "add --every SECONDS"),
        (["poses", "--every", "0"], "--every must be a number from 0.001"),
        (["poses", "--every", "60"], "a time shorter than the bag"),
        (["poses", "--config", "rpc_flat"], "there is no topic rfid (for sensor 'tag')"),
        (["words.csv"], "none of the columns action, note holds numeric readings"),
    ],
)
def test_a_mistake_gets_one_message(alp, tmp_path, arguments, message):
    write_bag(tmp_path / "poses", (each for each in walk("EE") if each[1] == "/pose"))
    (tmp_path / "words.csv").write_text("action,note\nE,fine\n")
    outcome = alp("learn", *arguments, "--out", "out")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("turtlebot3_mcap", 62),
        ("husky_ros1", 395),
        ("gazebo_db3", 15),
        ("action_status_db3", 3),
        ("action_status_mcap", 3),
    ],
)
def test_init_writes_a_working_config_for_each_real_bag(alp, shared, undrawn, name, rows):
    bag = shared / "data" / name
    assert alp("init", bag, "--out", "robot.yaml").status == 0
    assert alp("learn", bag, "--config", "robot.yaml", "--out", "out").status == 0
    assert len(states()) == rows
    if name.startswith("action"):
        assert [row["action"] for row in states()] == ["", "test_action1", "test_action2"]


CONFIG = "# mine\ndomains: {s: 1}\nvariables: {s: s}\nsensors:\n  x: {given: [s]}\n"


@pytest.mark.parametrize("name", ["states.csv", "report.html", "operators.json"])
def test_an_input_with_an_outputs_name_is_refused_and_kept(alp, tmp_path, name):
    log(tmp_path, name, 5)
    (tmp_path / "domain.pddl").write_text(CONFIG)
    (tmp_path / "link.csv").symlink_to(name)
    log(tmp_path, "a.csv", 5)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for command in (
        ["learn", name],
        ["learn", "link.csv"],
        ["learn", "a.csv", "--config", "domain.pddl"],
        ["export", "domain.pddl"],
    ):
        assert "would be replaced by the output" in alp(*command, "--out", tmp_path).err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def timed(tmp_path, last, settings=""):
    """The arguments for a sound log and then one whose last duration is given."""
    (tmp_path / "timed.yaml").write_text(f"{CONFIG}\nduration_column: took\n{settings}")
    (tmp_path / "a.csv").write_text("action,x,took\nE,10,1\nW,0,1\n")
    (tmp_path / "b.csv").write_text(f"action,x,took\nE,10.1,1\nW,0.1,{last}\n")
    return "learn", "a.csv", "b.csv", "--config", "timed.yaml", "--out"


@pytest.mark.parametrize("out", [".", "new/folder"])
def test_a_refused_log_leaves_no_model(alp, tmp_path, out):
    command = timed(tmp_path, -1)
    before = set(tmp_path.rglob("*"))
    outcome = alp(*command, out)
    assert (outcome.status, "is not a duration" in outcome.err) == (2, True)
    assert set(tmp_path.rglob("*")) == before


def test_a_refused_log_leaves_a_model_as_it_was(alp, tmp_path, undrawn):
    def contents():
        with closing(sqlite3.connect("out/model.db")) as database:
            return list(database.iterdump()), sorted((tmp_path / "out").iterdir())

    assert alp(*timed(tmp_path, 1), "out").status == 0
    before = contents()
    outcome = alp(*timed(tmp_path, "soon", "learning: {alpha: 0.1}"), "out")
    assert (outcome.status, "is not a duration" in outcome.err) == (2, True)
    assert contents() == before


def test_a_config_where_the_domain_goes_is_left_as_it_is(alp, tmp_path, blank_report, caplog):
    (tmp_path / "domain.yaml").write_text(CONFIG)
    for rows in (30, 60):
        logged = log(tmp_path, "a.csv", rows)
        assert alp("learn", logged, "--config", "domain.yaml", "--out", ".").status == 0
    assert (tmp_path / "domain.yaml").read_text() == CONFIG
    assert "the learned domain is in domain.learned.yaml" in caplog.text
    assert set(load_config("domain.learned.yaml").domain.actions) == {"E", "W"}


def test_the_stores_own_domain_resumes_it_and_is_renewed(alp, tmp_path, blank_report, caplog):
    alp("learn", log(tmp_path, "a.csv", 30), "--out", "out")
    for rows in (40, 50):
        logged = log(tmp_path, "a.csv", rows)
        assert alp("learn", logged, "--config", "out/domain.yaml", "--out", "out").status == 0
    with Store.read("out/model.db") as store:
        assert load_config("out/domain.yaml") == store.learner.config
    assert [path.name for path in tmp_path.glob("out/*.yaml")] == ["domain.yaml"]
    assert not caplog.text


@pytest.mark.parametrize("command", [("learn", "a.csv"), ("export", "out")])
def test_each_edit_of_the_domain_is_kept(alp, tmp_path, blank_report, caplog, command):
    alp("learn", log(tmp_path, "a.csv", 30), "--out", "out")
    domain = tmp_path / "out/domain.yaml"
    edits = {
        "out/domain.edited.yaml": domain.read_text() + "# a note\n",
        "out/domain.edited-2.yaml": domain.read_text() + "forbidden: {E: state = 0}\n",
    }
    for name, text in edits.items():
        domain.write_text(text)
        assert alp(*command, "--out", "out").status == 0
        assert f"kept as {name}" in caplog.text
    assert {name: (tmp_path / name).read_text() for name in edits} == edits
    alp("learn", "a.csv", "--config", "out/domain.edited-2.yaml", "--out", "out")
    assert list(load_config(domain).domain.forbidden) == ["E"]


@pytest.mark.parametrize(
    ("family", "readings", "remedy"),
    [
        ("circular", (0, 90, 180, 270), "if they are degrees, multiply them by 0.0174533"),
        ("beta", (0, 3, 6), "outside 0 to 1; make its family gaussian"),
        ("gamma", (-60, -40), "well below 0; make its family gaussian"),
        ("gamma", (-2, 5), "20 of its 40 readings"),
        ("circular", (-3.14, 0, 6.3), None),
        ("beta", (-0.02, 1.03), None),
        ("beta", (0.5,) * 39 + (255,), None),
        ("gamma", (-0.02, 5), None),
        ("gaussian", (-500, 500), None),
    ],
)
def test_readings_outside_their_family_get_a_remedy(
    alp, tmp_path, undrawn, caplog, family, readings, remedy
):
    (tmp_path / "c.yaml").write_text(CONFIG.replace("[s]", f"[s], family: {family}"))
    rows = [f"go,{x}" for x in itertools.islice(itertools.cycle(readings), 40)]
    (tmp_path / "a.csv").write_text("\n".join(["action,x", *rows]))
    assert alp("learn", "a.csv", "--config", "c.yaml", "--out", "out").status == 0
    assert remedy in caplog.text if remedy else not caplog.text


@pytest.mark.parametrize("rows", [4, 25])
@pytest.mark.parametrize("kept", ["E", "E,", "E,1", "E,10."])
def test_a_half_written_last_line_counts_once(alp, tmp_path, undrawn, caplog, rows, kept):
    path = tmp_path / log(tmp_path, "a.csv", rows - 1)
    path.write_text(f"{path.read_text()}\n{kept}")
    alp("learn", "a.csv", "--out", "out")
    for length in (rows, 40, 40, 50):
        alp("learn", log(tmp_path, "a.csv", length), "--out", "out")
        assert len(states()) == length
    assert f"observation {rows} has changed since it was learned" in caplog.text
    assert [int(row["step"]) for row in states() if not row["action"]] == [rows]


def test_a_log_that_grows_between_others_counts_once(alp, tmp_path, undrawn):
    for turn in (1, 2, 3):
        logs = log(tmp_path, "a.csv", 10 * turn), log(tmp_path, "b.csv", 10 * turn, start=100)
        alp("learn", *logs, "--out", "out")
        assert len(states()) == 20 * turn


@pytest.mark.parametrize(("line", "now"), [(1, ["W,0.3"]), (30, ["E,9"]), (30, [])])
def test_an_edited_log_gets_a_warning(alp, tmp_path, undrawn, caplog, line, now):
    alp("learn", log(tmp_path, "a.csv", 60), "--out", "out")
    alp("learn", log(tmp_path, "other.csv", 60, start=100), "--out", "out")
    assert not caplog.text
    lines = (tmp_path / "a.csv").read_text().splitlines()
    lines[line : line + 1] = now
    (tmp_path / "a.csv").write_text("\n".join(lines))
    alp("learn", "a.csv", "--out", "out")
    assert "a.csv: 59 of its observations repeat passages that were learned before" in caplog.text


def test_an_outage_in_the_depot_is_told_and_leaves_the_rules_alone(alp, tmp_path, caplog):
    log, out = tmp_path / "shift.csv", tmp_path / "out"
    flags = ["--world", "depot", "--working", "--outages", "0.02", "--steps", "400"]
    assert alp("simulate", *flags, "--out", log).status == 0
    assert alp("learn", log, "--config", "depot", "--out", out).status == 0
    assert "its server seems to be down" in caplog.text
    assert "its server seems to be down" in (out / "report.html").read_text()
    domain = load_config(out / "domain.yaml").domain
    assert len(domain.variables.domains["place"]) == len(domain.goals["place"]) == 8
    # The log ends on the first abort of a further outage, which alone is only a failed try.
    assert [(rule.failed, rule.table) for rule in domain.actions["go"]] == [(1, None), (0, None)]
