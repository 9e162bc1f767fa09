"""A log with no actions, as one observation for each period of a timer."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from alp_ros.model.observation import Observation, Reading
from alp_ros.sensing.assembler import Sensed
from alp_ros.sensing.readers import typical


def periods(rows: Iterable[Sensed], every: float) -> Iterator[list[Sensed]]:
    """The rows of each period that has any. A first look starts the count again."""
    group: list[Sensed] = []
    start = period = 0.0
    for row in rows:
        time = row.time or 0.0
        is_new_log = not group or row.observation.action is None
        now = (time - start) / every + 1e-6  # so that 0.3 / 0.1 counts as 3
        if is_new_log or now >= period + 1:
            if group:
                yield group
            group = []
            start, period = (time, 0) if is_new_log else (start, math.floor(now))
        group.append(row)
    if group:
        yield group


def merged(group: list[Sensed], families: Mapping[str, str], numbers: Collection[str]) -> Sensed:
    """The median of the rows, with the time and the action of the first.

    Each of `numbers` is as the period leaves it.
    """
    found: dict[str, list[Reading]] = defaultdict(list)
    for row in group:
        for name, reading in row.observation.readings.items():
            found[name].append(reading)
    readings = {
        name: each[-1] if name in numbers else typical(each, families[name])
        for name, each in found.items()
    }
    return Sensed(group[0].time, Observation(group[0].observation.action, readings))
