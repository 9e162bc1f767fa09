"""A topic's messages, of which only those in a window are decoded, and their readings."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from alp_ros.model.observation import Reading
from alp_ros.sensing.fields import Decoder
from alp_ros.sensing.paths import item_name
from alp_ros.sensing.readers import ObjectReader, Reader
from alp_ros.sensing.senders import Senders
from alp_ros.sensing.validity import NoReadingError

MESSAGES_IN_A_WINDOW = 1_000
"""For each topic. A window that gets more keeps its last ones."""
_SIGHTINGS_IN_A_WINDOW = 20_000  # a tag whose sightings were dropped would count as unheard
_HEARTBEAT_LASTS = 2 * 10**9


class Channel:
    """The sensors that read one topic."""

    def __init__(self, decode: Decoder, sender_fields: Sequence[str] = ()) -> None:
        self.readers: dict[str, Reader] = {}
        self.opens = self.closes = math.inf
        """The messages that arrive from the one time until the other belong to the window."""
        self.heard: int | None = None
        """When the last message or heartbeat arrived."""
        self.faults: dict[str, str] = {}
        """Why a sensor had no reading, although there were messages, when it was last read."""
        self._decode, self._senders = decode, Senders(sender_fields)
        self._window: deque[bytes] = deque(maxlen=MESSAGES_IN_A_WINDOW)
        self._decoded: list[Any] = []
        """The earlier part of the window. A message that cannot be decoded is its exception."""
        self._last: bytes | None = None
        self._alive_until = -math.inf

    @property
    def has_something(self) -> bool:
        """Whether there is a message in the window, or an earlier one that a sensor holds."""
        if self._window or self._decoded or self._alive_until > self.opens:
            return True
        return self.heard is not None and any(r.source.hold for r in self.readers.values())

    def attach(self, sensor: str, reader: Reader) -> None:
        self.readers[sensor] = reader
        self._senders.ignore(reader.source.field)
        if isinstance(reader, ObjectReader):
            self._window = deque(maxlen=_SIGHTINGS_IN_A_WINDOW)

    def add(self, now: int, data: bytes) -> None:
        self.heard = now
        self._last = data
        if self.opens <= now < self.closes:
            self._window.append(data)

    def add_heartbeat(self, now: int, data: bytes) -> None:
        self.heard, self._alive_until = now, now + _HEARTBEAT_LASTS

    def decode_ahead(self) -> None:
        """Decode the window's messages so far, so that closing it takes less time."""
        if self._window:
            self._decoded += map(self._message, self._window)
            del self._decoded[: -(self._window.maxlen or 0)]
            self._window.clear()

    def close(self, *, is_whole: bool) -> dict[str, Reading]:
        """End the window, and give a reading for each sensor that has one."""
        self.faults = {}
        readings: dict[str, Reading] = {}
        for sensor, samples in self._samples().items():
            readings.update(self.readers[sensor].readings(sensor, samples, is_whole=is_whole))
        self.discard()
        return readings

    def discard(self) -> None:
        self._window.clear()
        self._decoded.clear()
        self.opens = self.closes = math.inf

    def forget(self) -> None:
        """Drop all that was heard, since time has jumped."""
        self.discard()
        self.heard = self._last = None
        self._alive_until = -math.inf

    def _samples(self) -> dict[str, list[Any]]:
        samples: dict[str, list[Any]] = {}
        if self._alive_until > self.opens:  # with no message, it is alive and has seen nothing
            samples = {name: [[]] for name, each in self.readers.items() if each.source.heartbeat}
        self.decode_ahead()
        sensors = [name for name, each in self.readers.items() if self._decoded or each.source.hold]
        if self._last is None or not sensors:
            return samples
        messages, fault = [], ""
        for message in self._decoded or [self._message(self._last)]:
            if isinstance(message, Exception):
                fault = undecodable(message)
            else:
                messages.append(message)
        if warning := self._senders.note(messages):
            for reader in self.readers.values():
                # An item that is picked by its id or its name is the same from any sender.
                if not (reader.source.object or item_name(reader.source.field)):
                    reader.warn(warning)
        return samples | {sensor: self._read(sensor, messages, fault) for sensor in sensors}

    def _message(self, data: bytes) -> Any:
        try:
            return self._decode(data)
        except Exception as error:  # each decoder fails in its own ways
            return error

    def _read(self, sensor: str, messages: Sequence[Any], fault: str) -> list[Any]:
        sample, found = self.readers[sensor].sample, []
        for message in messages:
            try:
                found.append(sample(message))
            except NoReadingError as error:
                fault = str(error)
        if not found:
            self.faults[sensor] = fault
        return found


def undecodable(error: Exception) -> str:
    cause = str(error).partition("\n")[0] or type(error).__name__
    return f"a message cannot be decoded ({cause}); check its type"
