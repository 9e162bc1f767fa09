"""What a search can leave aside: values that are all alike, and objects that no goal speaks of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.terms import split_call
from alp_ros.model.variables import Variables
from alp_ros.planning.matching import Slots, Values


class Symmetry:
    """Values that no rule, table, goal or variable singles out lead to the same plans.

    An action then needs to be tried with only one of them for each parameter.
    """

    def __init__(self, domain: Domain, goal: f.Formula, slots: Slots) -> None:
        variables = domain.variables
        self._domains = variables.domains
        self._spare: Counter[str] = Counter()
        for parameters in domain.parameters.values():
            self._spare |= Counter(parameters.values())
        indices = {kind for kinds in variables.parameters.values() for kind in kinds}
        indices.update(
            k for rules in domain.actions.values() for r in rules for k in r.each.values()
        )
        self._named: dict[str, set[int]] = {k: set() for k in self._spare if k not in indices}
        for kind, value in _named_values(domain, goal) if self._named else ():
            self._named.get(kind, set()).add(value)
        self._slots = {
            kind: [s for s, name in enumerate(slots.names) if variables.domain_of[name] == kind]
            for kind in self._named
        }

    def choices(self, values: Values) -> Mapping[str, Sequence[int]]:
        """By domain, the arguments that are worth trying."""
        choices: dict[str, Sequence[int]] = dict(self._domains)
        for kind, named in self._named.items():
            if len(named) < len(choices[kind]):
                special = {*named, *[values[slot] for slot in self._slots[kind]]}
                special.update([v for v in choices[kind] if v not in special][: self._spare[kind]])
                choices[kind] = [value for value in choices[kind] if value in special]
        return choices


def slots_in_focus(variables: Variables, goal: f.Formula, slots: Slots) -> frozenset[int]:
    """The plain variables, and those that are about an object that the goal names."""
    named = set(_in_formula(goal, variables, {}))
    objects = {(kind, v) for term in f.variables_in(goal) for kind, v in _in_term(term, variables)}
    return frozenset(
        slot
        for head, family in slots.of.items()
        for key, slot in family.items()
        if (about := set(zip(variables.parameters.get(head, ()), key, strict=True))) <= named
        or not about.isdisjoint(objects)
    )


def _named_values(domain: Domain, goal: f.Formula) -> Iterator[tuple[str, int]]:
    variables = domain.variables
    yield from _in_formula(goal, variables, {})
    for action, rules in domain.actions.items():
        parameters = domain.parameters.get(action, {})
        for conditions in (domain.assumed, domain.forbidden):
            yield from _in_formula(conditions.get(action, f.TRUE), variables, parameters)
        if duration := domain.durations.get(action):
            kinds = [_kind(term, variables, parameters) for term in duration.keys]
            yield from (pair for key in duration.rows for pair in zip(kinds, key, strict=True))
        for rule in (plain for whole in rules for plain in whole.by_row()):
            effects = (pair for _, then in rule.outcomes for pair in then.items())
            facts = [f.Is(term, to) for term, to in effects if isinstance(to, int)]
            own = {**parameters, **rule.each}
            yield from _in_formula(f.And((rule.when, *facts)), variables, own)


def _in_formula(
    formula: f.Formula, variables: Variables, parameters: Mapping[str, str]
) -> Iterator[tuple[str, int]]:
    for atom in f.atoms(formula):
        if isinstance(atom, f.Is):
            yield _kind(atom.variable, variables, parameters), atom.value
    for term in f.variables_in(formula):
        yield from _in_term(term, variables)


def _in_term(term: str, variables: Variables) -> Iterator[tuple[str, int]]:
    head, arguments = split_call(term)
    for kind, argument in zip(variables.parameters.get(head, ()), arguments, strict=False):
        if argument.isdecimal():
            yield kind, int(argument)
        else:
            yield from _in_term(argument, variables)


def _kind(term: str, variables: Variables, parameters: Mapping[str, str]) -> str:
    return parameters.get(term) or variables.domain_of_term(term) or ""
