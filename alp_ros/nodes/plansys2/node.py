"""A performer for every exported operator, which also keeps PlanSys2's facts true.

PlanSys2 takes the lock `(idle)`, asks for a performer, and applies an action's effects itself
once it hears of success, with the lock last. An `increase` would then count twice if the facts
were already right. So they are set only before an action, after a failure, or with the lock free.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from pathlib import Path

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.model.variables import State
from alp_ros.nodes.executive.learner_view import LearnerView
from alp_ros.nodes.plansys2.acting import Actor
from alp_ros.nodes.plansys2.export import Export
from alp_ros.nodes.plansys2.waiting import Work
from alp_ros.nodes.runtime import declare

try:
    from plansys2_msgs.msg import ActionExecution

    from alp_ros.nodes.plansys2.expert import ProblemExpert, knowledge
except ImportError:
    ActionExecution = None

_TICK_SECONDS = 0.02
_NEVER = (-1, -math.inf)
_GLANCE_SECONDS = 0.1  # between looks for a new state
_CHECK_SECONDS = 2.0  # between readings of the expert, which may have been cleared or restarted
_LOCK_SECONDS = 3.0  # of silence, after which no plan holds the lock; a request repeats each second
_WIND_DOWN_SECONDS = 3.0  # launch sends SIGTERM after 5


class PlanSys2Node(Node):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("alp_plansys2")
        if ActionExecution is None:
            raise AlpError("alp_plansys2 needs plansys2_msgs; install PlanSys2, and source it")
        folder = declare(self, "export", "", "the folder that `alp export --durative` wrote")
        goal = declare(self, "goal", "", "its --goal, if that added operators or predicates")
        learner = declare(self, "learner", "alp", "the learner node's name")
        self._tries = declare(self, "tries", 3, "of an action that leaves all as it was", low=1)
        timeout = declare(self, "reply_timeout", 30.0, "seconds to wait for an answer", low=0.01)
        if not folder:
            raise AlpError("parameter export must be the folder that `alp export --durative` wrote")
        self._export = Export(Path(folder), goal.strip())
        self._operators = set(self._export.pddl.operators())

        wake = self.create_guard_condition(self._advance).trigger
        self._learner = LearnerView(self, learner, wake)
        self._actor = Actor(self, self._learner, wake, timeout)
        self._expert = ProblemExpert(self, wake, timeout)
        self._step: ActionExecution | None = None
        """The confirmation of the operator that is being performed, or is next."""
        self._work: Work[None] | None = None
        self._locked_until = self._check_due = 0.0
        self._checked = _NEVER
        """The learner's step when the expert was last read, and the time."""
        self._complaint = ""
        self._hub = self.create_publisher(ActionExecution, "actions_hub", QoSProfile(depth=100))
        self.create_subscription(
            ActionExecution, "actions_hub", self._on_hub, QoSProfile(depth=100)
        )
        self.create_timer(
            _TICK_SECONDS, self._advance, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def wind_down(self, spin: Callable[[], None]) -> None:
        """Cancel the running goal, and give the learner and PlanSys2 time to hear of its end."""
        self._operators.clear()
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        if self._step is not None:
            self._tell(self._step, ActionExecution.FINISH, "alp_plansys2 was shut down")
            self._actor.cancel()
        while self._step is not None and time.monotonic() < deadline:
            spin()

    def _on_hub(self, message: ActionExecution) -> None:
        is_mine = message.node_id == self.get_name()
        if message.action not in self._operators:
            return
        if message.type == ActionExecution.REQUEST:
            self._locked_until = max(self._locked_until, time.monotonic() + _LOCK_SECONDS)
            if self._step is None:
                self._tell(message, ActionExecution.RESPONSE)
        elif not is_mine:  # the user has a performer of their own for this one
            if message.type == ActionExecution.CONFIRM:
                self._locked_until = math.inf
            elif message.type in (ActionExecution.FINISH, ActionExecution.CANCEL):
                self._locked_until = time.monotonic() + _LOCK_SECONDS
        elif message.type == ActionExecution.CONFIRM and self._step is not None:
            self._tell(message, ActionExecution.FINISH, "the robot does one thing at a time")
        elif message.type == ActionExecution.CONFIRM:
            self._step, self._actor.is_cancelled = message, False
        elif message.type == ActionExecution.CANCEL and self._step is not None:
            self._actor.cancel()
        self._advance()

    def _tell(
        self, about: ActionExecution, kind: int, status: str = "", success: bool = False
    ) -> None:
        """PlanSys2 knows its own messages by their action and arguments."""
        message = ActionExecution(type=kind, node_id=self.get_name(), status=printable(status))
        message.action, message.arguments = about.action, about.arguments
        message.success, message.completion = success, float(success)
        self._hub.publish(message)

    def _advance(self) -> None:
        if self._work is None and self._step is not None:
            self._work = self._perform(self._step)
        elif self._work is None and (state := self._state_to_check()) is not None:
            self._work = self._bring_in_step(state, is_acting=False)
        if self._work is not None and next(self._work, "done"):
            self._work = None

    def _state_to_check(self) -> State | None:
        """The state comes apart from the receipt, and may lag it or be ahead of it."""
        learner, now = self._learner, time.monotonic()
        if now < self._check_due or not learner.heard or not self._expert.is_ready():
            return None
        self._check_due = now + _GLANCE_SECONDS
        if (latest := learner.state_since(learner.receipt.step or 0)) is None:
            return None
        if self._checked[0] == latest["step"] and now < self._checked[1] + _CHECK_SECONDS:
            return None
        self._checked = latest["step"], now
        return learner.last_state()

    def _perform(self, step: ActionExecution) -> Work[None]:
        fault = ""
        try:
            if action := self._export.action(step.action, step.arguments):
                yield from self._carry_out(step, action)
        except AlpError as error:
            fault = str(error)
            self.get_logger().warning(printable(fault))
        has_failed = bool(fault) or self._actor.is_cancelled
        self._locked_until = 0.0 if has_failed else time.monotonic() + _LOCK_SECONDS
        if has_failed and (state := self._learner.receipt.state):  # for whoever plans again
            yield from self._bring_in_step(state, is_acting=False)
        if not self._actor.is_cancelled:
            self._tell(step, ActionExecution.FINISH, fault, success=not fault)
        self._step, self._checked = None, _NEVER

    def _carry_out(self, step: ActionExecution, action: str) -> Work[None]:
        export, latest = self._export, self._learner.domain
        state = yield from self._actor.look()
        yield from self._bring_in_step(state, is_acting=True)
        for tries in range(1, self._tries + 1):
            self._tell(step, ActionExecution.FEEDBACK, f"{action}, try {tries}")
            outcome, reached = yield from self._actor.attempt(action, state)
            before, after = (export.follow(each, latest) for each in (state, reached))
            if outcome.result != "succeeded":
                fault = ": ".join(filter(None, (f"{action} was {outcome.result}", outcome.detail)))
            elif unmet := export.shortfall(before, action, after):
                fault = f"{action} did not change {unmet[0]} as planned"
            else:
                return
            is_stopped = outcome.result in ("cancelled", "preempted", "lost")
            if is_stopped or not export.is_unchanged(before, after):
                break
            state = reached
        raise AlpError(fault)

    def _bring_in_step(self, state: State, *, is_acting: bool) -> Work[None]:
        """A fault here is logged, and stops no action."""
        try:
            if not self._expert.is_ready():
                raise AlpError("its services are not there")
            old = yield from self._expert.read(self._export.pddl.symbols)
            at_rest = knowledge(self._export.pddl.at_rest)
            is_locked = time.monotonic() < self._locked_until and not at_rest.keys() <= old.keys()
            if is_locked and not is_acting:
                self._checked = _NEVER
                return
            state = self._export.follow(state, self._learner.domain)
            new = knowledge(self._export.pddl.facts(state))
            if is_acting:
                new = {key: value for key, value in new.items() if key not in at_rest or key in old}
            yield from self._expert.change(old, new, self._export.pddl.objects(state))
            self._complaint = ""
        except AlpError as error:
            if str(error) != self._complaint:
                self.get_logger().error(printable(f"the problem expert is out of step: {error}"))
            self._complaint = str(error)
