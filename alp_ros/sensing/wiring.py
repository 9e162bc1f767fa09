"""From a config's sources and completions to checked channels and the topics that feed them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from alp_ros.errors import AlpError
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.channels import Channel, Probe
from alp_ros.sensing.completions import make_detector
from alp_ros.sensing.fields import Decoder, FieldReader, MessageTypes
from alp_ros.sensing.spec import (
    GOAL_STATUSES,
    SensingSpec,
    Source,
    TimerCompletion,
    VelocityCompletion,
)
from alp_ros.sensing.transforms import TRANSFORM, TransformChannel

STATIC_SUFFIX = "_static"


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
        self._types = types
        self._channel_of: dict[tuple[str, bool], Channel] = {}
        for name, source in spec.sources.items():
            try:
                self._add_sensor(name, source, sensors[name].family)
            except AlpError as error:
                raise AlpError(f"sensor {name!r}: {error}") from None
        for completion in spec.completions:
            if not isinstance(completion, TimerCompletion):
                topic, type_name = completion.topic, make_detector(completion).type
                # Velocity commands repeat, and their publishers may be best-effort.
                is_precious = not isinstance(completion, VelocityCompletion)
                is_latched = type_name == GOAL_STATUSES
                self._subscribe(Subscription(topic, type_name, is_precious, is_latched))
                self.decoders[topic] = types.decoder(type_name)

    def _add_sensor(self, name: str, source: Source, family: str) -> None:
        topic, is_transform = source.topic, bool(source.child)
        decode = self._types.decoder(source.type)
        reader = FieldReader(
            source, family, TRANSFORM if is_transform else source.type, self._types
        )
        self._subscribe(Subscription(topic, source.type, hold=source.hold and not is_transform))
        if (channel := self._channel_of.get((topic, is_transform))) is None:
            channel = TransformChannel(decode) if is_transform else Channel(decode)
            self._channel_of[topic, is_transform] = channel
            self.channels.append(channel)
            self.listeners.setdefault(topic, []).append(channel.add)
            if isinstance(channel, TransformChannel):
                self._subscribe(Subscription(topic + STATIC_SUFFIX, source.type, latched=True))
                self.listeners.setdefault(topic + STATIC_SUFFIX, []).append(channel.add_static)
        channel.probes[name] = Probe(source, family, reader)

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
        )
