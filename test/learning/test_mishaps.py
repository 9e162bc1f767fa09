"""Trouble that comes in a run is reported once, and teaches nothing of the world."""

import itertools

import pytest
from sites import Courier, Rover, Watched

from alp_ros import Learner
from alp_ros.formats.config import load_config
from alp_ros.sim.depot.world import UNHEARD, Depot

SCALE = """
domains: {load: 1}
variables: {load: load}
sensors: {mass: {given: [load], new: {sigma: 0.05}}}
"""


@pytest.mark.parametrize("is_one_goal", [True, False])
def test_goals_that_abort_at_once_leave_the_routes_as_they_were(is_one_goal):
    robot = Courier(0).work(80)
    start, retried, timing = robot.desk, robot.other_desk(), robot.learner.domain.durations
    for _ in range(60):
        robot.abort(retried if is_one_goal else robot.other_desk(), seconds=0.02)
    assert [event.subject for event in robot.events("outage")] == ["go"]
    assert robot.learner.domain.durations == timing
    assert not robot.events("recovered")
    robot.work(1)
    assert [event.value for event in robot.events("recovered")] == [60]
    assert all(robot.chance(start, desk) == 1 for desk in range(5))


def test_different_good_routes_that_all_abort_are_an_outage_even_with_no_times():
    robot = Courier(1).work(120)
    for _ in range(30):
        robot.abort(robot.other_desk(), seconds=None)
    assert len(robot.events("outage")) == 1
    assert all(robot.chance(robot.desk, desk) == 1 for desk in range(5))


def test_one_route_that_is_tried_in_earnest_and_fails_is_shut():
    robot = Courier(2).work(80)
    shut = robot.other_desk()
    for _ in range(30):
        robot.abort(shut, seconds=40)
    assert not robot.events("outage")
    assert robot.chance(robot.desk, shut) < 0.2


def test_a_goal_that_still_aborts_at_once_after_others_have_worked_is_out_of_reach():
    robot = Courier(2).work(80)
    start, blocked = robot.desk, robot.other_desk()
    for _ in range(2):
        for _ in range(8):
            robot.abort(blocked, seconds=0.02)
        robot.drive(robot.goal(min({*range(5)} - {start, blocked})))
        robot.drive(robot.goal(start))
    assert len(robot.events("outage")) == 1
    assert robot.chance(start, blocked) < 0.5


def handle(robot, steps, read):
    load = 0
    for _ in range(steps):
        action = robot.rng.choice(["wait", "unload" if load else "load"])
        load = {"load": 1, "unload": 0}.get(action, load)
        robot.observe(action, {"mass": read(load)})


def test_a_frozen_sensor_is_left_out_until_it_moves():
    robot = Watched(SCALE, 0)
    handle(robot, 300, lambda load: robot.rng.gauss(load, 0.05))
    rules = robot.learner.domain.actions
    handle(robot, 80, lambda _: 0.0123)
    assert [event.subject for event in robot.events("sensor_frozen")] == ["mass"]
    for action in ("load", "unload"):
        (before,), (after,) = rules[action], robot.learner.domain.actions[action]
        assert (after.then, after.chance) == (before.then, pytest.approx(1, abs=0.02))
    handle(robot, 1, lambda load: robot.rng.gauss(load, 0.05))
    assert len(robot.events("recovered")) == 1


def test_an_exact_sensor_that_stays_shows_that_the_action_has_stopped_working():
    robot = Watched(SCALE, 0)
    for step in range(300):
        robot.observe(("load", "unload")[step % 2], {"mass": 1.0 - step % 2})
    for _ in range(30):
        state = robot.observe("load", {"mass": 0.0})
    assert not robot.events("sensor_frozen")
    assert robot.learner.successor(state, "load") == state


def test_unheard_tags_and_a_held_pose_are_not_frozen_after_a_log_in_which_they_were_noisy():
    depot, learner = Depot(battery=True, places=3, boxes=3), Learner(load_config("depot_battery"))
    for action in itertools.islice(depot.working_actions(), 100):
        learner.observe(**vars(depot.act(action)))
    pose = dict(zip("xy", depot.localise(), strict=True))

    def frozen_after(actions):
        """With readings as the node gives them, and a pose that never comes again."""
        for action in actions:
            seen = vars(depot.act(action)) if action else {"action": None, "readings": depot.look()}
            absent = {n: UNHEARD for n, value in seen["readings"].items() if value < -65}
            learner.observe(**{**seen, "readings": seen["readings"] | absent | pose})
        return learner.frozen_sensors()

    assert frozen_after([None, "charge", "pick(red)", "drop(red)"] * 4) == set()
    assert frozen_after(f"go({(depot.robot + 1) % 3})" for _ in range(4)) == {"x", "y"}


@pytest.mark.parametrize(("east", "stays"), [(0.0, True), (0.4, True), (0.55, True), (1.5, False)])
def test_one_held_pose_is_not_many_signs_of_a_new_place(east, stays):
    depot, learner = Depot(battery=True, places=3, boxes=3), Learner(load_config("depot_battery"))
    for action in itertools.islice(depot.working_actions(), 150):
        learner.observe(**vars(depot.act(action)))
    place, usual = learner.state["robot"], learner.expected_readings(learner.state)
    for _ in range(20):
        step = learner.observe(None, depot.look() | {"x": usual["x"] + east, "y": usual["y"]})
    assert (step.state["robot"] == place and step.confidence["robot"] > 0.9) == stays


def test_a_pose_that_is_held_while_the_robot_stands_is_not_frozen():
    robot = Courier(3).work(200)
    held = robot.read()
    for _ in range(60):
        robot.observe("wait", held)
    for _ in range(20):
        robot.observe("go", {**robot.goal(robot.other_desk()), **held}, aborted=True, seconds=40)
    assert not robot.events("sensor_frozen")


@pytest.mark.parametrize(("seed", "origin"), [(0, (0.5, 0.4)), (1, (-7.3, 2.5)), (2, (0, 0.5))])
def test_places_keep_their_numbers_when_the_frame_shifts(seed, origin):
    robot = Rover(seed).wander(400)
    before, robot.origin = dict(robot.values), origin
    assert robot.wander(300).values == before
    assert robot.learner.values("robot") == sorted(before.values())
    assert [event.subject for event in robot.events("frame_shifted")] == ["robot"]
    corner = robot.learner.expected_readings({"robot": before[0, 0]})
    assert (corner["x"], corner["y"]) == pytest.approx(origin, abs=0.1)


def test_remembered_goals_follow_the_frame():
    robot = Courier(4, desks=((0, 0), (4, 1), (9, 0), (5, 7), (0, 5), (12, 6)))
    for _ in range(100):
        robot.work(1).observe("wait", robot.read())
    before = dict(robot.values)
    robot.desks = [(x + 2, y - 1.5) for x, y in robot.desks]
    robot.pose = robot.pose[0] + 2, robot.pose[1] - 1.5
    robot.observe("wait", robot.read())
    assert robot.work(60).values == before
    assert robot.learner.arguments(f"go({before[3]})") == pytest.approx(robot.goal(3))


@pytest.mark.parametrize("seed", range(3))
def test_a_further_aisle_is_no_shift(seed):
    robot = Rover(seed, columns=2, rows=6).wander(600)
    robot.cells |= {(2, y) for y in range(6)}
    robot.wander(900)
    assert not robot.events("frame_shifted")
    assert len(robot.learner.values("robot")) == 18
