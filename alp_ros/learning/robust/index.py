"""Finds the values near a reading without scanning them all."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

from alp_ros.learning.robust.cell import Cell, Readings
from alp_ros.learning.robust.scale import Scale
from alp_ros.model.densities import Circular
from alp_ros.model.sensor import Key

_REACH = 4.5  # spreads; beyond that a reading scores as a wild one does
_MOST_BUCKETS = 24  # for one lump and sensor
_ANYWHERE = None


class Index:
    """For each sensor, the cells that reach into each bucket of its range."""

    def __init__(self, scales: Sequence[Scale], widths: Sequence[float]) -> None:
        self.widths = list(widths)
        self._scales = scales
        self._buckets: dict[tuple[int, Hashable], set[Key]] = {}
        self._filed: dict[Key, set[tuple[int, Hashable]]] = {}

    def file(self, key: Key, cell: Cell) -> None:
        places = {
            (sensor, bucket)
            for lump in cell.lumps
            for sensor in range(len(self._scales))
            for bucket in self._reach(sensor, lump.estimates[sensor])
        }
        if places != self._filed.get(key):
            self.remove(key)
            self._filed[key] = places
            for place in places:
                self._buckets.setdefault(place, set()).add(key)

    def remove(self, key: Key) -> None:
        for place in self._filed.pop(key, ()):
            self._buckets[place].discard(key)
            if not self._buckets[place]:
                del self._buckets[place]

    def near(self, readings: Readings) -> list[Key]:
        """The cells that reach every reading."""
        found = []
        for sensor, reading in readings:
            bucket = reading
            if self._scales[sensor].numeric:
                bucket = math.floor(reading / self.widths[sensor]) if self.widths[sensor] else 0
            keys = self._buckets.get((sensor, bucket), set())
            anywhere = self._buckets.get((sensor, _ANYWHERE))
            found.append(keys | anywhere if anywhere and keys else anywhere or keys)
        return sorted(set.intersection(*sorted(found, key=len))) if found else []

    def _reach(self, sensor: int, estimate: Any) -> Sequence[Hashable]:
        width, scale = self.widths[sensor], self._scales[sensor]
        if not estimate.density or not width or scale.family is Circular:
            return [_ANYWHERE]
        if not scale.numeric:
            return list(estimate.density.chances)
        mean, sigma = estimate.density.moments
        low, high = (math.floor((mean + side * _REACH * sigma) / width) for side in (-1, 1))
        return range(low, high + 1) if high - low < _MOST_BUCKETS else [_ANYWHERE]
