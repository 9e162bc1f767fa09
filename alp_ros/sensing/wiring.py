"""From a config's sources and completions to checked channels and the topics that feed them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from alp_ros.errors import AlpError
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.arguments import Arguments
from alp_ros.sensing.channels import Channel
from alp_ros.sensing.completions import Detector, make_detector
from alp_ros.sensing.fields import Decoder, MessageTypes
from alp_ros.sensing.readers import make_reader
from alp_ros.sensing.senders import sender_fields
from alp_ros.sensing.spec import (
    GOAL_STATUSES,
    VELOCITIES,
    Completion,
    SensingSpec,
    ServerCompletion,
    Source,
    TimerCompletion,
    VelocityCompletion,
)
from alp_ros.sensing.transforms import TRANSFORM, TransformChannel

STATIC_SUFFIX = "_static"
_LONGEST_TWIST = 56  # serialised and padded; a header makes it longer


@dataclass(frozen=True)
class Subscription:
    topic: str
    type: str
    completion: bool = False
    """No message may be lost."""
    latched: bool = False
    """Its publishers are transient-local, and what they sent before we joined is needed."""
    hold: bool = False
    """A sensor holds its last value, so a latched publisher's last message is worth having."""
    alternative: str = ""
    """Another type that will do, if the topic turns out to have it."""
    timeless: bool = False
    """A message counts even if it comes before a simulated clock is first heard."""


class Wiring:
    """Raises AlpError if a type or a field is wrong."""

    def __init__(
        self, spec: SensingSpec, sensors: Mapping[str, Sensor], types: MessageTypes
    ) -> None:
        self.subscriptions: dict[str, Subscription] = {}
        self.channels: list[Channel] = []
        self.listeners: dict[str, list[Callable[[int, bytes], None]]] = {}
        """What takes each sensor topic's messages."""
        self.decoders: dict[str, Decoder] = {}
        """For each completion topic."""
        self.arguments: dict[str, Arguments] = {}
        """For the status topic of each server that has any."""
        self._types, self._completions = types, spec.completions
        self._channel_of: dict[tuple[str, bool], Channel] = {}
        for name, source in spec.sources.items():
            try:
                self._add_sensor(name, source, sensors[name])
            except AlpError as error:
                raise AlpError(f"sensor {name!r}: {error}") from None
        for completion in spec.completions:
            if isinstance(completion, ServerCompletion) and completion.arguments:
                self.arguments[completion.topic] = Arguments(completion.arguments, sensors, types)
                for source in completion.arguments.values():
                    self._subscribe(Subscription(source.topic, source.type, hold=True))
            self._add_completion(completion)

    def make_detectors(self) -> list[Detector]:
        """New ones, which remember nothing."""
        return [
            make_detector(each, self.arguments.get(getattr(each, "topic", "")))
            for each in self._completions
        ]

    def _add_completion(self, completion: Completion) -> None:
        if isinstance(completion, TimerCompletion):
            return
        topic, type_name = completion.topic, make_detector(completion).type
        if not isinstance(completion, VelocityCompletion):
            self._subscribe(Subscription(topic, type_name, True, type_name == GOAL_STATUSES))
            self.decoders[topic] = self._types.decoder(type_name)
            return
        # Velocity commands repeat, and their publishers may be best-effort.
        if topic not in self.subscriptions or self.subscriptions[topic].type not in VELOCITIES:
            (other,) = set(VELOCITIES) - {type_name}
            self._subscribe(Subscription(topic, type_name, alternative=other))
        decoder = cache(self._types.decoder)
        self.decoders[topic] = lambda data: decoder(VELOCITIES[len(data) > _LONGEST_TWIST])(data)

    def _add_sensor(self, name: str, source: Source, sensor: Sensor) -> None:
        topic, is_transform = source.topic, bool(source.child)
        decode = self._types.decoder(source.type)
        reader = make_reader(
            source, sensor, TRANSFORM if is_transform else source.type, self._types
        )
        self._subscribe(Subscription(topic, source.type, hold=source.hold and not is_transform))
        if (channel := self._channel_of.get((topic, is_transform))) is None:
            senders = sender_fields(self._types.fields(source.type))
            channel = TransformChannel(decode) if is_transform else Channel(decode, senders)
            self._channel_of[topic, is_transform] = channel
            self.channels.append(channel)
            self.listeners.setdefault(topic, []).append(channel.add)
            if isinstance(channel, TransformChannel):
                self._subscribe(Subscription(topic + STATIC_SUFFIX, source.type, latched=True))
                self.listeners.setdefault(topic + STATIC_SUFFIX, []).append(channel.add_static)
        channel.attach(name, reader)
        if source.heartbeat:
            self._subscribe(Subscription(source.heartbeat, source.heartbeat_type))
            self.listeners.setdefault(source.heartbeat, []).append(channel.add_heartbeat)

    def _subscribe(self, wanted: Subscription) -> None:
        old = self.subscriptions.get(wanted.topic, wanted)
        if old.type != wanted.type:
            raise AlpError(
                f"{wanted.topic} is read as both {old.type} and {wanted.type}; a topic has one type"
            )
        self.subscriptions[wanted.topic] = Subscription(
            wanted.topic,
            wanted.type,
            old.completion or wanted.completion,
            old.latched or wanted.latched,
            old.hold or wanted.hold,
            old.alternative and wanted.alternative,
        )
