"""Confirms values that keep coming back, merges twins and retires strays."""

from __future__ import annotations

import math

from alp_ros.learning.robust import twins
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.settling import Settled
from alp_ros.learning.robust.splitting import split_if_two
from alp_ros.learning.robust.values import Value, ValueSet
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event

_MOST_EVIDENCE = 5.0  # nats from one sighting, so that one more is never enough
_BY_CHANCE = 1.4  # nats off each, since one of many strays is bound to be hit again
_LEAST_EVIDENCE = 1.25  # since wild readings do not fall together seven times
_CONFIRMING = 7.0
_DISTINCT = 2.6  # spreads from every confirmed value, for a provisional one to be confirmed
_FAMILIAR = 16  # sightings, after which it need only be no twin
_SWEEP = 128  # steps between searches for strays
_PATIENCE = 1500  # steps that a stray waits to be seen again, and four more for each value
_MOST_STRAYS = 2000


def reconsider(memory: Memory, settled: list[Settled], settings: Settings) -> list[Event]:
    events: list[Event] = []
    for record, _, _, confidence in settled:
        for variable in range(len(confidence)):
            id_ = record.state[variable]  # read afresh, since a merge rewrites it
            if id_ is None or not (memory.layout.direct[variable] and record.seen[variable]):
                continue
            values = memory.values.of[variable]
            value = values.by_id[id_]
            value.sightings += 1
            value.last_seen = record.step
            if value.sightings > 1 and value.evidence < _CONFIRMING:
                sure = min(max(confidence[variable], 0.5), 1 - 1e-9)
                odds = math.log(sure / (1 - sure)) - _BY_CHANCE
                value.evidence += min(max(odds, _LEAST_EVIDENCE), _MOST_EVIDENCE)
            if _is_due(value):
                events += _review(memory, variable, value, settings)
    if memory.steps % _SWEEP == 0:
        for values in memory.values.domains.values():
            events += _retire_strays(memory, values, settings.alpha)
    return events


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
        if value.evidence >= _CONFIRMING:
            return [confirm(values, value)]
    return split(value)


def confirm(values: ValueSet, value: Value) -> Event:
    values.confirm(value)
    value.evidence = max(value.evidence, _CONFIRMING)
    number = values.number(value)
    return Event("value_added", f"new {values.name} {number}", values.name, number)


def _retire_strays(memory: Memory, values: ValueSet, alpha: float) -> list[Event]:
    variables = memory.layout.sharing(values.name)
    in_use = {state[v] for _, trail in memory.beam for state in trail for v in variables}
    unproven = [
        value
        for value in values.by_id.values()
        if value.evidence < _CONFIRMING and not value.pinned and value.id not in in_use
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
