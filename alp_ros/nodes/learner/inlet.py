"""One topic's subscriptions. No single QoS both hears every publisher and loses nothing."""

from __future__ import annotations

import time
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.sensing.wiring import Subscription

_READINGS_QUEUED = 2_000
_COMPLETIONS_REMEMBERED = 2 * limits.PENDING_COMPLETIONS
_IN_FLIGHT = 100_000_000  # nanoseconds by which a message may have been sent before the last take


def arrival_time(info: Mapping[str, int], since: int, now: int, asked: int) -> int:
    """For a message that was not there at the time `since`, in a round of takes begun at `now`.

    Cyclone DDS gives 0, or else the time of taking, which is after it was `asked` for. The time of
    sending then stands in, unless it shows that the sender's clock is not ours.
    """
    received, sent = info["received_timestamp"], info["source_timestamp"]
    if 0 < received <= asked:
        return received
    return sent if since - _IN_FLIGHT <= sent <= (received or asked) else now


class NeverExecuted(CallbackGroup):  # type: ignore[misc]
    """Keeps its members away from the node's executor."""

    def can_execute(self, _: object) -> bool:
        return False


class _Delivery(NamedTuple):
    reliable: bool
    latched: bool


class Inlet:
    """A stream is heard best-effort, which matches any publisher.

    Where each message counts, there is a subscription for each kind of publisher that appears.
    """

    def __init__(
        self,
        node: Node,
        resources: ExitStack,
        group: NeverExecuted,
        wanted: Subscription,
        kind: type,
        *,
        raw: bool = True,
        alternative: type | None = None,
    ) -> None:
        self.wanted = wanted
        self.handles: list[Any] = []
        self.overflowed = False
        """Whether the last `take` found a queue full, so that DDS may have dropped some."""
        self._node, self._group, self._kind, self._raw = node, group, kind, raw
        self._each_counts = wanted.completion or wanted.hold or wanted.latched
        self._depth = limits.PENDING_COMPLETIONS if wanted.completion else _READINGS_QUEUED
        self._subscriptions: dict[_Delivery, Any] = {}
        self._first_heard_by: OrderedDict[tuple[int, int], int] = OrderedDict()
        self._alternative = alternative
        resources.callback(self._unsubscribe)
        self._follow_type()
        if other_type := self._other_type(self._publishers()):
            raise AlpError(f"{other_type}; correct the type or the topic in the config")
        if not self.follow_publishers() and not self.handles:
            self._subscribe(_Delivery(self._each_counts, wanted.latched))

    def take(self, since: int, now: int) -> Iterator[tuple[int, Any]]:
        """Each message that has come since the last call, after the system time of its arrival.

        DDS holds messages back, for seconds, behind one that must be resent: their old times
        would put them out of order, and look like a jump of the clock.
        """
        self.overflowed = False
        for index, handle in enumerate(self.handles):
            received = since
            for _ in range(self._depth):  # bounded, or a flood would never let go
                asked = time.time_ns()
                if (taken := handle.take_message(self._kind, self._raw)) is None:
                    break
                message, info = taken
                received = max(received, arrival_time(info, since, now, asked))
                if not (self.wanted.completion and self._is_copy(index, info, message)):
                    yield received, message
            else:
                self.overflowed = True

    def follow_publishers(self) -> bool:
        """Gives whether a subscription was added."""
        if self._follow_type():
            self._subscribe(_Delivery(self._each_counts, self.wanted.latched))
            return True
        if not self._each_counts:
            return False
        wants_history = self.wanted.hold or self.wanted.latched
        offered = [publisher.qos_profile for publisher in self._publishers()]
        missing = {
            _Delivery(
                reliable=qos.reliability == ReliabilityPolicy.RELIABLE,
                latched=wants_history and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for qos in offered
        }.difference(self._subscriptions)
        for delivery in missing:
            self._subscribe(delivery)
        return bool(missing)

    def trouble(self) -> str:
        """Why nothing can arrive. Empty if something can."""
        if publishers := self._publishers():
            return self._other_type(publishers)
        return f"nothing publishes {self._node.resolve_topic_name(self.wanted.topic)}"

    def _follow_type(self) -> bool:
        """Change to the alternative type if the topic has only that, and tell whether it has."""
        wanted = self.wanted
        if not self._alternative or {p.topic_type for p in self._publishers()} != {
            wanted.alternative
        }:
            return False
        self._unsubscribe()
        self.wanted = replace(wanted, type=wanted.alternative, alternative=wanted.type)
        self._kind, self._alternative = self._alternative, self._kind
        return True

    def _publishers(self) -> list[Any]:
        return list(self._node.get_publishers_info_by_topic(self.wanted.topic))

    def _other_type(self, publishers: list[Any]) -> str:
        types = sorted({publisher.topic_type for publisher in publishers})
        if not types or self.wanted.type in types:
            return ""
        topic = self._node.resolve_topic_name(self.wanted.topic)
        return f"{topic} is published as {' and '.join(types)}, not as {self.wanted.type}"

    def _is_copy(self, index: int, info: dict[str, Any], message: bytes) -> bool:
        """A reliable publisher reaches a best-effort subscription too."""
        heard_by = self._first_heard_by
        first = heard_by.setdefault((info["source_timestamp"], hash(message)), index)
        if len(heard_by) > _COMPLETIONS_REMEMBERED:
            heard_by.popitem(last=False)
        return first != index

    def _subscribe(self, delivery: _Delivery) -> None:
        qos = QoSProfile(depth=self._depth)
        if not delivery.reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if delivery.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        subscription = self._node.create_subscription(
            self._kind, self.wanted.topic, lambda _: None, qos, callback_group=self._group
        )
        self._subscriptions[delivery] = subscription
        self.handles.append(subscription.handle)

    def _unsubscribe(self) -> None:
        self.handles.clear()
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])
