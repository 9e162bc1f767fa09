"""Conditions on numbers: the threshold on a short sum that best tells two kinds of try apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.quantities.regression import simplest
from alp_ros.learning.robust.rows import Floats, Ints, Mask, blanks_as_zero
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Count, comparison, linear
from alp_ros.model.terms import Term, Variable

_CHANCES = np.array([0.002, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.998])
"""That a try is of the first kind, on one side of a condition."""
_LOG_PRIOR = np.log([0.3, 0.06, 0.05, 0.06, 0.06, 0.06, 0.05, 0.06, 0.3])
_SORTED = 24  # of each length of sum, those that go best with the kinds are tried in full
_IN_LONG_SUMS = 12  # numbers
_MOST_TESTS = 4  # in one condition
_QUANTILES = np.array([0.15, 0.5, 0.85])  # of where a threshold may lie


class Threshold(NamedTuple):
    """`factors . measures <= limit`"""

    factors: tuple[float, ...]
    limit: float

    def excess(self, measures: Floats) -> Floats:
        """For one try or many. NaN where a measure that it needs is not known."""
        used = [column for column, factor in enumerate(self.factors) if factor]
        return np.asarray(measures[..., used] @ [self.factors[c] for c in used] - self.limit)

    def truths(self, measures: Floats) -> Ints:
        excess = self.excess(measures)
        return np.where(np.isnan(excess), UNKNOWN, excess <= 0)

    def formula(self, terms: Sequence[Term]) -> f.Formula:
        """With positive factors on both sides, as in `load + weight(b) <= capacity`."""
        parts = [pair for pair in zip(self.factors, terms, strict=True) if pair[0]]
        sign = math.copysign(1, parts[0][0])
        left = linear((sign * factor, term) for factor, term in parts if sign * factor > 0)
        right = [(-sign * factor, term) for factor, term in parts if sign * factor < 0]
        return comparison(left, "<=" if sign > 0 else ">=", linear(right, sign * self.limit + 0.0))


class Split(NamedTuple):
    gain: float
    """In nats, with its cost taken off."""
    cost: float
    test: f.Formula | Threshold
    holds: Mask


class Conditions(NamedTuple):
    """What a condition may speak of, with its value at each try."""

    terms: Sequence[Term]
    measures: Floats
    """By [try, term]. A term that may not be used is NaN."""
    spreads: Floats
    """Of each term's readings."""
    tests: Sequence[f.Formula]
    """Of the finite state."""
    truths: Mask
    results: Sequence[Floats] = ()
    """The factors that give a number after the action, and then a constant."""

    def take(self, which: Mask | Ints) -> Conditions:
        return self._replace(measures=self.measures[which], truths=self.truths[which])

    def where(self, test: f.Formula | Threshold) -> Mask:
        if isinstance(test, Threshold):
            return test.excess(self.measures) <= 0
        if test in self.tests:
            return self.truths[:, self.tests.index(test)]
        return ~self.where(f.negate(test))


def best_conjunction(conditions: Conditions, likelihoods: Floats) -> list[Split]:
    """Tests that all hold at the tries of the first kind.

    The first to be found may only be a sign of two others, so each is then sought again.
    """

    def best_beside(others: Sequence[Split]) -> list[Split]:
        inside = np.logical_and.reduce(
            [np.ones(likelihoods.shape[1], bool), *(s.holds for s in others)]
        )
        first = likelihoods[0, inside] / likelihoods[:, inside].sum(axis=0)
        if min(first.sum(), (1 - first).sum()) < 1:
            return []
        split = best_split(conditions.take(inside), likelihoods[:, inside])
        return [split._replace(holds=conditions.where(split.test))] if split else []

    found: list[Split] = []
    while len(found) < _MOST_TESTS and (more := best_beside(found)):
        found += more
    for _ in range(len(found) if found[1:] else 0):
        found = found[1:] + best_beside(found[1:])
    return found


