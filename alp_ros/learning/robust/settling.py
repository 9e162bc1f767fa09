"""A step is learned from only once the hypotheses agree on it, or it has waited long enough."""

from __future__ import annotations

from typing import NamedTuple

from alp_ros.learning.robust.beam import Hypothesis, normalised
from alp_ros.learning.robust.layout import Ids, Record
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.values import ValueSet

_AGREED = 0.99
_LONGEST_WAIT = 5  # steps


class Settled(NamedTuple):
    record: Record
    before: Ids
    seen_before: tuple[bool, ...] | None
    """None at the very first step, whose starting state is only the config's word."""
    confidence: tuple[float, ...]
    """In each value, as of the step itself. 0 where hindsight changed it."""
    answered: Ids


def settle(memory: Memory) -> list[Settled]:
    settled = []
    while waiting := len(memory.beam[0].trail) - 1:
        before, state = memory.beam[0].trail[:2]
        agreed = sum([chance for chance, trail in memory.beam if trail[1] == state])
        if agreed < _AGREED and waiting <= _LONGEST_WAIT:
            break
        record = memory.history[-waiting]
        confidence, answered = record.confidence, record.state
        if record.state != state:
            triples = zip(record.state, state, confidence, strict=True)
            confidence = tuple(sure if then == now else 0.0 for then, now, sure in triples)
            record.state = state
        seen_before = memory.history[-waiting - 1].seen if record.step else None
        settled.append(Settled(record, before, seen_before, confidence, answered))
        memory.beam = [Hypothesis(chance, trail[1:]) for chance, trail in memory.beam]
        if any(factor.shelved for factor in memory.factors):
            for values in memory.values.domains.values():
                _decide_long_shot(memory, values, record.step)
    return settled


def _decide_long_shot(memory: Memory, values: ValueSet, step: int) -> None:
    """A long shot of that step stays only if the best trail runs through it."""
    young = (value for value in reversed(values.by_id.values()) if value.born <= step)
    value = next(young, None)
    if value is None or value.born != step:
        return
    variables = memory.layout.sharing(values.name)
    keys = [(f, key) for f in memory.factors for key in f.keys_with(variables, value.id)]
    if not any(key in factor.shelved for factor, key in keys):
        return
    without = [
        hypothesis
        for hypothesis in memory.beam
        if all(state[variable] != value.id for state in hypothesis.trail for variable in variables)
    ]
    if value.number is None and without and without[0] is memory.beam[0]:
        memory.beam = normalised(without)
        memory.forget(values, value)
    else:
        for factor, key in keys:
            factor.shelved.discard(key)
