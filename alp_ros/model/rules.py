"""Action rules under the frame assumption: a variable that no rule sets keeps its value."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.densities import significant
from alp_ros.model.terms import NUMBER, Expression, TableValue, Term, Value, Variable, rewritten

Effect = Mapping[Variable, Term]
"""What each variable is set to: a value, or a term such as `to`, `at(b)` or `robot'`.

A number is set to an `Amount`.
"""


def rounded_chance(chance: float) -> float:
    """To the three digits that a few thousand tries can bear out. Only a certainty becomes 1."""
    return 1.0 if chance > 1 - 1e-9 else min(significant(chance, 3), 0.999)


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
    keys: tuple[Term, ...]
    """The terms that its rule looks up, such as `robot` and `to`."""
    rows: Mapping[tuple[int, ...], Row]
    no_effect: Mapping[tuple[int, ...], int] = field(default_factory=dict)
    """Where it has no row although the action was tried, as at a wall: the number of tries."""


@dataclass(frozen=True)
class Rule:
    """Where `when` holds, one outcome is drawn. With the chance left over, nothing happens.

    Each rule is drawn by itself, so effects that come together stand in one rule.
    """

    when: f.Formula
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
    Where the rows have values, `then` sets a variable to a `TableValue`."""

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return (Outcome(self.chance, self.then), *self.others)

    @property
    def effects(self) -> list[tuple[Variable, Term]]:
        """Of all its outcomes."""
        return [pair for _, then in self.outcomes for pair in then.items()]

    @property
    def values(self) -> dict[str, int]:
        """Those of its effects that are values, and not other terms."""
        return {v.text: to.number for v, to in self.then.items() if isinstance(to, Value)}

    @property
    def looked_up(self) -> list[Variable]:
        """The variables whose values its table gives."""
        return [variable for variable, to in self.then.items() if isinstance(to, TableValue)]

    @property
    def given_by_rows(self) -> list[Variable]:
        """A row's value goes to the variables that look it up, or else to all but numbers."""
        return self.looked_up or [v for v in self.then if v.domain != NUMBER]

    @property
    def expressions(self) -> list[Expression]:
        keys = self.table.keys if self.table else ()
        return [self.when, *keys, *(term for pair in self.effects for term in pair)]

    def giving(self, value: int) -> Effect:
        return {**self.then, **{v: Value(value, v.domain) for v in self.given_by_rows}}

    def outcomes_at(self, row: Row) -> list[Outcome]:
        first = Outcome(row.chance, self.then if row.value is None else self.giving(row.value))
        return [first, *(Outcome(chance, self.giving(value)) for chance, value in row.others)]

    def by_row(self) -> Iterator[Rule]:
        """Rules with no table that together mean the same."""
        if (table := self.table) is None:
            yield self
            return
        for key, row in table.rows.items():
            at_key = (
                f.equality(t, Value(n, t.domain)) for t, n in zip(table.keys, key, strict=True)
            )
            (chance, then), *others = self.outcomes_at(row)
            when = f.all_of([*at_key, self.when])
            yield Rule(when, then, row.held, row.failed, chance, tuple(others), self.each)

    def rewritten(self, replace: Callable[[Any], Expression | None]) -> Rule:
        """With each of its expressions rewritten. The rows of its table stay as they are."""

        def effect(then: Effect) -> Effect:
            return {rewritten(v, replace): rewritten(to, replace) for v, to in then.items()}

        if table := self.table:
            keys = tuple(rewritten(key, replace) for key in table.keys)
            table = dataclasses.replace(table, keys=keys)
        others = tuple(Outcome(chance, effect(then)) for chance, then in self.others)
        when = rewritten(self.when, replace)
        return dataclasses.replace(
            self, when=when, then=effect(self.then), others=others, table=table
        )
