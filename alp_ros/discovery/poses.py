"""The axes of a pose, where the columns' names do not give them away.

On a grid that is aligned with the axes, no action changes both, and the score always prefers a
variable for each. Walls tell the two cases apart: each axis is stopped at particular places,
where an interlock would stop it at some value of the other axis, wherever it stood itself.
"""

from __future__ import annotations

import itertools
import math
from functools import cache

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Actions, Column, count, product
from alp_ros.discovery.emissions import Block, fit_mixtures
from alp_ros.discovery.structure import Reason, Structure
from alp_ros.discovery.transitions import Track, choice_score


def join_axes(structure: Structure) -> None:
    """Makes one variable of two that are read equally finely, and have walls between places."""

    @cache
    def spreads(variable: Track) -> list[float]:
        columns = structure.showing(variable)
        return [_spread(each, variable) for each in columns if each.family == "gaussian"]

    for pair in itertools.combinations(filter(structure.is_free, structure.variables), 2):
        if not set(pair) <= set(structure.variables):
            continue
        gains = [_wall_gain(structure.actions, *axes) for axes in (pair, pair[::-1])]
        if min(gains) <= tuning.EVIDENCE:
            continue
        place = Track(product(pair[0].labels, pair[1].labels))
        ratios = (max(both) / min(both) for both in itertools.product(*map(spreads, pair)))
        if place.size <= tuning.MOST_VALUES and min(ratios, default=math.inf) < tuning.SAME_SPREAD:
            columns = [column for axis in pair for column in structure.showing(axis)]
            structure.replace(pair, [place])
            structure.given.update(dict.fromkeys(columns, (place,)))
            reason = Reason("it is one axis of a map, as the walls between places show", sum(gains))
            structure.reasons.update({column.sensor: reason for column in columns})


def _wall_gain(actions: Actions, axis: Track, other: Track) -> float:
    """How much better both values tell whether a move succeeds than either does alone."""
    moves = product(actions.codes, axis.before)
    cases = product(moves, other.before)
    succeeds = 2 * np.bincount(cases, axis.changes) > np.bincount(cases)
    is_move = np.bincount(moves, succeeds[cases], count(moves))[moves] > 0
    both, *alone = (
        choice_score(context[is_move], axis.changes[is_move], 2)
        for context in (cases, moves, product(actions.codes, other.before))
    )
    return both - max(alone)


def _spread(column: Column, variable: Track) -> float:
    """In the sensor's own units."""
    block, labels = Block([column], column.fresh), variable.labels[column.fresh]
    totals = block.totals(labels, variable.size, fit_mixtures(block, labels).inliers)
    return column.scale * float(np.sqrt(np.median(block.gaussians(totals).variances)))
