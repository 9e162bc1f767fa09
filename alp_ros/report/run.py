"""A model's history as columns, which is what plots need."""

from __future__ import annotations

import itertools
import sys
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from alp_ros.learning.step import Event
from alp_ros.learning.surprise import differing
from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit
from alp_ros.model.formula import Formula, Implies, Same, compared, holds, opaque_parts
from alp_ros.model.names import call
from alp_ros.model.news import with_objects
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.terms import State, Term, Variable
from alp_ros.model.variables import Variables
from alp_ros.report.effort import Effort, add_try
from alp_ros.report.relabelling import UNKNOWN, Floats, Integers, as_today
from alp_ros.report.samples import Samples, add_readings, number
from alp_ros.report.tracks import Numbers
from alp_ros.store import Record

Flags = NDArray[np.bool_]

MOST_EVENTS = 100
_MOST_MEMBERS = 12  # of one family of variables
_GONE_REMEMBERED = 256
_RECENT_SHARE, _FEWEST_RECENT = 0.25, 20
_REACH = 0.7  # from the middle, as a share of the span of most readings
_VALUE_EVENTS = ("value_added", "value_split")


@dataclass
class Run:
    variables: Variables
    steps: int = 0
    failures: int = 0
    actions: list[str | None] = field(default_factory=list)
    states: dict[str, Integers] = field(default_factory=dict)
    """Each variable as it was answered, told in today's values. Of a family, the first few."""
    readings: dict[str, Floats] = field(default_factory=dict)
    """By step, with NaN where missing, for each sensor that gives one number."""
    labels: dict[str, list[str | None]] = field(default_factory=dict)
    """The same for each sensor that gives one label."""
    samples: dict[str, Samples] = field(default_factory=dict)
    efforts: dict[str, Effort] = field(default_factory=dict)
    numbers: Numbers = field(init=False)
    verdicts: dict[Formula, Counter[bool | None]] = field(default_factory=dict)
    """For `keep`, and for constraints on numbers or counts: the steps by whether each held."""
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
    frozen: dict[str, int] = field(default_factory=dict)
    """The sensors that are frozen at the end, each with the step at which that began."""
    frame_since: int = 0
    """The first step whose readings are in today's frame."""

    @property
    def recent(self) -> int:
        """How many of the last steps count as recent."""
        return max(round(self.steps * _RECENT_SHARE), min(self.steps, _FEWEST_RECENT))

    @property
    def last_discovery(self) -> int | None:
        return max((found[-1][0] for found in self.discoveries.values() if found), default=None)

    @property
    def is_growing(self) -> bool:
        return self.last_discovery is not None and self.last_discovery >= self.steps - self.recent

    def key_counts(self, name: str, sensor: Sensor) -> dict[Key, int]:
        """How many of the sensor's readings each of its densities applied to."""
        if sensor.parameters:
            return {key: self.samples[name].keys[key] for key in sorted(sensor.known)}
        among = np.isfinite(self.readings[name]) if name in self.readings else slice(None)
        columns = []
        for item in sensor.given:
            if isinstance(item, Same):
                left, right = self._column(item.left), self._column(item.right)
                columns.append(np.where((left < 0) | (right < 0), UNKNOWN, left == right)[among])
            else:
                columns.append(self._column(item)[among])
        counts = Counter(zip(*(column.tolist() for column in columns), strict=True))
        return {key: counts[key] for key in sorted(sensor.known)}

    def evidence(self, constraint: Formula) -> tuple[int, int]:
        """The steps at which it held and failed, of those that put it to the test."""
        if constraint in self.verdicts:
            return self.verdicts[constraint][True], self.verdicts[constraint][False]
        terms, verdicts = compared(constraint), Counter[bool | None]()
        rows = Counter(zip(*(self._column(term).tolist() for term in terms), strict=True))
        for row, steps in rows.items():
            values = {term.text: value for term, value in zip(terms, row, strict=True)}
            is_tested = not isinstance(constraint, Implies) or holds(constraint.premise, values)
            if min(row) >= 0 and is_tested:
                verdicts[holds(constraint, values)] += steps
        return verdicts[True], verdicts[False]

    def _column(self, term: Term) -> Integers:
        name = term.ground(self.variables.scope({})) if isinstance(term, Variable) else None
        return self.states[name] if name in self.states else np.full(self.steps, UNKNOWN)


