"""What a group of sensors reads under one value: one lump of readings, or several."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from alp_ros.learning.robust.estimates import NumericEstimate, blank_estimate
from alp_ros.learning.robust.scale import Scale, parts_of
from alp_ros.model.densities import Density, Mixture, Numeric

Readings = Sequence[tuple[int, Any]]
"""The readings present at a step, each with its sensor's place in the group."""

_WIDTH = math.sqrt(math.tau)  # spreads: of a box with the height and area of a Gaussian
_SETTLED = 24  # readings after which a fit moves little, and is redone less often


@dataclass
class Lump:
    estimates: list[Any]
    """An `Estimate` for each sensor."""
    weight: float = 1.0

    @classmethod
    def of(cls, scales: Sequence[Scale], samples: Sequence[Readings]) -> Lump:
        lump = cls([blank_estimate(scale) for scale in scales], len(samples) or 1.0)
        for readings in samples:
            for sensor, reading in readings:
                lump.estimates[sensor].add(reading)
        for estimate in lump.estimates:
            estimate.fit()
        return lump

    def densities(self, readings: Readings) -> list[float]:
        """Each reading's density, with a heavy tail for wild ones."""
        found = []
        for sensor, reading in readings:
            estimate = self.estimates[sensor]
            density, scale = estimate.density, estimate.scale
            found.append(
                math.exp(density.log_pdf(reading)) + scale.wild if density else scale.novel
            )
        return found

    def log_likelihood(self, readings: Readings) -> float:
        return sum(map(math.log, self.densities(readings)))

    def tame(self, readings: Readings) -> Readings:
        pairs = zip(readings, self.densities(readings), strict=True)
        return [
            pair for pair, density in pairs if density >= 2 * self.estimates[pair[0]].scale.wild
        ]


