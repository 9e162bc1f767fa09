"""A tree's tests as formulas, under the values' public numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from alp_ros.learning.robust.layout import Term
from alp_ros.learning.robust.rows import Ints, Mask
from alp_ros.learning.robust.transitions.growth import Test
from alp_ros.learning.robust.transitions.tree import Path
from alp_ros.model import formula as f

Numbers = Mapping[str, Mapping[int, int]]
"""By domain: each confirmed value's number, by its id."""


def condition(path: Path, terms: Sequence[Term], numbers: Numbers) -> f.Formula:
    """Without the tests that a later one settles."""
    fixed = {test.column for test, truth in path if truth and test.other < 0}
    return f.all_of(
        literal(test, truth, terms, numbers)
        for test, truth in path
        if truth or test.other >= 0 or test.column not in fixed
    )


def literal(test: Test, truth: bool, terms: Sequence[Term], numbers: Numbers) -> f.Formula:
    term = terms[test.column]
    if test.other >= 0:
        atom: f.Formula = f.Same(term.text, terms[test.other].text)
    elif not truth and len(numbers[term.domain]) == 2 and test.value in numbers[term.domain]:
        return f.Is(
            term.text, sum(numbers[term.domain].values()) - numbers[term.domain][test.value]
        )
    else:
        number = numbers[term.domain].get(test.value)
        atom = f.FALSE if number is None else f.Is(term.text, number)
    return atom if truth else f.negate(atom)


def passing(path: Path, contexts: Ints) -> Mask:
    mask = np.ones(len(contexts), dtype=bool)
    for test, truth in path:
        mask &= test.over(contexts) == truth
    return mask
