"""The limits that one action is assumed to have, and the arbitrary tries that bear on them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.quantities.bounds import Evidence, Result, find_bounds
from alp_ros.learning.robust.quantities.number_table import NumberTable
from alp_ros.learning.robust.quantities.thresholds import Threshold
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.conditions import Truth
from alp_ros.learning.robust.transitions.joint import JointRule
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import Term, Variable, find


class Limits:
    def __init__(self, numbers: NumberTable) -> None:
        self._numbers, self._table, self._measures = numbers, numbers.table, numbers.measures
        self.controls = Cases(numbers.table.controlled_terms)
        self.bounds: list[Threshold] = []
        self.results: list[Result] = []
        """The numbers and counts that it raises or lowers."""
        self.seeks_capacity = False
        """Whether more controls would help to tell if it has one."""

    @property
    def assumed(self) -> f.Formula:
        return f.all_of(bound.formula(self._measures.terms) for bound in self.bounds)

    def is_broken(self, measures: Sequence[float]) -> bool:
        return any(bound.excess(np.array(measures)) > 0 for bound in self.bounds)

    def review(
        self,
        results: Sequence[Result],
        steps: Ints,
        joints: Sequence[JointRule],
        assumed: f.Formula,
        thresholds: Mapping[Truth, Threshold],
    ) -> bool:
        """`results` are the action's usual effects on numbers, which came at these steps.

        `joints` are its finite rules. Gives whether the bounds have changed.
        """
        table, earlier, self.bounds = self._table, self.bounds, []
        named = [joint for joint in joints if not joint.each]
        worked = table.changed().any(axis=1) if named else np.isin(table.cases.steps, steps)
        tries = table.cases.measures[worked]
        changing = list(dict.fromkeys(rule.variable for j in named for rule in j.members))
        shifts = (result for result in results if result.factors[result.column] == 1)
        self.results = [*shifts, *self._raised_counts(tries, changing)]
        self.seeks_capacity = len(self.controls) < tuning.CASES // 4 and any(
            self._counted_alone(result, changing) for result in self.results
        )
        if self.results:
            width, acts = self._numbers.width, [joint.where_it_acts for joint in named]
            controls = self.controls.measures.reshape(len(self.controls), width)
            allowed = self._where(f.all_of([assumed, f.any_of(acts or [f.TRUE])]), thresholds)
            evidence = Evidence(tries[:, :width], controls, allowed, self._numbers.spreads)
            needed = (t for t in thresholds if all(t in find(Truth, j.when) for j in joints))
            tested = {thresholds[truth].factors for truth in needed}
            for result in self.results:
                found = self._bounds(result, evidence) or self._capacity(result, tries, changing)
                self.bounds += (bound for bound in found if bound.factors not in tested)
        return self.bounds != earlier

    def _bounds(self, result: Result, evidence: Evidence) -> list[Threshold]:
        names = (number.name for number in self._measures.numbers)
        noises = enumerate(map(self._numbers.noise.get, names))
        limits = [c for c, own in noises if own and own.is_constant and not result.factors[c]]
        is_count = result.column in self._measures.counts
        return list(find_bounds(result, evidence, [] if is_count else limits))

    def _capacity(self, result: Result, tries: Floats, changing: list[Variable]) -> list[Threshold]:
        """What is filled and emptied again and again is not known to hold more than it has.

        That is so unless the objects ran out, or something else says when it is full, as a
        free hand does. Where the objects vary, the most may only be that of the largest task.
        """
        if not (counted := self._counted_alone(result, changing)):
            return []
        counts, facts = tries[:, result.column], tries[len(tries) // 4 :, -1]
        is_refilled = (counts == 0).sum() >= tuning.SIGHTINGS and facts.min() == facts.max()
        has_more = counts.max() + 1 < self._table.columns.sizes[counted.domain]
        bound = Threshold(tuple(result.factors.tolist()), float(counts.max()))
        return [bound] if is_refilled and has_more else []

    def _counted_alone(self, result: Result, changing: list[Variable]) -> Term | None:
        """The object that is counted, if the action changes nothing but facts about it."""
        if result.column not in self._measures.counts:
            return None
        counted = self._measures.counted_in(result.column, changing)
        return counted if all(counted in variable.arguments for variable in changing) else None

    def _raised_counts(self, tries: Floats, changing: list[Variable]) -> Iterator[Result]:
        """Those that it nearly always raises by one."""
        counts = self._measures.counts
        for column, after in zip(counts, tries.T[-1 - len(counts) :], strict=False):
            raised = (after == tries[:, column] + 1).sum()
            is_usual = raised >= max((1 - tuning.RARE_OUTCOME) * len(after), 1)
            if is_usual and self._measures.counted_in(column, changing):
                yield Result(column, np.eye(self._numbers.width)[column], 1.0)

    def _where(self, formula: f.Formula, thresholds: Mapping[Truth, Threshold]) -> Mask:
        """Among the controls. What the config states of numbers is not worked out for them."""
        if not (count := len(self.controls)):
            return np.zeros(0, dtype=bool)
        truths = [
            thresholds[t].truths(self.controls.measures) if t in thresholds else [UNKNOWN] * count
            for t in self._table.tests
        ]
        return self._table.columns.where(formula, np.column_stack([self.controls.values, *truths]))
