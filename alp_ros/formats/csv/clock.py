"""The time of each row of a CSV log. Its unit and its layout are settled for the whole column."""

from __future__ import annotations

import itertools
import logging
import math
import statistics
from collections.abc import Callable, Iterable, Iterator

from alp_ros.errors import AlpError
from alp_ros.formats.csv import headings
from alp_ros.formats.csv.columns import Column, Columns, unix_unit
from alp_ros.formats.csv.numbers import to_number
from alp_ros.formats.csv.order import Order, order_of
from alp_ros.formats.csv.table import Cells
from alp_ros.formats.csv.times import (
    DAY,
    DAY_FIRST,
    MONTH_FIRST,
    is_packed,
    on_stopwatch,
    to_seconds,
)

_log = logging.getLogger(__name__)

_ROWS_SAMPLED = 200
_SHORTEST_STEP = 1e-3  # between rows, where only that tells the unit
_HOUR = 3600
_GAP_AT_A_WRAP = 1 / 24  # of the dial: a longer one is a new log
_FINE_UNITS = {1e-9: "ns", 1e-6: "us", 1e-3: "ms"}
_SERIAL_DATES = 36_526, 73_051  # the years 2000 to 2099, as spreadsheets count days
_LONGEST_SERIAL_STEP = 0.011  # a quarter of an hour
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


