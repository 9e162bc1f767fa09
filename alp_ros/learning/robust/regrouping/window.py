"""The recent steps as arrays that are the same in any unit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from alp_ros.learning.robust.layout import Record
from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, compact
from alp_ros.learning.robust.scale import Scale
from alp_ros.learning.robust.values import Value
from alp_ros.model.densities import Circular

GUESS, CONFIRMED, REVIEWED = range(3)

_MOST_LABELS = 16
_DIGITS = 6  # so that a change of unit breaks no tie differently
_STEADY = 0.75  # how often an action must lead from one reading to the same other
_FINEST = 0.002  # of a column's range


@dataclass(frozen=True)
class Column:
    """How a sensor's readings become numbers of about 1. A label has a column to itself."""

    sensor: int
    name: str
    origin: float = 0.0
    unit: float = 1.0
    least: float = 0.1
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
            columns.append(_numeric_column(sensor, scale, np.array(readings), records))
        else:
            labels = Counter(readings).most_common(_MOST_LABELS)
            columns += [Column(sensor, scale.name, label=str(label)) for label, _ in labels]
    return columns


def _numeric_column(
    sensor: int, scale: Scale, readings: Array, records: Sequence[Record]
) -> Column:
    is_angle = scale.family is Circular
    if is_angle:  # the circle is cut open where it is emptiest
        around = np.sort(readings % math.tau)
        gaps = np.diff(around, append=around[0] + math.tau)
        origin, unit = around[gaps.argmax()] + gaps.max() / 2 + math.pi, math.tau - gaps.max()
    else:
        low, origin, high = np.quantile(readings, (0.1, 0.5, 0.9))
        unit = high - low or np.ptp(readings)
    unit = unit or 1.0
    rounding = scale.resolution / (2 if _flickers(scale.name, records) else 10)
    least = round(max(max(scale.declared, rounding) / unit, _FINEST), _DIGITS)
    return Column(sensor, scale.name, float(origin), float(unit), float(least), is_angle)


def _flickers(name: str, records: Sequence[Record]) -> bool:
    """Whether neighbouring readings differ by noise. If not, each may be a state of its own."""
    outcomes: dict[tuple[Any, str | None], Any] = {}
    repeats = []
    for before, after in pairwise(records):
        if name in before.readings and name in after.readings:
            way, outcome = (before.readings[name], after.action), after.readings[name]
            if way in outcomes:
                repeats.append(outcomes[way] == outcome)
            outcomes[way] = outcome
    return sum(repeats) < _STEADY * len(repeats)


@dataclass(frozen=True)
class Window:
    points: Array
    """A row a step, with NaN for a missing reading."""
    least: Array
    actions: Array
    """An index for each step's action. 0 is a step that follows from nothing."""
    labels: Array
    """An index for the value that each step is now taken for."""
    standing: Array
    """For each step, whether that value is a guess, confirmed or reviewed."""

    @classmethod
    def of(
        cls,
        records: Sequence[Record],
        held: Sequence[Value | None],
        columns: Sequence[Column],
        actions: Sequence[str],
    ) -> Window:
        index = {action: number for number, action in enumerate([None, *actions])}
        return cls(
            np.column_stack([column.read(records) for column in columns]),
            np.array([column.least for column in columns]),
            np.array([0, *(index.get(record.action, 0) for record in records[1:])]),
            compact(np.array([value.id if value else NOWHERE for value in held])),
            np.array([value.confirmed + value.reviewed if value else GUESS for value in held]),
        )

    @property
    def is_read(self) -> Array:
        return np.asarray(~np.isnan(self.points).all(axis=1))

    @property
    def confirmed(self) -> Array:
        """The labels, but for the guesses."""
        return compact(np.where(self.standing > GUESS, self.labels, NOWHERE))

    def snapshot(self) -> list[Any]:
        points = np.where(np.isnan(self.points), None, self.points)  # type: ignore[call-overload]
        return [points.tolist(), *(getattr(self, f.name).tolist() for f in fields(self)[1:])]

    @classmethod
    def restore(cls, data: list[Any]) -> Window:
        return cls(np.array(data[0], dtype=float), *map(np.array, data[1:]))
