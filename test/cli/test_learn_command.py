import csv
import itertools
import sys

import pytest
from recordings import walk, write_bag

from alp_ros.formats.config import load_config
from alp_ros.formats.store import Store
from alp_ros.sim.recording import write_bag as record_bag
from alp_ros.sim.world import World


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing the report takes most of a run's time, and has tests of its own."""
    monkeypatch.setattr("alp_ros.cli.outputs.write_outputs", lambda store, folder: None)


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
