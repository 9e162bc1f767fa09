"""The prior's constraints, weakened for each state that is confirmed to break them."""

from __future__ import annotations

from collections.abc import Sequence

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Facts, Ids, Layout
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import Value, find

_SIGHTINGS = 2  # that confirm an exception
_MOST_EXCEPTIONS = 4  # a constraint with more is no longer worth stating
_MOST_TRACKED = 64


class PriorConstraints:
    def __init__(self, formulas: Sequence[f.Formula], layout: Layout) -> None:
        self._formulas = list(formulas)
        self._scopes = [[layout.reader(term, {}) for term in f.compared(c)] for c in formulas]
        self._sightings: dict[int, dict[Ids, int]] = {place: {} for place in range(len(formulas))}
        """For each constraint still held, the breaches seen, as values of its variables."""

    def _breaches(self, state: Ids, facts: Facts) -> list[tuple[int, Ids]]:
        found = []
        for place in self._sightings:
            named = {term.term.text: term.value(state, facts) for term in self._scopes[place]}
            known = {text: value for text, value in named.items() if value != UNKNOWN}
            if f.holds(self._formulas[place], known) is False:
                found.append((place, tuple(named.values())))
        return found

    def plausibility(self, state: Ids) -> float:
        for place, breach in self._breaches(state, {}):
            if self._sightings[place].get(breach, 0) < _SIGHTINGS:
                return tuning.BREACH_PENALTY
        return 1.0

    def weaken(self, state: Ids, facts: Facts) -> list[tuple[str, f.Formula]]:
        """Count a settled state. Gives each constraint that it revised, after the verdict on it."""
        revised = []
        for place, breach in self._breaches(state, facts):
            seen = self._sightings[place]
            if UNKNOWN in breach:
                continue
            if breach not in seen and len(seen) >= _MOST_TRACKED:
                del seen[min(seen, key=seen.__getitem__)]
            seen[breach] = seen.get(breach, 0) + 1
            if seen[breach] == _SIGHTINGS:
                verdict = "weakened"
                if sum(count >= _SIGHTINGS for count in seen.values()) > _MOST_EXCEPTIONS:
                    verdict = "dropped"
                    del self._sightings[place]
                revised.append((verdict, self._formulas[place]))
        return revised

    def published(self, numbering: Numbering) -> list[f.Formula]:
        weakened = []
        for place, seen in self._sightings.items():
            scope, exceptions = self._scopes[place], []
            for breach in (breach for breach, count in seen.items() if count >= _SIGHTINGS):
                terms = [reader.term for reader in scope]
                if key := numbering.key(terms, breach):
                    exceptions.append(f.all_of(map(f.Is, terms, key)))
            if all(map(numbering.term, find(Value, self._formulas[place]))):
                weakened.append(_or_else(self._formulas[place], exceptions))
        return weakened


def _or_else(constraint: f.Formula, exceptions: list[f.Formula]) -> f.Formula:
    if not exceptions:
        return constraint
    if isinstance(constraint, f.Implies):
        premise = f.conjuncts(constraint.premise)
        rests = [f.all_of(a for a in f.conjuncts(e) if a not in premise) for e in exceptions]
        return f.Implies(constraint.premise, f.any_of([constraint.conclusion, *rests]))
    return f.any_of([constraint, *exceptions])
