"""From a window of steps to the groups of readings that deserve to be values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import (
    NOWHERE,
    Array,
    Work,
    compact,
    one_hot,
    visits,
)
from alp_ros.learning.robust.regrouping.automaton import Automaton
from alp_ros.learning.robust.regrouping.lumps import Lumps, fine_lumps, natural_lumps
from alp_ros.learning.robust.regrouping.search import MOST_STATES, Search
from alp_ros.learning.robust.regrouping.window import Window

_ROWS_A_SYMBOL = 4
_SYMBOLS = 20, 64  # and two for each value, within these bounds
_MOST_LUMPS = 16  # in one state
_APART = 6.0  # spreads between lumps that have a gap between them
_RELIABLE = 0.75
_FORESEEN = 3  # arrivals that tie an island to its state
_VISITS_FOR_LUMPS = 8  # with fewer, the lumps are only the stages of a passage
_LONG = 64  # steps, among which two wild readings may fall together


@dataclass(frozen=True)
class Grouping:
    lumps: Lumps
    groups: Array
    """Each lump's group."""
    transitions: Array


def review(window: Window, seed: tuple[int, ...]) -> Work[Grouping | None]:
    read = ~np.isnan(window.points).all(axis=1)
    states = yield from _states(window, read, seed)
    lump_of, groups = np.full(len(read), NOWHERE), list[int]()
    for state in np.unique(states[read]):
        rows = np.flatnonzero(read & (states == state))
        for lumps in (yield from _groups_within(window, states, rows)):
            group = groups[-1] + 1 if groups else 0
            for members in lumps:
                lump_of[members] = len(groups)
                groups.append(group)
    if not groups:
        return None
    beliefs = one_hot(np.array([*groups, NOWHERE])[lump_of], groups[-1] + 1)
    transitions = Automaton.counted(beliefs, window.actions, beliefs).transitions()
    return Grouping(Lumps.of(window.points, lump_of, window.least), np.array(groups), transitions)


def _states(window: Window, read: Array, seed: tuple[int, ...]) -> Work[Array]:
    """The states that the actions tell apart."""
    labels = np.where(read, window.labels, NOWHERE)
    sizes = np.bincount(labels[labels != NOWHERE])
    largest = np.argsort(-sizes, kind="stable")[:MOST_STATES]
    labels = compact(
        np.where(np.isin(labels, largest), labels, NOWHERE) if len(sizes) else read - 1
    )
    count = min(max(_SYMBOLS[0], 2 * len(sizes) + 8), _SYMBOLS[1], read.sum() // _ROWS_A_SYMBOL)
    symbols = np.full(len(read), NOWHERE)
    # Neighbouring whole numbers may be two states, so they can be two symbols.
    symbols[read] = yield from fine_lumps(
        window.points[read], labels[read], window.least / 4, count
    )
    return (yield from Search(window.actions, symbols, seed).run(labels))


def _groups_within(window: Window, states: Array, rows: Array) -> Work[list[list[Array]]]:
    """A state's rows by group and lump. A gap parts two groups, unless actions bridge it."""
    points = window.points[rows]
    lump_of = yield from natural_lumps(points, window.least, _MOST_LUMPS)
    island_of = _islands(points, lump_of, window.least)[lump_of]
    islands = sorted(np.unique(island_of), key=lambda island: -np.sum(island_of == island))
    fewest = 2 if len(states) < _LONG else 3
    groups: list[list[Array]] = []
    for island in islands:
        members = rows[island_of == island]
        if len(members) < fewest:
            break
        lumps = [rows[lump_of == lump] for lump in np.unique(lump_of[island_of == island])]
        lumps = [lump for lump in lumps if len(lump) >= fewest]
        if not lumps or visits(np.isin(np.arange(len(states)), members)) < _VISITS_FOR_LUMPS:
            lumps = [members]
        if groups and _is_foreseen(window.actions, states, members):
            groups[0] += lumps
        else:
            groups.append(lumps)
    return groups


def _islands(points: Array, lump_of: Array, least: Array) -> Array:
    """For each lump, the lowest of those that it reaches without crossing a gap."""
    lumps = Lumps.of(points, lump_of, least)
    island = np.arange(len(lumps.sizes))
    for one, other in zip(*np.triu_indices(len(island), 1), strict=True):
        variance = lumps.variances[[one, other]].max(axis=0)
        gap = lumps.means[one] - lumps.means[other]
        apart = gap @ (gap / variance)
        # Columns that vary together widen a lump along the gap, more than their spreads say.
        widths = [np.nan_to_num(points[lump_of == x] - lumps.means[x]) for x in (one, other)]
        along = max(apart, *(np.mean((w @ (gap / variance)) ** 2) for w in widths))
        by_chance = (len(gap) - 1) * np.sum(1 / lumps.sizes[[one, other]])
        if (apart - by_chance) * apart <= _APART**2 * along:
            low, high = sorted(island[[one, other]])
            island[island == high] = low
    return island


def _is_foreseen(actions: Array, states: Array, members: Array) -> bool:
    """Whether these steps came by the same reliable ways as did others of their state."""
    ways = actions * (states.max() + 1) + np.roll(states, 1)
    there = states == states[members[0]]
    arrivals = there & ~np.roll(there, 1) & (actions > 0)
    tries = np.bincount(ways)
    arrived = np.bincount(ways[arrivals], minlength=len(tries))
    own = np.bincount(ways[members[arrivals[members]]], minlength=len(tries))
    shared = (arrived >= _RELIABLE * tries) & (arrived - own >= 2)
    return bool(own[shared].sum() >= min(_FORESEEN, len(members) / 2))
