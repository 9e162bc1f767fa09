"""A log with a row for each reading, such as `time,topic,value`, as a column for each series."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from alp_ros import limits
from alp_ros.formats.csv.clock import Clock
from alp_ros.formats.csv.columns import Column, Columns
from alp_ros.formats.csv.headings import ACTION, folded, names_bookkeeping
from alp_ros.formats.csv.table import Cells, Row
from alp_ros.sensing.assembler import JITTER
from alp_ros.sensing.completions import SECOND

_SERIES = frozenset(
    {"topic", "series", "name", "sensor", "signal", "channel", "variable", "field", "key", "tag"}
    | {"measurement", "metric", "parameter", "path", "entity", "joint", "device", "source"}
)
_NUMBERED_SERIES = frozenset({"sensor", "channel", "series", "device"})
_VALUES = frozenset({"value", "val", "reading", "data"})
_NUMERIC_VALUES = frozenset({"state", "measurement", "result"})
_MOST = 0.75  # of the rows; two series that share their times give a new one in half


class _Point(NamedTuple):
    run: int
    """How often its series has gone back in time."""
    time: float
    line: int
    series: int
    cells: Cells


def widened(columns: Columns, sensors: Collection[str]) -> Columns:
    """The same columns, unless they are in the long format and the sensors do not name them."""
    taken = set(map(folded, sensors))
    free = [column for column in columns.all if folded(column.name) not in taken]
    keys = [column for column in free if _names_series(column)]
    time = columns.time() if keys else None
    if not keys or not (time or columns.find(ACTION)):
        return columns
    others = [column for column in free if column not in keys]
    values = [c for c in others if folded(c.name) in _VALUES] or [
        c for c in others if folded(c.name) in _NUMERIC_VALUES and c.numbers > c.texts
    ]
    if len(values) != 1:  # as in `time,joint,position,velocity`, which only its rows give away
        keys = [key for key in keys if key.turns > _MOST * columns.rows]
        shares_times = time and time.rises + time.falls + time.turns < _MOST * columns.rows
        values = columns.likely_sensors()
        if not (keys and shares_times and values) or any(folded(c.name) in taken for c in values):
            return columns
    return Columns(_Wide(columns, keys, values, others))


def _names_series(column: Column) -> bool:
    stem = folded(column.name).removesuffix("id").removesuffix("name")
    if column.texts > column.numbers:
        return bool(column.name) and stem in {"", *_SERIES}
    is_whole = column.numbers and not (column.marks or column.unclear or column.is_even)
    return bool(is_whole and column.rises) and stem in _NUMBERED_SERIES


class _Wide:
    """Held in memory, since an export may give one series after another."""

    def __init__(
        self, columns: Columns, keys: list[Column], values: list[Column], others: list[Column]
    ) -> None:
        table = columns.table
        self.path, self.header_line, self.delimiter = table.path, table.header_line, table.delimiter
        self.units = table.units
        self.names = list(table.names)
        self._action = action.place if (action := columns.find(ACTION)) else None
        self._points = self._read(columns, keys, values)
        for column in (*keys, *values, *filter(self._describes_series, others)):
            self.names[column.place] = ""

    def rows(self) -> Iterator[Row]:
        """Readings of one time share a row. So do those that follow one action, once each."""
        first, row = self._points[0], dict(self._points[0].cells)
        for point in self._points[1:]:
            if self._shares_row(point, first) and point.series not in row:
                row.update({at: cell for at, cell in point.cells.items() if at not in row})
            else:
                yield first.line, row
                first, row = point, dict(point.cells)
        yield first.line, row

    def _shares_row(self, point: _Point, first: _Point) -> bool:
        if self._action is None:
            return point.time == first.time
        is_same_action = point.cells.get(self._action) in (None, first.cells.get(self._action))
        return is_same_action and abs(point.time - first.time) < JITTER / SECOND

    def _describes_series(self, column: Column) -> bool:
        """Whether it never changes within a series, as a unit or a table's number does not."""
        if column.is_clock or names_bookkeeping(column.name):
            return False
        firsts: dict[int, str] = {}
        cells = ((point.series, point.cells.get(column.place)) for point in self._points)
        return all(firsts.setdefault(series, cell) == cell for series, cell in cells if cell)

    def _read(self, columns: Columns, keys: list[Column], values: list[Column]) -> list[_Point]:
        clock = Clock.of(columns, is_needed=self._action is None)
        places: dict[str, int] = {}
        points, time = [], 0.0
        for line, cells in columns.table.rows():
            if not cells:
                continue
            name = ".".join(_key(key, cells.pop(key.place)) for key in keys if key.place in cells)
            if (series := places.get(name)) is None:
                series = places[name] = len(self.names)
                self.names += [f"{name}.{v.name}" for v in values] if values[1:] else [name]
                if len(self.names) > limits.COLUMNS:
                    raise columns.error(f"its series are over the limit of {limits.COLUMNS:,}")
            for place, value in enumerate(values, start=series):
                cells[place] = cells.pop(value.place, "NA")
            if clock and (seconds := clock.seconds(cells, time)) is not None:
                time = seconds
            points.append(_Point(0, time, line, series, cells))
        return _in_order(points) if clock else points


def _key(column: Column, cell: str) -> str:
    return cell if column.texts > column.numbers else f"{column.name}_{cell}"


def _in_order(points: list[_Point]) -> list[_Point]:
    """By time, but a run that starts again from an earlier time stays after the one before."""
    for attempt in (points, points[::-1]):
        latest: dict[int, _Point] = {}
        numbered = []
        for point in attempt:
            last = latest.get(point.series, point._replace(time=-math.inf))
            went_back = point.time < last.time - JITTER / SECOND
            latest[point.series] = point._replace(run=last.run + went_back)
            numbered.append(latest[point.series])
        if 2 * sum(point.run for point in latest.values()) < len(points):  # else newest first
            break
    return sorted(numbered, key=lambda point: (point.run, point.time))
