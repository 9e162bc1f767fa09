"""The one node that commands the robot: its parameters, its topics, and what it can be asked."""

from __future__ import annotations

import dataclasses
import json
import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.model.grammar import tree_of
from alp_ros.model.parser import parse_formula
from alp_ros.nodes import typed
from alp_ros.nodes.executive.driver import Driver
from alp_ros.nodes.executive.job_board import JobBoard
from alp_ros.nodes.executive.learner_view import LearnerView
from alp_ros.nodes.executive.markers import MarkerTopic
from alp_ros.nodes.executive.progress import BY_REQUEST, REPLACED, Listener, Onlooker, Progress
from alp_ros.nodes.runtime import LATCHED, RELIABLE, declare
from alp_ros.planning.mission import Phase, Status
from alp_ros.planning.planners import PLANNERS, choose_planner
from alp_ros.planning.search import best_plan
from alp_ros.planning.shift import Idling, Shift

_TICK_SECONDS = 0.02
_IDLE_TICK_SECONDS = 0.1
_WIND_DOWN_SECONDS = 3.0  # launch sends SIGTERM after 5


class ExecutiveNode(Node):  # type: ignore[misc]
    """Its methods are for the executor's thread, and none of them waits."""

    def __init__(self) -> None:
        super().__init__("alp_executive")
        learner = declare(self, "learner", "alp", "the learner node's name")
        explore = declare(self, "explore", 0, "actions to explore for; -1 is endless", low=-1)
        goal = declare(self, "goal", "", "a formula to reach after exploring").strip()
        max_actions = declare(self, "max_actions", 200, "actions allowed for a goal", low=1)
        planner = declare(self, "planner", PLANNERS[0], " or ".join(PLANNERS))
        timeout = declare(self, "reply_timeout", 30.0, "seconds to wait for an answer", low=0.01)
        idling = self._declare_idling()
        self._idle_seconds = declare(
            self, "idle_seconds", 10.0, "of rest before each check of idle_when", low=0.1
        )
        if goal and explore < 0:
            raise AlpError("the goal would wait for ever; give explore a number of actions")

        self._planner = choose_planner(planner)
        self._mission = Shift(
            best_plan if planner == "builtin" else self._planner, max_actions, idling
        )
        wake = self.create_guard_condition(self._advance).trigger
        self._learner = LearnerView(self, learner, wake)
        self._driver = Driver(self, self._mission, self._learner, wake, timeout)
        self._plans = self.create_publisher(String, "~/plan", LATCHED)
        self._forecasts = self.create_publisher(String, "~/forecast", LATCHED)
        self._statuses = self.create_publisher(String, "~/status", LATCHED)
        self._markers = MarkerTopic(self)
        self.jobs = JobBoard(self, self._mission, self._advance, self._follow_cancellation)
        self.create_subscription(String, "~/goal", self._on_goal, RELIABLE)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # a simulator may wait for a command
        self._ticker = self.create_timer(_TICK_SECONDS, self._advance, clock=steady)
        if idling.goal:
            self.create_timer(_IDLE_TICK_SECONDS, self._check_idle_if_due, clock=steady)

        self._resting_since = time.monotonic()
        self._is_checked = False
        self._listener: Listener | None = None
        self._reported: Progress | None = None
        self._onlookers: list[tuple[int, Onlooker]] = []
        """Each with the step of its look, whose state comes apart from the receipt."""
        self._typed_services = None
        if typed.IS_INSTALLED:
            from alp_ros.nodes.executive.services import Services

            self._typed_services = Services(self, executive=self)
        if explore:
            self._mission.explore(explore, then=goal)
        elif goal:
            self._mission.pursue(goal)
        self._advance()

    def achieve(self, goal: str, listener: Listener | None = None) -> None:
        """Pursue a goal in place of all else. The listener hears each change, up to its end."""
        is_repeated = self._mission.status.active and self._mission.status.goal == goal
        # An idle executive's running action is one that it found under way, and may be of use.
        self._driver.interrupt(cancel=self._mission.status.active and not is_repeated)
        self._dismiss_listener(REPLACED)
        self._mission.end_jobs("cancelled", REPLACED)
        self._mission.pursue(goal)
        self._listener, self._reported = listener, None  # even a repeated goal gets its answer
        self._advance()

    def cancel(self) -> None:
        """The goal alone. Any jobs go on."""
        self._mission.cancel_goal(BY_REQUEST)
        self._follow_cancellation()
        self._advance()

    def look(self, done: Onlooker) -> None:
        """Have the learner look again."""

        def listen(progress: Progress) -> None:
            if (status := progress.status).active:
                return
            if status.status != "idle":
                done(None, status.reason)
            elif (step := self._learner.receipt.step) is None:
                done(None, "no sensor has been heard yet; see /diagnostics")
            else:
                self._onlookers.append((step, done))

        if self._mission.has_work or self._driver.unlearned_action:
            done(None, "the robot is at work; cancel its goal, or wait for it")
        elif not self._learner.heard:
            done(None, "the learner is not active")
        else:
            self._driver.interrupt()
            self._mission.explore(0)
            self._listener = listen
            self._advance()

    def plan(self, goal: str) -> list[str] | None:
        """From the learner's last state, and with nothing sent. None if no plan is known."""
        if not self._learner.heard:
            raise AlpError("the learner is not active")
        domain = self._learner.domain()
        state = self._learner.last_state() or domain.initial
        return self._planner(domain, state, parse_formula(goal, domain.variables))

    def wind_down(self, spin: Callable[[], None]) -> None:
        """Cancel the running goal, and give the learner and any caller time to hear of its end."""
        is_stopping = self._stop("cancelled", "the executive was shut down")
        self._advance()
        deadline = time.monotonic() + _WIND_DOWN_SECONDS
        while time.monotonic() < deadline and (
            (is_stopping and self._driver.errand is not None)
            or (self._typed_services is not None and self._typed_services.is_answering)
        ):
            spin()
            self._stop("cancelled", "the executive was shut down")  # any goal that comes now

    def _on_goal(self, message: String) -> None:
        if goal := message.data.strip():
            self.achieve(goal)
        else:
            self._stop("cancelled", BY_REQUEST)
            self._advance()

    def _declare_idling(self) -> Idling:
        meanings = {
            "idle_goal": "a formula to reach when there is nothing else to do",
            "idle_when": "a formula for the states in which to set out for idle_goal",
        }
        idling = Idling(*(declare(self, name, "", text).strip() for name, text in meanings.items()))
        if idling.when and not idling.goal:
            raise AlpError("idle_when needs idle_goal, the formula to reach then")
        for name, text in zip(meanings, idling, strict=True):
            try:
                tree_of(text or "true")
            except AlpError as error:
                raise AlpError(f"parameter {name}, {error}") from None
        return idling

    def _check_idle_if_due(self) -> None:
        """A robot that another client keeps at work is not idle."""
        if not (self._mission.may_idle and self._learner.heard and self._driver.is_at_rest):
            self._resting_since = time.monotonic()
        elif (
            time.monotonic()
            > max(self._resting_since, self._learner.stepped_at) + self._idle_seconds
        ):
            self._driver.interrupt()
            self._mission.check_idle()
            self._resting_since = time.monotonic()
            self._advance()

    def _follow_cancellation(self) -> None:
        """The running action may still serve what is left of the round."""
        self._driver.interrupt(cancel=not self._mission.status.active)

    def _stop(self, phase: Phase, reason: str) -> bool:
        self._mission.halt(phase, reason)
        return self._driver.interrupt()

    def _dismiss_listener(self, reason: str) -> None:
        if listener := self._listener:
            self._listener = None
            status = dataclasses.replace(self._mission.status, status="cancelled", reason=reason)
            listener(Progress(status, None))

    def _advance(self) -> None:
        if self._learner.heard and not self._is_checked:
            self._driver.connect()  # a wrong type or field ends the node, as a bad parameter does
            self._is_checked = True
        waiting_for = ""
        try:
            waiting_for = self._driver.advance()
        except AlpError as error:
            self._stop("gave_up", str(error))
        if not self._mission.status.active:
            self._learner.stop_asking_advice()
        if not self._mission.active and self._driver.errand is None:
            self._ticker.cancel()
        elif self._ticker.is_canceled():
            self._ticker.reset()
        if ending := self._mission.goal_ending:
            self._mission.goal_ending = None
            self._report(Progress(ending, None))
        progress = Progress(self._status(waiting_for), self._driver.action, self._mission.forecast)
        self.jobs.report(progress, waiting_for and f"waiting for {waiting_for}")
        self._report(progress)
        self._answer_onlookers()
        self._draw()

    def _answer_onlookers(self) -> None:
        while self._onlookers and (state := self._learner.state_since(self._onlookers[0][0])):
            self._onlookers.pop(0)[1](state, "")

    def _draw(self) -> None:
        goal = self._mission.status.goal if self._mission.status.active else None
        ahead = (*filter(None, [self._driver.unlearned_action]), *self._mission.plan)
        self._markers.show(self._learner.last_parsed, goal, self._driver.state, ahead)

    def _status(self, waiting_for: str) -> Status:
        status = self._mission.status
        if waiting_for and status.active:
            status = dataclasses.replace(status, reason=f"waiting for {waiting_for}")
        elif status.status == "exploring" and self._learner.explored:
            reasons = filter(None, (status.reason, "little is left to learn"))
            status = dataclasses.replace(status, reason=", and ".join(reasons))
        return status

    def _report(self, progress: Progress) -> None:
        status, jobs = progress.status, self._mission.jobs
        reported, self._reported = self._reported, progress
        if progress == reported:
            return
        if reported is None or (reported.status.goal, reported[1:]) != (status.goal, progress[1:]):
            plan = {"goal": status.goal, "actions": progress.forecast.actions}
            self._plans.publish(String(data=json.dumps(plan)))
            forecast = {"goal": status.goal, "jobs": jobs, **progress.forecast._asdict()}
            self._forecasts.publish(String(data=json.dumps(forecast)))
        if reported is None or reported.status != status:
            self._statuses.publish(String(data=json.dumps(dataclasses.asdict(status))))
        if (
            reported is None
            or dataclasses.replace(reported.status, actions=status.actions) != status
        ):
            is_round = status.active and len(jobs) > 1
            task = f"a round of {len(jobs)} jobs" if is_round else status.goal
            parts = (status.status.replace("_", " "), task, status.reason)
            self.get_logger().info(printable(": ".join(filter(None, parts))))
        if listener := self._listener:
            self._listener = listener if status.active else None
            listener(progress)
