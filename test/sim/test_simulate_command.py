import csv
import json
from collections import Counter

import pytest
from rosbags.highlevel import AnyReader

from alp_ros.formats.config import load_config
from alp_ros.formats.csv.log import CsvLog
from alp_ros.sim.world import SENSORS, World


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_log_holds_the_worlds_readings_and_truth(alp, tmp_path):
    log = tmp_path / "new folder" / "run.csv"
    flags = ["--steps", 50, "--width", 4, "--failed-moves", 0.5, "--seed", 3]
    assert alp("simulate", "--out", log, *flags).status == 0
    world = World(width=4, failed_moves=0.5, seed=3)
    rows = rows_of(log)
    assert [bool(row["action"]) for row in rows] == [False] + [True] * 50
    for row in rows:
        readings = world.act(row["action"]) if row["action"] else world.look()
        assert {name: float(row[name]) for name in SENSORS} == pytest.approx(readings, abs=1e-6)
        assert {name: int(row[f"true_{name}"]) for name in world.state} == world.state


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_bag_holds_the_same_run_as_a_log(alp, tmp_path, storage):
    alp("simulate", "--out", tmp_path / "run.csv", "--steps", 20)
    alp("simulate", "--out", tmp_path / "run", "--steps", 20, "--storage", storage, "--rate", 10)
    with AnyReader([tmp_path / "run"]) as bag:
        seconds = bag.duration / 1e9
        read = [(c.topic, bag.deserialize(data, c.msgtype)) for c, _, data in bag.messages()]
    rows = rows_of(tmp_path / "run.csv")
    done = [message.data for topic, message in read if topic == "/action_done"]
    truths = [json.loads(message.data) for topic, message in read if topic == "/rpc_sim/truth"]
    assert done == [row["action"] for row in rows[1:]]
    assert [truth["state"]["robot"] for truth in truths] == [int(r["true_robot"]) for r in rows]
    counts = Counter(topic for topic, _ in read)
    assert seconds == pytest.approx(41)
    assert counts["/pose"] == counts["/rfid"] == counts["/load_cell"] == 411
    last = dict(read)
    assert last["/pose"].pose.position.x == pytest.approx(float(rows[-1]["x"]), abs=0.03)
    weight = last["/load_cell"].wrench.force.z / 9.81
    assert weight == pytest.approx(float(rows[-1]["weight"]), abs=0.03)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("run.csv", ["--steps", -1], "--steps must be"),
        ("run.csv", ["--noise", "nan"], "noise must be"),
        ("run.csv", ["--aisles"], "--aisles needs --world depot"),
        ("run.csv", ["--world", "depot", "--cat", 0], "--cat needs --world flat"),
        ("run.csv", ["--world", "depot", "--places", 0], "places must be"),
        ("run", ["--rate", 0], "--rate must be"),
        ("run.mcap", [], "only CSV logs and bag folders"),
    ],
)
def test_a_mistake_is_one_message_and_writes_nothing(alp, tmp_path, name, flags, message):
    outcome = alp("simulate", "--out", tmp_path / name, *flags)
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_file_is_never_overwritten(alp, tmp_path):
    (tmp_path / "run.csv").write_text("a real robot's log")
    outcome = alp("simulate", "--out", tmp_path / "run.csv")
    assert outcome.status == 2
    assert "already exists" in outcome.err
    assert (tmp_path / "run.csv").read_text() == "a real robot's log"


def test_the_shipped_config_reads_a_depots_goals_outcomes_and_durations(alp, tmp_path):
    log = tmp_path / "depot.csv"
    assert alp("simulate", "--world", "depot", "--steps", 40, "--out", log).status == 0
    read = CsvLog(log, load_config("depot")).read(lambda _: None)
    rows, seen = rows_of(log)[1:], [each.observation for each in read][1:]
    assert [each.seconds for each in seen] == [float(row["duration"]) for row in rows]
    assert [each.aborted for each in seen] == [row["aborted"] == "1" for row in rows]
    assert any(each.aborted for each in seen)
    assert all(("to.x" in each.readings) == (each.action == "go") for each in seen)
