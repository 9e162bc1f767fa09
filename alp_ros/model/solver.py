"""Assignments that satisfy formulas, and rules that conflict, found without listing either."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from alp_ros.model import formula as f
from alp_ros.model.optimiser import Factor, best_assignment, intersect
from alp_ros.model.rules import Rule, RuleIndex
from alp_ros.model.variables import State, Variables


class Requirement(Factor):
    """Formulas over one scope that must hold. `V = v -> ...` is looked at only where V is v."""

    def __init__(self, scope: Collection[str], formulas: Iterable[f.Formula]) -> None:
        self.scope = scope
        self._always: list[f.Formula] = []
        self._guarded: dict[str, dict[int, list[f.Formula]]] = {}
        for formula in formulas:
            match formula:
                case f.Implies(f.Is(variable, value), then):
                    self._guarded.setdefault(variable, {}).setdefault(value, []).append(then)
                case f.Not(f.Is(variable, value)):
                    self._guarded.setdefault(variable, {}).setdefault(value, []).append(f.FALSE)
                case _:
                    self._always.append(formula)

    def _in_force(self, partial: State) -> Iterator[f.Formula]:
        yield from self._always
        for variable, by_value in self._guarded.items():
            if (value := partial.get(variable)) is not None:
                yield from by_value.get(value, ())

    def bound(self, partial: State) -> float:
        broken = any(f.holds(formula, partial) is False for formula in self._in_force(partial))
        return -math.inf if broken else 0.0

    def narrow(self, variable: str, partial: State) -> set[int] | None:
        return intersect(
            _possible(formula, variable, partial) for formula in self._in_force(partial)
        )


def requirements(formulas: Iterable[f.Formula]) -> list[Factor]:
    by_scope: dict[tuple[str, ...], list[f.Formula]] = {}
    for part in (part for formula in formulas for part in f.conjuncts(formula)):
        by_scope.setdefault(tuple(sorted(f.variables_in(part))), []).append(part)
    return [Requirement(scope, parts) for scope, parts in by_scope.items()]


def _possible(formula: f.Formula, variable: str, partial: State) -> set[int] | None:
    """The variable's values outside which the formula is false. None is "any"."""
    match formula:
        case f.Is(name, value) if name == variable:
            return {value}
        case f.Same(left, right) if variable in (left, right):
            other = partial.get(right if left == variable else left)
            return None if other is None else {other}
        case f.And(operands):
            return intersect(_possible(operand, variable, partial) for operand in operands)
        case f.Or(operands):
            union: set[int] = set()
            for operand in operands:
                if (values := _possible(operand, variable, partial)) is None:
                    return None
                union |= values
            return union
    return set() if f.holds(formula, partial) is False else None


def find_assignment(
    formulas: Iterable[f.Formula],
    variables: Variables,
    known: State | None = None,
    *,
    most_branches: float = math.inf,
) -> dict[str, int] | None:
    """A value for every variable that satisfies the formulas and agrees with what is known.

    >>> rooms = Variables({"room": (0, 1, 2)}, {"robot": "room", "pack": "room"})
    >>> find_assignment([f.Same("robot", "pack"), f.Not(f.Is("pack", 0))], rooms)
    {'robot': 1, 'pack': 1}
    """
    formulas = list(formulas)
    fixed = {variable: value for variable, value in (known or {}).items() if value is not None}
    named = [a for formula in formulas for a in f.atoms(formula) if isinstance(a, f.Is)]
    named += [f.Is(variable, value) for variable, value in fixed.items()]
    worth_trying = {}
    for domain, values in variables.domains.items():
        # Values that nothing names are alike, so one for each variable stands for them all.
        special = {atom.value for atom in named if variables.domain_of[atom.variable] == domain}
        enough = len(special) + list(variables.domain_of.values()).count(domain)
        tried = set(values[:enough]) | special.intersection(values)
        worth_trying[domain] = dict.fromkeys(sorted(tried), 0.0)
    scores = {
        variable: {fixed[variable]: 0.0} if variable in fixed else worth_trying[domain]
        for variable, domain in variables.domain_of.items()
    }
    found = best_assignment(scores, requirements(formulas), most_branches)
    return None if found is None else found[1]


@dataclass(frozen=True)
class Conflict:
    """Two rules of one action, by position, that set `variable` differently in `state`."""

    first: int
    second: int
    variable: str
    state: dict[str, int]


def find_conflict(
    rules: Sequence[Rule], constraints: Sequence[f.Formula], variables: Variables
) -> Conflict | None:
    return next(conflicts(rules, constraints, variables), None)


def conflicts(
    rules: Sequence[Rule], constraints: Sequence[f.Formula], variables: Variables
) -> Iterator[Conflict]:
    """Each pair of rules that disagree in some state that the constraints allow."""
    index = RuleIndex(rules)
    position = {id(rule): number for number, rule in enumerate(rules)}
    for first, rule in enumerate(rules):
        required = {p.variable: p.value for p in f.conjuncts(rule.when) if isinstance(p, f.Is)}
        for other in index.candidates(required):
            if position[id(other)] <= first or f.holds(other.when, required) is False:
                continue
            variable = disputed(rule, other)
            # Most pairs exclude each other outright, and the constraints can be long.
            if variable is None or not can_both_hold(rule.when, other.when, variables):
                continue
            if state := find_assignment([rule.when, other.when, *constraints], variables):
                yield Conflict(first, position[id(other)], variable, state)


def disputed(rule: Rule, other: Rule) -> str | None:
    """A variable to which the two rules give different values."""
    return next((v for v, value in rule.then.items() if other.then.get(v, value) != value), None)


def can_both_hold(one: f.Formula, other: f.Formula, variables: Variables) -> bool:
    parts = set(f.conjuncts(one))
    if any(f.negate(part) in parts for part in f.conjuncts(other)):
        return False
    return find_assignment([one, other], variables) is not None
