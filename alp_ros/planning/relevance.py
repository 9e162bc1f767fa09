"""What a search can leave aside: values that are all alike, and objects that no goal speaks of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Distance
from alp_ros.model.domain import Domain
from alp_ros.model.executor import Choices
from alp_ros.model.terms import State, Value, Variable, find
from alp_ros.model.variables import Variables


class Symmetry:
    """Values that no rule, table, goal or variable singles out lead to the same plans.

    An action then needs to be tried with only one of them for each parameter.
    """

    def __init__(self, domain: Domain, goal: f.Formula) -> None:
        variables = domain.variables
        self._domains = variables.domains
        self._spare: Counter[str] = Counter()
        for parameters in domain.parameters.values():
            self._spare |= Counter(parameters.values())
        indices = {kind for kinds in variables.parameters.values() for kind in kinds}
        indices.update(
            k for rules in domain.actions.values() for r in rules for k in r.each.values()
        )
        indices.update(_measured(domain, goal) if self._spare else ())
        self._named: dict[str, set[int]] = {k: set() for k in self._spare if k not in indices}
        for value in _named_values(domain, goal) if self._named else ():
            self._named.get(value.domain, set()).add(value.number)
        self._holders = {
            kind: [name for name, own in variables.domain_of.items() if own == kind]
            for kind in self._named
        }

    def choices(self, state: State) -> Choices:
        """By domain, the arguments that are worth trying."""
        choices: dict[str, Sequence[int]] = dict(self._domains)
        for kind, named in self._named.items():
            if len(named) < len(choices[kind]):
                special = {*named, *[state[name] for name in self._holders[kind]]}
                special.update([v for v in choices[kind] if v not in special][: self._spare[kind]])
                choices[kind] = [value for value in choices[kind] if value in special]
        return choices


def variables_in_focus(variables: Variables, goal: f.Formula) -> frozenset[str]:
    """The plain variables, and those that are about an object that the goal names."""
    named, objects = set(find(Value, goal)), set(find(Value, *find(Variable, goal)))
    counted = {each.domain for each in find(f.Bound, goal)}
    objects.update(Value(value, kind) for kind in counted for value in variables.domains[kind])
    return frozenset(
        name
        for name in variables.domain_of
        if named.issuperset(about := variables.term(name).arguments)
        or not objects.isdisjoint(about)
    )


def _measured(domain: Domain, goal: f.Formula) -> Iterator[str]:
    """The domains whose values differ in where they lie."""
    trips = [duration.trip.distance for duration in domain.durations.values() if duration.trip]
    return (way.start.domain for way in find(Distance, goal, *trips, *domain.expressions))


def _named_values(domain: Domain, goal: f.Formula) -> Iterator[Value]:
    yield from find(Value, goal, *domain.keep, *domain.assumed.values(), *domain.forbidden.values())
    for duration in domain.durations.values():
        kinds = [term.domain for term in duration.keys]
        yield from (value for key in duration.rows for value in map(Value, key, kinds))
    for rule in (rule for rules in domain.actions.values() for rule in rules):
        yield from (value for plain in rule.by_row() for value in find(Value, *plain.expressions))
