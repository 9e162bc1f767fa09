"""From a window of steps to the groups of readings that deserve to be values.

The automaton's states come first. But where actions say little, it has few states, so readings
with a gap between them stay apart until the same reliable way is seen to lead to both.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import (
    NOWHERE,
    Array,
    Work,
    compact,
    moments,
    one_hot,
    visits,
)
from alp_ros.learning.robust.regrouping.automaton import Automaton
from alp_ros.learning.robust.regrouping.lumps import Lumps, natural_lumps
from alp_ros.learning.robust.regrouping.passages import in_stretches, with_passages
from alp_ros.learning.robust.regrouping.states import find_states
from alp_ros.learning.robust.regrouping.window import REVIEWED, Window

OFTEN = 8
"""Visits. With fewer, a value's lumps may be no more than the stages of a passage."""

_STILL_APART = 3.0  # spreads between values that an earlier review told apart
_RELIABLE = 0.75
_FORESEEN = 3  # arrivals that tie an island to its state
_LONG = 64  # steps, among which two wild readings may fall together


@dataclass(frozen=True)
class Grouping:
    lumps: Lumps
    groups: Array
    """Each lump's group."""
    transitions: Array
    variance: Array
    """That of a typical visit's lump, which a value still to be found is expected to have."""


def review(window: Window, seed: tuple[int, ...], is_alone: bool) -> Work[Grouping | None]:
    usual = _usual_variance(window)
    states = _keeping_reviewed(window, (yield from find_states(window, seed, is_alone)))
    lump_of, island_of = yield from _lumps_and_islands(window, states, usual)
    group_of = _groups(window.actions, states, island_of)
    if usual is None and window.actions.max() <= 1:
        group_of = with_passages(group_of, window.is_read)
    if group_of.max() == NOWHERE:
        return None
    group_of = in_stretches(group_of, lump_of)
    lump_of = _lasting_lumps(group_of, lump_of)
    lumps = Lumps.of(window.points, lump_of, window.least, usual)
    groups = np.array([group_of[lump_of == lump][0] for lump in range(len(lumps.sizes))])
    beliefs = one_hot(group_of, group_of.max() + 1)
    transitions = Automaton.counted(beliefs, window.actions, beliefs).transitions()
    often = [visits(lump_of == lump) for lump in range(len(groups))]
    variance = np.median(np.repeat(lumps.variances, often, axis=0), axis=0)
    return Grouping(lumps, groups, transitions, variance)


def _usual_variance(window: Window) -> Array | None:
    """That of the values which the run has come back to. The others may be stretches of a path."""
    labels = window.confirmed
    revisited = [label for label in range(labels.max() + 1) if visits(labels == label) > 1]
    if len(revisited) < 2:
        return None
    counts, _, scatters = moments(window.points, labels)
    variances = scatters[revisited] / np.maximum(counts[revisited] - 1, 1)
    return np.asarray(np.maximum(np.median(variances, axis=0), window.least**2))


def _keeping_reviewed(window: Window, states: Array) -> Array:
    """A value that was seldom visited of late is not merged for want of evidence alone."""
    read, states = window.is_read, states.copy()
    for label in np.unique(window.labels[read & (window.standing == REVIEWED)]):
        is_own = read & (window.labels == label)
        is_there = read & (states == np.bincount(states[is_own]).argmax())
        is_own &= is_there
        if 2 * is_own.sum() > is_there.sum():
            continue
        points, sides = window.points[is_there], is_own[is_there].astype(int)
        separation = Lumps.of(points, sides, window.least).separation(0, 1, points, sides)
        is_tied = _is_foreseen(window.actions, window.labels, is_there, is_own)
        if separation > _STILL_APART**2 and not is_tied:
            states[is_own] = states.max() + 1
    return states


def _lumps_and_islands(window: Window, states: Array, usual: Array | None) -> Work[Array]:
    """Each step's lump, and its island: the lumps of a state with no gap between them."""
    found = np.full((2, len(states)), NOWHERE)
    for state in np.unique(states[window.is_read]):
        rows = np.flatnonzero(window.is_read & (states == state))
        points, guess = window.points[rows], compact(window.labels[rows])
        lump_of = yield from natural_lumps(points, guess, window.least, usual)
        lumps = Lumps.of(points, lump_of, window.least, usual)
        island = np.arange(len(lumps.sizes))
        for one, other in combinations(range(len(island)), 2):
            if island[one] != island[other]:
                if not lumps.have_gap(one, other, points, lump_of):
                    island[island == island[other]] = island[one]
                yield 0
        found[:, rows] = np.array([lump_of, island[lump_of]]) + found.max() + 1
    return found


def _groups(actions: Array, states: Array, island_of: Array) -> Array:
    """An island joins its state's largest, or is a group of its own, or is too small for one."""
    group_of, mainlands = np.full(len(states), NOWHERE), dict[int, int]()
    sizes = np.bincount(island_of[island_of != NOWHERE])
    for island in np.argsort(-sizes, kind="stable")[: np.sum(sizes >= _fewest(states))]:
        is_own = island_of == island
        state = states[is_own][0]
        mainland = mainlands.setdefault(state, island)
        is_tied = _is_foreseen(actions, island_of, states == state, is_own)
        group_of[is_own] = mainland if is_tied else island
    return compact(group_of)


def _is_foreseen(actions: Array, places: Array, is_there: Array, is_own: Array) -> bool:
    """Whether some steps of a state came by the same reliable ways as others of it did."""
    ways = actions * (places.max() + 1) + np.roll(places, 1)
    is_way = (actions > 0) & (np.roll(places, 1) != NOWHERE) & ~np.roll(is_own, 1)
    was_there = np.roll(is_there, 1)
    if not _has_way_out(actions[was_there], is_there[was_there]):
        is_way &= ~was_there  # then staying proves nothing
    tries, arrived, own = (
        np.bincount(ways[steps], minlength=ways.max() + 1)
        for steps in (is_way, is_way & is_there, is_way & is_own)
    )
    shared = (arrived >= _RELIABLE * tries) & (arrived - own >= 2) & (own < _RELIABLE * tries)
    return bool(own[shared].sum() >= min(_FORESEEN, is_own.sum() / 3))


def _has_way_out(actions: Array, stayed: Array) -> bool:
    tries, left = np.bincount(actions)[1:], np.bincount(actions, ~stayed)[1:]
    return bool(np.any(left >= np.maximum(_RELIABLE * tries, _FORESEEN)))


def _lasting_lumps(group_of: Array, lump_of: Array) -> Array:
    """Without the tiny ones, and with only one for a group that was seldom visited."""
    lasting = np.full(len(group_of), NOWHERE)
    for group in range(group_of.max() + 1):
        is_own = group_of == group
        lumps, sizes = np.unique(lump_of[is_own], return_counts=True)
        parts = [lump_of == lump for lump in lumps[sizes >= _fewest(group_of)]]
        for part in parts if parts and visits(is_own) >= OFTEN else [is_own]:
            lasting[part & is_own] = lasting.max() + 1
    return lasting


def _fewest(steps: Array) -> int:
    return 2 if len(steps) < _LONG else 3
