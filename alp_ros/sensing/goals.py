"""An action server's goals, followed through its status arrays: when each ran, and how it ended."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

Status = Literal["running", "succeeded", "cancelled", "aborted", "refused"]

# As in action_msgs/msg/GoalStatus and actionlib_msgs/GoalStatus. Any other code is running.
_ROS2: dict[int, Status] = {4: "succeeded", 5: "cancelled", 6: "aborted"}
_ROS1: dict[int, Status] = {
    2: "cancelled",
    3: "succeeded",
    4: "aborted",
    5: "refused",
    8: "refused",
    9: "cancelled",
}
_OLD_GOALS = 10_000


@dataclass
class Goal:
    began: int
    is_timed: bool
    """Whether it was seen to begin."""
    ended: float = math.inf
    status: Status = "running"
    messages: dict[str, bytes] = field(default_factory=dict)
    """The last message for it on each topic that gives its arguments."""

    @property
    def seconds(self) -> float | None:
        return (self.ended - self.began) / 1e9 if self.is_timed else None


class Goals:
    """Every status array repeats the goals of the last minutes, so each is counted only once."""

    def __init__(self) -> None:
        self.running: dict[Hashable, Goal] = {}
        """Oldest first."""
        self._counted: dict[Hashable, None] = {}
        self._has_joined = False

    def ignore(self, identity: Hashable) -> None:
        self.running.pop(identity, None)
        self._counted[identity] = None

    def update(self, now: int, message: Any) -> list[Goal]:
        """Take a status array, and give the goals that it ends."""
        statuses, ended = dict(statuses_in(message)), []
        # The topic is latched: the first array tells of what began and ended before we came.
        for identity, status in statuses.items():
            if identity not in self._counted and (self._has_joined or status == "running"):
                is_timed = self._has_joined and status == "running"
                self.running.setdefault(identity, Goal(now, is_timed))
        has_successor = False
        for identity, goal in reversed(list(self.running.items())):
            # A goal that is no longer listed was lost with its server.
            goal.status = statuses.get(identity, "refused")
            if goal.status == "running":
                has_successor = True
                continue
            if goal.status == "aborted" and has_successor:  # how Nav2 reports a preemption
                goal.status = "cancelled"
            elif goal.status == "aborted" and "running" in statuses.values():
                goal.status = "refused"  # Nav2 aborts a goal that may not preempt, and carries on
                for older in self.running.values():
                    older.messages.clear()  # the last of which may be the refused goal's
            goal.ended = now
            del self.running[identity]
            if goal.status != "refused":
                ended.append(goal)
        for identity, status in statuses.items():
            if status != "running":
                self._counted.pop(identity, None)
                self._counted[identity] = None
        self._has_joined = True
        while len(self._counted) > len(statuses) + _OLD_GOALS:
            del self._counted[next(iter(self._counted))]
        return ended[::-1]


def statuses_in(message: Any) -> Iterator[tuple[Hashable, Status]]:
    for goal in message.status_list:
        if hasattr(goal, "goal_info"):
            yield bytes(goal.goal_info.goal_id.uuid), _ROS2.get(goal.status, "running")
        else:
            yield goal.goal_id.id, _ROS1.get(goal.status, "running")
