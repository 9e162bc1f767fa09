"""Reads the recent history again, since a value's first visits were taken for its neighbours'."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

from alp_ros.learning.robust.cell import Readings
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.layout import Ids, Record
from alp_ros.learning.robust.memory import Memory

_SLICE = 32  # steps that are decoded at a time
_EVERY = 4  # steps between slices
_ANYWAY = (128, 256, 512)  # steps at which the densities have grown much sharper
_UNFORESEEN = 2.5  # nats for a move against a tested rule
_TRUST_PER_CASE = 0.8
_LOYALTY = 0.5  # nats for the old answer, which also heard the other sensors
_FEWEST_SIGHTINGS = 3  # of a value that may win steps
_PROVISIONAL = 2.5  # nats against a value that is not confirmed


class Redecoding:
    """Sweeps the history in slices, once more whenever the values have changed."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        read_by = [variable for factor in memory.factors for _, variable in factor.direct]
        self._factors = [
            factor
            for factor in memory.factors
            if factor.sole is not None and read_by.count(factor.sole) == 1
            if all(scale.declared for scale in factor.scales)
        ]
        self._stale: set[str] = set()
        """The domains whose values have changed since the sweep began."""
        self._sweeping: set[str] = set()
        self._next = 0
        self._changed: set[tuple[int, int]] = set()
        """The values, each with its variable, that lost or won steps in this sweep."""

    def values_changed(self, domain: str) -> None:
        self._stale.add(domain)

    def advance(self, alpha: float, beta: float) -> None:
        memory = self._memory
        if memory.steps in _ANYWAY:
            self._stale.update(memory.values.domains)
        if memory.steps % _EVERY or not (self._sweeping or self._stale):
            return
        if not self._sweeping:
            self._sweeping, self._stale, self._next = self._stale, set(), 0
        start = max(self._next - memory.history[0].step, 0)
        # The last settled step is where the beam's trails begin, so it has to stay as it is.
        settled = len(memory.history) - len(memory.beam[0].trail)
        records = list(islice(memory.history, start, max(min(start + _SLICE + 2, settled + 1), 0)))
        if len(records) > 2:
            self._next = records[-2].step
            for factor in self._factors:
                assert factor.sole is not None
                if memory.layout.domains[factor.sole] in self._sweeping:
                    self._correct(factor, factor.sole, records, alpha)
        if len(records) < _SLICE + 2:
            for factor in self._factors if beta < 1 else ():
                self._refit(factor, settled + 1)
            self._sweeping = set()

    def _refit(self, factor: Factor, settled: int) -> None:
        """Fit the values that lost or won steps to the steps that they have now."""
        memory, variable = self._memory, factor.sole
        assert variable is not None
        samples: dict[int | None, list[Readings]] = {
            id_: [] for changed, id_ in self._changed if changed == variable
        }
        self._changed = {pair for pair in self._changed if pair[0] != variable}
        for record in islice(memory.history, settled) if samples else ():
            if record.state[variable] in samples:
                samples[record.state[variable]].append(factor.select(record.readings))
        for id_, value in memory.values.of[variable].by_id.items():
            is_remembered = value.first_step >= memory.history[0].step and not value.pinned
            if samples.get(id_) and is_remembered:
                factor.refit((id_,), samples[id_])

    def _correct(self, factor: Factor, variable: int, records: list[Record], alpha: float) -> None:
        """The first and last records only lend their context."""
        path = self._likeliest(factor, variable, records)
        pairs = zip(records[1:-1], path[1:-1], strict=True)
        changed = {record.step: state for record, state in pairs if state != record.state}
        if not changed:
            return
        values = self._memory.values.of[variable].by_id
        for record in (record for record in records if record.step in changed):
            old, new = record.state[variable], changed[record.step][variable]
            assert old is not None
            assert new is not None
            values[new].first_step = min(values[new].first_step, record.step)
            self._changed |= {(variable, old), (variable, new)}
        self._memory.reinterpret(changed.get, min(changed), alpha)

    def _likeliest(self, factor: Factor, variable: int, records: Sequence[Record]) -> list[Ids]:
        """Viterbi's algorithm, over one variable."""
        paths = [(0.0, [records[0].state])]
        for record in records[1:]:
            ahead = [self._foresee(path[-1], record.action, variable) for _, path in paths]
            longer = []
            for value, fit in self._fits(factor, variable, record).items():
                scores = [
                    score if value == expected else score - trust
                    for (score, _), (expected, trust) in zip(paths, ahead, strict=True)
                ]
                best = max(scores)
                state = record.state
                if value != state[variable]:
                    state = self._memory.relabelled(record, state, variable, value)
                longer.append((best + fit, [*paths[scores.index(best)][1], state]))
            paths = longer
        return max(paths, key=lambda pair: pair[0])[1]

    def _foresee(self, state: Ids, action: str | None, variable: int) -> tuple[int | None, float]:
        """The next value, and the nats that any other costs.

        A rule with few cases gets little trust, since they may be the very steps that are wrong.
        """
        if action is None:
            return None, 0.0
        dynamics = self._memory.dynamics
        leaf = dynamics.actions[action][variable].leaf_for(state)
        margin = len(leaf.entries) - 2 * leaf.misses if leaf else 0
        trust = min(max(margin - 1, 0) * _TRUST_PER_CASE, _UNFORESEEN)
        return dynamics.successor(state, action)[variable], trust

    def _fits(self, factor: Factor, variable: int, record: Record) -> dict[int | None, float]:
        """The values that the step could have had, each with its log likelihood."""
        old, readings = record.state[variable], factor.select(record.readings)
        if not readings or (old,) not in factor.cells:
            return {old: 0.0}
        values = self._memory.values.of[variable].by_id
        to_beat = factor.cells[(old,)].log_likelihood(readings)  # type: ignore[index]
        to_beat += _LOYALTY if values[old].confirmed else -_PROVISIONAL  # type: ignore[index]
        fits: dict[int | None, float] = {old: to_beat}
        for key in factor.near(readings):
            if key[0] != old and values[key[0]].sightings >= _FEWEST_SIGHTINGS:
                fit = factor.cells[key].log_likelihood(readings)
                fit -= 0.0 if values[key[0]].confirmed else _PROVISIONAL
                if fit > to_beat - 2 * _UNFORESEEN:
                    fits[key[0]] = fit
        return fits

    def snapshot(self) -> list[Any]:
        return [sorted(self._stale), sorted(self._sweeping), self._next, sorted(self._changed)]

    def restore(self, data: list[Any]) -> None:
        self._stale, self._sweeping, self._next = set(data[0]), set(data[1]), data[2]
        self._changed = {(variable, id_) for variable, id_ in data[3]}
