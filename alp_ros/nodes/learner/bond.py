"""The heartbeat by which Nav2's lifecycle manager knows that a node which it activated is alive."""

from __future__ import annotations

import threading
import uuid

from rclpy.node import Node

from alp_ros.nodes.runtime import RELIABLE

try:
    from bond.msg import Status
except ImportError:  # Nav2 depends on these messages, so there is no manager to bond with
    Status = None

_PERIOD_SECONDS = 0.1
_TIMEOUT_SECONDS = 4.0


class Bond:
    """It beats from a thread of its own, since an export can hold the executor for seconds.

    As in Nav2's own servers, nothing follows from the death of the manager, so it does not listen.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        # Made now, since the manager waits only 2 s after an activation.
        self._publisher = Status and node.create_publisher(Status, "bond", RELIABLE)
        self._is_ending = threading.Event()
        self._thread: threading.Thread | None = None

    def form(self) -> None:
        if self._publisher is not None:
            self._is_ending.clear()
            self._thread = threading.Thread(target=self._beat, name="bond", daemon=True)
            self._thread.start()

    def end(self) -> None:
        if self._thread is not None:
            self._is_ending.set()
            self._thread.join()
            self._thread = None

    def _beat(self) -> None:
        status = Status(
            id=self._node.get_name(),
            instance_id=str(uuid.uuid4()),
            active=True,
            heartbeat_timeout=_TIMEOUT_SECONDS,
            heartbeat_period=_PERIOD_SECONDS,
        )
        while status.active:
            status.active = not self._is_ending.wait(_PERIOD_SECONDS)
            status.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(status)
