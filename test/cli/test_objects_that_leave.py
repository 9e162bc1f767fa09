"""`alp learn`, `show` and the reports, where objects come and go."""

import csv
import json

import pytest
from recordings import joints, number, text, write_bag
from tag_reader import SENSORS

from alp_ros.formats.config import load_config
from alp_ros.formats.csv.states import states_text
from alp_ros.model.observation import Observation
from alp_ros.report.run import read_run
from alp_ros.store import Store

CONFIG = """
domains: {place: [lab, ward], box: [red]}
variables: {robot: place, at(box): place}
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "ward.yaml").write_text(CONFIG + SENSORS)
    return tmp_path / "ward.yaml"


def shift(path, heard, *more):
    """A step each second, with the tags that are heard after it."""
    messages = list(more)
    for second, tags in enumerate(heard):
        messages += [(second, "/action_done", text("wait"))] if second else []
        for moment in (second + 0.15, second + 0.25, second + 0.45):
            signals = joints(**dict.fromkeys(tags.split(), -50.0))
            messages += [(moment, "/x", number(0.0)), (moment, "/tags", signals)]
    return write_bag(path, sorted(messages, key=lambda message: message[0]))


def objects_read(out):
    with Store.read(out / "model.db") as store:
        readings = (record.observation.readings for record in store.history())
        return [" ".join(sorted(name[5:-1] for name in own if name != "x")) for own in readings]


@pytest.mark.parametrize("topic", ["retire", "events"])
def test_a_bag_repeats_its_retirements_and_is_not_learned_twice(alp, config, tmp_path, topic):
    def retirement(time, name):
        event = json.dumps({"kind": "retired", "subject": name})
        return time, f"/alp/{topic}", text(name if topic == "retire" else event)

    heard = ["", "", "p1", "", "p2", "", "", "p1", ""]
    left = retirement(3.2, "p1"), retirement(4.8, "nobody"), retirement(8.5, "p2")
    bag, out = shift(tmp_path / "bag", heard, *left), tmp_path / "out"
    assert alp("learn", bag, "--config", config, "--out", out).status == 0
    assert objects_read(out) == [*["red"] * 2, *["p1 red"] * 2, *["p2 red"] * 3, *["p1 p2 red"] * 2]
    assert "learned before" in alp("learn", bag, "--out", out).out
    assert "at(p2)" not in (out / "domain.yaml").read_text()
    with (out / "states.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["at(p1)"] for row in rows[1:8]] == ["", "0", "", "", "", "", "0"]
    assert all(alp("show", out, "--step", step).status == 0 for step in (3, 4, 8))


def test_a_bag_goes_by_the_objects_that_the_store_has(alp, config, tmp_path):
    with Store.open(tmp_path / "model.db", load_config(config)) as store:
        store.observe(Observation(None, {"x": 0.0}))
        store.retire("red")
        store.tell("at(p9) = ward")
    bag = shift(tmp_path / "bag", ["", "", "red", ""])
    assert alp("learn", bag, "--out", tmp_path).status == 0
    assert objects_read(tmp_path)[1:] == ["p9", "p9", "p9 red", "p9 red"]


def test_the_history_counts_objects_that_left_and_blames_no_action_for_news(config, tmp_path):
    with Store.open(tmp_path / "model.db", load_config(config)) as store:
        store.observe(Observation(None, {"x": 0.0}))
        for tag in range(4, 0, -1):  # tag 1 gets the number 4
            store.tell(f"at({tag}) = lab and robot = ward")
            store.tell("robot = lab")
            store.observe(Observation("wait", {"x": 0.0, f"rssi({tag})": -50.0}))
            if tag > 1:
                store.retire(str(tag))
        store.tell("robot = ward")
        store.observe(Observation("wait", {"x": 5.0}))
        run = read_run(store.learner.domain, store.history())
        states = states_text(store.learner.variables, (record.step for record in store.history()))
    assert run.samples["rssi"].keys == {(1,): 4}
    assert (run.right[1:].all(), run.changed.any()) == (True, False)
    first = list(csv.DictReader(states.splitlines()))[1]
    assert (first["at(4)"], first["at(1)"]) == ("0", "")
