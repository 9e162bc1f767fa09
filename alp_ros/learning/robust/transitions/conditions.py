"""Conditions on cases: which ones a search may try, and whether one holds."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Ints, Mask
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.abstraction import TRUTH
from alp_ros.model.terms import After, Expression, Scope, Term, Variable, rewritten

Test = f.Is | f.Same
Truths = Mapping[str, int]
"""The value of each `Truth` at one step, by its text."""
_MOST_TESTS = 256


@dataclass(frozen=True)
class Truth(Term):
    """1 or 0 as a comparison of numbers or a quantifier holds, so that it can be a column."""

    formula: f.Formula
    domain: str = TRUTH

    def evaluate(self, scope: Scope) -> int | None:
        return scope.arguments.get(self.text)


def with_truths(formula: f.Formula) -> f.Formula:
    def replaced(node: Expression) -> f.Formula | None:
        return f.Is(Truth(node), 1) if isinstance(node, f.Opaque) else None

    return rewritten(formula, replaced) if f.opaque_parts(formula) else formula


def differs(bystander: Variable, named: Variable) -> f.Formula:
    """That two members of a family are not the same one."""
    return f.negate(f.all_of(map(f.Same, bystander.arguments, named.arguments)))


class Columns:
    """The terms that a rule may speak of. A *context* has a value for each, in this order."""

    def __init__(
        self, terms: Sequence[Term], booleans: Collection[str], sizes: Mapping[str, int]
    ) -> None:
        """`sizes` has the number of each domain's values, and is kept up to date by its owner."""
        self.booleans, self.sizes = booleans, sizes
        self.arrange(terms)

    def arrange(self, terms: Sequence[Term]) -> None:
        self.terms, self.index = terms, {term: column for column, term in enumerate(terms)}

    def __len__(self) -> int:
        return len(self.terms)

    @cached_property
    def relations(self) -> list[Test]:
        """The tests that name no particular value: facts, and equalities."""
        before = [term for term in self.terms if not isinstance(term, After | Truth)]
        facts = [f.Is(term, 1) for term in before if term.domain in self.booleans]
        pairs = itertools.combinations((t for t in before if t.domain not in self.booleans), 2)
        equalities = (f.Same(one, other) for one, other in pairs if one.domain == other.domain)
        return [*facts, *itertools.islice(equalities, _MOST_TESTS // 2)]

    def tests(self, contexts: Ints) -> list[Test]:
        """Relations come first, so that they win ties against a particular value."""
        tests = list(self.relations)
        for column, term in enumerate(self.terms):
            is_open = not isinstance(term, After) and term.domain not in self.booleans
            if is_open and self.sizes[term.domain] <= tuning.TESTED_VALUES:
                seen = sorted(set(contexts[:, column].tolist()) - {UNKNOWN})
                if len(seen) <= 3 * tuning.TESTED_VALUES:  # the rest are not confirmed yet
                    tests += [f.Is(term, value) for value in seen]
        return tests[:_MOST_TESTS]

    def truths(self, tests: Sequence[Test], contexts: Ints) -> tuple[Mask, Mask]:
        """By [case, test]: whether it holds, and whether its terms are known."""
        sides = [
            (self.index[test.left], self.index[test.right], 0)
            if isinstance(test, f.Same)
            else (self.index[test.term], -1, test.value)
            for test in tests
        ]
        left, right, values = np.array(sides, dtype=np.int64).reshape(-1, 3).T
        ours, theirs = contexts[:, left], np.where(right < 0, values, contexts[:, right])
        is_known = (ours != UNKNOWN) & (theirs != UNKNOWN)
        return (ours == theirs) & is_known, is_known

    def where(self, formula: f.Formula, contexts: Ints) -> Mask:
        return np.asarray(np.ones(len(contexts), dtype=bool) & self.compiled(formula)(contexts.T))

    def compiled(self, formula: f.Formula) -> Callable[[Any], Any]:
        """A test of one context, or of an array by [term, case].

        Every case must fall under some rule, so a comparison with an unknown value is false here.
        """
        match formula:
            case f.Is(term, value):
                column = self.index[term]
                return lambda context: context[column] == value
            case f.Same(left, right):
                one, other = self.index[left], self.index[right]
                return lambda c: (c[one] == c[other]) & (c[one] != UNKNOWN)
            case f.Not(operand):
                inner = self.compiled(operand)
                return lambda context: inner(context) ^ True
            case f.Implies(premise, conclusion):
                return self.compiled(f.Or((f.Not(premise), conclusion)))
            case f.Or(operands):
                return self.compiled(f.Not(f.And(tuple(map(f.Not, operands)))))
        parts = [self.compiled(part) for part in f.conjuncts(formula)]

        def all_hold(context: Any) -> Any:
            truth = True
            for part in parts:
                truth = truth & part(context)
            return truth

        return parts[0] if len(parts) == 1 else all_hold
