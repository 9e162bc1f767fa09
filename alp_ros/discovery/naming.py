"""What column names can tell: which are the parts of one pose, and what to call a variable."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from alp_ros.model.spelling import KEYWORDS
from alp_ros.model.variables import BOOL

ROBOT, PLACE = "robot", "place"

_AXES = ({"x"}, {"y"}), ({"lat", "latitude"}, {"lon", "lng", "long", "longitude"})
_POSE_WORDS = frozenset({"p", "pos", "position", "pose", "translation", "field", "data", "m"})
_RESERVED = frozenset({*KEYWORDS, BOOL, "null", "step", "action", "time"})
_LONGEST = 60


def words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())


def poses(sensors: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of names that differ only in the axis. A height or a heading may change by itself.

    >>> poses(["arm.x", "arm.z", "arm.y", "speed_x", "GpsLat", "GpsLon"])
    [('arm.x', 'arm.y'), ('GpsLat', 'GpsLon')]
    """
    by_words = {tuple(words(name)): name for name in sensors}
    found: list[tuple[str, str]] = []
    for parts, name in by_words.items():
        for at, word in enumerate(parts):
            for axis in (axis for first, second in _AXES if word in first for axis in second):
                other = by_words.get((*parts[:at], axis, *parts[at + 1 :]))
                if other and not any({name, other} & set(pair) for pair in found):
                    found.append((name, other))
    return found


def shared_words(sensors: Sequence[str]) -> list[str]:
    common = set.intersection(*(set(words(name)) for name in sensors))
    return list(dict.fromkeys(word for word in words(sensors[0]) if word in common))


def pose_name(pose: Sequence[str]) -> str:
    return "_".join(word for word in shared_words(pose) if word not in _POSE_WORDS) or ROBOT


def times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


class Names:
    """Hands out names that a formula can hold, each only once."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED)

    def claim(self, wish: str) -> str:
        stem = "_".join(words(wish))[:_LONGEST] or "variable"
        name = stem = stem if stem[0].isalpha() else f"v_{stem}"
        number = 1
        while name in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name
