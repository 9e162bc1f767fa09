"""Reading and writing how actions are carried out: `server`, `type`, `goal` and `wait`."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.model.domain import Domain
from alp_ros.model.observation import HEADING
from alp_ros.model.terms import Term

COMMAND_KEYS = ("server", "type", "goal", "wait")

_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_SERVER = re.compile(rf"/?{_WORD}(/{_WORD})*")
_TYPE = re.compile(rf"{_WORD}/(action|srv|msg)/{_WORD}")
_STEP = rf"{_WORD}(\[[0-9]{{1,3}}\])?"
_PATH = re.compile(rf"{_STEP}(\.{_STEP})*")
_MOST_FIELDS = 10_000


@dataclass(frozen=True)
class Command:
    server: str
    """The name of a ROS action, a service or a topic."""
    type: str
    """Such as nav2_msgs/action/NavigateToPose. Its middle part says which of the three it is."""
    goal: Mapping[str, str] = field(default_factory=dict)
    """By a field's path: a constant's text, `$b` for an argument, or `$to.x` for its reading."""
    wait: float = 0.0
    """The seconds for which the action goes on after a service's answer, or after the message."""

    @property
    def kind(self) -> str:
        return self.type.split("/")[1]


class Reference(NamedTuple):
    parameter: str
    sensor: str
    """Empty for the argument itself."""


def reference(text: str) -> Reference | None:
    """What a goal's value refers to. None for a constant, in which `$$` stands for a first `$`.

    >>> reference("$to.x"), reference("map"), reference("$$5")
    (Reference(parameter='to', sensor='x'), None, None)
    """
    if not text.startswith("$") or text.startswith("$$"):
        return None
    parameter, _, sensor = text[1:].partition(".")
    return Reference(parameter, sensor)


def locating_variable(domain: Domain, sensor: str, values: str) -> Term:
    """The variable through which a sensor's reading depends on a value of the domain `values`."""
    found = [term for term in domain.sensors[sensor].terms if term.domain == values]
    if len(found) != 1 or domain.sensors[sensor].parameters:
        remedy = f"use a sensor with no parameters that is given exactly one variable of {values}"
        raise AlpError(f"sensor {sensor!r} has no reading for each {values}; {remedy}")
    return found[0]


def read_commands(actions: Mapping[str, Fields], domain: Domain) -> dict[str, Command]:
    """For each action that has any of the keys."""
    return {
        action: _command(action, fields, domain)
        for action, fields in actions.items()
        if any(key in fields for key in COMMAND_KEYS)
    }


def with_commands(actions: Mapping[str, Any], commands: Mapping[str, Command]) -> dict[str, Any]:
    """The data of the section `actions`, with the commands ahead of the rules."""
    merged = dict(actions)
    for action, command in commands.items():
        if action in actions:
            data = actions[action]
            rest = dict(data) if isinstance(data, Mapping) else {"rules": data}
            rules = rest.pop("rules", [])
            own = {key: value for key, value in dataclasses.asdict(command).items() if value}
            if command.goal:
                own["goal"] = {path: _plain(text) for path, text in command.goal.items()}
            merged[action] = {**rest, **own, "rules": rules}
    return merged


def _command(action: str, fields: Fields, domain: Domain) -> Command:
    if missing := [key for key in ("server", "type") if key not in fields]:
        present = next(key for key in COMMAND_KEYS if key in fields)
        raise fields[present].error(f"{action} has `{present}` but no `{missing[0]}`; add it")
    server, type_name = fields["server"].name().strip(), fields["type"].name().strip()
    if not _SERVER.fullmatch(server):
        raise fields["server"].expected("a ROS name, such as navigate_to_pose")
    if not _TYPE.fullmatch(type_name):
        examples = "nav2_msgs/action/NavigateToPose, std_srvs/srv/Trigger or std_msgs/msg/Bool"
        raise fields["type"].expected(f"a name in three parts, such as {examples}")
    command = Command(server, type_name, _goal(action, fields.get("goal"), domain))
    if "wait" not in fields:
        return command
    if command.kind == "action":
        raise fields["wait"].error("a ROS action ends with its result; leave out `wait`")
    if (wait := fields["wait"].number()) < 0:
        raise fields["wait"].expected("seconds that are not negative")
    return dataclasses.replace(command, wait=wait)


def _goal(action: str, section: Node | None, domain: Domain) -> dict[str, str]:
    goal: dict[str, str] = {}
    for key, value in section.pairs() if section else []:
        for path, node in _leaves(key.name(), value):
            if not _PATH.fullmatch(path):
                raise node.error(f"{path!r} is not a field's path, such as pose.pose.position.x")
            if path in goal:
                raise node.error(f"{path} is given twice; keep one of them")
            if len(goal) >= _MOST_FIELDS:
                raise node.error(f"a goal is limited to {_MOST_FIELDS} fields")
            goal[path] = node.text("a value")
            if meant := reference(goal[path]):
                with node.blamed():
                    _check_reference(meant, action, domain)
    return goal


def _leaves(path: str, node: Node) -> Iterator[tuple[str, Node]]:
    """A goal may be nested, as `ros2 action send_goal` takes it."""
    if len(path) > limits.NAME_LENGTH:
        raise node.error(f"a field's path is limited to {limits.NAME_LENGTH} characters")
    if node.is_mapping:
        for key, value in node.pairs():
            yield from _leaves(f"{path}.{key.name()}", value)
    elif node.is_list:
        for index, item in enumerate(node.items()):
            yield from _leaves(f"{path}[{index}]", item)
    else:
        yield path, node


def _check_reference(meant: Reference, action: str, domain: Domain) -> None:
    parameters = domain.parameters.get(action, {})
    if meant.parameter not in parameters:
        hint = suggest(meant.parameter, parameters)
        raise AlpError(f"{meant.parameter!r} is not a parameter of {action}; {hint}")
    if meant.sensor and (meant.sensor != HEADING or HEADING in domain.sensors):
        if meant.sensor not in domain.sensors:
            hint = suggest(meant.sensor, [*domain.sensors, HEADING])
            raise AlpError(f"{meant.sensor!r} is not a sensor; {hint}")
        locating_variable(domain, meant.sensor, parameters[meant.parameter])


def _plain(text: str) -> object:
    """A number or a truth is written without quotes, where it then reads back as the same text."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text):
        return int(text)
    if re.fullmatch(r"-?[0-9]+\.[0-9]+", text) and repr(float(text)) == text:
        return float(text)
    return {"true": True, "false": False}.get(text, text)
