"""What every node shares: QoS profiles, checked parameters, and a `main` that ends cleanly."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from alp_ros.errors import AlpError
from alp_ros.nodes import signals

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""The newest message, for late joiners too."""
RECENT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""Reports that each count, of which a late joiner gets the last ones."""
RELIABLE = QoSProfile(depth=1000)
"""Commands, completions and events: each one counts, and an old one is never repeated."""
SENSOR = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""A stream of readings. As a subscription it matches publishers of any reliability."""

Value = TypeVar("Value", bool, int, float, str)

_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def run(create_node: Callable[[], Node], arguments: Sequence[str] | None = None) -> int:
    """Spin a node until SIGINT or SIGTERM, then destroy it. Gives the exit status.

    The running callback finishes first. A node's `wind_down(spin)` may then still spin, and
    `destroy_node` may publish. An `AlpError` is logged with no traceback, and gives status 2.
    """
    signals.catch()
    rclpy.init(
        args=None if arguments is None else list(arguments),
        signal_handler_options=SignalHandlerOptions.NO,
    )
    try:
        node = create_node()
        try:
            _spin_until_stopped(node)
        finally:
            node.destroy_node()
    except AlpError as error:
        get_logger("alp_ros").fatal(str(error))
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


def _spin_until_stopped(node: Node) -> None:
    executor = SingleThreadedExecutor()
    stopped = threading.Event()
    wake = node.create_guard_condition(lambda: None)

    def watch() -> None:
        signals.wait()
        stopped.set()
        with waking:
            if spinning:
                wake.trigger()

    waking, spinning = threading.Lock(), True
    threading.Thread(target=watch, name="signals", daemon=True).start()
    executor.add_node(node)
    try:
        while rclpy.ok() and not stopped.is_set():
            executor.spin_once()
        if rclpy.ok() and (wind_down := getattr(node, "wind_down", None)):
            wind_down(lambda: executor.spin_once(timeout_sec=0.1))
    finally:
        with waking:
            spinning = False
        executor.shutdown()


def seconds_now(node: Node) -> float:
    return float(node.get_clock().now().nanoseconds / 1e9)


def add_publisher(
    node: Node, resources: ExitStack, kind: type, topic: str, qos: QoSProfile
) -> Publisher:
    """A publisher that is destroyed when `resources` is closed."""
    publisher = node.create_publisher(kind, topic, qos)
    resources.callback(node.destroy_publisher, publisher)
    return publisher


def declare(
    node: Node,
    name: str,
    default: Value,
    description: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    read_only: bool = True,
) -> Value:
    """Declare a parameter of the default's type, and give its value. `1` serves for `1.0`.

    A bad value raises `AlpError` at the start, and is refused later.
    """
    kind = type(default)
    descriptor = ParameterDescriptor(
        description=description, dynamic_typing=True, read_only=read_only
    )
    given = node.declare_parameter(name, default, descriptor).value
    value = checked(name, given, kind, low, high)

    def check(parameters: list[Parameter]) -> None:
        for parameter in parameters:
            if parameter.name == name:
                checked(name, parameter.value, kind, low, high)

    on_set_parameters(node, check)
    return value


def on_set_parameters(node: Node, accept: Callable[[list[Parameter]], None]) -> None:
    """Call `accept` before parameters are set, latest callback first. `AlpError` refuses them."""

    def answer(parameters: list[Parameter]) -> SetParametersResult:
        try:
            accept(parameters)
        except AlpError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(answer)


def checked(
    name: str, given: object, kind: type[Value], low: float = -math.inf, high: float = math.inf
) -> Value:
    """A parameter's value as the kind that is meant, or an `AlpError`."""
    wanted = _KINDS[kind]
    if kind in (bool, str):
        if isinstance(given, kind):
            return given
    else:
        if math.isfinite(high):
            wanted += f" from {low:g} to {high:g}"
        elif math.isfinite(low):
            wanted += f" of at least {low:g}"
        if (
            isinstance(given, int | float)
            and not isinstance(given, bool)
            and math.isfinite(given)
            and low <= given <= high
            and (kind is float or given == int(given))
        ):
            return kind(given)
    raise AlpError(f"parameter {name} must be {wanted}, not {given!r}")
