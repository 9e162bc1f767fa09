"""What each column of a CSV log is for, and how its numbers are spelt."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from alp_ros.errors import AlpError
from alp_ros.formats.csv import headings
from alp_ros.formats.csv.headings import TIME, folded
from alp_ros.formats.csv.numbers import is_missing, marks_shown, to_number, to_vector
from alp_ros.formats.csv.poses import poses_among
from alp_ros.formats.csv.table import Rows
from alp_ros.formats.csv.times import DAY_FIRST, MONTH_FIRST, to_seconds
from alp_ros.sensing.angles import turns_filled_by, wrapping_turn

_ROWS_OF_A_COUNTER = 10
_RISES_PER_FALL = 10  # a clock or a counter falls only where it wraps or a log restarts
_RECENT_UNIX_TIMES = (1e9, 2.2e9)  # 2001 to 2039
_MOST_NAMES_LISTED = 20
_MOST_LABELS = 120
_ROWS_OF_A_LABEL = 3
_FAULT = re.compile(r"^err|fail|fault|time.?out|invalid|over|^ovf|range|no.?data|missing")
_SPELLINGS: tuple[Callable[[str], str], ...] = (str, str.casefold, folded)


@dataclass(slots=True)
class Column:
    name: str
    place: int
    numbers: int = 0
    texts: int = 0
    """Counts of cells, missing ones apart."""
    first_text: tuple[int, str] = (0, "")
    """With its line."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks of those numbers that can be read only one way."""
    unclear: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For a point and for a comma, the first line and cell where it may as well group thousands."""
    rises: int = 0
    falls: int = 0
    turns: int = 0
    """How often a text differs from the one before."""
    least: float = math.inf
    largest: float = -math.inf
    distinct: set[str | float] = field(default_factory=set)
    """Its first few different cells."""
    is_even: bool = True
    """It goes up by the same amount in every row."""
    _last: float = 0.0
    _last_text: str = ""
    _stride: float = 0.0

    def take(self, line: int, cell: str) -> None:
        if (number := to_number(cell)) is None or math.isnan(number):
            if not is_missing(cell):
                self.first_text = self.first_text if self.texts else (line, cell)
                self.texts += 1
                self.turns += cell != self._last_text
                self._last_text = cell
                if len(self.distinct) <= _MOST_LABELS:
                    self.distinct.add(cell)
            return
        if len(self.distinct) <= _MOST_LABELS:
            self.distinct.add(number)
        if (shown := marks_shown(cell)) == ".,":
            self.unclear.setdefault("," if "," in cell else ".", (line, cell))
        elif shown:
            self.marks.add(shown)
        if self.numbers:
            step = number - self._last
            self.rises += step > 0
            self.falls += step < 0
            if self.is_even:
                self._stride = self._stride or step
                self.is_even = abs(step - self._stride) < 0.01 * self._stride
        if self.largest < number < math.inf:
            self.largest = number
        if -math.inf < number < self.least:
            self.least = number
        self.numbers += 1
        self._last = number

    @property
    def has_lists(self) -> bool:
        """Whether its cells are vectors, such as `[1.2, inf, 0.8]`."""
        cells = self.first_text[1], self._last_text
        return not self.numbers and all(c.endswith(("]", ")")) and to_vector(c) for c in cells)

    @property
    def has_few_values(self) -> bool:
        """Whether its cells recur, as labels do."""
        most = min(_MOST_LABELS, (self.numbers + self.texts) / _ROWS_OF_A_LABEL)
        return 1 < len(self.distinct) <= most

    @property
    def mixes_labels(self) -> bool:
        """Whether its numbers are labels among others, as in G, 1, 2. One text is a slip."""
        texts = [cell for cell in self.distinct if isinstance(cell, str)]
        numbers = [cell for cell in self.distinct if not isinstance(cell, str)]
        are_whole = 2 * sum(number.is_integer() for number in numbers) > len(numbers)
        are_words = self.texts > 1 and all(map(_is_label, texts))
        return self.has_few_values and are_whole and are_words

    @property
    def is_one_way(self) -> bool:
        """Whether it moves as a clock does, in a log that is oldest or newest first."""
        fewer, more = sorted((self.rises, self.falls))
        return more >= max(_ROWS_OF_A_COUNTER - 1, _RISES_PER_FALL * fewer)

    @property
    def is_clock(self) -> bool:
        """By its name, or by its cells."""
        if headings.names_time(self.name):
            return True
        if self.texts > self.numbers:
            cell = self.first_text[1]
            return ":" in cell and any(to_seconds(cell, o) for o in (DAY_FIRST, MONTH_FIRST))
        return self.is_one_way and bool(
            headings.hints_at_time(self.name) or unix_unit(self.largest)
        )

    @property
    def is_counter(self) -> bool:
        """It goes up evenly, or is named as a counter and goes up with gaps."""
        if self.numbers < _ROWS_OF_A_COUNTER:
            return False
        is_busy = self.is_one_way and not self.marks and self.rises + self.falls > self.numbers / 2
        return self.is_even or (is_busy and headings.hints_at_counter(self.name))


def unix_unit(number: float) -> float | None:
    """The unit, in seconds, in which the number is a Unix time of these decades."""
    least, most = _RECENT_UNIX_TIMES
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if least <= number * unit < most), None)


class Columns:
    """Reads the whole table once."""

    def __init__(self, table: Rows) -> None:
        self.table = table
        self.all = [Column(name, place) for place, name in enumerate(table.names)]
        self.rows = 0
        for line, cells in table.rows():
            self.rows += bool(cells)
            for place, cell in cells.items():
                self.all[place].take(line, cell)
        if not self.rows:
            raise AlpError(f"{table.path}: there are no rows under the header; give a fuller log")
        self.poses = poses_among(table.names)
        self.variances = {place for pose in self.poses for place in pose.variances}
        """The places of the columns that say how sure a pose is."""
        self._named: dict[tuple[int, str], list[Column]] = defaultdict(list)
        for column in self.all:
            for rank, spelling in enumerate(_SPELLINGS):
                self._named[rank, spelling(column.name)].append(column)

    def find(self, name: str, taken: Collection[str] = ()) -> Column | None:
        """By its exact name if possible. Columns with the `taken` names are not for it."""
        for rank, spelling in enumerate(_SPELLINGS):
            alike = self._named.get((rank, spelling(name)), ())
            found = [column for column in alike if column.name == name or column.name not in taken]
            if len(found) > 1:
                raise self.named_twice(name, found[0], found[1])
            if found:
                return found[0]
        return None

    def time(self, taken: Collection[str] = (), *, by_name: bool = False) -> Column | None:
        """The best of the times: one that is named so, that moves, and that few rows lack."""

        def merit(column: Column) -> tuple[bool, ...]:
            return (
                column.rises + column.falls + column.texts > 0,
                column.numbers + column.texts > 0.9 * self.rows,
                headings.names_time(column.name),
                column.numbers > 0,
                TIME in folded(column.name),
            )

        others = set(map(folded, taken))
        found = [
            column
            for column in self.all
            if (headings.names_time(column.name) if by_name else column.is_clock)
            and not (folded(column.name) in others or _is_part_of_stamp(column))
        ]
        return max(found, key=merit, default=None)

    def likely_sensors(self) -> list[Column]:
        """The numeric columns, but for times, counters and a simulator's truth."""
        numeric = (
            c for c in self.all if c.has_lists or (c.numbers > c.texts and not c.mixes_labels)
        )
        found = [c for c in numeric if _may_be_read(c) and c.place not in self.variances]
        return [column for column in found if not column.is_counter] or found

    def likely_labels(self) -> list[Column]:
        texts = (c for c in self.all if c.texts >= max(c.numbers, 1) and not c.has_lists)
        return [column for column in texts if _may_be_read(column)]

    def state_labels(self) -> list[Column]:
        """Those that are read with no config: labels among numbers, and a frame that changes."""
        return [
            column
            for column in self.all
            if (column.mixes_labels and _may_be_read(column))
            or (headings.names_frame(column.name) and column.texts and column.has_few_values)
        ]

    def wrapping_turns(self, numeric: Collection[Column]) -> dict[int, float]:
        """For each of those columns that is an angle which wraps, a full turn in its unit."""
        may_wrap = [
            c for c in numeric if "," in c.unclear or any(turns_filled_by(c.least, c.largest))
        ]
        if not may_wrap:
            return {}
        marks, found = self.decimal_marks(numeric), {c.place: list[float]() for c in may_wrap}
        for _, cells in self.table.rows():
            for place, numbers in found.items():
                number = to_number(cells.get(place, ""), marks[place])
                if number is not None and math.isfinite(number):
                    numbers.append(number)
        return {place: turn for place in found if (turn := wrapping_turn(found[place]))}

    def doubts(self) -> Iterator[str]:
        """Why each column is no numeric sensor, where its name does not show that."""
        sensors = {column.place for column in (*self.likely_sensors(), *self.state_labels())}
        for column in self.all:
            name, (line, cell) = column.name, column.first_text
            if column.mixes_labels and _may_be_read(column):
                yield f"column {name!r} is read as labels, since line {line} has {cell[:50]!r}"
            if (
                column.place in sensors
                or column.place in self.variances
                or headings.names_bookkeeping(name)
            ):
                continue
            if column.is_clock:
                if not (headings.names_time(name) or headings.hints_at_time(name)):
                    yield f"column {name!r} is taken for a time, and not for readings"
            elif column.texts >= max(column.numbers, 1):
                yield f"column {name!r} is not read as numbers: line {line} has {cell[:50]!r}"
            elif column.numbers and not headings.hints_at_counter(name):
                yield f"column {name!r} rises evenly, so it is taken for a counter"

    def decimal_marks(self, peers: Collection[Column]) -> dict[int, str]:
        """Whether 1,234 is about one or about a thousand: as its column, or the others, show."""
        shown = {mark for peer in peers for mark in peer.marks}
        used = shown.union(*(peer.unclear for peer in peers))
        if len(shown) != 1:
            is_plain = used == {"."} or (used == {","} and self.table.delimiter == ";")
            shown = used if is_plain else set()
        marks = {}
        for column in peers:
            own = column.marks if len(column.marks) == 1 else shown
            if column.unclear and not own:
                examples = {mark: where for peer in peers for mark, where in peer.unclear.items()}
                cells = " and ".join(f"{c!r} on line {n}" for n, c in sorted(examples.values()))
                raise AlpError(
                    f"{self.table.path}: in {cells}, the mark may be decimal or may group "
                    "thousands; save the numbers with a decimal point and no grouping"
                )
            marks[column.place] = min(own) if column.unclear else "."
        return marks

    def listing(self) -> str:
        names = [column.name for column in self.all if column.name]
        return ", ".join(names[:_MOST_NAMES_LISTED] + ["..."] * (len(names) > _MOST_NAMES_LISTED))

    def named_twice(self, name: str, one: Column, other: Column) -> AlpError:
        places = f"{one.place + 1} and {other.place + 1}"
        return self.error(f"columns {places} are both named {name!r}; rename one")

    def error(self, problem: str) -> AlpError:
        return AlpError(f"{self.table.path}, line {self.table.header_line}: {problem}")


def _is_label(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not _FAULT.search(cell.lower())


def _is_part_of_stamp(column: Column) -> bool:
    return headings.names_fraction(column.name) and column.falls > 0 and column.largest < 1e9


def _may_be_read(column: Column) -> bool:
    return not (headings.names_bookkeeping(column.name) or column.is_clock)
