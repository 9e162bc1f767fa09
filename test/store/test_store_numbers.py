"""A model with numbers is resumed, explained and taken over like any other."""

import dataclasses
import itertools

import pytest
from stored_runs import fill, learned

from alp_ros.errors import AlpError
from alp_ros.formats.config import dump_config, load_config, parse_config
from alp_ros.model.observation import Observation
from alp_ros.sim.depot.world import Depot
from alp_ros.store import Store, checkpoints

CONFIG = load_config("depot_battery")


@pytest.fixture(scope="module")
def shift():
    depot = Depot(places=4, boxes=2, battery=True, drain=2)
    actions = itertools.islice(itertools.chain(depot.tour(), depot.working_actions()), 159)
    return [Observation(None, depot.look()), *map(depot.act, actions)]


def drain(learner):
    state = {**learner.state, "robot": 0, "battery": 90.0}
    return 90 - learner.successor(state, "go(3)")["battery"]


def test_a_resumed_model_is_the_unbroken_one_and_keeps_each_spread(shift, tmp_path, alp, caplog):
    path = tmp_path / "model.db"
    steps = fill(path, CONFIG, shift[:80]) + fill(path, None, shift[80:])
    with Store.read(path) as store:
        assert store.learner.config == learned(CONFIG, shift).config
        for record, step in zip(store.history(), steps, strict=True):
            assert record.step == dataclasses.replace(step, confidence=record.step.confidence)
    assert (
        f"battery = {steps[70].state['battery']:.2f} +- 0." in alp("show", path, "--step", 70).out
    )
    assert not caplog.text


@pytest.mark.parametrize("saved", [160, 100, 0])
def test_another_version_takes_over_the_drain(shift, tmp_path, monkeypatch, saved):
    path = tmp_path / "model.db"
    fill(path, CONFIG, shift[:saved])
    with monkeypatch.context() as killed:
        killed.setattr(checkpoints.Checkpoints, "save", lambda *_: None)
        fill(path, None if saved else CONFIG, shift[saved:])
    monkeypatch.setattr(checkpoints, "code_version", lambda: "the next")
    unbroken = learned(CONFIG, shift)
    with Store.open(path) as store:
        assert store.learner.state == pytest.approx(unbroken.state)
        assert store.learner.domain.keep == CONFIG.domain.keep
        store.observe(Observation(None, {}))
        ours, theirs = (each.domain.sensors["battery"] for each in (store.learner, unbroken))
        assert ours.new["sigma"] == pytest.approx(theirs.new["sigma"], rel=0.2)
        assert ours.noise.range == pytest.approx(theirs.noise.range, abs=1)
        assert drain(store.learner) == pytest.approx(drain(unbroken), rel=0.05)


def test_keep_may_change_and_a_number_may_not(shift, tmp_path):
    path, text = tmp_path / "model.db", dump_config(CONFIG)
    fill(path, CONFIG, shift[:20])
    stricter = parse_config(text.replace(">= 15", ">= 40"), "")
    for config in (stricter, None):
        with Store.open(path, config) as store:
            store.observe(shift[store.steps])
            assert store.learner.domain.keep == stricter.domain.keep
    more = parse_config(text.replace("battery: number", "battery: number\n  wear: number"), "")
    with pytest.raises(AlpError, match="differs in its variables"):
        Store.open(path, more)
