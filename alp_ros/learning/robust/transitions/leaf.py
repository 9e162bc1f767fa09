"""A tree's leaf: what happens to its variable, counted relative to one effect."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.values import UNKNOWN

STAYS, FOLLOWS, OTHER = -3, -4, -5
"""An outcome is STAYS, FOLLOWS (the leaf's effect came about), or the id of some other value."""
IDLE = (-6,)
"""The key of the cases in which the effect was true already, and which say nothing of it."""
WITH_EFFECT = {STAYS: 0.45, FOLLOWS: 0.45, OTHER: 0.1}
WITHOUT_EFFECT = {STAYS: 0.5, FOLLOWS: 0.0, OTHER: 0.5}
WHEN_IDLE = {STAYS: 0.99, FOLLOWS: 0.0, OTHER: 0.01}
"""The prior chance of each kind of outcome."""
_RECENT = 24  # outcomes among which the start of a change is looked for

Forecast = tuple[dict[int, float], float]
"""The chance of some next values, and the chance that is left for all others."""


class Counts:
    def __init__(self) -> None:
        self.outcomes: dict[int, float] = {}
        self.total = 0.0
        self.recent: list[tuple[int, int]] = []
        """Each with its step."""

    def add(self, outcome: int, weight: float, step: int) -> None:
        self.outcomes[outcome] = self.outcomes.get(outcome, 0.0) + weight
        self.total += weight
        self.recent.append((outcome, step))
        if len(self.recent) > _RECENT:
            del self.recent[0]

    def change_point(self) -> tuple[float, int]:
        """The evidence that the latest outcomes have other chances, and the step they start at."""
        earlier, later = dict(self.outcomes), dict[int, int]()
        evidence, best = 0.0, (0.0, 0)
        prior = tuning.CONCENTRATION / 2
        for moved, (outcome, step) in enumerate(reversed(self.recent)):
            if (left := self.total - moved - 1) < 1:
                break
            earlier[outcome] -= 1
            as_later = (later.get(outcome, 0) + prior) / (moved + 2 * prior)
            as_earlier = max((earlier[outcome] + prior) / (left + 2 * prior), tuning.MISREAD)
            later[outcome] = later.get(outcome, 0) + 1
            evidence += math.log(as_later / as_earlier)
            best = max(best, (evidence, step))
        return best


@dataclass(frozen=True)
class Form:
    """An effect, and the columns by whose values the outcomes are counted apart, as a table."""

    source: int = -1
    """The column whose value the effect gives the variable."""
    constant: int = UNKNOWN
    """Or the value that it gives. With neither, there is no effect."""
    keys: tuple[int, ...] = ()

    def targets(self, contexts: Ints) -> Ints:
        """The value that the effect would give in each context."""
        if self.source >= 0:
            return contexts[:, self.source]
        return np.full(len(contexts), self.constant)

    @property
    def base(self) -> dict[int, float]:
        return WITH_EFFECT if self.source >= 0 or self.constant >= 0 else WITHOUT_EFFECT


class Leaf:
    def __init__(self, form: Form, own: int) -> None:
        self.form, self.own = form, own
        self.rows: dict[Ids, Counts] = {}
        self.kinds = dict(form.base)
        """How many rows have each kind of outcome: what to expect of a row not yet tried."""
        self.starts: set[int] = set()
        """The variable's values from which it was tried."""

    def locate(self, context: Ids) -> tuple[Ids, int]:
        """The key of a context's row, and the value that the effect would give."""
        form = self.form
        target = context[form.source] if form.source >= 0 else form.constant
        if target == context[self.own] != UNKNOWN:
            return IDLE, target
        return tuple([context[column] for column in form.keys]), target

    def add(self, context: Ids, after: int, weight: float, step: int) -> Counts:
        key, target = self.locate(context)
        start = context[self.own]
        outcome = STAYS if after == start else FOLLOWS if after == target else after
        if (counts := self.rows.get(key)) is None:
            counts = self.rows[key] = Counts()
        if outcome not in counts.outcomes and key != IDLE:
            self.kinds[OTHER if outcome >= 0 else outcome] += 1
        counts.add(outcome, weight, step)
        self.starts.add(start)
        return counts

    def forecast(self, context: Ids) -> Forecast:
        key, target = self.locate(context)
        start, kinds, counts = context[self.own], self.kinds, self.rows.get(key)
        if key == IDLE:
            kinds = WHEN_IDLE
        total = counts.total if counts else 0.0
        # Many tries from other values say only so much of a value that it was never tried from.
        trust = 1.0 if start in self.starts or not total else 1 - 1 / (2 + len(self.starts))
        share = trust * (1 - tuning.SURPRISE) / (total + tuning.CONCENTRATION)
        unseen = tuning.CONCENTRATION * share / (kinds[STAYS] + kinds[FOLLOWS] + kinds[OTHER])
        chances = {start: unseen * kinds[STAYS]}
        if kinds[FOLLOWS]:
            chances[target] = chances.get(target, 0.0) + unseen * kinds[FOLLOWS]
        for outcome, count in counts.outcomes.items() if counts else ():
            value = start if outcome == STAYS else target if outcome == FOLLOWS else outcome
            chances[value] = chances.get(value, 0.0) + count * share
        if start != UNKNOWN:
            chances[start] += (1 - trust) / 2
        chances.pop(UNKNOWN, None)
        return chances, 1 - sum(chances.values())
