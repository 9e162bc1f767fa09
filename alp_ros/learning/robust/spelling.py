"""Between the learner's ids and the numbers and names that users see."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from alp_ros.learning.robust.layout import Fact, Facts, Ids
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.transitions.dynamics import Transition
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.learning.step import Event
from alp_ros.model.names import split_call
from alp_ros.model.spelling import Speller
from alp_ros.model.variables import State, Variables


class Spelling:
    """It caches, so a new one is made whenever a value is confirmed, removed or named."""

    def __init__(
        self, model: Model, prior: Variables, names: Mapping[str, Mapping[int, str]]
    ) -> None:
        self.layout, self.values = model.layout, model.values
        self.variables, self._parameters = prior, model.dynamics.prior.parameters
        for domain, values in self.values.items():
            numbers = values.published()
            named = {
                n: name for n, name in names.get(domain, {}).items() if values.ids.get(n) in numbers
            }
            learned = {numbers[value] for value in values.confirmed - values.pinned - values.blank}
            self.variables = self.variables.with_domain(
                domain, numbers.values(), named, learned - set(named), values.next_number - 1
            )

    @cached_property
    def ground(self) -> dict[str, tuple[int | Fact, str]]:
        """Each ground variable's slot or fact, and its domain."""
        found: dict[str, tuple[int | Fact, str]] = {}
        for name, domain in self.variables.declared.items():
            if name in self.layout.slots:
                found[name] = self.layout.slots[name], domain
                continue
            domains = self.layout.families[name]
            for numbers in self.variables.combinations(domains):
                ids = tuple([self.values[d].ids[n] for d, n in zip(domains, numbers, strict=True)])
                found[self.variables.ground(name, domains, numbers)] = (name, ids), domain
        return found

    @cached_property
    def numbers(self) -> dict[str, Fact]:
        """The same for each ground number."""
        return {
            ground: (name, tuple(map(self.id, domains, arguments)))
            for name, domains in self.layout.numbers.items()
            for arguments, ground in self.variables.members[name].items()
        }

    def id(self, domain: str, number: int | None) -> int:
        return UNKNOWN if number is None else self.values[domain].ids.get(number, UNKNOWN)

    def parsed(self, text: str, parameters: Mapping[str, str]) -> Ids:
        """The arguments of an action or a sensor. Those that it does not give are UNKNOWN."""
        if not parameters or not (arguments := split_call(text)[1]):
            return (UNKNOWN,) * len(parameters)
        pairs = zip(parameters.values(), arguments, strict=True)
        return tuple([self.id(d, self.variables.value_of(d, argument)) for d, argument in pairs])

    def action(self, name: str, parameters: Mapping[Any, str], arguments: Ids) -> str:
        """Its name alone, if an argument is not known."""
        if not arguments or UNKNOWN in arguments:
            return name
        pairs = zip(parameters.values(), arguments, strict=True)
        numbers = [self.values[domain].number(value) or 0 for domain, value in pairs]
        return self.variables.ground(name, parameters.values(), numbers)

    def to_ids(self, state: State) -> tuple[Ids, dict[Fact, int]]:
        plain, facts = [UNKNOWN] * len(self.layout.plain), {}
        for name, (where, domain) in self.ground.items():
            value = self.id(domain, state.get(name))
            if isinstance(where, int):
                plain[where] = value
            elif value != UNKNOWN:
                facts[where] = value
        return tuple(plain), facts

    def to_state(self, plain: Ids, facts: Facts) -> dict[str, int | None]:
        """A provisional value gets its number here, when it is first shown."""
        return {
            name: self.values[domain].number(
                plain[where] if isinstance(where, int) else facts.get(where, UNKNOWN)
            )
            for name, (where, domain) in self.ground.items()
        }

    def rule_revised(self, step: Transition, variable: int | Fact, value: int) -> Event:
        layout, speller = self.layout, Speller(self.variables)
        action = self.action(step.action, self._parameters.get(step.action, {}), step.arguments)
        if isinstance(variable, int):
            name, start = layout.plain[variable], step.before[variable]
            domain = layout.domain_of[name]
        else:
            family, members = variable
            name = self.action(family, dict(enumerate(layout.families[family])), members)
            domain, start = layout.domain_of[family], step.facts_before.get(variable, UNKNOWN)
        number = self.values[domain].number(value)
        after = "?" if number is None else speller.value(domain, number)
        change = f"leaves {name} alone" if value == start else f"sets {name} to {after}"
        before = self.to_state(step.before, {})
        where = ", ".join(
            f"{v} = {speller.value(layout.domain_of[v], known)}"
            for v, known in before.items()
            if known is not None
        )
        return Event(
            "rule_revised", f"{action} {change}" + (where and f" where {where}"), step.action
        )
