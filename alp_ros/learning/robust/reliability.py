"""Tells an action's effects from the things that happen by themselves."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from alp_ros.learning.robust import tree
from alp_ros.learning.robust.effects import Effects
from alp_ros.learning.robust.tree import AS_PRIOR, UNCHANGED, Entry, Leaf, Test

_LAW = 0.85  # a change this regular under other actions is an effect of them all
_FEWEST = 3
_SIGNIFICANCE = 0.005
_CONTEXTS = 6  # for each test on the way to a leaf: more contexts give chance more tries


def is_reliable(leaf: Leaf, other_actions: Sequence[Effects]) -> bool:
    """Whether the leaf's outcome follows at least half the time, and more than it does anyway."""
    if leaf.outcome in (AS_PRIOR, UNCHANGED):
        return True
    held, tried = _changes(leaf.outcome, leaf, leaf.entries)
    stayed = leaf.counts.get(UNCHANGED, 0) + leaf.counts.get(AS_PRIOR, 0)
    if 2 * held < tried or held <= stayed:
        return False
    if leaf.outcome < 0 or len(other_actions) < 2:
        return True
    example = next(
        case.before
        for case, outcomes in reversed(leaf.entries)
        if leaf.outcome in outcomes and UNCHANGED not in outcomes
    )
    elsewhere = [found for effects in other_actions if (found := effects.leaf_for(example))]
    seen_in = [other for other in elsewhere if leaf.outcome in other.counts]
    if len(seen_in) < min(2, len(other_actions) / 3):
        return True
    alike = (
        entry
        for other in elsewhere
        for entry in other.entries
        if entry[0].before[leaf.variable] in leaf.starts
        and all(test.answer(entry[0].before) == answer for test, answer in leaf.path)
    )
    anyway, chances = _changes(leaf.outcome, leaf, alike)
    rate = (anyway + 0.5) / (chances + 1.5)
    if rate > _LAW or anyway == chances:
        return True
    tail = sum(
        math.comb(tried, k) * rate**k * (1 - rate) ** (tried - k) for k in range(held, tried + 1)
    )
    depth = sum(test != Test(leaf.variable) for test, _ in leaf.path)
    is_significant: bool = tail < _SIGNIFICANCE / _CONTEXTS**depth
    return held >= _FEWEST and is_significant


def _changes(outcome: int, leaf: Leaf, entries: Iterable[Entry]) -> tuple[int, int]:
    """How often the outcome held, of the cases in which it would have changed the variable."""
    variable = leaf.variable
    verdicts = [
        outcome in outcomes
        for case, outcomes in entries
        if tree.result_of(outcome, variable, case) != case.before[variable]
    ]
    return sum(verdicts), len(verdicts)
