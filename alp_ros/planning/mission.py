"""What the executive decides: explore for a while, or pursue a goal. It knows no ROS or clock."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from alp_ros.errors import AlpError
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.planning.course import Course, Forecast
from alp_ros.planning.replay import steadier
from alp_ros.planning.search import Plan, keep_obstacle

Planner = Callable[[Domain, State, Formula], "Plan | list[str] | None"]
DomainSource = Callable[[], Domain]
Phase = Literal[
    "idle", "pending", "exploring", "executing", "reached", "gave_up", "cancelled", "refused"
]
HOLDS = "the goal holds"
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
        return self.status in ("pending", "exploring", "executing")


class Mission:
    """While it is `active`: look if it `needs_look`, `review` the state, and `take` an action."""

    def __init__(self, planner: Planner, max_actions: int) -> None:
        self._planner, self._max_actions = planner, max_actions
        self.status = Status()
        self._course: Course | None = None
        self._is_distrusted = False
        self._actions_spent = self._to_explore = 0
        self._goal_after_exploring = ""
        self.needs_look = False
        """The robot may have been moved by other means, so an old state must not be trusted."""
        self._has_looked = self._has_failed = False

    @property
    def active(self) -> bool:
        return self.status.active

    @property
    def plan(self) -> list[str]:
        """The actions that are still to be taken. Empty where the mission explores."""
        return self._course.actions if self._course else []

    @property
    def forecast(self) -> Forecast:
        return self._course.forecast() if self._course else Forecast()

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
        self._is_distrusted = True

    def note_failure(self) -> None:
        """The robot says that the last action did not work."""
        self._has_failed = True

    def review(
        self, state: State, latest_domain: DomainSource, recent_domain: DomainSource | None = None
    ) -> bool:
        """End the mission if it is over, and plan if need be. Says whether it planned.

        A plan is kept while the world goes as foreseen, and the rest of it still keeps to `keep`
        and reaches the goal. That is judged in `recent_domain`, whose estimates may lag a little.
        """
        if not self.status.active or self.needs_look:
            return False
        if self.status.goal is None and self.status.actions == self._to_explore:
            count = self._to_explore
            self.stop("idle", f"explored for {count} actions" if count else "looked")
            if self._goal_after_exploring:
                self.pursue(self._goal_after_exploring)
        if self.status.goal is None or self.needs_look:
            return False
        is_off_plan = True
        try:
            is_off_plan = not self._follows(state, (recent_domain or latest_domain)())
            if is_off_plan:
                self._replan(state, latest_domain())
        except AlpError as error:
            self.stop("gave_up" if self.status.actions else "refused", str(error))
        if self.status.active and not self.needs_look and self._actions_spent >= self._max_actions:
            known = "a plan is known" if self.plan else self.status.reason or _NO_PLAN
            self.stop(
                "gave_up", f"the goal was not reached in {self._max_actions} actions; {known}"
            )
        return is_off_plan

    def take(self, advice: str | None) -> str | None:
        """The plan's next action, or else the advice on what to explore, if there is any."""
        action = self._course.take() if self._course and self._course.legs else advice
        if action is not None:
            self.status = dataclasses.replace(self.status, actions=self.status.actions + 1)
            self._actions_spent += 1
            self._has_looked = self._has_failed = False
        return action

    def _wanted(self, domain: Domain) -> Formula:
        return parse_formula(self.status.goal or "", domain.variables)

    def _follows(self, state: State, domain: Domain) -> bool:
        if (course := self._course) is None or self._is_distrusted:
            return False
        tried, length = course.tried, len(course.legs)
        goal = course.goal if domain is course.domain else self._wanted(domain)
        if not course.follow(state, domain, goal):
            return False
        if tried:
            reason = f"trying {tried.action} again" if len(course.legs) > length else ""
            if reason or self.status.reason.startswith("trying "):
                self.status = dataclasses.replace(self.status, reason=reason)
        return True

    def _replan(self, state: State, domain: Domain) -> None:
        goal, old = self._wanted(domain), self._course
        plan = self._planner(domain, state, goal)
        actions = plan.actions if isinstance(plan, Plan) else plan
        if actions and old and old.tried:
            steady = steadier(domain, state, goal, actions, [old.tried.action, *old.actions])
            plan, actions = plan if steady == actions else steady, steady
        if plan is None:
            self._do_without_plan(state, domain, goal)
        elif actions:
            self._set_out(Course(domain, state, goal, plan), self._why(state, actions))
        elif self._has_looked:
            self.stop("reached", HOLDS)
        else:
            self._course, self.needs_look = None, True

    def _set_out(self, course: Course, reason: str) -> None:
        self.status = dataclasses.replace(self.status, status="executing", reason=reason)
        self._course, self._is_distrusted = course, False

    def _do_without_plan(self, state: State, domain: Domain, goal: Formula) -> None:
        why = why_no_plan(domain, state, goal)
        self.status = dataclasses.replace(self.status, status="exploring", reason=why)
        self._course = None

    def _why(self, state: State, plan: list[str]) -> str:
        """Why a new plan was needed. An outcome that the rules give a chance is no surprise."""
        if (old := self._course) is None or old.tried is None:
            return "replanned after a surprise" if self.plan else ""
        action = old.tried.action
        if not old.chance_of(state) and not self._has_failed:
            return "replanned after a surprise"
        if plan[0] == action and old.is_unmoved(state):
            return f"trying {action} again"
        return f"replanned after {action} failed" if self._has_failed else ""

    def _begin(self, status: Status) -> None:
        self.status, self._course, self._actions_spent = status, None, 0
        self.needs_look, self._has_looked = True, False


def why_no_plan(domain: Domain, state: State, goal: Formula) -> str:
    return ": ".join(filter(None, (_NO_PLAN, keep_obstacle(domain, state, goal))))
