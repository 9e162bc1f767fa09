"""The four ways to tell that an action has ended."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.sensing.endings import Ended, parse_ending
from alp_ros.sensing.spec import (
    GOAL_STATUSES,
    STRING,
    Completion,
    ServerCompletion,
    TimerCompletion,
    TopicCompletion,
    VelocityCompletion,
)

SECOND = 10**9
_SUCCEEDED, _CANCELED, _ABORTED = 4, 5, 6  # as in action_msgs/msg/GoalStatus
_OLD_GOALS = 10_000


class Detector:
    """Turns messages, or the passing of time, into ended actions."""

    topic = type = ""
    """What it listens to, if anything."""
    due: float = math.inf
    """When `expire` is to be called."""

    def hear(self, now: int, message: Any) -> Sequence[Ended]:
        """Raises AlpError if the message makes no sense."""
        return ()

    def expire(self) -> Sequence[Ended]:
        return ()


class TopicDetector(Detector):
    def __init__(self, spec: TopicCompletion) -> None:
        self.topic, self.type = spec.topic, STRING

    def hear(self, now: int, message: Any) -> Sequence[Ended]:
        return (parse_ending(message.data),)


class ServerDetector(Detector):
    """Every status array repeats the goals of the last minutes, so each is counted only once."""

    def __init__(self, spec: ServerCompletion) -> None:
        self.topic, self.type = spec.topic, GOAL_STATUSES
        self._action = spec.action
        self._counted: dict[bytes, None] = {}
        self._has_joined = False

    def hear(self, now: int, message: Any) -> Sequence[Ended]:
        ended = []
        for goal in message.status_list:
            if goal.status in (_SUCCEEDED, _CANCELED, _ABORTED):
                identity = bytes(goal.goal_info.goal_id.uuid)
                # The topic is latched: what had ended by the first array ended before we came.
                if identity not in self._counted and self._has_joined:
                    ended.append(Ended(self._action, failed=goal.status != _SUCCEEDED))
                self._counted.pop(identity, None)
                self._counted[identity] = None
        self._has_joined = True
        while len(self._counted) > len(message.status_list) + _OLD_GOALS:
            del self._counted[next(iter(self._counted))]
        return ended


class VelocityDetector(Detector):
    """A motion ends when the commands change to another, or cease."""

    def __init__(self, spec: VelocityCompletion) -> None:
        self.topic, self.type = spec.topic, spec.type
        self._spec = spec
        self._timeout = round(spec.timeout * SECOND)
        self._motion: str | None = None

    def hear(self, now: int, message: Any) -> Sequence[Ended]:
        motion = self._classify(getattr(message, "twist", message))
        self.due = math.inf if motion == "stop" else now + self._timeout
        return self._change_to(motion)

    def expire(self) -> Sequence[Ended]:
        self.due = math.inf
        return self._change_to("stop")

    def _change_to(self, motion: str) -> Sequence[Ended]:
        before, self._motion = self._motion, motion
        return () if before is None or before == motion else (Ended(before),)

    def _classify(self, twist: Any) -> str:
        """The motion that is fastest, as a multiple of the least speed that counts."""
        ahead, aside = twist.linear.x / self._spec.linear, twist.linear.y / self._spec.linear
        turn = twist.angular.z / self._spec.angular
        if not math.isfinite(ahead + aside + turn):
            raise AlpError("a command is NaN or infinite")
        leftwards = max(turn, aside, key=abs)
        if max(abs(ahead), abs(leftwards)) < 1:
            return "stop"
        if abs(ahead) >= abs(leftwards):
            return "forward" if ahead > 0 else "back"
        return "left" if leftwards > 0 else "right"


class TimerDetector(Detector):
    def __init__(self, spec: TimerCompletion) -> None:
        self.period = round(spec.every * SECOND)
        self._action = spec.name

    def start(self, now: int) -> None:
        self.due = now + self.period

    def expire(self) -> Sequence[Ended]:
        self.due += self.period
        return (Ended(self._action),)


def make_detector(spec: Completion) -> Detector:
    if isinstance(spec, TopicCompletion):
        return TopicDetector(spec)
    if isinstance(spec, ServerCompletion):
        return ServerDetector(spec)
    if isinstance(spec, VelocityCompletion):
        return VelocityDetector(spec)
    return TimerDetector(spec)
