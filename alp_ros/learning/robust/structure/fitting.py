"""Expectation maximisation: moves the rows to the states that explain them best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import (
    TINY,
    Moments,
    element_log_odds,
)
from alp_ros.learning.robust.inference.smoother import Smoother
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.labelling import Labelling, Work, own_log_odds
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix
from alp_ros.learning.robust.structure.window import Window

_LARGEST_LOG_ODDS = 200.0
_CONVERGED = 0.002  # the share of the rows that still move


@dataclass
class Fit:
    """A model's parameters."""

    moments: Moments
    sizes: Floats
    state_of_component: Ints
    counts: Floats
    outlier_rate: float

    @classmethod
    def of(cls, window: Window, labelling: Labelling, counts: Floats | None = None) -> Fit:
        counts = labelling.counts(window).astype(float) if counts is None else counts
        moments = labelling.moments(window.matrix)
        return cls(
            moments, labelling.sizes, labelling.state_of_component, counts, labelling.outlier_rate
        )

    @property
    def transitions(self) -> Floats:
        """For each action, by the kind of model that scores better."""
        weights = self.counts + tuning.CONCENTRATION * score.row_prior(self.counts.shape[1])
        successors = score.Successors(self.counts)
        is_better = successors.scores > score.transition_scores(self.counts)
        rows = weights / weights.sum(axis=2, keepdims=True)
        return np.where(is_better[:, None, None], successors.transitions(rows), rows)

    def odds(self, matrix: ReadingMatrix) -> tuple[Floats, Floats]:
        """Against the background, by [row, component] and by [row, state]."""
        moments, states = self.moments, self.state_of_component
        precision, peak = matrix.spreads.predictive(moments, matrix.spreads.pooled(moments))
        log_odds = np.zeros((len(states), len(matrix.readings)))
        for column, weight in enumerate(matrix.weight):
            own = (slice(None), column, None)
            deviation = matrix.readings[:, column] - moments.mean[own]
            background = matrix.background[:, column]
            log_odds += weight * element_log_odds(
                deviation, precision[own], peak[own], background, matrix.floor[column]
            )
        shares = self.sizes / np.maximum(np.bincount(states, self.sizes)[states], TINY)
        odds = np.exp(np.clip(log_odds.T, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)) * shares
        return odds, odds @ np.eye(self.counts.shape[1])[states] + self.outlier_rate

    def assigned(self, matrix: ReadingMatrix, odds: Floats, states: Ints) -> Labelling:
        """Given each row's state, its likeliest component and its outliers."""
        own = np.where(self.state_of_component == states[:, None], odds, -1.0)
        components = np.argmax(own, axis=1)
        is_unexplained = own[np.arange(len(own)), components] < self.outlier_rate
        outlier_rows = is_unexplained & matrix.is_fresh.any(axis=1)
        inliers = own_log_odds(matrix, self.moments, components) > matrix.floor
        inliers &= matrix.is_fresh & ~outlier_rows[:, None]
        return Labelling(components, self.state_of_component, inliers, outlier_rows)


def smoothing_cost(window: Window, states: int) -> float:
    return 500 + len(window) * (0.2 + states * (0.04 + states * window.action_count / 10000))


def refined(
    window: Window, labelling: Labelling, rounds: int, fit: Fit | None = None
) -> Work[Labelling]:
    """From the labelling's own parameters, unless others are given."""
    matrix, states, guess = window.matrix, labelling.states, None if fit else labelling.states
    fit = fit or Fit.of(window, labelling)
    smoother = Smoother(window.actions, fit.counts.shape[1], guess)
    for left in reversed(range(rounds)):
        odds, by_state = fit.odds(matrix)
        yield 200 + odds.size * (0.015 + 0.005 * len(matrix.weight))
        transitions = fit.transitions
        posterior, counts = smoother(by_state, transitions)
        cost = smoothing_cost(window, posterior.shape[1])
        earlier, states = states, np.argmax(posterior, axis=1)
        is_last = not left or (left < rounds - 1 and np.mean(states != earlier) <= _CONVERGED)
        if is_last and posterior.max(axis=1).min() < tuning.SURE:
            yield cost
            states = smoother.path(by_state, transitions)
        labelling = fit.assigned(matrix, odds, states)
        yield cost + 0.04 * labelling.inliers.size
        if is_last:
            break
        # Only the transitions are counted softly, since an outlier's least share spoils a density.
        fit = Fit.of(window, labelling, counts)
    return labelling.compacted()
