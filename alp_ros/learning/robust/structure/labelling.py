"""A window's rows sorted into states and their components, and the score of doing so."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from alp_ros.learning.robust.emissions.gaussians import Moments, element_log_odds, outlier_rate
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.looks import gains_in_density, sharing_gain
from alp_ros.learning.robust.structure.sheet import Sheet
from alp_ros.learning.robust.structure.window import Window

_MOSTLY = 0.9

Result = TypeVar("Result")
Work = Generator[float, None, Result]
"""Yields the estimated microseconds of each slice that it has done."""


@dataclass(frozen=True)
class Labelling:
    parts: Ints
    """Each row's component."""
    owners: Ints
    """Each component's state."""
    inliers: Mask
    """By [row, column]: the fresh readings that their component explains."""
    strays: Mask
    """The rows that are outliers as a whole."""
    _moments: dict[Sheet, Moments] = field(default_factory=dict, init=False)
    _likeness: dict[Sheet, Floats] = field(default_factory=dict, init=False)
    _scores: dict[Window, float] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, parts: Ints, owners: Ints, inliers: Mask, strays: Mask) -> Labelling:
        """Leaves out the components and states that have no row."""
        used = np.bincount(parts, minlength=len(owners)) > 0
        owners = np.unique(owners[used], return_inverse=True)[1]
        return cls((np.cumsum(used) - 1)[parts], owners, inliers, strays)

    @cached_property
    def states(self) -> Ints:
        return self.owners[self.parts]

    @cached_property
    def state_count(self) -> int:
        return int(self.owners.max()) + 1

    @cached_property
    def sizes(self) -> Floats:
        """The readings of each component."""
        return np.bincount(self.parts, self.inliers.any(axis=1), len(self.owners)).astype(float)

    @property
    def outlier_rate(self) -> float:
        return outlier_rate(int(self.strays.sum()), len(self.parts))

    def resembles(self, other: Labelling) -> bool:
        """Whether they have the same components, but for their order and a few rows."""
        size = len(self.owners)
        if (size, self.state_count) != (len(other.owners), other.state_count):
            return False
        shared = np.bincount(self.parts * size + other.parts, minlength=size**2).reshape(size, -1)
        return all((shared.max(axis) > _MOSTLY * shared.sum(axis)).all() for axis in (0, 1))

    def moments(self, sheet: Sheet) -> Moments:
        if sheet not in self._moments:
            size = len(self.owners)
            self._moments[sheet] = Moments.sorted(sheet.readings, self.inliers, self.parts, size)
        return self._moments[sheet]

    def likeness(self, sheet: Sheet) -> Floats:
        """What making each two components one would add to the score of the readings."""
        if sheet not in self._likeness:
            moments = self.moments(sheet)
            self._likeness[sheet] = gains_in_density(sheet, moments, sheet.spreads.pooled(moments))
        return self._likeness[sheet]

    def counts(self, window: Window) -> Ints:
        """By [action, state, next state]."""
        states, size = self.states, self.state_count
        codes = (window.actions[1:] * size + states[:-1]) * size + states[1:]
        return np.bincount(codes, minlength=window.action_count * size**2).reshape(-1, size, size)

    def score(self, window: Window) -> float:
        if window not in self._scores:
            self._scores[window] = self.score_of_readings(window) + self._score_of_labels(window)
        return self._scores[window]

    def score_of_readings(self, window: Window) -> float:
        """The part of the score that is given the components."""
        sheet, moments = window.sheet, self.moments(window.sheet)
        pooled = sheet.spreads.pooled(moments)
        densities = score.density_scores(moments, sheet.spreads, pooled, sheet.span).sum(axis=0)
        densities += score.pooled_scores(sheet.spreads, pooled)
        elements = sheet.background + sheet.floor * ~self.strays[:, None]
        outliers = (elements * (sheet.is_fresh & ~self.inliers)).sum(axis=0)
        strays, rate = int(self.strays.sum()), self.outlier_rate
        choices = strays * math.log(rate) + (len(window) - strays) * math.log(1 - rate)
        return float((densities + outliers) @ sheet.weight) + choices

    def _score_of_labels(self, window: Window) -> float:
        counts, count = self.counts(window), self.state_count
        by_rows = score.transition_scores(counts, window.is_aimed)
        by_successors = np.where(window.is_aimed, -np.inf, score.Successors(counts).scores)
        total = float(np.maximum(by_rows, by_successors).sum())
        total += score.mixture_score(self.sizes, self.owners)
        total -= window.mixture_cost * (len(self.owners) - count)
        if not window.is_explained:
            total += sharing_gain(self.likeness(window.sheet))
        # The states could have been numbered in any order.
        return total + math.lgamma(count + 1) - window.value_cost * count


def own_log_odds(sheet: Sheet, moments: Moments, parts: Ints) -> Floats:
    """Of each element, under its row's component."""
    precision, peak = sheet.spreads.predictive(moments, sheet.spreads.pooled(moments))
    deviation = sheet.readings - moments.mean[parts]
    return element_log_odds(deviation, precision[parts], peak[parts], sheet.background, sheet.floor)


def trimmed(sheet: Sheet, parts: Ints, owners: Ints, strays: Mask) -> Labelling:
    """The labels as they are, with the outliers among the elements found afresh."""
    usable = sheet.is_fresh & ~strays[:, None]
    inliers = usable & sheet.is_usual
    for column in np.flatnonzero(sheet.is_label):  # a label's code has no meaningful mean
        inliers[:, column] = usable[:, column] & _is_commonest(sheet.readings[:, column], parts)
    for _ in range(3):
        moments = Moments.sorted(sheet.readings, inliers, parts, len(owners))
        inliers = usable & (own_log_odds(sheet, moments, parts) > sheet.floor)
    return Labelling.of(parts, owners, inliers, strays)


def as_learned(window: Window) -> Labelling:
    """The labels that the filter gave."""
    width = int(window.parts.max()) + 1
    states = np.searchsorted(window.values, window.labels)
    owners = np.repeat(np.arange(len(window.values)), width)
    none = np.zeros(len(window), dtype=bool)
    return trimmed(window.sheet, states * width + window.parts, owners, none)


def _is_commonest(codes: Floats, groups: Ints) -> Mask:
    pairs, which, counts = np.unique(
        np.column_stack([groups, np.nan_to_num(codes, nan=-1)]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    ranked = np.argsort(-counts * (pairs[:, 1] >= 0), kind="stable")
    return np.isin(which.ravel(), ranked[np.unique(pairs[ranked, 0], return_index=True)[1]])
