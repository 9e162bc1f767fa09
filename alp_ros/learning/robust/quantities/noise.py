"""How noisy a number's readings are, apart from what actions do to it.

An error in one reading shows in two changes in a row, with opposite signs. An action's own
spread shows in one. So the noise is the negated covariance of successive residuals.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, Rows
from alp_ros.model.densities import significant
from alp_ros.model.sensor import Sensor

_MEMORY = 768  # pairs of residuals
_FEWEST, _SETTLED = 4, 40
_SURE = 3.3  # standard errors


class NumberNoise:
    """Of one number, or of a family's."""

    def __init__(self, sensors: list[Sensor]) -> None:
        stated = max((sensor.noise for sensor in sensors), key=lambda noise: noise.readings)
        self.readings, self.outliers = stated.readings, stated.outliers
        self.surprises = stated.outliers
        """The readings that no rule explained, and on which the next has given its verdict."""
        self.least, self.most = stated.range or (math.inf, -math.inf)
        self._given = max(sensor.new.get("sigma", 0.0) for sensor in sensors)
        self._trust = min(stated.readings or tuning.CONFIGURED_SPREAD_WEIGHT, _MEMORY)
        self._sigma = self._given
        self._resolution = math.inf
        self.is_constant = False
        """Whether it has lately been seen to keep its value, as a limit does."""
        self._pairs, self._pairs_seen, self._next_estimate = Rows(5, math.nan), 0, _FEWEST

    @property
    def least_sigma(self) -> float:
        """That of readings which are exact."""
        size = max(abs(self.least), abs(self.most)) if self.readings else 0.0
        return tuning.EXACT * (size or 1e-20)

    @property
    def sigma(self) -> float:
        return max(self._sigma, self.least_sigma)

    @property
    def spread(self) -> float:
        """`sigma`, or 0 for readings that are exact."""
        return self._sigma if self._sigma > 2 * self.least_sigma else 0.0

    @property
    def is_known(self) -> bool:
        """Until then, what the rules do not yet explain could pass for noise."""
        return bool(self._given) or self._pairs_seen >= _SETTLED

    def note_reading(self, number: float) -> None:
        self.readings += 1
        if not self.least <= number <= self.most:
            self.least, self.most = min(self.least, number), max(self.most, number)

    def was_false(self, surprise: float, was_taken_as_false: bool, gap: float) -> bool:
        """Judge a surprising reading by the next one's gap. A real change is still there."""
        from_forecast = gap if was_taken_as_false else gap + surprise
        is_false = abs(from_forecast) < abs(surprise) / tuning.BACKGROUND_SPREADS
        self.surprises += 1
        self.outliers += is_false
        return is_false

    def note_pair(self, first: tuple[int, float], second: tuple[int, float], jump: float) -> None:
        """The action and the residual of two steps in a row, and the last change in the reading."""
        self._resolution = min(self._resolution, abs(jump) or math.inf)
        self._pairs.append((first[0], second[0], first[1], second[1], jump))
        self._pairs_seen += 1

    def revise(self) -> bool:
        """If that is due. Gives whether the noise is now far from what it was."""
        if self._pairs_seen < self._next_estimate:
            return False
        self._next_estimate = self._pairs_seen + min(self._pairs_seen // 2, _MEMORY // 2)
        # The earliest residuals are of rules that were still being learned.
        self._pairs.keep(np.s_[-min(max(self._pairs_seen * 2 // 3, 4 * _FEWEST), _MEMORY) :])
        pairs, before = self._pairs.array, self.sigma
        unit = max(float(np.abs(pairs[:, 2:4]).max()), self.least_sigma)
        step = min(self._resolution / unit, 1.0)
        variance = _variance(
            pairs[:, :2].astype(np.int64), pairs[:, 2:4] / unit, pairs[:, 4] / unit, step
        )
        self._sigma = unit * math.sqrt(variance)
        if self._given:
            share = self._trust / (self._trust + self._pairs_seen)
            self._sigma = self._given**share * self.sigma ** (1 - share)
        is_moved = np.abs(pairs[:, 4]) > 2 * tuning.PLAIN_CHANGE * self.sigma
        self.is_constant = bool(is_moved.mean() <= tuning.OUTLIER_RATE)
        return not 2 / 3 < self.sigma / before < 3 / 2

    def published(self, sensor: Sensor) -> Sensor:
        if self.least > self.most:
            return sensor
        ends = significant(self.least, 6), significant(self.most, 6)
        noise = dataclasses.replace(
            sensor.noise, readings=self.readings, outliers=self.outliers, range=ends
        )
        is_known = self._given or self._pairs_seen >= _FEWEST
        new = {"sigma": significant(self.sigma, 3)} if is_known else {}
        return dataclasses.replace(sensor, new=new, noise=noise)


def _variance(actions: Ints, residuals: Floats, jumps: Floats, resolution: float) -> float:
    """The quietest actions' variance, unless the pairs show less. Two arrays are by [pair, step].

    Rules that are still wrong blur what the pairs show, so actions that do nothing speak first.
    """
    centred, variances = np.zeros(residuals.shape), np.full(residuals.shape, np.inf)
    kinds, counts = np.unique(actions, return_counts=True)
    actions = np.where(np.isin(actions, kinds[counts < 2 * _FEWEST]), -1, actions)
    is_still = np.zeros(residuals.shape, dtype=bool)
    halves = []  # of each action's variance, with the tries behind it
    for action in np.unique(actions).tolist():
        is_own = actions == action
        gaps = np.abs(residuals - np.median(residuals[is_own]))
        is_own &= gaps <= max(7 * np.median(gaps[is_own]), 2.5 * resolution)
        own = residuals[is_own] - residuals[is_own].mean()
        if (tries := len(own) / 2) >= _FEWEST / 2:  # each is in two pairs
            halves.append((float(own @ own) / (len(own) - 2) / 2, tries))
            centred[is_own], variances[is_own] = own, 2 * halves[-1][0]
            own_jumps = jumps[is_own[:, 1]]
            is_still[is_own] = (
                own_jumps.sum() ** 2 < _SURE * (own_jumps @ own_jumps) < _SURE * (own @ own)
            )
    ceiling = min((_ceiling(*half) for half in halves), default=0.0)
    quiet = [(half, tries) for half, tries in halves if half <= ceiling]
    if not (most := sum(half * n for half, n in quiet) / sum([n for _, n in quiet] or [1])):
        return 0.0
    weights = most**2 / np.maximum(variances, 2 * most).prod(axis=1)
    weights *= is_still.all(axis=1) | ~is_still.any()
    shown = -float(weights @ centred.prod(axis=1)) / max(weights.sum(), 1e-9)
    error = most * math.sqrt(1.25 / max(weights.sum(), 1e-9))
    return most if most <= shown + _SURE * error else max(shown, 0.0) + error


def _ceiling(variance: float, tries: float) -> float:
    """The most that it can well be, by a chi-squared quantile (Wilson and Hilferty)."""
    share = 2 / (9 * (tries - 1) / 1.5)  # successive tries share a reading
    root = 1 - share - _SURE * math.sqrt(share)
    return variance / root**3 if root > 0 else math.inf
