"""A topic's messages, kept serialised until a window closes, and the readings that they give."""

from __future__ import annotations

import math
import statistics
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from alp_ros.model.densities import Circular
from alp_ros.model.observation import Reading
from alp_ros.sensing.fields import Decoder, FieldReader
from alp_ros.sensing.spec import Source

MESSAGES_IN_A_WINDOW = 1_000
"""For each topic. A window that gets more keeps its last ones."""


@dataclass(frozen=True)
class Probe:
    """One sensor on a channel."""

    source: Source
    family: str
    reader: FieldReader


class Channel:
    """The sensors that read one topic."""

    def __init__(self, decode: Decoder) -> None:
        self.probes: dict[str, Probe] = {}
        self.opens = self.closes = math.inf
        """The messages that arrive from the one time until the other belong to the window."""
        self.heard: int | None = None
        """When the last message arrived."""
        self.faults: dict[str, str] = {}
        """Why a sensor had no reading, although there were messages, when it was last read."""
        self._decode = decode
        self._window: deque[bytes] = deque(maxlen=MESSAGES_IN_A_WINDOW)
        self._last: bytes | None = None

    @property
    def has_something(self) -> bool:
        """Whether there is a message in the window, or an earlier one that a sensor holds."""
        if self._window:
            return True
        return self.heard is not None and any(p.source.hold for p in self.probes.values())

    def add(self, now: int, data: bytes) -> None:
        self.heard = now
        self._last = data
        if self.opens <= now < self.closes:
            self._window.append(data)

    def close(self) -> dict[str, Reading]:
        """End the window, and give a reading for each sensor that has one."""
        self.faults = {}
        samples = self._samples()
        self.discard()
        return {
            sensor: typical(found, self.probes[sensor].family)
            for sensor, found in samples.items()
            if found
        }

    def discard(self) -> None:
        self._window.clear()
        self.opens = self.closes = math.inf

    def forget(self) -> None:
        """Drop all that was heard, since time has jumped."""
        self.discard()
        self.heard = self._last = None

    def _samples(self) -> dict[str, list[Reading]]:
        sensors = [name for name, probe in self.probes.items() if self._window or probe.source.hold]
        if self._last is None or not sensors:
            return {}
        messages, fault = [], ""
        for data in self._window or (self._last,):
            try:
                messages.append(self._decode(data))
            except Exception as error:  # each decoder fails in its own ways
                fault = undecodable(error)
        return {sensor: self._read(sensor, messages, fault) for sensor in sensors}

    def _read(self, sensor: str, messages: Sequence[Any], fault: str) -> list[Reading]:
        probe = self.probes[sensor]
        found = [each for each in map(probe.reader.read, messages) if each is not None]
        if not found:
            absent = f"{probe.source.field} is NaN, infinite or past the end of its array"
            self.faults[sensor] = absent if messages else fault
        return found


def undecodable(error: Exception) -> str:
    cause = str(error).partition("\n")[0] or type(error).__name__
    return f"a message cannot be decoded ({cause}); check its type"


def typical(readings: Sequence[Any], family: str) -> Reading:
    """The median. For labels it is the commonest, and of those the latest.

    >>> typical([1.0, 90.0, 2.0], "gaussian"), typical(["a", "b"], "categorical")
    (2.0, 'b')
    >>> round(typical([3.0, -3.1, 3.1], "circular"), 6)
    3.1
    """
    if family == "categorical":
        return str(Counter(reversed(readings)).most_common(1)[0][0])
    if family == "circular":
        centre = math.atan2(sum(map(math.sin, readings)), sum(map(math.cos, readings)))
        middle = statistics.median(Circular.offset(angle, centre) for angle in readings)
        return math.remainder(centre + middle, math.tau)
    return float(statistics.median(readings))
