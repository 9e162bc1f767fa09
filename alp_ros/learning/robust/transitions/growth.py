"""Grows the tree that best explains a variable's cases, by their marginal likelihood."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids, Term
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure.score import outcome_terms, total_terms
from alp_ros.learning.robust.transitions.leaf import (
    FOLLOWS,
    OTHER,
    STAYS,
    WHEN_IDLE,
    WITHOUT_EFFECT,
    Form,
    Leaf,
)
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.terms import AFTER

_DEPTH = 5
_MOST_TESTS = 256
_MOST_FORMS = 48


@dataclass(frozen=True)
class Test:
    """Whether a column has a value, or the value of another column. Not known is not true."""

    __test__ = False
    column: int
    value: int = UNKNOWN
    other: int = -1

    def holds(self, context: Ids) -> bool:
        wanted = context[self.other] if self.other >= 0 else self.value
        return context[self.column] == wanted != UNKNOWN

    def over(self, contexts: Ints) -> Mask:
        values = contexts[:, self.column]
        wanted = contexts[:, self.other] if self.other >= 0 else self.value
        return np.asarray((values == wanted) & (values != UNKNOWN))


@dataclass
class Fork:
    test: Test
    yes: Fork | Leaf
    no: Fork | Leaf


def relations(terms: Sequence[Term], booleans: Collection[str]) -> list[Test]:
    """The tests that name no particular value: facts, and equalities."""
    before = [column for column, term in enumerate(terms) if not term.text.endswith(AFTER)]
    facts = [Test(column, 1) for column in before if terms[column].domain in booleans]
    pairs = itertools.combinations((c for c in before if terms[c].domain not in booleans), 2)
    equalities = (Test(a, other=b) for a, b in pairs if terms[a].domain == terms[b].domain)
    return [*facts, *itertools.islice(equalities, _MOST_TESTS // 2)]


def tests_for(
    terms: Sequence[Term], contexts: Ints, booleans: Collection[str], sizes: Mapping[str, int]
) -> list[Test]:
    """Relations first, so that they win ties against a particular value."""
    tests = relations(terms, booleans)
    for column, term in enumerate(terms):
        if term.text.endswith(AFTER) or term.domain in booleans:
            continue
        if sizes[term.domain] <= tuning.TESTED_VALUES:
            seen = np.unique(contexts[:, column]).tolist()
            if len(seen) <= 3 * tuning.TESTED_VALUES:  # the rest are not confirmed yet
                tests += [Test(column, value) for value in seen if value != UNKNOWN]
    return tests[:_MOST_TESTS]


class Grower:
    """Scores every form of leaf on both sides of every test at once."""

    def __init__(
        self,
        terms: Sequence[Term],
        own: int,
        cases: tuple[Ints, Ints, Floats],
        booleans: Collection[str],
        sizes: Mapping[str, int],
    ) -> None:
        """`cases` are the contexts, the values that followed, and the weights."""
        contexts, after, self._weights = cases
        self._own = own
        self._tests = tests_for(terms, contexts, booleans, sizes)
        columns = [np.ones(len(after), dtype=bool), *(test.over(contexts) for test in self._tests)]
        self._truths = np.array(columns, dtype=float).T
        self._forms, self._costs = _forms(terms, own, contexts, after, booleans, sizes)
        self._tabulate(contexts, after, sizes[terms[own].domain])

    def grow(self) -> Fork | Leaf:
        return self._grow(self._weights, _DEPTH)

    def _grow(self, weights: Floats, depth: int) -> Fork | Leaf:
        yes = self._members @ (self._truths * weights[:, None])
        scores = self._scores(np.hstack([yes, yes[:, :1] - yes[:, 1:]]))
        best = scores.max(axis=0)
        if depth and self._tests:
            split = best[1 : len(self._tests) + 1] + best[len(self._tests) + 1 :]
            chosen = int(np.argmax(split.round(6)))
            if split[chosen] - math.log(2 * len(self._tests)) > best[0]:
                truth = self._truths[:, chosen + 1]
                sides = (self._grow(weights * side, depth - 1) for side in (truth, 1 - truth))
                return Fork(self._tests[chosen], *sides)
        return Leaf(self._forms[int(np.argmax(scores[:, 0].round(6)))], self._own)

    def _scores(self, counts: Floats) -> Floats:
        """From counts by [outcome of a row of a form, side] to scores by [form, side]."""
        rows = np.add.reduceat(outcome_terms(counts, self._bases), self._row_starts)
        rows += total_terms(np.add.reduceat(counts, self._row_starts))
        return np.asarray(np.add.reduceat(rows, self._form_starts) - self._costs[:, None])

    def _tabulate(self, contexts: Ints, after: Ints, size: int) -> None:
        """Give each case, under each form, one number for its form, its row and its outcome."""
        start, radix = contexts[:, self._own], int(max(contexts.max(), after.max())) + 8
        codes = np.empty((len(self._forms), len(after)), dtype=np.int64)
        for index, form in enumerate(self._forms):
            target = form.targets(contexts)
            row = np.ones(len(after), dtype=np.int64)
            for column in form.keys:
                row = (row - 1) * radix + contexts[:, column] + 2
            outcome = np.where(after == start, STAYS, np.where(after == target, FOLLOWS, after))
            codes[index] = (index * radix**2 + row * (target != start)) * radix + outcome - OTHER
        distinct, inverse = np.unique(codes.T.ravel(), return_inverse=True)
        case_starts = np.arange(len(after) + 1) * len(self._forms)
        shape = len(distinct), len(after)
        self._members = csc_array((np.ones(codes.size), inverse, case_starts), shape)
        rows, outcomes = np.divmod(distinct, radix)
        forms, is_active = rows // radix**2, rows % radix**2 > 0
        self._row_starts = np.flatnonzero(np.diff(rows, prepend=-1))
        self._form_starts = np.flatnonzero(np.diff(forms[self._row_starts], prepend=-1))
        priors = [*(form.base for form in self._forms), WHEN_IDLE]
        table = np.array([[p[STAYS], p[FOLLOWS], p[OTHER] / max(size - 1, 1)] for p in priors])
        kinds = np.where(outcomes + OTHER == STAYS, 0, np.where(outcomes + OTHER == FOLLOWS, 1, 2))
        self._bases = table[np.where(is_active, forms, -1), kinds][:, None]


def _forms(
    terms: Sequence[Term],
    own: int,
    contexts: Ints,
    after: Ints,
    booleans: Collection[str],
    sizes: Mapping[str, int],
) -> tuple[list[Form], Floats]:
    """The forms worth trying, simplest first, each with the cost of describing it."""
    changed = after != contexts[:, own]
    domain = terms[own].domain
    sources = [
        column
        for column in reversed(range(len(terms)))
        if terms[column].domain == domain
        and domain not in booleans
        and (contexts[changed, column] == after[changed]).any()
    ]
    commonest = np.argsort(-np.bincount(after[changed]), kind="stable")[:2].tolist()
    effects = [Form(source) for source in sources] + [Form(constant=c) for c in commonest]
    keys = [c for c, t in enumerate(terms) if t.slot >= 0 and sizes[t.domain] > 2 and c != own]
    keys = [column for column in keys if not terms[column].text.endswith(AFTER)]
    forms = [Form(), *effects, Form(keys=(own,))]
    forms += [Form(source, keys=k) for source in sources for k in ((source,), (own, source))]
    forms += [Form(keys=k) for column in keys for k in ((column,), (own, column))]
    choices = [*itertools.combinations(keys, 1), *itertools.combinations(keys, 2)]
    forms += [Form(effects[0].source, effects[0].constant, chosen) for chosen in choices]
    forms = [f for f in forms if not any(terms[key].text.endswith(AFTER) for key in f.keys)]
    forms = forms[:_MOST_FORMS]
    choice = math.log(len(terms) + 1)
    parts = [
        (f.base is not WITHOUT_EFFECT) / 2 + sum(0.75 + 1.5 * (k != own) for k in f.keys)
        for f in forms
    ]
    return forms, choice * np.array(parts)
