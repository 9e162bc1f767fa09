"""The recent steps as arrays that are the same in any unit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from alp_ros.learning.robust.layout import Record
from alp_ros.learning.robust.regrouping.arrays import Array, compact
from alp_ros.learning.robust.scale import Scale
from alp_ros.model.densities import Circular

_MOST_LABELS = 16
_DIGITS = 6  # so that a change of unit breaks no tie differently
_FINEST = 0.002  # of a column's range


@dataclass(frozen=True)
class Column:
    """How a sensor's readings become numbers of about 1. A label has a column to itself."""

    sensor: int
    name: str
    origin: float = 0.0
    unit: float = 1.0
    least: float = 0.25
    """The least spread that a value can have."""
    is_angle: bool = False
    label: str | None = None

    def read(self, records: Sequence[Record]) -> Array:
        readings: list[Any] = [record.readings.get(self.name) for record in records]
        if self.label is not None:
            readings = [None if r is None else r == self.label for r in readings]
        offsets = np.array(readings, dtype=float) - self.origin
        if self.is_angle:
            offsets = (offsets + math.pi) % math.tau - math.pi
        return np.asarray(np.round(np.clip(offsets / self.unit, -1e6, 1e6), _DIGITS))


def columns_for(scales: Sequence[Scale], records: Sequence[Record]) -> list[Column]:
    """A sensor that has read only one thing gets none."""
    columns = []
    for sensor, scale in enumerate(scales):
        readings = [r.readings[scale.name] for r in records if scale.name in r.readings]
        if len(set(readings)) < 2:
            continue
        if scale.numeric:
            columns.append(_numeric_column(sensor, scale, np.array(readings)))
        else:
            labels = Counter(readings).most_common(_MOST_LABELS)
            columns += [Column(sensor, scale.name, label=str(label)) for label, _ in labels]
    return columns


def _numeric_column(sensor: int, scale: Scale, readings: Array) -> Column:
    is_angle = scale.family is Circular
    if is_angle:  # the circle is cut open where it is emptiest
        around = np.sort(readings % math.tau)
        gaps = np.diff(around, append=around[0] + math.tau)
        origin, unit = around[gaps.argmax()] + gaps.max() / 2 + math.pi, math.tau - gaps.max()
    else:
        low, origin, high = np.quantile(readings, (0.1, 0.5, 0.9))
        unit = high - low or np.ptp(readings)
    unit = unit or 1.0
    least = round(max(max(scale.declared, scale.resolution / 2) / unit, _FINEST), _DIGITS)
    return Column(sensor, scale.name, float(origin), float(unit), float(least), is_angle)


@dataclass(frozen=True)
class Window:
    points: Array
    """A row a step, with NaN for a missing reading."""
    least: Array
    actions: Array
    """An index for each step's action. 0 is a step that follows from nothing."""
    labels: Array
    """An index for the confirmed value that each step is now taken for."""

    @classmethod
    def of(
        cls, records: Sequence[Record], columns: Sequence[Column], held: Array, actions: list[str]
    ) -> Window:
        points = np.column_stack([column.read(records) for column in columns])
        labels = compact(held)
        index = {action: number for number, action in enumerate([None, *actions])}
        taken = np.array([0, *(index.get(record.action, 0) for record in records[1:])])
        return cls(points, np.array([column.least for column in columns]), taken, labels)

    def snapshot(self) -> list[Any]:
        points = np.where(np.isnan(self.points), None, self.points)  # type: ignore[call-overload]
        return [points.tolist(), *(getattr(self, f.name).tolist() for f in fields(self)[1:])]

    @classmethod
    def restore(cls, data: list[Any]) -> Window:
        return cls(np.array(data[0], dtype=float), *map(np.array, data[1:]))
