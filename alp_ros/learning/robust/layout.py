"""The config's variables and terms, arranged for the filter.

A variable with no parameters is *plain*, and the plain ones make up a tuple of value ids. A member
of a family, such as `at(red)`, is a *fact*, and the facts are a mapping beside that tuple.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Same
from alp_ros.model.terms import call, split_call

Ids = tuple[int, ...]
Fact = tuple[str, Ids]
Facts = Mapping[Fact, int]


@dataclass(frozen=True)
class Term:
    """A subject, a constant, or a family applied to terms.

    The subjects are the plain variables, followed by the parameters that are in scope.
    """

    text: str
    domain: str
    slot: int = -1
    constant: int = UNKNOWN
    family: str = ""
    arguments: tuple[Term, ...] = ()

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
        given = [item for sensor in prior.sensors.values() for item in sensor.given]
        self.sensed = {split_call(item)[0] for item in given if not isinstance(item, Same)}
        ordered = sorted(variables.declared, key=lambda name: name not in self.sensed)
        self.domain_of = dict(variables.declared)
        self.plain = [name for name in ordered if name not in variables.parameters]
        self.families = {n: variables.parameters[n] for n in ordered if n in variables.parameters}
        self.slots = {name: slot for slot, name in enumerate(self.plain)}
        self.booleans = {name for name in variables.domains if variables.is_boolean(name)}

    def subjects(self, parameters: Mapping[str, str]) -> list[Term]:
        pairs = [*((name, self.domain_of[name]) for name in self.plain), *parameters.items()]
        return [Term(name, domain, slot) for slot, (name, domain) in enumerate(pairs)]

    def term(self, text: str, parameters: Mapping[str, str], domain: str = "") -> Term:
        if text in parameters:
            return Term(text, parameters[text], len(self.plain) + list(parameters).index(text))
        if text in self.slots:
            return Term(text, self.domain_of[text], self.slots[text])
        if text.isdecimal():
            return Term(text, domain, constant=int(text))
        family, texts = split_call(text)
        pairs = zip(texts, self.families[family], strict=True)
        return self.applied(family, [self.term(inner, parameters, of) for inner, of in pairs])

    def applied(self, family: str, arguments: Sequence[Term]) -> Term:
        text = call(family, [term.text for term in arguments])
        return Term(text, self.domain_of[family], family=family, arguments=tuple(arguments))

    def applications(self, family: str, subjects: Iterable[Term]) -> list[Term]:
        """The family applied to every choice of distinct subjects that fits it."""
        subjects = list(subjects)
        choices = [[s for s in subjects if s.domain == domain] for domain in self.families[family]]
        return [
            self.applied(family, chosen)
            for chosen in itertools.product(*choices)
            if len(set(chosen)) == len(chosen)
        ]

    def slots_of(self, domain: str) -> list[int]:
        return [slot for name, slot in self.slots.items() if self.domain_of[name] == domain]

    def tracked(self, domain: str) -> int | None:
        """The slot of the first sensed plain variable of a domain, such as `robot` for `place`."""
        fitting = (n for n in self.plain if n in self.sensed and self.domain_of[n] == domain)
        return next((self.slots[name] for name in fitting), None)
