"""Finds two values that no sensor and no action tells apart, and merges them."""

from __future__ import annotations

import math
from collections import Counter

from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.tree import leaves
from alp_ros.learning.robust.values import Value, ValueSet
from alp_ros.learning.robust.visits import latest_visits, log_odds_of_two
from alp_ros.learning.step import Event

_TWINS = 2.0  # spreads between two means, under which they are one value
CLOSE = 3.3  # under which their visits decide
_RARE_TWINS = 3.8  # for two values that no rule leads to, and so no rule tells apart
_SELDOM_FORESEEN = 0.2  # of its sightings came against the rules
_ALONE = 7.0  # and over which a value has no neighbour
_FEWEST = 3  # visits
_WORTH = 1.0  # nats
_SHORTEST_LIFE = 128  # steps
_FIRST_SIGHTING = 2.5  # nats: it proved nothing of a new value, but it does of an older one


def are_one(memory: Memory, variable: int, value: Value, other: Value, distance: float) -> bool:
    if value.pinned and other.pinned:
        return False
    reach = _TWINS
    if memory.values.of[variable].lie_far_apart:
        # Where values lie far apart, two near means of few readings differ only by chance.
        reach += 2 * math.sqrt(1 / max(value.sightings, 1) + 1 / max(other.sightings, 1))
    if all(v.unforeseen > _SELDOM_FORESEEN * v.sightings for v in (value, other)):
        reach = max(reach, _RARE_TWINS)
    alike = distance < reach or _is_tail(memory, variable, value, other)
    alike = alike or (distance < CLOSE and _are_halves(memory, variable, value, other))
    return alike and not _told_apart(memory, variable, value, other)


def _are_halves(memory: Memory, variable: int, value: Value, other: Value) -> bool:
    """Whether the two have shared out one wide value's readings between them."""
    if min(value.sightings, other.sightings) < _FEWEST:
        return False
    odds = 0.0
    for factor in (factor for factor in memory.factors if factor.sole == variable):
        first, second = (latest_visits(memory, factor, v) for v in (value, other))
        if min(len(first), len(second)) >= _FEWEST:
            odds += log_odds_of_two(factor, first, second)
    return odds < -_WORTH


def _is_tail(memory: Memory, variable: int, value: Value, other: Value) -> bool:
    """Whether the other's own outlying readings would be about as many as the value's."""
    variables = memory.layout.sharing(memory.layout.domains[variable])
    overlap = 1.0
    for factor in memory.factors:
        shares = [
            cell.share_within(factor.cells[key])
            for key in factor.keys_with(variables, value.id)
            if (cell := factor.cells.get(factor.substitute(key, variables, value.id, other.id)))
        ]
        overlap *= min(shares, default=1.0)
    lifetime = max(memory.steps - value.born, _SHORTEST_LIFE)
    visits = other.sightings * min(lifetime / (memory.steps - other.born), 1.0)
    return value.sightings < 3 * visits * overlap


def _seniority(value: Value) -> tuple[bool, bool, float, int]:
    number = math.inf if value.number is None else value.number
    return not value.pinned, not value.confirmed, number, value.id


def nearest(memory: Memory, values: ValueSet, value: Value) -> tuple[float, Value | None]:
    """The value that the sensors find hardest to tell from this one, and how far off it is."""
    variables = memory.layout.sharing(values.name)
    own = [(f, key) for f in memory.factors for key in f.keys_with(variables, value.id)]
    neighbours = {
        near[place]
        for factor, key in own
        for near in factor.near(factor.cells[key].centre())
        for place, variable in factor.direct
        if variable in variables and key[place] == value.id != near[place]
    }
    best: tuple[float, Value | None] = (math.inf, None)
    for other in sorted(neighbours):
        gaps: dict[int, float] = {}
        for factor, key in own:
            if cell := factor.cells.get(factor.substitute(key, variables, value.id, other)):
                gaps[id(factor)] = max(gaps.get(id(factor), 0.0), factor.cells[key].distance(cell))
        if gaps and (distance := math.hypot(*gaps.values())) < best[0]:
            best = (distance, values.by_id[other])
    if value.sightings > 1:
        values.solitude += ((best[0] > _ALONE) - values.solitude) / 32
    return best


def _told_apart(memory: Memory, variable: int, one: Value, other: Value) -> bool:
    """Whether some action reliably leads from the two values to different ones."""
    pair = (one.id, other.id)
    if not (one.confirmed and other.confirmed):
        return False
    for trees in memory.dynamics.actions.values():
        ends: list[Counter[int | None]] = [Counter(), Counter()]
        for leaf in leaves(trees[variable].root):
            if one.id in leaf.starts or other.id in leaf.starts:
                for case, _ in leaf.entries:
                    start, end = case.before[variable], case.after[variable]
                    if start in pair:
                        ends[start == other.id][one.id if end in pair else end] += 1
        usual = [end for seen in ends for end, n in seen.items() if n >= max(6, 0.9 * seen.total())]
        if len(usual) == 2 and usual[0] != usual[1]:
            return True
    return False


def merge(
    memory: Memory, values: ValueSet, one: Value, other: Value, alpha: float
) -> tuple[Value, list[Event]]:
    """Gives the value that is kept."""
    kept, gone = sorted((one, other), key=_seniority)
    variables = memory.layout.sharing(values.name)
    for factor in memory.factors:
        for key in factor.keys_with(variables, gone.id):
            cell, target = factor.remove(key), factor.substitute(key, variables, gone.id, kept.id)
            if target in factor.cells:
                factor.cells[target].absorb(cell)
            factor.put(target, factor.cells.get(target, cell))
    kept.first_step = min(kept.first_step, gone.first_step)
    kept.sightings += gone.sightings
    kept.unforeseen += gone.unforeseen
    kept.evidence += gone.evidence + (_FIRST_SIGHTING if gone.sightings else 0.0)
    kept.last_seen = max(kept.last_seen, gone.last_seen)
    values.remove(gone)
    memory.rename(values, {gone.id: kept.id}, gone.first_step, alpha)
    return kept, merger_events(values, kept, gone)


def merger_events(values: ValueSet, kept: Value, gone: Value) -> list[Event]:
    if gone.number is None:
        return []
    text = f"{values.name} {gone.number} was {values.name} {values.number(kept)} all along"
    return [Event("value_merged", text, values.name, gone.number, kept.number)]
