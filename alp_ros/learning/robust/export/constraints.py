"""The prior's constraints, weakened for each state that is confirmed to break them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Facts, Ids, Layout
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import Scope, Value, find

_SIGHTINGS = 2  # that confirm an exception
_MOST_EXCEPTIONS = 4  # a constraint with more is no longer worth stating
_MOST_TRACKED = 64


class PriorConstraints:
    def __init__(self, formulas: Sequence[f.Formula], layout: Layout) -> None:
        self._opaque = {formula: 0 for formula in formulas if f.opaque_parts(formula)}
        """Those on numbers or with quantifiers, each with how often it has been broken."""
        self._formulas = formulas = [formula for formula in formulas if formula not in self._opaque]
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

    def drop_broken(self, scope: Callable[[], Scope]) -> list[tuple[str, f.Formula]]:
        """The same for the opaque ones, to which no exception can be made."""
        for formula in self._opaque:
            self._opaque[formula] += formula.evaluate(scope()) is False
        broken = [formula for formula, count in self._opaque.items() if count >= tuning.SIGHTINGS]
        for formula in broken:
            del self._opaque[formula]
        return [("dropped", formula) for formula in broken]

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
        return weakened + [c for c in self._opaque if all(map(numbering.term, find(Value, c)))]


def _or_else(constraint: f.Formula, exceptions: list[f.Formula]) -> f.Formula:
    if not exceptions:
        return constraint
    if isinstance(constraint, f.Implies):
        premise = f.conjuncts(constraint.premise)
        rests = [f.all_of(a for a in f.conjuncts(e) if a not in premise) for e in exceptions]
        return f.Implies(constraint.premise, f.any_of([constraint.conclusion, *rests]))
    return f.any_of([constraint, *exceptions])
