"""Splits a value whose readings turn out to come from two."""

from __future__ import annotations

from alp_ros.learning.robust.cell import Cell, Lump, Readings
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.halving import find_halves
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.values import Value
from alp_ros.learning.step import Event

_HEAD_START = 2.5  # nats of evidence for each reading of the new half but its first
_MOST_HEAD_START = 5.0  # so that it takes one more clear sighting to confirm it
_RARE = 0.1


def split_if_two(memory: Memory, variable: int, value: Value, alpha: float) -> list[Event]:
    for factor in () if value.reviewed else memory.factors:
        if factor.sole == variable and (halves := find_halves(memory, factor, value)):
            return _split(memory, factor, value, _in_order(memory, factor, value, halves), alpha)
    return []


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
    new.evidence = min(_HEAD_START * (halves[1].weight - 1), _MOST_HEAD_START)
    new.first_step = old.first_step
    sides = {}
    for record in memory.history:
        if record.state[variable] == old.id and (readings := factor.select(record.readings)):
            side = new.id if _fits_second(halves, readings) else old.id
            sides[record.step] = memory.relabelled(record, record.state, variable, side)
    for value, half in zip((old, new), halves, strict=True):
        factor.put((value.id,), Cell([half], int(half.weight), memory.steps - 1))
    variables = memory.layout.sharing(values.name)
    moving = [i for i in variables if i == variable or variable in memory.layout.witnesses[i]]
    moved = sum(state[variable] == new.id for state in sides.values())
    new.sightings = max(moved, 1)
    old.sightings = max(old.sightings - moved, 1)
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
