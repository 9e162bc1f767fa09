"""From an action's `type` and `goal` to the message that asks for it."""

from __future__ import annotations

import importlib
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from geometry_msgs.msg import Quaternion

from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config.commands import Command, Reference, locating_variable, reference
from alp_ros.formats.config.yaml_tree import Node
from alp_ros.model.densities import Vector
from alp_ros.model.domain import Domain
from alp_ros.model.goals import goal_for
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading
from alp_ros.model.variables import State

_ARRAY = re.compile(r"sequence<(?P<item>.+?)(, (?P<bound>\d+))?>|(?P<fixed>.+)\[(?P<length>\d+)\]")
_INTEGER = re.compile(r"(u?)int(\d+)")
_HEADING = "heading"
_LARGEST_FLOAT32 = 3.4e38


class NotConfirmedError(AlpError):
    """An argument is not among the published domain's values, or has no reading there."""


class _Slot(NamedTuple):
    kind: str
    """The type as a generated class spells it, such as `double`, or a quaternion's heading."""
    put: Callable[[Any], None]


class Value(NamedTuple):
    """An argument. A text field gets its name, and any other its number."""

    number: int
    name: str


class GoalForm:
    """Raises AlpError if the type is not installed, or a field or a constant does not suit it."""

    def __init__(self, command: Command, domain: Domain) -> None:
        self._goal = command.goal
        self.interface = _installed(command.type)
        part = {"action": "Goal", "srv": "Request"}.get(command.kind)
        self._message_class = getattr(self.interface, part) if part else self.interface
        self._poses: dict[str, tuple[Reference, Reference]] = {}
        """By the path of each orientation that may be left to us, its position's x and y."""
        self._headings: dict[str, Reference] = {}
        """What the goal gives for those, if anything."""
        self._find_poses(self._filled(lambda meant: _example(meant, domain)))

    def fill(self, action: str, domain: Domain, state: State) -> Any:
        """The message for an action such as `go(3)`."""
        message = self._filled(lambda meant: resolve(meant, action, domain, state))
        for path, (x, y) in self._poses.items():
            meant = self._headings.get(path)
            if meant is None or _if_known(meant, action, domain, state) is None:
                heading = _direction_of_travel(x, y, action, domain, state)
                _find(message, path).put(_converted(heading, _HEADING, path))
        return message

    def sensed_arguments(self, action: str, domain: Domain, state: State) -> dict[str, Reading]:
        """Such as `to.x`, where the message gives every argument by readings alone.

        Unlike a place's number, they mean the same to another model that learns from a recording.
        """
        meant = {each for each in map(reference, self._goal.values()) if each}
        parameters = set(domain.parameters.get(split_call(action)[0], ()))
        if {each.parameter for each in meant} != parameters:
            return {}
        meant -= {h for h in self._headings.values() if _if_known(h, action, domain, state) is None}
        found = {".".join(each): resolve(each, action, domain, state) for each in sorted(meant)}
        readings = {name: each for name, each in found.items() if not isinstance(each, Value)}
        return dict(readings) if len(readings) == len(found) else {}

    def _filled(self, look_up: Callable[[Reference], Value | float | str]) -> Any:
        message = self._message_class()
        for path, text in self._goal.items():
            meant = reference(text)
            slot = _find(message, path)
            try:
                value = look_up(meant) if meant else text.removeprefix("$")
            except NotConfirmedError:
                if path.removesuffix(".yaw") in self._headings:
                    continue
                raise
            slot.put(_converted(value, slot.kind, path))
        return message

    def _find_poses(self, example: Any) -> None:
        """Those whose position is a place's, and whose orientation is not a constant."""
        for path, text in self._goal.items():
            if (pose := path.removesuffix("position.x")) == path or not f".{pose}".endswith("."):
                continue
            x, y = reference(text), reference(self._goal.get(f"{pose}position.y", ""))
            turn = f"{pose}orientation"
            given = [each for each in self._goal if f"{each}.".startswith(f"{turn}.")]
            if not (x and y and x.sensor and y.sensor and _is_quaternion(example, turn)):
                continue
            if not given:
                self._poses[turn] = x, y
            elif given in ([turn], [f"{turn}.yaw"]) and (meant := reference(self._goal[given[0]])):
                self._poses[turn], self._headings[turn] = (x, y), meant


def resolve(meant: Reference, action: str, domain: Domain, state: State) -> Value | float | str:
    """An argument of the action, or a reading of the goal that is remembered for it."""
    name, scope = domain.bind(action, state)
    values, value = domain.parameters[name][meant.parameter], scope.arguments.get(meant.parameter)
    if value is None or value not in domain.variables.domains[values]:
        raise NotConfirmedError(f"{meant.parameter} of {action} is not a confirmed {values}")
    if not meant.sensor:
        return Value(value, domain.variables.names.get(values, {}).get(value, str(value)))
    reading = goal_for(domain, values, value, state).get(meant.sensor)
    if reading is None or isinstance(reading, tuple):
        raise NotConfirmedError(f"{meant.sensor} at {values} {value} is not known, for {action}")
    return reading


def _if_known(meant: Reference, action: str, domain: Domain, state: State) -> object:
    try:
        return resolve(meant, action, domain, state)
    except NotConfirmedError:
        return None


