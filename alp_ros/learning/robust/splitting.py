"""Splits a value whose readings turn out to come from two."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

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
_HEAD_START = 5.0  # nats of evidence, so that the next clear sighting confirms the new half
_WORTH = 4.0  # nats


def split_if_two(memory: Memory, variable: int, value: Value, alpha: float) -> list[Event]:
    for factor in memory.factors:
        cell = factor.cells.get((value.id,)) if factor.sole == variable else None
        if cell is None or len(cell.lumps) > 1 or (sensor := _widest(cell.lumps[0])) is None:
            continue
        name = factor.scales[sensor].name
        records = [
            r for r in memory.history if r.state[variable] == value.id and name in r.readings
        ]
        sample = [factor.select(record.readings) for record in records[-_SAMPLE:]]
        if halves := _two_lumps(factor, cell.lumps[0], sample, sensor):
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


def _two_lumps(
    factor: Factor, whole: Lump, sample: list[Readings], sensor: int
) -> tuple[Lump, Lump] | None:
    """Two lumps that explain the sample clearly better than one. The first keeps the number."""
    estimate = whole.estimates[sensor]
    offsets = [(estimate.offset(dict(r)[sensor], estimate.mean), r) for r in sample]
    tame = sorted(pair for pair in offsets if abs(pair[0]) < 6 * estimate.spread)
    if len(tame) < 2 * _FEWEST:
        return None
    sample = [readings for _, readings in tame]
    cut = _widest_gap([offset for offset, _ in tame])
    halves = [Lump.of(factor.scales, part) for part in (sample[:cut], sample[cut:])]
    if Cell(halves[:1]).distance(Cell(halves[1:])) < _APART:
        return None
    one, two = Cell([Lump.of(factor.scales, sample)]), Cell(halves)
    if sum(two.log_likelihood(r) - one.log_likelihood(r) for r in sample) < _WORTH:
        return None
    halves.sort(key=lambda half: abs(estimate.offset(half.estimates[sensor].mean, estimate.mean)))
    return halves[0], halves[1]


def _widest_gap(ascending: Sequence[float]) -> int:
    """The cut that leaves the least variance within the two sides."""
    sums, count = list(accumulate(ascending)), len(ascending)

    def between(cut: int) -> float:
        return sums[cut - 1] ** 2 / cut + (sums[-1] - sums[cut - 1]) ** 2 / (count - cut)

    return max(range(_FEWEST, count - _FEWEST + 1), key=between)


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
    new.evidence, new.first_step = _HEAD_START, old.first_step
    sides = {}
    for record in memory.history:
        if record.state[variable] == old.id and (readings := factor.select(record.readings)):
            scores = [half.log_likelihood(readings) for half in halves]
            sides[record.step] = new.id if scores[1] > scores[0] else old.id
    for value, half in zip((old, new), halves, strict=True):
        value.sightings = int(half.weight)
        factor.put((value.id,), Cell([half], value.sightings, memory.steps - 1))
    variables = memory.layout.sharing(values.name)

    def reread(step: int, state: Ids) -> Ids:
        if old.id not in state:
            return state
        side = sides.get(step) if state[variable] == old.id else None
        return tuple(side if v == old.id and i in variables else v for i, v in enumerate(state))

    memory.reinterpret(reread, old.first_step, alpha)
    text = f"{values.name} {old.number} was two; the other is {values.name} {values.number(new)}"
    return [Event("value_split", text, values.name, new.number, old.number)]
