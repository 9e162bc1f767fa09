"""What each column of a CSV log is for, and how its numbers are spelt."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from alp_ros.errors import AlpError, suggest
from alp_ros.formats.csv.numbers import is_missing, marks_shown, to_number
from alp_ros.formats.csv.table import Table, folded

ACTION, FAILED, TIME = "action", "failed", "time"

_TIME = re.compile(
    r"(%|elapsed|unix|epoch|ros|sim|wall|log|date)?(time|timestamp|t|ts)(s|sec|secs|ms|us|ns|utc)?"
    r"|(.*\.)?stamp|elapsed|sec|secs|seconds|millis|epoch|date"
)
_BOOKKEEPING = re.compile(
    r"|#|no\.?|nr\.?|unnamed:?\d*|(row|step|sample)(id|no|num|number|index)?|index|idx|(.*\.)?seq"
    r"|(.*\.)?stamp\..*|n(ano)?secs?"
)
_TRUTH = re.compile(r"(true|truth)[_ ]", re.IGNORECASE)
_ROWS_OF_A_COUNTER = 10


@dataclass
class Column:
    name: str
    place: int
    numbers: int = 0
    texts: int = 0
    """Counts of cells, missing ones apart."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks of those numbers that can be read only one way."""
    unclear: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For a point and for a comma, the first line and cell where it may as well group thousands."""
    is_counter: bool = True
    """It goes up by the same amount in every row."""
    _last: float = 0.0
    _stride: float = 0.0

    def take(self, line: int, cell: str) -> None:
        if is_missing(cell):
            return
        if (number := to_number(cell)) is None:
            self.texts += 1
            return
        if (shown := marks_shown(cell)) == ".,":
            self.unclear.setdefault("," if "," in cell else ".", (line, cell))
        elif shown:
            self.marks.add(shown)
        if self.is_counter and self.numbers:
            self._stride = self._stride or number - self._last
            self.is_counter = abs(number - self._last - self._stride) < 0.01 * self._stride
        self.numbers += 1
        self._last = number


class Columns:
    """Reads the whole table once."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.all = [Column(name, place) for place, name in enumerate(table.names)]
        self.rows = 0
        for line, cells in table.rows():
            self.rows += bool(cells)
            for column, cell in zip(self.all, cells, strict=False):
                column.take(line, cell)
        if not self.rows:
            raise AlpError(f"{table.path}: there are no rows under the header; give a fuller log")

    def find(self, name: str, taken: Collection[str] = ()) -> Column | None:
        """By its exact name if possible. Columns with the `taken` names are not for it."""
        for spelling in (str, str.casefold, folded):
            found = [
                column
                for column in self.all
                if spelling(column.name) == spelling(name)
                and (column.name == name or column.name not in taken)
            ]
            if len(found) > 1:
                places = " and ".join(str(column.place + 1) for column in found)
                raise self.error(f"columns {places} are both named {name!r}; rename one")
            if found:
                return found[0]
        return None

    def require(self, sensor: str, sensors: Collection[str]) -> Column:
        if column := self.find(sensor, sensors):
            return column
        others = [each.name for each in self.all if each.name and each.name not in sensors]
        raise self.error(
            f"no column is named for sensor {sensor!r}; {suggest(sensor, others)} "
            "(an empty column will do for a sensor that was not logged)"
        )

    def time(self, sensors: Collection[str] = ()) -> Column | None:
        taken = set(map(folded, sensors))
        found = [c for c in self.all if folded(c.name) not in taken and _is_time(c)]
        return max(found, key=lambda c: (c.numbers > 0, TIME in folded(c.name)), default=None)

    def likely_sensors(self) -> list[Column]:
        """The numeric columns, but for times, row counters and a simulator's truth."""
        found = [c for c in self.all if c.numbers > c.texts and _may_be_read(c)]
        return [c for c in found if not c.is_counter or c.numbers < _ROWS_OF_A_COUNTER] or found

    def likely_labels(self) -> list[Column]:
        return [c for c in self.all if c.texts >= max(c.numbers, 1) and _may_be_read(c)]

    def decimal_mark(self, column: Column, peers: Collection[Column]) -> str:
        """Whether 1,234 is about one or about a thousand: as its column, or its peers, show."""
        if not column.unclear:
            return "."
        for shown in (column.marks, {mark for peer in peers for mark in peer.marks}):
            if len(shown) == 1:
                return min(shown)
        used = {mark for peer in peers for mark in (*peer.marks, *peer.unclear)}
        if used == {"."} or (used == {","} and self._table.delimiter == ";"):
            return min(used)
        examples = {mark: where for peer in peers for mark, where in peer.unclear.items()}
        cells = " and ".join(f"{cell!r} on line {line}" for line, cell in sorted(examples.values()))
        raise AlpError(
            f"{self._table.path}: in {cells}, the mark may be decimal or may group thousands; "
            "save the numbers with a decimal point and no grouping"
        )

    def error(self, problem: str) -> AlpError:
        return AlpError(f"{self._table.path}, line {self._table.header_line}: {problem}")


def _is_time(column: Column) -> bool:
    # A lone capital T is more often a temperature.
    return column.name != "T" and bool(_TIME.fullmatch(folded(column.name)))


def _may_be_read(column: Column) -> bool:
    name = folded(column.name)
    is_bookkeeping = name in (ACTION, FAILED) or _BOOKKEEPING.fullmatch(name)
    return not (is_bookkeeping or _is_time(column) or _TRUTH.match(column.name))
