"""The depot robot's battery: the topic `battery_state`, and the action server `charge`."""

from __future__ import annotations

import math
from collections.abc import Callable

from alp_ros_interfaces import action
from rclpy.action import ActionClient
from sensor_msgs.msg import BatteryState

from alp_ros.errors import AlpError
from alp_ros.nodes.simulator.base import STREAM_DEPTH, WorldNode
from alp_ros.nodes.simulator.depot.jobs import Job, Jobs
from alp_ros.nodes.simulator.depot.servers import Goal, serve
from alp_ros.sim.depot.world import CHARGE, FULL, Depot

_FLAT_VOLTS, _FULL_VOLTS = 21.0, 25.2
_UNMEASURED = ("temperature", "current", "charge", "capacity", "design_capacity")


class Battery:
    def __init__(
        self, node: WorldNode, depot: Depot, jobs: Jobs, accepts: Callable[[], bool]
    ) -> None:
        if not hasattr(action, "Charge"):
            raise AlpError("alp_ros_interfaces is too old for a battery; build it again")
        self._node, self._depot, self._jobs = node, depot, jobs
        self._publisher = node.create_publisher(BatteryState, "battery_state", STREAM_DEPTH)
        self._server = serve(node, action.Charge, CHARGE, accepts, self._start)
        self._client = ActionClient(node, action.Charge, CHARGE)

    def send(self) -> None:
        self._client.send_goal_async(action.Charge.Goal())

    def publish(self) -> None:
        depot, job = self._depot, self._jobs.running
        share = min(max(depot.gauge() / FULL, 0.0), 1.0)
        is_charging = job and job.action == CHARGE and depot.robot == depot.settings.dock
        state = BatteryState(
            voltage=_FLAT_VOLTS + share * (_FULL_VOLTS - _FLAT_VOLTS),
            percentage=share,
            power_supply_status=BatteryState.POWER_SUPPLY_STATUS_CHARGING
            if is_charging
            else BatteryState.POWER_SUPPLY_STATUS_DISCHARGING,
            present=True,
            **dict.fromkeys(_UNMEASURED, math.nan),
        )
        state.header.stamp = self._node.stamp()
        self._publisher.publish(state)

    def _start(self, goal: Goal) -> None:
        job, depot = Job(goal, CHARGE, action.Charge.Result), self._depot
        self._jobs.start(job, depot.try_charging(), depot.charge, "the robot is not at the dock")
