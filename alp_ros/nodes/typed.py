"""The package `alp_ros_interfaces`, which the nodes use where it is installed."""

from __future__ import annotations

import importlib.util
import math
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rclpy.node import Node

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable

IS_INSTALLED = importlib.util.find_spec("alp_ros_interfaces") is not None
_NANOSECONDS = 10**9


def state_message(state: Mapping[str, Any]) -> Any:
    """A `State` that says what this JSON of the learner's `~/state` does, but for numbers."""
    from alp_ros_interfaces.msg import State, Variable

    def number(value: int | None) -> int:
        return int(Variable.UNKNOWN if value is None else value)

    predicted = state["predicted"] or {}
    message = State(
        step=state["step"],
        action=state["action"] or "",
        failed=state["failed"],
        aborted=state["aborted"],
        seconds=or_nan(state["seconds"]),
        variables=[
            Variable(
                variable=variable,
                value=number(value),
                name=state["names"].get(variable, ""),
                confidence=float(state["confidence"].get(variable, 0)),
                predicted=number(predicted.get(variable)),
            )
            for variable, value in state["state"].items()
            if variable not in state.get("spread", ())
        ],
    )
    return _stamped(message, state)


def numbers_message(state: Mapping[str, Any]) -> Any:
    """A `Numbers` with the rest."""
    from alp_ros_interfaces.msg import Number, Numbers

    numbers = [
        Number(
            variable=variable,
            value=or_nan(state["state"][variable]),
            spread=or_nan(spread),
            predicted=or_nan((state["predicted"] or {}).get(variable)),
        )
        for variable, spread in state["spread"].items()
    ]
    return _stamped(Numbers(step=state["step"], numbers=numbers), state)


def or_nan(number: float | None) -> float:
    return math.nan if number is None else float(number)


def _stamped(message: Any, state: Mapping[str, Any]) -> Any:
    nanoseconds = round((state["time"] or 0) * _NANOSECONDS)
    message.stamp.sec, message.stamp.nanosec = divmod(nanoseconds, _NANOSECONDS)
    return message


@contextmanager
def answering(node: Node, response: Any) -> Iterator[None]:
    """Sets a response's `success`, and on an error its `message`. No request ends the node."""
    try:
        yield
        response.success = True
    except AlpError as error:
        response.message = printable(str(error))
    except Exception as error:
        response.message = printable(f"a fault in alp_ros: {error!r}")
        node.get_logger().error(printable(traceback.format_exc()))
