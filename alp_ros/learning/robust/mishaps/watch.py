"""Joins the watches for each kind of mishap to the steps of the loop."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.perception import Channel, Evidence
from alp_ros.learning.robust.inference.filter import Move
from alp_ros.learning.robust.inference.tracker import Record, Tracker
from alp_ros.learning.robust.mishaps.frozen import FrozenSensors, Repeats
from alp_ros.learning.robust.mishaps.outage import Outages
from alp_ros.learning.robust.mishaps.shift import FrameWatch, Suspicion
from alp_ros.learning.robust.model import Model
from alp_ros.learning.step import Event
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading


class Mishaps:
    def __init__(self, model: Model, tracker: Tracker, repeats: Repeats) -> None:
        self._model, self._tracker, self._repeats = model, tracker, repeats
        self._outages: dict[str, Outages] = {}
        self.frozen = FrozenSensors()
        self._frames = {
            channel: FrameWatch(channel.slots[0])
            for channel in model.perception.channels
            if channel.is_plain and len(channel.parents) == len(channel.slots) == 1
            if set(channel.group.elements.families.values()) & {"gaussian", "circular"}
        }

    def screen(
        self, record: Record, readings: Mapping[str, Reading], is_foretold: Callable[[str], bool]
    ) -> tuple[Mapping[str, Reading], list[Event]]:
        """The readings that can be used, and what is new.

        `is_foretold` says whether the rules expect a change in what a sensor reads.
        """
        dynamics, action = self._model.dynamics, record.action
        context = "" if action is None or record.failed else action

        def is_noisy(name: str) -> bool:
            is_meant = self._repeats.explain(name, readings[name], is_foretold)
            return not is_meant and self._is_noisy(name)

        readings, events = self.frozen.screen(record.step, context, readings, is_noisy, is_foretold)
        for event in events:
            if event.kind == "sensor_frozen" and event.value is not None:
                dynamics.forget(record.step + 1 - event.value)
        if action is not None:
            if action not in self._outages:
                usual = dynamics.prior.durations.get(action)
                self._outages[action] = Outages(usual.seconds if usual else 0.0)
            events += self._outages[action].screen(record, self._tracker, dynamics)
        return readings, events

    def discount_held(self, evidence: list[Evidence], is_foretold: Callable[[str], bool]) -> None:
        """A held reading is one draw. Counted at each look, a stray one would make a new place."""
        for item in evidence if self._repeats.held else ():
            channel = item.channel
            are_held = (n in self._repeats.held and not is_foretold(n) for n in channel.sensors)
            if item.measurement.is_repeat and channel.is_plain and all(are_held):
                item.favour_none_over(channel.key(self._tracker.state, self._tracker.facts))

    def shifts(
        self, record: Record, move: Move, *, as_foretold: bool
    ) -> Iterator[tuple[Channel, Suspicion]]:
        """After the filter's step."""
        trail = self._tracker.beam[0].trail
        for item in record.evidence:
            if watch := self._frames.get(item.channel):
                values = self._model.values[item.channel.parents[0][0].domain]
                if shift := watch.follow(
                    record, item, move, trail, values, as_foretold=as_foretold
                ):
                    yield item.channel, shift

    def _is_noisy(self, name: str) -> bool:
        """Whether its readings have ever differed by less than a few spreads."""
        channel_of = self._model.perception.channel_of
        sensor = name if name in channel_of else split_call(name)[0]
        if sensor not in channel_of:  # a goal
            return False
        group = channel_of[sensor].group
        columns = group.elements.columns[sensor]
        limit = tuning.STEPS_PER_RESOLUTION / 2 * np.sqrt(group.pooled[columns])
        return bool((group.noise.resolution[columns] < limit).any())
