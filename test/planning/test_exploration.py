import dataclasses
import statistics

import pytest
from flat_trials import CALM, NOISY, learner_from, trial

from alp_ros import AlpError, Learner
from alp_ros.formats.config import load_config
from alp_ros.model.parser import parse_formula
from alp_ros.sim.depot.trial import DepotTrial
from alp_ros.sim.depot.world import Depot
from alp_ros.sim.trial import Trial
from alp_ros.sim.world import World


def forbidding(rules, **learning):
    config = load_config("rpc_flat")
    forbidden = {a: parse_formula(text, config.domain.variables) for a, text in rules.items()}
    domain = dataclasses.replace(config.domain, forbidden=forbidden)
    settings = config.learning.replace(**learning)
    return Learner(dataclasses.replace(config, domain=domain, learning=settings))


@pytest.mark.parametrize("seed", range(3))
def test_it_learns_the_noisy_flat_in_300_actions(seed):
    assert trial(**NOISY, seed=seed).explore(300).rule_accuracy() >= 0.97


BUILDING = {**NOISY, "width": 5, "height": 5, "walls": 0.2}


def test_it_learns_most_buildings_in_650_actions():
    runs = (trial(**BUILDING, seed=seed).explore(650) for seed in range(12))
    assert statistics.median(run.rule_accuracy() for run in runs) >= 0.97


def test_it_learns_a_building_where_random_actions_do_not():
    building = {**BUILDING, "seed": 1}
    assert trial(**building).explore(650).rule_accuracy() >= 0.97
    at_random = trial(learning={"exploration": "random"}, **building)
    assert at_random.explore(650).rule_accuracy() < 0.9


@pytest.mark.parametrize("seed", range(2))
def test_it_learns_a_surveyed_depot_where_random_actions_do_not(seed):
    def accuracy(exploration):
        learner = Learner.from_config("depot", exploration=exploration, seed=seed)
        run = DepotTrial(learner, Depot(places=12, boxes=4, seed=seed)).survey()
        assert len(learner.values("robot")) == 12
        return run.explore(60).rule_accuracy()

    assert accuracy("directed") >= 0.97 > accuracy("random")


def test_it_notices_when_little_is_left_and_when_that_changes():
    run = trial(**CALM).explore(30)
    assert not run.learner.is_explored()
    assert run.explore(400).learner.is_explored()
    run.learner.observe("wave", run.world.look())
    assert not run.learner.is_explored()


def test_it_looks_for_a_pack_that_has_gone_missing():
    run = trial(**CALM, width=4, height=4, seed=2).explore(700)
    run.act(run.learner.plan("robot = pack")).act(["U"])
    world = run.world
    world.pack = 15 - world.pack
    run.act(["U"] * 3)
    assert run.steps[-1].state["pack"] is None
    for _ in range(30):
        if run.explore(1).steps[-1].state["pack"] is not None:
            break
    assert world.robot == world.pack


@pytest.mark.parametrize("exploration", ["directed", "random"])
def test_a_forbidden_action_is_never_chosen_there(exploration):
    learner = forbidding({"E": "robot = 1 or robot = 3", "U": "true"}, exploration=exploration)
    run = Trial(learner, World(**CALM)).explore(200)
    assert {truth["robot"] for truth in run.truths} == {0, 1, 3, 4}
    assert {step.action for step in run.steps} == {None, *"NSEWL"}


def test_with_no_action_to_choose_it_says_why():
    with pytest.raises(AlpError, match="every action is forbidden"):
        forbidding(dict.fromkeys("NSEWLU", "robot = 0")).explore()
    with pytest.raises(AlpError, match="no action is known"):
        learner_from("{domains: {d: 1}, variables: {v: d}, sensors: {x: {given: [v]}}}").explore()


def test_an_action_that_keeps_failing_does_not_trap_it():
    run = trial("rpc_flat", **CALM)
    actions = []
    for _ in range(200):
        action = run.learner.explore()
        actions.append(action)
        blocked = action == "E"
        readings = run.world.look() if blocked else run.world.act(action)
        run.learner.observe(action, readings, failed=blocked)
    assert actions[100:].count("E") < 50


def test_asking_changes_nothing():
    learner = trial(**NOISY).explore(50).learner
    before = learner.snapshot()
    assert len({learner.explore() for _ in range(5)}) == 1
    assert learner.snapshot() == before


def test_a_run_stops_after_its_number_of_steps():
    learner, world = Learner.from_config("rpc_flat", preset="paper", epsilon=0.999), World()
    assert [step.number for step in learner.run(world.act, 25)] == list(range(25))


def test_with_nothing_in_doubt_it_does_not_repeat_one_action_for_ever():
    learner = learner_from(
        "{domains: {d: 1}, variables: {v: d}, actions: [a, b, c],"
        " sensors: {s: {given: [v], new: {sigma: 0.1}}}}"
    )
    steps = list(learner.run(lambda _: {"s": 0.0}, 300))
    assert {step.action for step in steps[-50:]} == {"a", "b", "c"}
