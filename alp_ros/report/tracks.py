"""The numbers over a run, and whether each was foretold to within its spread."""

from __future__ import annotations

import itertools
import math
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from alp_ros.model.domain import Domain
from alp_ros.model.names import call, split_call
from alp_ros.model.variables import State
from alp_ros.report.numbers import sensors_of
from alp_ros.report.samples import number
from alp_ros.report.text import counted
from alp_ros.store import Record

SPREADS = 3.0
_STEPS_KEPT = 300
_MOST_MEMBERS = 3  # of one family


class Point(NamedTuple):
    """NaN stands for what is not known."""

    step: int
    reading: float
    answer: float
    foretold: float
    spread: float
    """Of the reading about what was foretold."""
    is_wrong: bool


class Numbers:
    def __init__(self, domain: Domain) -> None:
        variables = domain.variables
        self._families = set(variables.numbers)
        self._readers: dict[str, list[tuple[str, float]]] = {}
        for family in variables.numbers:
            for name, reading, sigma in _readers(family, domain):
                self._readers.setdefault(name, []).append((reading, sigma))
        self.tracks: dict[str, deque[Point]] = {}
        """The latest steps of each plain number, and of the first few of a family."""
        self._followed = {
            name: call(family, arguments)
            for family in variables.numbers
            for arguments, name in itertools.islice(
                variables.members[family].items(), _MOST_MEMBERS
            )
        }
        self._read, self._judged, self._wrong = Counter[str](), Counter[str](), Counter[str]()
        self._spans: dict[str, tuple[float, float]] = {}
        """By number: the highest of its lower bounds, and the lowest of its upper ones."""
        self._spreads: dict[str, float] = {}

    def note(self, record: Record, before: State) -> tuple[State, State]:
        """The state before the step and the one foretold, fit to be compared by equality.

        A number that is within its spread of the answer has the answer's value. One that was
        not read is not foretold, since its answer is only the prediction again.
        """
        step, seen = record.step, record.observation
        foretold: dict[str, Any] = {} if seen.failed else step.predicted or {}
        if not self._families:
            return before, foretold
        earlier, foretold, misses = dict(before), dict(foretold), set()
        readings = {name: self._reading(name, record) for name in step.spread}
        # So that a step with many numbers is no likelier to fail by chance than one with one.
        reach = math.sqrt(SPREADS**2 + 2 * math.log(len(readings) or 1))
        for name, spread in step.spread.items():
            answer, family = step.state[name], split_call(name)[0]
            was, gap = earlier.get(name), reach * math.hypot(spread, self._spreads.get(name, 0))
            if was is not None and math.isclose(was, answer, abs_tol=gap):
                earlier[name] = answer
            if math.isnan(readings[name][0]):
                foretold.pop(name, None)
                continue
            self._read[family] += 1
            low, high = self._spans.get(name, (-math.inf, math.inf))
            margin = 2 * SPREADS * spread
            self._spans[name] = max(low, answer - margin), min(high, answer + margin)
            if (expected := foretold.get(name)) is not None:
                self._judged[family] += 1
                gap = reach * math.hypot(spread, step.predicted_spread[name])
                if math.isclose(expected, answer, abs_tol=gap):
                    foretold[name] = answer
                else:
                    self._wrong[family] += 1
                    misses.add(name)
        self._spreads = step.spread
        self._follow(record, misses)
        return earlier, foretold

    def never_changed(self, family: str) -> bool:
        """Whether it was read, and one value would do for each member at every step."""
        spans = [span for name, span in self._spans.items() if split_call(name)[0] == family]
        return bool(spans) and all(low <= high or math.isclose(low, high) for low, high in spans)

    def score(self, family: str) -> str:
        if not self._read[family]:
            return "no reading to judge by"
        if not (judged := self._judged[family]):
            return "never foretold"
        right = 1 - self._wrong[family] / judged
        still = "; it never changed" if self.never_changed(family) else ""
        return f"within its spread in {right:.1%} of {counted(judged, 'prediction')}{still}"

    def _reading(self, name: str, record: Record) -> tuple[float, float]:
        """With its noise."""
        readings = record.observation.readings
        found = ((number(readings.get(each)), sigma) for each, sigma in self._readers.get(name, ()))
        return next((pair for pair in found if not math.isnan(pair[0])), (math.nan, 0.0))

    def _follow(self, record: Record, misses: set[str]) -> None:
        step = record.step
        for name, unnamed in self._followed.items():
            if (then := name if name in step.spread else unnamed) in step.spread:
                reading, sigma = self._reading(then, record)
                expected = None if record.observation.failed else (step.predicted or {}).get(then)
                spread = math.hypot(sigma, step.predicted_spread.get(then, 0.0))
                point = Point(
                    step.number, reading, step.state[then], number(expected), spread, then in misses
                )
                self.tracks.setdefault(name, deque(maxlen=_STEPS_KEPT)).append(point)


def _readers(family: str, domain: Domain) -> Iterator[tuple[str, str, float]]:
    """Each ground number with a reading of it, and that reading's noise.

    Both are also spelt as they were while their objects had no names.
    """
    variables = domain.variables
    for head, sensor in sensors_of(family, domain).items():
        assert sensor.number
        for values in variables.combinations(sensor.parameters.values()):
            scope = variables.scope({}, dict(zip(sensor.parameters, values, strict=True)))
            if name := sensor.number.ground(scope):
                sigma = sensor.new.get("sigma", 0.0)
                yield name, variables.ground(head, sensor.parameters.values(), values), sigma
                objects = [argument.evaluate(scope) for argument in sensor.number.arguments]
                if (unnamed := call(family, objects)) != name:
                    yield unnamed, call(head, values), sigma
