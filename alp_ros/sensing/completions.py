"""The four ways to tell that an action has ended."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.sensing.endings import Ended, parse_ending
from alp_ros.sensing.goals import Goal, Goals, statuses_in
from alp_ros.sensing.spec import (
    ACTIONLIB_STATUSES,
    GOAL_STATUSES,
    STRING,
    ActionlibCompletion,
    Completion,
    ServerCompletion,
    TimerCompletion,
    TopicCompletion,
    VelocityCompletion,
)

SECOND = 10**9
_GOAL_LEAD = SECOND  # how long before a goal begins its pose may have been published

ArgumentReader = Callable[[Ended, Mapping[str, bytes]], Ended]
"""Adds its arguments to an ending, from the goal's message on each topic."""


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
    def __init__(self, spec: ServerCompletion, read_arguments: ArgumentReader | None) -> None:
        self.topic = spec.topic
        self.type = ACTIONLIB_STATUSES if isinstance(spec, ActionlibCompletion) else GOAL_STATUSES
        self.server = spec.server
        self._action, self._read_arguments = spec.action, read_arguments
        self._goals = Goals()
        self._unclaimed: dict[str, tuple[int, bytes]] = {}
        self.first_status: tuple[int, bool] | None = None
        """When it came, and whether it told only of goals that had ended."""

    @property
    def running_since(self) -> float:
        """When the oldest goal that is running began. Infinite if none is."""
        return next((goal.began for goal in self._goals.running.values()), math.inf)

    def hear(self, now: int, message: Any) -> Sequence[Ended]:
        before = self._newest()
        ended = self._goals.update(now, message)
        if self.first_status is None:
            told = {status for _, status in statuses_in(message)}
            self.first_status = now, bool(told) and "running" not in told
        # A goal's pose is published just before it begins, and its path while it runs.
        begun = [goal for goal in (*ended, self._newest()) if goal and goal.began == now]
        if begun and begun[-1] is not before:
            for topic, (time, data) in self._unclaimed.items():
                if now - time <= _GOAL_LEAD:
                    begun[-1].messages[topic] = data
        if begun or ended:
            self._unclaimed.clear()
        return [self._ending(goal) for goal in ended]

    def ignore(self, goal: bytes) -> None:
        """Its client will tell of its end."""
        self._goals.ignore(goal)

    def hear_argument(self, now: int, topic: str, data: bytes) -> None:
        self._unclaimed[topic] = now, data
        if goal := self._newest():
            goal.messages[topic] = data

    def _newest(self) -> Goal | None:
        return next(reversed(self._goals.running.values()), None)

    def _ending(self, goal: Goal) -> Ended:
        failed, aborted = goal.status != "succeeded", goal.status == "aborted"
        ended = Ended(self._action, failed, aborted, goal.seconds)
        # A preempted goal's last message may be that of the goal which replaced it.
        messages = {} if goal.status == "cancelled" else goal.messages
        return self._read_arguments(ended, messages) if self._read_arguments else ended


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


def make_detector(spec: Completion, read_arguments: ArgumentReader | None = None) -> Detector:
    if isinstance(spec, TopicCompletion):
        return TopicDetector(spec)
    if isinstance(spec, ServerCompletion):
        return ServerDetector(spec, read_arguments)
    if isinstance(spec, VelocityCompletion):
        return VelocityDetector(spec)
    return TimerDetector(spec)
