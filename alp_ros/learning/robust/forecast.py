"""The chances of a variable's next value. A rule is trusted as far as it has been tested."""

from __future__ import annotations

from typing import NamedTuple

from alp_ros.learning.robust.effects import KNOWN, NEW, Effects
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.tree import AS_PRIOR, FOLLOWS, UNCHANGED

_LEAST_DOUBT = 1e-3  # always a way back
_MOVED_UNSEEN = 2.5e-4
_CONFIGURED_TRIES = 2.0  # what a rule of the prior counts for
_HIDDEN_TRIES = 6.0  # what the frame assumption counts for, where no sensor can check it


class Forecast(NamedTuple):
    values: dict[int | None, float]
    follows: list[tuple[int, float]]
    """The chance of ending up equal to each earlier variable."""
    elsewhere: float
    """The chance of some other known value."""
    new: float
    tested: bool = False
    afresh: bool = False
    """Whether what was out of sight may now be in plain view, with nothing having moved."""
    premises: tuple[tuple[int, int | None], ...] = ()
    """Earlier variables that a change may hang on, each with the value that it should end on."""

    def if_failed(self, own: int | None) -> Forecast:
        """An action that gave up may have done nothing, all that it does, or something else."""
        values = {value: 0.3 * chance for value, chance in self.values.items()}
        values[own] = values.get(own, 0.0) + 0.6
        follows = [(leader, 0.3 * chance) for leader, chance in self.follows]
        return Forecast(values, follows, 0.3 * self.elsewhere + 0.08, 0.3 * self.new + 0.02)


def forecast(
    effects: Effects, state: Ids, expected: Ids, direct: bool, doubt: float, most_tries: float
) -> Forecast:
    """`doubt` is how many tries an unforeseen outcome counts for."""
    variable = effects.variable
    own = state[variable]
    leaf = effects.leaf_for(state)
    counts = leaf.counts if leaf else {}
    cases = len(leaf.entries) if leaf else 0
    tried = leaf is not None and leaf.has_tried(own)
    # Cases that began from other values vouch only for how widely the outcome applies.
    tries = cases if tried or not direct or leaf is None else len(leaf.starts) / 2
    assumed = _CONFIGURED_TRIES if expected[variable] != own else 0.0
    if not direct:
        assumed = _HIDDEN_TRIES if not cases else doubt
    escape = max(doubt / (min(tries + assumed, most_tries) + doubt), _LEAST_DOUBT)
    # What has gone wrong elsewhere can go wrong here, however clean the record.
    escape = max(escape, effects.miss_rate * min(doubt, 1.0))
    if leaf and direct and leaf.misses:
        tried = tried and not leaf.is_scattered
        if not tried:  # where other values went astray, this one will find a way of its own
            escape = max(escape, min(2 * leaf.misses / cases, 1.0))
            counts = {leaf.outcome: cases}

    kinds = effects.novelties[tried]
    unforeseen = escape / sum(kinds.values())
    chances = {outcome: unforeseen * kinds[outcome] for outcome in effects.relative}
    if tries + assumed:
        unit = (1 - escape) / (tries + assumed)
        chances[effects.default] += unit * assumed
        for outcome, count in counts.items():
            chances[outcome] = chances.get(outcome, 0.0) + unit * tries * count / cases

    values: dict[int | None, float] = {}
    follows = []
    for outcome, chance in chances.items():
        if outcome <= FOLLOWS:
            follows.append((FOLLOWS - outcome, chance))
        else:
            value = own if outcome == UNCHANGED else outcome
            if outcome == AS_PRIOR:
                value = expected[variable]
            values[value] = values.get(value, 0.0) + chance
    if not direct:
        return Forecast(values, follows, unforeseen * kinds[KNOWN] / 2, 0.0)
    return Forecast(values, follows, unforeseen * kinds[KNOWN], unforeseen * kinds[NEW], tried)


def unwatched(expected: int | None) -> Forecast:
    """For a hidden variable that is out of sight."""
    return Forecast({expected: 1 - _MOVED_UNSEEN}, [], _MOVED_UNSEEN, 0.0)


def no_forecast(own: int | None, trust: float) -> Forecast:
    """For a first look, which follows no action."""
    return Forecast({own: trust}, [], (1 - trust) * 0.7, (1 - trust) * 0.3, afresh=True)