class Clock:
    def __init__(self, columns: Columns, column: Column) -> None:
        self.name = column.name
        self._columns, self._column = columns, column
        self.spelling = _speller(columns, column)
        self._fraction = _fraction_beside(columns, column)
        self._mark = "," if "," in (column.marks or column.unclear) else "."
        cells = list(itertools.islice(self._spellings(), _ROWS_SAMPLED))
        self._is_packed = bool(cells) and all(map(is_packed, cells))
        self._is_stopwatch = self._shows_stopwatch(cells)
        self.has_unsure_hours = not self._is_stopwatch and any(map(on_stopwatch, cells))
        """Its times are like 12:34, which are taken for hours and minutes."""
        numbers = [self._number(cell) for cell in cells]
        steps = [abs(b - a) for a, b in itertools.pairwise(n for n in numbers if n is not None)]
        step = statistics.median(filter(None, steps)) if any(steps) else 0.0
        stated = self._stated_unit(step)
        if not stated and _are_serial_dates([n for n in numbers if n is not None], step):
            stated = DAY
            remedy = "if it is in seconds, end its name with _s"
            path = columns.table.path
            _log.warning(
                "%s: column %r is read as a spreadsheet's days; %s", path, self.name, remedy
            )
        self._unit = stated or self._likely_unit(step)
        self.assumed_step = 0.0 if stated or unix_unit(column.largest) else step * self._unit
        """The usual seconds between rows, if nothing but custom says what their unit is."""
        self._orders = self._date_orders() if None in numbers else [""]

    @classmethod
    def of(cls, columns: Columns, taken: Iterable[str] = (), *, is_needed: bool) -> Clock | None:
        """A column that is not named as a time serves only where a time is needed."""
        taken = list(taken)
        column = columns.time(taken, by_name=not is_needed)
        if column is None and is_needed and columns.find("minute"):
            column = columns.find("second")
        clock = cls(columns, column) if column else None
        if clock and is_needed:
            clock._settle_date_order()
        return clock

    def seconds(self, cells: Cells, latest: float = -math.inf) -> float | None:
        """None where the row has no time. A time of day carries on from `latest` past midnight."""
        cell = self.spelling(cells)
        time = self._read(cell, cells, self._orders[0] if len(self._orders) == 1 else "")
        dial = _HOUR if self._is_stopwatch else DAY
        if time is not None and time < dial <= latest + dial * _GAP_AT_A_WRAP and ":" in cell:
            later = time + dial * round((latest - time) / dial)
            return later if abs(later - latest) < dial * _GAP_AT_A_WRAP else time
        return time

    def is_newest_first(self) -> bool:
        orders = set()
        for order in self._orders:
            rows = (cells for _, cells in self._columns.table.rows())
            times = (self._read(self.spelling(cells), cells, order) for cells in rows)
            orders.add(order_of(times, self._columns.rows))
        if Order.OLDEST_FIRST in orders:
            return False
        if Order.NEWEST_FIRST not in orders:
            raise AlpError(
                f"{self._columns.table.path}: by column {self.name!r} the rows are newest first, "
                "but some times are equal or out of order; put the rows in the order that they "
                "happened, or rename the column if it is not the time"
            )
        return True

    def _spellings(self) -> Iterator[str]:
        return filter(None, (self.spelling(cells) for _, cells in self._columns.table.rows()))

    def _shows_stopwatch(self, sampled: list[str]) -> bool:
        """Whether times such as 12:34 are minutes and seconds."""
        if not any(map(on_stopwatch, sampled)):
            return False
        return "elapsed" in headings.words(self.name) or any(
            seconds % 1 or seconds >= 24 * 60 or cell.endswith((".0", ",0"))
            for cell in self._spellings()
            if (seconds := on_stopwatch(cell)) is not None
        )

    def _number(self, cell: str) -> float | None:
        number = None if self._is_packed else to_number(cell.strip("[]"), self._mark)
        return number if number is not None and math.isfinite(number) else None

    def _read(self, cell: str, cells: Cells, order: str) -> float | None:
        if self._is_stopwatch and (seconds := on_stopwatch(cell)) is not None:
            return seconds
        if (number := self._number(cell)) is None:
            return to_seconds(cell, order)
        if self._fraction:
            place, unit = self._fraction
            number += (to_number(cells.get(place, "")) or 0.0) * unit
        if self._unit >= 1:
            return number * self._unit
        # In steps, so that a log has to the last bit the times that a store holds for it.
        for _ in range(round(-math.log10(self._unit) / 3)):
            number /= 1000
        return number

    def _stated_unit(self, step: float) -> float | None:
        """By the name, the row of units, or the custom of the tool that names its time so."""
        place, units = self._column.place, self._columns.table.units
        if unit := headings.time_unit(self.name) or headings.seconds_in("".join(units[place:][:1])):
            return unit
        name = headings.folded(self.name)
        is_of_ros1 = name in ("%time", "rosbagtimestamp") or name.startswith("field.")
        if is_of_ros1 and not 0 < step < 1000:
            return 1e-9
        is_of_px4 = name == "timestamp" and self._columns.find("timestamp_sample")
        return 1e-6 if is_of_px4 else None

    def _likely_unit(self, step: float) -> float:
        """That of a Unix time; or else seconds, unless the rows would then be days apart."""
        largest = self._column.largest
        unit = unix_unit(largest)
        if unit and step * unit <= DAY and 10 * step * self._columns.rows < largest:
            return unit
        if step <= DAY and largest < 1e11:
            return 1.0
        unit = next((unit for unit in _FINE_UNITS if step * unit >= _SHORTEST_STEP), 1e-3)
        _log.warning(
            "%s: column %r is too large for seconds, so it is read as %s; to say its unit, end "
            "its name with _s, _ms, _us or _ns",
            self._columns.table.path,
            self.name,
            _FINE_UNITS[unit],
        )
        return unit

    def _date_orders(self) -> list[str]:
        """Those that fit all the dates that either fits. Two mean that the dates are ambiguous."""
        fitting, differ = [DAY_FIRST, MONTH_FIRST], False
        for cell in self._spellings():
            times = {order: to_seconds(cell, order) for order in fitting}
            fitting = [order for order in fitting if times[order] is not None] or fitting
            differ = differ or len({*times.values()}) > 1
            if len(fitting) == 1 or to_seconds(cell) is not None:
                break
        return fitting if differ else fitting[:1]

    def _settle_date_order(self) -> None:
        """Within one day, the rows are as far apart whichever is meant."""
        if len(self._orders) == 1:
            return
        times = (to_seconds(cell, DAY_FIRST) for cell in self._spellings())
        if len({time // DAY for time in times if time is not None}) > 1:
            raise AlpError(
                f"{self._columns.table.path}: in column {self.name!r}, either the day or the month "
                "may come first; save the dates as in 2025-01-31 09:30:00"
            )
        self._orders = [DAY_FIRST]


def _are_serial_dates(numbers: list[float], step: float) -> bool:
    """Whole milliseconds if they are days, but not even whole microseconds if they are seconds."""
    first, last = _SERIAL_DATES
    return (
        0 < step < _LONGEST_SERIAL_STEP
        and all(first <= n < last and abs(math.remainder(n * DAY, 1e-3)) < 5e-5 for n in numbers)
        and any(abs(math.remainder(n, 1e-6)) > 1e-9 for n in numbers)
    )


def _speller(columns: Columns, column: Column) -> Callable[[Cells], str]:
    """Gives a row's time as one text, where its date or its parts stand in other columns."""
    place, name = column.place, headings.folded(column.name)
    named = {headings.folded(each.name): each.place for each in columns.all}
    if name == "second" and "minute" in named:
        parts = [named.get(part, -1) for part in _CALENDAR]

        def from_parts(cells: Cells) -> str:
            *date, hour, minute, second = (cells.get(part, "") for part in parts)
            whole, mark, fraction = second.partition(".")
            clock = f"{hour or 0}:{minute:0>2}:{whole:0>2}{mark}{fraction}"
            return f"{'-'.join(date) if all(date) else ''} {clock}"

        return from_parts
    of_day = to_seconds(column.first_text[1])
    if name != "date" and "date" in named and of_day is not None and of_day < DAY:
        return lambda cells: f"{cells.get(named['date'], '')} {cells.get(place, '')}".strip()
    return lambda cells: cells.get(place, "")


def _fraction_beside(columns: Columns, column: Column) -> tuple[int, float] | None:
    """The place and the unit of `stamp.nanosec`, where the column is `stamp.sec`."""
    if headings.time_unit(column.name) != 1 or column.marks or column.unclear:
        return None
    stem = headings.words(column.name)[:-1]
    for other in columns.all:
        if headings.names_fraction(other.name) and headings.words(other.name)[:-1] == stem:
            unit = headings.time_unit(other.name) or 1.0
            if other.largest * unit < 1:
                return other.place, unit
    return None
