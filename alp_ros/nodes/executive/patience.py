"""How long the executive waits for an answer."""

from __future__ import annotations

from rclpy.node import Node

from alp_ros.formats.text import printable
from alp_ros.nodes.runtime import seconds_now

MOST_SILENCES = 5
"""Timeouts in a row after which a goal is given up."""


class Patience:
    def __init__(self, node: Node, timeout: float) -> None:
        self._node, self.timeout = node, timeout
        self.reset()

    def reset(self) -> None:
        self._awaited, self._since, self._silences = "", 0.0, 0

    def silences(self, awaited: str) -> int:
        """The timeouts that have passed since this began to be awaited. Each is logged."""
        now = seconds_now(self._node)
        if awaited != self._awaited:
            self._awaited, self._since, self._silences = awaited, now, 0
        if not 0 < self._since <= now:  # a simulated clock reads 0 at first, and can be set back
            self._since = now
        if awaited and now >= self._since + self.timeout:
            self._since, self._silences = now, self._silences + 1
            self._node.get_logger().warning(printable(self.complaint))
        return self._silences

    @property
    def complaint(self) -> str:
        return f"waited {self._silences * self.timeout:g} s for {self._awaited}"
