"""`alp export --forget`."""

import dataclasses

import pytest
from by_name import flat, store_room
from depot_model import DEPOT, depot

from alp_ros import Learner
from alp_ros.formats.config import dump_config, load_config
from alp_ros.model.densities import Gaussian
from alp_ros.model.duration import Duration
from alp_ros.model.forgetting import forget

SITE = ["place", "box"]


def test_the_rules_stay_and_the_site_goes():
    old = depot().domain
    new = forget(old, SITE)
    assert new.variables.domains == old.variables.domains | {"place": (0,), "box": ()}
    assert list(new.variables.names) == ["cat"]
    assert new.initial == {"robot": 0, "loaded": 0, "pet": 0}
    assert (new.actions["pick"], new.assumed) == (old.actions["pick"], old.assumed)
    assert (new.actions["go"][1], new.exogenous) == (old.actions["go"][1], old.exogenous)
    assert [new.actions[action][0].table.rows for action in ("go", "home")] == [{}, {}]
    assert new.durations == old.durations | {
        "go": Duration(9, keys=store_room.terms("robot", "to"))
    }
    assert (new.sensors["x"].known, new.sensors["x"].new) == ({}, {"sigma": 0.2})
    assert new.sensors["rssi"] == old.sensors["rssi"]


def test_other_boxes_in_the_same_building():
    old = depot().domain
    new = forget(old, ["box"])
    assert (new.actions, new.durations) == (old.actions, old.durations)
    assert new.sensors["x"].known[1,] == Gaussian(4, 0.2)
    assert new.initial["robot"] is None


@pytest.mark.parametrize("names", [SITE, ["place"], ["box"], ["cat"]])
def test_what_is_left_reads_back_equal(names):
    config = dataclasses.replace(depot(), domain=forget(depot().domain, names))
    assert depot(dump_config(config)) == config


def test_what_names_a_forgotten_value_goes_with_a_warning(alp, tmp_path, caplog):
    path = tmp_path / "flat.yaml"
    path.write_text(
        "domains: {room: 2, load: 2}\nvariables: {robot: room, pack: room, loaded: load}\n"
        "constraints: [loaded = 1 -> robot = pack, pack != 1]\n"
        "actions: {E: {when: robot = 0, then: {robot: 1}}, U: {when: true, then: {loaded: 0}}}\n"
        "forbidden: {E: loaded = 1 or robot = 1}\n"
        "sensors: {x: {given: robot, known: {1: {mean: 9, sigma: 0.1}}}}"
    )
    assert alp("export", path, "--forget", "room", "--out", tmp_path / "new").status == 0
    new = load_config(tmp_path / "new/domain.yaml")
    assert (new.domain.actions["E"], len(new.domain.actions["U"])) == ((), 1)
    assert new.domain.forbidden == {"E": flat.equal("loaded", 1)}
    assert "E was forbidden where loaded = 1 or robot = 1" in caplog.text
    assert "1 rule, 1 constraint" in caplog.text
    assert Learner(new).observe(None, {"x": -30.0}).state["robot"] == 0


@pytest.mark.parametrize(
    ("name", "out", "message"),
    [
        ("plaice", "new", "did you mean 'place'"),
        ("robot", "new", "give its domain, 'place'"),
        ("bool", "new", "built in"),
        ("place", ".", "would replace the model's own files"),
    ],
)
def test_a_mistake_changes_nothing(alp, tmp_path, name, out, message):
    path = tmp_path / "domain.yaml"
    path.write_text(DEPOT)
    outcome = alp("export", path, "--forget", name, "--out", tmp_path / out)
    assert outcome.status == 2
    assert message in outcome.err
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], DEPOT)
