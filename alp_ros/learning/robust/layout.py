"""The config's variables and terms, arranged for the filter.

A variable with no parameters is *plain*, and the plain ones make up a tuple of value ids. A member
of a family, such as `at(red)`, is a *fact*, and the facts are a mapping beside that tuple.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.domain import Domain
from alp_ros.model.terms import NUMBER, After, Parameter, Term, Value, Variable, parameters_of

Ids = tuple[int, ...]
Fact = tuple[str, Ids]
Facts = Mapping[Fact, int]

_MOST_FACTS = 96  # that a rule may test
_LETTERS = ("x", "y", "z", "u", "v", "w")


@dataclass(frozen=True)
class Reader:
    """Reads a term: a subject, a constant, or a family applied to other terms.

    The subjects are the plain variables, followed by the parameters that are in scope.
    """

    term: Term
    slot: int = -1
    constant: int = UNKNOWN
    family: str = ""
    arguments: tuple[Reader, ...] = ()

    @cached_property
    def name(self) -> str:
        """A plain variable's own, or a family's."""
        return self.family or self.term.text

    @cached_property
    def domain(self) -> str:
        return self.term.domain

    @property
    def variable(self) -> Variable:
        assert isinstance(self.term, Variable)
        return self.term

    def value(self, subjects: Ids, facts: Facts) -> int:
        if self.slot >= 0:
            return subjects[self.slot]
        return facts.get(self.fact(subjects, facts), UNKNOWN) if self.family else self.constant

    def fact(self, subjects: Ids, facts: Facts) -> Fact:
        return self.family, tuple([term.value(subjects, facts) for term in self.arguments])


class Layout:
    """A variable is *sensed* if a sensor has it as a parent, and else it is *hidden*.

    Sensed ones come first, so that a hidden one can follow them within a step.
    """

    def __init__(self, prior: Domain) -> None:
        variables = prior.variables
        self.sensed = prior.sensed
        ordered = sorted(variables.declared, key=lambda name: name not in self.sensed)
        self.domain_of = dict(variables.declared)
        self.plain = [name for name in ordered if name not in variables.parameters]
        self.variables = [variables.plain[name] for name in self.plain]
        self.families = {n: variables.parameters[n] for n in ordered if n in variables.parameters}
        self.slots = {name: slot for slot, name in enumerate(self.plain)}
        self.booleans = {name for name in variables.domains if variables.is_boolean(name)}
        self.predicates = {name for name in self.families if self.domain_of[name] in self.booleans}
        self.numbers = {name: variables.parameters.get(name, ()) for name in variables.numbers}
        """The domains of each number's arguments. A number is a fact, even with none."""
        self.located = {name for name in variables.domains if self.numbers and prior.axes(name)}

    def subjects(self, parameters: Mapping[str, str]) -> list[Reader]:
        terms = [*self.variables, *parameters_of(parameters)]
        return [Reader(term, slot) for slot, term in enumerate(terms)]

    def reader(self, term: Term, parameters: Mapping[str, str]) -> Reader:
        if isinstance(term, Value):
            return Reader(term, constant=term.number)
        if isinstance(term, Parameter):
            return Reader(term, len(self.plain) + list(parameters).index(term.name))
        assert isinstance(term, Variable)
        if not term.arguments:
            return Reader(term, self.slots[term.name])
        return self.applied(term.name, [self.reader(inner, parameters) for inner in term.arguments])

    def applied(self, family: str, arguments: Sequence[Reader]) -> Reader:
        terms = tuple(inner.term for inner in arguments)
        term = Variable(family, self.domain_of.get(family, NUMBER), terms)
        return Reader(term, family=family, arguments=tuple(arguments))

    def facts_about(
        self, subjects: Sequence[Reader], families: Mapping[str, Sequence[str]] | None = None
    ) -> list[Reader]:
        """Each family applied to every choice of distinct subjects that fits it.

        Parameters come before plain variables: `open(to)` says more than `open(robot)`.
        """
        ordered = [*subjects[len(self.plain) :], *subjects[: len(self.plain)]]
        facts = (
            self.applied(family, chosen)
            for family, domains in (self.families if families is None else families).items()
            for chosen in itertools.product(
                *([s for s in ordered if s.domain == d] for d in domains)
            )
            if len(set(chosen)) == len(chosen)
        )
        return list(itertools.islice(facts, _MOST_FACTS))

    def each(self, name: str, taken: Collection[str]) -> dict[str, str]:
        """Parameters that range over a family's members, with their domains."""
        letters = (f"{letter}{'_' * n}" for n in itertools.count() for letter in _LETTERS)
        free = (
            letter for letter in letters if letter not in (*taken, *self.domain_of, *self.numbers)
        )
        return dict(zip(free, {**self.families, **self.numbers}.get(name, ()), strict=False))

    def member(self, name: str, each: Mapping[str, str]) -> Variable:
        return Variable(name, self.domain_of.get(name, NUMBER), tuple(parameters_of(each)))

    def leaders(self, variable: Variable, stated: Iterable[Term]) -> list[After]:
        """The next values that it may take: of earlier variables that are sensed or stated."""
        wanted = [term.variable for term in stated if isinstance(term, After)]
        return [
            After(other)
            for other in self.variables[: self.slots.get(variable.name)]
            if other.domain == variable.domain and (other.name in self.sensed or other in wanted)
        ]

    def slots_of(self, domain: str) -> list[int]:
        return [slot for name, slot in self.slots.items() if self.domain_of[name] == domain]

    def tracked(self, domain: str) -> int | None:
        """The slot of the first sensed plain variable of a domain, such as `robot` for `place`."""
        fitting = (n for n in self.plain if n in self.sensed and self.domain_of[n] == domain)
        return next((self.slots[name] for name in fitting), None)
