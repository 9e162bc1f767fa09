"""Assignments that satisfy formulas, and rules that conflict, found without listing either."""

from __future__ import annotations

import dataclasses
import itertools
import math
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from alp_ros.model import formula as f
from alp_ros.model.optimiser import Effort, Factor, TooHardError, best_assignment, intersect
from alp_ros.model.rules import Rule, RuleIndex
from alp_ros.model.terms import AFTER, call, split_call
from alp_ros.model.variables import Scope, State, Variables

_EFFORT_OF_SETTING_UP = 5  # for each comparison, beside looking at it once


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

    @cached_property
    def cost(self) -> int:
        guarded = sum(max(map(_size, by_value.values())) for by_value in self._guarded.values())
        return 1 + _size(self._always) + guarded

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


def _size(formulas: Iterable[f.Formula]) -> int:
    return sum(1 for formula in formulas for _ in f.atoms(formula))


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
    parameters: f.Parameters = f.NO_PARAMETERS,
    most_branches: float = math.inf,
    effort: Effort | None = None,
) -> dict[str, int] | None:
    """A value for every variable that satisfies the formulas and agrees with what is known.

    The formulas may speak of `parameters`, which are given values too.

    >>> rooms = Variables({"room": (0, 1, 2)}, {"robot": "room", "pack": "room"})
    >>> find_assignment([f.Same("robot", "pack"), f.Not(f.Is("pack", 0))], rooms)
    {'robot': 1, 'pack': 1}
    """
    fixed = {variable: value for variable, value in (known or {}).items() if value is not None}
    found = solve_terms(formulas, variables, fixed, parameters, most_branches, effort)
    domains = {**variables.domain_of, **parameters}
    if found is None or not all(variables.domains[domain] for domain in domains.values()):
        return None
    scope = Scope(variables, {}, found)
    chosen = fixed | {scope.variable(term) or term: value for term, value in found.items()}
    return {name: chosen.get(name, variables.domains[d][0]) for name, d in domains.items()}


def solve_terms(
    formulas: Iterable[f.Formula],
    variables: Variables,
    known: State | None = None,
    parameters: f.Parameters = f.NO_PARAMETERS,
    most_branches: float = math.inf,
    effort: Effort | None = None,
) -> dict[str, int] | None:
    """Values for only those terms that the formulas speak of, such as `robot` and `at(b)`."""
    formulas = list(formulas)
    terms = dict.fromkeys(
        part for formula in formulas for term in f.variables_in(formula) for part in subterms(term)
    )
    fixed = _fixed_terms(terms, known or {}, variables)
    rank = {name: position for position, name in enumerate((*variables.declared, *parameters))}
    domain_of = {
        term: parameters.get(term) or variables.declared[split_call(term)[0]]
        for term in sorted(
            dict.fromkeys([*terms, *fixed]), key=lambda term: rank[split_call(term)[0]]
        )
    }
    if effort:
        pairs = len(domain_of) * sum(not _is_ground(term) for term in domain_of)
        effort.spend(_EFFORT_OF_SETTING_UP * (1 + _size(formulas) + len(fixed) + pairs))
    formulas += _congruences(domain_of)
    named = [a for formula in formulas for a in f.atoms(formula) if isinstance(a, f.Is)]
    named += [f.Is(term, value) for term, value in fixed.items()]
    worth_trying = {}
    for domain in set(domain_of.values()):
        # Values that nothing names are alike, so one for each term stands for them all.
        values = variables.domains[domain]
        special = {atom.value for atom in named if domain_of[atom.variable] == domain}
        enough = len(special) + list(domain_of.values()).count(domain)
        present = (n for n in special if n in values[(at := bisect_left(values, n)) : at + 1])
        tried = {*values[:enough], *present}
        worth_trying[domain] = dict.fromkeys(sorted(tried), 0.0)
    scores = {
        term: {fixed[term]: 0.0} if term in fixed else worth_trying[domain]
        for term, domain in domain_of.items()
    }
    if effort:
        effort.spend(sum(map(len, scores.values())) / 5)
    try:
        found = best_assignment(scores, requirements(formulas), most_branches, effort)
    except RecursionError:
        raise TooHardError from None
    return None if found is None else found[1]


def with_spare_objects(
    variables: Variables, parameters: f.Parameters, effort: Effort | None = None
) -> Variables:
    """With a new value for each parameter, since a lifted rule also holds of objects to come."""
    domains = dict(variables.domains)
    if effort:
        effort.spend(sum(len(domains[domain]) for domain in parameters.values()) / 100)
    for domain in parameters.values():
        if not variables.is_boolean(domain):
            domains[domain] = (*domains[domain], max(domains[domain][-1:], default=-1) + 1)
    return dataclasses.replace(variables, domains=domains) if parameters else variables


def subterms(term: str) -> Iterator[str]:
    """The term, and those among its arguments."""
    if not term.isdecimal():
        yield term
        for argument in split_call(term)[1]:
            yield from subterms(argument)


