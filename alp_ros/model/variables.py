"""State variables over shared finite domains."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

State = Mapping[str, "int | None"]
"""A value for each variable. None is "not known"."""


@dataclass(frozen=True)
class Variables:
    domains: Mapping[str, tuple[int, ...]]
    """Each domain's values, ascending. There are gaps where values were merged or retired."""
    domain_of: Mapping[str, str]
    """Each variable's domain, in the order that the variables were declared."""
    names: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    """The names that the user gave to values, by domain."""
    reserved: Mapping[str, int] = field(default_factory=dict)
    """The highest number ever used in a domain, where that is above its highest value."""

    def values(self, variable: str) -> tuple[int, ...]:
        return self.domains[self.domain_of[variable]]

    def next_value(self, domain: str) -> int:
        """The lowest number that the domain has never used."""
        return max((*self.domains[domain], self.reserved.get(domain, -1))) + 1

    def name_of(self, variable: str, value: int) -> str | None:
        return self.names.get(self.domain_of[variable], {}).get(value)
