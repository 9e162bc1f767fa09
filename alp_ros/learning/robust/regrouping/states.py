"""The states that the actions tell apart in a window of steps."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, Work, compact, one_hot
from alp_ros.learning.robust.regrouping.lumps import Lumps, fine_lumps
from alp_ros.learning.robust.regrouping.search import Search
from alp_ros.learning.robust.regrouping.window import Window

_MOST_STATES = 40
_ROWS_A_SYMBOL = 4
_FEWEST_SYMBOLS, _MOST_SYMBOLS = 20, 64
_ALIKE = 0.7  # the share of their symbols that two states have in common
_SELDOM = 0.2  # of a state's steps


def find_states(window: Window, seed: tuple[int, ...], is_alone: bool) -> Work[Array]:
    """`is_alone` says that no other variable is there to explain what an action does."""
    read = window.is_read
    labels = compact(np.where(read, window.confirmed, NOWHERE))
    if labels.max() >= _MOST_STATES:  # too many to search among, so the present ones stand
        held = compact(np.where(read, window.labels, NOWHERE))
        return Lumps.of(window.points, held, window.least).nearest(window.points)
    if labels.max() == NOWHERE:
        labels = np.where(read, 0, NOWHERE)
    count = min(max(2 * labels.max() + 10, _FEWEST_SYMBOLS), _MOST_SYMBOLS)
    count = min(count, read.sum() // _ROWS_A_SYMBOL)
    symbols = np.full(len(read), NOWHERE)
    finest = window.least / 4  # neighbouring whole numbers may be two states
    symbols[read] = yield from fine_lumps(window.points[read], labels[read], finest, count)
    states = yield from Search(window.actions, symbols, seed).run(labels)
    return _without_twins(compact(states), window.actions, symbols, is_alone)


def _without_twins(states: Array, actions: Array, symbols: Array, is_alone: bool) -> Array:
    """States that read alike are one, unless they take turns and each has its own ways in.

    Twins are how an automaton explains a rule that has changed, or that hangs on another variable.
    """
    into, sizes = np.arange(states.max() + 1), np.bincount(states)
    members = one_hot(states, len(into)).T
    shares = members @ one_hot(symbols, symbols.max() + 1) / sizes[:, None]
    ways = compact(actions * len(into) + np.roll(states, 1))
    arrivals = members @ one_hot(ways, ways.max() + 1)
    for one, other in combinations(range(len(into)), 2):
        shared = np.minimum(shares[one], shares[other]).sum()
        if not is_alone and shared > _ALIKE / 2:
            into[into == into[other]] = into[one]
        elif shared > _ALIKE:
            few = _SELDOM * min(sizes[one], sizes[other])
            turns = np.count_nonzero(np.diff(states[(states == one) | (states == other)]))
            if turns <= few or np.minimum(arrivals[one], arrivals[other]).sum() > few:
                into[into == into[other]] = into[one]
    return np.asarray(into[states])
