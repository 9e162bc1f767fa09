"""Action rules under the frame assumption: a variable that no rule sets keeps its value."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from alp_ros.model.formula import Formula, Is, all_of, conjuncts, holds
from alp_ros.model.terms import call
from alp_ros.model.variables import State

Effect = Mapping[str, "int | str"]
"""What each variable is set to: a value, or a term such as `to`, `at(b)` or `robot'`."""


class Outcome(NamedTuple):
    chance: float
    then: Effect


@dataclass(frozen=True)
class Row:
    """One fact of a table, with the evidence and the chance of its rule there."""

    value: int | None = None
    """None in a table that only lists where its rule applies."""
    held: int = 0
    failed: int = 0
    chance: float = 1.0
    others: tuple[tuple[float, int], ...] = ()
    """The chance of each other value that can come instead."""


@dataclass(frozen=True)
class Table:
    """What is true of one site only, such as where `E` leads or which places are linked."""

    name: str
    keys: tuple[str, ...]
    """The terms that its rule looks up, such as `robot` and `to`."""
    rows: Mapping[tuple[int, ...], Row]

    @property
    def term(self) -> str:
        return call(self.name, self.keys)


@dataclass(frozen=True)
class Rule:
    """Where `when` holds, one outcome is drawn. With the chance left over, nothing happens.

    Each rule is drawn by itself, so effects that come together stand in one rule.
    """

    when: Formula
    then: Effect
    held: int = 0
    """How often the effect followed when the rule applied."""
    failed: int = 0
    chance: float = 1.0
    others: tuple[Outcome, ...] = ()
    """What can happen in the place of `then`."""
    each: Mapping[str, str] = field(default_factory=dict)
    """Parameters of its own, with their domains. It applies to every choice of their values."""
    table: Table | None = None
    """If it has one, it applies only at the table's rows, which hold its evidence and chances.
    Where the rows have values, `then` sets a variable to the table's term."""

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return (Outcome(self.chance, self.then), *self.others)

    @property
    def values(self) -> dict[str, int]:
        """Those of its effects that are values, and not terms."""
        return {variable: to for variable, to in self.then.items() if not isinstance(to, str)}

    def by_row(self) -> Iterator[Rule]:
        """Rules with no table that together mean the same."""
        if (table := self.table) is None:
            yield self
            return

        def filled(value: int | None) -> Effect:
            if value is None:
                return self.then
            return {v: value if to == table.term else to for v, to in self.then.items()}

        for key, row in table.rows.items():
            yield dataclasses.replace(
                self,
                when=all_of([*map(Is, table.keys, key), self.when]),
                then=filled(row.value),
                held=row.held,
                failed=row.failed,
                chance=row.chance,
                others=tuple(Outcome(chance, filled(value)) for chance, value in row.others),
                table=None,
            )


class RuleIndex:
    """Rules with no table, filed under a value that each requires, so that few are tested."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._general: list[Rule] = []
        self._filed: dict[str, dict[int, list[Rule]]] = {}
        required = [
            [part for part in conjuncts(rule.when) if isinstance(part, Is) and not rule.each]
            for rule in rules
        ]
        spread: dict[str, set[int]] = {}
        for atom in (atom for atoms in required for atom in atoms):
            spread.setdefault(atom.variable, set()).add(atom.value)
        for rule, atoms in zip(rules, required, strict=True):
            if atoms:
                atom = max(atoms, key=lambda atom: len(spread[atom.variable]))
                self._filed.setdefault(atom.variable, {}).setdefault(atom.value, []).append(rule)
            else:
                self._general.append(rule)

    def candidates(self, state: State) -> Iterator[Rule]:
        """Every rule that may apply in the state, and a few that do not."""
        yield from self._general
        for variable, by_value in self._filed.items():
            value = state.get(variable)
            if value is None:
                yield from (rule for rules in by_value.values() for rule in rules)
            else:
                yield from by_value.get(value, ())

    def successor(self, state: State) -> dict[str, int | None]:
        """For the paper's rules, whose effects are sure and are values.

        A change that hangs on an unknown value is not known.
        """
        doubtful: dict[str, int | None] = {}
        certain: dict[str, int] = {}
        for rule in self.candidates(state):
            applies = holds(rule.when, state)
            if applies:
                certain.update(rule.values)
            elif applies is None:
                doubtful.update({v: None for v, to in rule.then.items() if state.get(v) != to})
        return {**state, **doubtful, **certain}
