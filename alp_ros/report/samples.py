"""What each sensor read over a run."""

from __future__ import annotations

import math
from array import array
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.observation import Reading, label
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.variables import State, Variables

_LARGEST_READING = 1e100  # the learner leaves out anything more
_MOST_VECTORS = 200


@dataclass
class Samples:
    """Of one sensor. One with parameters pools its objects' readings, as it does its densities."""

    count: int = 0
    numbers: array[float] = field(default_factory=lambda: array("d"))
    labels: Counter[str] = field(default_factory=Counter)
    vectors: deque[Sequence[float]] = field(default_factory=lambda: deque(maxlen=_MOST_VECTORS))
    """The latest."""
    keys: Counter[Key | None] = field(default_factory=Counter)
    """For a sensor with parameters, how many readings each density applied to."""

    def add(self, reading: Reading | None, sensor: Sensor) -> bool:
        """Gives whether there was anything to add."""
        if isinstance(reading, tuple | list):
            self.vectors.append(reading)
        elif not isinstance(reading, str) and math.isnan(number(reading)):
            return False
        elif sensor.family == "categorical":
            self.labels[label(reading)] += 1
        else:
            self.numbers.append(number(reading))
        self.count += 1
        return True


def add_readings(
    samples: Mapping[str, Samples],
    readings: Mapping[str, Reading],
    state: State,
    domain: Domain,
    with_gone: Callable[[tuple[tuple[str, str], ...]], Variables],
) -> None:
    """`with_gone` gives the domain's variables with objects that have since left or been named."""
    for name, reading in readings.items():
        head, spelled = (name, ()) if name in samples else split_call(name)
        sensor = domain.sensors.get(head)
        if sensor and samples[head].add(reading, sensor) and spelled and not sensor.number:
            pairs = list(zip(sensor.parameters.items(), spelled, strict=False))
            gone = {
                (kind, unquoted(text)): None
                for (_, kind), text in pairs
                if not _is_spelled_so(kind, text, domain.variables)
            }
            variables = with_gone(tuple(gone))
            arguments = {p: variables.value_of(kind, text) for (p, kind), text in pairs}
            samples[head].keys[sensor.key(variables.scope(state, arguments))] += 1


def _is_spelled_so(domain: str, argument: str, variables: Variables) -> bool:
    value = variables.value_of(domain, argument)
    return value in variables.domains[domain] and variables.spelled(domain, value or 0) == argument


def number(reading: Reading | None) -> float:
    """NaN for anything but one usable number."""
    value = math.nan if reading is None or isinstance(reading, tuple | list) else float(reading)
    return value if abs(value) < _LARGEST_READING else math.nan
