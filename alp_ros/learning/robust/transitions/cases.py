"""Tries of one action, each with the values that some terms had before it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from alp_ros.learning.robust.layout import Ids, Term
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Ints, Rows
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.terms import AFTER


class Cases:
    """A term whose text ends in `'` has its value after the action."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = list(terms)
        self.rows = Rows(2 + len(terms), UNKNOWN)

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
    def contexts(self) -> Ints:
        return self.rows.array[:, 2:]

    def add(self, step: int, amount: int, context: Ids) -> None:
        self.rows.append((step, amount, *context))

    def trim(self, most: int, keys: Sequence[int] = (), for_each_key: int = 0) -> None:
        """Keep the latest cases, and a few more for each key, so that rare ones are not lost."""
        kept = np.arange(len(self)) >= len(self) - most
        if keys:
            codes = np.ravel_multi_index(
                tuple(self.contexts[:, keys].T + 1), tuple(self.contexts[:, keys].max(axis=0) + 2)
            )
            order = np.argsort(codes, kind="stable")
            later = np.searchsorted(codes[order], codes[order], side="right") - np.arange(len(self))
            kept[order[later <= for_each_key]] = True
        self.rows.keep(kept)

    def relabel(self, relabelling: Relabelling, parameters: range) -> int:
        """Gives how many cases changed. An argument, in `parameters`, is mostly where it ended."""
        changed = np.zeros(len(self), dtype=bool)
        for column, term in enumerate(self.terms):
            if term.domain == relabelling.domain:
                values = self.contexts[:, column]
                is_later = term.text.endswith(AFTER) or column in parameters
                new = relabelling.applied(values, self.steps - (not is_later))
                changed |= new != values
                values[:] = new
        return int(changed.sum())
