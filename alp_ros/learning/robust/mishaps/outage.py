"""Tells a server that is down, and aborts every goal, from ways that are shut."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.inference.tracker import Record, Tracker
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.transitions.dynamics import Dynamics
from alp_ros.learning.step import Event


@dataclass
class _Aborts:
    """Of one action."""

    tries: int = 0
    """Of those cases whose last try had worked."""
    relapses: int = 0
    timed: int = 0
    at_once: int = 0

    def add(self, other: _Aborts) -> None:
        for name, count in vars(other).items():
            setattr(self, name, getattr(self, name) + count)


@dataclass
class _Run:
    first: int
    length: int = 0
    evidence: float = 0.0
    goals: set[Ids] = field(default_factory=set)
    aborts: _Aborts = field(default_factory=_Aborts)


class Outages:
    """Of one action. Two things speak for an outage: aborts that come at once, and aborts of
    different cases that have worked before. Each counts by how seldom it has been seen."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        """The usual duration of a try that works, or 0."""
        self._worked: dict[Ids, None] = {}
        self._refused: set[Ids] = set()
        """Goals that aborted by themselves until another worked. They may well be out of reach."""
        self._usual = _Aborts()
        self._run: _Run | None = None

    def screen(self, record: Record, tracker: Tracker, dynamics: Dynamics) -> Iterator[Event]:
        """Before the step is tracked. In an outage, an abort is only a try that was not made."""
        case = tracker.state + record.arguments
        if record.aborted:
            run = self._run = self._run or _Run(record.step)
            run.length += 1
            run.goals.add(record.arguments)
            if run.evidence <= tuning.OUTAGE_EVIDENCE:
                if record.arguments in self._refused:
                    return
                run.evidence += self._evidence(run.aborts, case, record.seconds)
                if run.evidence <= tuning.OUTAGE_EVIDENCE:
                    signs = max(run.aborts.relapses, run.aborts.at_once)
                    record.may_be_outage = signs > 1 and 2 < run.length <= tuning.OUTAGE_PATIENCE
                    return
                dynamics.forget(run.first, record.action)
                text = f"{record.action} has aborted {run.length} times in a row, so its server"
                text += " seems to be down; nothing is learned from that"
                yield Event("outage", text, record.action, run.length)
            for waiting in (*tracker.records[1:], record):
                waiting.aborted &= waiting.action != record.action or waiting.step < run.first
        elif not record.failed:
            self._note_success(case, record.seconds)
            ended, self._run = self._run, None
            if ended and len(ended.goals) == 1:
                self._refused |= ended.goals
            self._refused.discard(record.arguments)
            if ended and ended.evidence > tuning.OUTAGE_EVIDENCE:
                text = f"{record.action} works again, after {ended.length} aborts"
                yield Event("recovered", text, record.action, ended.length)
            elif ended:
                self._usual.add(ended.aborts)

    def _evidence(self, run: _Aborts, case: Ids, seconds: float | None) -> float:
        usual, evidence = self._usual, 0.0
        if case in self._worked:
            del self._worked[case]
            run.add(_Aborts(tries=1, relapses=1))
            evidence -= math.log((usual.relapses + 1) / (usual.tries + 2))
        if seconds is not None and self._seconds:
            is_at_once = seconds < tuning.AT_ONCE * self._seconds
            run.add(_Aborts(timed=1, at_once=is_at_once))
            if is_at_once:
                evidence -= math.log((usual.at_once + tuning.RARE_OUTCOME) / (usual.timed + 1))
        return evidence

    def _note_success(self, case: Ids, seconds: float | None) -> None:
        self._usual.tries += case in self._worked
        self._worked[case] = None
        if len(self._worked) > tuning.CASES:
            del self._worked[next(iter(self._worked))]
        if seconds:  # a fading geometric mean, which one long pause hardly moves
            self._seconds = (self._seconds or seconds) ** 0.9 * seconds**0.1