def _direction_of_travel(
    x: Reference, y: Reference, action: str, domain: Domain, state: State
) -> float:
    """From the robot's place to the goal's. 0 where they are one, or the robot's is not known."""
    offsets = []
    for meant in (y, x):
        values = domain.parameters[split_call(action)[0]][meant.parameter]
        start = state.get(locating_variable(domain, meant.sensor, values).text)
        here = None if start is None else goal_for(domain, values, start, state).get(meant.sensor)
        there = resolve(meant, action, domain, state)
        if not (isinstance(here, int | float) and isinstance(there, int | float)):
            return 0.0
        offsets.append(there - here)
    return math.atan2(*offsets)


def _is_quaternion(message: Any, path: str) -> bool:
    try:
        return _find(message, path).kind == _HEADING
    except AlpError:
        return False


def _example(meant: Reference, domain: Domain) -> Value | float | str:
    if not meant.sensor:
        return Value(0, "0")
    if (sensor := domain.sensors.get(meant.sensor)) is None:  # a goal's own heading
        return 0.0
    if any(isinstance(density, Vector) for density in sensor.known.values()):
        raise AlpError(f"{meant.sensor} is a vector; use a sensor that reads one number")
    return "0" if sensor.family == "categorical" else 0.0


def _installed(type_name: str) -> Any:
    package, kind, name = type_name.split("/")
    try:
        module = importlib.import_module(f"{package}.{kind}")
    except ImportError:
        remedy = f"source the workspace that has {package}, or correct the name"
        raise AlpError(f"the type {type_name} is not installed; {remedy}") from None
    types = {
        key: each
        for key, each in vars(module).items()
        if hasattr(each, "__import_type_support__") and "_" not in key
    }
    if name not in types:
        raise AlpError(f"{package}/{kind} has no type {name!r}; {suggest(name, types)}")
    return types[name]


def _find(message: Any, path: str) -> _Slot:
    """The field at the end of the path. Sequences on the way grow to reach it."""
    here, slot, walked = message, _Slot("", lambda _: None), "the goal"
    for count, step in enumerate(steps := path.split("."), start=1):
        name, _, index = step.rstrip("]").partition("[")
        if isinstance(here, Quaternion) and step == "yaw" and count == len(steps):
            break
        if not hasattr(here, "get_fields_and_field_types"):
            raise AlpError(f"{walked} has no field {name!r}; end the path at {walked}")
        kinds = here.get_fields_and_field_types()
        if name not in kinds:
            choices = [*kinds, "yaw"] if isinstance(here, Quaternion) else kinds
            raise AlpError(f"{walked} has no field {name!r}; {suggest(name, choices)}")
        walked = ".".join(steps[:count])
        if bool(index) != bool(array := _ARRAY.fullmatch(kinds[name])):
            problem = "is an array; give a list" if array else "is not in an array"
            raise AlpError(f"{walked} {problem}")
        if array:
            here, slot = _item(getattr(here, name), array, int(index), walked)
        else:
            here, slot = getattr(here, name), _attribute(here, name, kinds[name])
    if isinstance(here, Quaternion):
        return _Slot(_HEADING, slot.put)
    if hasattr(here, "get_fields_and_field_types"):
        fields = ", ".join(here.get_fields_and_field_types())
        raise AlpError(f"{walked} is a whole {slot.kind}; give its fields: {fields}")
    return slot


def _attribute(message: Any, name: str, kind: str) -> _Slot:
    return _Slot(kind, lambda value: setattr(message, name, value))


def _item(items: Any, array: re.Match[str], index: int, path: str) -> tuple[Any, _Slot]:
    kind, most = array["item"] or array["fixed"], array["bound"] or array["length"]
    if most and index >= int(most):
        raise AlpError(f"{path} is past the end of its array, which holds {most}")
    while len(items) <= index:
        if "/" in kind:
            items.append(_installed(kind.replace("/", "/msg/"))())
        else:
            items.append(_converted("" if "string" in kind else Value(0, ""), kind, path))
    return items[index], _Slot(kind, lambda value: items.__setitem__(index, value))


def _converted(value: Value | float | str, kind: str, path: str) -> Any:
    """Generated classes check little or nothing, and a wrong value can abort the process."""
    if "string" in kind:
        text = value.name if isinstance(value, Value) else str(value)
        if (bound := re.search(r"<(\d+)>", kind)) and len(text.encode()) > int(bound[1]):
            raise AlpError(f"{path} holds {bound[1]} characters, which is too few for {text!r}")
        if "\0" in text:
            raise AlpError(f"{path} cannot hold a NUL character")
        return text
    plain = value.number if isinstance(value, Value) else value
    try:
        return _number(plain, kind)
    except (AlpError, ValueError):
        wanted = "a heading in radians" if kind == _HEADING else f"of type {kind}"
        raise AlpError(f"{path} is {wanted}, and cannot be {plain!r}") from None


def _number(value: float | str, kind: str) -> Any:
    written = Node(str(value), origin="", line=0)
    if kind == "boolean":
        return written.content == "1" if written.content in ("0", "1") else written.truth()
    if integer := _INTEGER.fullmatch("uint8" if kind == "octet" else kind):
        span = 2 ** int(integer[2])
        least = 0 if integer[1] else -span // 2
        whole = round(value) if isinstance(value, float) else written.whole(least=-math.inf)
        if not least <= whole < least + span:
            raise ValueError
        return bytes([whole]) if kind == "octet" else whole
    number = written.number()
    if kind == "float" and abs(number) > _LARGEST_FLOAT32:
        raise ValueError
    return (
        Quaternion(z=math.sin(number / 2), w=math.cos(number / 2)) if kind == _HEADING else number
    )
