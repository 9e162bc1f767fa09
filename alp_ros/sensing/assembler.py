"""Messages in, one observation for each action out. A node and a bag feed it alike."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Observation, Reading
from alp_ros.model.sensor import Sensor
from alp_ros.model.variables import Variables
from alp_ros.sensing.channels import Channel, undecodable
from alp_ros.sensing.completions import SECOND, Detector, ServerDetector, TimerDetector
from alp_ros.sensing.endings import Ended
from alp_ros.sensing.fields import MessageTypes
from alp_ros.sensing.merging import ONE_ENDING, Ending
from alp_ros.sensing.readers import ObjectReader, sensors_in
from alp_ros.sensing.spec import SensingSpec
from alp_ros.sensing.spelling import Spelling
from alp_ros.sensing.wiring import Wiring

JITTER = SECOND
"""A step back in time of up to this is a message that came late. More is a jump."""
_PATIENCE = 2 * SECOND  # how long the first look waits for the other topics
_STALE = 5 * SECOND
_MISSED_TICKS = 5_000  # more than this at once is a jump forward


class Sensed(NamedTuple):
    time: float | None
    """In seconds: when the action ended. A CSV log may not say."""
    observation: Observation


def as_look(sensed: Sensed, sensors: Collection[str]) -> Sensed:
    """The step as a first look, which has no action, and so no reading of an argument."""
    readings = sensed.observation.readings.items()
    own = {name: each for name, each in readings if not sensors_in([name]).isdisjoint(sensors)}
    return Sensed(sensed.time, Observation(None, own))


class Health(NamedTuple):
    status: Literal["ok", "silent", "stale", "faulty"]
    detail: str = ""


class Assembler:
    """It has no clock and no thread: times come with the calls, as integer nanoseconds."""

    def __init__(
        self, spec: SensingSpec, sensors: Mapping[str, Sensor], types: MessageTypes
    ) -> None:
        """Raises AlpError, with the valid choices, if a type or a field is wrong."""
        self._wiring = wiring = Wiring(spec, sensors, types)
        self.subscriptions = tuple(wiring.subscriptions.values())
        self.ready: deque[Sensed] = deque()
        """Finished observations, for the caller to take after `feed` or `advance`."""
        self.deadline: int | None = None
        """When `advance` must next be called, if no message comes first."""
        self.faults: dict[str, str] = {}
        """For a completion topic, what was wrong with its last bad message."""
        self.completions = self.jumps = self.dropped = 0
        """Counts of ended actions, of jumps in time, and of what the limit on pending ones cost."""
        self.nested: Counter[str] = Counter()
        """For a server, how many of its goals ran wholly inside one of another server."""
        self._spec = spec
        self._spelling: Spelling | None = None
        self._settle, self._window = round(spec.settle * SECOND), round(spec.window * SECOND)
        self._channels = wiring.channels
        self._listeners = wiring.listeners
        self._decoders = wiring.decoders
        self._make_detectors()
        self._now: float = -math.inf
        self._due: float = -math.inf
        self._is_looking = False
        self._follows_nothing = False
        self._ending: Ending | None = None
        self._began = 0
        self._closes = math.inf
        self._missed: set[str] = set()
        self._waiting: dict[str, Reading] | None = None
        """The readings of a step whose window has closed, while it waits for another word of it."""

    @property
    def warnings(self) -> dict[str, str]:
        """For a sensor, why its readings may not mean what the config intends."""
        readers = (each for channel in self._channels for each in channel.readers.items())
        return {sensor: said for sensor, each in readers if (said := each.warning or each.doubt)}

    @property
    def is_reading(self) -> bool:
        """Whether a step has begun, and waits for its window to close."""
        return self._closes < math.inf

    def was_under_way(self, look: Sensed) -> bool:
        """Whether the first status array shows that a goal was running during this first look.

        An array of ended goals that comes at once is a latched one, and a later one is news.
        """
        began = (look.time or 0) * SECOND
        firsts = filter(None, (server.first_status for server in self._servers))
        return any(server.running_since < began + self._window for server in self._servers) or any(
            has_ended and time > began + JITTER for time, has_ended in firsts
        )

    def know(self, variables: Variables) -> None:
        """Name the objects that exist. They count as unheard where they are, and no others do."""
        if self._spelling:
            self._spelling.know(variables)
        for channel in self._channels:
            for reader in channel.readers.values():
                if isinstance(reader, ObjectReader):
                    reader.know(variables.names.get(reader.domain, {}).values())

    def spell_as(self, domain: Domain) -> None:
        """Give actions, their arguments and labels as the domain spells them."""
        self._spelling = Spelling(domain)

    def feed(self, now: int, topic: str, data: bytes) -> None:
        """Take a serialised message. Raises AlpError if too many observations are left untaken."""
        if self._now <= now < self._due:
            self._now = now
        else:
            now = self._move_to(now)
        if topic in self._decoders:
            self._hear_completion(now, topic, data)
        for server in self._servers_of.get(topic, ()):
            server.hear_argument(now, topic, data)
        for add in self._listeners.get(topic, ()):
            add(now, data)
        if self._is_looking:
            self._extend_look(now)

    def advance(self, now: int) -> None:
        """Let time pass with no message."""
        self._move_to(now)

    def decode_ahead(self) -> None:
        """Use idle time, so that the next observation is ready sooner. It changes no result."""
        for channel in self._channels:
            channel.decode_ahead()

    def finish(self) -> None:
        """Close the open window, at the end of a recording. What comes later is another one."""
        self._close()
        self._follows_nothing = True
        for channel in self._channels:
            channel.forget()
        self._make_detectors()
        self._now = self._due = -math.inf
        self.deadline = None

    def restart(self, now: int | None = None) -> None:
        """Drop what is pending, and take a first look: the next observation follows nothing.

        Held values, static transforms and the goals that were counted all stay.
        """
        if now is not None:
            self._move_to(now)
        self.ready.clear()
        self._follows_nothing = True
        if math.isfinite(self._now):
            self._begin(int(self._now))

    def health(self, now: int) -> dict[str, Health]:
        """For each sensor that has a source."""
        return {
            sensor: self._health(now, sensor, channel)
            for channel in self._channels
            for sensor in channel.readers
        }

    def _move_to(self, now: int) -> int:
        """Do what falls due until then, and give the time that holds from here on."""
        if self._now == -math.inf:
            self._begin(now)
        elif now < self._now - JITTER or (
            self._timer and now > self._timer.due + _MISSED_TICKS * self._timer.period
        ):
            self.jumps += 1
            self.finish()
            self._begin(now)
        else:
            now = max(now, int(self._now))
        self._now = now
        dropped = self.dropped
        while self._due <= now:
            if self._closes == self._due:
                self._close(may_wait=True)
            else:
                detector = min(self._detectors, key=lambda each: each.due)
                due = int(detector.due)
                self._open(due, detector, detector.expire())
            self._schedule()
        self._refuse_if_dropped(dropped)
        return now

    def _make_detectors(self) -> None:
        self._detectors = self._wiring.make_detectors()
        self._detector_of = {each.topic: each for each in self._detectors}
        self._timer = next((d for d in self._detectors if isinstance(d, TimerDetector)), None)
        self._servers = [each for each in self._detectors if isinstance(each, ServerDetector)]
        self._servers_of: dict[str, list[ServerDetector]] = {}
        for server in self._servers:
            if arguments := self._wiring.arguments.get(server.topic):
                for topic in arguments.decoders:
                    self._servers_of.setdefault(topic, []).append(server)

    def _begin(self, now: int) -> None:
        """Start the first look. Where a timer is all there is, its first tick is that look."""
        self._ending, self._waiting, self._closes = None, None, math.inf
        self._is_looking = self._detectors != [self._timer]
        self._follows_nothing |= not self._is_looking
        if self._timer:
            self._timer.start(now)
        for channel in self._channels:
            channel.discard()
            if self._is_looking:
                channel.opens = now
        if self._is_looking:
            self._extend_look(now)
        self._schedule()

    def _extend_look(self, now: int) -> None:
        """Each topic's part of the first look starts when it is first heard."""
        for channel in self._channels:
            if channel.closes == math.inf and channel.has_something:
                if self._closes == math.inf:
                    self._began = now
                channel.closes = now + self._window
                last = max(each.closes for each in self._channels)
                self._closes = min(last, self._began + _PATIENCE + self._window)
                self._schedule()

    def _hear_completion(self, now: int, topic: str, data: bytes) -> None:
        detector, dropped = self._detector_of[topic], self.dropped
        try:
            ended = detector.hear(now, self._decoders[topic](data))
        except Exception as error:  # each decoder fails in its own ways
            self.faults[topic] = str(error) if isinstance(error, AlpError) else undecodable(error)
            return
        if isinstance(detector, ServerDetector):
            self._note_nesting(now, detector, ended)
            if topic in self._wiring.arguments:
                self.faults.update(self._wiring.arguments[topic].faults)
        if spelling := self._spelling:
            ended = [_respelt(each, spelling) for each in ended]
        self._open(now, detector, ended)
        self._schedule()
        self._refuse_if_dropped(dropped)

    def _note_nesting(self, now: int, server: ServerDetector, actions: Sequence[Ended]) -> None:
        others = [each.running_since for each in self._servers if each is not server]
        for ended in actions:
            if min(others, default=math.inf) <= now - round((ended.seconds or 0) * SECOND):
                self.nested[server.server] += 1

    def _open(self, now: int, detector: Detector, actions: Sequence[Ended]) -> None:
        opens = now if detector is self._timer else now + self._settle
        for ended in actions:
            if self._ending and self._ending.absorb(now, detector, ended):
                if self._waiting is not None:
                    self._close(may_wait=True)
                continue
            self._close()
            self.completions += 1
            self._ending = Ending(now, detector, ended)
            self._began, self._closes = now, opens + self._window
            for channel in self._channels:
                channel.opens, channel.closes = opens, self._closes

    def _read_window(self) -> dict[str, Reading]:
        is_whole = self._closes <= self._now  # one that was cut short says nothing of a sensor
        readings: dict[str, Reading] = {}
        for channel in self._channels:
            readings.update(channel.close(is_whole=is_whole))
        for name, reading in readings.items():
            if isinstance(reading, str) and self._spelling:
                readings[name] = self._spelling.label(name, reading)
        if is_whole:
            self._missed = self._spec.sources.keys() - sensors_in(readings)
        return readings

    def _close(self, *, may_wait: bool = False) -> None:
        if (ending := self._ending) is None and not self._is_looking:
            return
        readings = self._read_window() if self._waiting is None else self._waiting
        until = self._began + ONE_ENDING
        if may_wait and ending and self._now < until and ending.expects_more(self._detectors):
            self._waiting, self._closes = readings, until
            return
        ended = ending.ended if ending else None
        self._ending, self._waiting, self._closes, self._is_looking = None, None, math.inf, False
        if ended is None and not readings:
            return
        if len(self.ready) >= limits.PENDING_COMPLETIONS:
            self.dropped += 1
            self._follows_nothing = True
            return
        if ended is None or not ended.action or self._follows_nothing:
            observation = Observation(None, readings)
        else:
            readings.update(ended.arguments or {})
            observation = Observation(
                ended.action, readings, ended.failed, ended.aborted, ended.seconds
            )
        self._follows_nothing = False
        self.ready.append(Sensed(self._began / SECOND, observation))

    def _schedule(self) -> None:
        self._due = self._closes
        for detector in self._detectors:
            self._due = min(self._due, detector.due)
        self.deadline = None if self._due == math.inf else int(self._due)

    def _refuse_if_dropped(self, before: int) -> None:
        if self.dropped > before:
            raise AlpError(
                f"{limits.PENDING_COMPLETIONS} completions are waiting to be learned, which is "
                "the limit, so the newest were dropped; end actions less often"
            )

    def _health(self, now: int, sensor: str, channel: Channel) -> Health:
        source = channel.readers[sensor].source
        if sensor in channel.faults:
            return Health("faulty", f"{source.topic}: {channel.faults[sensor]}")
        if warning := channel.readers[sensor].warning:
            return Health("faulty", warning)
        if channel.heard is None:
            return Health("silent", f"no message on {source.topic} yet")
        if not source.hold and (age := now - channel.heard) > _STALE:
            return Health("stale", f"no message on {source.topic} for {age / SECOND:.0f} s")
        if not source.hold and sensor in self._missed:
            remedy = "lengthen window, or set hold"
            return Health("stale", f"nothing on {source.topic} in the last window; {remedy}")
        return Health("ok")


def _respelt(ended: Ended, spelling: Spelling) -> Ended:
    action = ended.action and spelling.action(ended.action)
    return ended if action == ended.action else ended._replace(action=action)
