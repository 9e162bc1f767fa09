"""What the executive decides: explore for a while, or pursue a goal. It knows no ROS or clock."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from alp_ros.errors import AlpError
from alp_ros.model.domain import Domain
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.planning.planners import Planner

Phase = Literal["idle", "exploring", "executing", "reached", "gave_up", "cancelled", "refused"]


@dataclass(frozen=True)
class Status:
    status: Phase = "idle"
    goal: str | None = None
    actions: int = 0
    """How many were sent for this goal, or in this spell of exploring."""
    reason: str = ""


class Mission:
    """While it is `active`: `review` the state, then `take` an action and carry it out."""

    def __init__(self, planner: Planner, max_actions: int) -> None:
        self._planner, self._max_actions = planner, max_actions
        self.status = Status()
        self.plan: list[str] = []
        """The actions that are still to be taken. Empty where the mission explores."""
        self._to_explore = 0
        self._goal_after_exploring = ""
        self._domain: Domain | None = None
        """The domain that the plan was made in."""
        self._expected: State | None = None

    @property
    def active(self) -> bool:
        return self.status.status in ("exploring", "executing")

    def explore(self, actions: int, then: str = "") -> None:
        """Explore for so many actions, or without end if negative, and then pursue any goal."""
        self._begin(Status("exploring"))
        self._to_explore, self._goal_after_exploring = actions, then

    def pursue(self, goal: str) -> None:
        """Take on the goal, in place of whatever was going on."""
        self._begin(Status("executing", goal))

    def stop(self, status: Phase, reason: str) -> None:
        self._begin(dataclasses.replace(self.status, status=status, reason=reason))

    def review(self, state: State, latest_domain: Callable[[], Domain]) -> bool:
        """End the mission if it is over, and plan if need be. Says whether it planned.

        A plan is kept for as long as each state is the one that it expected.
        """
        if not self.active:
            return False
        if self.status.goal is None and self.status.actions == self._to_explore:
            self.stop("idle", f"explored for {self._to_explore} actions")
            if self._goal_after_exploring:
                self.pursue(self._goal_after_exploring)
        if self.status.goal is None:
            return False
        surprised = state != self._expected
        if surprised:
            try:
                self._replan(self.status.goal, state, latest_domain())
            except AlpError as error:
                self.stop("gave_up" if self.status.actions else "refused", str(error))
        if self.active and self.status.actions >= self._max_actions:
            known = "a plan is known" if self.plan else "no plan is known"
            self.stop(
                "gave_up", f"the goal was not reached in {self._max_actions} actions; {known}"
            )
        return surprised

    def take(self, advice: str | None) -> str | None:
        """The plan's next action, or else the advice on what to explore, if there is any."""
        action = self.plan.pop(0) if self.plan else advice
        if action is not None:
            self.status = dataclasses.replace(self.status, actions=self.status.actions + 1)
            if self.plan and self._domain is not None and self._expected is not None:
                self._expected = self._domain.successor(self._expected, action)
            else:
                self._expected = None
        return action

    def _replan(self, goal: str, state: State, domain: Domain) -> None:
        plan = self._planner(domain, state, parse_formula(goal, domain.variables))
        if plan == []:
            self.stop("reached", "the goal holds")
            return
        if plan is None:
            self.status = Status("exploring", goal, self.status.actions, "no plan is known")
        else:
            reason = "replanned after a surprise" if self.plan else ""
            self.status = Status("executing", goal, self.status.actions, reason)
        self.plan, self._domain, self._expected = plan or [], domain, state

    def _begin(self, status: Status) -> None:
        self.status, self.plan, self._domain, self._expected = status, [], None, None
