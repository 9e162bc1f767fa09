"""State variables over shared finite domains."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from alp_ros.model.names import call, quoted, split_call, unquoted
from alp_ros.model.terms import NUMBER, Members, Scope, Site, State, Term, Value, Variable

__all__ = ["BOOL", "NUMBER_WORD", "State", "Variables"]

BOOL, NUMBER_WORD = "bool", "number"
"""The built-in domains, as a config calls them."""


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
    learned: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """By domain, the values that were found in readings. Unlike given ones, they may be merged."""
    numbers: tuple[str, ...] = ()
    """The variables and families that are numbers. They are in `parameters`, and not `declared`."""

    @cached_property
    def members(self) -> Members:
        return {
            name: {
                arguments: self.ground(name, self.parameters.get(name, ()), arguments)
                for arguments in self.combinations(self.parameters.get(name, ()))
            }
            for name in (*self.declared, *self.numbers)
        }

    @cached_property
    def domain_of(self) -> Mapping[str, str]:
        """The domain of each ground variable but the numbers, such as `robot` and `at(red)`."""
        return {v: d for name, d in self.declared.items() for v in self.members[name].values()}

    @cached_property
    def ground_numbers(self) -> Mapping[str, str]:
        """Such as `battery` and `weight(red)`, each with the name that it is declared under."""
        return {v: name for name in self.numbers for v in self.members[name].values()}

    @cached_property
    def in_state(self) -> tuple[str, ...]:
        """Every ground variable, with the numbers last."""
        return (*self.domain_of, *self.ground_numbers)

    @cached_property
    def site(self) -> Site:
        return Site(self.domains)

    def has_objects(self, domain: str) -> bool:
        """Whether its values go by their names, and can come and go, as parcels do."""
        is_argument = any(domain in own for own in self.parameters.values())
        return not self.is_boolean(domain) and (is_argument or domain not in self.declared.values())

    def declares(self, name: str) -> bool:
        return name in self.declared or name in self.numbers

    @cached_property
    def plain(self) -> Mapping[str, Variable]:
        """The variables that have no parameters, and are not numbers."""
        return {n: Variable(n, d) for n, d in self.declared.items() if n not in self.parameters}

    def term(self, variable: str) -> Variable:
        """For a ground variable's name."""
        return self.plain.get(variable) or self._applied[variable]

    def apply(self, family: str, arguments: Iterable[Term] = ()) -> Variable:
        return Variable(family, self.declared.get(family, NUMBER), tuple(arguments))

    def scope(self, state: State, arguments: State | None = None) -> Scope:
        """
        >>> boxes = Variables({"box": (0,), "place": (0, 1)}, {"at": "place"}, {"box": {0: "red"}},
        ...                   parameters={"at": ("box",)})
        >>> boxes.apply("at", [Value(0, "box")]).evaluate(boxes.scope({"at(red)": 1}))
        1
        """
        return Scope(state, arguments or {}, self.members, self.site)

    def combinations(self, domains: Iterable[str]) -> Iterator[tuple[int, ...]]:
        return itertools.product(*(self.domains[domain] for domain in domains))

    def domain_of_name(self, variable: str) -> str | None:
        """For a family or a ground variable, even one whose object has been renamed since."""
        return self.declared.get(split_call(variable)[0])

    def is_boolean(self, domain: str | None) -> bool:
        return self.has_bool and domain == BOOL

    def values(self, variable: str) -> tuple[int, ...]:
        return self.domains[self.declared[split_call(variable)[0]]]

    def with_domain(
        self,
        domain: str,
        values: Iterable[int] | None = None,
        names: Mapping[int, str] | None = None,
        learned: Iterable[int] | None = None,
        highest: int = -1,
    ) -> Variables:
        """With any of these replaced. No number up to `highest` is ever used again."""
        own = self.domains[domain] if values is None else tuple(sorted(values))
        highest = max(highest, self.next_value(domain) - 1)
        named = {**self.names, domain: self.names.get(domain, {}) if names is None else names}
        found = tuple(sorted(self.learned.get(domain, ()) if learned is None else learned))
        reserved = {d: n for d, n in self.reserved.items() if d != domain}
        return replace(
            self,
            domains={**self.domains, domain: own},
            names={d: of for d, of in named.items() if of},
            reserved=reserved | ({domain: highest} if highest > max(own, default=-1) else {}),
            learned={d: of for d, of in {**self.learned, domain: found}.items() if of},
        )

    def next_value(self, domain: str) -> int:
        """The lowest number that the domain has never used."""
        return max((*self.domains[domain], self.reserved.get(domain, -1))) + 1

    def name_of(self, variable: str, value: int) -> str | None:
        return self.names.get(self.domain_of_name(variable) or "", {}).get(value)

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
    def _applied(self) -> Mapping[str, Variable]:
        return {
            variable: self.apply(family, map(Value, arguments, self.parameters.get(family, ())))
            for family, members in self.members.items()
            for arguments, variable in members.items()
        }

    @cached_property
    def _by_name(self) -> Mapping[str, Mapping[str, int]]:
        return {d: {name: value for value, name in n.items()} for d, n in self.names.items()}
