"""Each family on a scale where it is close to Gaussian, so that one estimator serves them all.

A Gamma reading goes by its cube root (Wilson and Hilferty), and a Beta one by the arcsine of its
square root. A label is a code so far from the others that only its own component explains it.
"""

from __future__ import annotations

import math

import numpy as np

from alp_ros.learning.robust.rows import Floats
from alp_ros.model.densities import Beta, Circular, Gamma, Gaussian, Numeric
from alp_ros.model.sensor import Sensor

UNWARPED = ("gaussian", "circular")
LABEL_SPACING = 100.0
LABEL_VARIANCE = 1 / math.tau
"""Gives a label's own code a density of 1."""


def edge(sensor: Sensor) -> float:
    """What a Gamma reading of 0 stands for. It was clipped or rounded, and is a usual small one."""
    spreads = [known.moments[1] for known in sensor.known.values() if isinstance(known, Gamma)]
    return min(spreads or sensor.new.values(), default=0.0) / 5


def warp(family: str, reading: float, floor: float = 0.0) -> float:
    if family == "gamma":
        return math.pow(reading if reading > 0 else floor, 1 / 3)
    if family == "beta":
        return math.asin(math.sqrt(min(max(reading, 0.0), 1.0)))
    return reading


@np.errstate(invalid="ignore")  # older numpy warns of a missing angle
def wrap(angles: Floats) -> Floats:
    return np.asarray((angles + math.pi) % math.tau - math.pi)


def warped_moments(density: Numeric) -> tuple[float, float]:
    """The mean and the variance on the warped scale."""
    mean, sigma = density.moments
    if isinstance(density, Gamma):
        share = 1 / (9 * max(density.shape, 0.5))
        return warp("gamma", mean) * (1 - share), warp("gamma", mean) ** 2 * share
    if isinstance(density, Beta):
        variance = 1 / (4 * (density.a + density.b) + 2)
        cosine = (1 - 2 * mean) * math.exp(2 * variance)
        return math.acos(min(max(cosine, -1.0), 1.0)) / 2, variance
    return mean, sigma * sigma


def shared_variance(density: Numeric) -> float:
    """Its variance on the warped scale. A cube root's is taken where the readings are about 1."""
    return density.moments[1] ** 2 / 9 if isinstance(density, Gamma) else warped_moments(density)[1]


def unwarped(family: str, mean: float, variance: float) -> Numeric:
    """The inverse of `warped_moments`.

    >>> round(unwarped("beta", *warped_moments(Beta(5, 1))).a, 6)
    5.0
    """
    if family == "gamma":
        mean = max(mean, math.sqrt(variance))
        root = (mean + math.sqrt(mean * mean + 4 * variance)) / 2
        shape = root * root / (9 * variance)
        return Gamma(shape, root**3 / shape)
    if family == "beta":
        weight = max((1 / variance - 2) / 4, 0.1)
        share = Beta.clamp((1 - math.cos(2 * mean) * math.exp(-2 * variance)) / 2)
        return Beta(weight * share, weight * (1 - share))
    return (Circular if family == "circular" else Gaussian).from_moments(mean, math.sqrt(variance))
