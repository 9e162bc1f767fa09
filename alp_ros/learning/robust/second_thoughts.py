"""Confirms values that keep coming back, merges twins and retires strays."""

from __future__ import annotations

import math

from alp_ros.learning.robust import twins
from alp_ros.learning.robust.coincidence import is_unforeseen, may_be_chance
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.settling import Settled
from alp_ros.learning.robust.splitting import split_if_two
from alp_ros.learning.robust.values import Value, ValueSet
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event

_MOST_EVIDENCE = 5.0  # nats from one sighting, so that one more is never enough
_BY_CHANCE = 1.4  # nats off the odds that the filter gave it
_LEAST_EVIDENCE = 1.75
_CONFIRMING = 7.0
_DISTINCT = 2.6  # spreads from every confirmed value, for a provisional one to be confirmed
_FAMILIAR = 16  # sightings, after which it need only be no twin
_SWEEP = 128  # steps between searches for strays
_ABSENT = 512  # steps
_MOST_REVIEWED = 8  # in one sweep
_PATIENCE = 1500  # steps that a stray waits to be seen again, and four more for each value
_MOST_STRAYS = 2000


def reconsider(memory: Memory, settled: list[Settled], settings: Settings) -> list[Event]:
    events: list[Event] = []
    for step in settled:
        for variable, seen in enumerate(step.record.seen):
            is_read = seen and memory.layout.direct[variable]
            if is_read and (value := _sighted(memory, step, variable)):
                _count(memory, step, variable, value)
                if meant := _meant_by_prior(memory, step, variable, value):
                    values = memory.values.of[variable]
                    events += twins.merge(memory, values, meant, value, settings.alpha)[1]
                elif _is_due(value):
                    events += _review(memory, variable, value, settings)
    if memory.steps % _SWEEP == 0:
        for values in memory.values.domains.values():
            events += _merge_absent(memory, values, settings.alpha)
            events += _retire_strays(memory, values, settings.alpha)
    return events


def _sighted(memory: Memory, step: Settled, variable: int) -> Value | None:
    """Hindsight may take a brief visit to a rare value for a wild reading. It counts even so."""
    by_id, record = memory.values.of[variable].by_id, step.record
    settled, answered = record.state[variable], step.answered[variable]
    if settled is None:
        return None
    if answered != settled and answered in by_id and not by_id[answered].confirmed:
        for factor in (factor for factor in memory.factors if factor.sole == variable):
            cell, readings = factor.cells.get((settled,)), factor.select(record.readings)
            if cell and not cell.explains(readings):
                return by_id[answered]
    return by_id[settled]


def _meant_by_prior(memory: Memory, step: Settled, variable: int, value: Value) -> Value | None:
    """The value that the prior's rule led to, if it has no density yet and this one no meaning."""
    if value.pinned or step.record.action is None or not memory.dynamics.destinations:
        return None
    expected = memory.dynamics.expected(step.before, step.record.action)[variable]
    meant = None if expected is None else memory.values.of[variable].by_id.get(expected)
    if meant is None or not meant.pinned:
        return None
    variables = memory.layout.sharing(memory.layout.domains[variable])
    return None if any(f.keys_with(variables, meant.id) for f in memory.factors) else meant


def _count(memory: Memory, step: Settled, variable: int, value: Value) -> None:
    value.sightings += 1
    value.last_seen = step.record.step
    value.unforeseen += is_unforeseen(memory, step, variable, value)
    if value.sightings > 1 and value.evidence < _CONFIRMING:
        value.evidence += _evidence(step.confidence[variable])


def _evidence(confidence: float) -> float:
    sure = min(max(confidence, 0.5), 1 - 1e-9)
    return min(max(math.log(sure / (1 - sure)) - _BY_CHANCE, _LEAST_EVIDENCE), _MOST_EVIDENCE)


def _is_due(value: Value) -> bool:
    if value.reviewed:
        return False
    if not value.confirmed or value.sightings < 8:
        return True
    return value.sightings % (4 if value.sightings < 64 else 16) == 0


def _review(memory: Memory, variable: int, value: Value, settings: Settings) -> list[Event]:
    values, alpha = memory.values.of[variable], settings.alpha

    def split(suspect: Value) -> list[Event]:
        may_split = settings.epsilon < 1 and settings.beta < 1
        return split_if_two(memory, variable, suspect, alpha) if may_split else []

    distance, other = twins.nearest(memory, values, value)
    # A neighbour that is really two values is near everything, so it is tested first.
    if other and twins.are_one(memory, variable, value, other, distance):
        if events := split(other):
            return events
        kept, events = twins.merge(memory, values, value, other, alpha)
        return events if kept.confirmed else events + _review(memory, variable, kept, settings)
    if not value.confirmed:
        if other and other.confirmed and distance < _DISTINCT and value.sightings < _FAMILIAR:
            return split(value) or split(other)
        if value.evidence >= _CONFIRMING and not may_be_chance(memory, variable, value):
            return [confirm(values, value)]
    return split(value)


def confirm(values: ValueSet, value: Value) -> Event:
    values.confirm(value)
    value.evidence = max(value.evidence, _CONFIRMING)
    number = values.number(value)
    return Event("value_added", f"new {values.name} {number}", values.name, number)


def _merge_absent(memory: Memory, values: ValueSet, alpha: float) -> list[Event]:
    """A slight value that has stopped coming was the edge of the neighbour that replaced it."""
    absent = [
        value
        for value in values.by_id.values()
        if value.confirmed and 0 <= memory.steps - value.last_seen - _ABSENT < _SWEEP
        if 0 < value.sightings < _FAMILIAR and not (value.pinned or value.reviewed)
    ]
    events = []
    for value in sorted(absent, key=lambda v: v.sightings)[:_MOST_REVIEWED]:
        if value.id in values.by_id:
            distance, other = twins.nearest(memory, values, value)
            if other and other.confirmed and distance < twins.CLOSE:
                events += twins.merge(memory, values, value, other, alpha)[1]
    return events


def _retire_strays(memory: Memory, values: ValueSet, alpha: float) -> list[Event]:
    variables = memory.layout.sharing(values.name)
    in_use = {state[v] for _, trail in memory.beam for state in trail for v in variables}
    unproven = [
        value
        for value in values.by_id.values()
        if not (value.confirmed and value.evidence >= _CONFIRMING)
        if not value.pinned and value.id not in in_use
    ]
    events = []
    for value in unproven:
        # The config promised a value here, but the one reading that filled it may have been wild.
        unseen = value.sightings and memory.steps - value.last_seen > _SWEEP
        if value.confirmed and unseen and len(values.confirmed()) > 1:
            value.confirmed = False
    provisional = sorted((v for v in unproven if not v.confirmed), key=lambda v: -v.last_seen)
    oldest = memory.steps - _PATIENCE - 4 * len(values.by_id)
    strays = [v for n, v in enumerate(provisional) if v.last_seen < oldest or n >= _MOST_STRAYS]
    for value in strays:
        memory.forget(values, value)
        if value.number is not None:
            text = f"{values.name} {value.number} was not seen again"
            events.append(Event("value_retired", text, values.name, value.number))
    if strays:
        since = min(value.first_step for value in strays)
        memory.rename(values, dict.fromkeys(value.id for value in strays), since, alpha)
    return events
