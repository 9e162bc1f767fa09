"""A mission that takes further jobs into its round, and has something to pursue when idle."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.grammar import tree_of
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.planning.course import Course
from alp_ros.planning.jobs import Job, contradiction
from alp_ros.planning.keep import kept_and_broken, spelled
from alp_ros.planning.mission import (
    HOLDS,
    DomainSource,
    Mission,
    Phase,
    Planner,
    Status,
    why_no_plan,
)
from alp_ros.planning.routes import position_of
from alp_ros.planning.search import Plan

NEWS_SECONDS = 2.0
"""A job can overtake the news that it rests on, so it is not refused before it is so old."""
_LAG_SECONDS = 30.0  # nor before this, while the published domain lags the state's objects
_NOT_PURSUED = "idle_goal is not pursued"


class Idling(NamedTuple):
    """Formulas: what to pursue when there is nothing else, and in which states to begin."""

    goal: str = ""
    when: str = ""


@dataclass
class _Application:
    """A job that is pending. It is judged after each look."""

    job: Job
    came: float
    next_look: float = 0.0
    looked: float | None = None
    """When, if it has not been judged since."""
    values: object = None
    """Those of the domain that it was last judged in."""


class Shift(Mission):
    """With no job and no `idling`, it is a plain mission."""

    def __init__(
        self,
        planner: Planner,
        max_actions: int,
        idling: Idling | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if idling and idling.goal:
            planner = partial(_leaving_a_way, planner, idling.goal)
        super().__init__(planner, max_actions)
        self._idling, self._clock = idling or Idling(), clock
        self._pending: list[_Application] = []
        self._jobs: list[Job] = []
        self._goal: Job | None = None
        """The mission's own, for as long as it shares the round with jobs."""
        self.goal_ending: Status | None = None
        """How that ended while the jobs went on. Whoever reports it clears it."""
        self._is_idle_check_due = self._is_on_idle_goal = self._is_halted = False

    @property
    def active(self) -> bool:
        return self.has_work or self._is_idle_check_due

    @property
    def has_work(self) -> bool:
        return self.status.active or bool(self._pending)

    @property
    def jobs(self) -> list[str]:
        """Those that are in the round."""
        return [job.text for job in self._jobs]

    @property
    def may_idle(self) -> bool:
        return bool(self._idling.goal) and not (self.active or self._is_halted)

    def add(self, text: str) -> Job:
        """Its `status` tells what becomes of it."""
        job = Job(text)
        try:
            tree_of(text)
        except AlpError as error:
            job.set_status("refused", str(error))
        else:
            self._pending.append(_Application(job, self._clock()))
            self.needs_look = True
        return job

    def cancel_job(self, job: Job, reason: str) -> None:
        if job in self._jobs:
            self._leave({job: ("cancelled", reason)})
        elif job.status.active:
            job.set_status("cancelled", reason)
            self._pending = [each for each in self._pending if each.job is not job]

    def cancel_goal(self, reason: str) -> None:
        """The jobs go on."""
        if self._goal:
            self._leave({self._goal: ("cancelled", reason)})
        elif self.status.active and not self._jobs:
            self.stop("cancelled", reason)

    def end_jobs(self, phase: Phase, reason: str) -> None:
        for job in (*self._jobs, *(each.job for each in self._pending)):
            job.set_status(phase, reason)
        self._jobs, self._pending, self._goal = [], [], None

    def halt(self, phase: Phase, reason: str) -> None:
        """End everything. Nothing more is begun unasked, until a goal or a job has had a plan."""
        # A look that fails while the robot stands is no reason never to look again.
        self._is_halted |= self.has_work or phase == "cancelled"
        self.end_jobs(phase, reason)
        if self.status.active:
            self.stop(phase, reason)
        elif self._is_idle_check_due and phase != "cancelled":
            self._stay_idle(reason)
        self._is_idle_check_due = False

    def check_idle(self) -> None:
        """Look, and pursue the idle goal if the state calls for it."""
        self._is_idle_check_due = self.needs_look = True

    def stop(self, status: Phase, reason: str) -> None:
        for job in self._jobs:
            job.set_status(status, reason)
        self._is_halted |= self._is_on_idle_goal and status == "gave_up"
        super().stop(status, reason)

    def note_look(self) -> None:
        super().note_look()
        for application in self._pending:
            application.looked = self._clock()

    def take(self, advice: str | None) -> str | None:
        if (action := super().take(advice)) is not None:
            for job in self._jobs:
                job.status = replace(job.status, actions=job.status.actions + 1)
        return action

    def review(
        self, state: State, latest_domain: DomainSource, recent_domain: DomainSource | None = None
    ) -> bool:
        recent_domain = recent_domain or latest_domain
        if self._jobs and not self.needs_look:
            self._judge_round(state, recent_domain())
        has_planned = super().review(state, latest_domain, recent_domain)
        is_exploring = self.status.active and self.status.goal is None and self._to_explore >= 0
        if self._pending and not (self.needs_look or is_exploring):
            has_planned |= self._judge_pending(state, latest_domain, recent_domain())
        if self._is_idle_check_due and not self.needs_look:
            self._is_idle_check_due = False
            if not self.has_work:
                self._consider_idle_goal(state, recent_domain(), latest_domain)
        return has_planned

    @property
    def _round(self) -> list[Job]:
        return [*filter(None, [self._goal]), *self._jobs]

    def _wanted(self, domain: Domain) -> f.Formula:
        return _together(self._round, domain) if self._jobs else super()._wanted(domain)

    def _judge_round(self, state: State, domain: Domain) -> None:
        """A job leaves only on what a fresh look shows, or when its object has gone."""
        endings: dict[Job, tuple[Phase, str]] = {}
        for job in self._round:
            problem = ""
            try:
                job.read(domain.variables)
            except AlpError as error:
                problem = f"it no longer fits the domain: {error}"
            if absent := job.absent_objects(state):
                retired = f"{absent[0]} was retired"
                endings[job] = ("reached", HOLDS) if job.has_held else ("gave_up", retired)
                continue
            if not problem:
                job.has_held = bool(domain.holds(job.formula, state))
            if (problem or job.has_held) and not self._has_looked:
                self.needs_look = True
            elif problem or job.has_held:
                endings[job] = ("gave_up", problem) if problem else ("reached", HOLDS)
        if endings:
            self._leave(endings)

    def _leave(self, endings: dict[Job, tuple[Phase, str]]) -> None:
        """The plan is kept where each that leaves is done, and was planned to stay so."""
        course, goal = self._course, self._goal
        for job, (phase, reason) in endings.items():
            job.set_status(phase, reason)
            if phase == "reached":
                self._actions_spent = 0
            if course and not (
                phase == "reached"
                and all(course.domain.holds(job.formula, leg.state) for leg in course.legs)
            ):
                course = None
        self._jobs = [job for job in self._jobs if job not in endings]
        self._goal = None if goal in endings else goal
        if not (rest := self._round):
            self.stop(*endings[goal] if goal else [*endings.values()][-1])
            return
        if goal and goal in endings:
            self.goal_ending = replace(goal.status, actions=self.status.actions)
        self.status = replace(self.status, goal=self._text(), reason="")
        self._course, self._goal = course, self._goal if self._jobs else None
        if course:
            course.goal = f.all_of(job.formula for job in rest)

    def _judge_pending(self, state: State, latest_domain: DomainSource, recent: Domain) -> bool:
        """Says whether it planned."""
        due = [each for each in self._pending if each.looked is not None]
        if not due:
            self.needs_look = any(
                each.values != recent.variables.domains or self._clock() >= each.next_look
                for each in self._pending
            )
            return False
        domain = latest_domain()
        is_lagging = state.keys() != set(domain.variables.in_state)
        patience = _LAG_SECONDS if is_lagging else NEWS_SECONDS
        are_accepted = len(due) > 1 and not self._accept([each.job for each in due], state, domain)
        for each in () if are_accepted else due:
            problem = self._accept([each.job], state, domain)
            if problem and (each.looked or 0.0) >= each.came + patience:
                each.job.set_status("refused", problem)
            each.looked, each.values = None, domain.variables.domains
            each.next_look = self._clock() + NEWS_SECONDS
        self._pending = [each for each in self._pending if each.job.status.status == "pending"]
        if self._jobs:
            self._judge_round(state, domain)  # one may hold already
            super().review(state, latest_domain)
        return True

    def _accept(self, jobs: list[Job], state: State, domain: Domain) -> str:
        """Merge them all into the round, or else change nothing and say why."""
        goal = self._goal
        if self.status.active and self.status.goal and not (self._jobs or self._is_on_idle_goal):
            goal = Job(self.status.goal)
        running = [*filter(None, [goal]), *self._jobs]
        try:
            wanted = _together([*running, *jobs], domain)
            for job in jobs:
                if absent := job.absent_objects(state):
                    return f"{absent[0]} is not in the learner's state"
                if problem := contradiction(job, running, domain):
                    return problem
            if (plan := self._planner(domain, state, wanted)) is None:
                alone = _together(jobs, domain)
                if running and self._planner(domain, state, alone) is not None:
                    return "no plan is known that also does what is running"
                return why_no_plan(domain, state, alone)
        except AlpError as error:
            return str(error)
        if not running:
            self.status, self._actions_spent = Status("executing"), 0
        for job in jobs:
            job.set_status("executing")
        self._goal, self._jobs, self._is_on_idle_goal = goal, [*self._jobs, *jobs], False
        self.status = replace(self.status, goal=self._text())
        self._set_out(Course(domain, state, wanted, plan), "")
        return ""

    def _do_without_plan(self, state: State, domain: Domain, goal: f.Formula) -> None:
        """Nothing is explored unasked, or for jobs, unless the robot does not know its place."""
        place = position_of(domain) if self._jobs else None
        if self._is_on_idle_goal:
            self.stop("gave_up", why_no_plan(domain, state, goal))
        elif not self._jobs or (
            place and state.get(place.text) not in domain.variables.domains[place.domain]
        ):
            super()._do_without_plan(state, domain, goal)
        else:
            kept: list[Job] = []
            endings: dict[Job, tuple[Phase, str]] = {}
            for job in self._round:
                if self._planner(domain, state, _together([*kept, job], domain)) is None:
                    endings[job] = "gave_up", why_no_plan(domain, state, job.formula)
                else:
                    kept.append(job)
            self._leave(endings)
            self._course, self.needs_look = None, True

    def _consider_idle_goal(self, state: State, recent: Domain, latest: DomainSource) -> None:
        text, when = self._idling
        if self.status.reason.startswith(_NOT_PURSUED):
            self.status = Status()
        try:
            if broken := kept_and_broken(recent, state)[1]:
                cause = f"{spelled(recent, broken)} of `keep` does not surely hold"
            else:
                trigger = when or f"not ({text})"
                if not recent.holds(parse_formula(trigger, recent.variables), state):
                    return
                cause = f"`{trigger}`"
            domain = latest()
            goal = parse_formula(text, domain.variables)
            if (plan := self._planner(domain, state, goal)) is None:
                raise AlpError(f"{cause}, and {why_no_plan(domain, state, goal)}")
        except AlpError as error:
            self._stay_idle(str(error))
            return
        if (course := Course(domain, state, goal, plan)).legs:
            self.status, self._actions_spent = Status("executing", text), 0
            self._is_on_idle_goal = True
            self._set_out(course, f"idle, and {cause}")

    def _stay_idle(self, problem: str) -> None:
        self.status = Status("idle", reason=f"{_NOT_PURSUED}: {problem}")

    def _text(self) -> str:
        texts = [self._goal.text] if self._goal else [job.text for job in self._jobs]
        return texts[0] if len(texts) == 1 else " and ".join(f"({text})" for text in texts)

    def _set_out(self, course: Course, reason: str) -> None:
        super()._set_out(course, reason)
        self._is_halted = False

    def _begin(self, status: Status) -> None:
        super()._begin(status)
        self._jobs, self._goal, self._is_on_idle_goal = [], None, False


def _leaving_a_way(
    planner: Planner, idle_goal: str, domain: Domain, state: State, goal: f.Formula
) -> Plan | list[str] | None:
    """A plan may end as low as `keep` allows, and so too low to reach the dock afterwards."""
    plan = planner(domain, state, goal)
    if plan is None or not domain.keep or not (legs := Course(domain, state, goal, plan).legs):
        return plan
    with suppress(AlpError):  # the check when idle reports a formula that does not fit
        afterwards = parse_formula(idle_goal, domain.variables)
        if planner(domain, legs[-1].state, afterwards) is None:
            return planner(domain, state, f.all_of([goal, afterwards])) or plan
    return plan


def _together(jobs: Sequence[Job], domain: Domain) -> f.Formula:
    return f.all_of(job.read(domain.variables) for job in jobs)
