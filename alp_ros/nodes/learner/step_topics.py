"""What the node says after each step: ~/state, its other forms, ~/events and ~/advice."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Float64, Int32, String

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.learner import Learner
from alp_ros.learning.step import MISHAPS, Event, Step
from alp_ros.model.arithmetic import spread_of
from alp_ros.model.names import split_call
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State
from alp_ros.nodes import typed
from alp_ros.nodes.learner.diagnostics import Health
from alp_ros.nodes.learner.inlet import NeverExecuted
from alp_ros.nodes.runtime import LATCHED, RELIABLE, add_publisher

_NOT_KNOWN = -1
_LONGEST_TOKEN = 100  # ROS limits a whole topic name to 247 characters


class StepTopics:
    def __init__(self, node: Node, resources: ExitStack, learner: Learner, health: Health) -> None:
        self._learner, self._health, self._logger = learner, health, node.get_logger()
        self._variables, self._keep = learner.domain.variables, learner.domain.keep
        self._typed_state: Publisher | None = None
        self._typed_numbers: Publisher | None = None
        if typed.IS_INSTALLED:
            from alp_ros_interfaces import msg

            self._typed_state = add_publisher(node, resources, msg.State, "~/typed_state", LATCHED)
            if self._variables.numbers and hasattr(msg, "Numbers"):
                topic = "~/typed_numbers"
                self._typed_numbers = add_publisher(node, resources, msg.Numbers, topic, LATCHED)
            elif self._variables.numbers:
                self._logger.warning("for ~/typed_numbers, build alp_ros_interfaces again")
        self._state = add_publisher(node, resources, String, "~/state", LATCHED)
        self._events = add_publisher(node, resources, String, "~/events", RELIABLE)
        self._advice = add_publisher(node, resources, String, "~/advice", LATCHED)
        self._node = node
        self._tokens: dict[str, str] = {}
        self._values: dict[str, Publisher] = {}
        resources.callback(self._keep_topics, ())
        self._keep_topics(self._variables.in_state)
        self._about_step: dict[str, Any] = {
            "step": learner.steps - 1 if learner.steps else None,
            "time": None,
            "action": None,
            "failed": False,
            "aborted": False,
            "seconds": None,
        }
        self._predicted: State | None = None
        self._last_step: int | None = None
        self._advised = False

    def publish(self, step: Step, time: float | None, observation: Observation) -> None:
        self._about_step = {
            "step": step.number,
            "time": time,
            "action": step.action,
            "failed": observation.failed and observation.action is not None,
            "aborted": observation.aborted,
            "seconds": observation.seconds,
        }
        self._predicted = step.predicted
        self._publish_state(step.state, step.confidence, step.spread)
        for event in step.events:
            message = {"step": step.number, **dataclasses.asdict(event), "name": self._name(event)}
            self._events.publish(String(data=json.dumps(message)))
            self._logger.info(printable(f"step {step.number}: {event.text}"))
        self._last_step, self._advised = step.number, False

    def publish_news(self, text: str) -> None:
        """The last step again, with the state as the news has left it."""
        state = self._learner.state
        spread = {name: spread_of(n) for name, n in state.items() if isinstance(n, float)}
        self._publish_state(state, self._learner.confidence, spread, news=text)
        self._advised = False

    def publish_answer(self, kind: str, subject: str, text: str) -> None:
        """To news, which on a topic has no other."""
        event = {"step": self._about_step["step"], "kind": kind, "text": text, "subject": subject}
        self._events.publish(
            String(data=json.dumps(event | dict.fromkeys(("value", "other", "name"))))
        )

    def _publish_state(
        self,
        values: State,
        confidence: Mapping[str, float],
        spread: Mapping[str, float],
        **more: str,
    ) -> None:
        if self._values.keys() != values.keys():  # an object has variables of its own
            self._variables = self._learner.variables
            self._keep_topics(values)
        names = {
            variable: name
            for variable, value in values.items()
            if value is not None and (name := self._variables.name_of(variable, value))
        }
        state = {
            **self._about_step,
            "state": values,
            "names": names,
            "confidence": confidence,
            "predicted": self._predicted,
            **more,
        }
        numbers = {}
        if self._variables.numbers:
            numbers = {v: spread.get(v) for v in values if self._is_number(v)}
            state["spread"] = numbers
        self._health.note_state(values, spread, self._variables, self._keep)
        self._state.publish(String(data=json.dumps(state)))
        for variable, value in values.items():
            self._values[variable].publish(
                Float64(data=typed.or_nan(value))
                if variable in numbers
                else Int32(data=_NOT_KNOWN if value is None else value)
            )
        state["step"] = state["step"] or 0  # news may come before the first
        if self._typed_numbers is not None:
            self._typed_numbers.publish(typed.numbers_message(state))
        if self._typed_state is not None:
            self._typed_state.publish(typed.state_message(state))

    def note_names(self) -> None:
        self._variables = self._learner.variables

    def advise(self) -> None:
        """Once for each step, and only to a listener, since it takes a search."""
        if self._advised or not self._advice.get_subscription_count():
            return
        self._advised = True
        advice: dict[str, object] = {
            "step": self._last_step,
            "action": None,
            "explored": False,
            "reason": None,
        }
        with self._health.watching("advice"):
            try:
                advice["action"], advice["explored"] = self._learner.advice()
            except AlpError as error:
                advice["reason"] = str(error)
            self._advice.publish(String(data=json.dumps(advice)))

    def _keep_topics(self, variables: Collection[str]) -> None:
        """A topic for each of these, and for no other."""
        for variable in self._values.keys() - set(variables):
            del self._tokens[variable]
            self._node.destroy_publisher(self._values.pop(variable))
        self._tokens = topic_tokens(variables, self._tokens)
        for variable, token in self._tokens.items():
            if variable not in self._values:
                kind = Float64 if self._is_number(variable) else Int32
                # The executor must not be waiting on its events when this thread destroys it.
                self._values[variable] = self._node.create_publisher(
                    kind, f"~/state/{token}", LATCHED, callback_group=NeverExecuted()
                )

    def _is_number(self, variable: str) -> bool:
        return split_call(variable)[0] in self._variables.numbers

    def _name(self, event: Event) -> str | None:
        if event.subject is None or event.value is None:
            return None
        if event.kind in (*MISHAPS, "recovered"):
            return None
        if event.kind == "surprise":
            return self._variables.name_of(event.subject, event.value)
        return self._variables.names.get(event.subject, {}).get(event.value, event.name)


def topic_tokens(
    variables: Iterable[str], given: Mapping[str, str] | None = None
) -> dict[str, str]:
    """A part of a topic name for each variable: its own name, wherever ROS allows that.

    `at(red)` gives `at_red`. Those that were `given` before are kept.
    """
    tokens = dict(given or {})
    wished = {each: _token(each) for each in variables if each not in tokens}
    taken = set(tokens.values())
    for variable in sorted(wished, key=lambda each: wished[each] != each):
        candidate, number = wished[variable], 1
        while candidate in taken:
            number += 1
            candidate = f"{wished[variable].rstrip('_')}_{number}"
        tokens[variable] = candidate
        taken.add(candidate)
    return tokens


def _token(variable: str) -> str:
    head, arguments = split_call(variable)
    return re.sub(r"[^A-Za-z0-9_]", "_", "_".join((head, *arguments)))[:_LONGEST_TOKEN]
