"""The report says no where a model is going wrong, and only there."""

import random

import pytest
from flat_trials import GLITCHY, NOISY, trial
from sites import GRID, Courier, Rover, Watched

from alp_ros.formats.config import parse_config
from alp_ros.model.observation import Observation
from alp_ros.report.rules import action_texts
from alp_ros.report.run import read_run
from alp_ros.report.summary import summary
from alp_ros.store import Record


@pytest.fixture
def judged(monkeypatch):
    """The first screen, for a robot that was made after this."""
    records, observe = [], Watched.observe

    def recorded(self, action, readings, **ending):
        state = observe(self, action, readings, **ending)
        seen = Observation(action, readings, failed=ending.get("aborted", False), **ending)
        records.append(Record(seen, None, self.steps[-1]))
        return state

    def judge(robot):
        domain, prior = robot.learner.domain, parse_config(GRID, "prior").domain
        return summary(domain, prior, read_run(domain, records), action_texts(domain))

    monkeypatch.setattr(Watched, "observe", recorded)
    return judge


def test_a_map_that_is_split_too_finely_is_not_to_be_explored_further(judged):
    config = GRID.replace("0.1", "0.02") + "learning: {preset: paper, beta: 1}"
    screen = judged(Rover(0, 2, 2, config).wander(250))
    assert screen.verdict == "No"
    assert "keep multiplying" in screen.trust[0]
    assert "sigma" in screen.trust[0]
    assert not any("exploring" in line for line in screen.advice)


def test_a_building_that_is_still_being_explored_is_no_fault(judged):
    screen = judged(Rover(0, 9, 9).wander(500))
    assert screen.verdict == "Not yet"
    assert "Keep exploring" in screen.advice[0]


def test_a_label_that_is_overruled(judged):
    known = "{0: {chances: {a: 0.99}}, 1: {chances: {b: 0.99}}}"
    config = "domains: {dock: 2}\nvariables: {robot: dock}\nlearning: {epsilon: 1}\n"
    config += f"sensors: {{sign: {{given: [robot], family: categorical, known: {known}}}}}"
    robot = Watched(config, 0)
    for label in "abc" * 50:
        robot.observe("next", {"sign": label})
    screen = judged(robot)
    assert screen.verdict == "No"
    assert "label sign is being overruled" in screen.trust[0]


def test_one_value_that_covers_two_levels(judged):
    config = "domains: {level: 1}\nvariables: {valve: level}\nlearning: {epsilon: 1}\n"
    robot = Watched(config + "sensors: {flow: {given: [valve], new: {sigma: 0.1}}}", 0)
    for step in range(200):
        robot.observe(("shut", "open")[step % 2], {"flow": robot.rng.gauss(3 * (step % 2), 0.1)})
    screen = judged(robot)
    assert screen.verdict == "No"
    assert "flow reads two plain levels" in screen.trust[0]


def test_rules_that_fail_on_the_latest_steps(judged):
    robot = Rover(1).wander(600)
    assert judged(robot).verdict != "No"
    robot.moves = {action: (-x, -y) for action, (x, y) in robot.moves.items()}
    screen = judged(robot.wander(25))
    assert screen.verdict == "No"
    assert "rules fail on the latest steps" in screen.trust[0]
    assert judged(robot.wander(900)).verdict != "No"


def test_mishaps_that_were_weathered_are_told_and_are_no_fault(judged):
    robot = Rover(0).wander(400)
    robot.move("up", heard="upp")
    robot.origin = (4.5, 0.5)
    screen = judged(robot.wander(200))
    assert screen.verdict != "No"
    assert any("the frame shifted" in line and "x by +4.5" in line for line in screen.trust)
    assert "Heard only once, and perhaps misspelt: upp." in screen.trust


def test_an_outage_is_told(judged):
    robot = Courier(0).work(60)
    for _ in range(10):
        robot.abort(robot.other_desk(), seconds=0.01)
    assert any("seems to be down" in line for line in judged(robot.work(5)).trust)


def test_a_sensor_that_is_still_frozen_is_a_fault(judged):
    robot = Rover(2).wander(400)
    stuck = robot.read()
    robot.read = lambda: stuck
    screen = judged(robot.wander(40))
    assert screen.verdict == "No"
    assert any("x has been frozen since step 402" in line for line in screen.trust)


@pytest.mark.parametrize("world", [NOISY, GLITCHY])
def test_noise_and_bad_luck_are_no_fault(world):
    run, rng, records = trial(**world, seed=5), random.Random(0), []
    for action in rng.choices("NSEWLU", k=900):
        seen = Observation(action, run.world.act(action))
        records.append(Record(seen, None, run.learner.observe(action, seen.readings)))
    domain = run.learner.domain
    assert summary(domain, None, read_run(domain, records), action_texts(domain)).verdict != "No"
