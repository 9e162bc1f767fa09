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
from alp_ros.learning.robust.structure.emission_classes import sharing_gain, union_gains
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix
from alp_ros.learning.robust.structure.window import Window

_MOSTLY = 0.9

Result = TypeVar("Result")
Work = Generator[float, None, Result]
"""Yields the estimated microseconds of each slice that it has done."""


@dataclass(frozen=True)
class Labelling:
    component_of_row: Ints
    state_of_component: Ints
    inliers: Mask
    """By [row, column]: the fresh readings that their component explains."""
    outlier_rows: Mask
    """The rows that are outliers as a whole."""
    _moments: dict[ReadingMatrix, Moments] = field(default_factory=dict, init=False)
    _union_gains: dict[ReadingMatrix, Floats] = field(default_factory=dict, init=False)
    _scores: dict[Window, float] = field(default_factory=dict, init=False)

    def compacted(self) -> Labelling:
        """Without the components and states that have no row."""
        used = np.bincount(self.component_of_row, minlength=self.component_count) > 0
        components = (np.cumsum(used) - 1)[self.component_of_row]
        states = np.unique(self.state_of_component[used], return_inverse=True)[1]
        return Labelling(components, states, self.inliers, self.outlier_rows)

    @cached_property
    def states(self) -> Ints:
        return self.state_of_component[self.component_of_row]

    @cached_property
    def state_count(self) -> int:
        return int(self.state_of_component.max()) + 1

    @property
    def component_count(self) -> int:
        return len(self.state_of_component)

    @cached_property
    def sizes(self) -> Floats:
        """The readings of each component."""
        is_read = self.inliers.any(axis=1)
        return np.bincount(self.component_of_row, is_read, self.component_count).astype(float)

    def choices(self, matrix: ReadingMatrix) -> Floats:
        """How often each component was chosen. A reading that repeats the last chooses it again."""
        is_read = ~self.outlier_rows & ~np.isnan(matrix.readings).all(axis=1)
        return np.bincount(self.component_of_row, is_read, self.component_count).astype(float)

    @property
    def outlier_rate(self) -> float:
        return outlier_rate(int(self.outlier_rows.sum()), len(self.component_of_row))

    def resembles(self, other: Labelling) -> bool:
        """Whether they have the same components, but for their order and a few rows."""
        size = self.component_count
        if (size, self.state_count) != (other.component_count, other.state_count):
            return False
        pairs = self.component_of_row * size + other.component_of_row
        shared = np.bincount(pairs, minlength=size**2).reshape(size, size)
        return all((shared.max(axis) > _MOSTLY * shared.sum(axis)).all() for axis in (0, 1))

    def trimmed_to(self, matrix: ReadingMatrix) -> Labelling:
        """The same labels for other readings of the same rows."""
        return trimmed(matrix, self.component_of_row, self.state_of_component, self.outlier_rows)

    def moments(self, matrix: ReadingMatrix) -> Moments:
        if matrix not in self._moments:
            self._moments[matrix] = Moments.by_component(
                matrix.readings, self.inliers, self.component_of_row, self.component_count
            )
        return self._moments[matrix]

    def union_gains(self, matrix: ReadingMatrix) -> Floats:
        """What making each two components one would add to the score of the readings."""
        if matrix not in self._union_gains:
            self._union_gains[matrix] = union_gains(matrix, self.moments(matrix))
        return self._union_gains[matrix]

    def counts(self, window: Window) -> Ints:
        """By [action, state, next state]."""
        states, size = self.states, self.state_count
        codes = (window.actions[1:] * size + states[:-1]) * size + states[1:]
        return np.bincount(codes, minlength=window.action_count * size**2).reshape(-1, size, size)

    def score(self, window: Window) -> float:
        if window not in self._scores:
            self._scores[window] = self._score_of_readings(window) + self._score_of_labels(window)
        return self._scores[window]

    def _score_of_readings(self, window: Window) -> float:
        """The part of the score that is given the components."""
        matrix, moments = window.matrix, self.moments(window.matrix)
        pooled = matrix.spreads.pooled(moments)
        densities = score.density_scores(moments, matrix.spreads, pooled, matrix.span).sum(axis=0)
        densities += score.pooled_scores(matrix.spreads, pooled)
        elements = matrix.background + matrix.floor * ~self.outlier_rows[:, None]
        outliers = (elements * (matrix.is_fresh & ~self.inliers)).sum(axis=0)
        false_rows, rate = int(self.outlier_rows.sum()), self.outlier_rate
        choices = false_rows * math.log(rate) + (len(window) - false_rows) * math.log(1 - rate)
        return float((densities + outliers) @ matrix.weight) + choices

    def _score_of_labels(self, window: Window) -> float:
        counts, count = self.counts(window), self.state_count
        by_rows, by_successors = score.transition_scores(counts), score.Successors(counts).scores
        total = float(np.maximum(by_rows, by_successors).sum())
        total += score.mixture_score(self.choices(window.matrix), self.state_of_component)
        total -= window.mixture_cost(self.component_count - count)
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
        is_commonest = _is_commonest(matrix.readings[:, column], components)
        inliers[:, column] = usable[:, column] & is_commonest
    count = len(state_of_component)
    for _ in range(3):
        moments = Moments.by_component(matrix.readings, inliers, components, count)
        inliers = usable & (own_log_odds(matrix, moments, components) > matrix.floor)
    return Labelling(components, state_of_component, inliers, outlier_rows).compacted()


def as_learned(window: Window) -> Labelling:
    """The labels that the filter gave."""
    width = int(window.component_of_row.max()) + 1
    states = np.searchsorted(window.values, window.labels)
    state_of_component = np.repeat(np.arange(len(window.values)), width)
    components, none = states * width + window.component_of_row, np.zeros(len(window), dtype=bool)
    return trimmed(window.matrix, components, state_of_component, none)


def _is_commonest(codes: Floats, groups: Ints) -> Mask:
    pairs, which, counts = np.unique(
        np.column_stack([groups, np.nan_to_num(codes, nan=-1)]),
        axis=0,
        return_inverse=True,
        return_counts=True,
    )
    ranked = np.argsort(-counts * (pairs[:, 1] >= 0), kind="stable")
    return np.isin(which.ravel(), ranked[np.unique(pairs[ranked, 0], return_index=True)[1]])
