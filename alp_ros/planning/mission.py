"""What the executive decides: explore for a while, or pursue a goal. It knows no ROS or clock."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from alp_ros.errors import AlpError
from alp_ros.model.domain import Domain
from alp_ros.model.formula import TRUE
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.planning.planners import Planner
from alp_ros.planning.replay import steadier, still_works
from alp_ros.planning.resources import is_far
from alp_ros.planning.search import intended_state, keep_obstacle

Phase = Literal["idle", "exploring", "executing", "reached", "gave_up", "cancelled", "refused"]
_NO_PLAN = "no plan is known"


@dataclass(frozen=True)
class Status:
    status: Phase = "idle"
    goal: str | None = None
    actions: int = 0
    """How many were sent for this goal, or in this spell of exploring."""
    reason: str = ""

    @property
    def active(self) -> bool:
        return self.status in ("exploring", "executing")


class Mission:
    """While it is `active`: look if it `needs_look`, `review` the state, and `take` an action."""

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
        """The state in which the rest of the plan is meant to start."""
        self._goal = TRUE
        self._is_certain = True
        """Whether that state alone shows that the rest of the plan still works."""
        self._last_try: tuple[State, str] | None = None
        """The plan's last action and the state before it, until its outcome is reviewed."""
        self.needs_look = False
        """The robot may have been moved by other means, so an old state must not be trusted."""
        self._has_looked = self._has_failed = False

    @property
    def active(self) -> bool:
        return self.status.active

    def explore(self, actions: int, then: str = "") -> None:
        """Explore for so many actions, or without end if negative, and then pursue any goal."""
        self._begin(Status("exploring"))
        self._to_explore, self._goal_after_exploring = actions, then

    def pursue(self, goal: str) -> None:
        """Take on the goal, in place of whatever was going on."""
        self._begin(Status("executing", goal))

    def stop(self, status: Phase, reason: str) -> None:
        self._begin(dataclasses.replace(self.status, status=status, reason=reason))

    def note_look(self) -> None:
        self.needs_look, self._has_looked = False, True

    def distrust_plan(self) -> None:
        """Plan afresh at the next review, even in the state that was expected."""
        self._expected = None

    def note_failure(self) -> None:
        """The robot says that the last action did not work."""
        self._has_failed = True

    def review(self, state: State, latest_domain: Callable[[], Domain]) -> bool:
        """End the mission if it is over, and plan if need be. Says whether it planned.

        A plan is kept for as long as each state is the one that it expected. Its numbers may be a
        little off, while the rest of the plan still keeps to `keep` and reaches the goal.
        """
        if not self.active or self.needs_look:
            return False
        if self.status.goal is None and self.status.actions == self._to_explore:
            count = self._to_explore
            self.stop("idle", f"explored for {count} actions" if count else "looked")
            if self._goal_after_exploring:
                self.pursue(self._goal_after_exploring)
        if self.status.goal is None or self.needs_look:
            return False
        is_off_plan = not self._is_on_plan(state)
        if is_off_plan:
            try:
                self._replan(self.status.goal, state, latest_domain())
            except AlpError as error:
                self.stop("gave_up" if self.status.actions else "refused", str(error))
        if self.active and not self.needs_look and self.status.actions >= self._max_actions:
            known = "a plan is known" if self.plan else self.status.reason or _NO_PLAN
            self.stop(
                "gave_up", f"the goal was not reached in {self._max_actions} actions; {known}"
            )
        return is_off_plan

    def take(self, advice: str | None) -> str | None:
        """The plan's next action, or else the advice on what to explore, if there is any."""
        is_planned = bool(self.plan)
        action = self.plan.pop(0) if is_planned else advice
        if action is not None:
            self.status = dataclasses.replace(self.status, actions=self.status.actions + 1)
            before, self._expected, self._last_try = self._expected, None, None
            self._has_looked = self._has_failed = False
            if is_planned and self._domain is not None and before is not None:
                self._last_try = before, action
                # Of several outcomes, the likeliest need not be the one that the plan counts on.
                (_, after), *others = self._domain.outcomes(before, action, 2)
                self._is_certain = not others and not self._domain.variables.numbers
                if self.plan:
                    self._expected = (
                        intended_state(self._domain, before, action) if others else after
                    )
        return action

    def _is_on_plan(self, state: State) -> bool:
        domain, expected = self._domain, self._expected
        if domain is None or expected is None or state.keys() != expected.keys():
            return False
        if self._last_try is None or self._is_certain:
            return state == expected
        if not _same_values(state, expected) or not _fits(state, expected):
            return False
        if not still_works(domain, state, self._goal, self.plan):
            return False
        self._expected, self._last_try = state, None
        return True

    def _replan(self, goal: str, state: State, domain: Domain) -> None:
        self._goal = parse_formula(goal, domain.variables)
        plan = self._planner(domain, state, self._goal)
        if plan and self._last_try:
            plan = steadier(domain, state, self._goal, plan, [self._last_try[1], *self.plan])
        if plan == []:
            if self._has_looked:
                self.stop("reached", "the goal holds")
            else:
                self.plan, self.needs_look = [], True
            return
        if plan is None:
            why = ": ".join(filter(None, (_NO_PLAN, keep_obstacle(domain, state, self._goal))))
            self.status = Status("exploring", goal, self.status.actions, why)
        else:
            self.status = Status("executing", goal, self.status.actions, self._why(state, plan))
        self.plan, self._domain, self._expected, self._last_try = plan or [], domain, state, None

    def _why(self, state: State, plan: list[str]) -> str:
        """Why a new plan was needed. An outcome that the rules give a chance is no surprise."""
        if self._last_try is None or self._domain is None:
            return "replanned after a surprise" if self.plan else ""
        before, action = self._last_try
        is_foreseen = any(
            _fits(state, outcome) for _, outcome in self._domain.outcomes(before, action)
        )
        if not is_foreseen and not self._has_failed:
            return "replanned after a surprise"
        if plan[0] == action and _same_values(state, before):
            return f"trying {action} again"
        return f"replanned after {action} failed" if self._has_failed else ""

    def _begin(self, status: Status) -> None:
        self.status, self.plan, self._domain, self._expected = status, [], None, None
        self._last_try, self.needs_look, self._has_looked = None, True, False


def _fits(state: State, foretold: State) -> bool:
    """Whether it has each value that was foretold, and each number nearly."""
    return all(
        not is_far(found, value) if isinstance(found, float) else found == value
        for name, value in foretold.items()
        if value is not None
        for found in [state.get(name)]
    )


def _same_values(one: State, other: State) -> bool:
    """Numbers aside."""
    return all(isinstance(value, float) or other.get(name) == value for name, value in one.items())
