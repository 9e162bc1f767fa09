"""The depot robot's gripper: the action servers `pick` and `drop`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from alp_ros_interfaces.action import Grip
from rclpy.action import ActionClient
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.nodes.runtime import RELIABLE
from alp_ros.nodes.simulator.base import WorldNode
from alp_ros.nodes.simulator.depot.servers import Ending, Goal, serve
from alp_ros.sim.depot.world import HANDLING_SECONDS, Attempt, Depot, about


class _Job(NamedTuple):
    goal: Goal
    name: str
    attempt: Attempt
    ends: float


class Gripper:
    def __init__(
        self,
        node: WorldNode,
        depot: Depot,
        now: Callable[[], float],
        accepts: Callable[[], bool],
        on_change: Callable[[str, Ending | None], None],
    ) -> None:
        self._depot, self._now, self._on_change = depot, now, on_change
        self._job: _Job | None = None
        self._target = node.create_publisher(String, "gripper/target", RELIABLE)
        self._servers = [
            serve(node, Grip, name, accepts, partial(self._start, name))
            for name in HANDLING_SECONDS
        ]
        self._clients = {name: ActionClient(node, Grip, name) for name in HANDLING_SECONDS}

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def send(self, name: str, box: str) -> None:
        self._clients[name].send_goal_async(Grip.Goal(box=box))

    def tick(self) -> None:
        if (job := self._job) is None:
            return
        if job.goal.handle.is_cancel_requested:
            self._finish(job.name, job.goal, "cancelled")
        elif self._now() >= job.ends:
            if job.attempt.works:
                self._depot.handle(job.name, job.goal.handle.request.box)
            if job.attempt.aborted:
                self._finish(job.name, job.goal, "aborted", f"could not {job.name} the box")
            else:
                self._finish(job.name, job.goal, "succeeded")

    def _start(self, name: str, goal: Goal) -> None:
        box = goal.handle.request.box
        try:
            self._depot.check_box(box)
        except AlpError as error:
            self._finish(name, goal, "aborted", str(error))
            return
        self._target.publish(String(data=box))
        attempt = self._depot.try_handling(name, box)
        self._job = _Job(goal, name, attempt, self._now() + attempt.seconds)

    def _finish(self, name: str, goal: Goal, ending: Ending, why: str = "") -> None:
        self._job = None
        self._on_change(about(name, goal.handle.request.box), ending)
        goal.end(ending, Grip.Result(message=why))