class Cell:
    def __init__(self, lumps: list[Lump], visits: int = 0, fitted_to: int = -1) -> None:
        self.lumps, self.visits = lumps, visits
        self.fitted_to = fitted_to
        """The last step among the readings that it was made from, which count only once."""

    @classmethod
    def from_densities(cls, scales: Sequence[Scale], densities: Sequence[Density | None]) -> Cell:
        """Mixtures with the same shares are read as one mixture over all the sensors."""
        shares = {d.shares if isinstance(d, Mixture) else (1.0,) for d in densities if d}
        in_step = len(shares) == 1
        lumps = []
        for place, share in enumerate(shares.pop() if in_step else (1.0,)):
            lumps.append(Lump.of(scales, []))
            lumps[-1].weight = share * _SETTLED
            for estimate, density in zip(lumps[-1].estimates, densities, strict=True):
                if density and in_step:
                    estimate.adopt(parts_of(density)[place])
                elif isinstance(density, Mixture) and isinstance(estimate, NumericEstimate):
                    estimate.assume(*_overall_moments(density))
                elif density:
                    estimate.adopt(parts_of(density)[0])
        return cls(lumps)

    def log_likelihood(self, readings: Readings) -> float:
        if len(self.lumps) == 1:
            return self.lumps[0].log_likelihood(readings)
        scores = [math.log(lump.weight) + lump.log_likelihood(readings) for lump in self.lumps]
        top, total = max(scores), sum(lump.weight for lump in self.lumps)
        return top + math.log(sum(math.exp(score - top) for score in scores) / total)

    def nearest(self, readings: Readings) -> Lump:
        if len(self.lumps) == 1:
            return self.lumps[0]
        return max(self.lumps, key=lambda x: math.log(x.weight) + x.log_likelihood(readings))

    def explains(self, readings: Readings) -> bool:
        """Whether none of the readings is wild for it."""
        return self.nearest(readings).tame(readings) == readings

    def learn(self, readings: Readings, beta: float, on_wild: Callable[[Scale], None]) -> bool:
        """Take in the readings that are not wild. True if the densities moved."""
        lump = self.nearest(readings)
        self.visits += 1
        lump.weight += 1
        refit = self.visits < _SETTLED or self.visits % 4 == 0
        for (sensor, reading), density in zip(readings, lump.densities(readings), strict=True):
            estimate = lump.estimates[sensor]
            scale = estimate.scale
            if estimate.density and scale.numeric:
                if density < 2 * scale.wild:
                    on_wild(scale)
                    continue
                residual = estimate.offset(reading, estimate.mean)
                if abs(residual) > 3 * estimate.spread and estimate.is_outlier(reading):
                    continue
                scale.pool(residual * residual / (1 + 1 / estimate.count))
            estimate.add(reading)
            # A young value's fit is its best guess, so beta guards only what is established.
            if refit or not estimate.density or estimate.is_young:
                estimate.fit(beta if beta == 1 or not estimate.is_young else 0.0)
        return refit

    def absorb(self, other: Cell) -> None:
        self.visits += other.visits
        for lump in other.lumps:
            twin = min(self.lumps, key=lambda own: _distance(own, lump))
            twin.weight += lump.weight
            for estimate, addition in zip(twin.estimates, lump.estimates, strict=True):
                estimate.absorb(addition)
                estimate.fit()

    def distance(self, other: Cell) -> float:
        """How far apart the nearest lumps are, in spreads."""
        return min(_distance(own, lump) for own in self.lumps for lump in other.lumps)

    def share_within(self, other: Cell) -> float:
        """About how many of this cell's readings fall where the other's do."""
        theirs = max(other.lumps, key=lambda lump: lump.weight).estimates
        share = 1.0
        for own, their in zip(self.nearest(other.centre()).estimates, theirs, strict=True):
            if own.density and their.density:
                width = _WIDTH * their.spread if own.scale.numeric else 1.0
                share *= min(math.exp(own.density.log_pdf(their.centre)) * width, 1.0)
        return share

    def centre(self) -> Readings:
        estimates = max(self.lumps, key=lambda lump: lump.weight).estimates
        return [(sensor, e.centre) for sensor, e in enumerate(estimates) if e.density]

    def published(self, sensor: int) -> Density | None:
        parts = [(lump.weight, lump.estimates[sensor].published()) for lump in self.lumps]
        parts = [(weight, density) for weight, density in parts if density]
        if len(parts) < 2:
            return parts[0][1] if parts else None
        total = sum(weight for weight, _ in parts)
        return Mixture(tuple(w / total for w, _ in parts), tuple(density for _, density in parts))

    def snapshot(self) -> dict[str, Any]:
        lumps = [[lump.weight, [e.snapshot() for e in lump.estimates]] for lump in self.lumps]
        return {"visits": self.visits, "fitted_to": self.fitted_to, "lumps": lumps}

    @classmethod
    def restore(cls, scales: Sequence[Scale], data: dict[str, Any]) -> Cell:
        lumps = []
        for weight, saved in data["lumps"]:
            lumps.append(Lump([blank_estimate(scale) for scale in scales], weight))
            for estimate, fields in zip(lumps[-1].estimates, saved, strict=True):
                estimate.restore(fields)
        return cls(lumps, data["visits"], data["fitted_to"])


def _distance(one: Lump, other: Lump) -> float:
    pairs = zip(one.estimates, other.estimates, strict=True)
    gaps = [a.distance(b) for a, b in pairs if a.density and b.density]
    # Two means of few readings differ by chance in every sensor, which adds up over many.
    by_chance = max(len(gaps) - 2, 0) * (1 / one.weight + 1 / other.weight)
    return math.sqrt(max(sum(gap * gap for gap in gaps) - by_chance, 0.0))


def _overall_moments(mixture: Mixture) -> tuple[float, float]:
    pairs = zip(mixture.shares, mixture.parts, strict=True)
    parts = [(share, *part.moments) for share, part in pairs if isinstance(part, Numeric)]
    mean = sum(share * centre for share, centre, _ in parts)
    return mean, math.sqrt(sum(share * (s * s + (c - mean) ** 2) for share, c, s in parts))
