"""What all the values of a group of sensors share: spread, resolution, outliers and drift."""

from __future__ import annotations

import math
from collections.abc import Container

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import TINY, Spreads, log_background, outlier_rate
from alp_ros.learning.robust.emissions.warps import LABEL_VARIANCE, wrap
from alp_ros.learning.robust.rows import Floats, Mask, Rows, blanks_as_zero
from alp_ros.model.sensor import Key, Noise

_JUMPS = 64  # the latest differences between successive readings, from which scales are taken
_LOWER_QUARTILE = 0.45  # of the distance between two draws from a unit Gaussian


class SharedNoise:
    """Each array has an entry for each element of the group's row."""

    def __init__(self, stated: Noise, first_rate: float) -> None:
        """`first_rate` is that of false readings, until some have been seen."""
        self._prior_outliers = first_rate / tuning.OUTLIER_RATE
        self.is_label: Mask = np.zeros(0, dtype=bool)
        self.is_angle: Mask = np.zeros(0, dtype=bool)
        self.has_angles = self.has_labels = self.has_only_labels = False
        self.configured_variance: Floats = np.zeros(0)
        """The configured variance that the values share, or NaN."""
        self.previous: Floats = np.zeros(0)
        self.resolution: Floats = np.zeros(0)
        self.offset: Floats = np.zeros(0)
        self.gain: Floats = np.zeros(0)
        self.drifts = False
        self.scale = np.zeros(0)
        self.labels: Floats = np.zeros(0)
        """How many a false label is drawn from."""
        self.spreads = Spreads(np.zeros(0), np.zeros(0), self.is_label, self.is_label)
        self.recent, self.jumps = Rows(0, math.nan), Rows(0, math.nan)
        self.covariance: Floats | None = None
        """Of the elements' errors, if they err together."""
        self._latest: dict[Key, Floats] = {}
        """For a sensor with parameters, each object's last reading."""
        self.misses = Rows(0, math.nan)
        """How far the latest trips ended from their goals."""
        self.tolerance: Floats = np.zeros(0)
        """The usual miss, or 0. No value's spread is less."""
        self.readings, self.outliers = stated.readings, stated.outliers
        self.false_elements = stated.false_elements
        self.dimensions = max(stated.dimensions, tuning.LEAST_DIMENSIONS)
        """How many independent elements a whole reading is worth."""
        self.refresh_rates()

    def widen(self, is_label: Mask, is_angle: Mask) -> None:
        extra = (0, len(is_label) - len(self.is_label))
        self.is_label, self.is_angle, self.covariance = is_label, is_angle, None
        self.has_labels, self.has_angles = bool(is_label.any()), bool(is_angle.any())
        self.has_only_labels = bool(is_label.all())
        self.configured_variance, self.previous, self.resolution = (
            np.pad(part, extra, constant_values=math.nan)
            for part in (self.configured_variance, self.previous, self.resolution)
        )
        self.offset, self.gain, self.tolerance = (
            np.pad(part, extra) for part in (self.offset, self.gain, self.tolerance)
        )
        for rows in (self.recent, self.jumps, self.misses):
            rows.widen(len(is_label))

    def refresh_rates(self) -> None:
        self.outlier_rate = outlier_rate(self.outliers, self.readings, self._prior_outliers)
        self.floor = math.log(
            outlier_rate(self.false_elements, self.readings, self._prior_outliers)
        )
        """The log rate of false elements, in readings that are not false as a whole."""
        self.tempering = min(self.dimensions / max(len(self.is_label), 1), 1.0)
        """The weight of one element's evidence."""

    def difference(self, reading: Floats, origin: Floats) -> Floats:
        gap = reading - origin
        return np.where(self.is_angle, wrap(gap), gap) if self.has_angles else gap

    def detrended(self, reading: Floats) -> Floats:
        """Less the drift. An element that only creeps says nothing of the state."""
        return np.where(self.gain < 1, reading - self.offset, np.nan) if self.drifts else reading

    def jump(self, reading: Floats) -> Floats:
        """How far a reading is from the one before. Zero where either is missing."""
        gap = self.difference(reading, self.previous)
        gap[np.isnan(gap)] = 0.0
        return gap

    def note(self, reading: Floats, subject: Key) -> tuple[Floats, float]:
        """Take in the next reading. Gives its jump, and that jump's squared length.

        The length is NaN where this reading or all earlier ones lack an element.
        """
        jump = self.difference(reading, self.previous)
        self.recent.append(reading)
        if subject:  # only an object's own jumps show the noise, since the others may be anywhere
            last, self._latest[subject] = self._latest.get(subject), reading
            if last is not None and len(last) == len(reading):
                self.jumps.append(self.difference(reading, last))
        else:
            self.jumps.append(jump)
        if math.isnan(size := float(jump.dot(jump))):
            jump, reading = self.jump(reading), np.where(np.isnan(reading), self.previous, reading)
        self.previous = reading
        return jump, size

    def forget_subjects(self, place: int, gone: Container[int]) -> None:
        self._latest = {key: row for key, row in self._latest.items() if key[place] not in gone}

    def note_miss(self, reading: Floats, goal: Floats) -> Floats | None:
        """Before `note`. Gives how far each element is from the goal, if the trip got near it."""
        miss, trip = (np.abs(self.difference(goal, start)) for start in (reading, self.previous))
        longest = blanks_as_zero(trip).argmax()
        if not 4 * miss[longest] < trip[longest]:
            return None
        self.misses.append(np.where(self.is_label, np.nan, miss) if self.has_labels else miss)
        return miss

    def background(self, jump: Floats) -> Floats:
        density = log_background(jump, self.scale)
        if self.has_labels:
            return np.where(self.is_label, -np.log(self.labels), density)
        return density

    def refresh_guess(self, has_configured_sigma: Mask, is_cube_root: Mask) -> None:
        """Guess the variance from the smaller jumps, which come from staying in one state."""
        self.jumps.keep(slice(-_JUMPS, None))
        jumps = np.sort(np.abs(self.jumps.array), axis=0)
        self.recent.keep(slice(-_JUMPS, None))
        gaps = np.diff(np.sort(self.recent.array, axis=0), axis=0)
        smallest = np.fmin.reduce(np.where(gaps > 0, gaps, np.nan), axis=0, initial=np.nan)
        self.resolution = np.fmin(self.resolution, smallest)
        quartile = ranked(jumps, 0.25)
        here = blanks_as_zero(self.previous)
        quartile *= np.where(is_cube_root, here**2, 1.0)
        if len(self.misses):
            self._refresh_tolerance()
        # How far the robot stops from its goals tells a spread as surely as a config does.
        missed = np.where((self.tolerance > 0) & ~is_cube_root, self.tolerance**2, np.nan)
        configured = np.fmax(self.configured_variance, missed)
        guess = np.where(np.isnan(configured), (quartile / _LOWER_QUARTILE) ** 2, configured)
        least = np.fmin((self.resolution / tuning.STEPS_PER_RESOLUTION) ** 2, configured)
        least = np.fmax(least, missed)
        least[is_cube_root] /= np.fmax(self.previous[is_cube_root], 1.0) ** 4
        rounding = (here * 1e-7) ** 2
        least = np.where(self.is_label, LABEL_VARIANCE, np.fmax(least, rounding + TINY))
        guess = np.where(self.is_label, LABEL_VARIANCE, np.maximum(guess, least))
        is_configured = (has_configured_sigma | (missed > 0)) & ~self.is_label & (configured > 0)
        self.spreads = Spreads(guess, least, is_configured, is_cube_root)

    def refresh_scale(self, variance: Floats) -> None:
        jumps = np.abs(np.diff(self.recent.array, axis=0) if self._latest else self.jumps.array)
        moves = np.sort(np.where(jumps > 0, jumps, np.nan), axis=0)
        usual = ranked(moves, 0.6)
        spread = np.sqrt(np.maximum(variance, self.spreads.least))
        self.scale = np.maximum(usual, tuning.BACKGROUND_SPREADS * spread)

    def _refresh_tolerance(self) -> None:
        """The root mean square, without the trips that ended somewhere else."""
        self.misses.keep(slice(-_JUMPS, None))
        misses = np.sort(self.misses.array, axis=0)
        is_near = misses <= 3 * ranked(misses, 0.8)
        count, squares = is_near.sum(axis=0), np.where(is_near, misses**2, 0.0).sum(axis=0)
        self.tolerance = np.where(count, np.sqrt(squares / np.maximum(count, 1)), self.tolerance)


def ranked(ordered: Floats, share: float) -> Floats:
    """A quantile of each sorted column, in which NaN comes last. 0 where all are NaN."""
    if not len(ordered):
        return np.zeros(ordered.shape[1])
    ranks = ((~np.isnan(ordered)).sum(axis=0) * share).astype(np.int64)
    return blanks_as_zero(ordered[ranks, np.arange(len(ranks))])
