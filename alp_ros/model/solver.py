"""Assignments that satisfy formulas, and rules that conflict, found without listing either."""

from __future__ import annotations

import dataclasses
import itertools
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.abstraction import TRUTH, abstracted, is_exact
from alp_ros.model.executor import RuleIndex
from alp_ros.model.optimiser import Effort, Factor, TooHardError, best_assignment, intersect
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import unquantified
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import (
    NUMBER,
    After,
    Expression,
    Parameter,
    Scope,
    State,
    Term,
    Value,
    Variable,
    find,
)
from alp_ros.model.variables import Variables

_EFFORT_OF_SETTING_UP = 5  # for each comparison, beside looking at it once
_MOST_CASES = 500  # of a quantifier that is written out


class Requirement(Factor):
    """Formulas over one scope that must hold. `V = v -> ...` is looked at only where V is v."""

    def __init__(self, scope: Collection[str], formulas: Iterable[f.Formula]) -> None:
        self.scope = scope
        self._always: list[f.Formula] = []
        self._guarded: dict[str, dict[int, list[f.Formula]]] = {}
        for formula in formulas:
            match formula:
                case f.Implies(f.Is(term, value), then):
                    self._guarded.setdefault(term.text, {}).setdefault(value, []).append(then)
                case f.Not(f.Is(term, value)):
                    self._guarded.setdefault(term.text, {}).setdefault(value, []).append(f.FALSE)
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
        by_scope.setdefault(tuple(sorted(term.text for term in f.compared(part))), []).append(part)
    return [Requirement(scope, parts) for scope, parts in by_scope.items()]


def _possible(formula: f.Formula, variable: str, partial: State) -> set[int] | None:
    """The variable's values outside which the formula is false. None is "any"."""
    match formula:
        case f.Is(term, value) if term.text == variable:
            return {value}
        case f.Same(left, right) if variable in (left.text, right.text):
            other = partial.get(right.text if left.text == variable else left.text)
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
    effort: Effort | None = None,
) -> dict[str, int] | None:
    """A value for every variable that satisfies the formulas and agrees with what is known.

    >>> rooms = Variables({"room": (0, 1, 2)}, {"robot": "room", "pack": "room"})
    >>> robot, pack = rooms.plain.values()
    >>> find_assignment([f.Same(robot, pack), f.Not(f.Is(pack, 0))], rooms)
    {'robot': 1, 'pack': 1}
    """
    chosen = {variable: value for variable, value in (known or {}).items() if value is not None}
    found = solve_terms(formulas, variables, chosen, most_branches, effort)
    if found is None or not all(variables.domains[d] for d in variables.domain_of.values()):
        return None
    scope = variables.scope(chosen, f.by_text(found))
    for term, value in found.items():
        if isinstance(term, Variable):
            arguments = tuple(found.get(a, a.evaluate(scope)) for a in term.arguments)
            chosen[variables.members[term.name][arguments]] = value
    return {v: chosen.get(v, variables.domains[d][0]) for v, d in variables.domain_of.items()}


def solve_terms(
    formulas: Iterable[f.Formula],
    variables: Variables,
    known: State | None = None,
    most_branches: float = math.inf,
    effort: Effort | None = None,
) -> dict[Term, int] | None:
    """Values for only those terms that the formulas speak of, such as `robot`, `b` and `at(b)`.

    An opaque part counts as true or false at will, so None is a proof and values are not.
    """
    formulas = list(formulas)
    if any(map(f.opaque_parts, formulas)):
        domains = {**variables.domains, TRUTH: (0, 1)}
        wider = dataclasses.replace(variables, domains=domains)
        met = solve_terms(abstracted(formulas), wider, known, most_branches, effort)
        return met and {term: value for term, value in met.items() if term.domain != TRUTH}
    mentioned = find(Variable, *formulas)
    fixed = _fixed_terms(mentioned, known or {}, variables)
    rank = {name: position for position, name in enumerate(variables.declared)}
    unknowns = sorted(dict.fromkeys([*mentioned, *fixed]), key=lambda term: rank[term.name])
    terms: list[Term] = [*unknowns, *find(Parameter, *formulas)]
    if effort:
        pairs = len(terms) * sum(not term.is_ground for term in unknowns)
        effort.spend(_EFFORT_OF_SETTING_UP * (1 + _size(formulas) + len(fixed) + pairs))
    formulas += _congruences(unknowns)
    named = [*find(Value, *formulas), *(Value(n, term.domain) for term, n in fixed.items())]
    worth_trying = {}
    for domain, count in Counter(term.domain for term in terms).items():
        # Values that nothing names are alike, so one for each term stands for them all.
        values = variables.domains[domain]
        special = {value.number for value in named if value.domain == domain}
        present = (n for n in special if n in values[(at := bisect_left(values, n)) : at + 1])
        tried = {*values[: len(special) + count], *present}
        worth_trying[domain] = dict.fromkeys(sorted(tried), 0.0)
    scores = {term.text: worth_trying[term.domain] for term in terms}
    scores.update({term.text: {value: 0.0} for term, value in fixed.items()})
    if effort:
        effort.spend(sum(map(len, scores.values())) / 5)
    try:
        found = best_assignment(scores, requirements(formulas), most_branches, effort)
    except RecursionError:
        raise TooHardError from None
    return None if found is None else {term: found[1][term.text] for term in terms}


