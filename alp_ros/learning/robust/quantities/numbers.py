"""Joins the tracking of numbers to the steps of the loop, where they go by their public names."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.inference.tracker import Record
from alp_ros.learning.robust.layout import Fact
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.quantities.measures import Levels
from alp_ros.learning.robust.quantities.tracking import NO_FORECAST, Change, forecasts
from alp_ros.learning.robust.spelling import Spelling
from alp_ros.learning.step import Event
from alp_ros.model.arithmetic import Adjustment
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading
from alp_ros.model.outcomes import Draw
from alp_ros.model.terms import Scope, Site, State


@dataclass(frozen=True, eq=False)
class LiveSite(Site):
    """As the published domain would answer now."""

    model: Model

    def distance(self, domain: str, start: int, end: int) -> float | None:
        ids = self.model.values[domain].ids
        return self.model.ruler.distance(domain, ids.get(start, -1), ids.get(end, -1))

    def seconds(self, action: str, scope: Scope) -> float | None:
        """Those of the last try, which is the one in hand once it has been heard of."""
        if action in self.model.latest_seconds:
            return self.model.latest_seconds[action]
        return self.model.dynamics.prior.site.seconds(action, scope)


def read_numbers(
    model: Model, spelling: Spelling, readings: Mapping[str, Reading]
) -> dict[Fact, float]:
    """Where several sensors read one number, their mean."""
    sensors, found = model.dynamics.prior.sensors, dict[Fact, list[float]]()
    for text, reading in readings.items():
        sensor = sensors.get(text) or sensors.get(split_call(text)[0])
        if sensor and sensor.number and isinstance(reading, float):
            arguments = dict(
                zip(sensor.parameters, spelling.parsed(text, sensor.parameters), strict=True)
            )
            scope = Scope({}, arguments)
            members = tuple([argument.evaluate(scope) for argument in sensor.number.arguments])
            found.setdefault((sensor.number.name, members), []).append(reading)
    return {number: statistics.fmean(own) if own[1:] else own[0] for number, own in found.items()}


def track(
    model: Model,
    spelling: Spelling,
    record: Record,
    readings: Mapping[Fact, float],
    draws: Sequence[Draw] | None,
    after: State,
) -> list[Event]:
    """`draws` are the rules that applied, and `after` is the finite state that followed."""
    tracker, facts = model.numbers, spelling.numbers
    if record.action is None or draws is None or (record.failed and not record.aborted):
        tracker.look(readings, is_new_log=bool(record.step and not record.failed))
    else:
        foretold = {facts[name]: own for name, own in forecasts(draws, after).items()}
        action = model.dynamics.model(record.action)
        if action.tries < tuning.SIGHTINGS or record.aborted:  # the rules say little of it
            is_open = (n for n in readings if n[0] not in action.quantities.given or record.aborted)
            foretold.update(dict.fromkeys(is_open, NO_FORECAST))
        changes = tracker.advance(model.dynamics.actions.index(record.action), foretold, readings)
        record.changes = _without_events(model, spelling, changes, draws)
    record.levels = Levels(tracker.estimates, {})
    return [*_surprises(spelling, record)]


def _without_events(
    model: Model, spelling: Spelling, changes: dict[Fact, Change], draws: Sequence[Draw]
) -> dict[Fact, Change]:
    """What a config says happens by itself is no effect of the action."""
    events = model.dynamics.prior.exogenous
    for fact, outcomes in draws if events else ():
        for chance, own in outcomes if fact in events else ():
            for name, to in own.items():
                if isinstance(to, Adjustment) and (old := changes.get(spelling.numbers[name])):
                    part = chance * ((to.factor - 1) * old.start + to.offset)
                    changes[spelling.numbers[name]] = old._replace(
                        change=old.change - part, foretold=old.foretold - part
                    )
    return changes


def _surprises(spelling: Spelling, record: Record) -> Iterator[Event]:
    surprising = {number: own for number, own in record.changes.items() if own.is_surprise}
    for name, number in spelling.numbers.items() if surprising else ():
        if change := surprising.get(number):
            found, foreseen = change.start + change.change, change.start + change.foretold
            yield Event(
                "surprise",
                f"after {record.action}, {name} reads {found:.4g}, not {foreseen:.4g}",
                name,
            )
