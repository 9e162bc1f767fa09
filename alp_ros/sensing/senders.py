"""The fields that say whose a message is, and in which frame. Readings of several must not mix."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from operator import attrgetter
from typing import Any

from alp_ros.sensing.fields import Field

FRAME = "header.frame_id"
VEHICLE = r"robot|vehicle|agv|amr|ugv|uav|drone|rover|forklift|truck|agent"
_VEHICLES_ID = re.compile(
    rf"(({VEHICLE})(id|name|no|nr|num|number|serial|sn)|serial(no|number)|childframeid|namespace)"
)
_MOST_LISTED = 4


def names_a_vehicle(name: str) -> bool:
    """
    >>> [names_a_vehicle(n) for n in ("serialNumber", "state.robot_name", "robot_x")]
    [True, True, False]
    """
    last = re.split(r"[./]", name)[-1]
    return bool(_VEHICLES_ID.fullmatch(re.sub(r"[\W_]", "", last.lower())))


def sender_fields(fields: Mapping[str, Field]) -> list[str]:
    if fields.get("name", Field("")).is_array:  # its items name themselves, as joints do
        return []
    plain = (name for name, each in fields.items() if each in (Field("string"), Field("integer")))
    has_frame = fields.get("header") == Field("std_msgs/msg/Header")
    return [*filter(names_a_vehicle, plain), *[FRAME] * has_frame]


class Senders:
    """Watches those fields in one topic's messages."""

    def __init__(self, fields: Collection[str]) -> None:
        self._watched = {path: (attrgetter(path), set[Any]()) for path in fields}

    def ignore(self, path: str) -> None:
        """A sensor reads it, so it is meant to vary."""
        self._watched.pop(path, None)

    def note(self, messages: Sequence[Any]) -> str:
        """Gives a warning the first time that one of the fields varies."""
        for path, (get, seen) in self._watched.items():
            seen.update(map(get, messages))
            if len(seen) > 1 and len(names := {str(each).lstrip("/") for each in seen} - {""}) > 1:
                self.ignore(path)
                return (
                    f"its messages mix several of {path} ({', '.join(sorted(names)[:_MOST_LISTED])}"
                    "); if each is a floor or a map, add a categorical sensor on that field, and "
                    "if each is another robot or device, give it a topic of its own"
                )
        return ""
