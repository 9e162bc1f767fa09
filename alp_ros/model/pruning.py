"""A domain without what it says of some values."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Expression, Term, Value, find

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Pruner:
    is_gone: Callable[[Value], bool]

    def domain(self, domain: Domain) -> Domain:
        """Its variables and its initial state are for the caller to change."""
        assumed = {a: f.all_of(self.formulas(f.conjuncts(x))) for a, x in domain.assumed.items()}
        barred = {a: f.any_of(self.formulas(f.disjuncts(x))) for a, x in domain.forbidden.items()}
        sensors = {name: s for name, s in domain.sensors.items() if self.keeps(*s.given)}
        goals = {
            name: {value: goal for value, goal in own.items() if self.keeps(Value(value, name))}
            for name, own in domain.goals.items()
        }
        return dataclasses.replace(
            domain,
            goals={name: own for name, own in goals.items() if own},
            constraints=self.formulas(domain.constraints),
            keep=self.formulas(domain.keep),
            actions={action: self.rules(rules) for action, rules in domain.actions.items()},
            sensors={name: self.sensor(sensor) for name, sensor in sensors.items()},
            forbidden={action: where for action, where in barred.items() if where != f.FALSE},
            assumed={action: given for action, given in assumed.items() if given != f.TRUE},
            durations={a: self.duration(duration) for a, duration in domain.durations.items()},
            exogenous=self.rules(domain.exogenous),
        )

    def keeps(self, *expressions: Expression) -> bool:
        return not any(map(self.is_gone, find(Value, *expressions)))

    def formulas(self, formulas: Iterable[f.Formula]) -> tuple[f.Formula, ...]:
        return tuple(filter(self.keeps, formulas))

    def rules(self, rules: Iterable[Rule]) -> tuple[Rule, ...]:
        return tuple(self._with_rows(rule) for rule in rules if self.keeps(*rule.expressions))

    def sensor(self, sensor: Sensor) -> Sensor:
        known = self._rows(sensor.given, sensor.known)
        return dataclasses.replace(
            sensor, known=known, counts=self._rows(sensor.given, sensor.counts)
        )

    def duration(self, duration: Duration) -> Duration:
        trip = duration.trip if duration.trip and self.keeps(duration.trip.distance) else None
        if not self.keeps(*duration.keys):
            keys = tuple(filter(self.keeps, duration.keys))
            return Duration(duration.seconds, keys=keys, trip=trip)
        rows = self._rows(duration.keys, duration.rows)
        return dataclasses.replace(duration, rows=rows, trip=trip)

    def _with_rows(self, rule: Rule) -> Rule:
        if (table := rule.table) is None:
            return rule
        rows = {
            key: row
            for key, row in self._rows(table.keys, table.rows).items()
            if self.keeps(*(to for _, then in rule.outcomes_at(row) for to in then.values()))
        }
        no_effect = self._rows(table.keys, table.no_effect)
        return dataclasses.replace(
            rule, table=dataclasses.replace(table, rows=rows, no_effect=no_effect)
        )

    def _rows(
        self, keys: Sequence[Expression], rows: Mapping[tuple[int, ...], Entry]
    ) -> dict[tuple[int, ...], Entry]:
        domains = [(at, key.domain) for at, key in enumerate(keys) if isinstance(key, Term)]
        return {
            key: row
            for key, row in rows.items()
            if not any(self.is_gone(Value(key[at], domain)) for at, domain in domains)
        }
