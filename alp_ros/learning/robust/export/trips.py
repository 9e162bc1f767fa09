"""A line through the seconds that an action took, against the distance that it covered."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, Mask, distinct_rows
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.model.arithmetic import Distance
from alp_ros.model.domain import Domain
from alp_ros.model.terms import After, Parameter, Term, Variable

SHORTEST = 1e-3
"""Seconds, added before a logarithm or a division."""
_CLOSE = 0.1  # of the logarithm: a row that is nearer than this to the line adds nothing
_MOVES = 0.05  # the share of its tries that move a variable, for an action to be one that travels
_ROUNDS = 12


@dataclass(frozen=True)
class Lengths:
    """One distance, at the timed tries that have it."""

    distance: Distance
    keys: tuple[Term, ...]
    """The terms that tell one trip from another."""
    tries: Mask
    lengths: Floats
    groups: Ints
    """The trip of each."""


def measured(timed: Cases, domain: Domain, numbering: Numbering, most: int) -> Iterator[Lengths]:
    """Between two of the first `most` terms, and from a variable to where it ends.

    A trip that was refused each time is left out, since it covered no distance.
    """
    column = dict(zip(timed.terms, timed.values.T, strict=True))
    terms = [term for term in timed.terms[:most] if not isinstance(term, After)]
    parameters = [term for term in terms if isinstance(term, Parameter)]
    starts = [t for t in terms if isinstance(t, Variable) and len(domain.positions(t.domain)) > 1]
    pairs = [(a, b) for a, b in itertools.combinations(terms, 2) if a in starts]
    for start, end in [*pairs, *((start, After(start)) for start in starts)]:
        if start.domain != end.domain or end not in column:
            continue
        keys = (start, *parameters) if isinstance(end, After) else (start, end)
        groups = distinct_rows(np.stack([column[key] for key in keys], axis=1))[1]
        after = column.get(After(start), column[start]) if isinstance(start, Variable) else None
        has_moved, ends = after != column[start], column[end]
        travels = has_moved.mean() > _MOVES
        if isinstance(end, After):
            if not travels:
                continue
            ends = _usual(ends, groups, has_moved)
        lengths = _lengths(column[start], ends, start.domain, domain, numbering)
        is_made = np.bincount(groups, has_moved)[groups] > 0 if travels else True
        tries = np.isfinite(lengths) & is_made
        if tries.any():
            groups = distinct_rows(groups[tries, None])[1]
            yield Lengths(Distance(start, end), keys, tries, lengths[tries], groups)


def robust_line(lengths: Floats, seconds: Floats, groups: Ints) -> tuple[float, float]:
    """The least absolute relative deviations from each trip's median, so that few can sway it."""
    lengths, seconds = medians(lengths, groups), medians(seconds, groups)
    weights = np.ones(len(seconds))
    expected = np.full(len(seconds), float(seconds.mean()) + SHORTEST)
    for _ in range(_ROUNDS):
        constant, rate = _least_squares(lengths, seconds, weights / expected**2)
        expected = constant + rate * lengths + SHORTEST
        weights = 1 / np.maximum(np.abs(seconds / expected - 1), _CLOSE / 10)
    return constant, rate


def mean_line(
    lengths: Floats, seconds: Floats, counts: Floats, line: tuple[float, float]
) -> tuple[float, float]:
    """From a first guess, with noise in proportion to the duration, as in a Gamma regression."""
    for _ in range(3):
        expected = line[0] + line[1] * lengths + SHORTEST
        line = _least_squares(lengths, seconds, counts / expected**2)
    return line


def departs(ratio: Floats, spread: Floats, count: Floats) -> Mask:
    """Whether trips' means, as multiples of the line, are far from it and not so by chance."""
    by_chance = math.sqrt(2 * tuning.SIGNIFICANT) * spread / np.sqrt(count)
    is_far = np.abs(np.log(ratio + SHORTEST)) > _CLOSE
    return np.asarray(is_far & (count > 1) & (np.abs(ratio - 1) > by_chance))


def outlying(logs: Floats, groups: Ints) -> Mask:
    """The trips that lie far off the line, given the logarithm of each try's multiple of it."""
    spread = float(np.median(np.abs(logs))) / 0.6745  # as for a Gaussian
    return np.abs(medians(logs, groups)) > max(tuning.BACKGROUND_SPREADS * spread, _CLOSE)


def medians(values: Floats, groups: Ints) -> Floats:
    """Of each group. The lower of the middle two."""
    sizes = np.bincount(groups)
    return values[np.lexsort((values, groups))][np.cumsum(sizes) - sizes + (sizes - 1) // 2]


def _least_squares(lengths: Floats, seconds: Floats, weights: Floats) -> tuple[float, float]:
    """The constant and the rate, of which neither is negative."""
    weights = weights / weights.sum()
    length, mean = float(weights @ lengths), float(weights @ seconds)
    scatter = float(weights @ (lengths - length) ** 2)
    if scatter <= (1e-6 * length) ** 2:
        return mean, 0.0
    rate = max(float(weights @ ((lengths - length) * (seconds - mean))) / scatter, 0.0)
    if rate * length > mean:
        return 0.0, float(weights @ (lengths * seconds) / (weights @ lengths**2))
    return mean - rate * length, rate


def _usual(ends: Ints, groups: Ints, has_moved: Mask) -> Ints:
    """Where each try's trip most often led, when it led anywhere."""
    pairs, places = distinct_rows(np.stack([groups, ends], axis=1))
    order = np.lexsort((np.bincount(places, has_moved), pairs[:, 0]))
    return np.asarray(pairs[order, 1][np.cumsum(np.bincount(pairs[:, 0])) - 1][groups])


def _lengths(starts: Ints, ends: Ints, kind: str, domain: Domain, numbering: Numbering) -> Floats:
    """NaN where either has no position."""
    positions, numbers = domain.positions(kind), numbering.numbers[kind]
    by_id = {value: positions[number] for value, number in numbers.items() if number in positions}
    pairs, places = distinct_rows(np.stack([starts, ends], axis=1))
    found = [
        math.dist(by_id[start], by_id[end]) if start in by_id and end in by_id else math.nan
        for start, end in pairs.tolist()
    ]
    return np.asarray(np.array(found)[places])
