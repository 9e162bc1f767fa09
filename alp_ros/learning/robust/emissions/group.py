"""The sensors that have the same parents, as a mixture of Gaussians for each key."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.elements import Elements
from alp_ros.learning.robust.emissions.gaussians import (
    Decorrelation,
    Moments,
    decorrelation,
    element_log_odds,
)
from alp_ros.learning.robust.emissions.noise import SharedNoise
from alp_ros.learning.robust.emissions.warps import shared_variance
from alp_ros.learning.robust.rows import Floats, Mask, blanks_as_zero
from alp_ros.model.densities import FAMILIES, Numeric
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Key, Sensor

_LARGEST_LOG_ODDS = 60.0  # the product of a few groups' odds must stay finite
_NEVER = -500.0  # the log of a chance
_NEAR = tuning.BACKGROUND_SPREADS**2
_FIRST_FLOOR = math.log(tuning.OUTLIER_RATE)
_REFRESH = 0.1  # shared statistics are worked out again once the readings have grown by this share
_LONGEST_WAIT = 64  # or by this many


class Measurement(NamedTuple):
    """One reading of a group, ready to be scored or learned from."""

    raw: Floats
    background: Floats
    is_repeat: bool
    may_have_gaps: bool
    is_true: Mask | None = None
    """The elements that cannot be false, if any: a goal's, and those that a goal bears out."""


