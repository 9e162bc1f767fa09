"""The default preset against a Bayes filter that is given the true model."""

import random
from itertools import islice

import numpy as np
import pytest
from flat_trials import learner_from

from alp_ros.sim.trial import Trial
from bench.halls import HARD, Hall

BAROMETER = """
domains: {floor: 1, side: 1}
variables: {floor: floor, side: side}
sensors: {air: {given: [floor], new: {sigma: 4}}, lamp: {given: [side], new: {sigma: 0.1}}}
"""


@pytest.mark.parametrize("name", HARD)
def test_every_place_is_found_and_states_are_near_the_limit(name):
    hall, actions = Hall(seed=11, **HARD[name]), 4000 if "distinct readings" in name else 2000
    run = Trial(hall.learner(), hall).wander(actions)
    assert len(run.learner.values("robot")) == len(hall.spots)
    assert run.state_accuracy() >= np.mean(hall.limit_hits[actions // 2 :]) - 0.03
    assert run.rule_accuracy() >= 0.97


@pytest.mark.parametrize("seed", [204, 210, 213])
def test_moves_between_blurred_places_are_not_taken_for_drift_for_good(seed):
    hall = Hall(seed=seed, spread=0.4, slips=0.25)
    assert len(Trial(hall.learner(), hall).wander(2500).learner.values("robot")) == 12


def test_with_a_given_spread_drift_is_followed_though_the_robot_seldom_moves():
    learner, rng, weather = learner_from(BAROMETER), random.Random(0), 0.0
    for step in range(900):
        weather += rng.gauss(0.12, 0.4)
        learner.observe("wait", {"air": rng.gauss(weather - 80 * (step // 300 % 2), 4)})
    assert len(learner.values("floor")) == 2


ROUNDS = """
domains: {place: 1}
variables: {robot: place}
actions: {go: {parameters: {to: place}}}
sensors: {x: {given: [robot]}}
"""


@pytest.mark.parametrize("seed", range(4))
def test_stations_that_a_robot_uses_alike_are_one_value_each(seed):
    learner, rng = learner_from(ROUNDS), random.Random(seed)
    for step in range(600):
        goal = float(rng.choice([0, 0, 0, 1, 2] if step % 2 else [3, 4, 5]))
        learner.observe("go", {"x": rng.gauss(goal, 0.1), "to.x": goal})
    assert len(learner.values("robot")) == 6


def test_a_corridor_whose_middle_places_all_look_alike_is_counted_out():
    hall = Hall(seed=12, senses="walls", columns=6, rows=1)
    assert len(Trial(hall.learner(), hall).wander(2500).learner.values("robot")) == 6


def test_a_first_reading_that_is_false_leaves_no_place_behind():
    hall = Hall(seed=13, false=0.05)
    learner = hall.learner()
    learner.observe(None, {"s0": -2.0, "s1": 5.0})
    for action in islice(hall.random_actions(), 1000):
        learner.observe(action, hall.act(action))
    assert len(learner.values("robot")) == len(hall.spots)


@pytest.mark.parametrize("seed", range(16))
def test_a_barometer_that_wanders_through_long_stays_shows_each_floor_once(seed):
    """The robot changes floors only while it is in the lift, which it seldom is."""
    learner, rng = learner_from(BAROMETER), random.Random(seed)
    floor, inside, weather, floors = 0, 0, 0.0, set()
    for _ in range(1500):
        action = rng.choice(["up", "down", "wait"])
        inside ^= action == "wait" and rng.random() < (0.2 if inside else 0.03)
        floor = min(max(floor + inside * {"up": 1, "down": -1, "wait": 0}[action], 0), 3)
        weather += rng.gauss(0, 1)
        floors.add(floor)
        readings = {"air": rng.gauss(weather - 36 * floor, 4), "lamp": rng.gauss(inside, 0.1)}
        learner.observe(action, readings)
    assert len(learner.values("floor")) == len(floors) == 4


def test_doors_that_shut_for_good_make_no_places_that_look_alike():
    hall = Hall(seed=1, columns=3, rows=2)
    run = Trial(hall.learner(), hall).wander(1200)
    for action, place in (("east", 0), ("west", 2), ("north", 2), ("south", 3)):
        hall.ends[action][place] = place
    assert len(run.wander(2000).learner.values("robot")) == 6
    assert run.rule_accuracy() == 1
