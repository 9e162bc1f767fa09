"""An assembler that also follows the executive, and makes exactly one step of each report."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.assembler import Assembler, Sensed
from alp_ros.sensing.channels import undecodable
from alp_ros.sensing.completions import SECOND, Detector, ServerDetector
from alp_ros.sensing.endings import Ended
from alp_ros.sensing.fields import MessageTypes
from alp_ros.sensing.reports import REPORTS, Report
from alp_ros.sensing.spec import STRING, SensingSpec
from alp_ros.sensing.wiring import Subscription

_LAPSE = 10 * SECOND  # with no word of a running action, after which the executive is gone
_DISCOVERY = 5 * SECOND  # that a restarted node gives its sensors to be found


class ReportedAssembler(Assembler):
    """While the executive is a server's client, its word is the only one of that action's end.

    An action on `action_command` is ended by whichever comes first: its name, or the report.
    """

    def __init__(
        self,
        spec: SensingSpec,
        sensors: Mapping[str, Sensor],
        types: MessageTypes,
        topic: str = REPORTS,
    ) -> None:
        super().__init__(spec, sensors, types)
        self.subscriptions += (Subscription(topic, STRING, completion=True),)
        self.report: Report | None = None
        """The last that was heard."""
        self._topic, self._decode_report = topic, types.decoder(STRING)
        self._is_open = False
        """Whether the report's action has yet to end."""
        self._is_resumed = False
        self._is_second_look = False
        """Whether the open look is within a run, so that what it does not see is as it was."""
        self._since: int | None = None
        self._last_word: int | None = None
        self._answer = ""
        """The id for the next step to close."""
        self._answered: tuple[Sensed, str] | None = None

    def feed(self, now: int, topic: str, data: bytes) -> None:
        if topic != self._topic:
            super().feed(now, topic, data)
            return
        now = self._move_to(now)
        try:
            report = Report.parse(self._decode_report(data).data)
        except Exception as error:  # each decoder fails in its own ways
            self.faults[topic] = str(error) if isinstance(error, AlpError) else undecodable(error)
            return
        self._hear_report(now, report)
        self._schedule()

    def resume(self, report: Report) -> None:
        """Await the end of an action that began at the last step, in place of a first look."""
        self._follow(report)
        self._is_resumed, self._follows_nothing = True, False
        self._stop_looking()

    def answered_by(self, sensed: Sensed) -> str:
        """The id of the report that the step answers. Empty if there is none."""
        return self._answered[1] if self._answered and self._answered[0] is sensed else ""

    def fallen_silent(self) -> set[str]:
        """The sensors whose topics were once heard, and that had no reading in the last window."""
        return {
            sensor
            for channel in self._channels
            for sensor in channel.readers
            if channel.heard is not None and sensor in self._missed
        }

    def _hear_report(self, now: int, report: Report) -> None:
        if self.report is None or report.id != self.report.id:
            self._follows_nothing |= self._is_open
            self._follow(report)
            self._meet(now, report)
        self.report, self._last_word = report, now
        self._since = now if self._since is None else self._since
        if report.phase == "withdrawn":
            self._is_open = False
        elif report.ending and self._is_open and not self._awaits_sensors(now):
            self._end(now, Detector(), report.ending)

    def _meet(self, now: int, report: Report) -> None:
        if report.phase == "look":
            if self._closes == math.inf and not self._is_looking:
                is_same_run = not self._follows_nothing
                self._follows_nothing = True
                self._begin(now)
                self._is_second_look = is_same_run
            self._answer = report.id
        elif report.phase == "intended":
            if self._is_looking:
                self._close()
        elif self._is_open:  # where it began is not known, and the robot is on its way
            self._follows_nothing = True
            self._stop_looking()

    def _follow(self, report: Report) -> None:
        self.report, self._is_open = report, report.phase not in ("look", "withdrawn")
        self._is_resumed, self._since, self._last_word, self._answer = False, None, None, ""
        for detector in self._detectors:
            if isinstance(detector, ServerDetector):
                detector.ignore(bytes.fromhex(report.id))

    def _awaits_sensors(self, now: int) -> bool:
        if not self._is_resumed or self._since is None or now > self._since + _DISCOVERY:
            return False
        return any(channel.heard is None for channel in self._channels)

    def _begin(self, now: int) -> None:
        super()._begin(now)
        self._is_second_look = False
        if self._is_open and self._is_resumed:
            self._stop_looking()

    def _stop_looking(self) -> None:
        if self._is_looking:
            self._is_looking, self._is_second_look, self._closes = False, False, math.inf
            for channel in self._channels:
                channel.discard()
            self._schedule()

    def _open(self, now: int, detector: Detector, actions: Sequence[Ended]) -> None:
        for ended in actions:
            report = self.report
            if report is None or not self._is_open:
                super()._open(now, detector, [ended])
            elif (report.server or self._is_resumed) and self._has_lapsed(now):
                self._close()
                self._follows_nothing = True
                self._end(now, detector, ended)
            elif not report.server and ended.action == report.action:
                self._end(now, detector, self._timed(now, ended))
            elif not report.server:
                super()._open(now, detector, [ended])

    def _has_lapsed(self, now: int) -> bool:
        self._last_word = now if self._last_word is None else self._last_word
        return now > self._last_word + _LAPSE

    def _timed(self, now: int, ended: Ended) -> Ended:
        if ended.seconds is not None or self._is_resumed or self._since is None:
            return ended
        return ended._replace(seconds=max(now - self._since, 0) / SECOND)

    def _end(self, now: int, detector: Detector, ended: Ended) -> None:
        assert self.report is not None
        self._is_open, steps = False, len(self.ready)
        super()._open(now, detector, [ended])
        self._answer = self.report.id
        if self._closes == math.inf:  # it was the last word that a step was waiting for
            self._mark_answer(steps)

    def _close(self, **options: Any) -> None:
        steps = len(self.ready)
        super()._close(**options)
        if self._is_second_look and len(self.ready) > steps:
            time, look = self.ready[-1]
            self.ready[-1] = Sensed(time, replace(look, failed=True))
        self._is_second_look = False
        self._mark_answer(steps)

    def _mark_answer(self, steps: int) -> None:
        if self._answer and len(self.ready) > steps:
            self._answered, self._answer = (self.ready[-1], self._answer), ""
