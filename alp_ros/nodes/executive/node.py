"""The one node that commands the robot: an action at a time, each after the last one's state."""

from __future__ import annotations

import dataclasses
import json

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.nodes.executive.learner_view import LearnerView
from alp_ros.nodes.runtime import LATCHED, RELIABLE, declare
from alp_ros.planning.mission import Mission, Status
from alp_ros.planning.planners import PLANNERS, choose_planner

MOST_SILENCES = 5
"""Timeouts in a row after which it gives up, so that it never drives a robot blind for long."""
_TICK_SECONDS = 0.02


class ExecutiveNode(Node):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("alp_executive")
        learner = declare(self, "learner", "alp", "the learner node's name")
        explore = declare(self, "explore", 0, "actions to explore for; -1 is endless", low=-1)
        goal = declare(self, "goal", "", "a formula to reach after exploring").strip()
        max_actions = declare(self, "max_actions", 200, "actions allowed for a goal", low=1)
        planner = declare(self, "planner", PLANNERS[0], " or ".join(PLANNERS))
        self._timeout = declare(
            self, "reply_timeout", 30.0, "seconds to wait for a state", low=0.01
        )
        if goal and explore < 0:
            raise AlpError("the goal would wait for ever; give explore a number of actions")

        self._mission = Mission(choose_planner(planner), max_actions)
        self._learner = LearnerView(self, learner, self._on_news)
        self._commands = self.create_publisher(String, "action_command", RELIABLE)
        self._plans = self.create_publisher(String, "~/plan", LATCHED)
        self._statuses = self.create_publisher(String, "~/status", LATCHED)
        self.create_subscription(String, "~/goal", self._on_goal, RELIABLE)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # a simulator may wait for a command
        self._ticker = self.create_timer(_TICK_SECONDS, self._advance, clock=steady)

        self._unanswered: str | None = None
        """The last command, until the state after it comes. It outlasts a cancelled goal."""
        self._wait: tuple[str, float] | None = None
        """What is awaited, and since when."""
        self._silences = 0
        self._told_status: Status | None = None
        self._told_plan: str | None = None
        if explore:
            self._mission.explore(explore, then=goal)
        elif goal:
            self._mission.pursue(goal)
        self._advance()

    def _on_goal(self, message: String) -> None:
        if goal := message.data.strip():
            self._mission.pursue(goal)
            self._told_status, self._silences = None, 0  # even a repeated goal gets its answer
            self._ticker.reset()
        elif self._mission.active:
            self._mission.stop("cancelled", "cancelled by request")
        self._advance()

    def _on_news(self, ended: str | None) -> None:
        # Another action's end, such as a timer's tick, does not say that the robot is free.
        if ended is not None and ended == self._unanswered:
            self._unanswered, self._wait, self._silences = None, None, 0
        self._advance()

    def _advance(self) -> None:
        waiting_for = ""
        if self._mission.active:
            try:
                waiting_for = self._act()
            except AlpError as error:
                self._mission.stop("gave_up", str(error))
        if not self._mission.active:
            self._ticker.cancel()
            self._learner.stop_asking_advice()
            if self._unanswered is None:
                self._wait = None
        self._report(waiting_for)

    def _act(self) -> str:
        """Send the next action if it is due. Gives the missing party, if one holds it up."""
        mission, learner = self._mission, self._learner
        if not learner.heard:
            return "the learner to become active"
        if self._unanswered is not None:
            if not self._timed_out(f"the state after {self._unanswered}"):
                return ""
            self._unanswered = None
        if learner.state is None:
            # Some robots' sensors say nothing until they move, and then there is no first look.
            if not self._timed_out("a first state"):
                return "the learner's first state"
            learner.state = learner.domain().initial
        if mission.review(learner.state, learner.domain):
            self._ticker.reset()  # a cancellation that came while it planned is heard first
            return ""
        if not mission.active:
            return ""
        if not self._commands.get_subscription_count():
            return "a subscriber to action_command"
        action = mission.take(None if mission.plan else learner.advice())
        if action is None:
            self._timed_out("advice on what to explore")
        else:
            self._commands.publish(String(data=action))
            self._unanswered = action
            self._wait = f"the state after {action}", self._now()
        return ""

    def _timed_out(self, awaited: str) -> bool:
        now = self._now()
        # A simulated clock reads 0 until it is first heard, and can be set back.
        if self._wait is None or self._wait[0] != awaited or not 0 < self._wait[1] <= now:
            self._wait = awaited, now
        if now < self._wait[1] + self._timeout:
            return False
        self._wait, self._silences = None, self._silences + 1
        problem = printable(f"waited {self._timeout:g} s for {awaited}")
        if self._silences >= MOST_SILENCES:
            self._unanswered = None
            remedy = "check that the learner is active and that the robot reports its actions' ends"
            raise AlpError(f"{problem}, the last of {MOST_SILENCES} timeouts in a row; {remedy}")
        self.get_logger().warning(problem)
        return True

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _report(self, waiting_for: str) -> None:
        status, told = self._mission.status, self._told_status
        plan = json.dumps({"goal": status.goal, "actions": self._mission.plan})
        if plan != self._told_plan:
            self._plans.publish(String(data=plan))
        if waiting_for:
            status = dataclasses.replace(status, reason=f"waiting for {waiting_for}")
        elif status.status == "exploring" and self._learner.explored:
            reasons = filter(None, (status.reason, "little is left to learn"))
            status = dataclasses.replace(status, reason=", and ".join(reasons))
        if status != told:
            self._statuses.publish(String(data=json.dumps(dataclasses.asdict(status))))
        if told is None or dataclasses.replace(told, actions=status.actions) != status:
            parts = (status.status.replace("_", " "), status.goal, status.reason)
            self.get_logger().info(printable(": ".join(filter(None, parts))))
        self._told_status, self._told_plan = status, plan
