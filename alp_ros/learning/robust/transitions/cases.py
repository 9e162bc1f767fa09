"""Tries of one action, each with the values that some terms had."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Floats, Ints, Mask, Rows, distinct_rows
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.terms import After, Term


class Cases:
    """A term has its value from before the action, unless it is an `After`."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms
        self.rows = Rows(2 + len(terms), UNKNOWN)
        self._measures: Rows | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def steps(self) -> Ints:
        return self.rows.array[:, 0]

    @property
    def amounts(self) -> Ints:
        """A number that goes with each case, such as its weight."""
        return self.rows.array[:, 1]

    @property
    def values(self) -> Ints:
        """By [case, term]."""
        return self.rows.array[:, 2:]

    @property
    def measures(self) -> Floats:
        """By [case, measure]: the numbers that go with each, if any do."""
        return np.zeros((len(self), 0)) if self._measures is None else self._measures.array

    def add(self, step: int, amount: int, values: Ids, measures: Sequence[float] = ()) -> None:
        self.rows.append((step, amount, *values))
        if measures:
            self._measures = self._measures or Rows(len(measures), np.nan)
            self._measures.append(measures)

    def add_recent(
        self, step: int, amount: int, values: Ids, measures: Sequence[float] = ()
    ) -> None:
        """For a table that needs no old cases."""
        self.add(step, amount, values, measures)
        if len(self) > tuning.CASES * 5 // 4:
            self.keep(np.s_[-tuning.CASES :])

    def keep(self, which: Mask | slice) -> None:
        self.rows.keep(which)
        if self._measures:
            self._measures.keep(which)

    def arrange(self, terms: Sequence[Term], columns: Sequence[Ints]) -> None:
        """Give the cases these terms, with these values."""
        self.terms = terms
        self.rows.replace(np.column_stack([self.steps, self.amounts, *columns]))

    def latest(self, count: int, columns: Sequence[int] = ()) -> Mask:
        """The last few cases for each combination of the columns' values."""
        groups = distinct_rows(self.values[:, list(columns)])[1]
        order, kept = np.argsort(groups, kind="stable"), np.zeros(len(self), dtype=bool)
        later = np.searchsorted(groups[order], groups[order], side="right") - np.arange(len(self))
        kept[order[later <= count]] = True
        return kept

    def relabel(self, relabelling: Relabelling, parameters: range) -> int:
        """Gives how many cases changed. An argument, in `parameters`, is mostly where it ended."""
        changed = np.zeros(len(self), dtype=bool)
        for column, term in enumerate(self.terms if len(self) else ()):
            if term.domain == relabelling.domain:
                values = self.values[:, column]
                is_later = isinstance(term, After) or column in parameters
                new = relabelling.applied(values, self.steps - (not is_later))
                changed |= new != values
                values[:] = new
        return int(changed.sum())
