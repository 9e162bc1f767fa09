"""What is published from logs that never show why an action would fail."""

import random

import pytest
from by_name import to_text
from flat_trials import learner_from

from alp_ros import Learner
from alp_ros.sim.depot.trial import DepotTrial
from alp_ros.sim.depot.world import Depot

PRESS = """
domains: {}
variables: {down: bool, shut: bool, alarm: bool}
sensors:
  see_down: {given: [down], known: {true: {mean: 1, sigma: 0.05}, false: {mean: 0, sigma: 0.05}}}
  see_shut: {given: [shut], known: {true: {mean: 1, sigma: 0.05}, false: {mean: 0, sigma: 0.05}}}
  see_alarm: {given: [alarm], known: {true: {mean: 1, sigma: 0.05}, false: {mean: 0, sigma: 0.05}}}
"""


def surveyed(**settings):
    return DepotTrial(Learner.from_config("depot"), Depot(**settings)).survey()


def assumed(trial, action):
    return to_text(trial.learner.domain.assumed[action]).split(" and ")


@pytest.fixture(scope="module")
def shift():
    return surveyed(places=6, boxes=4).work(200)


def test_a_gripper_that_was_always_free_is_needed(shift):
    assert assumed(shift, "pick") == ["robot = at(b)", "loaded = 0"]
    assert shift.rule_accuracy() == 1


def test_no_plan_takes_two_boxes_at_once(shift):
    assert shift.learner.plan("held(red) and held(green)") is None


def test_a_rule_that_was_tried_on_one_box_holds_for_the_others():
    trial = surveyed(places=6, boxes=3)
    for _ in range(15):
        trial.act([f"go({trial.depot.shelved['red']})", "pick(red)", "drop(red)", "go(0)"])
    assert trial.learner.plan("held(green)")[-1] == "pick(green)"


def test_nothing_is_assumed_that_would_rule_out_a_rare_effect():
    """The press nearly always runs with its guard shut. Where it does not, the alarm goes off."""
    state = {"down": 0, "shut": 0, "alarm": 0}
    learner, noise = learner_from(PRESS), random.Random(0)

    def act(action, **changes):
        state.update(changes)
        learner.observe(action, {f"see_{n}": noise.gauss(v, 0.05) for n, v in state.items()})

    act(None)
    for cycle in range(160):
        is_careless = cycle % 50 == 1
        if not is_careless:
            act("shut", shut=1)
        act("press", down=1, alarm=int(is_careless))
        act("open", shut=0)
        act("reset", down=0, alarm=0)
    assert learner.plan("alarm") == ["press"]


def test_a_try_whose_effect_was_already_so_is_no_failure():
    trial = surveyed(places=3, boxes=1)
    trial.act([f"go({trial.depot.shelved['red']})"])
    trial.act(["pick(red)", "drop(red)"] * 6).act(["pick(red)"] * 6)
    assert [(rule.chance, rule.failed) for rule in trial.learner.domain.actions["pick"]] == [(1, 0)]
