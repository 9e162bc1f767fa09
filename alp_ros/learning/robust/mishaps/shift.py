"""Finds a shift of the frame: every known place reads the same amount off, from one step on.

Where a well-tested move ends at no place that it could have, a *suspicion* follows the robot
through the known places as if the frame had shifted. It gains evidence wherever it foretells a
reading for which the filter needed a new place.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Channel, Evidence
from alp_ros.learning.robust.inference.filter import Move
from alp_ros.learning.robust.inference.tracker import Record
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Floats, blanks_as_zero
from alp_ros.learning.robust.transitions.counted_rule import Forecast
from alp_ros.learning.robust.values import Values
from alp_ros.learning.step import Event

_LONGEST = 64  # steps that a suspicion may stay undecided
_MOST_SUSPICIONS = 4
_SETTLED = 100  # readings, before which the values are too coarse to go by
_COINCIDENCE = math.log(0.2)  # that a shifted reading fits a known place as it is
_PLAIN = 3.0  # spreads


@dataclass
class Suspicion:
    first: int
    known: frozenset[int]
    """The values that were confirmed before it began."""
    offset: Floats
    path: list[int]
    """The value at each step from `first` on, if the frame has shifted."""
    evidence: float


class FrameWatch:
    """For one plain variable, and the sensors that read it alone."""

    def __init__(self, slot: int) -> None:
        self.slot = slot
        self._suspicions: list[Suspicion] = []
        self._misfits = 0
        """The latest readings in a row that did not fit the value that the filter gave them."""

    def follow(
        self,
        record: Record,
        item: Evidence,
        move: Move,
        trail: Sequence[Ids],
        values: Values,
        *,
        as_foretold: bool,
    ) -> Suspicion | None:
        """After the filter's step. Gives a suspicion once it is borne out."""
        if len(values.confirmed) < tuning.SIGHTINGS:
            return None
        before, after = trail[-2:]
        shift = self._weigh(record, item, move, trail, values) if self._suspicions else None
        # Where the filter was lost already, there is no telling where the move began.
        misfits = self._misfits
        self._misfits = 0 if item.log_odds((after[self.slot],)) > 0 else misfits + 1
        is_strange = misfits < tuning.SIGHTINGS and (self._misfits or not as_foretold)
        if is_strange and not shift and item.channel.group.noise.readings >= _SETTLED:
            self._suspect(record, item, self._forecast(move, before, after), values)
            self._suspicions.sort(key=lambda suspicion: -suspicion.evidence)
            del self._suspicions[_MOST_SUSPICIONS:]
        return shift

    def _weigh(
        self, record: Record, item: Evidence, move: Move, trail: Sequence[Ids], values: Values
    ) -> Suspicion | None:
        before, after = trail[-2:]
        chances, left_over = self._forecast(move, before, after)
        value = after[self.slot]
        as_tracked = math.log(chances.get(value, left_over)) + max(item.log_odds((value,)), 0)
        if any(own.seeded for goal in record.goals.values() for own in goal.evidence):
            as_tracked = 0.0  # the goal was a new place, and gave it the density that now fits
        elif record.goals:
            as_tracked -= math.log(len(values))
        for suspicion in self._suspicions:
            start = (*before[: self.slot], suspicion.path[-1], *before[self.slot + 1 :])
            chances = self._forecast(move, start, after)[0]
            if record.goals:  # the goal has shifted too, so it could be any of them
                chances = dict.fromkeys(suspicion.known, 1 / len(suspicion.known))
            gain = _advanced(suspicion, item, chances) - as_tracked
            is_explained = value in suspicion.known and item.log_odds((value,)) > 0
            suspicion.evidence += min(gain, _COINCIDENCE) if is_explained else gain
        self._suspicions = [
            suspicion
            for suspicion in self._suspicions
            if suspicion.evidence > -tuning.SHIFT_EVIDENCE and len(suspicion.path) < _LONGEST
            if record.step == suspicion.first + len(suspicion.path) - 1
            if values.confirmed.issuperset(suspicion.path)
            if _spreads(suspicion.offset, item) > _PLAIN / 2
        ]
        best = max(self._suspicions, key=lambda suspicion: suspicion.evidence, default=None)
        if best is None or best.evidence < tuning.SHIFT_EVIDENCE:
            return None
        if len(set(best.path)) < tuning.SIGHTINGS:  # it may be just so many new places
            return None
        rivals = (s.evidence for s in self._suspicions if s.path[-1] != best.path[-1])
        if max(rivals, default=-math.inf) > best.evidence - tuning.CONFIRMING_EVIDENCE:
            return None  # a wrong offset would give every place another's number
        self._suspicions = []
        return None if _repeats_the_layout(best, item) else best

    def _suspect(self, record: Record, item: Evidence, forecast: Forecast, values: Values) -> None:
        (chances, left_over), group = forecast, item.channel.group
        likely = {value: chance for value, chance in chances.items() if chance > tuning.LONG_SHOT}
        if left_over > tuning.RARE_OUTCOME or any(item.log_odds((v,)) > 0 for v in likely):
            return
        for value, chance in likely.items():
            members = group.members.get((value,), [])
            if len(members) == 1 and group.weights[members[0]] >= tuning.KNOWN_WEIGHT:
                reading = group.noise.detrended(item.measurement.raw)
                offset = group.noise.difference(reading, group.moments.mean[members[0]])
                offset = blanks_as_zero(offset) * ~group.noise.is_label
                if _spreads(offset, item) > _PLAIN:
                    known, evidence = frozenset(values.confirmed), math.log(chance)
                    suspicion = Suspicion(record.step, known, offset, [value], evidence)
                    self._suspicions.append(suspicion)

    def _forecast(self, move: Move, before: Ids, after: Ids) -> Forecast:
        """With no action, as after a restart, the robot is taken to be where it was."""
        if move.model is None:
            return {before[self.slot]: 1 - tuning.MISREAD}, tuning.MISREAD
        table = move.model.main
        return table.forecast(
            self.slot, table.situation(before + move.arguments, move.facts, move.truths), after
        )


