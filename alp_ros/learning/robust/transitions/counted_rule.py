"""A rule for one variable, as the counts from which its chances follow."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Ints, Mask, distinct_rows
from alp_ros.learning.robust.transitions.conditions import Columns
from alp_ros.learning.robust.transitions.counts import FOLLOWS, STAYS, Counts, Stated
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import Term, Value, Variable

IDLE = (-6,)
"""The key of the cases in which the effect was true already, and which say nothing of it."""
WITH_EFFECT, WITHOUT_EFFECT, WHEN_IDLE = (0.45, 0.45, 0.1), (0.5, 0.0, 0.5), (0.99, 0.0, 0.01)
"""The prior chances that the variable stays, follows the effect, or takes some other value."""

Forecast = tuple[dict[int, float], float]
"""The chance of some next values, and the chance that is left for all others."""


class Sample(NamedTuple):
    """Cases of one variable."""

    contexts: Ints
    after: Ints
    weights: Ints
    steps: Ints

    def take(self, which: Mask | Ints) -> Sample:
        return Sample(*(part[which] for part in self))


class Origin(NamedTuple):
    """Where a given rule stands in the config."""

    position: int
    table: str = ""


@dataclass(eq=False)
class CountedRule:
    """Its formulas have the learner's ids for values."""

    columns: Columns
    own: int
    """The column of its variable."""
    when: f.Formula = f.TRUE
    effects: tuple[Term, ...] = ()
    """With none, each outcome is counted as a value."""
    keys: tuple[Term, ...] = ()
    """The terms by whose values the outcomes are counted apart, as a table."""
    stated: Mapping[Ids, Stated] = field(default_factory=dict)
    origin: Origin | None = None
    """None for a rule that this learner found."""
    rows: dict[Ids, Counts] = field(init=False, default_factory=dict)
    kinds: list[float] = field(init=False, default_factory=list)
    """How many rows have each kind of outcome: what to expect of a row not yet tried."""
    starts: set[int] = field(init=False, default_factory=set)
    """The variable's values from which it was tried."""
    tries: float = field(init=False, default=0.0)
    flukes: int = field(init=False, default=0)
    """The tries that ended in a value which neither its effect nor their row had foreseen."""

    @cached_property
    def holds(self) -> Callable[[Any], Any]:
        return self.columns.compiled(self.when)

    @cached_property
    def variable(self) -> Variable:
        variable = self.columns.terms[self.own]
        assert isinstance(variable, Variable)
        return variable

    @property
    def base(self) -> tuple[float, float, float]:
        return WITH_EFFECT if self.effects else WITHOUT_EFFECT

    def count(self, sample: Sample, least_trust: float = 0.0) -> None:
        """Start again from what is stated, with these cases."""
        self.rows = {key: Counts.of(stated, least_trust) for key, stated in self.stated.items()}
        self.kinds, self.starts, self.tries, self.flukes = list(self.base), set(), 0.0, 0
        for key, counts in self.rows.items():
            for outcome in counts.outcomes if key != IDLE else ():
                self.kinds[_kind(outcome)] += 1
        if len(sample.after):
            is_idle, outcomes = self.outcomes_of(sample)
            keys = sample.contexts[:, self._key_columns] * ~is_idle[:, None]
            table = np.column_stack([is_idle, sample.contexts[:, self.own], outcomes, keys])
            distinct, groups = distinct_rows(table)
            weights = np.bincount(groups, sample.weights).tolist()
            for (idle, start, outcome, *key), weight in zip(
                distinct.tolist(), weights, strict=True
            ):
                self._tally(IDLE if idle else tuple(key), start, outcome, weight)

    def add(self, context: Ids, after: int, weight: float) -> tuple[Ids, int]:
        """Gives the key of the row that counted it, and the value that was expected."""
        key, target = self._locate(context)
        start, outcome = context[self.own], after
        if after == start:
            outcome = STAYS
        elif after == target:
            outcome = FOLLOWS
        elif len(self.effects) > 1 and after in (ends := self._ends(context)):
            outcome = FOLLOWS - ends.index(after)
        counts = self.rows.get(key)
        is_usual = (
            counts and 2 * counts.outcomes.get(outcome, 0) > counts.total + tuning.CONCENTRATION
        )
        expected = after if is_usual else self.likeliest(context)
        self._tally(key, start, outcome, weight)
        return key, expected

    def likeliest(self, context: Ids) -> int:
        """The variable keeps its own value unless another is likelier."""
        (chances, _), start = self.forecast(context), context[self.own]
        best = max(chances, key=chances.__getitem__, default=UNKNOWN)
        return best if chances.get(best, 0) > chances.get(start, 0.5) else start

    def forecast(self, context: Ids, belief: float = 1.0) -> Forecast:
        """The counts, with room for unseen outcomes. `belief` is the chance that it applies."""
        key, target = self._locate(context)
        start, counts = context[self.own], self.rows.get(key)
        stays, follows, other = WHEN_IDLE if key is IDLE else self.kinds
        total, trust = counts.total if counts else 0.0, 1.0
        if total and start not in self.starts and not self.stated:
            # Many tries from other values say only so much of a value it was never tried from.
            trust = 1 - 1 / (2 + len(self.starts))
        # As Good and Turing found, the more outcomes have been unforeseen, the more will be.
        least = max(tuning.LEAST_CHANCE, self.flukes / (self.tries + 1 / tuning.MISREAD))
        share = belief * trust * (1 - least) / (total + tuning.CONCENTRATION)
        unseen = tuning.CONCENTRATION * share / (stays + follows + other)
        chances = {start: unseen * stays + belief * (1 - trust) / 2}
        if follows:
            chances[target] = chances.get(target, 0.0) + unseen * follows
        for outcome, count in counts.outcomes.items() if counts else ():
            if outcome == STAYS:
                outcome = start
            elif outcome < 0:
                outcome = target if outcome == FOLLOWS else self._ends(context)[FOLLOWS - outcome]
            chances[outcome] = chances.get(outcome, 0.0) + count * share
        chances.pop(UNKNOWN, None)
        return chances, 1 - sum(chances.values())

    def key(self, context: Ids) -> Ids:
        return self._locate(context)[0]

    def outcomes_of(self, sample: Sample) -> tuple[Mask, Ints]:
        """For each case: whether its effect was true already, and its outcome."""
        start, outcomes = sample.contexts[:, self.own], sample.after
        ends = self._ends(sample.contexts.T)
        for index, end in reversed(list(enumerate(ends))):
            outcomes = np.where(sample.after == end, FOLLOWS - index, outcomes)
        return start == (ends[0] if ends else UNKNOWN), np.where(
            sample.after == start, STAYS, outcomes
        )

    def at_key(self, key: Ids, sample: Sample) -> Mask:
        """Which of its cases one row counts."""
        is_idle = self.is_idle(sample.contexts)
        if key == IDLE:
            return is_idle
        return np.asarray(~is_idle & (sample.contexts[:, self._key_columns] == key).all(axis=1))

    def is_idle(self, contexts: Ints) -> Mask:
        """Where its effect is true already."""
        ends = self._ends(contexts.T)
        return np.asarray(contexts[:, self.own] == (ends[0] if ends else UNKNOWN))

    def ends(self, outcome: int, contexts: Ints) -> Any:
        """The value that an outcome would give in each context."""
        return outcome if outcome >= 0 else self._ends(contexts.T)[FOLLOWS - outcome]

    def term(self, outcome: int) -> Term:
        if outcome >= 0:
            return Value(outcome, self.variable.domain)
        return self.effects[FOLLOWS - outcome]

    def log_marginal(self, sample: Sample, least_trust: float = 0.0) -> float:
        """How well it would have foretold these cases, had it counted no others.

        Any row of a stated table may have changed, so one row cannot count for much against it.
        """
        fresh, total = dataclasses.replace(self), 0.0
        fresh.count(sample, least_trust)
        others = max(self.columns.sizes[self.variable.domain] - 1, 1)
        for key, counts in fresh.rows.items():
            base = WHEN_IDLE if key == IDLE else self.base
            prior = {o: base[_kind(o)] / (others if o >= 0 else 1) for o in counts.outcomes}
            stated = {o: counts.trust * counts.stated.chances.get(o, 0) for o in prior}
            seen = {o: counts.outcomes[o] - stated[o] for o in prior}
            afresh = _log_marginal(seen, prior, {}) - tuning.SIGNIFICANT if self.keys else -math.inf
            total += max(_log_marginal(seen, prior, stated), afresh)
        return total

    @cached_property
    def _key_columns(self) -> list[int]:
        return [self.columns.index[term] for term in self.keys]

    @cached_property
    def _sources(self) -> list[tuple[int, int]]:
        """For each effect: the column whose value it gives, or else -1 and the value."""
        index = self.columns.index
        return [(-1, e.number) if isinstance(e, Value) else (index[e], 0) for e in self.effects]

    def _ends(self, context: Any) -> list[Any]:
        return [context[column] if column >= 0 else value for column, value in self._sources]

    def _locate(self, context: Ids) -> tuple[Ids, int]:
        """The key of a context's row, and the value that the first effect would give."""
        target = UNKNOWN
        if self.effects:
            column, target = self._sources[0]
            if (
                (target := context[column] if column >= 0 else target)
                == context[self.own]
                != UNKNOWN
            ):
                return IDLE, target
        return tuple([context[c] for c in self._key_columns]) if self.keys else (), target

    def _tally(self, key: Ids, start: int, outcome: int, weight: float) -> None:
        if (counts := self.rows.get(key)) is None:
            counts = self.rows[key] = Counts()
        if outcome not in counts.outcomes:
            self.kinds[_kind(outcome)] += key != IDLE
            if outcome >= 0 and self.effects:
                counts.flukes += (outcome,)
                self.flukes += 1
        self.tries += weight
        counts.add(start, outcome, weight)
        self.starts.add(start)


def _kind(outcome: int) -> int:
    return 2 if outcome >= 0 else 0 if outcome == STAYS else 1


def _log_marginal(
    seen: Mapping[int, float], prior: Mapping[int, float], stated: Mapping[int, float]
) -> float:
    """Of one row's outcomes, under a Dirichlet prior to which stated counts are added."""
    whole = tuning.CONCENTRATION + sum(stated.values())
    score = math.lgamma(whole) - math.lgamma(whole + sum(seen.values()))
    for outcome, count in seen.items():
        weight = tuning.CONCENTRATION * prior[outcome] + stated.get(outcome, 0.0)
        score += math.lgamma(weight + count) - math.lgamma(weight)
    return score
