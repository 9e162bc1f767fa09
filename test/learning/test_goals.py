"""A goal says which place is meant."""

import math

import pytest
from flat_trials import learner_from
from sites import GOALS, Courier, carried_on

from alp_ros import AlpError
from alp_ros.model.forgetting import forget


@pytest.mark.parametrize("seed", range(3))
def test_arrivals_from_every_side_are_one_place(seed):
    robot = Courier(seed).work(300)
    assert sorted(robot.values.values()) == robot.learner.values("robot")
    assert len(robot.values) == 5


def test_a_spread_that_leaves_out_the_tolerance_does_not_split_a_place():
    config = GOALS.replace("given: [robot]", "given: [robot], new: {sigma: 0.03}")
    assert len(Courier(0, config=config).work(200).learner.values("robot")) == 5


def test_the_goal_is_remembered_with_its_heading_and_does_not_creep():
    robot = Courier(1).work(50)
    for _ in range(150):
        robot.desk = robot.other_desk()
        goal = robot.learner.arguments(f"go({robot.values[robot.desk]})")
        assert goal == robot.goal(robot.desk)
        assert robot.drive(goal) == robot.values[robot.desk]


@pytest.mark.parametrize("seed", range(3))
def test_goals_that_are_clicked_by_hand_are_one_place(seed):
    robot = Courier(seed).work(200, click=0.25)
    assert len(robot.learner.values("robot")) == 5
    for desk, value in robot.values.items():
        goal = robot.learner.arguments(f"go({value})")
        assert math.dist((goal["to.x"], goal["to.y"]), robot.desks[desk]) < 0.25


def test_stations_stay_apart_although_their_arrivals_overlap():
    robot = Courier(2, desks=((0, 0), (5, 0), (5.6, 0), (3, 4))).work(200)
    assert len(set(robot.values.values())) == len(robot.learner.values("robot")) == 4


def test_a_goal_that_differs_in_one_coordinate_is_new_at_once():
    robot = Courier(0, desks=((0, 0), (6, 0), (12, 0))).work(40)
    assert robot.drive({"to.x": 6.0, "to.y": 3.0}) not in robot.values.values()


def test_a_goal_that_was_taken_for_new_joins_the_place_at_which_it_ends():
    learner = learner_from(GOALS)
    learner.observe(None, {"x": 0.02, "y": 0.0})
    learner.observe("go", {"to.x": 5.0, "to.y": 0.0, "x": 5.001, "y": 0.001})  # a lucky tolerance
    for x, miss in [(0.0, 0.025), (5.0, -0.02), (0.0, -0.01), (5.0, 0.02), (0.0, 0.02)]:
        step = learner.observe("go", {"to.x": x, "to.y": 0.0, "x": x + miss, "y": miss / 9})
    assert (step.action, step.state) == ("go(0)", {"robot": 0})


def test_goals_and_tolerance_carry_on_from_the_file():
    robot = Courier(3).work(60)
    before, robot.learner = dict(robot.values), carried_on(robot.learner)
    assert robot.learner.arguments(f"go({before[3]})") == robot.goal(3)
    assert robot.work(200).values == before
    assert len(robot.learner.values("robot")) == 5
    assert not forget(robot.learner.domain, ["place"]).goals


def test_a_place_that_was_never_a_goal_is_asked_for_by_its_readings():
    text = "domains: {place: [dock]}\nvariables: {robot: place}\n"
    text += "actions: {go: {parameters: {to: place}}, wait: []}\n"
    text += "sensors: {x: {given: [robot], known: {dock: {mean: 2, sigma: 0.1}}}}\n"
    assert learner_from(text).arguments("go(dock)") == {"to.x": 2}
    assert learner_from(text).arguments("wait") == {}
    given = learner_from(text + "goals: {place: {dock: {x: 2.2, yaw: 3}}}")
    assert given.arguments("go(dock)") == {"to.x": 2.2, "to.yaw": 3}
    turned = learner_from(text + "goals: {place: {dock: {yaw: 3}}}")
    assert turned.arguments("go(dock)") == {"to.x": 2, "to.yaw": 3}
    with pytest.raises(AlpError, match="'z' is not a sensor that reads a place"):
        learner_from(text + "goals: {place: {dock: {z: 1}}}")
