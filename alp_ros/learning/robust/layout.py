"""The order in which the learner holds a state, and the records that it keeps of each step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from alp_ros.model.domain import Domain
from alp_ros.model.formula import Same
from alp_ros.model.observation import Reading

Ids = tuple["int | None", ...]
"""A state as value ids, in the layout's order. None is "not known"."""

_MOST_LEADERS = 4  # with many variables over one domain, the pairs would swamp the search


class Layout:
    """Variables with sensors of their own come first, so that the others can follow them."""

    def __init__(self, prior: Domain) -> None:
        given = [item for sensor in prior.sensors.values() for item in sensor.given]
        self.declared = tuple(prior.variables.domain_of)
        self.names = tuple(sorted(self.declared, key=lambda name: name not in given))
        self.index = {name: index for index, name in enumerate(self.names)}
        self.domains = tuple(prior.variables.domain_of[name] for name in self.names)
        self.direct = tuple(name in given for name in self.names)
        """Whether a sensor reads the variable's value, and not only an equality."""
        pairs = [
            sorted((self.index[item.left], self.index[item.right]))
            for item in given
            if isinstance(item, Same)
        ]
        indices = range(len(self.names))
        self.partners = tuple(tuple(sorted({a for a, b in pairs if b == i != a})) for i in indices)
        """The earlier variables that a sensor compares each one with."""
        self.witnesses = tuple(() if self.direct[i] else self.partners[i] for i in indices)
        """For a hidden variable, those that it must equal to be in sight."""
        self.sensed = tuple(self.direct[i] or any(i in pair for pair in pairs) for i in indices)
        self.leaders = tuple(self._leaders(i) for i in indices)
        """The earlier variables that each one may follow."""

    def sharing(self, domain: str) -> list[int]:
        return [index for index, name in enumerate(self.domains) if name == domain]

    def named(self, state: Ids) -> dict[str, int | None]:
        """For formulas. What is out of sight equals nothing, so it gets an id that nothing has."""
        return {
            name: -1 - index if value is None and self.witnesses[index] else value
            for index, (name, value) in enumerate(zip(self.names, state, strict=True))
        }

    def _leaders(self, variable: int) -> tuple[int, ...]:
        earlier = [i for i in self.sharing(self.domains[variable]) if i < variable]
        return tuple(sorted({*self.partners[variable], *earlier[-_MOST_LEADERS:]}))


@dataclass
class Record:
    """One step of the recent history."""

    step: int
    action: str | None
    """None where the step teaches no rule: a first look, or a failed action."""
    readings: Mapping[str, Reading]
    seen: tuple[bool, ...]
    """Whether any sensor spoke of each variable."""
    state: Ids
    """The best guess: as answered at first, and as settled later."""
    confidence: tuple[float, ...]


class Case(NamedTuple):
    """A transition that rules learn from."""

    step: int
    before: Ids
    after: Ids
    expected: Ids
    """The successor under the prior's rules."""
