"""The prior's constraints, weakened for each state that is confirmed to break them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from alp_ros.learning.robust.layout import Ids, Layout
from alp_ros.learning.robust.values import Values
from alp_ros.model import formula as f

_SIGHTINGS = 2  # that confirm an exception
_MOST_EXCEPTIONS = 4  # a constraint with more is no longer worth stating
_MOST_TRACKED = 64
_PENALTY = 0.2  # on the chance of a state outside the constraints
_CACHED_STATES = 4096


class PriorConstraints:
    def __init__(self, formulas: Sequence[f.Formula], layout: Layout) -> None:
        self._formulas, self._layout = formulas, layout
        self._scopes = [[layout.index[name] for name in f.variables_in(c)] for c in formulas]
        self._sightings: dict[int, dict[Ids, int]] = {place: {} for place in range(len(formulas))}
        """For each constraint still held, the breaches seen, as values of its variables."""
        self._broken: dict[Ids, list[tuple[int, Ids]]] = {}

    def __bool__(self) -> bool:
        return bool(self._sightings)

    def _breaches(self, state: Ids) -> list[tuple[int, Ids]]:
        if (found := self._broken.get(state)) is None:
            if len(self._broken) >= _CACHED_STATES:
                self._broken.clear()
            named = self._layout.named(state)
            found = self._broken[state] = [
                (place, tuple(state[variable] for variable in self._scopes[place]))
                for place in self._sightings
                if f.holds(self._formulas[place], named) is False
            ]
        return found

    def plausibility(self, state: Ids) -> float:
        for place, breach in self._breaches(state):
            if self._sightings[place].get(breach, 0) < _SIGHTINGS:
                return _PENALTY
        return 1.0

    def weaken(self, state: Ids) -> list[str]:
        """Count a settled state. Gives a line for each constraint that it revised."""
        lines = []
        for place, breach in self._breaches(state):
            seen = self._sightings[place]
            if None in breach:
                continue
            if breach not in seen and len(seen) >= _MOST_TRACKED:
                del seen[min(seen, key=seen.__getitem__)]
            seen[breach] = seen.get(breach, 0) + 1
            if seen[breach] == _SIGHTINGS:
                verdict = "weakened"
                if sum(count >= _SIGHTINGS for count in seen.values()) > _MOST_EXCEPTIONS:
                    verdict = "dropped"
                    del self._sightings[place]
                    self._broken.clear()
                lines.append(f"constraint {verdict}: {f.to_text(self._formulas[place])}")
        return lines

    def published(self, values: Values) -> list[f.Formula]:
        weakened = []
        for place, seen in self._sightings.items():
            scope, exceptions = self._scopes[place], []
            for breach in (breach for breach, count in seen.items() if count >= _SIGHTINGS):
                found = [values.of[v].by_id.get(id_) for v, id_ in zip(scope, breach, strict=True)]  # type: ignore[arg-type]
                atoms = [
                    f.Is(self._layout.names[variable], value.number)
                    for variable, value in zip(scope, found, strict=True)
                    if value and value.confirmed and value.number is not None
                ]
                if len(atoms) == len(scope):
                    exceptions.append(f.all_of(atoms))
            weakened.append(_or_else(self._formulas[place], exceptions))
        return weakened

    def snapshot(self) -> list[Any]:
        return [[place, list(seen.items())] for place, seen in self._sightings.items()]

    def restore(self, data: list[Any]) -> None:
        self._sightings = {place: {tuple(b): n for b, n in seen} for place, seen in data}


def _or_else(constraint: f.Formula, exceptions: list[f.Formula]) -> f.Formula:
    if not exceptions:
        return constraint
    if isinstance(constraint, f.Implies):
        premise = f.conjuncts(constraint.premise)
        rests = [f.all_of(a for a in f.conjuncts(e) if a not in premise) for e in exceptions]
        return f.Implies(constraint.premise, f.any_of([constraint.conclusion, *rests]))
    return f.any_of([constraint, *exceptions])
