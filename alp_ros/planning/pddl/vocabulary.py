"""The types, objects and predicates of an export, and the facts that are true of a site."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from alp_ros.model.rules import Table
from alp_ros.model.variables import Variables
from alp_ros.planning.pddl.names import Names, atom, safe
from alp_ros.planning.pddl.schemas import HAS_ROW, Schema
from alp_ros.planning.pddl.strips import Strips

Values = Mapping[str, Sequence[int]]
"""The objects of a problem, by domain."""


class _Lookup(NamedTuple):
    table: Table
    keys: tuple[str, ...]
    """The domain of each key."""
    value: str | None


class Vocabulary:
    """The domain's own names are given out before the objects', so no new object changes one."""

    def __init__(self, task: Strips, names: Names) -> None:
        self.variables, self.negated, self.names = task.variables, task.style.negated, names
        self.signatures: dict[str, Sequence[str]] = {}
        """The domains of each predicate's arguments."""
        self._predicates: dict[tuple[str, bool], str] = {}
        self._lookups: dict[str, _Lookup] = {}
        self._comparisons: dict[tuple[str, bool], set[int | None]] = {}
        self._objects: dict[tuple[str, int], str] = {}
        self.constants: set[tuple[str, int]] = set()
        """The objects that an operator names, which the domain must declare."""

        for variable in self.variables.declared:
            self._declare_variable(variable, self.variables)
        for schema in {id(case.schema): case.schema for case in task.cases}.values():
            self._declare_tables(schema)
        used = {kind for kinds in self.signatures.values() for kind in kinds}
        used.update(k for n in self.variables.numbers for k in self.variables.parameters.get(n, ()))
        used.update(p.domain for c in task.cases for p in c.schema.parameters)
        kinds = [k for k in self.variables.domains if k in used or not self.variables.is_boolean(k)]
        self.types = {kind: names.new(kind, "type") for kind in kinds}
        for kind in kinds:
            for value, name in self.variables.names.get(kind, {}).items():
                self._objects[kind, value] = names.new(name, safe(kind, "value"))
        for kind in kinds:
            for value in self.variables.domains[kind]:
                self.object(kind, value)

    def object(self, kind: str, value: int) -> str:
        if (kind, value) not in self._objects:
            self._objects[kind, value] = self.names.unique(f"{self.types[kind]}_{value}")
        return self._objects[kind, value]

    def predicate(self, family: str, positive: bool = True) -> str:
        """For a variable or a table. The negative of a table says where it has no row."""
        family = family.removesuffix(HAS_ROW)
        if (family, positive) not in self._predicates:
            name = f"not_{self._predicates[family, True]}"
            self._declare((family, False), name, self._lookups[family].keys)
        return self._predicates[family, positive]

    def comparison(self, kind: str, equal: bool, constant: int | None) -> str:
        """A static predicate, as not every planner has `=`. `constant` is its second argument."""
        key = (f"={kind}", equal)
        if key not in self._predicates:
            self._declare(key, f"{'same' if equal else 'other'}_{self.types[kind]}", (kind, kind))
        self._comparisons.setdefault((kind, equal), set()).add(constant)
        return self._predicates[key]

    def declare_count(self, name: str, subject: str, kinds: Sequence[str]) -> None:
        """For a counter that never passes 1."""
        self._declare((name, False), safe(f"none {subject}", "none"), kinds)
        self._declare((name, True), safe(f"one {subject}", "one"), kinds)

    def fact(self, predicate: str, values: Iterable[int]) -> str:
        return atom(predicate, map(self.object, self.signatures[predicate], values))

    def static_facts(self, values: Values) -> Iterator[str]:
        for name, (table, keys, kind) in self._lookups.items():
            rows = {key: row for key, row in table.rows.items() if row.chance > 0}
            for key, row in rows.items():
                value = () if kind is None or row.value is None else (row.value,)
                yield self.fact(self._predicates[name, True], (*key, *value))
            if negative := self._predicates.get((name, False)):
                cells = itertools.product(*(values[key] for key in keys))
                yield from (self.fact(negative, cell) for cell in cells if cell not in rows)
        for (kind, equal), constants in self._comparisons.items():
            seconds = [v for v in values[kind] if v in constants or None in constants]
            for second in seconds:
                for first in [second] if equal else (v for v in values[kind] if v != second):
                    yield self.fact(self._predicates[f"={kind}", equal], (first, second))

    def _declare_variable(self, variable: str, variables: Variables) -> None:
        stem, kinds = safe(variable, "variable"), variables.parameters.get(variable, ())
        is_fact = variables.is_boolean(variables.declared[variable])
        names = (stem, f"not_{stem}") if kinds or is_fact else (f"{stem}_is", f"{stem}_is_not")
        kinds = kinds if is_fact else (*kinds, variables.declared[variable])
        self._declare((variable, True), names[0], kinds)
        if variable in self.negated:
            self._declare((variable, False), names[1], kinds)

    def _declare_tables(self, schema: Schema) -> None:
        for name, table in schema.tables.items():
            if name not in self._lookups:
                keys = schema.variables.parameters[name + HAS_ROW]
                value = schema.variables.declared.get(name)
                self._lookups[name] = _Lookup(table, keys, value)
                self._declare((name, True), safe(name, "table"), (*keys, value) if value else keys)

    def _declare(self, key: tuple[str, bool], name: str, kinds: Sequence[str]) -> None:
        self._predicates[key] = self.names.unique(name)
        self.signatures[self._predicates[key]] = kinds
