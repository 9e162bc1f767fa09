"""Thresholds that explain why an action's effect on the finite state does not always come."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.quantities.thresholds import (
    Conditions,
    Split,
    Threshold,
    best_conjunction,
)
from alp_ros.learning.robust.rows import Mask, distinct_rows
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.conditions import Truth
from alp_ros.learning.robust.transitions.counted_rule import IDLE, CountedRule
from alp_ros.learning.robust.transitions.counts import STAYS
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f


def has_failures(table: CaseTable) -> bool:
    """Whether any rule that does something has also been tried in vain a few times."""
    return any(
        sum(c.outcomes.get(STAYS, 0) for key, c in rule.rows.items() if key != IDLE and c.notable())
        >= tuning.SIGHTINGS - 1
        for rules in table.changing.values()
        for rule in rules.rules
    )


def find_guards(table: CaseTable, conditions: Conditions) -> list[Threshold]:
    """The search for the rules may then test these, as it does facts."""
    found, changed, seen = list[Threshold](), table.changed(), set[bytes]()
    for target in sorted(table.changing, key=lambda target: -changed[:, target].sum()):
        is_tried = np.logical_or.reduce([np.zeros(len(changed), bool), *_tried(table, target)])
        if (key := (is_tried * (1 + changed[:, target])).tobytes()) not in seen:
            seen.add(key)
            worked = changed[is_tried, target]
            splits = best_conjunction(conditions.take(is_tried), np.array([worked, ~worked], float))
            for threshold in _stopping(splits, worked):
                found.append(threshold)
                # Other effects mostly need the same, so it is now as cheap as a fact.
                conditions = conditions._replace(
                    tests=[*conditions.tests, threshold.formula(conditions.terms)],
                    truths=np.column_stack([conditions.truths, conditions.where(threshold)]),
                )
    return found


def _stopping(splits: list[Split], worked: Mask) -> Iterator[Threshold]:
    """Those beyond which it mostly fails. A distance may only go with a door that sticks."""
    for place, (_, _, test, holds) in enumerate(splits):
        others = np.ones(len(worked), dtype=bool)
        for split in (*splits[:place], *splits[place + 1 :]):
            others &= split.holds
        inside, outside = worked[others & holds], worked[others & ~holds]
        if isinstance(test, Threshold) and 2 * outside.sum() * len(inside) < inside.sum() * len(
            outside
        ):
            yield test


def _tried(table: CaseTable, target: int) -> Iterator[Mask]:
    """The cases at which a rule would have changed the target, thresholds aside."""
    rules, values = table.changing[target], table.cases.values
    contexts, after = values[:, : len(table.columns)], values[:, len(table.columns) + target]
    is_change = table.changed()[:, target]
    for rule in rules.rules:
        if any(key != IDLE and counts.notable() for key, counts in rule.rows.items()):
            inside = table.columns.where(_finite_parts(rule), contexts)
            inside &= (after != UNKNOWN) & (contexts[:, rules.own] != UNKNOWN)
            inside &= ~rule.is_idle(contexts)
            rows = distinct_rows(contexts[:, [table.columns.index[key] for key in rule.keys]])[1]
            yield inside & np.isin(rows, rows[inside & is_change])


def _finite_parts(rule: CountedRule) -> f.Formula:
    parts = f.conjuncts(rule.when)
    return f.all_of(p for p in parts if not any(isinstance(t, Truth) for t in f.compared(p)))
