"""The values of each domain, from a passing guess to a confirmed and numbered one."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from alp_ros.learning.robust.layout import Ids, Layout
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Is, atoms
from alp_ros.model.variables import State

_MOSTLY = 0.75


@dataclass
class Value:
    id: int
    """Most guesses come to nothing, so they have an id and spend no number."""
    born: int
    first_step: int
    """The earliest step that may hold it: before its birth, if it was split off or merged into."""
    last_seen: int
    number: int | None = None
    confirmed: bool = False
    pinned: bool = False
    """The prior speaks of it, so it is never merged away or retired."""
    reviewed: bool = False
    """A regrouping drew its bounds, and only another may move them."""
    sightings: int = 0
    unforeseen: int = 0
    """The sightings that came against a tested rule."""
    evidence: float = 0.0
    """The log odds, summed over sightings, that it is more than chance."""


class ValueSet:
    """One domain. A prior's value has its number as its id."""

    def __init__(self, prior: Domain, name: str) -> None:
        pinned = _spoken_of(prior, name)
        self.name = name
        self.by_id = {
            number: Value(number, 0, 0, 0, number, confirmed=True, pinned=number in pinned)
            for number in prior.variables.domains[name]
        }
        self.next_id = self.next_number = prior.variables.next_value(name)
        self.size = len(self.by_id)
        """About how many values are confirmed. It is recounted when one is."""
        self.solitude = 0.0
        """The share of the values lately reviewed that had no other near them."""
        self.id_of = {number: number for number in self.by_id}

    @property
    def lie_far_apart(self) -> bool:
        return self.solitude > _MOSTLY

    def add(self, step: int) -> Value:
        value = self.by_id[self.next_id] = Value(self.next_id, step, step, step)
        self.next_id += 1
        return value

    def remove(self, value: Value) -> None:
        del self.by_id[value.id]
        if value.number is not None:
            del self.id_of[value.number]

    def number(self, value: Value) -> int:
        """The value's public number, given when it is first asked for."""
        if value.number is None:
            value.number = self.next_number
            self.id_of[value.number] = value.id
            self.next_number += 1
        return value.number

    def confirm(self, value: Value) -> None:
        value.confirmed = True
        self.size = len(self.confirmed())

    def confirmed(self) -> dict[int, int]:
        """The numbers of the confirmed values, by id."""
        return {v.id: self.number(v) for v in self.by_id.values() if v.confirmed}

    def snapshot(self) -> dict[str, Any]:
        values = [asdict(value) for value in self.by_id.values()]
        return {
            "values": values,
            "next_id": self.next_id,
            "next_number": self.next_number,
            "size": self.size,
            "solitude": self.solitude,
        }

    def restore(self, data: dict[str, Any]) -> None:
        self.by_id = {fields["id"]: Value(**fields) for fields in data["values"]}
        self.id_of = {v.number: v.id for v in self.by_id.values() if v.number is not None}
        self.next_id, self.next_number = data["next_id"], data["next_number"]
        self.size, self.solitude = data["size"], data["solitude"]


class Values:
    """Every domain's values, and states translated between ids and public numbers."""

    def __init__(self, prior: Domain, layout: Layout) -> None:
        self.domains = {name: ValueSet(prior, name) for name in prior.variables.domains}
        self.of = [self.domains[name] for name in layout.domains]
        """Each variable's domain."""
        self._layout = layout
        self._declared = [(name, layout.index[name]) for name in layout.declared]

    def to_ids(self, state: State) -> Ids:
        numbers = (state.get(name) for name in self._layout.names)
        pairs = zip(self.of, numbers, strict=True)
        return tuple([None if n is None else values.id_of.get(n) for values, n in pairs])

    def to_state(self, ids: Ids) -> dict[str, int | None]:
        """A value that has no number yet is given as not known."""
        state: dict[str, int | None] = {}
        for name, index in self._declared:
            id_ = ids[index]
            value = None if id_ is None else self.of[index].by_id.get(id_)
            state[name] = value.number if value else None
        return state


def _spoken_of(prior: Domain, domain: str) -> set[int]:
    rules = [rule for rules in prior.actions.values() for rule in rules]
    formulas = [*prior.constraints, *prior.forbidden.values(), *(rule.when for rule in rules)]
    uses: list[tuple[object, int]] = [pair for rule in rules for pair in rule.values.items()]
    uses += [(a.variable, a.value) for f in formulas for a in atoms(f) if isinstance(a, Is)]
    for sensor in prior.sensors.values():
        uses += [pair for key in sensor.known for pair in zip(sensor.given, key, strict=True)]
    variables = {name for name, of in prior.variables.domain_of.items() if of == domain}
    return {value for name, value in uses if name in variables} | set(
        prior.variables.names.get(domain, ())
    )
