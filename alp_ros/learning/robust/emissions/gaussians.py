"""Gaussian statistics that add, and the one way that a reading is scored against them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, Mask

TINY = 1e-100


class Moments(NamedTuple):
    """A row for each component, and a column for each element of the reading."""

    count: Floats  # type: ignore[assignment]
    mean: Floats
    scatter: Floats
    """The sum of squared deviations from the mean."""

    @classmethod
    def by_component(cls, readings: Floats, counted: Mask, components: Ints, size: int) -> Moments:
        """Where each reading belongs to just one of `size` components."""
        width = readings.shape[1]
        cells = (components[:, None] * width + np.arange(width))[counted]
        numbers = readings[counted]
        count = np.bincount(cells, minlength=size * width).astype(float)
        mean = np.bincount(cells, numbers, size * width) / np.maximum(count, 1)
        scatter = np.bincount(cells, (numbers - mean[cells]) ** 2, size * width).astype(float)
        return cls(*(part.reshape(size, width) for part in (count, mean, scatter)))

    def take(self, which: object) -> Moments:
        return Moments(*(part[which] for part in self))  # type: ignore[call-overload]

    def include(self, component: int, column: int, deviation: float) -> None:
        """Add one reading in place, by Welford's update. `deviation` is from the mean so far."""
        cell = component, column
        self.count[cell] = count = self.count.item(cell) + 1
        self.mean[cell] += deviation / count
        self.scatter[cell] += deviation * deviation * (1 - 1 / count)

    def union(self, other: Moments) -> Moments:
        count = self.count + other.count
        share = other.count / np.maximum(count, TINY)
        gap = other.mean - self.mean
        between = gap * gap * self.count * share
        return Moments(count, self.mean + gap * share, self.scatter + other.scatter + between)


class Spreads(NamedTuple):
    """The prior on variances, by column. Each component's is drawn to one that they all share."""

    guess: Floats
    """At the shared one."""
    least: Floats
    has_configured_sigma: Mask
    """Whether the guess is the config's, which stands until the readings refute it."""
    is_cube_root: Mask
    """Whether the column is a cube root, on which one spread shrinks as the mean grows."""

    @property
    def weight(self) -> Floats:
        """Readings' worth of trust in the shared variance."""
        return np.where(
            self.has_configured_sigma, tuning.CONFIGURED_SPREAD_WEIGHT, tuning.SPREAD_WEIGHT
        )

    def stretch(self, moments: Moments) -> Floats | float:
        """Each component's prior variance, as a multiple of the shared one."""
        if not self.is_cube_root.any():
            return 1.0
        fourth = np.maximum(moments.mean**4, np.cbrt(9 * self.guess) ** 2)
        return np.where(self.is_cube_root, 1 / fourth, 1.0)

    def pooled(self, moments: Moments) -> Floats:
        """A guess may be out by orders of magnitude, so it is weighed in on a log scale."""
        freedom = np.maximum(moments.count - 1, 0).sum(axis=0)
        scatter = (moments.scatter / self.stretch(moments)).sum(axis=0)
        measured = np.maximum(scatter / np.maximum(freedom, TINY), self.least)
        ratio = (measured / self.guess) ** (freedom / (freedom + tuning.GUESS_WEIGHT))
        stands = freedom / 2 * (ratio - 1 - np.log(ratio)) < self.overruling_cost(ratio)
        return np.where(stands, self.guess, self.guess * ratio)

    def overruling_cost(self, ratio: Floats) -> Floats:
        """The log prior odds against a shared variance that is this multiple of the guess."""
        cost = np.where(ratio > 1, tuning.WIDENING_EVIDENCE, tuning.NARROWING_EVIDENCE)
        return np.asarray(cost * (self.has_configured_sigma & (ratio != 1)))

    def variance(self, moments: Moments, pooled: Floats) -> Floats:
        weight = self.weight
        scatter = moments.scatter + weight * pooled * self.stretch(moments)
        return np.maximum(scatter / (np.maximum(moments.count - 1, 0) + weight), self.least)

    def predictive(self, moments: Moments, pooled: Floats) -> tuple[Floats, Floats]:
        """Half the precision, and the log peak, for a next reading. NaN for an unread element."""
        count = np.where(moments.count > 0, np.maximum(moments.count, 1), np.nan)
        # Narrower than a fresh mean's full doubt, since merging is easier than splitting.
        variance = self.variance(moments, pooled) * (1 + 1 / (count + 2))
        return 0.5 / variance, -0.5 * np.log(math.tau * variance)


class Decorrelation(NamedTuple):
    """Takes from each element what the earlier ones foretell of its error."""

    transform: Floats
    """It keeps volumes, so densities with it and without it compare."""
    variance: Floats
    """Of what is left."""


def decorrelation(covariance: Floats) -> Decorrelation:
    factor = np.linalg.cholesky(covariance)
    return Decorrelation(factor.diagonal()[:, None] * np.linalg.inv(factor), factor.diagonal() ** 2)


def outlier_rate(outliers: float, readings: float, prior_outliers: float = 1.0) -> float:
    """Of whole readings, or of their elements."""
    rate = (outliers + prior_outliers) / (readings + 1 / tuning.OUTLIER_RATE)
    return min(rate, tuning.MOST_OUTLIERS)


def log_background(jump: Floats, scale: Floats) -> Floats:
    """The density of an outlier, or of a new value: a Cauchy one around the previous reading."""
    log_density: Floats = np.log(scale / math.pi / (scale * scale + jump * jump))
    return log_density


def element_log_odds(
    deviation: Floats,
    half_precision: Floats,
    log_peak: Floats,
    background: Floats,
    floor: Floats | float,
    *,
    may_be_missing: bool = True,
) -> Floats:
    """How much better a component explains each element than the background does.

    An element at the floor, the log rate of outliers, is one. One that is missing says nothing.
    """
    odds: Floats = np.maximum(log_peak - background - deviation * deviation * half_precision, floor)
    if may_be_missing:
        odds[np.isnan(odds)] = 0.0
    return odds
