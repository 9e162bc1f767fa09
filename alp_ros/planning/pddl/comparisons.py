"""Comparisons of numbers in one form, in which it is plain what one says of another."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Sum
from alp_ros.model.terms import Expression, Term, Variable, rewritten

COUNTER = "(count "
"""Begins the name of a number that stands for a count. No name in a config can have brackets."""
_MIRRORED = str.maketrans("<>", "><")


def is_counter(term: Term) -> bool:
    return isinstance(term, Variable) and term.name.startswith(COUNTER)


def parts_of(formula: Expression) -> Iterator[f.Formula]:
    """Its atoms and its opaque parts, in order."""
    if isinstance(formula, f.Atom | f.Opaque):
        yield formula
    else:
        for child in formula.children:
            yield from parts_of(child)


def with_parts(formula: f.Formula, replace: Callable[[f.Formula], f.Formula]) -> f.Formula:
    return rewritten(formula, lambda n: replace(n) if isinstance(n, f.Atom | f.Opaque) else None)


def either(test: f.Formula, if_so: f.Formula, if_not: f.Formula) -> f.Formula:
    if if_so == if_not:
        return if_so
    return f.any_of((f.all_of((test, if_so)), f.all_of((f.negate(test), if_not))))


def negation_normal(formula: f.Formula, is_true: bool = True) -> f.Formula:
    """With `not` before atoms only, and each comparison of numbers canonical."""
    match formula:
        case f.Not(operand):
            return negation_normal(operand, not is_true)
        case f.Implies(premise, conclusion):
            return negation_normal(f.Or((f.Not(premise), conclusion)), is_true)
        case f.And(operands) | f.Or(operands):
            join = f.all_of if isinstance(formula, f.And) == is_true else f.any_of
            return join(negation_normal(operand, is_true) for operand in operands)
        case f.Quantifier(each, condition):
            kind = f.Exists if formula.deciding == is_true else f.ForAll
            return kind(each, negation_normal(condition, is_true))
        case Compare():
            return canonical(formula if is_true else formula.opposite())
    return formula if is_true else f.negate(formula)


def canonical(part: f.Formula) -> f.Formula:
    """A comparison as inequalities between a sum and a constant. Anything else stays as it is.

    >>> from alp_ros.model.arithmetic import comparison
    >>> from alp_ros.model.terms import NUMBER
    >>> found = canonical(comparison(Sum(15.0), "<=", Variable("battery", NUMBER)))
    >>> str(found.left), found.sign, str(found.right)
    ('battery', '>=', '15')
    """
    if not isinstance(part, Compare):
        return part
    if part.sign in ("=", "!="):
        join, signs = (f.all_of, ("<=", ">=")) if part.sign == "=" else (f.any_of, ("<", ">"))
        return join(canonical(Compare(part.left, sign, part.right)) for sign in signs)
    parts = sorted(part.excess.parts, key=lambda pair: _order(pair[1]))
    sign, limit = part.sign, -part.excess.constant
    if parts[0][0] < 0:
        parts, sign, limit = [(-k, term) for k, term in parts], sign.translate(_MIRRORED), -limit
    if all(is_counter(term) and factor % 1 == 0 for factor, term in parts):
        limit = math.floor(limit) if sign in ("<=", ">") else math.ceil(limit) - 1
        sign = "<=" if "<" in sign else ">"
        if limit < 0 and all(factor > 0 for factor, _ in parts):
            return f.TRUE if sign == ">" else f.FALSE
    return Compare(Sum(0.0, tuple(parts)), sign, Sum(limit + 0.0))


def _order(term: Term) -> tuple[bool, str]:
    """The model's own numbers come first."""
    return not isinstance(term, Variable) or term.name.startswith("("), term.text


def holds_at(compare: Compare, value: float) -> bool:
    """For a canonical one, where its sum has this value."""
    return compare.allows(value - compare.right.constant)


def answers(question: Compare, known: Iterable[f.Formula]) -> set[bool]:
    """The truths that it can have where the others hold. All are canonical."""
    alike = [c for c in known if isinstance(c, Compare) and c.left == question.left]
    limits = sorted({compare.right.constant for compare in (question, *alike)})
    between = ((low + high) / 2 for low, high in itertools.pairwise(limits))
    values = (-math.inf, *limits, *between, math.inf)
    return {holds_at(question, v) for v in values if all(holds_at(c, v) for c in alike)}


def settled(part: f.Formula, known: Iterable[f.Formula]) -> f.Formula:
    """True or false, if it is a comparison of numbers that the known ones decide."""
    if isinstance(part, Compare) and len(found := answers(part, known)) == 1:
        return f.TRUE if found.pop() else f.FALSE
    return part
