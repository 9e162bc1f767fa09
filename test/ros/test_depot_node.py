"""What a client of Nav2 expects of `depot_sim`."""

import math

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, WrenchStamped
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_action_status_default
from sensor_msgs.msg import BatteryState

from alp_ros.nodes.runtime import LATCHED
from alp_ros.sim.depot.world import Depot

pytestmark = pytest.mark.usefixtures("depot_interfaces")

WORLD = {"places": 4, "boxes": 1, "noise": 0}
POINTS = Depot(**WORLD).site.points


def pose(point, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = point
    return message


class Robot:
    def __init__(self, ros, **settings):
        from alp_ros_interfaces.action import Grip
        from nav2_msgs.action import NavigateToPose

        self._ros, self._goals = ros, (NavigateToPose.Goal, Grip.Goal)
        self._driving = ActionClient(ros.node, NavigateToPose, "navigate_to_pose")
        self._picking = ActionClient(ros.node, Grip, "pick")
        ros.start("depot_sim", **WORLD, **settings)
        ros.wait_for(lambda: self._driving.server_is_ready() and self._picking.server_is_ready())
        ros.get_parameter("speed", "/depot_sim")  # it has found our clients too

    def go(self, point, frame="map"):
        return self.await_(self._driving.send_goal_async(self._goals[0](pose=pose(point, frame))))

    def pick(self, box):
        return self.await_(self._picking.send_goal_async(self._goals[1](box=box)))

    def end_of(self, goal):
        return self.await_(goal.get_result_async())

    def await_(self, future):
        self._ros.wait_for(future.done, "an answer")
        return future.result()


def test_a_trip_replans_and_can_be_preempted_or_cancelled(ros):
    qos = qos_profile_action_status_default
    inner = ros.listen("follow_path/_action/status", GoalStatusArray, qos, lambda m: m.status_list)
    ends = ros.listen("plan", Path, convert=lambda path: path.poses[-1].pose.position)
    robot = Robot(ros, speed=1)
    first = robot.go(POINTS[3])
    ros.wait_for(lambda: ends and inner and len(inner[-1]) > 1, "a second plan")
    assert (ends[-1].x, ends[-1].y) == pytest.approx(POINTS[3])
    assert not robot.pick("red").accepted

    second = robot.go(POINTS[2])
    assert robot.end_of(first).status == GoalStatus.STATUS_ABORTED
    second.cancel_goal_async()
    assert robot.end_of(second).status == GoalStatus.STATUS_CANCELED


def test_bad_goals_are_aborted_and_the_pose_is_silent_at_rest(ros):
    poses = ros.listen("amcl_pose", PoseWithCovarianceStamped, LATCHED, lambda m: m.pose.pose)
    loads = ros.listen("load_cell", WrenchStamped, convert=lambda m: m.wrench.force.z)
    robot = Robot(ros, speed=100)
    for point, frame in ((POINTS[1], "odom"), ((99.0, 0.0), "map"), ((float("nan"), 0.0), "map")):
        assert robot.end_of(robot.go(point, frame)).status == GoalStatus.STATUS_ABORTED
    assert "did you mean 'red'" in robot.end_of(robot.pick("rad")).result.message

    shelf = POINTS[Depot(**WORLD).shelved["red"]]
    ros.publisher("goal_pose", PoseStamped).publish(pose(shelf))
    stop = Depot(**WORLD).try_trip(shelf).ends_at
    ros.wait_for(lambda: poses and poses[-1].position.y == pytest.approx(stop[1]), "the arrival")
    poses.clear()
    assert robot.end_of(robot.pick("red")).status == GoalStatus.STATUS_SUCCEEDED
    ros.wait_for(lambda: sum(load > 19 for load in loads) > 5, "the box's weight")
    assert poses == []


def test_the_battery_drains_on_a_trip_and_fills_only_at_the_dock(ros):
    from alp_ros_interfaces.action import Charge

    states = ros.listen("battery_state", BatteryState)
    charging = ActionClient(ros.node, Charge, "charge")
    robot = Robot(ros, speed=200, battery=True, drain=5.0, dock=1)
    ros.wait_for(charging.server_is_ready)

    def charge():
        return robot.end_of(robot.await_(charging.send_goal_async(Charge.Goal())))

    assert charge().result.message == "the robot is not at the dock"
    robot.end_of(robot.go(POINTS[1]))
    left = pytest.approx(1 - 0.05 * (0.28 + math.dist(*POINTS[:2])), abs=0.015)
    ros.wait_for(lambda: states and states[-1].percentage == left, "the drain")
    assert states[-1].present
    assert math.isnan(states[-1].current)
    assert charge().status == GoalStatus.STATUS_SUCCEEDED
    ros.wait_for(lambda: states[-1].percentage == 1, "a full battery")
