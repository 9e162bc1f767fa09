"""A log that mixes the rows of several vehicles, as one log for each, one after another."""

from __future__ import annotations

import itertools
import logging
import re
import statistics
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from alp_ros.formats.csv.columns import Column, Columns
from alp_ros.formats.csv.headings import ACTION, folded
from alp_ros.formats.csv.numbers import to_number
from alp_ros.formats.csv.table import Cells, Row
from alp_ros.sensing.senders import VEHICLE, names_a_vehicle

_log = logging.getLogger(__name__)

_TURNS = 0.2  # of the rows
_MOST_COMPARED = 20
_ROWS_COMPARED = 2_000
_FAR = 2.5  # times as much as from one of a vehicle's rows to its next
_MOST_LISTED = 4


def by_named_vehicle(columns: Columns, sensors: Collection[str]) -> Columns:
    """The same columns, unless one such as `robot_id` varies and is no sensor."""
    named = (each for each in _keys(columns, sensors) if names_a_vehicle(each.name))
    return Columns(_Fleet(columns, key)) if (key := next(named, None)) else columns


def by_evident_vehicle(columns: Columns, sensors: Collection[str]) -> Columns:
    """The same, unless a column of any name sorts samples that jump about into smooth tracks.

    Where rows are steps they jump anyway, and a column `robot` may as well hold its place.
    """
    keys = [
        c for c in _keys(columns, sensors) if c.turns + c.rises + c.falls > _TURNS * columns.rows
    ]
    if not keys:
        return columns
    rows = [cells for _, cells in itertools.islice(columns.table.rows(), _ROWS_COMPARED)]
    action, numeric = columns.find(ACTION), columns.likely_sensors()[:_MOST_COMPARED]
    for key in keys[:_MOST_COMPARED]:
        is_named = re.fullmatch(VEHICLE, folded(key.name))
        tracks = (_has_tracks(rows, key, each) for each in numeric if each is not key)
        if (is_named or not action) and any(tracks):
            return Columns(_Fleet(columns, key))
        if is_named:
            _log.warning(
                "%s: if column %r tells several vehicles apart, their rows are mixed; name it "
                "robot_id to have each read as a log of its own",
                columns.table.path,
                key.name,
            )
    return columns


def _keys(columns: Columns, sensors: Collection[str]) -> list[Column]:
    taken = {ACTION, *map(folded, sensors)}
    free = (c for c in columns.all if c.name and folded(c.name) not in taken and not c.is_clock)
    return [column for column in free if column.has_few_values and not column.marks]


def _has_tracks(rows: Sequence[Cells], key: Column, column: Column) -> bool:
    """Whether the reading leaps when the key changes, and yet travels smoothly under one key."""
    points = [
        (cells.get(key.place), number)
        for cells in rows
        if (number := to_number(cells.get(column.place, ""))) is not None
    ]
    tracks = defaultdict(list)
    for vehicle, number in points:
        tracks[vehicle].append(number)
    leaps = [abs(b[1] - a[1]) for a, b in itertools.pairwise(points) if a[0] != b[0]]
    changes = [abs(b - a) for each in tracks.values() for a, b in itertools.pairwise(each)]
    if len(leaps) < 2 or len(changes) < 2:
        return False
    far = _FAR * statistics.fmean(changes)
    spreads = [statistics.pstdev(each) for each in tracks.values()]
    return statistics.fmean(leaps) > far and max(spreads) > far


class _Fleet:
    """Held in memory, since each vehicle's rows are spread over the file."""

    def __init__(self, columns: Columns, key: Column) -> None:
        table = columns.table
        self.path, self.header_line, self.delimiter = table.path, table.header_line, table.delimiter
        self.units, self.names = table.units, list(table.names)
        self.names[key.place] = ""
        self._logs: dict[tuple[int, str], list[Row]] = defaultdict(list)
        breaks, vehicle = 0, ""
        for line, cells in table.rows():
            breaks += not cells
            if rest := {place: cell for place, cell in cells.items() if place != key.place}:
                vehicle = cells.get(key.place, vehicle)
                self._logs[breaks, vehicle].append((line, rest))
        vehicles = list(dict.fromkeys(name for _, name in self._logs))
        _log.warning(
            "%s: column %r mixes the rows of several vehicles (%s), so each is read as a log of "
            "its own; if it is a reading, make it a sensor in a config",
            self.path,
            key.name,
            ", ".join(vehicles[:_MOST_LISTED] + ["..."] * (len(vehicles) > _MOST_LISTED)),
        )

    def rows(self) -> Iterator[Row]:
        for number, log in enumerate(self._logs.values()):
            if number:
                yield log[0][0], {}
            yield from ((line, dict(cells)) for line, cells in log)