def _is_ground(term: str) -> bool:
    return all(argument.isdecimal() for argument in split_call(term)[1])


def _fixed_terms(terms: Iterable[str], known: State, variables: Variables) -> dict[str, int]:
    """The known value of each ground term that one of the terms can stand for."""
    ground = [term for term in terms if _is_ground(term)]
    for head in dict.fromkeys(split_call(t)[0] for t in terms if known and not _is_ground(t)):
        ground += (call(head, row) for row in variables.combinations(variables.parameters[head]))
    scope = Scope(variables, known, {})
    return {term: value for term in ground if (value := scope[term]) is not None}


def _congruences(terms: Iterable[str]) -> Iterator[f.Formula]:
    """Terms of one family are equal where their arguments are (Ackermann's reduction)."""

    def equal(one: str, other: str) -> f.Formula:
        if one == other or (one.isdecimal() and other.isdecimal()):
            return f.TRUE if one == other else f.FALSE
        if one.isdecimal():
            return f.Is(other, int(one))
        return f.Is(one, int(other)) if other.isdecimal() else f.Same(one, other)

    ground, lifted = [t for t in terms if _is_ground(t)], [t for t in terms if not _is_ground(t)]
    for one, other in (*itertools.combinations(lifted, 2), *itertools.product(lifted, ground)):
        (head, arguments), (other_head, other_arguments) = split_call(one), split_call(other)
        if head == other_head:
            premise = f.all_of(map(equal, arguments, other_arguments))
            if premise != f.FALSE:
                yield f.Implies(premise, f.Same(one, other))


@dataclass(frozen=True)
class Conflict:
    """Two rules of one action, by position, that set `variable` differently in `state`.

    Where there are families of variables, `state` has only the terms that matter.
    """

    first: int
    second: int
    variable: str
    state: dict[str, int]


def find_conflict(
    rules: Sequence[Rule],
    constraints: Sequence[f.Formula],
    variables: Variables,
    parameters: f.Parameters = f.NO_PARAMETERS,
    effort: Effort | None = None,
) -> Conflict | None:
    return next(conflicts(rules, constraints, variables, parameters, effort), None)


def conflicts(
    rules: Sequence[Rule],
    constraints: Sequence[f.Formula],
    variables: Variables,
    parameters: f.Parameters = f.NO_PARAMETERS,
    effort: Effort | None = None,
) -> Iterator[Conflict]:
    """Each pair of sure rules that disagree on one term in a state that the constraints allow.

    `clear(a)` and `clear(b)` are not one term, though the arguments may be equal.
    """
    index = RuleIndex([rule for rule in rules if rule.chance == 1 and rule.table is None])
    position = {id(rule): number for number, rule in enumerate(rules)}
    size = cache(lambda number: 1 + _size([rules[number].when]) + len(rules[number].then))
    for first, rule in enumerate(rules):
        if rule.chance < 1 or rule.table is not None:
            continue
        required = {p.variable: p.value for p in f.conjuncts(rule.when) if isinstance(p, f.Is)}
        scope = {**parameters, **rule.each}
        for other in index.candidates(required):
            if effort:
                effort.spend(size(position[id(other)]))
            if position[id(other)] <= first or f.holds(other.when, required) is False:
                continue
            if other.each != rule.each:
                continue
            for variable, differ in _disputes(rule, other):
                roomy = with_spare_objects(variables, scope, effort)
                # Most pairs exclude each other outright, and the constraints can be long.
                if not can_both_hold(rule.when, other.when, roomy, scope, effort):
                    break
                clash = [rule.when, other.when, differ, *constraints]
                solve = solve_terms if variables.parameters else find_assignment
                if (state := solve(clash, roomy, parameters=scope, effort=effort)) is not None:
                    yield Conflict(first, position[id(other)], variable, state)
                    break


def disputed(rule: Rule, other: Rule) -> str | None:
    """A variable to which the two rules can give different values."""
    return next((variable for variable, _ in _disputes(rule, other)), None)


def _disputes(rule: Rule, other: Rule) -> Iterator[tuple[str, f.Formula]]:
    """Each term that the two rules set differently, and where the values then differ."""
    for variable, one in rule.then.items():
        two = other.then.get(variable, one)
        if one == two or str(one).endswith(AFTER) or str(two).endswith(AFTER):
            continue
        if isinstance(one, str):
            yield variable, f.Not(f.Same(one, two) if isinstance(two, str) else f.Is(one, two))
        else:
            yield variable, f.Not(f.Is(two, one)) if isinstance(two, str) else f.TRUE


def can_both_hold(
    one: f.Formula,
    other: f.Formula,
    variables: Variables,
    parameters: f.Parameters = f.NO_PARAMETERS,
    effort: Effort | None = None,
) -> bool:
    parts = set(f.conjuncts(one))
    if any(f.negate(part) in parts for part in f.conjuncts(other)):
        return False
    return solve_terms([one, other], variables, parameters=parameters, effort=effort) is not None
