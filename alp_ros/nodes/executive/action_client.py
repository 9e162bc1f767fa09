"""A client of a ROS action, which waits for a live goal however long it takes.

rclpy's futures never end if a reply is lost or the server is replaced. So the server's status topic
says whether the goal lives, and the result is asked for again whenever it does not.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.action.client import ActionClient, ClientGoalHandle
from rclpy.node import Node
from rclpy.qos import qos_profile_action_status_default
from unique_identifier_msgs.msg import UUID

from alp_ros.formats.config.commands import Command
from alp_ros.nodes.executive.performers import Outcome, Performer, Result, answered
from alp_ros.sensing.reports import Report
from alp_ros.sensing.spec import STATUS_SUFFIX

_LIVE = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)
_ABORTED = GoalStatus.STATUS_ABORTED
_RESULTS: Mapping[int, Result] = {
    GoalStatus.STATUS_SUCCEEDED: "succeeded",
    _ABORTED: "aborted",
    GoalStatus.STATUS_CANCELED: "cancelled",
}
_AGAIN_SECONDS = 1.0
_GRAPH_SECONDS = 0.25


class Action(Performer):
    def __init__(
        self, node: Node, command: Command, interface: Any, wake: Callable[[], None], timeout: float
    ) -> None:
        """`timeout` is the seconds that the server has to accept a goal, or to be found."""
        self.server, self.party = command.server, f"the action server {command.server}"
        self._node, self._wake, self._timeout = node, wake, timeout
        self._client = ActionClient(node, interface, command.server)
        self._status_topic = command.server + STATUS_SUFFIX
        self._subscription = self._subscribe()
        self._statuses: dict[str, int] = {}
        self._stamps: dict[str, tuple[int, int]] = {}
        self._servers: set[bytes] = set()
        self._servers_checked = -math.inf
        self._finished = ""
        """The last goal whose result came, which may be before its status does."""
        self._follow("")

    def _follow(self, identity: str) -> None:
        self._identity, self._began = identity, time.monotonic()
        uuid = UUID(uuid=list(bytes.fromhex(identity).ljust(16, b"\0")))
        self._handle = ClientGoalHandle(self._client, uuid, None)
        self._sending: Any = None
        self._outcome: Outcome | None = None
        self._refused: set[str] = set()
        """The goals that were aborted while this one went on."""
        self._asked = self._cancelled = self._answered = -math.inf
        self._is_cancelled = self._was_found = self.was_seen_running = False

    def is_ready(self) -> bool:
        return bool(self._client.server_is_ready())

    def is_busy(self) -> bool:
        self._check_servers()
        return bool(self._with_status(*_LIVE) - {self._finished}) and self.is_ready()

    def start(self, report: Report, message: Any) -> None:
        self._follow(report.id)
        self._was_found = True
        self._sending = self._client.send_goal_async(message, goal_uuid=self._handle.goal_id)
        self._sending.add_done_callback(self._on_acceptance)

    def adopt(self, report: Report) -> None:
        self._follow(report.id)

    def cancel(self) -> bool:
        self._is_cancelled = True
        return True

    def poll(self) -> Outcome | None:
        self._check_servers()
        now, status = time.monotonic(), self._statuses.get(self._identity)
        self.was_seen_running |= status in _LIVE
        if self._outcome is not None:
            return self._settled(self._outcome, status, now)
        if not self.is_ready():
            is_gone = self._was_found or now > self._began + self._timeout
            return self._lose("its server has gone") if is_gone else None
        self._was_found = True
        if self._sending is not None and status is None and now < self._began + self._timeout:
            return None
        if now > self._asked + _AGAIN_SECONDS and (status not in _LIVE or self._asked < 0):
            self._asked = now
            identity = self._identity
            self._handle.get_result_async().add_done_callback(
                lambda future: self._on_result(identity, future.result())
            )
        is_stopping = status == GoalStatus.STATUS_CANCELING
        if self._is_cancelled and not is_stopping and now > self._cancelled + _AGAIN_SECONDS:
            self._cancelled = now
            self._handle.cancel_goal_async()
        return None

    def destroy(self) -> None:
        self._node.destroy_subscription(self._subscription)
        self._client.destroy()

    def _settled(self, outcome: Outcome, status: int | None, now: float) -> Outcome | None:
        """Nav2 aborts a goal that a newer one replaces, and only the status tells the two apart."""
        if outcome.result != "aborted":
            # One status array may tell of both a refusal and the success that followed it.
            refused = self._with_status(_ABORTED) if self.was_seen_running else self._refused
            return Outcome("preempted") if self._has_successor(refused) else outcome
        if self._is_cancelled:
            return outcome._replace(result="cancelled")
        if status in (None, *_LIVE) and now < self._answered + _AGAIN_SECONDS:
            return None
        if self._has_successor(self._refused):
            return Outcome("preempted")
        live = [self._stamps[goal] for goal in self._with_status(*_LIVE) - {self._identity}]
        if live and max(live) < self._stamps.get(self._identity, (0, 0)):
            return Outcome("rejected", "its server went on with another client's goal")
        return Outcome("preempted") if live else outcome

    def _has_successor(self, refused: set[str]) -> bool:
        """Whether a later goal has begun, so that the robot is no longer where this one left it."""
        stamp = self._stamps.get(self._identity)
        others = (each for goal, each in self._stamps.items() if goal not in refused)
        return stamp is not None and any(each > stamp for each in others)

    def _with_status(self, *wanted: int) -> set[str]:
        return {goal for goal, status in self._statuses.items() if status in wanted}

    def _lose(self, why: str) -> Outcome:
        self._outcome = Outcome("lost", why)
        return self._outcome

    def _on_acceptance(self, future: Any) -> None:
        handle = future.result()
        if future is self._sending and self._outcome is None:
            self._sending = None
            if not handle.accepted:
                self._outcome = Outcome("rejected")
            self._wake()
        elif handle.accepted and bytes(handle.goal_id.uuid).hex() != self._finished:
            handle.cancel_goal_async()  # it was given up for lost

    def _on_result(self, identity: str, response: Any) -> None:
        if identity != self._identity or self._outcome is not None:
            return
        if response.status in _RESULTS:
            self._outcome = answered(response.result, _RESULTS[response.status])
            self._finished, self._answered = identity, time.monotonic()
        else:
            self._lose("its server does not know the goal")
        self._wake()

    def _on_statuses(self, array: GoalStatusArray) -> None:
        self._statuses, self._stamps = {}, {}
        for goal in array.status_list:
            identity, stamp = bytes(goal.goal_info.goal_id.uuid).hex(), goal.goal_info.stamp
            self._statuses[identity] = goal.status
            self._stamps[identity] = stamp.sec, stamp.nanosec
        if self._statuses.get(self._identity) in _LIVE:  # Nav2 aborts a goal that may not preempt
            self._refused = self._with_status(_ABORTED)
        self._wake()

    def _subscribe(self) -> Any:
        return self._node.create_subscription(
            GoalStatusArray,
            self._status_topic,
            self._on_statuses,
            qos_profile_action_status_default,
        )

    def _check_servers(self) -> None:
        """A new server says nothing until it has a goal, so the old one's statuses would stand."""
        if time.monotonic() < self._servers_checked + _GRAPH_SECONDS:
            return
        self._servers_checked = time.monotonic()
        found = self._node.get_publishers_info_by_topic(self._subscription.topic_name)
        servers = {bytes(publisher.endpoint_gid) for publisher in found}
        if servers != self._servers and self._servers:
            self._statuses, self._stamps = {}, {}
        self._servers = servers
