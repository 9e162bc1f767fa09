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
from alp_ros.learning.robust.visits import Visit, latest_visits, log_odds_of_two
from alp_ros.learning.step import Event

_SUSPICIOUS = 1.25  # a spread this many times the usual one is tested
_FEWEST = 3  # readings on each side
_APART = 3.0  # spreads between the two halves
_FAR_APART = 6.0  # for a split on fewer readings
_HEAD_START = 5.0  # nats of evidence, so that the next clear sighting confirms the new half
_RARE = 0.1
_WORTH = 4.0  # nats


def split_if_two(memory: Memory, variable: int, value: Value, alpha: float) -> list[Event]:
    for factor in () if value.reviewed else memory.factors:
        cell = factor.cells.get((value.id,)) if factor.sole == variable else None
        if cell is None or len(cell.lumps) > 1 or (sensor := _widest(cell.lumps[0])) is None:
            continue
        visits = [v for v in latest_visits(memory, factor, value) if sensor in dict(v.readings)]
        if halves := _two_lumps(factor, cell.lumps[0], visits, sensor):
            return _split(memory, factor, value, _in_order(memory, factor, value, halves), alpha)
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
    factor: Factor, whole: Lump, visits: list[Visit], sensor: int
) -> tuple[Lump, Lump] | None:
    """Two lumps that explain the visits clearly better than one."""
    estimate = whole.estimates[sensor]
    offsets = [(estimate.offset(dict(v.readings)[sensor], estimate.mean), v) for v in visits]
    tame = sorted(pair for pair in offsets if abs(pair[0]) < 6 * estimate.spread)
    if len(tame) < 2:
        return None
    is_scant = len(tame) < 2 * _FEWEST
    cut = _widest_gap([offset for offset, _ in tame], 1 if is_scant else _FEWEST)
    parts = [[visit for _, visit in part] for part in (tame[:cut], tame[cut:])]
    halves = [Lump.of(factor.scales, [visit.readings for visit in part]) for part in parts]
    gap = estimate.offset(*(half.estimates[sensor].mean for half in halves))
    if abs(gap) < _APART * estimate.scale.sigma_at(estimate.mean):
        return None
    if is_scant and Cell(halves[:1]).distance(Cell(halves[1:])) < _FAR_APART:
        return None
    if not is_scant and log_odds_of_two(factor, *parts) < _WORTH:
        return None
    return halves[0], halves[1]


def _widest_gap(ascending: Sequence[float], fewest: int) -> int:
    """The cut that leaves the least variance within the two sides."""
    sums, count = list(accumulate(ascending)), len(ascending)

    def between(cut: int) -> float:
        return sums[cut - 1] ** 2 / cut + (sums[-1] - sums[cut - 1]) ** 2 / (count - cut)

    return max(range(fewest, count - fewest + 1), key=between)


def _in_order(
    memory: Memory, factor: Factor, value: Value, halves: tuple[Lump, Lump]
) -> tuple[Lump, Lump]:
    """First the half that keeps the number: the one that the config meant, or the commoner."""
    sensors = [memory.prior.sensors[scale.name] for scale in factor.scales]
    configured = [sensor.known.get((value.id,)) for sensor in sensors]
    if any(configured):
        sample = [Cell.from_densities(factor.scales, configured).centre()]
    else:
        records = (r for r in memory.history if r.state[factor.variables[0]] == value.id)
        sample = [factor.select(record.readings) for record in records]
    second = sum(_fits_second(halves, readings) for readings in sample)
    return (halves[1], halves[0]) if 2 * second > len(sample) else halves


def _fits_second(halves: tuple[Lump, Lump], readings: Readings) -> bool:
    return halves[1].log_likelihood(readings) > halves[0].log_likelihood(readings)


def _split(
    memory: Memory, factor: Factor, old: Value, halves: tuple[Lump, Lump], alpha: float
) -> list[Event]:
    (variable,) = factor.variables
    values = memory.values.of[variable]
    new = values.add(memory.steps - 1)
    new.evidence = _HEAD_START * min((halves[1].weight - 1) / (_FEWEST - 1), 1.0)
    new.first_step = old.first_step
    sides = {}
    for record in memory.history:
        if record.state[variable] == old.id and (readings := factor.select(record.readings)):
            side = new.id if _fits_second(halves, readings) else old.id
            sides[record.step] = memory.relabelled(record, record.state, variable, side)
    for value, half in zip((old, new), halves, strict=True):
        value.sightings = int(half.weight)
        factor.put((value.id,), Cell([half], value.sightings, memory.steps - 1))
    variables = memory.layout.sharing(values.name)
    moving = [i for i in variables if i == variable or variable in memory.layout.witnesses[i]]
    moved = sum(state[variable] == new.id for state in sides.values())
    # Where no reading is left to decide, a step is kept only if the new half is rare.
    unsure = old.id if moved < _RARE * len(sides) else None

    def reread(step: int, state: Ids) -> Ids:
        if old.id not in state:
            return state
        if step in sides and state[variable] == old.id:
            return tuple(sides[step][i] if i in moving else own for i, own in enumerate(state))
        return tuple(unsure if v == old.id and i in variables else v for i, v in enumerate(state))

    memory.reinterpret(reread, old.first_step, alpha)
    kept, other = values.number(old), values.number(new)
    text = f"{values.name} {kept} was two; the other is {values.name} {other}"
    return [Event("value_split", text, values.name, other, kept)]
