"""Outcomes for facts whose sensor is too noisy to settle them at any one step.

The likeliest value of such a fact is often wrong, and rules would learn the errors. So what an
action does to it is weighed on the readings themselves, and its cases are given that outcome.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust.layout import Fact, Ids
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.values import UNKNOWN

_SETTLED = 1e3  # odds beyond which more readings are not worth the work
_SHARES = np.array([0.0, 0.1, 0.3, 0.5, 0.7, 1.0])  # of the tries before which it is true
_PRIOR = np.array(
    [
        [0.40, 0.10, 0.08, 0.07, 0.05, 0.12],  # it is left alone
        [0.00, 0.005, 0.005, 0.005, 0.005, 0.08],  # it is made false, mostly where it was needed
        [0.06, 0.005, 0.005, 0.005, 0.005, 0.00],  # it is made true
    ]
)


class NoisyFact:
    """One fact about an action's arguments, such as `on(a, b)` for `stack(a, b)`."""

    def __init__(self) -> None:
        self.log_likelihood: Floats = np.zeros(_PRIOR.shape)
        self.imputed: int | None = None
        """The effect that its cases have been given."""

    def add(self, before: float, after: float, tries: int = 1) -> None:
        """Each is the odds that the readings give for the fact being true. -1 takes a try back."""
        true, false = _SHARES * before, 1 - _SHARES
        accounts = [true * after + false, true + false, (true + false) * after]
        self.log_likelihood += tries * np.log(accounts)

    @property
    def effect(self) -> int | None:
        """The value that the action gives it, if any."""
        return (None, 0, 1)[int(np.argmax(self._posterior().sum(axis=1)))]

    @property
    def is_needed(self) -> bool:
        return bool(self._posterior()[:, -1].sum() > 1 / 2)

    def _posterior(self) -> Floats:
        weights = _PRIOR * np.exp(
            self.log_likelihood - self.log_likelihood[_PRIOR > 0].max(),
            where=_PRIOR > 0,
            out=np.zeros(_PRIOR.shape),
        )
        return np.asarray(weights / weights.sum())


@dataclass
class _AccumulatedOdds:
    """One fact's readings since an action last named it. It stays as it is, so they add up."""

    odds: float
    step: int
    before: float = 1.0
    """The odds before that action."""
    learner: NoisyFact | None = None
    """What that action has to learn from them."""

    def extend(self, odds: float, step: int) -> None:
        self.step = step
        if 1 / _SETTLED < self.odds < _SETTLED:
            earlier, self.odds = self.odds, self.odds * odds
            if self.learner:
                self.learner.add(self.before, earlier, -1)
                self.learner.add(self.before, self.odds)


class NoisyReadings:
    def __init__(self) -> None:
        self._odds: dict[int | Fact, _AccumulatedOdds] = {}

    def follow(
        self,
        step: int,
        readings: Mapping[int | Fact, tuple[float, float]],
        named: Sequence[int | Fact],
    ) -> None:
        """`readings` has the odds before and after an action, which names some of the facts."""
        earlier, self._odds = self._odds, {}
        for variable, (before, after) in readings.items():
            odds = earlier.get(variable)
            if odds is None or odds.step != step - 1:
                odds = _AccumulatedOdds(before, step)
            if variable in named:
                odds = _AccumulatedOdds(after, step, odds.odds)
            else:
                odds.extend(after, step)
            self._odds[variable] = odds

    def impute(
        self,
        table: CaseTable,
        facts: dict[int, NoisyFact],
        variables: Sequence[int | Fact],
        context: Ids,
        outcomes: list[int],
    ) -> None:
        """Put each noisy target's likeliest effect in the place of its outcome, past ones too.

        Where the config has a rule for it, that stands.
        """
        for target, variable in enumerate(variables):
            if (odds := self._odds.get(variable)) is None or outcomes[target] == UNKNOWN:
                continue
            start = context[table.own[target]]
            if table.rules(target).given:
                outcomes[target] = UNKNOWN if table.rules(target).rule(context).origin else start
                continue
            fact = odds.learner = facts.setdefault(target, NoisyFact())
            fact.add(odds.before, odds.odds)
            if (effect := fact.effect) != fact.imputed:
                table.rewrite(target, effect)
                fact.imputed = effect
            outcomes[target] = start if effect is None else effect
