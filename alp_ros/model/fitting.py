"""Maximum-likelihood fits from running statistics, with a floor under every spread."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from alp_ros.model.densities import (
    GAMMA_EDGE,
    Beta,
    Categorical,
    Family,
    Gamma,
    Initialiser,
    Numeric,
)

FLOOR = 0.1
"""The least spread of a fit, as a share of the spread that the initialiser gives."""

_NEWTON_STEPS = 50
_CONVERGED = 1e-9
_NEARLY_GAUSSIAN = 1e6  # a shape past which the moments give the fit, and the logs lose it


@dataclass
class Statistics:
    """All that a fit needs of the readings, in constant space. Its fields are plain JSON data.

    >>> from alp_ros.model.densities import Gaussian
    >>> seen = Statistics()
    >>> for reading in (1.0, 3.0):
    ...     seen.add(Gaussian, reading, {"sigma": 1})
    >>> seen.fit(Gaussian, {"sigma": 1})
    Gaussian(mean=2.0, sigma=1.0)
    """

    count: int = 0
    mean: float = 0.0
    variance: float = 0.0
    mean_log: float = 0.0
    mean_log_rest: float = 0.0
    """The mean of log(1 - reading)."""
    labels: dict[str, int] = field(default_factory=dict)

    def add(self, family: type[Family], reading: Any, new: Initialiser) -> None:
        self.count += 1
        if not issubclass(family, Numeric):
            self.labels[str(reading)] = self.labels.get(str(reading), 0) + 1
            return
        number = float(reading)
        if family is Beta:
            number = Beta.clamp(number)
            self.mean_log_rest += (math.log1p(-number) - self.mean_log_rest) / self.count
        if family is Gamma:
            number = max(number, GAMMA_EDGE * _spread(Gamma, 0.0, new))
        if family in (Beta, Gamma):
            self.mean_log += (math.log(number) - self.mean_log) / self.count
        offset = family.offset(number, self.mean)
        self.mean += offset / self.count
        self.variance += (offset * offset * (1 - 1 / self.count) - self.variance) / self.count

    def fit(self, family: type[Family], new: Initialiser) -> Family:
        """The likeliest density for one reading or more."""
        if not issubclass(family, Numeric):
            listed = (1 - new.get("error", Categorical.DEFAULT_ERROR)) / self.count
            return Categorical({label: count * listed for label, count in self.labels.items()})
        floor = FLOOR * _spread(family, self.mean, new)
        fitted = family.from_moments(self.mean, max(math.sqrt(self.variance), floor))
        if self.variance <= floor * floor:
            return fitted
        if isinstance(fitted, Beta) and fitted.a + fitted.b < _NEARLY_GAUSSIAN:
            fitted = self._likeliest_beta(fitted.a, fitted.b)
        elif isinstance(fitted, Gamma) and fitted.shape < _NEARLY_GAUSSIAN:
            fitted = self._likeliest_gamma()
        return fitted if fitted.moments[1] >= floor else family.from_moments(self.mean, floor)

    def _likeliest_beta(self, a: float, b: float) -> Beta:
        for _ in range(_NEWTON_STEPS):
            (psi_a, slope_a), (psi_b, slope_b), (psi, slope) = map(_digamma, (a, b, a + b))
            miss_a, miss_b = psi_a - psi - self.mean_log, psi_b - psi - self.mean_log_rest
            determinant = slope_a * slope_b - slope * (slope_a + slope_b)
            step_a = ((slope_b - slope) * miss_a + slope * miss_b) / determinant
            step_b = ((slope_a - slope) * miss_b + slope * miss_a) / determinant
            a, b = max(a - step_a, a / 2), max(b - step_b, b / 2)
            if abs(step_a) / a + abs(step_b) / b < _CONVERGED:
                break
        return Beta(a, b)

    def _likeliest_gamma(self) -> Gamma:
        gap = math.log(self.mean) - self.mean_log
        shape = 0.5 / gap  # below the root of a convex function, so each step rises towards it
        for _ in range(_NEWTON_STEPS):
            psi, slope = _digamma(shape)
            step = (math.log(shape) - psi - gap) / (slope - 1 / shape)
            shape += step
            if abs(step) < _CONVERGED * shape:
                break
        return Gamma(shape, self.mean / shape)


def blend(old: Family, fit: Family, beta: float) -> Family:
    """`beta` parts of the old density to `1 - beta` parts of the fit.

    Numeric families blend their mean and spread: halfway between two Gammas' shapes and scales
    lies a density whose mean can be far from both.
    """
    if beta in (0, 1):
        return old if beta else fit
    if isinstance(old, Numeric) and isinstance(fit, Numeric):
        (mean, sigma), (fit_mean, fit_sigma) = old.moments, fit.moments
        mean += (1 - beta) * old.offset(fit_mean, mean)
        return old.from_moments(mean, beta * sigma + (1 - beta) * fit_sigma)
    assert isinstance(old, Categorical) and isinstance(fit, Categorical)
    return Categorical(
        {
            label: beta * old.chances.get(label, 0) + (1 - beta) * fit.chances.get(label, 0)
            for label in {**old.chances, **fit.chances}
        }
    )


def _spread(family: type[Numeric], reading: float, new: Initialiser) -> float:
    return family.around(reading, new).moments[1]


def _digamma(x: float) -> tuple[float, float]:
    """The digamma function and its slope."""
    from scipy.special import digamma, zeta  # slow to import, and only two families need it

    return float(digamma(x)), float(zeta(2, x))
