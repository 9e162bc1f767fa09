"""Finds an action's rules for one number: a decision tree with a regression in each leaf."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.quantities.regression import (
    Changes,
    Fit,
    density,
    fit_effect,
    fits,
    is_loose,
)
from alp_ros.learning.robust.quantities.thresholds import (
    Conditions,
    Split,
    Threshold,
    best_conjunction,
    best_split,
)
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare
from alp_ros.model.terms import Term, Variable

_DEPTH = 3
_TELLING = tuning.PLAIN_CHANGE**2
_AFTER_A_CHANGE = 6  # tries, which are then all that is known


class Leaf(NamedTuple):
    when: f.Formula
    fit: Fit
    tries: Ints
    """Those that it was fitted to."""
    tie: Variable | None = None
    """If given, it holds where the action changes this variable. Any other leaf is for the rest."""


class Tree(NamedTuple):
    score: float
    leaves: list[Leaf]

    @property
    def has_effect(self) -> bool:
        return any(leaf.fit.chance >= tuning.RARE_OUTCOME for leaf in self.leaves)


class EffectSearch:
    def __init__(
        self,
        tries: Changes,
        conditions: Conditions,
        columns: list[int],
        needs: Mapping[int, Variable],
    ) -> None:
        """`columns` has the measure that each term of the regression is, after its constant.

        A term in `needs`, such as `distance(robot, robot')`, goes only with that variable's change.
        """
        self._tries, self._conditions, self._columns = tries, conditions, columns
        self._all, self._needs = np.arange(len(tries.change)), needs
        self._apart = self._going_with(None)

    def tree(self, changed: Mapping[Variable, Mask]) -> Tree:
        """`changed` has the tries at which each finite variable, or a clearer number, changed."""
        fit = (found := fits(self._apart))[0]
        best = self._grown(self._all, f.TRUE, found, _DEPTH)
        is_settled = not (fit.is_outlier.any() or is_loose(fit, self._tries) or 0 < fit.chance < 1)
        for variable, is_changed in changed.items():
            sides = (is_changed, ~is_changed)
            is_telling = any(
                fit.residuals[s].sum() ** 2 > _TELLING * self._tries.noise[s].sum() for s in sides
            )
            if is_settled and not (is_telling or is_changed.all()):
                continue
            tries = self._going_with(variable)
            leaves = [Leaf(f.TRUE, fit, self._all, variable)]
            if is_telling or not is_settled:
                leaves = [
                    Leaf(f.TRUE, fit_effect(own.take(side), may_fail=False), self._all[side], tie)
                    for side, tie, own in zip(
                        sides, (variable, None), (tries, self._apart), strict=True
                    )
                    if side.any()
                ]
            # Effects mostly come together, so that needs no evidence.
            score = sum(leaf.fit.score for leaf in leaves) + tuning.WORTH_ADOPTING
            if score > best.score + 1e-6 and leaves[0].fit.chance:
                best = Tree(score, leaves)
        return best

    def start_of_change(self, tree: Tree, needed: float) -> int:
        """The try since which the effect has been another, for no reason that is known. Or 0."""
        when = Conditions(
            [Term()], self._all[:, None].astype(float), np.zeros(1), [], np.zeros((0, 0), bool)
        )
        for leaf in tree.leaves:
            tries = self._tries.take(leaf.tries)
            own = when._replace(measures=when.measures[leaf.tries])
            splits = (best_split(own, kinds) for kinds in _kinds(leaf.fit, tries))
            for split in (split for split in splits if split and split.gain > needed):
                is_later = split.holds == split.holds[-1]
                apart = sum(fit_effect(tries.take(side)).score for side in (is_later, ~is_later))
                if is_later.sum() >= _AFTER_A_CHANGE and apart > leaf.fit.score + 2 * needed:
                    return int(leaf.tries[is_later][0])
        return 0

    def _going_with(self, variable: Variable | None) -> Changes:
        costs = self._tries.costs.copy()
        costs[[term for term, needed in self._needs.items() if needed != variable]] = np.inf
        return self._tries._replace(costs=costs)

    def _grown(self, rows: Ints, when: f.Formula, found: Sequence[Fit], depth: int) -> Tree:
        """`found` are the fits to these tries, of which one may show a condition."""
        tree = Tree(found[0].score, [Leaf(when, found[0], rows)])
        # A decay can pass for a fixed change that sometimes fails, and would hide its condition.
        chancy = [fit for fit in found[1:] if 0 < fit.chance < 1]
        for fit in [found[0], *(chancy[:1] if found[0].chance == 1 else [])] if depth else ():
            if splits := self._best_condition(rows, fit):
                tree = max(
                    tree, self._divided(rows, when, splits, depth), key=lambda own: own.score
                )
        return tree

    def _divided(self, rows: Ints, when: f.Formula, splits: Sequence[Split], depth: int) -> Tree:
        terms, holds = self._conditions.terms, np.logical_and.reduce([s.holds for s in splits])
        tests = (split.test for split in splits)
        test = f.all_of(t.formula(terms) if isinstance(t, Threshold) else t for t in tests)
        score, leaves = -sum(split.cost for split in splits), list[Leaf]()
        for side, part in ((rows[holds], test), (rows[~holds], f.negate(test))):
            below = self._grown(
                side, _tightest(when, part), fits(self._apart.take(side)), depth - 1
            )
            score, leaves = score + below.score, leaves + below.leaves
        return Tree(score, leaves)

    def _best_condition(self, rows: Ints, fit: Fit) -> list[Split]:
        """A first one parts the tries, and the fits to the two parts then say where it belongs."""
        tries, conditions = self._apart.take(rows), self._conditions.take(rows)
        found = (
            best_conjunction(self._with_result(conditions, fit), k) for k in _kinds(fit, tries)
        )
        if not (splits := max(found, key=lambda own: sum(s.gain for s in own), default=[])):
            return []
        holds = np.logical_and.reduce([split.holds for split in splits])
        sides = [fit_effect(tries.take(side)) for side in (holds, ~holds)]
        sides.sort(key=lambda side: -side.chance)
        kinds = np.array([density(side, tries) for side in sides])
        return best_conjunction(self._with_result(conditions, sides[0]), kinds)

    def _with_result(self, conditions: Conditions, fit: Fit) -> Conditions:
        result = np.zeros(len(conditions.terms) + 1)
        result[[-1, *self._columns]] = fit.factors
        result[self._columns[0]] += 1
        return conditions._replace(results=[result])


def _tightest(*conditions: f.Formula) -> f.Formula:
    """All of them, but for a threshold that another on the same sum makes needless."""

    def implies(one: f.Formula, other: f.Formula) -> bool:
        if not isinstance(one, Compare) or not isinstance(other, Compare) or one == other:
            return False
        is_alike = one.excess.parts == other.excess.parts and one.sign[0] == other.sign[0]
        return is_alike and other.allows(other.excess.constant - one.excess.constant)

    parts = f.conjuncts(f.all_of(conditions))
    return f.all_of(part for part in parts if not any(implies(other, part) for other in parts))


def _kinds(fit: Fit, tries: Changes) -> Iterator[Floats]:
    """Ways to sort the tries into two kinds, of which noise cannot be the cause."""
    effect, still, outlier = fit.densities
    if 0 < fit.chance < 1:
        yield np.array([effect, still]) + outlier
    if (is_outlier := fit.is_outlier).sum() > 1:
        yield np.array([~is_outlier, is_outlier], dtype=float)
    if is_loose(fit, tries):
        is_above = fit.residuals > np.median(fit.residuals)
        yield np.array([is_above, ~is_above], dtype=float)
