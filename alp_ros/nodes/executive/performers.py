"""The ways to carry an action out, but for a ROS action: a service, a topic, `action_command`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config.commands import Command
from alp_ros.nodes.executive.error_codes import named_error
from alp_ros.nodes.runtime import RELIABLE, SENSOR, seconds_now
from alp_ros.sensing.endings import parse_ending
from alp_ros.sensing.reports import Report

_DISCOVERY_SECONDS = 4.0

Result = Literal["succeeded", "aborted", "failed", "cancelled", "preempted", "rejected", "lost"]


class Outcome(NamedTuple):
    result: Result
    detail: str = ""
    """What the server said, if anything."""


def answered(answer: Any, result: Result = "succeeded") -> Outcome:
    """By the conventions of std_srvs, `success` and `message`, and of Nav2's errors."""
    if result == "succeeded" and getattr(answer, "success", True) is False:
        result = "aborted"
    said = getattr(answer, "error_msg", "") or getattr(answer, "message", "")
    parts = named_error(answer), said if isinstance(said, str) else ""
    return Outcome(result, ": ".join(filter(None, parts)))


class Performer:
    """It carries out one action at a time, and never blocks."""

    party = ""
    """Who must be there, for messages."""
    server = ""
    was_seen_running = False
    """Whether an adopted action was still going on, so that the time of its end is known."""
    has_result = True
    """Whether it can tell a slow action from a lost one, so that no timeout is needed."""

    def is_ready(self) -> bool:
        raise NotImplementedError

    def is_busy(self) -> bool:
        """Whether it is at work for somebody else."""
        return False

    def receivers(self) -> tuple[str, ...]:
        return ()

    def start(self, report: Report, message: Any) -> None:
        raise NotImplementedError

    def adopt(self, report: Report) -> None:
        """Follow an action that an executive started before this one."""
        raise NotImplementedError

    def poll(self) -> Outcome | None:
        """None while the action goes on."""
        raise NotImplementedError

    def cancel(self) -> bool:
        """Gives whether an action of this kind can be stopped."""
        return False

    def destroy(self) -> None:
        raise NotImplementedError


class CommandTopic(Performer):
    """A node of the user's hears the name on `action_command`, and answers on `action_done`."""

    party = "a subscriber to action_command"
    has_result = False

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(String, "action_command", RELIABLE)
        node.create_subscription(String, "action_done", self._on_done, SENSOR)
        self._node = node
        self._report: Report | None = None
        self._outcome: Outcome | None = None
        self._next_check = math.inf

    def is_ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def receivers(self) -> tuple[str, ...]:
        found = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        return tuple(bytes(each.endpoint_gid).hex() for each in found)

    def start(self, report: Report, message: Any) -> None:
        self.adopt(report)
        self._publisher.publish(message)

    def adopt(self, report: Report) -> None:
        self._report, self._outcome = report, None
        self._next_check = time.monotonic() + _DISCOVERY_SECONDS

    def poll(self) -> Outcome | None:
        if self._outcome is None and self._report and time.monotonic() > self._next_check:
            self._next_check = time.monotonic() + 1
            first, present = set(self._report.receivers), self.receivers()
            if first and present and first.isdisjoint(present):
                self._outcome = Outcome("lost", "the node that had the command has been replaced")
        return self._outcome

    def _on_done(self, message: String) -> None:
        try:
            ended = parse_ending(message.data)
        except AlpError:  # the learner's diagnostics say what is wrong with it
            return
        if self._report and ended.action == self._report.action:
            failure: Result = "aborted" if ended.aborted else "failed"
            self._outcome = Outcome(failure if ended.failed else "succeeded")


class _Waiting(Performer):
    """Its actions go on for `wait` seconds after the last that is heard of them."""

    def __init__(self, node: Node, command: Command) -> None:
        self._node, self._wait, self.server = node, command.wait, command.server
        self._outcome: Outcome | None = None
        self._since = self._extra = 0.0

    def poll(self) -> Outcome | None:
        now = seconds_now(self._node)
        self._since = min(self._since, now) or now  # a simulated clock starts at 0, and can go back
        return self._outcome if now >= self._since + self._wait + self._extra else None

    def _end(self, outcome: Outcome, extra: float = 0.0) -> None:
        self._outcome, self._since, self._extra = outcome, seconds_now(self._node), extra


class Topic(_Waiting):
    def __init__(self, node: Node, command: Command, interface: Any) -> None:
        super().__init__(node, command)
        self.party = f"a subscriber to {command.server}"
        self._publisher = node.create_publisher(interface, command.server, RELIABLE)

    def is_ready(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def start(self, report: Report, message: Any) -> None:
        self._publisher.publish(message)
        self._end(Outcome("succeeded"))

    def adopt(self, report: Report) -> None:
        was_sent = report.phase == "running"
        self._end(
            Outcome("succeeded") if was_sent else Outcome("lost", "it may not have been sent")
        )

    def destroy(self) -> None:
        self._node.destroy_publisher(self._publisher)


class Service(_Waiting):
    has_result = False  # a server that is replaced takes the request with it, and nothing says so

    def __init__(
        self, node: Node, command: Command, interface: Any, wake: Callable[[], None], timeout: float
    ) -> None:
        super().__init__(node, command)
        self._timeout = timeout
        self.party, self._wake = f"the service {command.server}", wake
        self._client = node.create_client(interface, command.server)
        self._call: Any = None

    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def adopt(self, report: Report) -> None:
        """The answer goes to the client that asked, so the service is given its time."""
        self._end(Outcome("lost", "the executive was restarted"), self._timeout)

    def start(self, report: Report, message: Any) -> None:
        self._outcome, self._call = None, self._client.call_async(message)
        self._call.add_done_callback(lambda _: self._wake())

    def poll(self) -> Outcome | None:
        if self._outcome is None and self._call.done():
            self._end(answered(self._call.result()))
        elif self._outcome is None and not self.is_ready():
            self._end(Outcome("lost", "its server has gone"))
        return super().poll()

    def destroy(self) -> None:
        self._node.destroy_client(self._client)
