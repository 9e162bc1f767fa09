"""One try of an action, by the executive's means and with the learner's checks."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

from rclpy.node import Node

from alp_ros.errors import AlpError
from alp_ros.model.variables import State
from alp_ros.nodes.executive.errand import ActionErrand, Errand
from alp_ros.nodes.executive.learner_view import LearnerView
from alp_ros.nodes.executive.performers import Outcome
from alp_ros.nodes.executive.robot import Robot
from alp_ros.nodes.plansys2.waiting import Work, until
from alp_ros.nodes.runtime import seconds_now

_PAUSE_SECONDS = 1.0


class Actor:
    def __init__(
        self, node: Node, learner: LearnerView, wake: Callable[[], None], timeout: float
    ) -> None:
        self._learner, self._timeout = learner, timeout
        self._robot, self._clock = Robot(node, wake, timeout), partial(seconds_now, node)
        self._errand: ActionErrand | None = None
        self._ended_at = -math.inf
        self.is_cancelled = False

    def cancel(self) -> bool:
        """Gives whether a running action is being stopped."""
        self.is_cancelled = True
        return self._errand is not None and self._errand.cancel()

    def look(self) -> Work[State]:
        """After a pause, the robot may have been moved by other means."""
        yield from until(lambda: self._learner.heard, self._timeout, "the learner to become active")
        self._robot.connect(self._learner.commands_config())
        if time.monotonic() > self._ended_at + _PAUSE_SECONDS:
            look = Errand(self._learner)
            yield from until(look.is_learned, self._timeout, "a look at the sensors")
        if silent := self._learner.receipt.silent:
            raise AlpError(f"nothing was heard from {', '.join(silent)}; see /diagnostics")
        return self._learner.receipt.state or {}

    def attempt(self, action: str, state: State) -> Work[tuple[Outcome, State]]:
        """Raises AlpError where it is not sent, or where nothing is heard of its end."""
        learner, performer = self._learner, self._robot.performer(action)
        self._ended_at = -math.inf
        yield from until(performer.is_ready, self._timeout, performer.party)
        request = self._robot.request(action, learner.domain, state)
        errand = ActionErrand.intend(learner, action, performer, self._clock)
        try:
            yield from until(lambda: learner.stage() == "heard", self._timeout, "the learner")
            if objection := self._objection(state):
                raise AlpError(f"{action} was not sent: {objection}")
        except AlpError:
            errand.withdraw()
            raise
        errand.send(request.message, request.sensed)
        self._errand = errand
        try:
            while not errand.is_learned() and not errand.awaited:
                yield  # for as long as a server says that its goal lives
            yield from until(errand.is_learned, self._timeout, errand.awaited)
        except AlpError as error:
            if errand.is_running:
                errand.end(Outcome("lost", str(error)))
                errand.is_learned()  # which tells the learner
            raise
        finally:
            self._errand = None
        self._ended_at = time.monotonic()
        return errand.outcome or Outcome("succeeded"), learner.receipt.state or {}

    def _objection(self, state: State) -> str:
        receipt = self._learner.receipt
        if self.is_cancelled:
            return "it was cancelled"
        if party := self._robot.busy_party():
            return f"{party} is at work for somebody else"
        if receipt.state not in (None, state):
            return "the state has changed"
        return receipt.objection or receipt.doubt
