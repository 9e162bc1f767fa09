"""What the sensors read at this moment, with no step taken."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from alp_ros.formats.config import Config
from alp_ros.model.observation import Reading
from alp_ros.model.variables import Variables
from alp_ros.sensing.assembler import JITTER
from alp_ros.sensing.channels import MESSAGES_IN_A_WINDOW, Channel
from alp_ros.sensing.completions import SECOND
from alp_ros.sensing.fields import MessageTypes
from alp_ros.sensing.readers import ObjectReader
from alp_ros.sensing.spelling import Spelling
from alp_ros.sensing.wiring import Wiring

_LONGEST_SILENCE = SECOND  # or a window, if that is longer


class LatestReadings:
    """It has channels of its own, so that asking changes nothing that is learned."""

    def __init__(self, config: Config, types: MessageTypes) -> None:
        self._wiring = Wiring(config.sensing, config.domain.sensors, types)
        self._spelling = Spelling(config.domain)
        self._window = round(config.sensing.window * SECOND)
        self._recent: dict[str, deque[tuple[int, bytes]]] = {
            source.topic: deque(maxlen=MESSAGES_IN_A_WINDOW)
            for source in config.sensing.sources.values()
        }
        """For each topic, the window that ends with its last message."""
        self._now = 0

    def feed(self, now: int, topic: str | None, data: bytes) -> None:
        """With no topic, only the time moves on."""
        if now < self._now - JITTER:
            for channel in self._wiring.channels:
                channel.forget()
            for messages in self._recent.values():
                messages.clear()
        self._now = now
        for add in self._wiring.listeners.get(topic or "", ()):
            add(now, data)
        if (recent := self._recent.get(topic or "")) is not None:
            recent.append((now, data))
            while recent[0][0] < now - self._window:
                recent.popleft()

    def read(self, variables: Variables, trouble: Callable[[str], str]) -> dict[str, Reading]:
        """A held value counts while its topic has no `trouble`, such as having no publisher."""
        readings: dict[str, Reading] = {}
        for channel in self._wiring.channels:
            sources = [reader.source for reader in channel.readers.values()]
            for reader in channel.readers.values():
                if isinstance(reader, ObjectReader):
                    reader.know(variables.names.get(reader.domain, {}).values())
            topic, is_held = sources[0].topic, all(source.hold for source in sources)
            if not (any(source.hold for source in sources) and trouble(topic)):
                silence = self._window if is_held else max(self._window, _LONGEST_SILENCE)
                readings.update(self._replayed(channel, self._recent[topic], self._now - silence))
        return {
            name: self._spelling.label(name, each) if isinstance(each, str) else each
            for name, each in readings.items()
        }

    def _replayed(
        self, channel: Channel, recent: deque[tuple[int, bytes]], since: int
    ) -> dict[str, Reading]:
        channel.opens = self._now
        if recent and recent[-1][0] >= since:
            channel.opens = min(time for time, _ in recent)
            for message in recent:
                channel.add(*message)
        return channel.close(is_whole=True)
