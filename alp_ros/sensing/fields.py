"""From a field path to a function that takes a reading out of a message."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.model.observation import Reading, label
from alp_ros.sensing.spec import Source

QUATERNION = "geometry_msgs/msg/Quaternion"

Decoder = Callable[[bytes], Any]
Getter = Callable[[Any], Any]


@dataclass(frozen=True)
class Field:
    type: str
    """A message type's full name, or one of number, integer, boolean, byte and string."""
    is_array: bool = False
    length: int | None = None
    """The most items that an array can hold, where there is a bound."""

    @property
    def is_message(self) -> bool:
        return "/" in self.type


class MessageTypes(Protocol):
    """The installed types for a node, or the recorded ones for a bag.

    Both methods raise AlpError for a type that is not known.
    """

    def fields(self, type_name: str) -> Mapping[str, Field]: ...

    def decoder(self, type_name: str) -> Decoder: ...


def primitive(name: str) -> str:
    """Sort a type of a .msg or .idl file into the few that a reading tells apart."""
    if "string" in name:
        return "string"
    if name.startswith("bool"):
        return "boolean"
    if name in ("byte", "octet"):
        return "byte"
    return "number" if "float" in name or "double" in name else "integer"


def yaw(quaternion: Any) -> float:
    """The heading in radians, whatever the quaternion's length. NaN if it was never set."""
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    if not (x or y or z or w):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class FieldReader:
    """Checks a source's field against its message type, and then reads it."""

    def __init__(self, source: Source, family: str, root: str, types: MessageTypes) -> None:
        self._source = source
        self._getters, leaf = _follow(source.field, root, types)
        self._is_label = family == "categorical"
        self._is_scaled = (source.scale, source.offset) != (1, 0)
        if leaf.is_array and not self._is_label:
            raise AlpError(f"{source.field} is an array; pick an item, as in {source.field}[0]")
        if leaf.type == "string" and not self._is_label:
            raise AlpError(f"{source.field} is text; make the sensor's family categorical")
        if self._is_scaled and (leaf.is_array or leaf.type == "string"):
            raise AlpError(f"{source.field} is not a number; leave out scale and offset")
        self._plain: Getter = _PLAIN[leaf.type]
        self._is_array = leaf.is_array

    def read(self, message: Any) -> Reading | None:
        """None where the field is NaN or infinite, or its array is too short."""
        value = message
        try:
            for get in self._getters:
                value = get(value)
        except IndexError:
            return None
        if self._is_array:
            items = value[: limits.NAME_LENGTH]
            return " ".join(label(self._plain(item)) for item in items)[: limits.NAME_LENGTH]
        value = self._plain(value)
        if self._is_scaled:
            value = value * self._source.scale + self._source.offset
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return label(value)[: limits.NAME_LENGTH] if self._is_label else float(value)


def _byte(value: Any) -> int:
    """rclpy gives a bytes object, and rosbags a signed number."""
    return value[0] if isinstance(value, bytes) else int(value) & 0xFF


_PLAIN: Mapping[str, Getter] = {
    "number": float,
    "integer": int,
    "boolean": int,
    "byte": _byte,
    "string": str,
}


def _follow(path: str, root: str, types: MessageTypes) -> tuple[list[Getter], Field]:
    """The steps from a message to the end of the path, and what lies there."""
    getters: list[Getter] = []
    here, walked = Field(root), ""
    for part in path.split("."):
        name, _, index = part.rstrip("]").partition("[")
        if here.is_array:
            raise AlpError(f"{walked} is an array; pick an item, as in {walked}[0]")
        if not here.is_message:
            raise AlpError(f"{walked} has no field {name!r}; end the path at {walked}")
        fields = _fields(here.type, types)
        if name not in fields:
            owner = f"{walked}, a {here.type}," if walked else here.type
            hint = suggest(name, fields)
            listed = f"its fields are {', '.join(fields)}" if fields else "it has none"
            raise AlpError(
                f"{owner} has no field {name!r}; {listed}{'; ' + hint if '?' in hint else ''}"
            )
        is_yaw = here.type == QUATERNION and name == "yaw"
        getters.append(yaw if is_yaw else operator.attrgetter(name))
        here, walked = fields[name], f"{walked}.{name}".lstrip(".")
        if index:
            _check_index(here, walked, int(index))
            getters.append(operator.itemgetter(int(index)))
            here, walked = Field(here.type), f"{walked}[{index}]"
    if here.is_message:
        walked += "[0]" * here.is_array
        choices = ", ".join(f"{walked}.{name}" for name in _fields(here.type, types))
        raise AlpError(f"{walked} is a whole {here.type}; choose from: {choices}")
    return getters, here


def _fields(type_name: str, types: MessageTypes) -> Mapping[str, Field]:
    fields = types.fields(type_name)
    return {**fields, "yaw": Field("number")} if type_name == QUATERNION else fields


def _check_index(field: Field, path: str, index: int) -> None:
    if not field.is_array:
        raise AlpError(f"{path} is not an array; leave out [{index}]")
    if field.length is not None and not -field.length <= index < field.length:
        raise AlpError(f"{path} has no item {index}; its items are 0 to {field.length - 1}")
