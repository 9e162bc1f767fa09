"""The cases of one action as they concern numbers, and the rules that follow from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact
from alp_ros.learning.robust.quantities.effects import EffectSearch, Tree
from alp_ros.learning.robust.quantities.given import NumberRules
from alp_ros.learning.robust.quantities.measures import Measures
from alp_ros.learning.robust.quantities.noise import NumberNoise
from alp_ros.learning.robust.quantities.regression import Changes, Fit, log_likelihood
from alp_ros.learning.robust.quantities.thresholds import Conditions
from alp_ros.learning.robust.quantities.tracking import Change
from alp_ros.learning.robust.rows import Floats, Ints, Mask, blanks_as_zero
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.conditions import Truth
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount, Seconds, linear
from alp_ros.model.densities import significant
from alp_ros.model.rules import Rule, rounded_chance
from alp_ros.model.terms import NUMBER, After, Parameter, Value, Variable, find
from alp_ros.model.variables import BOOL

_RECORDED = 5  # of a `Change`'s fields
_UNREAD = (math.nan,) * _RECORDED
_MOST_TIES = 4
_MOST_PLACES = 64  # that a condition may name


class Effects(NamedTuple):
    """What was found for one number."""

    tree: Tree
    rows: Ints
    """The cases that are its tries."""
    columns: list[int]
    """The measures that are its terms."""
    tries: Changes

    def result(self, fit: Fit, width: int) -> Floats:
        """The factors by measure that give the number after the action, but for the constant."""
        factors = np.zeros(width)
        factors[self.columns] = fit.factors[1:]
        factors[self.columns[0]] += 1
        return factors

    @property
    def shares(self) -> Floats:
        """For each try, the chance that an effect came about."""
        found = np.zeros(len(self.rows))
        for leaf in self.tree.leaves:
            effect, still, outlier = leaf.fit.densities
            came = leaf.fit.chance * (effect + outlier)
            shares = came / (came + (1 - leaf.fit.chance) * (still + outlier))
            found[leaf.tries] = shares * ~(leaf.fit.is_outlier & (still > outlier))
        return found

    @property
    def may_have_come_about(self) -> Mask:
        return self.shares > tuning.MISREAD


class NumberTable:
    """A case's measures are followed by what was read of each *target*, which is one of them."""

    def __init__(
        self,
        table: CaseTable,
        measures: Measures,
        targets: Sequence[int],
        noise: Mapping[str, NumberNoise],
    ) -> None:
        self.table, self.measures, self.noise = table, measures, noise
        self.targets = [column for column in targets if measures.numbers[column].name in noise]
        self.width = len(measures.terms)

    def recorded(self, named: Sequence[Fact], changes: Mapping[Fact, Change]) -> list[float]:
        """A number that two terms name is put down to the first."""
        own = (changes.get(named[c]) if named.index(named[c]) == c else None for c in self.targets)
        return [field for change in own for field in (change or _UNREAD)[:_RECORDED]]

    @property
    def spreads(self) -> Floats:
        """Of each measure's readings."""
        names = (number.name for number in self.measures.numbers)
        own = [self.noise[name].spread if name in self.noise else 0.0 for name in names]
        return np.array(own + [0.0] * (self.width - len(own)))

    def conditions(self) -> Conditions:
        """At every case."""
        columns, contexts = self.table.columns, self.table.cases.values
        measures = self.table.cases.measures[:, : self.width].copy()
        measures[:, self.measures.hindsight] = math.nan
        # An action seldom minds which object it is given.
        tests = [
            test
            for test in columns.tests(contexts)
            if not (isinstance(test, f.Is) and isinstance(test.term, Truth | Parameter))
        ]
        for column, term in enumerate(columns.terms):
            is_plain = isinstance(term, Variable) and not term.arguments
            if is_plain and columns.sizes[term.domain] > tuning.TESTED_VALUES:
                counts = np.bincount(contexts[:, column] + 1)[1:]
                usual = np.argsort(-counts, kind="stable")[: min(_MOST_PLACES, (counts > 1).sum())]
                tests += (f.Is(term, value) for value in usual.tolist())
        truths = columns.truths(tests, contexts)[0]
        return Conditions(self.measures.terms, measures, self.spreads, tests, truths)

    def search(self, conditions: Conditions, alpha: float) -> dict[int, Effects]:
        """By target, for each that has been read before and after.

        The number that changes most plainly comes first, so that the others can go with it.
        """
        found, leaders = {}, dict[Variable, Mask]()
        for target in sorted(self.targets, key=self._plainness, reverse=True):
            while (effects := self._search(target, conditions, leaders, alpha)) is True:
                pass
            if effects:
                found[target] = effects
                if effects.tree.has_effect and not any(leaf.tie for leaf in effects.tree.leaves):
                    is_changed = np.zeros(len(self.table.cases), dtype=bool)
                    is_changed[effects.rows] = effects.shares > 1 / 2
                    leaders[self.measures.numbers[target].variable] = is_changed
        return found

    def gain_over_forecasts(self, target: int, effects: Effects) -> tuple[float, bool]:
        """How much better it foretells its cases than the rules did that stood at the time.

        With whether those applied wherever it changed.
        """
        *_, means, variances = self._records(target)[effects.rows].T
        score = log_likelihood(effects.tries, blanks_as_zero(means), variances)
        return effects.tree.score - score, bool(means[effects.tries.is_plain].all())

    def add_rules(self, target: int, effects: Effects, found: dict[str, NumberRules]) -> None:
        variable, leaves = self.measures.numbers[target].variable, effects.tree.leaves
        rules, shares = found.setdefault(variable.name, NumberRules()), effects.shares
        for place, (when, fit, tries, tie) in enumerate(leaves):
            if tie and leaves[1:]:  # the rule for the other cases applies here too
                fit = fit._replace(factors=fit.factors - leaves[1].fit.factors)
            then = {variable: self._amount(effects, fit)}
            if tie and tie.domain == NUMBER:
                for key, rule in list(found[tie.name].alone.items()):
                    if tie in rule.then:
                        earlier = rules.alone[key].then if key in rules.alone else {}
                        rules.alone[key] = replace(rule, then={**earlier, **then})
            elif tie:
                rules.tied.setdefault(tie, {}).update(then)
            else:
                weights = self.table.cases.amounts[effects.rows[tries]]
                held, total = round(float(weights @ shares[tries])), int(weights.sum())
                # A few misses are put down to the readings, as they are for a finite variable.
                is_sure = total - held < max(tuning.SIGHTINGS - 1, tuning.OUTLIER_RATE * total)
                if held >= tuning.RARE_OUTCOME * total:
                    chance = 1.0 if is_sure else rounded_chance(held / total)
                    rules.alone[f"{variable} {place}"] = Rule(
                        when, then, held, total - held, chance
                    )

    def _plainness(self, target: int) -> float:
        sigma = self.noise[self.measures.numbers[target].name].sigma
        return float(np.log1p(np.abs(blanks_as_zero(self._records(target)[:, 1])) / sigma).sum())

    def _amount(self, effects: Effects, fit: Fit) -> Amount:
        terms, target = self.measures.terms, effects.columns[0]
        factors = effects.result(fit, self.width)
        parts = [(significant(factors[c], 12), terms[c]) for c in effects.columns]
        noise = self.noise[self.measures.numbers[target].name]
        is_exact = fit.spread**2 <= 2 * effects.tries.noise.min() and not noise.spread
        return Amount(
            linear(parts, significant(fit.factors[0], 12)),
            0.0 if is_exact else significant(fit.spread, 2),
            significant(fit.relative_spread, 2),
        )

    def _records(self, target: int) -> Floats:
        first = self.width + _RECORDED * self.targets.index(target)
        return self.table.cases.measures[:, first : first + _RECORDED]

    def _search(
        self, target: int, conditions: Conditions, leaders: Mapping[Variable, Mask], alpha: float
    ) -> Effects | Literal[True] | None:
        """True where it has dropped cases from before the world changed, and must be run again."""
        records, measures = self._records(target), self.table.cases.measures[:, : self.width]
        if not (is_read := ~np.isnan(records[:, 1])).any():
            return None
        is_usable = np.isnan(measures[is_read]).mean(axis=0) <= tuning.MOST_OUTLIERS
        # A number that has always been the same says no more than a constant does.
        extent = np.fmax.reduce(measures[is_read]) - np.fmin.reduce(measures[is_read])
        is_usable &= blanks_as_zero(extent) > 2 * tuning.PLAIN_CHANGE * conditions.spreads
        columns = [target, *(c for c in np.flatnonzero(is_usable).tolist() if c != target)]
        is_read &= ~np.isnan(measures[:, columns[1:]]).any(axis=1)
        if not len(rows := np.flatnonzero(is_read)):
            return None
        start, change, variance, *_ = records[rows].T
        sigma = self.noise[self.measures.numbers[target].name].sigma
        sigma = max(sigma, tuning.EXACT * float(np.abs([start, change]).max()))
        terms = np.column_stack([np.ones(len(rows)), start, measures[rows][:, columns[1:]]])
        width = 4 * max(np.abs(change).max(), tuning.BACKGROUND_SPREADS * sigma)
        named = list(enumerate((self.measures.terms[column] for column in columns), start=1))
        duration = next((place for place, term in named if isinstance(term, Seconds)), None)
        noise = 2 * sigma**2 + variance
        tries = Changes(change, noise, terms, self._costs(columns), 1 / width, duration)
        moves = {place: after.variable for place, term in named for after in find(After, term)}
        search = EffectSearch(tries, conditions.take(is_read), columns, moves)
        led = {leader: own[rows] for leader, own in leaders.items() if own[rows].any()}
        tree = search.tree({**dict(self._changed(rows, moves)), **led})
        if first := search.start_of_change(
            tree, max(tuning.CHANGE_EVIDENCE * alpha, tuning.SIGNIFICANT)
        ):
            records[: rows[first]] = math.nan
            return True
        return Effects(tree, rows, columns, tries)

    def _costs(self, columns: list[int]) -> Floats:
        """A constant is the likeliest term. Of others that are as good, the earlier is taken."""
        usual = tuning.WORTH_ADOPTING + math.log(len(columns))
        return np.array([tuning.WORTH_ADOPTING, *(usual + 1e-3 * column for column in columns)])

    def _changed(
        self, rows: Ints, moves: Mapping[int, Variable]
    ) -> Iterator[tuple[Variable, Mask]]:
        """The finite variables that change most, with when they did. Of those alike, the first."""
        if not self.table.changing:
            return
        changed, seen = self.table.changed()[rows], set[bytes]()

        def rank(target: int) -> tuple[bool, int, bool]:
            rules = self.table.changing[target].rules
            # A fact that is made false was true before, so its rule needs no further condition.
            is_used_up = any(Value(0, BOOL) in rule.effects for rule in rules)
            is_move = self.table.targets[target] in moves.values()
            return not is_move, -changed[:, target].sum(), not is_used_up

        for target in sorted(sorted(self.table.changing), key=rank):
            own = changed[:, target]
            is_rare = own.sum() < min(tuning.SIGHTINGS, len(own) / 2)
            if not is_rare and own.tobytes() not in seen and len(seen) < _MOST_TIES:
                seen.add(own.tobytes())
                yield self.table.targets[target], own
