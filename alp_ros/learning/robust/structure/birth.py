"""The quick birth of a plainly new value, and what becomes of it between reviews."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Evidence
from alp_ros.learning.robust.inference.filter import Filter
from alp_ros.learning.robust.inference.tracker import Record, Settled, Tracker
from alp_ros.learning.robust.layout import Facts, Ids
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.structure.score import density_scores, pooling_gains
from alp_ros.learning.robust.values import NEW, UNKNOWN
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Key


class Sight(NamedTuple):
    evidence: Evidence
    key: Key
    place: int
    """Of the value in the key."""


def name_labels(
    model: Model, readings: Mapping[str, Reading], names: Mapping[str, Mapping[int, str]]
) -> None:
    """Where a sensor reads a value's name, each named value with no density reads as its own."""
    for sensor, channel in model.perception.labelling.items():
        domain = channel.parents[0][0].domain
        values, named = model.values[domain], names.get(domain, {})
        if values.blank and readings.get(sensor) in named.values():
            for value in sorted(values.blank):
                if name := named.get(values.numbers[value]):
                    channel.group.seed((value,), channel.group.read({sensor: name}, is_goal=True))
            model.note_densities(domain)


def give_birth(model: Model, tracker: Tracker, record: Record) -> None:
    """Give the hypotheses' new values ids, and a density to each key that the step first meets."""
    layout, facts = model.layout, tracker.facts
    evidence = [item for item in record.evidence if not item.channel.facts]
    if any(NEW in trail[-1] for _, trail in tracker.beam):
        best = tracker.state
        # A reading that gives a known value its first density is no news.
        filled = {
            slot
            for item in evidence
            if item.channel.key(best + item.arguments, facts) not in item.channel.group.members
            for slot in item.channel.slots
            if best[slot] != NEW
        }
        tracker.keep(
            [
                hypothesis
                for hypothesis in tracker.beam
                if not (new := {s for s, value in enumerate(hypothesis.trail[-1]) if value == NEW})
                or (hypothesis.chance > tuning.LONG_SHOT and new.isdisjoint(filled))
            ]
        )
        for slot, name in enumerate(layout.plain):
            state = next((t[-1] for _, t in tracker.beam if t[-1][slot] == NEW), None)
            if state is not None:
                domain = layout.domain_of[name]
                value = _value_for(model, record, domain, is_likeliest=best[slot] == NEW)
                tracker.replace(layout.slots_of(domain), {NEW: value})
                state = next(t[-1] for _, t in tracker.beam if t[-1][slot] == value)
                seed([item for item in evidence if slot in item.channel.slots], state, facts)
    seed(evidence, tracker.state, facts)


def give_birth_to_facts(model: Model, tracker: Tracker, record: Record, step: Filter) -> None:
    """One object at a time, since several may show the same new value at once, or each its own."""
    facts, state = dict(record.facts), tracker.state
    fresh: dict[str, list[int]] = {}  # by domain, the values that this step gave a first density
    own = (model.values[model.layout.domain_of[family]] for family in model.layout.families)
    is_due = NEW in facts.values() or any(values.blank and not values.is_closed for values in own)
    for fact, evidence in step.bearing(state, facts).items() if is_due else ():
        value, domain = facts.get(fact, UNKNOWN), model.layout.domain_of[fact[0]]
        others, values = fresh.setdefault(domain, []), model.values[domain]
        if value != NEW and (values.is_closed or value not in values.blank):
            continue
        if value == NEW or value in others:
            again = [Evidence(item.channel, item.arguments, item.measurement) for item in evidence]
            odds = {v: odds_of(again, state, ChainMap({fact: v}, facts)) for v in (*others, NEW)}
            if (value := max(odds, key=odds.__getitem__)) == NEW:
                value = _value_for(model, record, domain, is_likeliest=True)
            facts[fact], tracker.beliefs[fact] = value, {value: 1.0}
        seed(evidence, state, facts)
        if any(item.seeded for item in evidence) and value not in others:
            others.append(value)
    for fact, belief in tracker.beliefs.items():
        if NEW in belief:
            tracker.beliefs[fact] = {UNKNOWN if v == NEW else v: p for v, p in belief.items()}
    record.facts = facts
    seed(step.of_facts, state, facts)


def odds_of(evidence: Sequence[Evidence], state: Ids, facts: Facts) -> float:
    return math.prod(e.odds(e.channel.key(state + e.arguments, facts)) for e in evidence)


def seed(evidence: Sequence[Evidence], state: Ids, facts: Facts) -> None:
    for item in evidence:
        key = item.channel.key(state + item.arguments, facts)
        if key not in item.channel.group.members and min(key, default=0) >= 0:
            item.channel.group.seed(key, item.measurement)
            item.seeded.append(key)


