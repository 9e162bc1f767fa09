"""A model goes on from its domain.yaml as if it had never stopped."""

import re

import pytest
from flat_trials import CALM, NOISY, learner_from, trial

from alp_ros.formats.config import dump_config
from alp_ros.sim.trial import Trial
from bench.halls import Hall


def written_out_and_read(run):
    run.learner = learner_from(dump_config(run.learner.config))
    return run


def tries(domain, action):
    """Of the rule that moves the robot."""
    (table,) = (rule.table for rule in domain.actions[action] if rule.table)
    return sum(row.held + row.failed for row in table.rows.values()) + sum(table.no_effect.values())


def test_what_is_read_is_written_again_unchanged():
    text = dump_config(trial(**NOISY, seed=1).wander(600).learner.config)
    assert dump_config(learner_from(text).config) == text


def test_the_counts_of_two_runs_add():
    run = trial("rpc_flat", **CALM, seed=2).wander(400)
    first = run.learner.domain
    written_out_and_read(run).learner.observe(None, run.world.look())
    second = run.wander(300).learner.domain
    later = [step.action for step in run.steps[401:]]
    for action in "NSEW":
        assert tries(second, action) == tries(first, action) + later.count(action)
    readings = [sum(domain.sensors["x"].counts.values()) for domain in (first, second)]
    assert readings[1] - readings[0] == pytest.approx(301, abs=3)  # less the outliers


def test_figures_are_rounded_to_what_they_mean():
    text = dump_config(trial(**NOISY, seed=3).wander(600).learner.config)
    figures = re.findall(r"\d+\.\d+", re.sub("source: .*", "", text))
    assert len(figures) > 30
    assert max(len(figure.replace(".", "").lstrip("0")) for figure in figures) <= 5


def test_a_drifting_sensor_is_still_followed():
    hall = Hall(seed=4, drift=0.02)
    run = written_out_and_read(Trial(hall.learner(), hall).wander(1000))
    assert all(sensor.noise.drift for sensor in run.learner.domain.sensors.values())
    run.wander(1000)
    assert len(run.learner.values("robot")) == len(hall.spots)
    assert run.state_accuracy() >= 0.97


def test_look_alikes_that_were_not_yet_told_apart_are_told_apart_later():
    hall = Hall(seed=5, senses="walls", columns=5, rows=1)
    run = written_out_and_read(Trial(hall.learner(), hall).wander(30))
    assert len(run.learner.values("robot")) < 5
    assert len(run.wander(2000).learner.values("robot")) == 5
    assert run.rule_accuracy() == 1


def test_a_given_rule_is_narrowed_to_the_condition_under_which_it_holds():
    learner = learner_from(
        """
        domains: {side: 2}
        variables: {door: side, robot: side}
        actions: {enter: {when: robot = 0, then: {robot: 1}}, leave: [], toggle: []}
        sensors:
          x: {given: [robot], known: {0: {mean: 0, sigma: 0.1}, 1: {mean: 1, sigma: 0.1}}}
          gap: {given: [door], known: {0: {mean: 0, sigma: 0.1}, 1: {mean: 1, sigma: 0.1}}}
        """
    )
    door = robot = 0
    learner.observe(None, {"x": 0, "gap": 0})
    for action in ["enter", "leave", "toggle"] * 30:
        door ^= action == "toggle"
        robot = {"enter": door, "leave": 0}.get(action, robot)
        learner.observe(action, {"x": robot, "gap": door})
    ends = [learner.outcomes({"robot": 0, "door": door}, "enter") for door in (0, 1)]
    assert ends == [[(1.0, {"robot": door, "door": door})] for door in (0, 1)]
