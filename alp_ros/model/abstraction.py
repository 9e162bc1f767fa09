"""Formulas for the solver, which knows only finite values: each opaque part becomes a truth."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Count, Distance
from alp_ros.model.terms import Expression, Parameter, Term, Variable, rewritten

TRUTH = "<truth>"
"""The domain of what stands for an opaque part."""

_Direction = tuple[tuple[Term, float], ...]


def abstracted(formulas: Sequence[f.Formula]) -> list[f.Formula]:
    """With what comparisons of one sum say of each other, as `x < 2` does of `x >= 5`."""
    parts = dict.fromkeys(part for formula in formulas for part in f.opaque_parts(formula))
    truths = {part: f.Is(Parameter(f"({n})", TRUTH), 1) for n, part in enumerate(parts)}
    alike: dict[_Direction, dict[Compare, f.Is]] = {}
    for part, truth in truths.items():
        if isinstance(part, Compare):
            alike.setdefault(_direction(part)[0], {})[part] = truth

    def replaced(node: Expression) -> f.Formula | None:
        return truths[node] if isinstance(node, f.Opaque) else None

    links = (f.any_of(_possible(*group)) for group in alike.items())
    return [*(rewritten(formula, replaced) for formula in formulas), *links]


def is_exact(formula: f.Formula) -> bool:
    """Whether nothing is lost: each opaque part compares one number with a constant."""
    return all(
        isinstance(part, Compare)
        and [isinstance(term, Variable) for term in part.excess.children] == [True]
        for part in f.opaque_parts(formula)
    )


def _direction(compare: Compare) -> tuple[_Direction, float]:
    """Its terms with factors of which the first is 1, and the factor that restores its own."""
    parts = sorted(compare.excess.parts, key=lambda part: part[1].text)
    return tuple((term, factor / parts[0][0]) for factor, term in parts), parts[0][0]


def _possible(direction: _Direction, truths: Mapping[Compare, f.Is]) -> Iterator[f.Formula]:
    """The comparisons' truths at each of their thresholds, and between and beyond those."""
    scales = {compare: _direction(compare)[1] for compare in truths}
    thresholds = {compare: -compare.excess.constant / scales[compare] for compare in truths}
    marks = sorted({0.0, *thresholds.values()})
    points = [-math.inf, *marks, *((a + b) / 2 for a, b in itertools.pairwise(marks)), math.inf]
    if len(direction) == 1 and isinstance(direction[0][0], Count):
        points = [math.floor(mark) + step for mark in marks for step in (0, 1)]
    if all(factor > 0 and isinstance(term, Count | Distance) for term, factor in direction):
        points = [point for point in points if point >= 0]
    for point in points:
        yield f.all_of(
            f.Is(truth.term, compare.allows((point - thresholds[compare]) * scales[compare]))
            for compare, truth in truths.items()
        )
