"""A CSV log's poses, without those that say that they are lost, as a message's would be."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection

import numpy as np

from alp_ros.formats.csv.columns import Column, Columns
from alp_ros.formats.csv.numbers import to_number, to_vector
from alp_ros.formats.csv.poses import PoseColumns
from alp_ros.formats.csv.table import Cells
from alp_ros.sensing.estimates import HARMLESS_VARIANCE, variance_limit

_log = logging.getLogger(__name__)

_ALIKE = 0.98  # the dot product of two quaternions that are some 20 degrees apart
_MOST_TURNS = 1_000


class Estimates:
    def __init__(self, columns: Columns, read: Collection[Column]) -> None:
        places = {column.place for column in read}
        self._poses = [
            _Pose(each, columns, is_turn_read=not places.isdisjoint(each.quaternion))
            for each in columns.poses
            if not places.isdisjoint(each.axes + each.quaternion)
        ]

    def usable(self, cells: Cells) -> Cells:
        for pose in self._poses:
            cells = pose.usable(cells)
        return cells


class _Pose:
    def __init__(self, places: PoseColumns, columns: Columns, *, is_turn_read: bool) -> None:
        self._places, self._columns, self._is_turn_read = places, columns, is_turn_read
        turn, spreads = (
            [columns.all[p] for p in each] for each in (places.quaternion, places.diagonal)
        )
        self._marks = columns.decimal_marks(
            [*turn, *spreads, *(columns.all[p] for p in places.axes)]
        )
        self._sets_turn = any(column.largest > 0 or column.least < 0 for column in turn)
        self._turns = np.empty((0, 4))
        """Unlike orientations, each as it first came."""
        large = [c.place for c in spreads if c.has_lists or c.largest > HARMLESS_VARIANCE]
        found: dict[int, list[float]] = {place: [] for place in large}
        for _, cells in columns.table.rows() if found else ():
            for place, variances in found.items():
                if not math.isnan(variance := self._number(cells, place)):
                    variances.append(variance)
        self._limits = {place: variance_limit(each) for place, each in found.items()}
        self._has_warned = False

    def usable(self, cells: Cells) -> Cells:
        for place, limit in self._limits.items():
            if self._number(cells, place) > limit:
                name = self._columns.all[place].name
                return self._without(cells, f"the variance in column {name!r} is over {limit:.2g}")
        if not self._sets_turn:
            return cells
        turn = [self._number(cells, place) for place in self._places.quaternion]
        if not any(turn):
            return self._without(cells, "its quaternion is null")
        if self._is_turn_read and self._is_negated(turn):
            parts = zip(self._places.quaternion, turn, strict=True)
            return cells | {p: f"{-part:.17e}".replace(".", self._marks[p]) for p, part in parts}
        return cells

    def _is_negated(self, turn: list[float]) -> bool:
        """q and -q are one orientation, and a heading that rests at pi flips between them."""
        unit = np.array(turn) / math.hypot(*turn)
        likeness = self._turns @ unit
        if (alike := np.flatnonzero(np.abs(likeness) > _ALIKE)).size:
            return bool(likeness[alike[0]] < 0)
        is_negated = bool(likeness.size) and -likeness.min() > max(likeness.max(), _ALIKE**4)
        if len(self._turns) < _MOST_TURNS and np.isfinite(unit).all():
            self._turns = np.vstack([self._turns, -unit if is_negated else unit])
        return is_negated

    def _number(self, cells: Cells, place: int) -> float:
        """Of a whole covariance in one cell, the first."""
        cell = cells.get(place, "")
        number = to_number(cell, self._marks[place])
        return (to_vector(cell) or [math.nan])[0] if number is None else number

    def _without(self, cells: Cells, why: str) -> Cells:
        if not self._has_warned:
            self._has_warned = True
            _log.warning("%s: a pose is left out as lost where %s", self._columns.table.path, why)
        lost = {*self._places.axes, *self._places.quaternion}
        return {place: cell for place, cell in cells.items() if place not in lost}
