"""Finds a noisy sensor that has begun to repeat one reading, whatever the robot does."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from alp_ros.learning.robust import tuning
from alp_ros.learning.step import Event
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.observation import Reading


@dataclass(frozen=True)
class Repeats:
    """Those that a sensor's source makes on purpose, though a log may have had none of them."""

    unheard: Mapping[str, float]
    """By sensor, what a tag reader gives for an absent tag."""
    held: Collection[str]
    """The sensors that speak only of changes."""

    def explain(self, name: str, reading: Reading, is_foretold: Callable[[str], bool]) -> bool:
        sensor = split_call(name)[0]
        is_held = name in self.held or sensor in self.held
        return reading == self.unheard.get(sensor) or (is_held and not is_foretold(name))


@dataclass
class _Run:
    first: int
    evidence: float = 0.0
    contexts: Counter[str] = field(default_factory=Counter)
    unusual: set[str] = field(default_factory=set)
    """The contexts in which it has seldom repeated."""
    is_frozen: bool = False


class FrozenSensors:
    """Odometry repeats whenever the robot stands, so repeats are counted for each *context*: an
    action, or a step with none that worked. A sensor that often repeats in one is never frozen."""

    def __init__(self) -> None:
        self._previous: dict[str, Reading] = {}
        self._reads: dict[str, Counter[str]] = {}
        """By context and sensor."""
        self._repeats: dict[str, Counter[str]] = {}
        """By sensor and context."""
        self._runs: dict[str, _Run] = {}

    @property
    def names(self) -> set[str]:
        return {name for name, run in self._runs.items() if run.is_frozen}

    def screen(
        self,
        step: int,
        context: str,
        readings: Mapping[str, Reading],
        is_noisy: Callable[[str], bool],
        is_foretold: Callable[[str], bool],
    ) -> tuple[Mapping[str, Reading], list[Event]]:
        """The readings without the frozen ones, and what is new.

        `is_foretold` says whether the rules expect a change in what a sensor reads.
        """
        previous, runs, events = self._previous, self._runs, list[Event]()
        repeated = [n for n, r in readings.items() if r == previous.get(n) and type(r) is not str]
        previous.update(readings)
        for name in [n for n in runs if n in readings and n not in repeated] if runs else ():
            if (run := runs.pop(name)).is_frozen:
                text = f"{name} reads again, after {step - run.first} steps"
                events.append(Event("recovered", text, name, step - run.first))
        if context not in self._reads:
            self._reads[context] = Counter()
        for name in repeated:
            run = runs.get(name) or runs.setdefault(name, _Run(step))
            if run.is_frozen:
                continue
            run.evidence += (surprise := self._surprise(name, context, run))
            if surprise > tuning.SIGNIFICANT / 2:
                run.unusual.add(context)
            run.contexts[context] += 1
            self._repeats[name][context] += 1
            if run.evidence <= tuning.FROZEN_EVIDENCE or not is_noisy(name):
                continue
            if len(run.unusual) > 1 or is_foretold(name):  # else it may be a first rest
                run.is_frozen = True
                self._repeats[name] -= run.contexts
                length = step + 1 - run.first
                text = f"{name} has repeated one reading for {length} steps, so it seems to be"
                text += " frozen; it is left out until it changes"
                events.append(Event("sensor_frozen", text, name, length))
        if frozen := {name for name in repeated if runs[name].is_frozen}:
            readings = {name: r for name, r in readings.items() if name not in frozen}
        self._reads[context].update(readings.keys())
        return readings, events

    def forget(self, name: str) -> None:
        """The readings of an object that has left."""
        tables: list[dict[str, Any]] = [self._previous, self._repeats, self._runs]
        for text in [t for t in self._previous if name in map(unquoted, split_call(t)[1])]:
            for table in (*tables, *self._reads.values()):
                table.pop(text, None)

    def _surprise(self, name: str, context: str, run: _Run) -> float:
        """At a repeat, in nats."""
        if (repeats := self._repeats.get(name)) is None:
            repeats = self._repeats[name] = Counter()
        chance = (repeats[context] + 0.5) / (self._reads[context][name] + 1)
        if chance > 1 / 2:
            return 0.0
        earlier = ((own, repeats[own] - run.contexts[own]) for own in repeats)
        return -math.log(max([chance, *(n / (self._reads[own][name] + 1) for own, n in earlier)]))
