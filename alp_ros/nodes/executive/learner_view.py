"""What the executive knows of the learner: its receipt for the last report, domain and advice."""

from __future__ import annotations

import json
import posixpath
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, parse_config
from alp_ros.formats.config.commands import COMMAND_KEYS
from alp_ros.model.domain import Domain
from alp_ros.model.variables import State
from alp_ros.nodes.executive.revisions import is_revised
from alp_ros.nodes.receipt import Receipt, Stage, parse_state
from alp_ros.nodes.runtime import LATCHED, RELIABLE
from alp_ros.sensing.reports import REPORTS, Report

_REPEAT_SECONDS = 0.25
_HEARTBEAT_SECONDS = 1.0
_OVERDUE_SECONDS = 2.5
_OWN_REPORTS = 100
_FOREIGN = (AlpError, ValueError, KeyError, TypeError, AttributeError)


class LearnerView:
    def __init__(self, node: Node, learner: str, on_news: Callable[[], None]) -> None:
        self._node, self._learner, self._on_news = node, learner, on_news
        self.receipt = Receipt()
        self._has_receipt = False
        self.report: Report | None = None
        """The last that this executive made."""
        self.explored = False
        """Whether any advice, since it was last asked for, said that little is left to learn."""
        self._own: deque[str] = deque(maxlen=_OWN_REPORTS)
        self._sent = self._unheard_since = 0.0
        self._domain_text: str | None = None
        self._config: Config | None = None
        self.last_parsed: Config | None = None
        """Perhaps not the latest, but at no cost. Any plan was made in it or before it."""
        self._sections: dict[str, Any] = {}
        self._parsed_sections: dict[str, Any] = {}
        """The JSON of the latest domain, and of the last that was parsed."""
        self._is_revised: bool | None = True
        """Whether they differ in more than drift. None until they have been compared."""
        self._state_text: str | None = None
        self.stepped_at = 0.0
        """When the learner's last state came, on the monotonic clock."""
        self._commands: dict[str, list[object]] = {}
        self._commands_config: Config | None = None
        self._advice: tuple[int | None, str | None, str] | None = None
        self._advice_subscription: Subscription | None = None
        try:
            beside_learner = posixpath.join(posixpath.dirname(learner), REPORTS)
            self._reports = node.create_publisher(String, beside_learner, RELIABLE)
            self._subscribe("domain", self._on_domain)
            self._subscribe("receipt", self._on_receipt)
            self._subscribe("state", self._on_state)
        except InvalidTopicNameException:
            raise AlpError(f"parameter learner must name a node, not {learner!r}") from None

    @property
    def heard(self) -> bool:
        """The receipt is needed too, since it tells of an action that is under way."""
        return self._domain_text is not None and self._has_receipt

    def orphan(self) -> Report | None:
        """The report of an action that another executive began, and that is not yet learned."""
        report = self.receipt.report
        is_open = report is not None and bool(report.action) and self.receipt.stage == "heard"
        return report if is_open and report and report.id not in self._own else None

    def has_seen_nothing(self) -> bool:
        return self.stage() == "heard" and self.receipt.step is None

    def last_state(self) -> State | None:
        if self._state_text is None:
            return None
        try:
            return parse_state(json.loads(self._state_text)["state"])
        except _FOREIGN:
            raise AlpError(f"{self._learner}/state is not a learner's") from None

    def state_since(self, step: int) -> dict[str, Any] | None:
        """The JSON of the learner's last state, once that is of this step or a later one."""
        with suppress(*_FOREIGN):
            if (state := json.loads(self._state_text or ""))["step"] >= step:
                return dict(state)
        return None

    def tell(self, report: Report) -> None:
        if report.id not in self._own:
            self._own.append(report.id)
            self._unheard_since = time.monotonic()
        self.report = report
        self._send()

    def stage(self) -> Stage | None:
        """How far the learner is with the last report, which is repeated until it is learned."""
        report, heard = self.report, self.receipt.report
        assert report is not None
        stage = self.receipt.stage if heard is not None and heard.id == report.id else None
        is_settled = heard == report and report.phase == "running"
        rest = _HEARTBEAT_SECONDS if is_settled else _REPEAT_SECONDS
        if stage != "learned" and time.monotonic() > self._sent + rest:
            self._send()
        return stage

    def _send(self) -> None:
        assert self.report is not None
        self._sent = time.monotonic()
        self._reports.publish(String(data=json.dumps(self.report.data())))

    @property
    def is_overdue(self) -> bool:
        """Latched topics outlast a dead learner, so only its answer shows that it lives."""
        return time.monotonic() > self._unheard_since + _OVERDUE_SECONDS

    def config(self) -> Config:
        """Parsed only when it is needed, since a large one takes seconds."""
        if self._config is None:
            self._config = parse_config(self._domain_text or "", f"{self._learner}/domain")
            self.last_parsed, self._parsed_sections = self._config, self._sections
            self._is_revised = False
        return self._config

    def domain(self) -> Domain:
        return self.config().domain

    def recent_domain(self) -> Domain:
        """The latest but for its counts, and for a small drift of its estimates."""
        if self._is_revised is None:
            self._is_revised = is_revised(self._parsed_sections, self._sections)
        return (
            self.domain() if self._is_revised or not self.last_parsed else self.last_parsed.domain
        )

    def commands_config(self) -> Config | None:
        """A config that has the latest commands. None where no action has any."""
        if self._commands and self._commands_config is None:
            self._commands_config = self.config()
        return self._commands_config

    def advice(self) -> str | None:
        """What to explore from the latest state, or None until the learner has said."""
        if self._advice_subscription is None:
            self._advice_subscription = self._subscribe("advice", self._on_advice)
        if self._advice is None or _order(self._advice[0]) < _order(self.receipt.step):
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

    def _subscribe(self, name: str, take: Callable[[str], None]) -> Subscription:
        topic = f"{self._learner}/{name}"

        def receive(message: String) -> None:
            try:
                take(message.data)
            except _FOREIGN:
                self._node.get_logger().warning(f"ignored a message on {topic}: not a learner's")
            else:
                self._on_news()

        return self._node.create_subscription(String, topic, receive, LATCHED)

    def _on_receipt(self, text: str) -> None:
        self.receipt, self._has_receipt = Receipt.parse(text), True
        self._unheard_since = time.monotonic()

    def _on_state(self, text: str) -> None:
        self._state_text, self.stepped_at = text, time.monotonic()

    def _on_domain(self, text: str) -> None:
        sections = json.loads(text)
        commands = {
            action: [data.get(key) for key in COMMAND_KEYS]
            for action, data in sections["actions"].items()
            if isinstance(data, dict) and "server" in data
        }
        if commands != self._commands:
            self._commands, self._commands_config = commands, None
        self._domain_text, self._config = text, None
        self._sections, self._is_revised = sections, None

    def _on_advice(self, text: str) -> None:
        data = json.loads(text)
        action = None if data["action"] is None else str(data["action"])
        step = None if data["step"] is None else int(data["step"])
        self._advice = step, action, str(data.get("reason"))
        self.explored |= data.get("explored") is True


def _order(step: int | None) -> int:
    return -1 if step is None else step
