"""What the executive knows of the learner: its latest state, domain and advice."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config import parse_config
from alp_ros.model.domain import Domain
from alp_ros.model.variables import State
from alp_ros.nodes.runtime import LATCHED


class LearnerView:
    def __init__(self, node: Node, learner: str, on_news: Callable[[str | None], None]) -> None:
        """Where the news is the state after an action, `on_news` is given that action."""
        self._node, self._learner, self._on_news = node, learner, on_news
        self.state: State | None = None
        self.explored = False
        """Whether any advice, since it was last asked for, said that little is left to learn."""
        self._step: int | None = None
        self._domain_text: str | None = None
        self._domain: Domain | None = None
        self._advice: tuple[int | None, str | None, str] | None = None
        self._advice_subscription: Subscription | None = None
        try:
            self._subscribe("state", self._on_state)
            self._subscribe("domain", self._on_domain)
        except InvalidTopicNameException:
            raise AlpError(f"parameter learner must name a node, not {learner!r}") from None

    @property
    def heard(self) -> bool:
        return self._domain_text is not None

    def domain(self) -> Domain:
        """Parsed only when a plan needs it, since a large one takes seconds."""
        if self._domain is None:
            self._domain = parse_config(self._domain_text or "", f"{self._learner}/domain").domain
        return self._domain

    def advice(self) -> str | None:
        """What to explore from the latest state, or None until the learner has said."""
        if self._advice_subscription is None:
            self._advice_subscription = self._subscribe("advice", self._on_advice)
        if self._advice is None or self._advice[0] != self._step:
            return None
        _, action, reason = self._advice
        if action is None:
            raise AlpError(f"there is nothing to explore: {reason}")
        return action

    def stop_asking_advice(self) -> None:
        """It costs the learner a search at each step."""
        if self._advice_subscription is not None:
            self._node.destroy_subscription(self._advice_subscription)
            self._advice_subscription = self._advice = None
            self.explored = False

    def _subscribe(self, name: str, take: Callable[[str], str | None]) -> Subscription:
        topic = f"{self._learner}/{name}"

        def receive(message: String) -> None:
            try:
                ended = take(message.data)
            except (ValueError, KeyError, TypeError, AttributeError):
                self._node.get_logger().warning(f"ignored a message on {topic}: not a learner's")
            else:
                self._on_news(ended)

        return self._node.create_subscription(String, topic, receive, LATCHED)

    def _on_state(self, text: str) -> str | None:
        data = json.loads(text)
        state = {variable: _number(value) for variable, value in data["state"].items()}
        self.state, self._step, action = state, _number(data["step"]), data["action"]
        return None if action is None else str(action)

    def _on_domain(self, text: str) -> None:
        self._domain_text, self._domain = text, None

    def _on_advice(self, text: str) -> None:
        data = json.loads(text)
        action = None if data["action"] is None else str(data["action"])
        self._advice = _number(data["step"]), action, str(data.get("reason"))
        self.explored |= data.get("explored") is True


def _number(value: Any) -> int | None:
    return None if value is None else int(value)
