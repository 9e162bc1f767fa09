"""One sensor's density under one value, kept as running statistics."""

from __future__ import annotations

import math
from dataclasses import astuple
from typing import Any

from alp_ros.learning.robust.scale import Scale
from alp_ros.model.densities import Beta, Categorical, Density, Family, Gamma, Gaussian, Numeric

_MEMORY = 150  # readings; older ones fade, so that a density follows slow drift
_PRIOR_WEIGHT = 8.0  # readings that a configured density, or the pooled spread, counts for
_OUTLYING = 3.3  # spreads
_TESTED_WIDTH = 48  # readings
_USUAL_WIDTH = 1.2  # pooled spreads
_MOST_LABELS = 32


class NumericEstimate:
    __slots__ = ("centre", "count", "density", "mean", "pooled", "scale", "scatter", "spread")

    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.count = self.mean = self.scatter = 0.0
        self.pooled = True
        """Whether the spread leans on the sensor's other values."""
        self.centre = self.spread = 0.0
        """The moments in use: the running ones, blended by beta."""
        self.density: Family | None = None

    @property
    def is_young(self) -> bool:
        return self.pooled and self.count <= _PRIOR_WEIGHT

    def assume(self, mean: float, sigma: float, count: float = _PRIOR_WEIGHT) -> None:
        self.count, self.mean, self.scatter, self.pooled = count, mean, count * sigma**2, False
        self.centre, self.spread = mean, sigma
        self._build()

    def adopt(self, density: Density) -> None:
        assert isinstance(density, Numeric)
        self.assume(*density.moments)

    def add(self, reading: float) -> None:
        offset = self.offset(reading, self.mean) if self.count else reading
        if self.count >= _MEMORY:
            self.scatter *= (_MEMORY - 1) / self.count
            self.count = _MEMORY - 1
        self.count += 1
        self.mean += offset / self.count
        self.scatter += offset * offset * (1 - 1 / self.count)

    def absorb(self, other: NumericEstimate) -> None:
        if other.count:
            count = self.count + other.count
            offset = self.offset(other.mean, self.mean)
            self.scatter += other.scatter + offset**2 * self.count * other.count / count
            self.count, self.mean = count, self.mean + offset * other.count / count

    def fit(self, beta: float = 0.0) -> None:
        if not self.count or not self.scale.sigma:
            return
        lean = _PRIOR_WEIGHT if self.pooled else 0.0
        scatter = self.scatter + lean * self.scale.sigma_at(self.mean) ** 2
        spread = max(math.sqrt(scatter / (self.count + lean - self.pooled)), self.scale.floor)
        kept = beta if self.density else 0.0
        self.centre = self.mean + kept * self.offset(self.centre, self.mean)
        self.spread = spread + kept * (self.spread - spread)
        self._build()

    def _build(self) -> None:
        assert self.scale.numeric
        # While the mean itself is unsure, the next reading may fall further from it.
        widening = math.sqrt(1 + 1 / self.count) if self.pooled else 1.0
        self.density = self._believed(widening) if self.spread else None

    def published(self) -> Family | None:
        return self._shaped(self.spread) if self.density else None

    def _shaped(self, sigma: float) -> Numeric:
        assert self.scale.numeric
        if self.is_young:
            # A few readings at a family's edge would give moments that no smooth density has.
            return self.scale.numeric.around(self.centre, {"sigma": sigma})
        return self.scale.numeric.from_moments(self.centre, sigma)

    def offset(self, reading: float, origin: float) -> float:
        assert self.scale.numeric
        return self.scale.numeric.offset(reading, origin)

    def distance(self, other: NumericEstimate) -> float:
        """How far apart two means are, in spreads."""
        return min(
            self._believed().deviation(other.centre), other._believed().deviation(self.centre)
        )

    def _believed(self, widening: float = 1.0) -> Numeric:
        """A young value that looks wide may well be two, so its width is not yet believed."""
        spread = self.spread
        if self.pooled and self.count < _TESTED_WIDTH and self.scale.declared:
            spread = min(spread, _USUAL_WIDTH * self.scale.sigma_at(self.mean))
        return self._shaped(spread * widening)

    def is_outlier(self, reading: float) -> bool:
        """Such a reading may be another value's, and taking it in would invite more of them."""
        return not self.is_young and self.deviation(reading) > _OUTLYING

    def deviation(self, reading: float) -> float:
        return self._shaped(self.spread).deviation(reading)

    def snapshot(self) -> list[Any]:
        density = astuple(self.density) if isinstance(self.density, Gaussian | Beta | Gamma) else ()
        return [
            self.count,
            self.mean,
            self.scatter,
            self.pooled,
            self.centre,
            self.spread,
            *density,
        ]

    def restore(self, data: list[Any]) -> None:
        self.count, self.mean, self.scatter, self.pooled, self.centre, self.spread = data[:6]
        self.density = self.scale.family(*data[6:]) if data[6:] else None


class LabelEstimate:
    __slots__ = ("counts", "density", "is_configured", "scale")
    is_young = False

    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.counts: dict[str, float] = {}
        self.density: Categorical | None = None
        self.is_configured = False

    @property
    def centre(self) -> str:
        return max(self.counts, key=self.counts.__getitem__)

    @property
    def error(self) -> float:
        return self.scale.new.get("error", Categorical.DEFAULT_ERROR)

    def adopt(self, density: Density) -> None:
        assert isinstance(density, Categorical)
        self.counts = {label: chance * _PRIOR_WEIGHT for label, chance in density.chances.items()}
        self.density, self.is_configured = density, True

    def add(self, reading: str) -> None:
        if sum(self.counts.values()) >= 2 * _MEMORY:
            self.counts = {label: count / 2 for label, count in self.counts.items()}
        if reading not in self.counts and len(self.counts) >= _MOST_LABELS:
            del self.counts[min(self.counts, key=self.counts.__getitem__)]
        self.counts[reading] = self.counts.get(reading, 0.0) + 1

    def absorb(self, other: LabelEstimate) -> None:
        for label, count in other.counts.items():
            self.counts[label] = self.counts.get(label, 0.0) + count

    def fit(self, beta: float = 0.0) -> None:
        if not self.counts:
            return
        # The lean keeps one stray label from making a young value fit two.
        lean = 0.0 if self.is_configured else _PRIOR_WEIGHT
        counts = {**self.counts, self.centre: self.counts[self.centre] + lean}
        share = (1 - self.error) / sum(counts.values())
        kept, old = (beta, self.density.chances) if self.density else (0.0, {})
        blended = {
            label: kept * old.get(label, 0.0) + (1 - kept) * share * count
            for label, count in counts.items()
        }
        self.density = Categorical({label: p for label, p in blended.items() if p})

    def published(self) -> Family | None:
        return self.density

    def distance(self, other: LabelEstimate) -> float:
        return 0.0 if self.centre == other.centre else math.inf

    def snapshot(self) -> list[Any]:
        chances = self.density.chances if self.density else {}
        return [list(self.counts.items()), list(chances.items()), self.is_configured]

    def restore(self, data: list[Any]) -> None:
        self.counts, self.is_configured = dict(data[0]), data[2]
        self.density = Categorical(dict(data[1])) if data[1] else None


Estimate = NumericEstimate | LabelEstimate


def blank_estimate(scale: Scale) -> Estimate:
    return NumericEstimate(scale) if scale.numeric else LabelEstimate(scale)
