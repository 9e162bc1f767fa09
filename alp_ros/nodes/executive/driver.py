"""Carries a mission out: one look or action at a time, each after the last one's state."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.model.variables import State
from alp_ros.nodes.executive.backoff import Backoff
from alp_ros.nodes.executive.errand import ActionErrand, Errand
from alp_ros.nodes.executive.goal_form import NotConfirmedError
from alp_ros.nodes.executive.learner_view import LearnerView
from alp_ros.nodes.executive.patience import MOST_SILENCES, Patience
from alp_ros.nodes.executive.performers import Outcome
from alp_ros.nodes.executive.robot import Request, Robot
from alp_ros.nodes.runtime import seconds_now
from alp_ros.planning.halts import with_halts
from alp_ros.planning.mission import Mission

_ANSWER_SECONDS = 0.5  # after an intention, for which the learner's check of it holds
_LONG_PAUSE_SECONDS = 1.0  # what changes in such a pause must not be taken for an effect
_SILENT_LEARNER = "the learner, which is not active or not running"
_REMEDY = "check that the learner is active, that its sensors are heard, and that actions end"


class Driver:
    def __init__(
        self,
        node: Node,
        mission: Mission,
        learner: LearnerView,
        wake: Callable[[], None],
        timeout: float,
    ) -> None:
        self._mission, self._learner, self._logger = mission, learner, node.get_logger()
        self._clock = partial(seconds_now, node)
        self._robot = Robot(node, wake, timeout)
        self._patience = Patience(node, timeout)
        self.errand: Errand | None = None
        self.state: State = {}
        """What the next action is chosen in."""
        self._request: Request | None = None
        self._is_held_up = False
        self._backoff = Backoff(longest=timeout)
        self._is_planned = False
        """Whether the last intended action is a plan's, and not the learner's advice."""
        self._intended_at = 0.0

    @property
    def action(self) -> str | None:
        """The one that the robot is carrying out."""
        errand = self.errand
        return (
            errand.report.action if isinstance(errand, ActionErrand) and errand.is_running else None
        )

    @property
    def unlearned_action(self) -> str:
        """The one that was sent in `state`, until the state after it is known."""
        report = self.errand.report if self.errand else None
        return report.action if report and report.phase != "intended" else ""

    @property
    def is_at_rest(self) -> bool:
        return self.errand is None and not self._robot.busy_party()

    def connect(self) -> None:
        """Follow the learner's config. Raises AlpError if a type or a field is wrong."""
        if self.errand is None and self._learner.heard:
            self._robot.connect(self._learner.commands_config())

    def interrupt(self, *, cancel: bool = True) -> bool:
        """The mission has changed. Gives whether a running action is being stopped."""
        self._patience.reset()
        self._backoff.reset()
        errand = self.errand
        if not isinstance(errand, ActionErrand):
            self.errand = None
        elif errand.report.phase == "intended":
            self._withdraw(errand)
        elif cancel:
            return errand.cancel()
        return False

    def advance(self) -> str:
        """Do whatever is due. Gives the missing party, if one holds the mission up."""
        if not self._learner.heard:
            return "the learner to become active"
        self.connect()
        if self.errand is None and (report := self._learner.orphan()):
            self._logger.info(printable(f"following {report.action}, which was begun earlier"))
            performer = self._robot.performer(report.action)
            self.errand = ActionErrand.adopt(self._learner, report, performer, self._clock)
        if self.errand is not None:
            self._follow(self.errand)
        if self.errand is not None:
            return self._wait_for(self.errand)
        return self._decide() if self._mission.active else ""

    def _follow(self, errand: Errand) -> None:
        if isinstance(errand, ActionErrand):
            if errand.report.phase == "intended":
                if self._learner.stage() == "heard":
                    self._send(errand)
                return
            if errand.report.ending and self._robot.busy_party():
                errand.note_disturbance()
        if not errand.is_learned():
            return
        self.errand, receipt = None, self._learner.receipt
        self._patience.reset()
        self.state = receipt.state or {}
        if isinstance(errand, ActionErrand):
            self._judge(errand)
        elif receipt.silent:
            self._set_back(f"nothing was heard from {', '.join(receipt.silent)}; see /diagnostics")
        else:
            self._mission.note_look()

    def _send(self, errand: ActionErrand) -> None:
        """No command leaves but here, on the learner's answer to the intention."""
        receipt, request, action = self._learner.receipt, self._request, errand.report.action
        assert request is not None
        if receipt.state not in (None, self.state) or self._robot.busy_party():
            self._withdraw(errand)
            self._mission.needs_look = True
        elif objection := receipt.objection or (receipt.doubt if self._is_planned else ""):
            self._withdraw(errand)
            self._mission.distrust_plan()
            self._set_back(f"{action} was not sent: {objection}")
        elif time.monotonic() > self._intended_at + _ANSWER_SECONDS:
            self._withdraw(errand)  # and intend it anew, for an answer from newer readings
            if self._patience.silences("the learner") >= MOST_SILENCES:
                raise AlpError(f"{self._patience.complaint} to answer in {_ANSWER_SECONDS:g} s")
        else:
            self._mission.take(action)
            errand.send(request.message, request.sensed)

    def _withdraw(self, errand: ActionErrand) -> None:
        errand.withdraw()
        self.errand = None

    def _judge(self, errand: ActionErrand) -> None:
        result, detail = errand.outcome or Outcome("succeeded")
        said = ": ".join(filter(None, (f"{errand.report.action} was {result}", detail)))
        if result != "succeeded":
            self._logger.warning(printable(said))
            self._mission.note_failure()
        if errand.is_cancelled or errand.is_overdue or not self._mission.status.active:
            return
        if result in ("cancelled", "preempted"):  # whoever did that does not want it sent again
            raise AlpError(f"{said}, and not by the executive")
        if result in ("rejected", "lost"):
            self._set_back(said)
        elif result == "succeeded":
            self._backoff.reset()
        else:
            server, action = errand.performer.party, errand.report.action
            pause = self._backoff.after_abort(said, server, action, self._is_planned)
            self._mission.needs_look |= pause >= _LONG_PAUSE_SECONDS

    def _set_back(self, problem: str) -> None:
        self._backoff.after_setback(problem)
        self._mission.needs_look = True

    def _wait_for(self, errand: Errand) -> str:
        if not self._mission.active:
            return ""
        is_acting = isinstance(errand, ActionErrand) and errand.is_running
        is_unheard = self._learner.is_overdue
        awaited = _SILENT_LEARNER if is_unheard and not is_acting else errand.awaited
        silences = self._patience.silences(awaited)
        if silences and errand.report.phase == "look" and self._learner.has_seen_nothing():
            # Some robots' sensors say nothing until they move, and then there is no first look.
            self.errand, self.state = None, self._learner.domain().initial
            self._mission.note_look()
        elif silences >= MOST_SILENCES:
            self._run_out(errand)
        if is_unheard:
            return _SILENT_LEARNER
        return awaited if silences else ""

    def _run_out(self, errand: Errand) -> None:
        """An action that has not ended stays open, since the robot may still be at it."""
        complaint = self._patience.complaint
        if isinstance(errand, ActionErrand):
            if errand.is_running and errand.is_overdue:
                errand.end(Outcome("lost", complaint))
                return
            errand.is_overdue = True
            if errand.report.ending and self._learner.stage() == "heard":
                self.errand = None
        raise AlpError(f"{complaint}; {_REMEDY}")

    def _decide(self) -> str:
        mission, learner = self._mission, self._learner
        if party := self._robot.busy_party():
            mission.needs_look = True
            return f"{party} to end a goal of somebody else's"
        if cause := self._backoff.cause:
            return f"another try, since {cause}"
        if not mission.needs_look:
            halts = learner.receipt.halts
            mission.review(
                self.state,
                lambda: with_halts(learner.domain(), halts),
                lambda: with_halts(learner.recent_domain(), halts),
            )
        if mission.active and mission.needs_look:
            self.errand = Errand(learner)
        if mission.needs_look or not mission.status.active:
            return ""
        action = mission.plan[0] if mission.plan else learner.advice()
        return self._hold("advice on what to explore") if action is None else self._intend(action)

    def _intend(self, action: str) -> str:
        performer = self._robot.performer(action)
        if not performer.is_ready():
            self._is_held_up = True
            self._hold(performer.party)
            return performer.party
        if self._is_held_up:  # the robot may have been moved meanwhile
            self._is_held_up, self._mission.needs_look = False, True
            return ""
        try:
            self._request = self._robot.request(action, self._learner.recent_domain, self.state)
        except NotConfirmedError as error:  # the published domain can lag the advice
            return self._hold(f"a newer domain, since {error}")
        self._is_planned, self._intended_at = bool(self._mission.plan), time.monotonic()
        self.errand = ActionErrand.intend(self._learner, action, performer, self._clock)
        return ""

    def _hold(self, awaited: str) -> str:
        if (silences := self._patience.silences(awaited)) >= MOST_SILENCES:
            raise AlpError(self._patience.complaint)
        self._is_held_up |= silences > 0
        return awaited if silences else ""
