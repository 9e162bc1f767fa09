"""A model's history as columns, which is what plots need."""

from __future__ import annotations

import math
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alp_ros.learning.step import Event
from alp_ros.model.domain import Domain
from alp_ros.model.formula import And, Formula, Implies, Is, Not, Or, Same, variables_in
from alp_ros.model.observation import label
from alp_ros.model.sensor import Key, Sensor
from alp_ros.report.lineage import UNKNOWN, Floats, Integers, as_today
from alp_ros.store import Record

Flags = NDArray[np.bool_]

MOST_EVENTS = 100
_LARGEST_READING = 1e100  # the learner leaves out anything more
_REACH = 0.7  # from the middle, as a share of the span of most readings
_VALUE_EVENTS = ("value_added", "value_split")


@dataclass
class Run:
    steps: int = 0
    states: dict[str, Integers] = field(default_factory=dict)
    """Each variable as it was answered, told in today's values."""
    readings: dict[str, Floats] = field(default_factory=dict)
    """NaN where missing."""
    labels: dict[str, Counter[str]] = field(default_factory=dict)
    """How often each categorical sensor gave each label."""
    first_looks: Flags = field(default_factory=lambda: np.zeros(0, bool))
    judged: Flags = field(default_factory=lambda: np.zeros(0, bool))
    """The steps at which the rules made a prediction that could be checked."""
    right: Flags = field(default_factory=lambda: np.zeros(0, bool))
    changed: Flags = field(default_factory=lambda: np.zeros(0, bool))
    discoveries: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """By domain, the step at which each of today's values was added, and the value."""
    surprises: dict[str | None, list[int]] = field(default_factory=dict)
    """By variable, the steps."""
    event_counts: Counter[str] = field(default_factory=Counter)
    last_events: dict[str, deque[tuple[int, str]]] = field(default_factory=dict)
    """By kind, the latest with their steps."""

    def key_counts(self, sensor: Sensor, among: Flags) -> dict[Key, int]:
        """How many of those steps each of the sensor's densities applied to."""
        columns = []
        for item in sensor.given:
            if isinstance(item, Same):
                left, right = self.states[item.left], self.states[item.right]
                columns.append(np.where((left < 0) | (right < 0), UNKNOWN, left == right)[among])
            else:
                columns.append(self.states[item][among])
        counts = Counter(zip(*(column.tolist() for column in columns), strict=True))
        return {key: counts[key] for key in sorted(sensor.known)}

    def evidence(self, constraint: Formula) -> tuple[int, int]:
        """The steps at which it held and failed, of those that put it to the test."""
        tested = np.ones(self.steps, bool)
        for variable in variables_in(constraint):
            tested &= self.states[variable] >= 0
        if isinstance(constraint, Implies):
            tested &= self._truth(constraint.premise)
        held = int((tested & self._truth(constraint)).sum())
        return held, int(tested.sum()) - held

    def _truth(self, formula: Formula) -> Flags:
        match formula:
            case Is(variable, value):
                return np.equal(self.states[variable], value)
            case Same(left, right):
                return np.equal(self.states[left], self.states[right])
            case Not(operand):
                return ~self._truth(operand)
            case Implies(premise, conclusion):
                return ~self._truth(premise) | self._truth(conclusion)
            case And(operands) | Or(operands):
                is_and = isinstance(formula, And)
                empty: Flags = np.full(self.steps, is_and)
                return reduce(and_ if is_and else or_, map(self._truth, operands), empty)


def read_run(domain: Domain, history: Iterable[Record]) -> Run:
    run, variables = Run(), domain.variables
    run.labels = {n: Counter() for n, s in domain.sensors.items() if s.family == "categorical"}
    numbers = {name: array("d") for name in domain.sensors if name not in run.labels}
    answers = {variable: array("q") for variable in variables.domain_of}
    forecasts = {variable: array("q") for variable in variables.domain_of}
    first_looks = array("q")
    lineage: dict[str | None, list[tuple[int, Event]]] = {}
    for record in history:
        step, seen = record.step, record.observation
        run.steps += 1
        first_looks.append(seen.action is None)
        predicted = {} if seen.failed else step.predicted or {}
        for variable, value in step.state.items():
            answers[variable].append(UNKNOWN if value is None else value)
            forecast = predicted.get(variable)
            forecasts[variable].append(UNKNOWN if forecast is None else forecast)
        for name, column in numbers.items():
            column.append(_number(seen.readings.get(name)))
        for name, counts in run.labels.items():
            if isinstance(reading := seen.readings.get(name), str) or _number(reading) < math.inf:
                counts[label(reading)] += 1
        for event in step.events:
            _note(run, step.number, event)
            if event.kind in ("value_merged", "value_split"):
                lineage.setdefault(event.subject, []).append((step.number, event))
    run.readings = {name: np.array(column) for name, column in numbers.items()}
    run.first_looks = np.array(first_looks, bool)
    _score(run, _columns(answers), _columns(forecasts))
    for variable, column_then in _columns(answers).items():
        events = lineage.get(variables.domain_of[variable], [])
        run.states[variable] = as_today(variable, column_then, events, domain, run.readings)
    for name, values in variables.domains.items():
        today = set(values)
        run.discoveries[name] = [d for d in run.discoveries.get(name, []) if d[1] in today]
    return run


def bulk(readings: Floats) -> Floats:
    """The readings without the missing and the wild ones, for a plot's limits.

    >>> float(bulk(np.array([*range(100), 1e6, math.nan])).max())
    99.0
    """
    kept: Floats = readings[np.isfinite(readings)]
    if len(kept):
        low, high = np.percentile(kept, [2, 98])
        kept = kept[np.abs(kept - (low + high) / 2) <= _REACH * (high - low)]
    return kept


def _number(reading: Any) -> float:
    number = math.nan if reading is None else float(reading)
    return number if abs(number) < _LARGEST_READING else math.nan


def _columns(arrays: Mapping[str, array[int]]) -> dict[str, Integers]:
    return {name: np.array(column, np.int64) for name, column in arrays.items()}


def _note(run: Run, number: int, event: Event) -> None:
    run.event_counts[event.kind] += 1
    run.last_events.setdefault(event.kind, deque(maxlen=MOST_EVENTS)).append((number, event.text))
    if event.kind == "surprise":
        run.surprises.setdefault(event.subject, []).append(number)
    elif event.kind in _VALUE_EVENTS and event.subject is not None and event.value is not None:
        run.discoveries.setdefault(event.subject, []).append((number, event.value))


def _score(run: Run, answers: Mapping[str, Integers], forecasts: Mapping[str, Integers]) -> None:
    """A step is right if every variable that is both predicted and known agrees."""
    run.judged, run.changed = np.zeros(run.steps, bool), np.zeros(run.steps, bool)
    run.right = np.ones(run.steps, bool)
    for variable, answer in answers.items():
        known = (answer != UNKNOWN) & (forecasts[variable] != UNKNOWN)
        run.judged |= known
        run.right &= ~known | (answer == forecasts[variable])
        run.changed[1:] |= known[1:] & (answer[:-1] != UNKNOWN) & (answer[1:] != answer[:-1])
