"""What the common message types say of their own fields: their definitions, and REP 117."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Check = Callable[[Any, str], Any]
"""Takes a message and a field's name, and gives the field. Raises NoReadingError."""


class NoReadingError(Exception):
    """A message has nothing for a sensor. The text says why."""


def _fix(message: Any, name: str) -> Any:
    if message.status.status < 0:
        raise NoReadingError("the receiver has no fix")
    return getattr(message, name)


def _estimate(message: Any, name: str) -> Any:
    if getattr(message, f"{name}_covariance")[0] == -1:
        raise NoReadingError(f"{name}_covariance[0] is -1, so the device gives no {name}")
    return getattr(message, name)


def _battery(message: Any, name: str) -> Any:
    if not message.present:
        raise NoReadingError("the battery is not present; if its driver never says, set raw")
    return getattr(message, name)


def _range(message: Any, name: str) -> float:
    distance = float(_distances([message.range], message.min_range, message.max_range)[0])
    if math.isnan(distance) and math.isfinite(message.range):
        raise NoReadingError("the range is outside min_range to max_range")
    return distance


def _scan(message: Any, name: str) -> NDArray[np.float64]:
    return _distances(message.ranges, message.range_min, message.range_max)


def _distances(ranges: Any, least: float, most: float) -> NDArray[np.float64]:
    """+inf is "nothing in range", -inf is "too close", and any other outside the bounds is NaN.

    >>> _distances([1.0, math.inf, -math.inf, 0.0, 9.0], 0.1, 4.0).tolist()
    [1.0, 4.0, 0.1, nan, nan]
    """
    given = np.asarray(ranges, dtype=np.float64)
    if not most > 0:  # the driver left the bounds unset
        return given
    distances = np.where((given < least) | (given > most), np.nan, given)
    distances[given == np.inf] = most
    # A ranger of one fixed distance has equal bounds, and its two answers must differ.
    distances[given == -np.inf] = least if least < most else 0.0
    return distances


_POSITION = dict.fromkeys(("latitude", "longitude", "altitude", "position_covariance"), _fix)
_BATTERY_MEASURES = (
    *("voltage", "temperature", "current", "charge", "capacity", "design_capacity"),
    *("percentage", "cell_voltage", "cell_temperature"),
)

CHECKS: Mapping[str, Mapping[str, Check]] = {
    "sensor_msgs/msg/NavSatFix": _POSITION,
    "gps_msgs/msg/GPSFix": _POSITION,
    "gps_common/msg/GPSFix": _POSITION,
    "sensor_msgs/msg/Range": {"range": _range},
    "sensor_msgs/msg/LaserScan": {"ranges": _scan},
    "sensor_msgs/msg/Imu": dict.fromkeys(
        ("orientation", "angular_velocity", "linear_acceleration"), _estimate
    ),
    "sensor_msgs/msg/BatteryState": dict.fromkeys(_BATTERY_MEASURES, _battery),
}
"""By message type and field. They apply also where the type is a part of another."""
