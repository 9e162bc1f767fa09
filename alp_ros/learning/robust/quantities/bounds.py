"""Limits that no failed try shows: a count or a number that an action never takes past a point.

A limit is one that the number has never been beyond, whatever the action. That a robot docks
only when it is low is a habit, and no limit. It lies at 0, at another number, or where the tries
pile up, as they do at a full drawer.

No number is taken below 0, or above a constant one that it has come close to, until a try has
done so. Any other limit needs evidence that the robot passed up chances to cross it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.quantities.regression import simplest
from alp_ros.learning.robust.quantities.thresholds import Threshold, allowance
from alp_ros.learning.robust.rows import Floats, Mask

_PILE = 0.05  # the share of the tries that end at a limit, at the least


class Result(NamedTuple):
    """A measure after the action: `factors . measures + constant`."""

    column: int
    factors: Floats
    constant: float


class Evidence(NamedTuple):
    worked: Floats
    """By [try, measure]."""
    controls: Floats
    """The same with arbitrary arguments, at arbitrary steps."""
    is_allowed: Mask
    """The controls at which the action's other conditions held."""
    spreads: Floats


def find_bounds(result: Result, evidence: Evidence, others: list[int]) -> Iterator[Threshold]:
    """`others` are the measures that may be its limit."""
    units = np.eye(len(result.factors))
    change = _values(evidence.worked, result.factors - units[result.column]) + result.constant
    for sign in (1, -1):
        if (sign * change > allowance(units[result.column], evidence.spreads)).any():
            limits = (*units[others], np.zeros(len(units)))[::sign]
            stride = float((sign * change).max())
            found = (_bound(result, sign, limit, stride, evidence) for limit in limits)
            if bound := next(filter(None, found), None):
                yield bound


def _bound(
    result: Result, sign: int, limit: Floats, stride: float, evidence: Evidence
) -> Threshold | None:
    """`stride` is the most that one try has moved the number."""
    factors, constant = sign * (result.factors - limit), sign * result.constant
    reached = np.sort(_values(evidence.worked, factors)) + constant
    tempted = _values(evidence.controls[evidence.is_allowed], factors) + constant
    if len(reached) < tuning.SIGHTINGS or not factors.any():
        return None
    noise, end = allowance(factors, evidence.spreads), 0.0
    is_natural = reached[-1] > -stride and sign > 0 if limit.any() else sign < 0
    if (top := reached[-tuning.SIGHTINGS]) > noise:
        pile, is_natural = reached[np.abs(reached - top) <= noise], False
        if limit.any() or len(pile) < max(tuning.SIGHTINGS, _PILE * len(reached)):
            return None
        end = float(np.median(pile))
    seen = sign * _values(evidence.controls, np.eye(len(limit))[result.column] - limit)
    beyond, missed, passed_up = (int((own > end + noise).sum()) for own in (seen, reached, tempted))
    if beyond > tuning.MISREAD * len(seen) or missed > tuning.MISREAD * len(reached):
        return None
    is_plain = _fisher(missed, len(reached), passed_up, len(tempted)) > tuning.SIGNIFICANT
    if not (is_natural and not missed) and not (
        is_plain and passed_up > tuning.MISREAD * len(tempted)
    ):
        return None
    # The state's estimates are less noisy than the readings, and the tries show by how much.
    slack = min(max(reached[-1] - end, 0.0) + noise / 2, noise)
    point = simplest(end - constant, noise / 2)
    return Threshold(tuple((factors + 0.0).tolist()), simplest(point + slack, noise / 6))


def _fisher(hits: int, tries: int, control_hits: int, controls: int) -> float:
    """The evidence that so few of the hits are among the tries, by Fisher's exact test."""
    both = hits + control_hits
    ways = sum(math.comb(tries, n) * math.comb(controls, both - n) for n in range(hits + 1))
    return math.log(math.comb(tries + controls, both)) - math.log(ways)


def _values(measures: Floats, factors: Floats) -> Floats:
    """Where they are known."""
    values = Threshold(tuple(factors.tolist()), 0.0).excess(measures)
    return values[~np.isnan(values)]