def shift_event(channel: Channel, shift: Suspicion) -> Event:
    columns = channel.group.elements.columns
    is_plain = np.abs(shift.offset) > np.sqrt(channel.group.pooled)
    moved = [name for name in columns if is_plain[columns[name]].any()]
    amounts = ", ".join(f"{name} by {shift.offset[columns[name]].mean():+.2g}" for name in moved)
    variable, length = channel.parents[0][0].name, len(shift.path)
    text = f"the frame shifted {length} steps ago ({amounts}); the values of {variable} follow it"
    return Event("frame_shifted", text, variable, length)


def _spreads(offset: Floats, item: Evidence) -> float:
    group = item.channel.group
    return math.sqrt((offset * offset / group.pooled).dot(group.element_weights))


def _advanced(suspicion: Suspicion, item: Evidence, chances: Mapping[int, float]) -> float:
    """Takes its likeliest next step, and gives that step's log odds."""
    group, noise = item.channel.group, item.channel.group.noise
    if len(item.measurement.raw) != len(suspicion.offset):  # a further sensor has been heard
        return -math.inf
    unshifted = item.measurement._replace(raw=item.measurement.raw - suspicion.offset, is_true=None)
    odds = group.odds(group.fits(unshifted))
    options = (
        (chance * (odds.item(member) + noise.outlier_rate), value, member)
        for value, chance in chances.items()
        if value in suspicion.known
        for member in group.members.get((value,), ())
    )
    likelihood, value, member = max(options, default=(0.0, 0, 0))
    if not likelihood:
        return -math.inf
    suspicion.path.append(value)
    if odds[member] > noise.outlier_rate:
        gap = noise.difference(noise.detrended(unshifted.raw), group.moments.mean[member])
        suspicion.offset += blanks_as_zero(gap) * ~noise.is_label / len(suspicion.path)
    return math.log(likelihood)


def _repeats_the_layout(suspicion: Suspicion, item: Evidence) -> bool:
    """A shift by one aisle cannot be told from a further aisle, nor a slight one from drift."""
    group = item.channel.group
    known, visited = (
        group.moments.mean[[m for value in values for m in group.members.get((value,), ())]]
        for values in (sorted(suspicion.known), sorted(set(suspicion.path)))
    )
    both_ways = np.stack([visited + suspicion.offset, visited - suspicion.offset])
    gaps = group.noise.difference(both_ways[:, :, None], known)
    nearest = (gaps * gaps / group.pooled).sum(axis=3).min(axis=(0, 2))
    return bool(np.mean(nearest < tuning.SAME_STATION**2) > 1 / 2)
