"""A CSV file as a log of observations: a column `action`, and one for each sensor."""

from __future__ import annotations

import logging
import math
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config
from alp_ros.formats.csv.columns import ACTION, FAILED, TIME, Column, Columns
from alp_ros.formats.csv.numbers import is_missing, to_number
from alp_ros.formats.csv.order import Order, order_of
from alp_ros.formats.csv.table import Table, folded
from alp_ros.formats.csv.times import local_layouts, to_seconds
from alp_ros.model.observation import Observation, Reading, label
from alp_ros.sensing.assembler import JITTER, Sensed
from alp_ros.sensing.completions import SECOND
from alp_ros.sensing.readers import typical
from alp_ros.sensing.spec import TimerCompletion

_log = logging.getLogger(__name__)

_ROWS_BETWEEN_REPORTS = 100
_NO_TEXT = frozenset({"", "NA", "N/A", "NaN", "nan", "NULL", "#N/A"})
_FOOTERS = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


class CsvLog:
    """Raises AlpError at once if the columns do not serve the config."""

    def __init__(self, path: Path, config: Config) -> None:
        self.path = path
        sensors = config.domain.sensors
        self._families = {name: sensor.family for name, sensor in sensors.items()}
        self._table = Table(path, [ACTION, TIME, *sensors])
        columns = Columns(self._table)
        self._rows = columns.rows
        self._sensors = {name: columns.require(name, sensors) for name in sensors}
        self._action = columns.find(ACTION)
        self._failed = None if FAILED in sensors else columns.find(FAILED)
        self._time = columns.time(sensors)
        numeric = [c for name, c in self._sensors.items() if self._families[name] != "categorical"]
        self._marks = {column.place: columns.decimal_mark(column, numeric) for column in numeric}
        self._time_mark = (
            "," if self._time and "," in (self._time.marks or self._time.unclear) else "."
        )
        timers = [each for each in config.sensing.completions if isinstance(each, TimerCompletion)]
        self._timer = timers[0] if timers and not self._action else None
        if self._action is None and not (self._timer and self._time):
            names = ", ".join(filter(None, self._table.names))
            remedy = "add --every SECONDS" if self._time else "add a column `time` and use --every"
            raise columns.error(
                f"there is no column `action`, only {names}; name the action that each row "
                f"follows, or {remedy}"
            )
        layouts = self._find_time_layouts()
        self._time_layout = layouts[0] if len(layouts) == 1 else ""
        self._configured = config.domain.actions
        self._actions = {_spelling(action): action for action in reversed(list(self._configured))}
        self._said: set[str] = set()
        self._is_newest_first = self._find_if_newest_first(layouts or [""])
        if self._is_newest_first:
            self._say("the rows are newest first, so they are read from the last to the first")
        if timers and self._action:
            self._say(
                "it has a column `action`, so each row is an observation and no timer is used"
            )

    def read(self, progress: Callable[[float], None]) -> Iterator[Sensed]:
        rows = self._read_rows(progress)
        return self._on_timer(rows, self._timer) if self._timer else rows

    def _find_time_layouts(self) -> list[str]:
        """How dates may be written, if not in the ISO way."""
        if self._time is None or self._time.numbers >= self._time.texts:
            return []
        place = self._time.place
        layouts = local_layouts(row[place] for _, row in self._table.rows() if row and row[place])
        if len(layouts) > 1 and self._timer:
            raise AlpError(
                f"{self.path}: in column {self._time.name!r}, either the day or the month may come "
                "first; save the dates as in 2025-01-31 09:30:00"
            )
        return layouts

    def _find_if_newest_first(self, layouts: list[str]) -> bool:
        if self._time is None:
            return False
        place, orders = self._time.place, set()
        for layout in layouts:
            cells = (row[place] for _, row in self._table.rows() if row and row[place])
            times = (to_seconds(cell, self._time_mark, layout) for cell in cells)
            orders.add(order_of(times, self._rows))
        if Order.OLDEST_FIRST in orders:
            return False
        if Order.NEWEST_FIRST not in orders:
            raise AlpError(
                f"{self.path}: by column {self._time.name!r} the rows are newest first, but some "
                "times are equal or out of order; put the rows in the order that they happened, "
                "or rename the column if it is not the time"
            )
        return True

    def _read_rows(self, progress: Callable[[float], None]) -> Iterator[Sensed]:
        latest, follows_nothing = -math.inf, False
        rows = self._table.rows()
        for count, (line, cells) in enumerate(reversed([*rows]) if self._is_newest_first else rows):
            if count % _ROWS_BETWEEN_REPORTS == 0:
                progress(count / self._rows)
            if not cells:  # the header again: two logs were joined
                follows_nothing = True
                continue
            if self._is_footer(cells):
                self._say(f"line {line} is passed over, since it is a note or a total")
                continue
            time = self._read_time(line, cells)
            if time is not None:
                if time < latest - JITTER / SECOND:
                    follows_nothing = True
                    self._say("time goes back, and nothing is learned across that", line)
                # Against the latest so far, or time could creep back by less than the jitter.
                latest = time if follows_nothing else max(latest, time)
            action = None if follows_nothing else self._read_action(cells)
            failed = bool(action and self._failed and self._read_number(line, cells, self._failed))
            yield Sensed(time, Observation(action, self._read_sensors(line, cells), failed))
            follows_nothing = False

    def _is_footer(self, cells: list[str]) -> bool:
        """A row of totals, or a sentence alone in its row."""
        first = cells[0]
        if first in self._configured:
            return False
        if folded(first).rstrip(":") in _FOOTERS:
            return True
        is_alone = len(cells) > 1 and " " in first and not any(cells[1:])
        return is_alone and to_seconds(first, layout=self._time_layout) is None

    def _read_time(self, line: int, cells: list[str]) -> float | None:
        cell = cells[self._time.place] if self._time else ""
        time = to_seconds(cell, self._time_mark, self._time_layout) if cell else None
        if time is None and self._timer:
            remedy = "give seconds, or a date and time such as 2025-01-31 09:30:00"
            raise AlpError(f"{self.path}, line {line}: {cell!r} is not a time; {remedy}")
        return time

    def _read_action(self, cells: list[str]) -> str | None:
        if self._action is None:
            return self._timer.name if self._timer else None
        cell = cells[self._action.place]
        if cell in self._configured:
            return cell
        if cell in _NO_TEXT:
            return None
        action = self._actions.setdefault(_spelling(cell), cell)
        if action != cell:
            self._say(f"action {cell[:50]!r} is read as {action[:50]!r}")
        return action

    def _read_sensors(self, line: int, cells: list[str]) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for name, column in self._sensors.items():
            if self._families[name] == "categorical":
                if (cell := cells[column.place]) not in _NO_TEXT:
                    readings[name] = label(cell.removesuffix(".0") if cell[:-2].isdigit() else cell)
            elif (number := self._read_number(line, cells, column)) is not None:
                readings[name] = number
        return readings

    def _read_number(self, line: int, cells: list[str], column: Column) -> float | None:
        if is_missing(cell := cells[column.place]):
            return None
        if (number := to_number(cell, self._marks.get(column.place, "."))) is None:
            raise AlpError(
                f"{self.path}, line {line}: {cell[:50]!r} in column {column.name!r} is not a "
                "number; correct it, empty the cell, or make the sensor's family categorical"
            )
        return number if math.isfinite(number) else None

    def _on_timer(self, rows: Iterable[Sensed], timer: TimerCompletion) -> Iterator[Sensed]:
        """One observation for each period that has rows: their median."""
        group: list[Sensed] = []
        start = period = 0.0
        action: str | None = None
        for row in rows:
            time = row.time or 0.0
            is_new_log = not group or row.observation.action is None
            now = (time - start) / timer.every + 1e-6  # so that 0.3 / 0.1 counts as 3
            if is_new_log or now >= period + 1:
                if group:
                    yield self._merged(action, group)
                action, group = None if is_new_log else timer.name, []
                start, period = (time, 0) if is_new_log else (start, math.floor(now))
            group.append(row)
        if len(group) == self._rows > 1:
            span = (group[-1].time or 0.0) - start
            raise AlpError(
                f"{self.path}: all its rows lie within {span:.3g} s; give --every a shorter time, "
                "or if the times are in another unit, such as a spreadsheet's days, save them as "
                "seconds"
            )
        if group:
            yield self._merged(action, group)

    def _merged(self, action: str | None, group: list[Sensed]) -> Sensed:
        readings = {}
        for name, family in self._families.items():
            rows = (row.observation.readings for row in group)
            if found := [row[name] for row in rows if name in row]:
                readings[name] = typical(found, family)
        return Sensed(group[0].time, Observation(action, readings))

    def _say(self, text: str, line: int | None = None) -> None:
        if text not in self._said:
            self._said.add(text)
            _log.warning("%s%s: %s", self.path, f", line {line}" if line else "", text)


def _spelling(action: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", action).casefold().split())
