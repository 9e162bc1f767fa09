"""Old answers in today's values, which have since been merged, split and retired."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from alp_ros.learning.step import Event
from alp_ros.model.domain import Domain

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

UNKNOWN = -1
STRAY = -2
"""A value that was never confirmed, or was retired."""
_MOST_HEIRS = 32  # each is scored for every reading

Heirs = Mapping[int, Sequence[int]]
"""Today's values that each old one has become. The first is the one that kept its number."""


def as_today(
    variable: str,
    answers: Integers,
    events: Sequence[tuple[int, Event]],
    domain: Domain,
    readings: Mapping[str, Floats],
) -> Integers:
    """A merged value becomes the one that it joined, and a split one the part that fits best."""
    sensors = {name: s for name in readings if (s := domain.sensors[name]).given == (variable,)}

    def fit(value: int, step: int) -> float:
        return sum(
            sensor.known[value,].log_pdf(reading) if (value,) in sensor.known else -math.inf
            for name, sensor in sensors.items()
            if not math.isnan(reading := float(readings[name][step]))
        )

    today = answers.tolist()
    for steps, heirs in _eras(domain.variables.values(variable), events, len(today)):
        for step in steps:
            choices = heirs.get(today[step]) or [STRAY]
            is_plain = len(choices) == 1 or not sensors
            today[step] = choices[0] if is_plain else max(choices, key=lambda v: fit(v, step))
    return np.array(today, np.int64)


def _eras(
    values: Sequence[int], events: Sequence[tuple[int, Event]], steps: int
) -> Iterator[tuple[range, Heirs]]:
    """The steps between two merges or splits, from the latest back."""
    heirs = {value: [value] for value in (*values, UNKNOWN)}
    for step, event in reversed(events):
        yield range(step + 1, steps), heirs
        steps = step + 1
        if event.value is not None and event.other is not None:
            own, others = heirs.get(event.value, []), heirs.get(event.other, [])
            if event.kind == "value_merged":
                heirs[event.value] = others
            else:
                heirs[event.other] = list(dict.fromkeys(others + own))[:_MOST_HEIRS]
    yield range(steps), heirs