def best_split(conditions: Conditions, likelihoods: Floats) -> Split | None:
    """`likelihoods` is by [kind, try]. The test holds on the side of the first kind."""
    first = likelihoods[0] / likelihoods.sum(axis=0)
    logs = np.log(np.outer(_CHANCES, first) + np.outer(1 - _CHANCES, 1 - first))
    whole, found = logs.sum(axis=1), list[Split]()
    if conditions.tests:
        gains = _gains(logs @ conditions.truths, whole)
        cost, best = math.log(2 * len(gains)), int(gains.round(6).argmax())
        test, holds = conditions.tests[best], conditions.truths[:, best]
        if (first - first.mean()) @ holds < 0:
            test, holds = f.negate(test), ~holds
        found.append(Split(gains[best] - cost, cost, test, holds))
    is_usable = np.isnan(conditions.measures).mean(axis=0) <= tuning.MOST_OUTLIERS
    is_whole = ~np.isnan(conditions.measures[:, is_usable]).any(axis=1)
    measures = blanks_as_zero(conditions.measures[is_whole])
    rivals = len(conditions.tests)
    for length, sums in enumerate(_sums(conditions, is_usable) if len(measures) > 1 else ()):
        rivals += len(sums)
        cost = math.log(2 * rivals) + length
        sums = _most_telling(sums, measures, first[is_whole])
        values = measures @ sums[:, :-1].T + sums[:, -1]
        order = np.argsort(values, axis=0, kind="stable")
        below = np.cumsum(logs[:, is_whole][:, order], axis=1)
        ordered = np.take_along_axis(values, order, axis=0)
        gains = _gains(below[:, :-1], below[:, -1, 0])
        gains[np.diff(ordered, axis=0) <= 1e-12 * np.abs(ordered[1:])] = -np.inf
        for column in np.flatnonzero(gains.max(axis=0) > cost).tolist():
            own, ranked = gains[:, column], first[is_whole][order[:, column]]
            threshold, more = _placed(conditions, sums[column], ordered[:, column], own, ranked)
            holds = conditions.where(threshold)
            found.append(Split(own.max() - cost - more, cost + more, threshold, holds))
    useful = (s for s in found if s.gain > 0 and 0 < s.holds.sum() < len(s.holds))
    return max(useful, key=lambda split: round(split.gain, 6), default=None)


def allowance(factors: Floats, spreads: Floats) -> float:
    """How far noise may move a sum."""
    return tuning.PLAIN_CHANGE * math.hypot(*(factors * spreads))


def _gains(inside: Floats, whole: Floats) -> Floats:
    """The first axis of each is by `_CHANCES`."""
    shape = (-1,) + (1,) * (inside.ndim - 1)
    prior, outside = _LOG_PRIOR.reshape(shape), whole.reshape(shape) - inside
    apart = (inside + prior).max(axis=0) + (outside + prior).max(axis=0)
    return np.asarray(apart - (whole + _LOG_PRIOR).max())


def _sums(conditions: Conditions, is_usable: Mask) -> Iterator[Floats]:
    """Their factors and constants, in groups of about equal prior chance."""
    units, terms = np.eye(len(is_usable) + 1)[:-1], conditions.terms
    numbers = [
        units[c] for c in np.flatnonzero(is_usable).tolist() if isinstance(terms[c], Variable)
    ]
    results = [r for r in conditions.results if r[:-1].any() and is_usable[r[:-1] != 0].all()]
    results = [r / np.abs(r[r != 0][0]) if np.count_nonzero(r[:-1]) == 1 else r for r in results]
    triples = itertools.combinations(numbers[:_IN_LONG_SUMS], 3)
    groups = (
        [*results, *units[is_usable]],
        [result - other for result in results for other in numbers if not result @ other],
        [a + sign * b for a, b in itertools.combinations(numbers, 2) for sign in (-1, 1)],
        [a + b + c - 2 * negative for a, b, c in triples for negative in (a, b, c, 0)],
    )
    return (np.array(group) for group in groups if group)


def _most_telling(sums: Floats, measures: Floats, first: Floats) -> Floats:
    """By their correlation with the kind of try."""
    if len(sums) <= _SORTED:
        return sums
    values = (measures - measures.mean(axis=0)) @ sums[:, :-1].T
    telling = np.abs(first @ values) / np.maximum(np.linalg.norm(values, axis=0), 1e-300)
    return sums[np.sort(np.argsort(-telling, kind="stable")[:_SORTED])]


def _placed(
    conditions: Conditions, total: Floats, ordered: Floats, gains: Floats, first: Floats
) -> tuple[Threshold, float]:
    """The threshold in the gap between the two kinds, and what it costs to say where.

    It is in the middle, unless 0 would do. Limits are mostly there, or at another number.
    """
    posterior = np.cumsum(np.exp(gains - gains.max()) * np.diff(ordered))
    lowest, best, highest = np.searchsorted(posterior, _QUANTILES * posterior[-1])
    low, high = ordered[lowest], ordered[highest + 1]
    last = ordered[best]
    if first[: best + 1].mean() < first[best + 1 :].mean():
        total, low, high, last = -total, -high, -low, -ordered[best + 1]
    factors, constant = total[:-1] + 0.0, total[-1]
    cost = min(math.log((ordered[-1] - ordered[0]) / posterior[-1]), math.log(len(ordered)))
    cost += tuning.WORTH_ADOPTING
    limit, slack = (low + high) / 2, (high - low) / 4
    if isinstance(conditions.terms[int(np.flatnonzero(factors)[0])], Count):
        limit, slack = last, 0.0  # a count that was never tried is not trusted
    elif low <= (noise := allowance(factors, conditions.spreads)) < high:
        clear = min(noise, high - low) / 2
        limit, slack, cost = min(max(noise, low + clear), high - clear), clear / 2, 0.0
    return Threshold(tuple(factors.tolist()), simplest(limit - constant, slack)), cost
