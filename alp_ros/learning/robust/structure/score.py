"""The one score: the log marginal likelihood of a labelled history.

Every parameter is integrated out, so a value must earn the description of its density and of its
transitions. The terms take statistics that add, and so a merge is scored without a second look
at the history.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import betaln, gammaln

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments, Spreads
from alp_ros.learning.robust.rows import Floats, Ints

_FINEST = 1000  # a constant reading is credited with a spread of its range over this


def outcome_terms(counts: Floats | Ints, base: Floats | float) -> Floats:
    """Each outcome's term in a row's Dirichlet marginal, where `base` is its prior chance."""
    terms, seen = np.zeros(counts.shape), counts > 0
    weight = (terms + tuning.CONCENTRATION * base)[seen]
    terms[seen] = gammaln(counts[seen] + weight) - gammaln(weight)
    return terms


def total_terms(totals: Floats | Ints) -> Floats:
    """Each row's own term."""
    return np.asarray(math.lgamma(tuning.CONCENTRATION) - gammaln(totals + tuning.CONCENTRATION))


def row_prior(states: int) -> Floats:
    """By [state, next state]: it stays, or else it may go anywhere."""
    return np.where(np.eye(states), 0.5, 0.5 / max(states - 1, 1))


def transition_scores(counts: Floats | Ints) -> Floats:
    """By action: the better of a row of outcomes for each state, and one row for all.

    `counts` is by [action, state, next state].
    """
    size, arrivals = counts.shape[1], counts.sum(axis=1)
    rows = outcome_terms(counts, row_prior(size)).sum(axis=2) + total_terms(counts.sum(axis=2))
    memoryless = (gammaln(arrivals + 0.5) - gammaln(0.5)).sum(axis=1)
    memoryless += gammaln(size / 2) - gammaln(arrivals.sum(axis=1) + size / 2)
    return np.asarray(np.maximum(rows.sum(axis=1), memoryless))


class Successors:
    """Each state has one successor under an action, and all share its rates of failure."""

    def __init__(self, counts: Floats | Ints) -> None:
        self._size, stays = counts.shape[1], counts.diagonal(axis1=1, axis2=2)
        moving = counts * (1 - np.eye(self._size))
        self._successors, hits, totals = (
            moving.argmax(axis=2),
            moving.max(axis=2),
            counts.sum(axis=2),
        )
        self._moves, self._is_tried = (4 * hits > stays) & (hits > 0.5), totals > 0.5
        self._hits, self._slips = ((n * self._moves).sum(axis=1) for n in (hits, stays))
        self._totals = totals.sum(axis=1)
        self._others = self._totals - stays.sum(axis=1) - self._hits

    @property
    def scores(self) -> Floats:
        """By action."""
        moves, others = self._moves.sum(axis=1), np.maximum(self._others, 0)
        return np.asarray(
            _shares_score(moves, self._is_tried.sum(axis=1) - moves)
            + _shares_score(self._hits, self._slips)
            + _shares_score(others, self._totals - others)
            - (moves + others) * math.log(max(self._size - 1, 1))
        )

    def transitions(self, untried: Floats) -> Floats:
        slip = ((self._slips + 0.5) / (self._hits + self._slips + 1))[:, None, None]
        other = ((self._others + 0.5) / (self._totals + 1))[:, None, None]
        stay = np.eye(self._size)
        rows = np.where(
            self._moves[..., None], slip * stay + (1 - slip) * stay[self._successors], stay
        )
        return np.where(self._is_tried[..., None], (1 - other) * rows + other / self._size, untried)


def _shares_score(one: Floats, other: Floats) -> Floats:
    return np.asarray(betaln(one + 0.5, other + 0.5) - math.log(math.pi))


def mixture_score(sizes: Floats, state_of_component: Ints) -> float:
    """Of each reading's choice among its state's components."""
    sizes = np.maximum(sizes, 1)
    return float(gammaln(sizes).sum() - gammaln(np.bincount(state_of_component, sizes)).sum())


def pooling_gains(one: Floats, other: Floats) -> Floats:
    """What is saved by not having to choose between two components of these sizes."""
    return np.asarray(gammaln(one + other) - gammaln(one) - gammaln(other))


def density_scores(moments: Moments, spreads: Spreads, pooled: Floats, span: Floats) -> Floats:
    """Of the readings, by [component, column].

    A mean is anywhere in `span`. A variance is inverse-gamma around the pooled one.
    """
    count, prior = np.maximum(moments.count, 1), spreads.weight
    freedom, pooled = count - 1 + prior, pooled * spreads.stretch(moments)
    # Else a constant reading would gain from every split that narrows the other components.
    is_constant = (moments.scatter <= spreads.least) & (moments.count >= tuning.SIGHTINGS)
    pooled = np.where(is_constant, np.maximum(spreads.least, (span / _FINEST) ** 2), pooled)
    scatter = moments.scatter + spreads.least * (count - 1)
    scores = (
        gammaln(freedom / 2)
        - gammaln(prior / 2)
        + prior / 2 * np.log(prior * pooled)
        - freedom / 2 * np.log(prior * pooled + scatter)
        - (count - 1) / 2 * math.log(math.pi)
        - np.log(np.sqrt(count) * span)
    )
    return np.asarray(scores * (moments.count > 0))


def pooled_scores(spreads: Spreads, pooled: Floats) -> Floats:
    """Of the shared variance, given the guess at it."""
    ratio = pooled / spreads.guess
    return np.asarray(-np.abs(np.log(ratio)) / 2 - spreads.overruling_cost(ratio))
