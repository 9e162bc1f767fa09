"""The robot as the executive reaches it: a performer for each action."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from rclpy.node import Node
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config
from alp_ros.formats.config.commands import Command
from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading
from alp_ros.model.variables import State
from alp_ros.nodes.executive.action_client import Action
from alp_ros.nodes.executive.goal_form import GoalForm
from alp_ros.nodes.executive.performers import CommandTopic, Performer, Service, Topic


class Request(NamedTuple):
    message: Any
    sensed: Mapping[str, Reading]
    """The readings by which it gives the arguments, such as `to.x`, if it gives them all so."""


class Robot:
    def __init__(self, node: Node, wake: Callable[[], None], timeout: float) -> None:
        self._node, self._wake, self._timeout = node, wake, timeout
        self.command_topic = CommandTopic(node)
        self._commands: Mapping[str, Command] = {}
        self._forms: dict[str, GoalForm] = {}
        self._performers: dict[tuple[str, str, float], Performer] = {}

    def connect(self, config: Config | None) -> None:
        """Follow a config's commands, between actions. Raises AlpError if one is wrong."""
        commands = config.commands if config else {}
        if commands == self._commands:
            return
        forms = {}
        for action, command in commands.items():
            assert config is not None
            try:
                forms[action] = GoalForm(command, config.domain)
                self._add_performer(command, forms[action].interface)
            except AlpError as error:
                raise AlpError(f"action {action!r}: {error}") from None
        for unused in self._performers.keys() - set(map(_address, commands.values())):
            self._performers.pop(unused).destroy()
        self._commands, self._forms = commands, forms

    def performer(self, action: str) -> Performer:
        command = self._commands.get(self._name(action))
        return self._performers[_address(command)] if command else self.command_topic

    def request(self, action: str, domain: Callable[[], Domain], state: State) -> Request:
        """What asks for the action. Raises NotConfirmedError for a place that is not known."""
        form = self._forms.get(self._name(action))
        if form is None:
            return Request(String(data=action), {})
        known = domain()
        return Request(form.fill(action, known, state), form.sensed_arguments(action, known, state))

    def busy_party(self) -> str:
        """A server that is at work for somebody else, if there is one."""
        return next((each.party for each in self._performers.values() if each.is_busy()), "")

    def _name(self, action: str) -> str:
        return action if action in self._commands else split_call(action)[0]

    def _add_performer(self, command: Command, interface: Any) -> None:
        if _address(command) in self._performers:
            return
        node, performer = self._node, Performer()
        try:
            if command.kind == "action":
                performer = Action(node, command, interface, self._wake, self._timeout)
            elif command.kind == "srv":
                performer = Service(node, command, interface, self._wake, self._timeout)
            else:
                performer = Topic(node, command, interface)
        except (ValueError, RuntimeError) as error:  # such as a name in use with another type
            raise AlpError(f"{command.server} cannot be used as {command.type}: {error}") from None
        self._performers[_address(command)] = performer


def _address(command: Command) -> tuple[str, str, float]:
    return command.server, command.type, command.wait
