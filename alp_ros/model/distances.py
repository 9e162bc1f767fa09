"""Where a domain's values lie, by what the sensors are expected to read there."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from alp_ros.model.densities import Categorical, Density, Mixture, Numeric, Vector
from alp_ros.model.observation import HEADING, Reading
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Variable

Position = tuple[float, ...]


def locating_sensors(sensors: Mapping[str, Sensor], domain: str) -> list[str]:
    """Those that read one variable of the domain, and nothing else, along a line."""
    return [
        name
        for name, sensor in sensors.items()
        if isinstance(parent := sensor.given[0], Variable) and parent.domain == domain
        if not (sensor.given[1:] or sensor.parameters or parent.arguments)
        if sensor.family not in ("categorical", "circular")
    ]


def axes(sensors: Mapping[str, Sensor], domain: str, in_goals: Collection[str]) -> list[str]:
    """The sensors that measure distance by default: those that goals give, or else all."""
    usable = [name for name in locating_sensors(sensors, domain) if name != HEADING]
    return [name for name in usable if name in in_goals] or usable


def position(sensors: Collection[Sensor], value: int) -> Position | None:
    """None unless each sensor has a density for the value."""
    found: list[float] = []
    for sensor in sensors:
        reading = typical(density) if (density := sensor.known.get((value,))) else None
        if reading is None or isinstance(reading, str):
            return None
        found += reading if isinstance(reading, tuple) else [reading]
    return tuple(found) if found and not any(map(math.isnan, found)) else None


def typical(density: Density) -> Reading | None:
    """A mixture's mean may lie where nothing is ever read, so its largest part stands for it."""
    if isinstance(density, Mixture):
        return typical(density.parts[density.shares.index(max(density.shares))])
    if isinstance(density, Categorical):
        return max(density.chances, key=density.chances.__getitem__, default=None)
    if isinstance(density, Vector):
        return tuple(element.moments[0] for element in density.elements)
    assert isinstance(density, Numeric)
    return density.moments[0]
