"""What can matter to a try at an action, in terms that hold for any objects.

The features of `pick(red)` are `b`, `robot`, `held(b)`, `robot = at(b)` and so on. Trying it with
one box therefore counts for every box that stands to the robot in the same way.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from alp_ros.model.domain import Domain
from alp_ros.model.formula import Same
from alp_ros.model.terms import State, Term, Variable, parameters_of
from alp_ros.model.variables import BOOL, Variables

Values = tuple["int | None", ...]
"""An entry for each feature."""

MOST_PAIRED = 8
"""Only so many of the features, from the first, are looked at two at a time."""


class Feature(NamedTuple):
    name: str
    domain: str | None
    """None where it is true or false."""


class Features:
    """One action's features. The first says whether the rules expect it to do anything."""

    def __init__(self, prior: Domain, action: str) -> None:
        variables = prior.variables
        self.parameters = prior.parameters.get(action, {})
        given = [item for sensor in prior.sensors.values() for item in sensor.given]
        plain = list(variables.plain.values())
        self._plain = sorted(variables.plain, key=lambda name: name not in prior.sensed)
        self._applied = _applied(variables, [*parameters_of(self.parameters), *plain])
        terms = [*parameters_of(self.parameters), *map(variables.term, self._plain), *self._applied]
        self._equalities = [
            (one, other)
            for (one, left), (other, right) in itertools.combinations(enumerate(terms), 2)
            if left.domain == right.domain and not variables.is_boolean(left.domain)
            if not (left in plain and right in plain)
            or Same(left, right) in given
            or Same(right, left) in given
        ]
        self.all = [
            Feature("acts", None),
            *(Feature(t.text, None if variables.is_boolean(t.domain) else t.domain) for t in terms),
            *(Feature(f"{terms[one]} = {terms[other]}", None) for one, other in self._equalities),
        ]
        self.stated = range(1, len(self.all))
        """The places of those that a precondition can state."""
        self.all += [Feature(f"some {family}", None) for family in _predicates(variables)]

    def of(self, outline: Outline, state: State, arguments: Values, acts: bool) -> Values:
        terms = [*arguments, *map(state.get, self._plain)]
        if self._applied:
            scope = outline.variables.scope(state, dict(zip(self.parameters, terms, strict=False)))
            terms += [term.evaluate(scope) for term in self._applied]
        equal = [int(terms[left] == terms[right] is not None) for left, right in self._equalities]
        return (int(acts), *terms, *equal, *outline.some(state))


class Outline:
    """The variables with their confirmed values, and what they say of objects in a state."""

    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.plain = {name: variable.domain for name, variable in variables.plain.items()}
        self._members = {f: list(variables.members[f].values()) for f in _families(variables)}
        self._predicates = _predicates(variables)
        self._last: tuple[State | None, Values] = None, ()

    def finite(self, state: State) -> State:
        numbers = self.variables.ground_numbers
        return {name: x for name, x in state.items() if name not in numbers} if numbers else state

    def some(self, state: State) -> Values:
        """For each boolean family, such as `held(box)`, whether it is true of anything."""
        if self._predicates and state is not self._last[0]:
            flags = (int(any(map(state.get, self._members[f]))) for f in self._predicates)
            self._last = state, tuple(flags)
        return self._last[1]

    def roles(self, state: State, domain: str) -> dict[int, tuple[object, ...]]:
        """How each value stands in the state: a box may be held or near, a place may have a box."""
        variables, values = self.variables, self.variables.domains[domain]
        columns: list[list[object]] = []
        for name, of in self.plain.items():
            if of == domain:
                columns.append([value == state.get(name) for value in values])
        for family, members in self._members.items():
            of = variables.declared[family]
            if of == domain:
                taken = set(map(state.get, members))
                columns.append([value in taken for value in values])
            if variables.parameters[family] == (domain,):
                own = list(map(state.get, members))
                peers = [state.get(name) for name, other in self.plain.items() if other == of]
                if of == BOOL or not peers:
                    columns.append(list(own))
                else:
                    columns += [[value == peer for value in own] for peer in peers]
        roles = zip(*columns, strict=True) if columns else itertools.repeat(())
        return dict(zip(values, roles, strict=False))

    def cast(self, state: State) -> tuple[frozenset[object], ...]:
        """The roles that objects play in the state, whichever object plays each."""
        domains = dict.fromkeys(d for of in self.variables.parameters.values() for d in of)
        return tuple(frozenset(self.roles(state, domain).values()) for domain in domains)


def _families(variables: Variables) -> dict[str, tuple[str, ...]]:
    """Those with finite values. A number never recurs, so it is no feature."""
    return {f: domains for f, domains in variables.parameters.items() if f in variables.declared}


def _predicates(variables: Variables) -> list[str]:
    return [f for f in _families(variables) if variables.is_boolean(variables.declared[f])]


def _applied(variables: Variables, terms: Sequence[Term]) -> list[Variable]:
    """Each family with each choice of the terms as its arguments."""
    return [
        variables.apply(family, arguments)
        for family, domains in _families(variables).items()
        for arguments in itertools.product(*([t for t in terms if t.domain == d] for d in domains))
    ]
