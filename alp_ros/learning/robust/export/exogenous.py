"""What happens by itself: changes of a variable that come alike under several actions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.export.conditions import Numbers, condition, passing
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.transitions.growth import tests_for
from alp_ros.learning.robust.transitions.tree import Path, Tree
from alp_ros.model import formula as f
from alp_ros.model.rules import Outcome, Rule

_MOST_VALUES = 16  # a larger domain has too few tries of each change to compare actions by
_DEPENDABLE = 0.9  # a change that every action brings this surely is one that plans may count on


@dataclass(frozen=True)
class _Change:
    start: int
    end: int
    path: Path
    hits: int
    tries: int


class Exogenous:
    """Of one variable or family, from its tree under each action."""

    def __init__(self, trees: Sequence[Tree], plain: int, numbers: Numbers) -> None:
        """The first `plain` columns are the same in all the trees."""
        self._trees, self._plain, self._numbers = trees, plain, numbers
        self._changes: list[_Change] = []
        if len(trees) > 1 and len(numbers[trees[0].terms[trees[0].own].domain]) <= _MOST_VALUES:
            self._find()

    def expected_hits(self, tree: Tree, cases: Ints, ends: Ints) -> float:
        """How many of these cases would have come to their ends with no help from the action."""
        total = 0.0
        for change in self._changes:
            fits = (cases[:, tree.own] == change.start) & (ends == change.end)
            total += (fits & passing(change.path, cases)).sum() * change.hits / change.tries
        return total

    def __bool__(self) -> bool:
        return bool(self._changes)

    def rules(self, each: dict[str, str]) -> list[Rule]:
        found: dict[f.Formula, list[tuple[_Change, int]]] = {}
        for change in self._changes:
            terms = self._trees[0].terms
            own = terms[self._trees[0].own]
            start, end = map(self._numbers[own.domain].get, (change.start, change.end))
            if start is not None and end is not None and change.hits >= tuning.SIGHTINGS:
                when = f.all_of(
                    [f.Is(own.text, start), condition(change.path, terms, self._numbers)]
                )
                found.setdefault(when, []).append((change, end))
        rules = []
        for when, changes in found.items():
            changes.sort(key=lambda pair: -pair[0].hits)
            tries = max(changes[0][0].tries, sum(change.hits for change, _ in changes))
            first, *others = (Outcome(c.hits / tries, {own.text: end}) for c, end in changes)
            held = sum(change.hits for change, _ in changes)
            rules.append(
                Rule(when, first.then, held, tries - held, first.chance, tuple(others), each)
            )
        return [rule for rule in rules if rule.when != f.FALSE]

    def _find(self) -> None:
        tables = [(tree.cases.contexts, tree.cases.amounts, tree.own) for tree in self._trees]
        contexts = np.vstack([cases[:, : self._plain] for cases, _, _ in tables])
        starts = np.concatenate([cases[:, own] for cases, _, own in tables])
        ends = np.concatenate([cases[:, -1] for cases, _, _ in tables])
        weights = np.concatenate([amounts for _, amounts, _ in tables])
        actions = np.repeat(np.arange(len(tables)), [len(cases) for cases, _, _ in tables])
        moved = starts != ends
        for start, end in sorted(
            set(zip(starts[moved].tolist(), ends[moved].tolist(), strict=True))
        ):
            tried, hit = weights * (starts == start), ends == end
            hits, tries = (
                np.bincount(actions, w, len(tables)).astype(float) for w in (tried * hit, tried)
            )
            alike = _alike(hits, tries)
            is_shared = (hits[alike] > 0).sum() > 1 and 2 * len(alike) >= (tries > 0).sum()
            if is_shared and hits[alike].sum() < _DEPENDABLE * tries[alike].sum():
                rows = (tried > 0) & np.isin(actions, alike)
                for path in self._contexts(contexts[rows], tried[rows], hit[rows]):
                    inside = tried[rows] * passing(path, contexts[rows])
                    counts = int(inside @ hit[rows]), int(inside.sum())
                    self._changes.append(_Change(start, end, path, *counts))

    def _contexts(self, contexts: Ints, weights: Ints, hit: Ints) -> list[Path]:
        """The two sides of the test that best tells where the change comes, or else everywhere."""
        tree, best = self._trees[0], (tuning.SIGNIFICANT, list[Path]([()]))
        for test in tests_for(tree.terms[: self._plain], contexts, tree.booleans, tree.sizes):
            inside = weights * test.over(contexts)
            evidence = difference(
                int(inside @ hit), inside.sum(), int(weights @ hit), weights.sum()
            )
            if evidence > best[0]:
                best = evidence, [((test, True),), ((test, False),)]
        return best[1]


def difference(hits: float, tries: float, all_hits: float, all_tries: float) -> float:
    """The evidence that some of the tries have another rate than the rest."""

    def marginal(count: float, total: float) -> float:
        return float(betaln(count + 0.5, total - count + 0.5)) - math.log(math.pi)

    rest = marginal(all_hits - hits, all_tries - tries)
    return marginal(hits, tries) + rest - marginal(all_hits, all_tries)


def is_beyond(hits: float, tries: float, expected: float) -> bool:
    """Whether there are more hits than chance explains."""
    if not expected or hits <= expected:
        return hits > expected
    misses = tries - hits
    evidence = hits * math.log(hits / expected)
    evidence += misses and misses * math.log(misses / (tries - expected))
    return evidence > tuning.SIGNIFICANT


def _alike(hits: Floats, tries: Floats) -> list[int]:
    """The actions that are left once those that bring the change more often are taken out."""
    left = sorted(np.flatnonzero(tries).tolist(), key=lambda action: hits[action] / tries[action])
    while len(left) > 1:
        totals = hits[left].sum(), tries[left].sum()
        above = [action for action in left if hits[action] * totals[1] > totals[0] * tries[action]]
        evidence = {action: difference(hits[action], tries[action], *totals) for action in above}
        if max(evidence.values(), default=0) < tuning.SIGNIFICANT / 2:
            break
        left.remove(max(evidence, key=evidence.__getitem__))
    return left
