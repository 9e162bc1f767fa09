"""Confirms values that keep coming back, merges twins and retires strays."""

from __future__ import annotations

import math
from collections import Counter

from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.settling import Settled
from alp_ros.learning.robust.splitting import split_if_two
from alp_ros.learning.robust.tree import leaves
from alp_ros.learning.robust.values import Value, ValueSet
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event

_MOST_EVIDENCE = 5.0  # nats from one sighting, so that one more is never enough
_CONFIRMING = 7.0
_TWINS = 2.0  # spreads between two means, under which they are one value
_DISTINCT = 2.6  # and over which a provisional value can be confirmed
_FAMILIAR = 16  # sightings, after which it need only be no twin
_TAIL_DEPTH = 0.6  # spreads from where a tail begins to the mean of its readings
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
                value.evidence += min(math.log(sure / (1 - sure)), _MOST_EVIDENCE)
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
    may_split = settings.epsilon < 1 and settings.beta < 1
    distance, twin = _nearest(memory, values, value)
    if twin and not (value.pinned and twin.pinned):
        alike = distance < _TWINS or _is_tail(value, twin, distance, memory.steps)
        if alike and not _told_apart(memory, variable, value, twin):
            # A twin that is really two values is near everything, so it is tested first.
            if (
                may_split
                and twin.confirmed
                and (split := split_if_two(memory, variable, twin, alpha))
            ):
                return split
            kept, gone = sorted((value, twin), key=_seniority)
            return merge(memory, values, kept, gone, alpha)
        is_unproven = not value.confirmed and value.sightings < _FAMILIAR
        if distance < _DISTINCT and twin.confirmed and is_unproven:
            suspects = (value, twin) if may_split else ()
            return next(
                filter(None, (split_if_two(memory, variable, v, alpha) for v in suspects)), []
            )
    if not value.confirmed and value.evidence >= _CONFIRMING:
        return [confirm(values, value)]
    return split_if_two(memory, variable, value, alpha) if may_split else []


def _is_tail(value: Value, twin: Value, distance: float, steps: int) -> bool:
    """Whether the twin's own outlying readings would be about as many as the value's."""
    in_its_lifetime = twin.sightings * min(
        max(steps - value.born, _SWEEP) / (steps - twin.born), 1.0
    )
    outlying = 0.5 * math.erfc((distance - _TAIL_DEPTH) / math.sqrt(2))
    return value.sightings < 3 * in_its_lifetime * outlying


def confirm(values: ValueSet, value: Value) -> Event:
    values.confirm(value)
    value.evidence = max(value.evidence, _CONFIRMING)
    number = values.number(value)
    return Event("value_added", f"new {values.name} {number}", values.name, number)


def _seniority(value: Value) -> tuple[bool, bool, float, int]:
    number = math.inf if value.number is None else value.number
    return not value.pinned, not value.confirmed, number, value.id


def _nearest(memory: Memory, values: ValueSet, value: Value) -> tuple[float, Value | None]:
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


def merge(memory: Memory, values: ValueSet, kept: Value, gone: Value, alpha: float) -> list[Event]:
    variables = memory.layout.sharing(values.name)
    for factor in memory.factors:
        for key in factor.keys_with(variables, gone.id):
            cell, target = factor.remove(key), factor.substitute(key, variables, gone.id, kept.id)
            if target in factor.cells:
                factor.cells[target].absorb(cell)
            factor.put(target, factor.cells.get(target, cell))
    kept.first_step = min(kept.first_step, gone.first_step)
    kept.sightings += gone.sightings
    kept.evidence = max(kept.evidence, gone.evidence)
    kept.last_seen = max(kept.last_seen, gone.last_seen)
    values.remove(gone)
    memory.rename(values, {gone.id: kept.id}, gone.first_step, alpha)
    return merger_events(values, kept, gone)


def merger_events(values: ValueSet, kept: Value, gone: Value) -> list[Event]:
    if gone.number is None:
        return []
    text = f"{values.name} {gone.number} was {values.name} {values.number(kept)} all along"
    return [Event("value_merged", text, values.name, gone.number, kept.number)]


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
