"""The fields that vary in a sample of a topic's messages, each as a sensor's source."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from alp_ros.errors import AlpError
from alp_ros.model.observation import label
from alp_ros.sensing.angles import RADIANS, wrapping_turn
from alp_ros.sensing.estimates import variance_limit
from alp_ros.sensing.fields import ANGLES, QUATERNION, Field, MessageTypes
from alp_ros.sensing.paths import FieldPath, is_path, naming_key
from alp_ros.sensing.readers import OVERFULL
from alp_ros.sensing.spec import BATTERY, LONGEST_VECTOR, Source
from alp_ros.sensing.validity import NoReadingError

SCAN = "sensor_msgs/msg/LaserScan"
_LEVELS = ("percentage", "charge", "voltage")  # of a battery, best first
_FOLLOWS_LEVEL = re.compile(r"percentage|charge|(cell_)?voltage.*")
_DEEPEST_FIELD = 6
_MOST_ITEMS = 30
_MOST_LEAVES = 500
_DIGITS = 9  # what differs beyond these is the rounding of a computation
_NO_READING = re.compile(r"seq|(.*_)?(co)?variance(_type)?")
_CODE = re.compile(r"(.*_)?(status|state|mode|health|code|type|id)")


class Offer(NamedTuple):
    source: Source
    family: str = "gaussian"


class TopicFields:
    def __init__(self, topic: Source, types: MessageTypes, messages: Sequence[Any]) -> None:
        """`topic` is a source on it, with any field."""
        self._topic, self._types, self.messages = topic, types, messages
        self.untried: list[str] = []
        """What `varying` has passed over, each with the reason."""

    def varying(self) -> Iterator[Offer]:
        if self._topic.type == SCAN:
            yield from self._vector("ranges")
            return
        for number, (path, leaf) in enumerate(self._leaves([Field(self._topic.type)], "")):
            if number == _MOST_LEAVES:
                self._pass_over(path, "the type has too many fields, from here on")
                return
            if not (self._topic.type == BATTERY and _FOLLOWS_LEVEL.fullmatch(path)):
                yield from self._vector(path) if leaf.is_array else self._scalar(path, leaf.type)

    def level(self) -> Source | None:
        """For a battery: how full it is, in percent if it says."""
        for path in _LEVELS:
            source, readings = self.read(path)
            if any(readings):  # drivers leave at 0 what they should set to NaN
                is_share = path == "percentage" and statistics.median(readings) <= OVERFULL
                return replace(source, scale=100.0) if is_share else source
        self._pass_over(", ".join(_LEVELS), "none of them is measured")
        return None

    def read(self, path: str, *, raw: bool = False) -> tuple[Source, list[Any]]:
        """A source for the field, and its valid readings."""
        source = replace(self._topic, field=path, raw=raw)
        walker, readings, fault = FieldPath(path, source.type, self._types, raw=raw), [], ""
        for message in self.messages:
            try:
                readings.append(walker.follow(message))
            except NoReadingError as error:
                fault = str(error)
        if not readings and source.type == BATTERY and not raw:
            return self.read(path, raw=True)  # many drivers never set `present`
        if fault and not readings:
            self._pass_over(path, fault)
        variances = walker.variance.variances if walker.variance else ()
        if max(variances, default=0) > (limit := variance_limit(variances)):
            # So that it need not be found out first, in a log that starts with a lost estimate.
            source = replace(source, max_variance=float(f"{limit:.2g}"))
        if walker.leaf == Field("number"):
            readings = [*filter(math.isfinite, map(float, readings))]
        return source, readings

    def _scalar(self, path: str, kind: str) -> Iterator[Offer]:
        source, readings = self.read(path)
        name = path.rpartition(".")[2]
        is_label = kind in ("string", "boolean") or (kind != "number" and _CODE.fullmatch(name))
        # A type with one field has no better one.
        if varies(readings) or (readings and path == "data"):
            yield Offer(source, "categorical") if is_label else numeric_offer(source, readings)

    def _vector(self, path: str) -> Iterator[Offer]:
        source, vectors = self.read(path)
        if vectors and (self._topic.type == SCAN or len({each.tobytes() for each in vectors}) > 1):
            length = min(statistics.mode(map(len, vectors)), LONGEST_VECTOR)
            yield Offer(replace(source, length=length))

    def _pass_over(self, path: str, why: str) -> None:
        self.untried.append(f"{self._topic.topic} {path}: {why}")

    def _leaves(self, kinds: list[Field], stem: str) -> Iterator[tuple[str, Field]]:
        """The paths below the last of `kinds`, but for stamps, variances and the names of items."""
        if (kind := kinds[-1].type) == QUATERNION:
            yield from ((stem + angle, Field("number")) for angle in ANGLES)
            return
        for name, each in self._types.fields(kind).items():
            is_stamp = each.type.endswith("/Time") or _NO_READING.fullmatch(name)
            if is_stamp or stem.count(".") > _DEEPEST_FIELD:
                continue
            here, items = [*kinds, each], [""]
            if each.is_array:
                items = self._items(here, stem, name)
                here.append(Field(each.type))
            for item in items:
                if each.is_message:
                    yield from self._leaves(here, f"{stem}{name}{item}.")
                else:
                    yield stem + name + item, here[-1] if item else each

    def _items(self, kinds: list[Field], stem: str, name: str) -> list[str]:
        """How to pick an array's items: by name if they have names, as their order may change.

        A long array of numbers is one vector, so it needs no pick.
        """
        if (key := naming_key(kinds, self._types)) == name:
            return []
        array, items = kinds[-1], self._named_items(stem, name, key) if key else []
        if not items:
            length = max(map(len, self._all(stem + name)), default=0)
            if length > _MOST_ITEMS and not array.is_message:
                if array.type == "number" and length <= LONGEST_VECTOR:
                    return [""]
                self._pass_over(stem + name, "it is a long array, such as an image")
                return []
            items = [f"[{index}]" for index in range(min(length, _MOST_ITEMS + 1))]
        if items[_MOST_ITEMS:]:
            self._pass_over(stem + name, f"its items after the first {_MOST_ITEMS}")
        return items[:_MOST_ITEMS]

    def _named_items(self, stem: str, name: str, key: str) -> list[str]:
        for where in (f"{stem}{name}[*].{key}", f"{stem}{key}"):
            with suppress(AlpError):
                names = {label(each) for found in self._all(where) for each in found}
                items = [f"[{key}={each}]" for each in sorted(names)]
                if items := [each for each in items if is_path(name + each)]:
                    return items
        return []

    def _all(self, path: str) -> list[Any]:
        """The array in each message."""
        walker = FieldPath(path, self._topic.type, self._types, raw=True, may_be_whole=True)
        return [walker.follow_or(message, ()) for message in self.messages]


def varies(readings: Sequence[Any]) -> bool:
    return len({round(r, _DIGITS) if isinstance(r, float) else r for r in readings}) > 1


def numeric_offer(source: Source, readings: Sequence[float]) -> Offer:
    if source.field.endswith(".yaw"):
        return Offer(source, "circular")
    if turn := wrapping_turn(readings):
        return Offer(replace(source, scale=RADIANS / turn), "circular")
    return Offer(source)
