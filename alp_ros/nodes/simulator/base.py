"""What the simulators' nodes share: a world's settings as parameters, and a clock."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage

from alp_ros.nodes import runtime
from alp_ros.sim.settings import Settings

STREAM_DEPTH = 10  # and reliable, which subscriptions of either reliability can match


class WorldNode(Node):  # type: ignore[misc]
    """With `use_sim_time` it is the clock, which starts at 0 and keeps the pace of real time."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._born = time.monotonic()
        self._sim_time = None
        if self.get_parameter("use_sim_time").value:
            self._sim_time = self.create_publisher(ClockMessage, "/clock", STREAM_DEPTH)

    def declare_settings(self, kind: type[Settings]) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        for setting in dataclasses.fields(kind):
            default: Any = setting.default
            (low, high), meaning = setting.metadata["range"], setting.metadata["meaning"]
            settings[setting.name] = runtime.declare(
                self, setting.name, default, meaning, low=low, high=high
            )
        return settings

    def start_ticking(self, tick: Callable[[], None], default_rate: float) -> None:
        rate = runtime.declare(self, "rate", default_rate, "messages a second", low=1, high=1000)

        def on_timer() -> None:
            if self._sim_time is not None:
                self._sim_time.publish(ClockMessage(clock=self.stamp()))
            tick()

        # Not the node's clock, which under sim time waits for this very timer.
        self.create_timer(1 / rate, on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def age(self) -> float:
        return time.monotonic() - self._born

    def stamp(self) -> Time:
        if self._sim_time is None:
            return self.get_clock().now().to_msg()
        now = self.age()
        return Time(sec=int(now), nanosec=int(now % 1 * 1e9))
