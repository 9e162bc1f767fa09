"""Weighs whether a set of visits were to one value or to two."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

from alp_ros.learning.robust.cell import Lump, Readings
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.values import Value

_SAMPLE = 64
_STAYS, _MOVES = 1.0, 0.25  # the prior counts of keeping to a side, and of any other outcome


class Visit(NamedTuple):
    step: int
    readings: Readings
    action: str | None
    came_from: int | None


def latest_visits(memory: Memory, factor: Factor, value: Value) -> list[Visit]:
    """For a factor that reads one variable alone."""
    assert factor.sole is not None
    variable = factor.sole
    recent = takewhile(lambda r: r.step >= value.first_step - 1, reversed(memory.history))
    found = (
        Visit(now.step, readings, now.action, before.state[variable])
        for now, before in pairwise(recent)
        if now.state[variable] == value.id and (readings := factor.select(now.readings))
    )
    return list(islice(found, _SAMPLE))


def log_odds_of_two(factor: Factor, first: Sequence[Visit], second: Sequence[Visit]) -> float:
    """Two values fit the readings more closely, but have to explain which of them came when."""
    whole = Lump.of(factor.scales, [visit.readings for visit in (*first, *second)])
    odds = _log_chance_of_sides(
        sorted([*((v, False) for v in first), *((v, True) for v in second)])
    )
    for visits in (first, second):
        sample = [visit.readings for visit in visits]
        half = Lump.of(factor.scales, sample)
        odds += sum(half.log_likelihood(r) - whole.log_likelihood(r) for r in sample)
    return odds


def _log_chance_of_sides(sides: list[tuple[Visit, bool]]) -> float:
    """How well the way in foretells the side: for real values well, and for noise not at all."""
    side_at = {visit.step: side for visit, side in sides}
    seen: Counter[tuple[object, bool]] = Counter()
    by_way_in = 0.0
    for visit, side in sides:
        before = side_at.get(visit.step - 1)
        context = (visit.action, visit.came_from if before is None else None, before)
        this, other = (
            seen[context, s] + (_STAYS if s == before else _MOVES) for s in (side, not side)
        )
        by_way_in += math.log(this / (this + other))
        seen[context, side] += 1
    ones = sum(side_at.values())
    by_chance = -math.log((len(sides) + 1) * math.comb(len(sides), ones))
    return max(by_way_in, by_chance)
