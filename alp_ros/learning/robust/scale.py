"""What is known of a sensor as a whole: its usual spread, and how often it reads wild."""

from __future__ import annotations

import math
from typing import Any

from alp_ros.model.densities import FAMILIES, Beta, Circular, Density, Mixture, Numeric
from alp_ros.model.sensor import Sensor

_WILD_WIDTH = 100  # in spreads: where a wild reading may land
_NOVEL_WIDTH = 8  # in spreads: where a new value's first reading may land
_WILD_PRIOR = (0.3, 100)  # wild readings assumed, and out of how many
_MEMORY = 500  # residuals that the pooled spread remembers
_DECLARED_WEIGHT = 10  # residuals that a declared spread counts for
_DEFAULT_BETA_SIGMA = 0.15
_EXTENTS: dict[type, float] = {Beta: 1.0, Circular: math.tau}
_SAVED = ("variance", "weight", "wild_count", "count", "last", "resolution", "mean", "scatter")
_REVIEWED = ("estimated", "is_idle")
_DERIVED = ("floor", "sigma", "wild", "novel")


def parts_of(density: Density) -> tuple[Density, ...]:
    return density.parts if isinstance(density, Mixture) else (density,)


class Scale:
    """Every width here is a multiple of the sensor's own spread, so units do not matter."""

    def __init__(self, name: str, sensor: Sensor) -> None:
        self.name, self.family, self.new = name, FAMILIES[sensor.family], dict(sensor.new)
        self.numeric = self.family if issubclass(self.family, Numeric) else None
        self.declared = self._declared_sigma(sensor)
        """0 where the config gives no spread."""
        self.estimated = 0.0
        """The spread that the last regrouping found, if there was one."""
        self.variance = self.declared**2
        """Pooled over all values."""
        self.weight = float(_DECLARED_WEIGHT if self.declared else 0)
        self.ceiling = math.inf
        """The most that the pooled spread is believed to be."""
        self.wild_count, self.count = 0, 0
        self.last: float | None = None
        self.resolution = 0.0
        """The smallest change ever read: 1 for an integer sensor, and 0 for a constant one."""
        self.mean = self.scatter = 0.0
        self.is_idle = False
        """Whether a regrouping found that it only drifts, whatever the state."""
        self.refresh()

    @property
    def is_telling(self) -> bool:
        return bool(self.sigma) and not self.is_idle

    def _declared_sigma(self, sensor: Sensor) -> float:
        if self.numeric is None:
            return 1.0
        parts = [part for density in sensor.known.values() for part in parts_of(density)]
        sigmas = sorted(part.moments[1] for part in parts if isinstance(part, Numeric))
        if "sigma" in self.new:
            return self.new["sigma"]
        if sigmas:
            return sigmas[len(sigmas) // 2]
        return self.new.get("scale", _DEFAULT_BETA_SIGMA if self.family is Beta else 0.0)

    def refresh(self) -> None:
        overall = math.sqrt(self.scatter / self.count) if self.count else 0.0
        # One absurd reading can blow the overall spread up, so it serves only as a last resort.
        least = 0.02 * self.declared or 0.1 * self.estimated or 0.01 * overall
        rounding = min(0.25 * self.resolution, self.declared or math.inf)
        self.floor = max(least, rounding)
        pooled = min(math.sqrt(self.variance), self.ceiling)
        self.sigma = max(pooled if self.weight else overall, self.floor)
        """0 while the sensor has only ever read one number, and so says nothing."""
        extent = _EXTENTS.get(self.family, math.inf)
        unit = self.sigma or 1.0
        wild_rate = (self.wild_count + _WILD_PRIOR[0]) / (self.count + _WILD_PRIOR[1])
        self.wild = wild_rate / min(_WILD_WIDTH * unit, extent) if self.numeric else wild_rate
        """The density that any reading has, however far it is from the value."""
        self.novel = 1 / min(_NOVEL_WIDTH * unit, extent) if self.numeric else 1.0
        """The density of a reading under a value that has none yet."""

    def note(self, reading: Any) -> None:
        """Take in a reading, whatever value it came from."""
        self.count += 1
        if self.numeric:
            change = 0.0 if self.last is None else abs(self.numeric.offset(reading, self.last))
            if change and (change < self.resolution or not self.resolution):
                self.resolution = change
            self.last = reading
            offset = self.numeric.offset(reading, self.mean) if self.count > 1 else reading
            self.mean += offset / self.count
            self.scatter += offset * offset * (1 - 1 / self.count)
        if self.count < 64 or self.count % 8 == 0 or not self.sigma:
            self.refresh()

    def pool(self, squared_residual: float) -> None:
        if not self.weight:
            self.variance, self.weight = self.sigma**2, 2.0
        self.weight = min(self.weight + 1, _MEMORY)
        self.variance += (squared_residual - self.variance) / self.weight

    def assume(self, variance: float) -> None:
        """Take a regrouping's word for the spread, in place of what was pooled so far."""
        self.variance, self.estimated = variance, math.sqrt(variance)
        self.weight = float(min(max(self.count, _DECLARED_WEIGHT), _MEMORY))
        self.refresh()

    def sigma_at(self, mean: float) -> float:
        """The spread to assume for a value of which little has been read."""
        if self.numeric and "scale" in self.new:
            return max(self.numeric.around(mean, self.new).moments[1], self.sigma)
        return self.sigma

    def snapshot(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in (*_SAVED, *_DERIVED, *_REVIEWED)}

    def restore(self, data: dict[str, Any]) -> None:
        for key in self.snapshot():
            setattr(self, key, data[key])