def sighted(model: Model, settled: Settled) -> dict[tuple[str, int], list[Sight]]:
    """By domain and value, the candidates that the step's readings show."""
    record, found = settled.record, dict[tuple[str, int], list[Sight]]()
    if record.failed or (record.action is None and record.step):
        return found  # the robot may have been stopped, or looked, on its way
    if not any(values.candidates for values in model.values.values()):
        return found
    for item in record.evidence:
        key = item.channel.key(settled.after + item.arguments, record.facts)
        for place, (term, other) in enumerate(item.channel.parents):
            if other is None and key[place] in model.values[term.domain].candidates:
                found.setdefault((term.domain, key[place]), []).append(Sight(item, key, place))
    return found


def duplicate_of(sights: Sequence[Sight], confirmed: Container[int]) -> int:
    """The value with which the score would sooner have a candidate share one density, if any."""
    totals: dict[int, float] = {}
    for item, key, place in sights:
        group, noise = item.channel.group, item.channel.group.noise
        if key not in group.members:
            continue
        own = group.moments.take(group.members[key][:1])
        # The nearest are enough, and a large world has very many others.
        gaps = (noise.difference(group.moments.mean, own.mean) / noise.scale) ** 2
        near = np.argsort(gaps.sum(axis=1), kind="stable")[: tuning.BEAM_WIDTH]
        others = group.moments.take(near)
        others = others._replace(mean=own.mean + noise.difference(others.mean, own.mean))
        alone, apart, together = (
            density_scores(moments, noise.spreads, group.pooled, noise.scale).sum(axis=1)
            for moments in (own, others, others.union(own))
        )
        best: dict[int, float] = {}
        for member, gain in zip(near, (together - apart - alone) * noise.tempering, strict=True):
            other = group.keys[member]
            is_senior = group.weights[member] > group.weights[group.members[key][0]]
            if (is_senior or other[place] in confirmed) and (
                *other[:place],
                key[place],
                *other[place + 1 :],
            ) == key:
                best[other[place]] = max(gain, best.get(other[place], -math.inf))
        totals = {
            v: totals.get(v, 0) + gain for v, gain in best.items() if v in totals or not totals
        }
    return max(
        (value for value in totals if totals[value] > 0), key=totals.__getitem__, default=UNKNOWN
    )


def duplicates(model: Model, domain: str) -> Iterator[tuple[int, int]]:
    """In a domain that no review looks at, the pairs that are one cluster. The rarer is first."""
    values = model.values[domain]
    channels = [channel for channel in model.perception.channels if channel.positions(domain)]
    if len(channels) != 1 or len(channels[0].parents) != 1:
        return
    group = channels[0].group
    members = [m for m, key in enumerate(group.keys) if key[0] in values.confirmed]
    members = sorted(members, key=group.weights.item)[: tuning.CLONES]
    one, other = np.triu_indices(len(members), 1)
    moments, sizes = group.moments.take(members), group.weights[members]
    apart, together = (
        density_scores(stats, group.noise.spreads, group.pooled, group.noise.scale).sum(axis=1)
        for stats in (moments, moments.take(one).union(moments.take(other)))
    )
    gains = (together - apart[one] - apart[other]) * group.noise.tempering
    gains += pooling_gains(sizes[one], sizes[other])
    ids = [group.keys[member][0] for member in members]
    for pair in np.argsort(-gains, kind="stable")[: (gains > 0).sum()].tolist():
        rarer, commoner = ids[one[pair]], ids[other[pair]]
        if rarer != commoner and rarer in values.confirmed - values.pinned and commoner in values:
            yield rarer, commoner


def expired(model: Model, domain: str, step: int) -> list[int]:
    """A larger world takes longer to come back to a value."""
    values = model.values[domain]
    oldest = step - tuning.PATIENCE - 4 * len(values.confirmed)
    ranked = sorted(values.candidates, key=lambda value: -values.candidates[value].last_seen)
    return [
        value
        for rank, value in enumerate(ranked)
        if values.candidates[value].last_seen < oldest or rank >= tuning.CANDIDATES
    ]


def _value_for(model: Model, record: Record, domain: str, *, is_likeliest: bool) -> int:
    """An argument that has never been read is taken to be what the action led to."""
    values = model.values[domain]
    for own, value in model.dynamics.with_domains(record.action, record.arguments):
        if is_likeliest and own == domain and value in values.blank and not record.failed:
            return value
    if is_likeliest and (spare := values.spare()) is not None:
        return spare
    record.born[domain] = values.add(record.step)
    return record.born[domain]
