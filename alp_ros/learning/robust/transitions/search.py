"""Finds a variable's rules: the decision tree whose leaves have the highest marginal likelihood."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, distinct_rows
from alp_ros.learning.robust.structure.score import outcome_terms, total_terms
from alp_ros.learning.robust.transitions.conditions import Columns
from alp_ros.learning.robust.transitions.counted_rule import (
    WHEN_IDLE,
    WITH_EFFECT,
    WITHOUT_EFFECT,
    CountedRule,
    Sample,
)
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import After, Parameter, Term, Value, Variable

_DEPTH = 5
_MOST_FORMS = 48


class _Form(NamedTuple):
    """What a leaf may be: one effect or none, and the columns that are the keys of its table."""

    effect: Term | None = None
    keys: tuple[int, ...] = ()


def find_rules(
    columns: Columns, own: int, leaders: Sequence[Term], sample: Sample, linked: Collection[Term]
) -> list[CountedRule]:
    """Rules of which some hold in any context, and the first of those counts. They have no counts.

    `leaders` are the next values that the variable may take, such as `robot'`. It takes one of
    the `linked` parameters only along the edges of a table.
    """
    if (sample.contexts[:, own] == sample.after).all():
        return [CountedRule(columns, own)]
    rules = list(_Search(columns, own, leaders, sample).rules())
    for rule in rules:
        if rule.effects and rule.effects[0] in linked:
            edge = (rule.variable, rule.effects[0])
            if not set(edge) <= f.required(rule.when).keys():
                rule.keys = edge
    return rules


class _Search:
    """Scores every form of leaf on both sides of every test at once."""

    def __init__(self, columns: Columns, own: int, leaders: Sequence[Term], sample: Sample) -> None:
        self._columns, self._own = columns, own
        distinct, groups = distinct_rows(np.column_stack([sample.contexts, sample.after]))
        contexts, after = distinct[:, :-1], distinct[:, -1]
        self._contexts = contexts
        self._weights = np.bincount(groups, sample.weights).astype(float)
        self._forms = _forms(columns, own, leaders, sample)
        # Each rule counts apart the cases in which its effect is true already.
        idle = [f.Same(columns.terms[own], e) for e, _ in self._forms if isinstance(e, Parameter)]
        self._tests = [test for test in columns.tests(contexts) if test not in idle]
        places = list(_telling_values(columns, own, sample))
        # An action seldom minds which object it is given, and luck would single one out.
        costs = [tuning.SIGNIFICANT * _names_an_argument(test) for test in self._tests]
        costs += [math.log(columns.sizes[test.term.domain]) for test in places]
        self._tests, self._test_costs = [*self._tests, *places], np.array(costs)
        truths = columns.truths(self._tests, contexts)[0]
        self._truths = np.column_stack([np.ones(len(after)), truths])
        """By [case, test], after a first test that always holds."""
        parts = [
            (form.effect is not None) / 2 + sum(0.75 + 1.5 * (key != own) for key in form.keys)
            for form in self._forms
        ]
        self._costs = math.log(len(columns) + 1) * np.array(parts)
        self._tabulate(contexts, after)

    def rules(self) -> Iterator[CountedRule]:
        return self._grow(self._weights, (), _DEPTH)

    def _grow(
        self, weights: Floats, path: tuple[f.Formula, ...], depth: int
    ) -> Iterator[CountedRule]:
        truths, count = self._truths * weights[:, None], len(self._tests)
        yes = np.add.reduceat(truths[self._members], self._cell_starts)
        counts = np.hstack([yes, yes[:, :1] - yes[:, 1:]])
        by_row = np.add.reduceat(outcome_terms(counts, self._bases), self._row_starts)
        by_row += total_terms(np.add.reduceat(counts, self._row_starts))
        scores = np.add.reduceat(by_row, self._form_starts) - self._costs[:, None]
        exceptions = self._exceptions(by_row) * (depth > 0)
        scores[:, 0] += np.add.reduceat(exceptions, self._form_starts)
        best = scores.max(axis=0)
        if depth and count:
            split = best[1 : count + 1] + best[count + 1 :] - self._test_costs
            chosen = int(np.argmax(split.round(6)))
            if split[chosen] - math.log(2 * count) > best[0]:
                test, inside = self._tests[chosen], truths[:, chosen + 1]
                yield from self._grow(inside, (*path, test), depth - 1)
                yield from self._grow(weights - inside, (*path, f.Not(test)), depth - 1)
                return
        form = int(np.argmax(scores[:, 0].round(6)))
        effect, keys = self._forms[form]
        terms = tuple(self._columns.terms[key] for key in keys)
        for row in np.flatnonzero(exceptions * (self._form_of_row == form)):
            key = self._contexts[self._members[self._cell_starts[self._row_starts[row]]], keys]
            if UNKNOWN not in key:
                at_key = weights * (self._contexts[:, keys] == key).all(axis=1)
                yield from self._grow(at_key, (*path, *map(f.Is, terms, key.tolist())), depth - 1)
        yield CountedRule(self._columns, self._own, _tidy(path), (effect,) if effect else (), terms)

    def _exceptions(self, by_row: Floats) -> Floats:
        """What each row of a table would gain by a condition of its own, as at a door."""
        if not (count := len(self._tests)):
            return np.zeros(len(by_row))
        split = by_row[:, 1 : count + 1] + by_row[:, count + 1 :] - self._test_costs
        gains = split.max(axis=1) - by_row[:, 0]
        is_tried = self._is_active & (by_row[:, 0] < 0)
        rivals = np.add.reduceat(is_tried, self._form_starts, dtype=np.int64)[self._form_of_row]
        gains -= np.log(2 * count * np.maximum(rivals, 1)) + tuning.WORTH_ADOPTING
        return np.asarray(np.maximum(gains, 0) * is_tried * (rivals > 1))

    def _tabulate(self, contexts: Ints, after: Ints) -> None:
        """Sort the cases into cells. A cell is one outcome of one row of one form."""
        start, radix = contexts[:, self._own], int(max(contexts.max(), after.max())) + 8
        codes = np.empty((len(self._forms), len(after)), dtype=np.int64)
        for index, (effect, keys) in enumerate(self._forms):
            target: Ints | int = effect.number if isinstance(effect, Value) else UNKNOWN
            if effect in self._columns.index:
                target = contexts[:, self._columns.index[effect]]
            row: Ints | int = 1
            for column in keys:
                row = (row - 1) * radix + contexts[:, column] + 2
            outcome = np.where(after == start, 0, np.where(after == target, 1, after + 2))
            codes[index] = (index * radix**2 + row * (target != start)) * radix + outcome
        order = np.argsort(codes, axis=None, kind="stable")
        self._members, ordered = order % len(after), codes.ravel()[order]
        self._cell_starts = _run_starts(ordered)
        rows, outcomes = np.divmod(ordered[self._cell_starts], radix)
        forms, is_active = rows // radix**2, rows % radix**2 > 0
        self._row_starts = _run_starts(rows)
        self._form_of_row, self._is_active = forms[self._row_starts], is_active[self._row_starts]
        self._form_starts = _run_starts(self._form_of_row)
        priors = [
            *(WITH_EFFECT if form.effect else WITHOUT_EFFECT for form in self._forms),
            WHEN_IDLE,
        ]
        others = max(self._columns.sizes[self._columns.terms[self._own].domain] - 1, 1)
        table = np.array(priors) / [1, 1, others]
        self._bases = table[np.where(is_active, forms, -1), np.minimum(outcomes, 2)][:, None]


def _names_an_argument(test: f.Formula) -> bool:
    return isinstance(test, f.Is) and isinstance(test.term, Parameter)


def _telling_values(columns: Columns, own: int, sample: Sample) -> Iterator[f.Is]:
    """Of other variables with many values: those at which much of the rarer outcome came.

    A switch works at one place. A table would have to pay for all the places where it does not.
    """
    is_change = sample.after != sample.contexts[:, own]
    rarer = sample.contexts[is_change == (2 * is_change.sum() < len(is_change))]
    least = max(2, len(rarer) / tuning.TESTED_VALUES)
    for column, term in enumerate(columns.terms):
        is_plain = isinstance(term, Variable) and not term.arguments and column != own
        if is_plain and columns.sizes[term.domain] > tuning.TESTED_VALUES:
            counts = np.bincount(rarer[:, column] - UNKNOWN)[1:]
            yield from (f.Is(term, value) for value in np.flatnonzero(counts >= least).tolist())


def _run_starts(ordered: Ints) -> Ints:
    return np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))


def _forms(columns: Columns, own: int, leaders: Sequence[Term], sample: Sample) -> list[_Form]:
    """Those worth trying, simplest first."""
    terms, domain = columns.terms, columns.terms[own].domain
    changed = sample.take(sample.after != sample.contexts[:, own])
    sources = [
        column
        for column, term in reversed(list(enumerate(terms)))
        if term.domain == domain and domain not in columns.booleans
        if term in leaders or not isinstance(term, After)
        if (changed.contexts[:, column] == changed.after).any()
    ]
    commonest = np.argsort(-np.bincount(changed.after), kind="stable")[:2].tolist()
    effects = [*(terms[column] for column in sources), *(Value(n, domain) for n in commonest)]
    keys = [
        column
        for column, term in enumerate(terms)
        if column != own and not term.children and columns.sizes[term.domain] > 2
    ]
    forms = [_Form(), *map(_Form, effects), _Form(keys=(own,))]
    earlier = [source for source in sources if not isinstance(terms[source], After)]
    forms += [_Form(terms[source], k) for source in earlier for k in ((source,), (own, source))]
    forms += [_Form(keys=k) for column in keys for k in ((column,), (own, column))]
    choices = itertools.chain(itertools.combinations(keys, 1), itertools.combinations(keys, 2))
    forms += [_Form(effects[0], chosen) for chosen in itertools.islice(choices, _MOST_FORMS)]
    return forms[:_MOST_FORMS]


def _tidy(path: Sequence[f.Formula]) -> f.Formula:
    """Without each `term != value` that a later `term = other` settles."""
    fixed = f.required(f.And(tuple(path)))
    return f.all_of(
        part
        for part in path
        if not (isinstance(part, f.Not) and f.required(part.operand).keys() & fixed.keys())
    )
