"""Counts and quantifiers as numbers, which each operator then keeps up to date.

`count(x in box, at(x) = to)` becomes a number for each place, and `exists` such a number above 0.
So the domain names no object, and a capacity needs no operator for each set of boxes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Count, Sum, comparison, linear
from alp_ros.model.simplify import Conjunction
from alp_ros.model.terms import (
    NUMBER,
    Expression,
    Node,
    Parameter,
    Term,
    Value,
    Variable,
    find,
    rewritten,
    substituted,
)
from alp_ros.model.variables import Variables
from alp_ros.planning.pddl.carrying import Carrying
from alp_ros.planning.pddl.comparisons import (
    COUNTER,
    either,
    negation_normal,
    parts_of,
    with_parts,
)
from alp_ros.planning.pddl.schemas import is_boolean, normalised


class Counter(NamedTuple):
    number: Variable
    """Its arguments are the condition's other parameters."""
    each: Parameter
    condition: f.Formula
    source: Count
    """As the model first has it."""


class Counters:
    def __init__(self, variables: Variables, carryings: Sequence[Carrying]) -> None:
        self._variables, self._carryings = variables, carryings
        self._found: dict[tuple[Parameter, f.Formula], Counter] = {}

    @property
    def found(self) -> list[Counter]:
        """Each comes after those that its condition has."""
        return list(self._found.values())

    def formula(self, formula: f.Formula) -> f.Formula:
        if not f.opaque_parts(formula):
            return formula
        return negation_normal(with_parts(formula, self._part))

    def invariant(self, formula: f.Formula) -> f.Formula:
        """A limit on each place's count is left with a parameter for the place."""
        if isinstance(formula, f.ForAll):
            inner: list[Count | f.Quantifier] = [*find(Count, formula)]
            inner += find(f.Quantifier, formula.condition)
            tests = ((node.each, part) for node in inner for part in parts_of(node.condition))
            if any({each, formula.each} <= set(find(f.Bound, part)) for each, part in tests):
                every = Parameter("(every)", formula.each.domain)
                if all(node.each != formula.each for node in inner):
                    return self.formula(substituted(formula.condition, {formula.each: every}))
        return self.formula(formula)

    def amount(self, amount: Term) -> Term:
        return self._with_counters(self._prepared(amount))

    def _part(self, part: f.Formula) -> f.Formula:
        if isinstance(part, f.Quantifier):
            deciding = part.condition if part.deciding else f.negate(part.condition)
            part = comparison(Count(part.each, deciding), ">" if part.deciding else "<=", 0)
        return self._apart(self._prepared(part)) if isinstance(part, Compare) else part

    def _prepared(self, node: Node) -> Node:
        """With no count inside another."""

        def prepared(count: Expression) -> Term | None:
            if not isinstance(count, Count):
                return None
            condition = normalised(self.formula(count.condition), self._variables)
            return self._by_carrying(Count(count.each, condition), ())

        return rewritten(node, prepared)

    def _by_carrying(self, count: Count, done: Sequence[Term]) -> Term:
        """Carried things have no place of their own, so they are counted apart."""
        each, condition = count.each, count.condition
        for term in find(Variable, condition):
            carrying = next((c for c in self._carryings if c.follows(term)), None)
            if carrying and term not in done and each in find(f.Bound, term):
                is_on, led = carrying.is_carried(term), {term: carrying.leader}
                on = Count(each, f.all_of((is_on, substituted(condition, led))))
                off = Count(each, f.all_of((f.negate(is_on), condition)))
                halves = self._by_carrying(on, done), self._by_carrying(off, (*done, term))
                return linear((1, half) for half in halves)
        return count

    def _apart(self, part: f.Formula) -> f.Formula:
        """What a count's condition asks of no object is asked outside it."""
        for count in find(Count, part):
            for test in parts_of(count.condition):
                if count.each not in find(f.Bound, test):
                    given = (substituted(part, {count: _given(count, test, t)}) for t in (1, 0))
                    return either(test, *map(self._apart, given))
        return self._with_counters(part)

    def _with_counters(self, node: Node) -> Node:
        return rewritten(node, lambda n: self._counter(n) if isinstance(n, Count) else None)

    def _counter(self, count: Count) -> Term:
        parts = f.conjuncts(negation_normal(count.condition))
        for part in parts:  # a box is at one place, and away from all the others
            if isinstance(part, f.Not) and isinstance(part.operand, f.Same):
                rest = f.all_of(other for other in parts if other != part)
                both = Count(count.each, f.all_of((rest, part.operand)))
                return linear(
                    [(1, self._counter(Count(count.each, rest))), (-1, self._counter(both))]
                )
        each, others = Parameter("(each)", count.each.domain), dict[Term, Parameter]()

        def lifted(node: Expression) -> Expression | None:
            match node:
                case f.Not(f.Is(term, value)) if is_boolean(self._variables, term):
                    return rewritten(f.Is(term, 1 - value), lifted)
                case Term() if node.domain != NUMBER and not isinstance(node, Value):
                    if count.each not in find(f.Bound, node):
                        return others.setdefault(node, Parameter(f"({len(others)})", node.domain))
            return each if node == count.each else None

        condition = rewritten(f.all_of(parts), lifted)
        if Conjunction.of(condition) is None:
            return Sum()
        number = Variable(f"{COUNTER}{len(self._found)})", NUMBER, tuple(others.values()))
        counter = self._found.setdefault((each, condition), Counter(number, each, condition, count))
        return Variable(counter.number.name, NUMBER, tuple(others))


def _given(count: Count, test: f.Formula, truth: int) -> Count:
    answer = f.TRUE if truth else f.FALSE
    return Count(count.each, with_parts(count.condition, lambda p: answer if p == test else p))
