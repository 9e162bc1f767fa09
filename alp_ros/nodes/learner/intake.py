"""The messages of the sensed topics, still serialised, in the order in which they arrived.

An executor takes one message from each topic in turn, and on Humble drops its time of arrival. So
after a slow step it would file a reading from before a completion under the window after it. This
waits on the subscriptions itself, and merges them by the time at which DDS received each message.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from operator import itemgetter
from typing import Any, NamedTuple

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from alp_ros.nodes.learner.inlet import Inlet, NeverExecuted
from alp_ros.nodes.learner.sim_clock import SimClock
from alp_ros.sensing.installed import InstalledTypes
from alp_ros.sensing.wiring import Subscription

_CLOCK = Subscription("/clock", "rosgraph_msgs/msg/Clock")
_KEPT_BEFORE_CLOCK = 1_000


class Arrival(NamedTuple):
    time: int
    """Nanoseconds on the node's clock."""
    topic: str | None
    """None where there is no message, and only the time has moved on."""
    data: bytes = b""


class Intake:
    """For one thread at a time, but for `interrupt`."""

    def __init__(
        self,
        node: Node,
        resources: ExitStack,
        wanted: Iterable[Subscription],
        types: InstalledTypes,
        window: float,
    ) -> None:
        self._node = node
        self._group = NeverExecuted()
        self._interruption = node.create_guard_condition(None, callback_group=self._group)
        resources.callback(node.destroy_guard_condition, self._interruption)
        on_sim_time = node.get_parameter("use_sim_time").value is True
        self.sim_clock = SimClock(round(window * 1e9)) if on_sim_time else None
        self._clock_inlet = None
        self._inlets: list[Inlet] = []
        if self.sim_clock:
            self._clock_inlet = Inlet(node, resources, self._group, _CLOCK, Clock, raw=False)
            self._inlets.append(self._clock_inlet)
        # Completions go last, so that a reading that ties with one counts as before it.
        for each in sorted(wanted, key=lambda each: each.completion):
            kind = types.message_class(each.type)
            other = types.message_class(each.alternative) if each.alternative else None
            self._inlets.append(Inlet(node, resources, self._group, each, kind, alternative=other))
        self._taken_at = 0
        self._late: list[tuple[int, Inlet, Any]] = []
        self._before_clock: deque[tuple[str, bytes]] = deque(maxlen=_KEPT_BEFORE_CLOCK)
        self._prepare_to_wait()

    def now(self) -> int | None:
        """None until a simulated clock has been heard."""
        return self.sim_clock.time if self.sim_clock else time.time_ns()

    def wait(self, deadline: int | None, at_most: float) -> None:
        """Until a message, the deadline on the node's clock, or so many seconds."""
        timeout = 0 if self._late else int(at_most * 1e9)
        if deadline is not None and not self.sim_clock:
            timeout = min(timeout, max(deadline - time.time_ns(), 0))
        self._wait_set.clear_entities()
        self._wait_set.add_guard_condition(self._interruption.handle)
        for handle in self._handles:
            self._wait_set.add_subscription(handle)
        self._wait_set.wait(timeout)

    def interrupt(self) -> None:
        self._interruption.trigger()

    def take(self) -> list[Arrival]:
        """All that has arrived so far."""
        now = time.time_ns()
        since, self._taken_at = min(self._taken_at, now), now
        taken, self._late = self._late, []
        for inlet in self._inlets:
            for received, message in list(inlet.take(since, now)):
                # One that came during this loop may be newer than one that the loop has missed.
                is_late = received > now and not (inlet.overflowed and inlet.wanted.completion)
                (self._late if is_late else taken).append((received, inlet, message))
        taken.sort(key=itemgetter(0))
        if self.sim_clock:
            return self._on_sim_time(self.sim_clock, taken)
        arrivals = [Arrival(received, inlet.wanted.topic, data) for received, inlet, data in taken]
        return [*arrivals, Arrival(now, None)]

    @property
    def lost_completions(self) -> bool:
        """Whether there may be a gap anywhere among those that `take` last gave."""
        return any(inlet.overflowed and inlet.wanted.completion for inlet in self._inlets)

    def follow_publishers(self) -> None:
        """Subscribe to publishers that have appeared with another QoS."""
        if sum(inlet.follow_publishers() for inlet in self._inlets):
            self._prepare_to_wait()

    def trouble(self, topic: str) -> str:
        """Why nothing can arrive on the topic. Empty if something can."""
        return next(inlet for inlet in self._inlets if inlet.wanted.topic == topic).trouble()

    def _on_sim_time(self, clock: SimClock, taken: list[tuple[int, Inlet, Any]]) -> list[Arrival]:
        arrivals = []
        for received, inlet, message in taken:
            if inlet is self._clock_inlet:
                tick = message.clock.sec * 10**9 + message.clock.nanosec
                clock.tick(received, tick)
                arrivals.append(Arrival(tick, None))
                arrivals += [Arrival(tick, topic, data) for topic, data in self._before_clock]
                self._before_clock.clear()
            elif (then := clock.at(received)) is not None:
                arrivals.append(Arrival(then, inlet.wanted.topic, message))
            elif inlet.wanted.hold or inlet.wanted.latched or inlet.wanted.timeless:
                self._before_clock.append((inlet.wanted.topic, message))
        return arrivals

    def _prepare_to_wait(self) -> None:
        self._handles = [handle for inlet in self._inlets for handle in inlet.handles]
        # As rclpy.wait_for_message does: subscriptions, guard conditions, and nothing else.
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._handles), 1, 0, 0, 0, 0, self._node.context.handle
        )