class Group:
    """Scores are odds against the background density, so an unseen key's are 1."""

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self.initialisers = {name: dict(sensor.new) for name, sensor in sensors.items()}
        self.elements = Elements(sensors)
        stated = max((sensor.noise for sensor in sensors.values()), key=lambda n: n.readings)
        self.noise = SharedNoise(stated, max(map(_false_rate, sensors.values())))
        self._stated = {name: sensor.noise for name, sensor in sensors.items()}
        """The configured noise of each sensor that has no columns yet."""
        self.moments = Moments(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0)))
        self.weights: Floats = np.zeros(0)
        self.keys: list[Key] = []
        """For each component."""
        self.members: dict[Key, list[int]] = {}
        self.touched: set[Key] = set()
        """Keys whose densities are no longer the configured ones."""
        self.pooled = self.shares = self.element_weights = np.zeros(0)
        self.half_precision = self.log_peak = np.zeros((0, 0))
        self.fresh_readings = self.next_refresh = 0
        self._decorrelation: Decorrelation | None = None
        self._has_gaps = True
        """Whether some component has an element that says nothing."""

    def read(
        self,
        readings: Mapping[str, Reading],
        subject: Key = (),
        goal: Measurement | None = None,
        *,
        is_goal: bool = False,
    ) -> Measurement:
        """`subject` has the sensors' arguments. `goal` is that of a trip that has just ended."""
        noise, raw = self.noise, self.elements.row(readings)
        if len(raw) > len(noise.previous):
            self.widen()
        misses = noise.note_miss(raw, self.padded(goal)) if goal else None
        jump, size = (noise.jump(raw), math.nan) if is_goal else noise.note(raw, subject)
        is_repeat = size == 0 and not noise.has_only_labels
        self.fresh_readings += not is_repeat
        if self.fresh_readings >= self.next_refresh:
            self._take_configured_spreads(readings)
            self.refresh()
        is_true = ~np.isnan(raw) if is_goal else None
        if misses is not None and (is_near := misses**2 < _NEAR * self.pooled).any():
            is_true = is_near
        return Measurement(raw, noise.background(jump), is_repeat, math.isnan(size), is_true)

    def fits(self, measurement: Measurement) -> Floats:
        """By [component, element]: the log odds."""
        noise, half_precision, log_peak = self.noise, self.half_precision, self.log_peak
        deviation = noise.difference(noise.detrended(measurement.raw), self.moments.mean)
        is_true = measurement.is_true
        if self._decorrelation and not (measurement.may_have_gaps or self._has_gaps):
            transform, variance = self._decorrelation
            deviation, narrowing = deviation @ transform.T, self.pooled / variance
            half_precision, log_peak = half_precision * narrowing, log_peak + np.log(narrowing) / 2
        return element_log_odds(
            deviation,
            half_precision,
            log_peak,
            measurement.background,
            noise.floor if is_true is None else np.where(is_true, _NEVER, noise.floor),
            may_be_missing=measurement.may_have_gaps or self._has_gaps,
        )

    def odds(self, fits: Floats) -> Floats:
        """For each component: its part in its key's odds."""
        odds: Floats = np.exp(np.minimum(fits.dot(self.element_weights), _LARGEST_LOG_ODDS))
        return odds * self.shares if len(self.members) < len(self.keys) else odds

    def odds_as_new(self, measurement: Measurement, member: int, fits: Floats) -> float:
        """A new value may share elements with a known one, as a shelf does with the one below.

        Else it would be taken for that value, with a false element.
        """
        noise, floor = self.noise, self.noise.floor
        if not 1 < len(fits) <= tuning.LEAST_DIMENSIONS or min(fits.tolist()) > floor:
            return 1.0
        gaps = noise.difference(noise.detrended(measurement.raw), self.moments.mean[member])
        is_off = 2 * gaps * gaps * self.half_precision[member] > tuning.PLAINLY_APART**2
        # A value that is missing makes false elements seem common, which must not keep it out.
        shared = min(math.log(tuning.SHARED_ELEMENT) + max(floor - _FIRST_FLOOR, 0.0), 0.0)
        odds = np.where(is_off, shared, fits).sum()
        return math.exp(max(odds, 0.0)) if is_off.any() else 1.0

    def separation(self, one: Key, other: Key) -> float:
        """How many spreads apart two keys read. Infinite unless each has one component."""
        members = [*self.members.get(one, ()), *self.members.get(other, ())]
        if len(members) != 2 or one not in self.members or other not in self.members:
            return math.inf
        pair = self.moments.take(members)
        variance = self.noise.spreads.variance(pair, self.pooled).mean(axis=0)
        return math.sqrt((self.noise.difference(*pair.mean) ** 2 / variance).sum())

    def seed(self, key: Key, measurement: Measurement) -> None:
        """Give a key its first density, around one reading."""
        row = self.noise.detrended(self.padded(measurement))[None]
        present = (~np.isnan(row)).astype(float)
        self.add([key], Moments(present, blanks_as_zero(row), np.zeros_like(row)), np.ones(1))
        self.touched.add(key)

    def learn(
        self, member: int, measurement: Measurement, fits: Sequence[float], floor: float
    ) -> bool:
        """Add a reading to a component. False if it is an outlier.

        `fits` has how each element fitted, and `floor` what a false one scored at that time.
        """
        noise, rate = self.noise, self.noise.outlier_rate
        noise.readings += 1
        if max(fits) <= floor or sum(fits) * noise.tempering <= math.log(rate):
            noise.outliers += 1
            noise.refresh_rates()
            return False
        gaps = noise.difference(
            noise.detrended(self.padded(measurement)), self.moments.mean[member]
        )
        # Most groups have an element or two, for which a loop is many times quicker than numpy.
        for column, (fit, gap) in enumerate(zip(fits, gaps.tolist(), strict=False)):
            if fit <= floor:
                noise.false_elements += 1 / len(fits)
            elif not math.isnan(gap):
                self.moments.include(member, column, gap)
                if noise.drifts:
                    noise.offset[column] += noise.gain[column] * gap
        self.weights[member] = weight = self.weights.item(member) + 1
        self.touched.add(self.keys[member])
        if weight < 1 / _REFRESH:
            own = noise.spreads.predictive(self.moments.take(member), self.pooled)
            self.half_precision[member], self.log_peak[member] = own
        return True

    def add(self, keys: Sequence[Key], moments: Moments, weights: Floats) -> None:
        self.moments = Moments(*map(np.vstack, zip(self.moments, moments, strict=True)))
        self.weights = np.concatenate([self.weights, weights])
        for key in keys:
            self.members.setdefault(key, []).append(len(self.keys))
            self.keys.append(key)
        self._refresh_components()

    def remove(self, keys: Collection[Key]) -> None:
        if keys:
            kept = [member for member, key in enumerate(self.keys) if key not in keys]
            self.moments, self.weights = self.moments.take(kept), self.weights[kept]
            self.keys, self.members = [self.keys[member] for member in kept], {}
            for member, key in enumerate(self.keys):
                self.members.setdefault(key, []).append(member)
            self.touched.difference_update(keys)
            self._refresh_components()

    def widen(self) -> None:
        elements = self.elements
        self.noise.widen(elements.of_family("categorical"), elements.of_family("circular"))
        for sensor in [name for name in self._stated if name in elements.columns]:
            columns, stated = elements.columns[sensor], self._stated.pop(sensor)
            self.noise.gain[columns] = np.resize(stated.drift or 0.0, len(columns))
            self.noise.tolerance[columns] = np.resize(stated.tolerance or 0.0, len(columns))
            self.noise.drifts |= bool(self.noise.gain.any())
        if self.noise.tolerance.any() and not len(self.noise.misses):
            for _ in range(tuning.GOALS_KEPT):  # so that the first new trip does not decide it
                self.noise.misses.append(
                    np.where(self.noise.tolerance, self.noise.tolerance, np.nan)
                )
        extra = ((0, 0), (0, elements.width - self.moments.count.shape[1]))
        self.moments = Moments(*(np.pad(part, extra) for part in self.moments))
        self.next_refresh = 0

    def refresh(self) -> None:
        """Forget old readings, and work out again what the components share."""
        kept = np.minimum(tuning.DENSITY_MEMORY / np.maximum(self.weights, 1), 1.0)
        self.weights *= kept
        count, mean, scatter = self.moments
        self.moments = Moments(count * kept[:, None], mean, scatter * kept[:, None])
        has_configured_sigma = self.elements.of(
            [name for name, new in self.initialisers.items() if new]
        )
        self.noise.labels = np.maximum(self.elements.label_counts(), 2 * tuning.BACKGROUND_SPREADS)
        self.noise.refresh_rates()
        self.noise.refresh_guess(has_configured_sigma, self.elements.of_family("gamma"))
        self.pooled = self.noise.spreads.pooled(self.moments)
        here = Moments(count, blanks_as_zero(self.noise.previous), scatter)
        self.noise.refresh_scale(self.pooled * self.noise.spreads.stretch(here))
        self._refresh_components()
        covariance = self.noise.covariance
        self._decorrelation = None if covariance is None else decorrelation(covariance)
        self.element_weights = np.full(self.elements.width, self.noise.tempering)
        wait = min(int(_REFRESH * self.fresh_readings), _LONGEST_WAIT)
        self.next_refresh = self.fresh_readings + wait + 1

    def _refresh_components(self) -> None:
        if len(self.pooled) == self.elements.width:
            predictive = self.noise.spreads.predictive(self.moments, self.pooled)
            self.half_precision, self.log_peak = predictive
        self._has_gaps = bool(np.isnan(self.log_peak).any() or (self.noise.gain == 1).any())
        self.shares = np.ones(len(self.keys))
        if len(self.members) < len(self.keys):
            for members in self.members.values():
                self.shares[members] = self.weights[members] / self.weights[members].sum()

    def padded(self, measurement: Measurement) -> Floats:
        """The reading, with a blank for each sensor that was first read after it."""
        raw = measurement.raw
        extra = self.elements.width - len(raw)
        return np.pad(raw, (0, extra), constant_values=np.nan) if extra else raw

    def _take_configured_spreads(self, readings: Mapping[str, Reading]) -> None:
        """A spread is warped where the first reading lies."""
        configured = self.noise.configured_variance
        for sensor, reading in readings.items():
            columns, new = self.elements.columns[sensor], self.initialisers[sensor]
            if new and not isinstance(reading, str) and np.isnan(configured[columns.start]):
                numbers = np.nan_to_num(np.atleast_1d(reading)).tolist()
                family = FAMILIES[self.elements.families[sensor]]
                assert issubclass(family, Numeric)
                variances = [shared_variance(family.around(number, new)) for number in numbers]
                configured[columns.start : columns.stop] = variances


def _false_rate(sensor: Sensor) -> float:
    """A label is taken to be exact, unless the config says how often it is not."""
    if sensor.family != "categorical":
        return tuning.OUTLIER_RATE
    return sensor.new.get("error", tuning.FALSE_LABEL_RATE)
