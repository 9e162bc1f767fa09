"""Action servers that a timer drives, and that treat goals as Nav2's do."""

from __future__ import annotations

import uuid
from collections import deque
from collections.abc import Callable
from typing import Any, Literal

from action_msgs.msg import GoalInfo, GoalStatus, GoalStatusArray
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

from alp_ros.nodes.simulator.base import WorldNode
from alp_ros.sensing.spec import STATUS_SUFFIX

Ending = Literal["succeeded", "aborted", "cancelled", "preempted"]

_GOALS_LISTED = 10


class Goal:
    def __init__(self, handle: Any, result: Future) -> None:
        self.handle, self._result = handle, result

    def end(self, ending: Ending, result: Any) -> None:
        """ROS has no status for a goal that another replaced, so Nav2 aborts it."""
        if ending == "succeeded":
            self.handle.succeed()
        elif self.handle.is_cancel_requested:
            self.handle.canceled()
        else:
            self.handle.abort()
        self._result.set_result(result)


def serve(
    node: WorldNode,
    interface: Any,
    name: str,
    accepts: Callable[[], bool],
    start: Callable[[Goal], None],
) -> ActionServer:
    """`start` gets each accepted goal once it is running, and must end it some time."""
    results: dict[bytes, Future] = {}

    def on_accepted(handle: Any) -> None:
        result = results[bytes(handle.goal_id.uuid)] = Future(executor=node.executor)
        handle.execute()
        start(Goal(handle, result))

    async def execute(handle: Any) -> Any:
        return await results.pop(bytes(handle.goal_id.uuid))

    return ActionServer(
        node,
        interface,
        name,
        execute,
        goal_callback=lambda _: GoalResponse.ACCEPT if accepts() else GoalResponse.REJECT,
        handle_accepted_callback=on_accepted,
        cancel_callback=lambda _: CancelResponse.ACCEPT,
    )


class InnerServer:
    """A server that only Nav2's behaviour tree calls. All that others see of it is its status."""

    def __init__(self, node: WorldNode, name: str) -> None:
        self._node = node
        self._publisher = node.create_publisher(
            GoalStatusArray, name + STATUS_SUFFIX, qos_profile_action_status_default
        )
        self._goals: deque[GoalStatus] = deque(maxlen=_GOALS_LISTED)

    def start(self) -> None:
        """A new goal, which preempts the one that is running."""
        running = self._running()
        info = GoalInfo(goal_id=UUID(uuid=list(uuid.uuid4().bytes)), stamp=self._node.stamp())
        self._goals.append(GoalStatus(goal_info=info))
        self._set(self._goals[-1], GoalStatus.STATUS_EXECUTING)
        self._set(running, GoalStatus.STATUS_ABORTED)

    def end(self, ending: Ending) -> None:
        statuses = {"succeeded": GoalStatus.STATUS_SUCCEEDED, "aborted": GoalStatus.STATUS_ABORTED}
        self._set(self._running(), statuses.get(ending, GoalStatus.STATUS_CANCELED))

    def _running(self) -> GoalStatus | None:
        return next((g for g in self._goals if g.status == GoalStatus.STATUS_EXECUTING), None)

    def _set(self, goal: GoalStatus | None, status: int) -> None:
        if goal is not None:
            goal.status = status
            self._publisher.publish(GoalStatusArray(status_list=list(self._goals)))
