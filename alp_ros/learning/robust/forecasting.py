"""From rules to forecasts. A rule is trusted as far as it has been tested."""

from __future__ import annotations

from collections.abc import Sequence

from alp_ros.learning.robust.effects import KNOWN, NEW, Effects
from alp_ros.learning.robust.forecast import Forecast
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.tree import AS_PRIOR, FOLLOWS, UNCHANGED
from alp_ros.model.observation import Observation

_DOUBT = 0.4  # tries that an unforeseen outcome counts for, at delta 0.5
_LEAST_DOUBT = 1e-3  # always a way back
_LEAST_DOUBT_UNREAD = 0.01  # in a prediction from a value that was not read
_MOVED_UNSEEN = 2.5e-4
_CONFIGURED_TRIES = 2.0  # what a rule of the prior counts for
_HIDDEN_TRIES = 6.0  # what the frame assumption counts for, where only an equality can check it
_UNREAD_TRIES = 30.0  # and where no sensor has a reading
_UNREAD_TRUST = 3  # tries for each case then, since the rule is all there is to go by
_TRUST_IN_INITIAL = 0.9
_TRUST_AFTER_A_BREAK = 0.3


class Forecaster:
    """For one step. `seen` says of each variable whether a sensor has just spoken of it."""

    def __init__(
        self, memory: Memory, observation: Observation, seen: Sequence[bool], delta: float
    ) -> None:
        self._memory, self._observation, self._seen = memory, observation, seen
        self._seen_before = memory.history[-1].seen if memory.history else memory.layout.sensed
        delta = min(max(delta, 1e-3), 1 - 1e-3)
        self._doubt = _DOUBT * (1 - delta) / delta

    def forecasts(self, state: Ids) -> list[Forecast]:
        memory, action, failed = self._memory, self._observation.action, self._observation.failed
        sensed = memory.layout.sensed
        if action is None:
            trust = _TRUST_AFTER_A_BREAK if memory.steps else _TRUST_IN_INITIAL
            return [_as_it_was(own, trust if sensed[i] else 1.0) for i, own in enumerate(state)]
        expected = memory.dynamics.expected(state, action)
        forecasts = []
        for variable, effects in enumerate(memory.dynamics.actions[action]):
            assumed = state[variable] if failed else expected[variable]
            if not sensed[variable]:
                ahead = _as_it_was(assumed, 1.0)
            elif memory.steps and not effects.is_in_sight(state):
                ahead = Forecast({assumed: 1 - _MOVED_UNSEEN}, [], _MOVED_UNSEEN, 0.0)
            else:
                ahead = self._by_rule(effects, state, expected)
                if effects.witnesses:
                    premises = memory.dynamics.premises(state, action, variable)
                    ahead = ahead._replace(premises=premises) if premises else ahead
                ahead = ahead.if_failed(state[variable]) if failed else ahead
            forecasts.append(ahead)
        return forecasts

    def _by_rule(self, effects: Effects, state: Ids, expected: Ids) -> Forecast:
        variable = effects.variable
        chances, escape, tried = self._outcomes(effects, state, expected[variable])
        kinds = effects.novelties[tried]
        unforeseen = escape / sum(kinds.values())
        for outcome in effects.relative:
            chances[outcome] = chances.get(outcome, 0.0) + unforeseen * kinds[outcome]
        values: dict[int | None, float] = {}
        follows = []
        for outcome, chance in chances.items():
            if outcome <= FOLLOWS:
                follows.append((FOLLOWS - outcome, chance))
            else:
                value = state[variable] if outcome == UNCHANGED else outcome
                value = expected[variable] if outcome == AS_PRIOR else value
                values[value] = values.get(value, 0.0) + chance
        if not self._memory.layout.direct[variable]:
            return Forecast(values, follows, unforeseen * kinds[KNOWN] / 2, 0.0)
        return Forecast(values, follows, unforeseen * kinds[KNOWN], unforeseen * kinds[NEW], tried)

    def _outcomes(
        self, effects: Effects, state: Ids, expected: int | None
    ) -> tuple[dict[int, float], float, bool]:
        """The chance of each outcome seen, the chance of any other, and whether this was tried."""
        variable, doubt = effects.variable, self._doubt
        own, direct = state[variable], self._memory.layout.direct[variable]
        leaf = effects.leaf_for(state)
        counts, cases = (leaf.counts, len(leaf.entries)) if leaf else ({}, 0)
        tried = leaf is not None and leaf.has_tried(own)
        # Cases that began from other values vouch only for how widely the outcome applies.
        tries = cases if tried or not direct or leaf is None else len(leaf.starts) / 2
        if not direct:
            assumed = doubt if cases else _HIDDEN_TRIES
        elif not (cases or self._seen[variable]):
            assumed = _UNREAD_TRIES
        else:
            assumed = _CONFIGURED_TRIES if expected != own else 0.0
            tries = tries if self._seen[variable] else cases * _UNREAD_TRUST
        least = _LEAST_DOUBT if self._seen_before[variable] else _LEAST_DOUBT_UNREAD
        # What has gone wrong elsewhere can go wrong here, however clean the record.
        escape = max(doubt / (tries + assumed + doubt), least, effects.miss_rate * min(doubt, 1.0))
        if leaf and direct and leaf.misses:
            tried = tried and not leaf.is_scattered
            if not tried:  # where other values went astray, this one will find a way of its own
                escape = max(escape, min(2 * leaf.misses / cases, 1.0))
                counts = {leaf.outcome: cases}
        unit = (1 - escape) / (tries + assumed or 1.0)
        chances = {outcome: unit * tries * count / cases for outcome, count in counts.items()}
        chances[effects.default] = chances.get(effects.default, 0.0) + unit * assumed
        return chances, escape, tried


def _as_it_was(own: int | None, trust: float) -> Forecast:
    return Forecast({own: trust}, [], (1 - trust) * 0.7, (1 - trust) * 0.3, afresh=True)
