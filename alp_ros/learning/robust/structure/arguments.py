"""Which value a goal means, from its readings such as `to.x`. It may be a new one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Perception
from alp_ros.learning.robust.goals import Position
from alp_ros.learning.robust.inference.options import Options
from alp_ros.learning.robust.inference.tracker import SensedGoal, Settled, Tracker
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.structure.birth import odds_of, seed
from alp_ros.learning.robust.values import NEW, UNKNOWN
from alp_ros.learning.settings import Settings


def value_meant(
    model: Model, tracker: Tracker, domain: str, goal: SensedGoal, settings: Settings
) -> int:
    slot, values, goals = model.layout.tracked(domain), model.values[domain], model.goals[domain]
    if slot is None or not goal.evidence:
        return UNKNOWN

    def state(value: int) -> Ids:
        return (*tracker.state[:slot], value, *tracker.state[slot + 1 :])

    def chance(value: int) -> float:
        return shares[value] * odds_of(goal.evidence, state(value), tracker.facts)

    position = goals.position(goal.readings)
    if (best := goals.stations.get(position)) is None:
        shares = Options(model.layout.plain[slot], values, goal.evidence, settings).shares
        best = max(shares, key=chance, default=UNKNOWN)
        is_station = goals.is_sent_again(position)
        if is_station and settings.epsilon < 1:
            others = (other for other, value in goals.stations.items() if value == best)
            if (other := next(others, None)) and _are_apart(model.perception, position, other):
                best = NEW
        if best == NEW:
            spare = values.spare()
            best = values.add(tracker.records[-1].step) if spare is None else spare
        if is_station and best != UNKNOWN:
            goals.stations[position] = best
    seed(goal.evidence, state(best), tracker.facts)
    return best


def misnamed(model: Model, settled: Settled) -> Iterator[tuple[str, int, int]]:
    """Each goal that was taken for a new value, but whose arrival was a known one's.

    Gives the domain and both values. The goal would else be out of reach for ever.
    """
    record = settled.record
    if record.goals and any(item.measurement.is_true is not None for item in record.evidence):
        for domain, value in model.dynamics.with_domains(record.action, record.arguments):
            slot, values = model.layout.tracked(domain), model.values[domain]
            if slot is not None and value in values.candidates:
                others = value, *model.goals[domain].stations.values()
                if (arrival := settled.after[slot]) not in others and arrival in values.confirmed:
                    yield domain, value, arrival


def _are_apart(perception: Perception, one: Position, other: Position) -> bool:
    """Two stations can be told apart although the readings there overlap."""
    squares = 0.0
    for name, reading in one:
        group = perception.channel_of[name].group
        rows = (group.elements.row({name: r}) for r in (reading, dict(other).get(name, reading)))
        gap, noise = group.noise.difference(*rows), group.noise
        spread = np.where(noise.tolerance, noise.tolerance, np.sqrt(group.pooled))
        squares += float(np.nansum((gap / spread) ** 2))
    return squares > tuning.SAME_STATION**2
