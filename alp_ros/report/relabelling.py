"""Old answers in today's values, which have since been merged, split and retired."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit, Lineage

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

UNKNOWN = -1
STRAY = -2
"""A value that was never confirmed, or was retired."""


def as_today(
    variable: str,
    answers: Integers,
    edits: Sequence[tuple[int, Edit]],
    domain: Domain,
    readings: Mapping[str, Floats],
) -> Integers:
    """A merged value becomes the one that it joined, and a split one the part that fits best."""
    term = domain.variables.term(variable)
    sensors = {name: s for name in readings if (s := domain.sensors[name]).given == (term,)}

    def fit(value: int, step: int) -> float:
        return sum(
            sensor.known[value,].log_pdf(reading) if (value,) in sensor.known else -math.inf
            for name, sensor in sensors.items()
            if not math.isnan(reading := float(readings[name][step]))
        )

    today, lineage, pending = answers.tolist(), Lineage(domain.variables), list(edits)
    for step in reversed(range(len(today))):
        while pending and pending[-1][0] >= step:
            lineage.go_back_before(pending.pop()[1])
        if today[step] != UNKNOWN:
            choices = lineage.replacements(term.domain, today[step]) or [STRAY]
            is_plain = len(choices) == 1 or not sensors
            today[step] = choices[0] if is_plain else max(choices, key=lambda v: fit(v, step))
    return np.array(today, np.int64)