def read_run(domain: Domain, history: Iterable[Record]) -> Run:
    variables = domain.variables
    run = Run(variables, samples={name: Samples() for name in domain.sensors})
    run.numbers = Numbers(domain)
    run.verdicts = {c: Counter() for c in (*domain.keep, *filter(opaque_parts, domain.constraints))}
    numbers = {
        name: array("d")
        for name, sensor in domain.sensors.items()
        if sensor.family != "categorical" and not sensor.parameters
    }
    run.labels = {
        name: []
        for name, sensor in domain.sensors.items()
        if sensor.family == "categorical" and not sensor.parameters
    }
    unnamed = dict(_followed(variables))
    answers = {variable: array("q") for variable in unnamed}
    marks = array("b")
    edits: list[tuple[int, Edit]] = []
    before: State = {}
    with_gone = lru_cache(_GONE_REMEMBERED)(partial(with_objects, variables))
    for record in history:
        step, seen = record.step, record.observation
        run.actions.append(step.action)
        run.failures += seen.failed and seen.action is not None
        before, predicted = run.numbers.note(record, record.start(before))
        marks.extend(
            (seen.action is None and not seen.failed, *_score(before, predicted, step.state))
        )
        for formula, verdicts in run.verdicts.items():
            verdicts[domain.holds(formula, step.state)] += 1
        for variable, values_then in answers.items():
            # An object has no state before it is first heard, and may have been named since.
            value = step.state.get(variable, step.state.get(unnamed[variable]))
            values_then.append(UNKNOWN if value is None else value)
        for event in step.events:
            _note(run, step.number, event)
        for name, column in numbers.items():
            column.append(number(None if name in run.frozen else seen.readings.get(name)))
        for name, labels in run.labels.items():
            labels.append(sys.intern(x) if isinstance(x := seen.readings.get(name), str) else None)
        add_readings(run.samples, seen.readings, step.state, domain, with_gone)
        add_try(run.efforts, record, before, domain)
        edits += ((step.number, edit) for edit in step.edits)
        before = step.state
    run.steps = len(run.actions)
    run.readings = {name: np.array(column) for name, column in numbers.items()}
    run.first_looks, run.judged, run.right, run.changed = np.array(marks, bool).reshape(-1, 4).T
    for variable, values_then in answers.items():
        then = np.array(values_then, np.int64)
        run.states[variable] = as_today(variable, then, edits, domain, run.readings)
    for name, values in variables.domains.items():
        today = set(values)
        run.discoveries[name] = [d for d in run.discoveries.get(name, []) if d[1] in today]
    return run


def bulk(readings: Floats) -> Floats:
    """The readings without the missing and the wild ones, for a plot's limits.

    >>> float(bulk(np.array([*range(100), 1e6, np.nan])).max())
    99.0
    """
    kept: Floats = readings[np.isfinite(readings)]
    if len(kept):
        low, high = np.percentile(kept, [2, 98])
        kept = kept[np.abs(kept - (low + high) / 2) <= _REACH * (high - low)]
    return kept


def _followed(variables: Variables) -> Iterator[tuple[str, str]]:
    """Each variable, and how it is spelled while its arguments have no names."""
    yield from ((name, name) for name in variables.declared if name not in variables.parameters)
    for name, domains in variables.parameters.items():
        if name in variables.numbers:
            continue
        for arguments in itertools.islice(variables.combinations(domains), _MOST_MEMBERS):
            yield variables.ground(name, domains, arguments), call(name, arguments)


def _note(run: Run, step: int, event: Event) -> None:
    run.event_counts[event.kind] += 1
    run.last_events.setdefault(event.kind, deque(maxlen=MOST_EVENTS)).append((step, event.text))
    if event.kind == "surprise":
        run.surprises.setdefault(event.subject, []).append(step)
    elif event.kind == "sensor_frozen":
        run.frozen[event.subject or ""] = step + 1 - (event.value or 1)
    elif event.kind == "recovered":
        run.frozen.pop(event.subject or "", None)
    elif event.kind == "frame_shifted":
        run.frame_since = step
    elif event.kind in _VALUE_EVENTS and event.subject is not None and event.value is not None:
        run.discoveries.setdefault(event.subject, []).append((step, event.value))


def _score(before: State, predicted: State, after: State) -> tuple[bool, bool, bool]:
    """Whether a variable was both predicted and known, all such agreed, and any changed."""
    judged = {v: to for v, to in predicted.items() if None not in (to, after.get(v))}
    changed = judged.keys() & differing(before, after)
    return bool(judged), not differing(judged, after), bool(changed)
