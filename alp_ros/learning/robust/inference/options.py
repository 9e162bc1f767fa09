"""The values that one variable might have at this step, and the prior chance of each."""

from __future__ import annotations

from collections.abc import Sequence

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Evidence
from alp_ros.learning.robust.layout import Reader
from alp_ros.learning.robust.transitions.counted_rule import Forecast
from alp_ros.learning.robust.values import NEW, UNKNOWN, Values
from alp_ros.learning.settings import Settings

_FEW = 8  # a domain this small has all its values weighed, even under a key that is new


class Options:
    """Shares out the chance that a forecast leaves over, among the values that readings favour."""

    def __init__(
        self, name: str, values: Values, evidence: Sequence[Evidence], settings: Settings
    ) -> None:
        """`name` is the variable's, or its family's, and `evidence` is all that bears on it."""
        self.size = len(values) or 1
        self.is_read = bool(evidence)
        self.is_sensed, strangeness = False, 0.0
        self.partners: list[tuple[Reader, Evidence]] = []
        """The terms that a sensor compares it with."""
        offered: dict[int, None] = {}
        is_few = self.size <= _FEW
        for item in evidence:
            for position, (left, right) in enumerate(item.channel.parents):
                if right is None and left.name == name:
                    self.is_sensed = True
                    strangeness = max(strangeness, item.strangeness)
                    if not is_few or values.candidates:
                        likely = (key[position] for key in item.likely_keys())
                        offered.update(dict.fromkeys(filter(values.is_established, likely)))
                elif right and name in (right.name, left.name):
                    self.partners.append((left if name == right.name else right, item))
        novelty, is_open = 0.0, not values.is_closed and settings.epsilon < 1
        if self.is_sensed and is_few:
            offered.update(dict.fromkeys(sorted(values.confirmed - values.blank)))
        if self.is_sensed and not is_open:
            offered.update(dict.fromkeys(sorted(values.blank)[:_FEW]))
        if is_open:
            # As Good and Turing found, the more values are barely seen, the more are unseen.
            weight = max(
                tuning.NEW_VALUE_WEIGHT, tuning.LEAST_NOVELTY * self.size, len(values.candidates)
            )
            weight *= (1 - settings.epsilon) / max(settings.epsilon, 1e-3)
            novelty = weight / (weight + self.size)
        others = min(max(self.size - 1, 1), tuning.NEIGHBOURS)  # a forecast covers the present one
        self.shares = dict.fromkeys(offered, (1 - novelty) / others)
        if novelty and strangeness > tuning.LONG_SHOT:  # a new value lies apart from the known ones
            self.shares[NEW] = novelty * strangeness
        self.trust = 2 * settings.delta if self.is_sensed else 1.0

    def chances(
        self, forecast: Forecast, start: int, beside: Sequence[tuple[int, int]]
    ) -> dict[int, float]:
        """`beside` has each partner's last value and its next. The forecast is used up."""
        chances, left_over = forecast
        shares = self.shares if self.is_sensed else self._hidden_shares(start, beside)
        for value, share in shares.items():
            chances[value] = chances.get(value, 0.0) + left_over * share
        if self.trust != 1:
            novel = self.shares.get(NEW, 1.0)
            return {
                value: chance**self.trust * (novel ** (1 - self.trust) if value == NEW else 1)
                for value, chance in chances.items()
            }
        return chances

    def _hidden_shares(self, start: int, beside: Sequence[tuple[int, int]]) -> dict[int, float]:
        """It is beside a partner, or where it was, or seldom somewhere unknown.

        What was beside a partner may well have gone with it. What was not is no nearer if the
        partner has stayed where it was.
        """
        shares = {}
        for was, now in beside:
            if now not in (UNKNOWN, start):
                share = 1 / 2 if was == start else 1 / (self.size + 1)
                is_same_look = start == UNKNOWN and was == now
                shares[now] = (tuning.MISREAD if is_same_look else share) / len(beside)
        rest = 1 - sum(shares.values())
        return {**shares, start: rest * (1 - tuning.MISREAD)} | {
            UNKNOWN: rest * (tuning.MISREAD if start != UNKNOWN else 1)
        }
