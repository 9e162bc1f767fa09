"""The depot robot's gripper: the action servers `pick` and `drop`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from alp_ros_interfaces.action import Grip
from rclpy.action import ActionClient
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.nodes.runtime import RELIABLE
from alp_ros.nodes.simulator.base import WorldNode
from alp_ros.nodes.simulator.depot.jobs import Job, Jobs
from alp_ros.nodes.simulator.depot.servers import Goal, serve
from alp_ros.sim.depot.world import HANDLING_SECONDS, Depot, about


class Gripper:
    def __init__(
        self, node: WorldNode, depot: Depot, jobs: Jobs, accepts: Callable[[], bool]
    ) -> None:
        self._depot, self._jobs = depot, jobs
        self._target = node.create_publisher(String, "gripper/target", RELIABLE)
        self._servers = [
            serve(node, Grip, name, accepts, partial(self._start, name))
            for name in HANDLING_SECONDS
        ]
        self._clients = {name: ActionClient(node, Grip, name) for name in HANDLING_SECONDS}

    def send(self, name: str, box: str) -> None:
        self._clients[name].send_goal_async(Grip.Goal(box=box))

    def _start(self, name: str, goal: Goal) -> None:
        box, depot = goal.handle.request.box, self._depot
        job = Job(goal, about(name, box), Grip.Result)
        try:
            depot.check_box(box)
        except AlpError as error:
            self._jobs.finish(job, "aborted", str(error))
            return
        self._target.publish(String(data=box))
        attempt, effect = depot.try_handling(name, box), partial(depot.handle, name, box)
        self._jobs.start(job, attempt, effect, f"could not {name} the box")
