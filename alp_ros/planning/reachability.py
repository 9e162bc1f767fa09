"""Relaxed reachability: the values that each variable could take if none were ever lost.

A goal that these cannot meet has no plan. The proof takes time in proportion to the values, where
a search must visit their combinations.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.rules import Rule
from alp_ros.model.terms import AFTER, split_call
from alp_ros.planning.matching import Bindings, Compiler, Slots, Test, Values, matches


class Operator(NamedTuple):
    """A rule with no table, and its action's parameters and condition."""

    rule: Rule
    parameters: Mapping[str, str]
    guard: f.Formula


class Relaxation(Compiler):
    """Only known values count, since an unknown one makes no formula true."""

    def __init__(self, slots: Slots, domains: Mapping[str, tuple[int, ...]], start: Values) -> None:
        super().__init__(slots)
        self._domains = domains
        self._reached = [set() if value is None else {value} for value in start]
        self._news: list[tuple[int, int]] = []
        self._waiting: dict[tuple[int, int], list[Operator]] = defaultdict(list)
        """By a slot and a value that they require, so that few are tried in each round."""

    def meets(self, goal: f.Formula, operators: Iterable[Operator]) -> bool:
        """False proves that no plan reaches the goal. True proves nothing."""
        due = list(operators)
        while not self._can_be(True, goal, {}):
            due = [each for each in due if not self._defer(each) and not self._exhaust(each)]
            if not self._news:
                return False
            due += [each for fact in self._news for each in self._waiting.pop(fact, ())]
            self._news = []
        return True

    def test(self, formula: f.Formula) -> Test:
        return lambda _, bound: self._can_be(True, formula, bound)

    def _defer(self, operator: Operator) -> bool:
        """Set it aside if it requires a value that a plain variable has yet to reach."""
        for part in f.conjuncts(operator.rule.when):
            if isinstance(part, f.Is) and not _is_parameter(part.variable, operator):
                slot = self._slots.of.get(part.variable, {}).get(())
                if slot is not None and part.value not in self._reached[slot]:
                    self._waiting[slot, part.value].append(operator)
                    return True
        return False

    def _exhaust(self, operator: Operator) -> bool:
        """Add all that it can now bring about. Gives whether it can never add more."""
        rule, guard = operator.rule, operator.guard
        parameters = {**rule.each, **operator.parameters}
        effects = [pair for _, then in rule.outcomes for pair in then.items()]
        found = matches(*self.join(parameters, rule.when, guard), (), self._domains)
        for (bound, _), (term, to) in itertools.product(found, effects):
            values = {to} if isinstance(to, int) else self._values(to.removesuffix(AFTER), bound)
            for slot in self._slots_of(term, bound):
                if added := values - self._reached[slot]:
                    self._reached[slot] |= added
                    self._news += [(slot, value) for value in added]
        is_constant = all(isinstance(to, int) and term in self._slots.of for term, to in effects)
        return is_constant and bool(found)

    def _can_be(self, truth: bool, formula: f.Formula, bound: Bindings) -> bool:
        match formula:
            case f.Is(term, value):
                return _can_compare(truth, self._values(term, bound), {value})
            case f.Same(left, right):
                return _can_compare(truth, self._values(left, bound), self._values(right, bound))
            case f.Not(operand):
                return self._can_be(not truth, operand, bound)
            case f.Implies(premise, conclusion):
                return self._can_be(truth, f.Or((f.Not(premise), conclusion)), bound)
            case f.And(operands) | f.Or(operands):
                needs = all if truth == isinstance(formula, f.And) else any
                return needs(self._can_be(truth, each, bound) for each in operands)

    def _values(self, term: str, bound: Bindings) -> Set[int]:
        if term.isdecimal():
            return {int(term)}
        if term in bound:
            return {bound[term]}
        reached = [self._reached[slot] for slot in self._slots_of(term, bound)]
        return reached[0] if len(reached) == 1 else set().union(*reached)

    def _slots_of(self, term: str, bound: Bindings) -> Collection[int]:
        head, arguments = split_call(term)
        family = self._slots.of[head]
        keys = itertools.product(*[self._values(each, bound) for each in arguments])
        return [family[key] for key in keys if key in family]


def _is_parameter(name: str, operator: Operator) -> bool:
    return name in operator.parameters or name in operator.rule.each


def _can_compare(equal: bool, ones: Set[int], others: Set[int]) -> bool:
    if equal:
        return not ones.isdisjoint(others)
    return bool(ones and others) and (len(ones) > 1 or ones != others)
