"""Relaxed reachability: the values that each variable could take if none were ever lost.

A goal that these cannot meet has no plan. The proof takes time in proportion to the values, where
a search must visit their combinations. A number may be anywhere between limits that are set once.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Count
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.terms import NUMBER, After, Parameter, State, Term, Value, Variable, find
from alp_ros.planning.resources import Interval, number_limits, sum_limits
from alp_ros.planning.space import Node, StateSpace

_Bound = Mapping[str, int]
_ROUNDING = 1e-9


class Operator(NamedTuple):
    """A rule with no table, and its action's parameters and condition."""

    rule: Rule
    parameters: Mapping[str, str]
    guard: f.Formula


def is_out_of_reach(space: StateSpace, node: Node) -> bool:
    """Whether the goal cannot be met even if no value were lost. False proves nothing."""
    operators = (
        Operator(plain, action.parameters, action.guard)
        for action in space.actions.values()
        for rule in action.rules
        for plain in rule.by_row()
    )
    return not Relaxation(space.domain, space.state(node)).meets(space.goal, operators)


class Relaxation:
    """Only known values count, since an unknown one makes no formula true."""

    def __init__(self, domain: Domain, start: State) -> None:
        self._domain, self._variables = domain, domain.variables
        self._limits = number_limits(domain, start)
        self._reached = {v: {start[v]} - {None} for v in domain.variables.domain_of}
        self._news: list[tuple[str, int]] = []
        self._waiting: dict[tuple[str, int], list[Operator]] = defaultdict(list)
        """By a variable and a value that they require, so that few are tried in each round."""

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

    def _defer(self, operator: Operator) -> bool:
        """Set it aside if it requires a value that a plain variable has yet to reach."""
        for term, value in f.required(operator.rule.when).items():
            is_plain = isinstance(term, Variable) and not term.arguments
            if is_plain and value not in self._reached[term.text]:
                self._waiting[term.text, value].append(operator)
                return True
        return False

    def _exhaust(self, operator: Operator) -> bool:
        """Add all that it can now bring about. Gives whether it can never add more."""
        effects = [pair for pair in operator.rule.effects if pair[0].domain != NUMBER]
        found = self._bindings(operator) if effects else [{}]
        for bound, (variable, to) in itertools.product(found, effects):
            values = self._values(to.variable if isinstance(to, After) else to, bound)
            for name in self._names(variable, bound):
                if added := {v for v in values - self._reached[name] if self._may_keep(name, v)}:
                    self._reached[name] |= added
                    self._news += [(name, value) for value in added]
        return bool(found) and all(isinstance(to, Value) and not v.arguments for v, to in effects)

    def _may_keep(self, variable: str, value: int) -> bool:
        if not self._domain.keep or variable not in self._variables.plain:
            return True
        return self._domain.holds(f.And(self._domain.keep), {variable: value}) is not False

    def _bindings(self, operator: Operator) -> list[_Bound]:
        """The values of its parameters with which it can apply."""
        condition = f.all_of([operator.rule.when, operator.guard])
        fixed, parts = f.by_text(f.required(condition)), f.conjuncts(condition)
        unbound = {**operator.rule.each, **operator.parameters}
        used = find(Parameter, condition, *operator.rule.expressions) if unbound else []
        unbound = {name: kind for name, kind in unbound.items() if Parameter(name, kind) in used}
        found: list[_Bound] = [{}]
        while True:
            later = [p for p in parts if any(x.name in unbound for x in find(Parameter, p))]
            now = f.And(tuple(part for part in parts if part not in later))
            found = [bound for bound in found if self._can_be(True, now, bound)]
            if not unbound:
                return found
            values = self._variables.domains[unbound.pop(name := next(iter(unbound)))]
            choices = [fixed[name]] if name in fixed else values
            found, parts = [{**bound, name: v} for bound in found for v in choices], tuple(later)

    def _can_be(self, truth: bool, formula: f.Formula, bound: _Bound) -> bool:
        match formula:
            case f.Atom():
                return _can_compare(truth, *(self._values(t, bound) for t in formula.children))
            case f.Not(operand):
                return self._can_be(not truth, operand, bound)
            case f.Implies(premise, conclusion):
                return self._can_be(truth, f.Or((f.Not(premise), conclusion)), bound)
            case Compare():
                return self._can_hold(formula if truth else formula.opposite(), bound)
            case f.Quantifier(each, condition):
                cases = (self._can_be(truth, condition, x) for x in self._cases(each, bound))
                return any(cases) if truth == formula.deciding else all(cases)
        assert isinstance(formula, f.And | f.Or)
        needs = all if truth == isinstance(formula, f.And) else any
        return needs(self._can_be(truth, each, bound) for each in formula.operands)

    def _can_hold(self, compare: Compare, bound: _Bound) -> bool:
        limits = [self._limits_of(term, bound) for term in compare.excess.children]
        if any(least == math.inf for least, _ in limits):
            return False
        least, most = sum_limits(compare.excess, limits)
        slack = _ROUNDING * abs(compare.excess.constant)
        is_touching = least - slack <= 0 <= most + slack and compare.allows(0)
        return is_touching or compare.allows(least) or compare.allows(most)

    def _limits_of(self, term: Term, bound: _Bound) -> Interval:
        if isinstance(term, Count):
            cases, condition = list(self._cases(term.each, bound)), term.condition
            least = sum(not self._can_be(False, condition, case) for case in cases)
            return least, sum(self._can_be(True, condition, case) for case in cases)
        if not isinstance(term, Variable):
            return 0.0, math.inf
        limits = [(math.inf, -math.inf), *(self._limits[n] for n in self._names(term, bound))]
        return min(least for least, _ in limits), max(most for _, most in limits)

    def _cases(self, each: f.Bound, bound: _Bound) -> Iterator[_Bound]:
        return ({**bound, f"?{each}": value} for value in self._variables.domains[each.domain])

    def _values(self, term: Term, bound: _Bound) -> Set[int]:
        if isinstance(term, f.Bound):
            return {bound[f"?{term}"]}
        if not isinstance(term, Variable):
            return {term.number if isinstance(term, Value) else bound[term.text]}
        reached = [self._reached[name] for name in self._names(term, bound)]
        return reached[0] if len(reached) == 1 else set().union(*reached)

    def _names(self, variable: Variable, bound: _Bound) -> list[str]:
        """The ground variables that it can stand for."""
        members = self._variables.members[variable.name]
        keys = itertools.product(*[self._values(each, bound) for each in variable.arguments])
        return [members[key] for key in keys if key in members]


def _can_compare(equal: bool, ones: Set[int], others: Set[int]) -> bool:
    if equal:
        return not ones.isdisjoint(others)
    return bool(ones and others) and (len(ones) > 1 or ones != others)