def check_keep(
    keep: Sequence[f.Formula], constraints: Sequence[f.Formula], variables: Variables
) -> None:
    """Refuse what provably no state can meet."""
    cases = max(map(_cases, keep, itertools.repeat(variables)), default=0)
    formulas = [unquantified(x, variables) for x in keep] if cases <= _MOST_CASES else keep
    with suppress(TooHardError):
        effort, most = Effort(limits.SOLVER_EFFORT), limits.SOLVER_BRANCHES
        for given in ([], constraints):
            if solve_terms([*formulas, *given], variables, None, most, effort) is None:
                text = " and ".join(f"`{Speller(variables).formula(kept)}`" for kept in keep)
                within = " within the constraints" if given else ""
                raise AlpError(f"no state{within} can keep {text}; correct or remove one of them")


def _cases(node: Expression, variables: Variables) -> int:
    """About how many comparisons it has, once its quantifiers are written out."""
    inside = sum(_cases(child, variables) for child in node.children) or 1
    return inside * (
        len(variables.domains[node.each.domain]) if isinstance(node, f.Quantifier) else 1
    )


def with_spare_objects(
    variables: Variables, parameters: Mapping[str, str], effort: Effort | None = None
) -> Variables:
    """With a new value for each parameter, since a lifted rule also holds of objects to come."""
    domains = dict(variables.domains)
    if effort:
        effort.spend(sum(len(domains[domain]) for domain in parameters.values()) / 100)
    for domain in parameters.values():
        if not variables.is_boolean(domain):
            domains[domain] = (*domains[domain], max(domains[domain][-1:], default=-1) + 1)
    return dataclasses.replace(variables, domains=domains) if parameters else variables


def _fixed_terms(
    terms: Sequence[Variable], known: State, variables: Variables
) -> dict[Variable, int]:
    """The known value of each ground term that one of the terms can stand for."""
    ground = [term for term in terms if term.is_ground]
    for family in dict.fromkeys(term.name for term in terms if known and not term.is_ground):
        ground += map(variables.term, variables.members[family].values())
    scope = variables.scope(known) if known else Scope({}, {})
    return {term: value for term in ground if (value := term.evaluate(scope)) is not None}


def _congruences(terms: Sequence[Variable]) -> Iterator[f.Formula]:
    """Terms of one family are equal where their arguments are (Ackermann's reduction)."""
    ground, lifted = [t for t in terms if t.is_ground], [t for t in terms if not t.is_ground]
    for one, other in (*itertools.combinations(lifted, 2), *itertools.product(lifted, ground)):
        if one.name == other.name:
            premise = f.all_of(map(f.equality, one.arguments, other.arguments))
            if premise != f.FALSE:
                yield f.Implies(premise, f.Same(one, other))


@dataclass(frozen=True)
class Conflict:
    """Two rules of one action, by position, that set `variable` differently in `state`.

    `state` has only the terms that matter.
    """

    first: int
    second: int
    variable: Variable
    state: dict[Term, int]


def find_conflict(
    rules: Sequence[Rule],
    constraints: Sequence[f.Formula],
    variables: Variables,
    parameters: Mapping[str, str] | None = None,
    effort: Effort | None = None,
) -> Conflict | None:
    return next(conflicts(rules, constraints, variables, parameters, effort), None)


def conflicts(
    rules: Sequence[Rule],
    constraints: Sequence[f.Formula],
    variables: Variables,
    parameters: Mapping[str, str] | None = None,
    effort: Effort | None = None,
) -> Iterator[Conflict]:
    """Each pair of sure rules that disagree on one term in a state that the constraints allow.

    `clear(a)` and `clear(b)` are not one term, though the arguments may be equal.
    """
    sure = [n for n, r in enumerate(rules) if r.chance == 1 and not r.table and is_exact(r.when)]
    index = RuleIndex([rules[number].when for number in sure])
    size = cache(lambda number: 1 + _size([rules[number].when]) + len(rules[number].then))
    for first in sure:
        rule = rules[first]
        required = f.by_text(f.required(rule.when))
        for second in map(sure.__getitem__, index.candidates(Scope(required, {}))):
            other = rules[second]
            if effort:
                effort.spend(size(second))
            if second <= first or other.each != rule.each or f.holds(other.when, required) is False:
                continue
            for variable, differ in _disputes(rule, other):
                roomy = with_spare_objects(variables, {**(parameters or {}), **rule.each}, effort)
                # Most pairs exclude each other outright, and the constraints can be long.
                if not can_both_hold(rule.when, other.when, roomy, effort):
                    break
                clash = [rule.when, other.when, differ, *constraints]
                if (state := solve_terms(clash, roomy, effort=effort)) is not None:
                    yield Conflict(first, second, variable, state)
                    break


def disputed(rule: Rule, other: Rule) -> Variable | None:
    """A variable to which the two rules can give different values."""
    return next((variable for variable, _ in _disputes(rule, other)), None)


def _disputes(rule: Rule, other: Rule) -> Iterator[tuple[Variable, f.Formula]]:
    """Each term that the two rules set differently, and where the values then differ."""
    for variable, one in rule.then.items():
        two = other.then.get(variable, one)
        if variable.domain == NUMBER:
            continue  # changes to it add up
        if one != two and not isinstance(one, After) and not isinstance(two, After):
            yield variable, f.negate(f.equality(one, two))


def can_both_hold(
    one: f.Formula, other: f.Formula, variables: Variables, effort: Effort | None = None
) -> bool:
    parts = set(f.conjuncts(one))
    if any(f.negate(part) in parts for part in f.conjuncts(other)):
        return False
    return solve_terms([one, other], variables, effort=effort) is not None
