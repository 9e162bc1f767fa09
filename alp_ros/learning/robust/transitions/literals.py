"""What an action needs and does, for facts whose sensor is too faint to settle them at any step.

The likeliest value of such a fact is often wrong, and a tree would learn the errors. So each
account of the fact is weighed on the readings themselves, from before and after every try.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust.rows import Floats

_SETTLED = 1e3  # odds beyond which more readings are not worth the work
_SHARES = np.array([0.0, 0.1, 0.3, 0.5, 0.7, 1.0])  # of the tries before which it is true
_PRIOR = np.array(
    [
        [0.40, 0.10, 0.08, 0.07, 0.05, 0.12],  # it is left alone
        [0.00, 0.005, 0.005, 0.005, 0.005, 0.08],  # it is made false, mostly where it was needed
        [0.06, 0.005, 0.005, 0.005, 0.005, 0.00],  # it is made true
    ]
)


class Literal:
    """One fact about an action's arguments, such as `on(a, b)` for `stack(a, b)`."""

    def __init__(self) -> None:
        self.log_likelihood: Floats = np.zeros(_PRIOR.shape)
        self.tries = 0

    def add(self, before: float, after: float, tries: int = 1) -> None:
        """Each is the odds that the readings give for the fact being true. -1 takes a try back."""
        true, false = _SHARES * before, 1 - _SHARES
        accounts = [true * after + false, true + false, (true + false) * after]
        self.log_likelihood += tries * np.log(accounts)
        self.tries += tries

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
class Spell:
    """One fact's readings since an action last named it. It stays as it is, so they add up."""

    odds: float
    step: int
    literal: Literal | None = None
    """What that action has to learn from them."""
    before: float = 1.0
    """The odds before it."""

    def extend(self, odds: float, step: int) -> None:
        self.step = step
        if 1 / _SETTLED < self.odds < _SETTLED:
            earlier, self.odds = self.odds, self.odds * odds
            if self.literal:
                self.literal.add(self.before, earlier, -1)
                self.literal.add(self.before, self.odds)
