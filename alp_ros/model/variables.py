"""State variables over shared finite domains."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from alp_ros.model.terms import AFTER, call, quoted, split_call, unquoted

State = Mapping[str, "int | None"]
"""A value for each ground variable. None is "not known"."""

BOOL = "bool"


@dataclass(frozen=True)
class Variables:
    domains: Mapping[str, tuple[int, ...]]
    """Each domain's values, ascending. There are gaps where values were merged or retired."""
    declared: Mapping[str, str]
    """Each variable's domain, in the order of declaration. `at(box)` stands here once, as `at`."""
    names: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    """The names that the user gave to values, by domain."""
    reserved: Mapping[str, int] = field(default_factory=dict)
    """The highest number ever used in a domain, where that is above its highest value."""
    parameters: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The domains of each family's arguments: `on(box, box)` is a variable for each two boxes."""
    has_bool: bool = False
    """Whether the domain `bool` is the built-in one, and not a config's own of that name."""

    @cached_property
    def domain_of(self) -> Mapping[str, str]:
        """The domain of each ground variable, such as `robot` and `at(red)`."""
        return {
            self.ground(name, self.parameters.get(name, ()), arguments): domain
            for name, domain in self.declared.items()
            for arguments in self.combinations(self.parameters.get(name, ()))
        }

    def combinations(self, domains: Iterable[str]) -> Iterator[tuple[int, ...]]:
        return itertools.product(*(self.domains[domain] for domain in domains))

    def domain_of_term(self, term: str) -> str | None:
        """For a ground variable or a term such as `at(b)`. None for a parameter."""
        return self.declared.get(split_call(term.removesuffix(AFTER))[0])

    def is_boolean(self, domain: str | None) -> bool:
        return self.has_bool and domain == BOOL

    def values(self, variable: str) -> tuple[int, ...]:
        return self.domains[self.declared[split_call(variable)[0]]]

    def next_value(self, domain: str) -> int:
        """The lowest number that the domain has never used."""
        return max((*self.domains[domain], self.reserved.get(domain, -1))) + 1

    def name_of(self, variable: str, value: int) -> str | None:
        return self.names.get(self.domain_of_term(variable) or "", {}).get(value)

    def spelled(self, domain: str, value: int) -> str:
        """A value as an argument: its name, or else its number."""
        name = self.names.get(domain, {}).get(value)
        return str(value) if name is None else quoted(name)

    def ground(self, head: str, domains: Iterable[str], values: Iterable[int]) -> str:
        """The name of a variable, an action or a sensor with these arguments."""
        return call(head, map(self.spelled, domains, values))

    def value_of(self, domain: str, argument: str) -> int | None:
        """The value that an argument spells. A number need not be a confirmed value's."""
        if (value := self._by_name.get(domain, {}).get(unquoted(argument))) is not None:
            return value
        if self.is_boolean(domain):
            return {"false": 0, "true": 1, "0": 0, "1": 1}.get(argument.lower())
        return int(argument) if argument.isdecimal() and len(argument) < 20 else None

    @cached_property
    def _by_name(self) -> Mapping[str, Mapping[str, int]]:
        return {d: {name: value for value, name in n.items()} for d, n in self.names.items()}


class Scope(Mapping[str, "int | None"]):
    """A state in which terms such as `to`, `at(b)` and `at(0)` have values too.

    >>> boxes = Variables({"box": (0,), "place": (0, 1)}, {"at": "place"}, {"box": {0: "red"}},
    ...                   parameters={"at": ("box",)})
    >>> Scope(boxes, {"at(red)": 1}, {"b": 0})["at(b)"]
    1
    """

    def __init__(self, variables: Variables, state: State, arguments: State) -> None:
        self.variables, self.state, self.arguments = variables, state, arguments

    def __getitem__(self, term: str) -> int | None:
        if term in self.arguments:
            return self.arguments[term]
        if term.isdecimal():
            return int(term)
        name = self.variable(term)
        return None if name is None else self.state.get(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self.state)

    def __len__(self) -> int:
        return len(self.state)

    def variable(self, term: str) -> str | None:
        """The ground variable that a term stands for. None where an argument is not known."""
        head, arguments = split_call(term)
        if not arguments:
            return term
        values = [value for argument in arguments if (value := self[argument]) is not None]
        if len(values) < len(arguments):
            return None
        return self.variables.ground(head, self.variables.parameters[head], values)
