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
from alp_ros.learning.robust.structure.emission_classes import gains_in_density, sharing_gain
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix
from alp_ros.learning.robust.structure.window import Window

_MOSTLY = 0.9

Result = TypeVar("Result")
Work = Generator[float, None, Result]
"""Yields the estimated microseconds of each slice that it has done."""


@dataclass(frozen=True)
class Labelling:
    component_of_row: Ints
    """Each row's component."""
    state_of_component: Ints
    """Each component's state."""
    inliers: Mask
    """By [row, column]: the fresh readings that their component explains."""
    outlier_rows: Mask
    """The rows that are outliers as a whole."""
    _moments: dict[ReadingMatrix, Moments] = field(default_factory=dict, init=False)
    _union_gains: dict[ReadingMatrix, Floats] = field(default_factory=dict, init=False)
    _scores: dict[Window, float] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls, components: Ints, state_of_component: Ints, inliers: Mask, outlier_rows: Mask
    ) -> Labelling:
        """Leaves out the components and states that have no row."""
        used = np.bincount(components, minlength=len(state_of_component)) > 0
        state_of_component = np.unique(state_of_component[used], return_inverse=True)[1]
        return cls((np.cumsum(used) - 1)[components], state_of_component, inliers, outlier_rows)

    @cached_property
    def states(self) -> Ints:
        return self.state_of_component[self.component_of_row]

    @cached_property
    def state_count(self) -> int:
        return int(self.state_of_component.max()) + 1

    @cached_property
    def sizes(self) -> Floats:
        """The readings of each component."""
        return np.bincount(
            self.component_of_row, self.inliers.any(axis=1), len(self.state_of_component)
        ).astype(float)

    @property
    def outlier_rate(self) -> float:
        return outlier_rate(int(self.outlier_rows.sum()), len(self.component_of_row))

    def resembles(self, other: Labelling) -> bool:
        """Whether they have the same components, but for their order and a few rows."""
        size = len(self.state_of_component)
        if (size, self.state_count) != (len(other.state_of_component), other.state_count):
            return False
        shared = np.bincount(
            self.component_of_row * size + other.component_of_row, minlength=size**2
        ).reshape(size, -1)
        return all((shared.max(axis) > _MOSTLY * shared.sum(axis)).all() for axis in (0, 1))

    def moments(self, matrix: ReadingMatrix) -> Moments:
        if matrix not in self._moments:
            size = len(self.state_of_component)
            self._moments[matrix] = Moments.sorted(
                matrix.readings, self.inliers, self.component_of_row, size
            )
        return self._moments[matrix]

    def union_gains(self, matrix: ReadingMatrix) -> Floats:
        """What making each two components one would add to the score of the readings."""
        if matrix not in self._union_gains:
            moments = self.moments(matrix)
            self._union_gains[matrix] = gains_in_density(
                matrix, moments, matrix.spreads.pooled(moments)
            )
        return self._union_gains[matrix]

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
        matrix, moments = window.matrix, self.moments(window.matrix)
        pooled = matrix.spreads.pooled(moments)
        densities = score.density_scores(moments, matrix.spreads, pooled, matrix.span).sum(axis=0)
        densities += score.pooled_scores(matrix.spreads, pooled)
        elements = matrix.background + matrix.floor * ~self.outlier_rows[:, None]
        outliers = (elements * (matrix.is_fresh & ~self.inliers)).sum(axis=0)
        outlier_rows, rate = int(self.outlier_rows.sum()), self.outlier_rate
        choices = outlier_rows * math.log(rate) + (len(window) - outlier_rows) * math.log(1 - rate)
        return float((densities + outliers) @ matrix.weight) + choices

    def _score_of_labels(self, window: Window) -> float:
        counts, count = self.counts(window), self.state_count
        by_rows = score.transition_scores(counts, window.is_aimed)
        by_successors = np.where(window.is_aimed, -np.inf, score.Successors(counts).scores)
        total = float(np.maximum(by_rows, by_successors).sum())
        total += score.mixture_score(self.sizes, self.state_of_component)
        total -= window.mixture_cost * (len(self.state_of_component) - count)
        if not window.depends_on_others:
            total += sharing_gain(self.union_gains(window.matrix))
        # The states could have been numbered in any order.
        return total + math.lgamma(count + 1) - window.value_cost * count


def own_log_odds(matrix: ReadingMatrix, moments: Moments, components: Ints) -> Floats:
    """Of each element, under its row's component."""
    precision, peak = matrix.spreads.predictive(moments, matrix.spreads.pooled(moments))
    deviation = matrix.readings - moments.mean[components]
    return element_log_odds(
        deviation, precision[components], peak[components], matrix.background, matrix.floor
    )


def trimmed(
    matrix: ReadingMatrix, components: Ints, state_of_component: Ints, outlier_rows: Mask
) -> Labelling:
    """The labels as they are, with the outliers among the elements found afresh."""
    usable = matrix.is_fresh & ~outlier_rows[:, None]
    inliers = usable & matrix.is_usual
    for column in np.flatnonzero(matrix.is_label):  # a label's code has no meaningful mean
        inliers[:, column] = usable[:, column] & _is_commonest(
            matrix.readings[:, column], components
        )
    for _ in range(3):
        moments = Moments.sorted(matrix.readings, inliers, components, len(state_of_component))
        inliers = usable & (own_log_odds(matrix, moments, components) > matrix.floor)
    return Labelling.of(components, state_of_component, inliers, outlier_rows)


def as_learned(window: Window) -> Labelling:
    """The labels that the filter gave."""
    width = int(window.component_of_row.max()) + 1
    states = np.searchsorted(window.values, window.labels)
    state_of_component = np.repeat(np.arange(len(window.values)), width)
    none = np.zeros(len(window), dtype=bool)
    return trimmed(
        window.matrix, states * width + window.component_of_row, state_of_component, none
    )


def _is_commonest(codes: Floats, groups: Ints) -> Mask:
    pairs, which, counts = np.unique(
        np.column_stack([groups, np.nan_to_num(codes, nan=-1)]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    ranked = np.argsort(-counts * (pairs[:, 1] >= 0), kind="stable")
    return np.isin(which.ravel(), ranked[np.unique(pairs[ranked, 0], return_index=True)[1]])
