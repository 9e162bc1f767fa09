"""What sensing needs to know of a message type: its fields, and how to decode it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

QUATERNION = "geometry_msgs/msg/Quaternion"

Decoder = Callable[[bytes], Any]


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


def pitch(quaternion: Any) -> float:
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    sine = 2 * (w * y - x * z) / (x * x + y * y + z * z + w * w or math.nan)
    return math.asin(min(max(sine, -1), 1))


def roll(quaternion: Any) -> float:
    x, y, z, w = quaternion.x, quaternion.y, quaternion.z, quaternion.w
    if not (x or y or z or w):
        return math.nan
    return math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)


ANGLES = {"yaw": yaw, "pitch": pitch, "roll": roll}
"""The extra fields of every quaternion."""
