"""The executive's typed interfaces: ~/achieve_goal, ~/do_job, ~/get_plan and ~/look."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from alp_ros_interfaces.action import AchieveGoal
from alp_ros_interfaces.srv import GetPlan, Look
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.nodes.executive.job_board import JobBoard
from alp_ros.nodes.executive.progress import REPLACED, Listener, Onlooker, Progress
from alp_ros.nodes.typed import answering, state_message
from alp_ros.planning.mission import Status

_CODES = {
    "reached": AchieveGoal.Result.NONE,
    "refused": AchieveGoal.Result.REFUSED,
    "gave_up": AchieveGoal.Result.GAVE_UP,
    "cancelled": AchieveGoal.Result.CANCELLED,
}
_SENDING_SECONDS = 0.3  # rclpy sends an answer some tasks after it is given, and does not say when

_Start = Callable[[str, Listener], Callable[[], None]]
"""Takes a formula on, and gives what cancels it."""


class Executive(Protocol):
    """What the requests are passed on to."""

    jobs: JobBoard

    def achieve(self, goal: str, listener: Listener | None = None) -> None: ...
    def cancel(self) -> None: ...
    def look(self, done: Onlooker) -> None: ...
    def plan(self, goal: str) -> list[str] | None: ...


class Services:
    """A request that takes time awaits a future, so the executor's one thread is never held."""

    def __init__(self, node: Node, executive: Executive) -> None:
        self._node, self._executive = node, executive
        self._ends: dict[bytes, Future] = {}
        """Of the goals whose results are still to be given."""
        self._cancellers: dict[bytes, Callable[[], None]] = {}
        self._settled_at = -math.inf
        # Some releases of rclpy resume a waiting callback only when the executor next wakes.
        self._wake = node.create_guard_condition(lambda: None).trigger
        waiting = ReentrantCallbackGroup()
        node.create_service(GetPlan, "~/get_plan", self._get_plan)
        node.create_service(Look, "~/look", self._look, callback_group=waiting)
        self._servers = [
            ActionServer(
                node,
                AchieveGoal,
                name,
                self._give_result,
                callback_group=waiting,
                handle_accepted_callback=partial(self._begin, start),
                cancel_callback=self._cancel,
            )
            for name, start in (("~/achieve_goal", self._achieve), ("~/do_job", self._add_job))
        ]

    @property
    def is_answering(self) -> bool:
        return time.monotonic() < self._settled_at + _SENDING_SECONDS

    def _begin(self, start: _Start, goal: ServerGoalHandle) -> None:
        """Goals begin here and not in their own tasks, which rclpy may start in any order."""
        end = self._ends[_identity(goal)] = Future()
        goal.execute()
        listener = partial(self._tell, goal, end)
        self._cancellers[_identity(goal)] = start(goal.request.goal.strip(), listener)

    def _achieve(self, text: str, listener: Listener) -> Callable[[], None]:
        self._executive.achieve(text, listener)
        return self._executive.cancel

    def _add_job(self, text: str, listener: Listener) -> Callable[[], None]:
        jobs = self._executive.jobs
        return partial(jobs.cancel, jobs.add(text, listener))

    def _tell(self, goal: ServerGoalHandle, end: Future, progress: Progress) -> None:
        status = progress.status
        if not status.active:
            self._settle(end, status)
            return
        feedback = AchieveGoal.Feedback(
            exploring=status.status == "exploring",
            reason=printable(status.reason),
            actions=status.actions,
            plan=list(progress.forecast.actions),
        )
        goal.publish_feedback(feedback)

    def _cancel(self, goal: ServerGoalHandle) -> CancelResponse:
        end = self._ends.get(_identity(goal))
        if end is None or end.done():  # what runs now is another's goal
            return CancelResponse.REJECT
        self._cancellers[_identity(goal)]()
        return CancelResponse.ACCEPT

    async def _give_result(self, goal: ServerGoalHandle) -> Any:
        status: Status = await self._ends[_identity(goal)]
        del self._ends[_identity(goal)], self._cancellers[_identity(goal)]
        code = _CODES[status.status]
        result = AchieveGoal.Result(error_code=code, actions=status.actions)
        if status.status == "reached":
            goal.succeed()
            return result
        result.error_msg = printable(status.reason)
        if status.reason == REPLACED:
            result.error_code = AchieveGoal.Result.REPLACED
        if goal.is_cancel_requested:
            goal.canceled()
        else:
            goal.abort()
        return result

    def _get_plan(self, request: Any, response: Any) -> Any:
        with answering(self._node, response):
            if (plan := self._executive.plan(request.goal)) is None:
                raise AlpError("no plan is known")
            response.actions = plan
        return response

    async def _look(self, _: Any, response: Any) -> Any:
        answer = Future()
        self._executive.look(lambda *outcome: self._settle(answer, outcome))
        state, reason = await answer
        with answering(self._node, response):
            if state is None:
                raise AlpError(reason)
            response.state = state_message(state)
        return response

    def _settle(self, future: Future, outcome: object) -> None:
        future.set_result(outcome)
        self._settled_at = time.monotonic()
        self._wake()


def _identity(goal: ServerGoalHandle) -> bytes:
    return bytes(goal.goal_id.uuid)
