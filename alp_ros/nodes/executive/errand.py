"""One look or one action, from the executive's first word of it until the learner has its step."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading
from alp_ros.nodes.executive.learner_view import LearnerView
from alp_ros.nodes.executive.performers import Outcome, Performer
from alp_ros.sensing.endings import Ended
from alp_ros.sensing.reports import Report

# The learner hears action_done itself. Only if it has missed that is the end reported to it.
_HEAD_START_SECONDS = 2.0


class Errand:
    """With no more than this, a look."""

    def __init__(self, learner: LearnerView, report: Report | None = None) -> None:
        self._learner = learner
        self._tell(report or Report(uuid.uuid4().hex, "look"))

    def is_learned(self) -> bool:
        return self._learner.stage() == "learned"

    @property
    def awaited(self) -> str:
        """What must come within a timeout. Empty while a server says that its goal lives."""
        return "a look at the sensors"

    def _tell(self, report: Report) -> None:
        self.report = report
        self._learner.tell(report)


class ActionErrand(Errand):
    def __init__(
        self,
        learner: LearnerView,
        report: Report,
        performer: Performer,
        clock: Callable[[], float],
    ) -> None:
        super().__init__(learner, report)
        self.performer, self._clock = performer, clock
        self.outcome: Outcome | None = None
        self.is_cancelled = False
        self.is_overdue = False
        """Whether the executive has given a goal up for want of this action's end."""
        self._is_adopted = False
        self._sensed: Mapping[str, Reading] = {}
        self._ending: Ended | None = None
        self._report_due = math.inf

    @classmethod
    def intend(
        cls, learner: LearnerView, action: str, performer: Performer, clock: Callable[[], float]
    ) -> ActionErrand:
        server, receivers = performer.server, performer.receivers()
        report = Report(uuid.uuid4().hex, "intended", action, server, clock(), receivers)
        return cls(learner, report, performer, clock)

    @classmethod
    def adopt(
        cls, learner: LearnerView, report: Report, performer: Performer, clock: Callable[[], float]
    ) -> ActionErrand:
        """Follow what an earlier executive began. It may have been sent, so it is never sent."""
        running = report if report.ending else replace(report, phase="running")
        errand = cls(learner, running, performer, clock)
        errand._is_adopted = errand.is_overdue = True
        performer.adopt(report)
        return errand

    @property
    def is_running(self) -> bool:
        return self.report.phase == "running" and self.outcome is None

    @property
    def awaited(self) -> str:
        if self.report.phase == "intended":
            return "the learner"
        if not self.is_running:
            return f"the state after {self.report.action}"
        return "" if self.performer.has_result else f"the end of {self.report.action}"

    def send(self, message: Any, sensed: Mapping[str, Reading]) -> None:
        """`sensed` has the readings that the message gives the arguments by, such as `to.x`."""
        self._sensed = sensed
        began = self._clock()  # first, since the robot may start before this process runs again
        self.performer.start(self.report, message)
        self._tell(replace(self.report, phase="running", began=began))

    def withdraw(self) -> None:
        self._tell(replace(self.report, phase="withdrawn"))

    def cancel(self) -> bool:
        """Gives whether there is a running action that can be stopped."""
        self.is_cancelled = True
        return self.is_running and self.performer.cancel()

    def is_learned(self) -> bool:
        if self.is_running and (outcome := self.performer.poll()):
            self.end(outcome)
        if self.report.phase == "running" and time.monotonic() >= self._report_due:
            self._tell(replace(self.report, phase="ended", ending=self._ending))
        # A goal that still runs holds the robot, whatever the learner has made of it.
        return super().is_learned() and not (self.is_running and self.performer.server)

    def end(self, outcome: Outcome) -> None:
        self.outcome, report = outcome, self.report
        seconds = self._clock() - report.began
        is_timed = outcome.result != "lost" and report.began > 0 and seconds >= 0
        is_timed &= not self._is_adopted or self.performer.was_seen_running
        self._ending = Ended(
            split_call(report.action)[0] if self._sensed else report.action,
            failed=outcome.result != "succeeded",
            aborted=outcome.result == "aborted",
            seconds=seconds if is_timed else None,
            arguments=self._sensed or None,
        )
        is_only_word = report.server or outcome.result == "lost"
        self._report_due = time.monotonic() + (0 if is_only_word else _HEAD_START_SECONDS)

    def note_disturbance(self) -> None:
        """Somebody else moves the robot before the learner has looked, so no effect can be seen."""
        if (ending := self.report.ending) and not ending.failed:
            self._tell(replace(self.report, ending=ending._replace(failed=True)))
