"""Splits a value whose readings turn out to come from two."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, islice, pairwise, takewhile
from typing import NamedTuple

from alp_ros.learning.robust.cell import Cell, Lump, Readings
from alp_ros.learning.robust.estimates import NumericEstimate
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.values import Value
from alp_ros.learning.step import Event

_SUSPICIOUS = 1.25  # a spread this many times the usual one is tested
_SAMPLE = 64
_FEWEST = 3  # readings on each side
_APART = 3.0  # spreads between the two halves
_FAR_APART = 6.0  # for a split on fewer readings
_HEAD_START = 5.0  # nats of evidence, so that the next clear sighting confirms the new half
_WORTH = 4.0  # nats
_STAYS, _MOVES = 1.0, 0.25  # the prior counts of keeping to a side, and of any other outcome


class _Visit(NamedTuple):
    step: int
    readings: Readings
    way_in: tuple[str | None, int | None]
    """The action that led here, and the value that it led from."""


def split_if_two(memory: Memory, variable: int, value: Value, alpha: float) -> list[Event]:
    for factor in () if value.reviewed else memory.factors:
        cell = factor.cells.get((value.id,)) if factor.sole == variable else None
        if cell is None or len(cell.lumps) > 1 or (sensor := _widest(cell.lumps[0])) is None:
            continue
        visits = _visits(memory, factor, value, factor.scales[sensor].name)
        if halves := _two_lumps(factor, cell.lumps[0], visits, sensor):
            return _split(memory, factor, variable, value, halves, alpha)
    return []


def _widest(lump: Lump) -> int | None:
    widths = [
        (estimate.spread / min(scale.sigma_at(estimate.mean), _declared(estimate)), sensor)
        for sensor, estimate in enumerate(lump.estimates)
        if (scale := estimate.scale).numeric and estimate.density
    ]
    width, sensor = max(widths, default=(0.0, 0))
    return sensor if width > _SUSPICIOUS else None


def _declared(estimate: NumericEstimate) -> float:
    return estimate.scale.new.get("sigma", math.inf)


def _visits(memory: Memory, factor: Factor, value: Value, sensor: str) -> list[_Visit]:
    """The latest ones, oldest first."""
    assert factor.sole is not None
    variable = factor.sole
    recent = takewhile(lambda r: r.step >= value.first_step - 1, reversed(memory.history))
    found = (
        _Visit(now.step, factor.select(now.readings), (now.action, before.state[variable]))
        for now, before in pairwise(recent)
        if now.state[variable] == value.id and sensor in now.readings
    )
    return list(islice(found, _SAMPLE))[::-1]


def _two_lumps(
    factor: Factor, whole: Lump, visits: list[_Visit], sensor: int
) -> tuple[Lump, Lump] | None:
    """Two lumps that explain the visits clearly better than one. The first keeps the number."""
    estimate = whole.estimates[sensor]
    offsets = [(estimate.offset(dict(v.readings)[sensor], estimate.mean), v) for v in visits]
    tame = sorted(pair for pair in offsets if abs(pair[0]) < 6 * estimate.spread)
    if len(tame) < 2:
        return None
    is_scant = len(tame) < 2 * _FEWEST
    cut = _widest_gap([offset for offset, _ in tame], 1 if is_scant else _FEWEST)
    sample = [visit.readings for _, visit in tame]
    parts = (sample[:cut], sample[cut:])
    halves = [Lump.of(factor.scales, part) for part in parts]
    gap = estimate.offset(*(half.estimates[sensor].mean for half in halves))
    if abs(gap) < _APART * estimate.scale.sigma_at(estimate.mean):
        return None
    if is_scant:
        if Cell(halves[:1]).distance(Cell(halves[1:])) < _FAR_APART:
            return None
    else:
        one = Lump.of(factor.scales, sample)
        gain = _log_chance_of_sides(sorted((v, place >= cut) for place, (_, v) in enumerate(tame)))
        for half, part in zip(halves, parts, strict=True):
            gain += sum(half.log_likelihood(r) - one.log_likelihood(r) for r in part)
        if gain < _WORTH:
            return None
    halves.sort(key=lambda half: abs(estimate.offset(half.estimates[sensor].mean, estimate.mean)))
    return halves[0], halves[1]


def _log_chance_of_sides(sides: list[tuple[_Visit, bool]]) -> float:
    """How well the way in foretells the side: for real values well, and for noise not at all."""
    side_at = {visit.step: side for visit, side in sides}
    seen: Counter[tuple[object, bool]] = Counter()
    by_way_in = 0.0
    for visit, side in sides:
        before = side_at.get(visit.step - 1)
        context = (visit.way_in, before)
        this, other = (
            seen[context, s] + (_STAYS if s == before else _MOVES) for s in (side, not side)
        )
        by_way_in += math.log(this / (this + other))
        seen[context, side] += 1
    ones = sum(side_at.values())
    by_chance = -math.log((len(sides) + 1) * math.comb(len(sides), ones))
    return max(by_way_in, by_chance)


def _widest_gap(ascending: Sequence[float], fewest: int) -> int:
    """The cut that leaves the least variance within the two sides."""
    sums, count = list(accumulate(ascending)), len(ascending)

    def between(cut: int) -> float:
        return sums[cut - 1] ** 2 / cut + (sums[-1] - sums[cut - 1]) ** 2 / (count - cut)

    return max(range(fewest, count - fewest + 1), key=between)


def _split(
    memory: Memory,
    factor: Factor,
    variable: int,
    old: Value,
    halves: tuple[Lump, Lump],
    alpha: float,
) -> list[Event]:
    values = memory.values.of[variable]
    new = values.add(memory.steps - 1)
    new.evidence = _HEAD_START * min((halves[1].weight - 1) / (_FEWEST - 1), 1.0)
    new.first_step = old.first_step
    sides = {}
    for record in memory.history:
        if record.state[variable] == old.id and (readings := factor.select(record.readings)):
            scores = [half.log_likelihood(readings) for half in halves]
            side = new.id if scores[1] > scores[0] else old.id
            sides[record.step] = memory.relabelled(record, record.state, variable, side)
    for value, half in zip((old, new), halves, strict=True):
        value.sightings = int(half.weight)
        factor.put((value.id,), Cell([half], value.sightings, memory.steps - 1))
    variables = memory.layout.sharing(values.name)
    hidden = [i for i in variables if variable in memory.layout.witnesses[i]]

    def reread(step: int, state: Ids) -> Ids:
        if old.id not in state:
            return state
        if step in sides and state[variable] == old.id:
            side = sides[step][variable]
            pairs = enumerate(zip(state, sides[step], strict=True))
            return tuple(
                side if i == variable else now if i in hidden else own for i, (own, now) in pairs
            )
        return tuple(None if v == old.id and i in variables else v for i, v in enumerate(state))

    memory.reinterpret(reread, old.first_step, alpha)
    text = f"{values.name} {old.number} was two; the other is {values.name} {values.number(new)}"
    return [Event("value_split", text, values.name, new.number, old.number)]
