"""From an action's `type` and `goal` to a real message."""

import math
import re

import pytest
from depot_model import DEPOT, depot
from rclpy.serialization import deserialize_message, serialize_message

from alp_ros import AlpError
from alp_ros.formats.config.commands import Command
from alp_ros.nodes.executive.goal_form import GoalForm, NotConfirmedError

DOMAIN = depot().domain
POSE = "geometry_msgs/msg/PoseStamped"
BASIC = "test_msgs/msg/BasicTypes"
TO_POSE = {"header.frame_id": "map", "pose.position.x": "$to.x", "pose.position.y": "$to.y"}


def form(kind, goal):
    return GoalForm(Command("server", kind, goal), DOMAIN)


def sent(kind, goal, action="go(2)"):
    message = form(kind, goal).fill(action, DOMAIN, DOMAIN.initial)
    return deserialize_message(serialize_message(message), type(message))


def test_a_place_becomes_its_pose_and_a_heading_a_quaternion():
    message = sent(POSE, {**TO_POSE, "pose.orientation": "$to.y"})
    position, turn = message.pose.position, message.pose.orientation
    assert (message.header.frame_id, position.x, position.y) == ("map", 4, 3)
    assert (turn.z, turn.w) == pytest.approx((math.sin(1.5), math.cos(1.5)))
    assert sent(POSE, {"pose.orientation.yaw": "3"}).pose.orientation == turn


def yaw(message):
    turn = message.pose.orientation
    assert (turn.x, turn.y, math.hypot(turn.z, turn.w)) == pytest.approx((0, 0, 1))
    return 2 * math.atan2(turn.z, turn.w)


@pytest.mark.parametrize("path", ["pose.orientation", "pose.orientation.yaw"])
def test_a_place_with_no_known_heading_is_faced_from_where_the_robot_is(path):
    heading = "  heading: {given: robot, family: circular, known: {1: {mean: -3, sigma: 0.1}}}\n"
    domain = depot(DEPOT + heading).domain
    goal = GoalForm(Command("server", POSE, {**TO_POSE, path: "$to.heading"}), domain)
    assert yaw(goal.fill("go(1)", domain, domain.initial)) == pytest.approx(-3)
    assert yaw(goal.fill("go(2)", domain, domain.initial)) == pytest.approx(math.atan2(3, 4))
    assert yaw(goal.fill("go(0)", domain, {"robot": 1})) == pytest.approx(math.pi)
    assert goal.sensed_arguments("go(1)", domain, domain.initial)["to.heading"] == -3
    assert goal.sensed_arguments("go(2)", domain, domain.initial) == {"to.x": 4, "to.y": 3}


def test_an_orientation_that_the_goal_leaves_out_is_the_direction_of_travel():
    assert yaw(sent(POSE, TO_POSE)) == pytest.approx(math.atan2(3, 4))
    assert yaw(sent(POSE, {**TO_POSE, "pose.orientation": "0"})) == 0
    assert yaw(sent(POSE, {**TO_POSE, "pose.orientation.w": "1"})) == 0
    assert yaw(form(POSE, TO_POSE).fill("go(2)", DOMAIN, {"robot": None})) == 0


def test_an_argument_is_its_name_in_text_and_its_number_elsewhere():
    goal = {"string_value": "$b", "uint8_value": "$b", "bool_value": "true"}
    request = sent("test_msgs/srv/BasicTypes", goal, "pick(green)")
    assert (request.string_value, request.uint8_value, request.bool_value) == ("green", 1, True)
    assert sent("std_msgs/msg/String", {"data": "$$5"}).data == "$5"


def test_a_sequence_grows_to_hold_its_items():
    path = sent("nav_msgs/msg/Path", {"poses[1].pose.position.x": "$to.x"})
    assert [each.pose.position.x for each in path.poses] == [0, 4]


def test_the_learner_is_told_readings_only_where_they_give_every_argument():
    def told(goal):
        return form(POSE, goal).sensed_arguments("go(2)", DOMAIN, DOMAIN.initial)

    assert told(TO_POSE) == {"to.x": 4, "to.y": 3}
    assert told({**TO_POSE, "header.frame_id": "$to"}) == told({"header.frame_id": "map"}) == {}


@pytest.mark.parametrize("action", ["go(3)", "go(attic)", "go"])
def test_no_pose_is_made_for_a_place_that_is_not_confirmed(action):
    with pytest.raises(NotConfirmedError):
        sent(POSE, TO_POSE, action)


@pytest.mark.parametrize(
    ("kind", "goal", "says"),
    [
        ("no_msgs/action/Go", {}, "no_msgs/action/Go is not installed"),
        ("test_msgs/action/Fibonaci", {}, "did you mean 'Fibonacci'?"),
        (POSE, {"pose.position": "1"}, "give its fields: x, y, z"),
        (POSE, {"pose.position.x.y": "1"}, "end the path at pose.position.x"),
        (POSE, {"pose.position.x": "far"}, "cannot be 'far'"),
        (POSE, {"pose.position.x": "nan"}, "cannot be 'nan'"),
        (POSE, {"pose[0]": "1"}, "is not in an array"),
        (BASIC, {"uint8_value": "256"}, "cannot be '256'"),
        (BASIC, {"float32_value": "1e39"}, "cannot be '1e39'"),
        ("test_msgs/msg/Arrays", {"int8_values[3]": "1"}, "which holds 3"),
        ("test_msgs/msg/Strings", {"bounded_string_value": "x" * 23}, "holds 22 characters"),
        (POSE, {"pose.position.x": "$to.scan"}, "scan is a vector"),
    ],
)
def test_a_goal_that_does_not_suit_its_type_is_refused(kind, goal, says):
    with pytest.raises(AlpError, match=re.escape(says)):
        form(kind, goal)


def test_a_remembered_heading_is_sent_with_no_sensor_for_it():
    domain = depot(DEPOT + "goals: {place: {1: {x: 4, y: 0, yaw: 2}}}\n").domain
    goal = GoalForm(Command("server", POSE, {**TO_POSE, "pose.orientation": "$to.yaw"}), domain)
    assert yaw(goal.fill("go(1)", domain, domain.initial)) == pytest.approx(2)
    assert yaw(goal.fill("go(2)", domain, domain.initial)) == pytest.approx(math.atan2(3, 4))


def test_the_remembered_goal_is_sent_and_not_the_mean_of_the_arrivals():
    domain = depot(DEPOT + "goals: {place: {2: {x: 4.2, y: 2.9, yaw: -1}}}\n").domain
    goal = GoalForm(Command("server", POSE, {**TO_POSE, "pose.orientation": "$to.yaw"}), domain)
    message = goal.fill("go(2)", domain, domain.initial)
    assert (message.pose.position.x, message.pose.position.y) == (4.2, 2.9)
    assert yaw(message) == pytest.approx(-1)
    sensed = goal.sensed_arguments("go(2)", domain, domain.initial)
    assert sensed == {"to.x": 4.2, "to.y": 2.9, "to.yaw": -1}
    assert yaw(goal.fill("go(0)", domain, {"robot": 1})) == pytest.approx(math.pi)
