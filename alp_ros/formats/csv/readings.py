"""Which columns of a CSV log give which readings: `x`, `rssi(red)`, `to.x`, `scan[0]`."""

from __future__ import annotations

import itertools
import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.formats.csv.columns import Column, Columns
from alp_ros.formats.csv.headings import ABORTED, FAILED, UNIT, folded, names_degrees
from alp_ros.formats.csv.numbers import is_missing, to_number, to_vector
from alp_ros.formats.csv.table import Cells
from alp_ros.model.domain import Domain
from alp_ros.model.names import call, is_near_miss, split_call, with_plain_brackets
from alp_ros.model.observation import HEADING, Reading, label
from alp_ros.sensing.angles import DEGREES, RADIANS
from alp_ros.sensing.spelling import Spelling

_log = logging.getLogger(__name__)

NO_TEXT = frozenset({"", "NA", "N/A", "NaN", "nan", "NULL", "#N/A"})
_UNIT_AFTER_BRACKET = re.compile(r"(?<=[)\]])\s*[(\[][^0-9()\[\]][^()\[\]]*[)\]]$")
_BRACKET = re.compile(r"[\W_]+(?=[^\W_]+\W*$)")  # or whatever else stands before the last word
_MOST_COMPARED = 200
_ELEMENT = re.compile(r"(.+)\[([0-9]{1,9})\]")


class _Feed(NamedTuple):
    """What one column gives."""

    reading: str
    family: str
    element: int | None = None
    """Its place in a vector."""
    parameter: str = ""
    """The action's parameter that it senses."""


class Readings:
    """Raises AlpError at once if the columns do not serve the sensors."""

    def __init__(self, columns: Columns, domain: Domain, spelling: Spelling) -> None:
        self._columns, self._domain, self._spelling = columns, domain, spelling
        self._feeds: dict[int, _Feed] = {}
        self._lengths: dict[str, int] = {}
        self._by_head: dict[str, list[tuple[Column, str, int | None]]] = defaultdict(list)
        self._ignored = {column.name for column in columns.all if domain.ignores(column.name)}
        self._taken = {*domain.sensors, *self._ignored}
        for column in (each for each in columns.all if each.name not in self._ignored):
            name, index = without_index(column.name)
            for head in {folded(name), folded(name.partition("(")[0])}:
                self._by_head[head].append((column, name, index))
        self._find_plain_sensors()
        self._find_sensed_arguments()
        for name, sensor in domain.sensors.items():
            if sensor.parameters:
                self._find_objects(name, list(sensor.parameters.values()), sensor.family)
        self.families = {feed.reading: feed.family for feed in self._feeds.values()}
        of_numbers = {name for name, sensor in domain.sensors.items() if sensor.number}
        self.numbers = {n for n in self.families if {n, split_call(n)[0]} & of_numbers}
        """The readings of variables that are numbers."""
        if vectors := sorted(self.numbers & self._lengths.keys()):
            raise columns.error(f"sensor {vectors[0]!r} reads a number, so it has one column")
        self._ranks = {place: feed.reading for place, feed in self._feeds.items()}
        self.arguments = [feed.reading for feed in self._feeds.values() if feed.parameter]
        self.columns = [columns.all[place] for place in self._feeds]
        self._marks = columns.decimal_marks(
            [c for c in self.columns if self._feeds[c.place].family != "categorical"]
        )
        self._in_degrees = self._find_degrees()
        self._warn_of_near_misses()

    def read(self, line: int, cells: Cells, action: str | None) -> dict[str, Reading]:
        """A column such as `to.x` counts only in the rows of actions that have that parameter."""
        parameters = self._domain.parameters.get(split_call(action)[0], ()) if action else ()
        readings: dict[str, Reading] = {}
        vectors: dict[str, list[float]] = {}
        # New objects are numbered as they come, which must not go by the order of the columns.
        for place in sorted(cells.keys() & self._feeds.keys(), key=self._ranks.__getitem__):
            feed, cell = self._feeds[place], cells[place]
            if feed.parameter and feed.parameter not in parameters:
                continue
            if feed.family == "categorical":
                if cell not in NO_TEXT:
                    is_whole = cell[:-2].isdigit()
                    text = label(cell.removesuffix(".0") if is_whole else cell)
                    readings[feed.reading] = self._spelling.label(feed.reading, text)
            elif (number := to_number(cell, self._marks[place])) is None:
                if not is_missing(cell) and (vector := self._vector(line, place, cell)):
                    readings[feed.reading] = vector
            elif feed.element is None:
                if math.isfinite(number):
                    readings[feed.reading] = (
                        math.radians(number) if place in self._in_degrees else number
                    )
            elif not math.isnan(number):
                if feed.reading not in vectors:
                    vectors[feed.reading] = [math.nan] * self._lengths[feed.reading]
                vectors[feed.reading][feed.element] = number
        return readings | {name: tuple(vector) for name, vector in vectors.items()}

    def _vector(self, line: int, place: int, cell: str) -> tuple[float, ...]:
        feed = self._feeds[place]
        is_number = feed.reading in self.numbers
        if is_number or feed.element is not None or (vector := to_vector(cell)) is None:
            remedy = "correct it, empty the cell, or make the sensor's family categorical"
            raise AlpError(
                f"{self._columns.table.path}, line {line}: {cell[:50]!r} in column "
                f"{self._columns.all[place].name!r} is not a number; "
                + ("correct it, or empty the cell" if is_number else remedy)
            )
        return vector

    def _find_degrees(self) -> set[int]:
        """The angles that pass a turn in radians, and whose name or wrapping shows degrees."""
        circular = (c for c in self.columns if self._feeds[c.place].family == "circular")
        scalar = (c for c in circular if self._feeds[c.place].element is None)
        angles = [c for c in scalar if max(c.largest, -c.least) > RADIANS]
        turns = self._columns.wrapping_turns(angles)
        found = [c for c in angles if turns.get(c.place) == DEGREES or names_degrees(c.name)]
        for column in found:
            _log.warning("%s: column %r is read as degrees", self._columns.table.path, column.name)
        return {column.place for column in found}

    def _warn_of_near_misses(self) -> None:
        """A sensor with no column is an error, but these columns may be absent."""
        sensors, parameters = self._domain.sensors, self._domain.parameters.values()
        plain = [name for name in sensors if not sensors[name].parameters][:_MOST_COMPARED]
        optional = {f"{p}.{name}" for each in parameters for p in each for name in plain}
        absent = [
            name for name in sorted({FAILED, ABORTED, *optional}) if not self._columns.find(name)
        ]
        unused = (c.name for c in self._columns.all if c.name and c.place not in self._feeds)
        unread = (name for name in unused if name not in self._ignored)
        for name in itertools.islice(unread, _MOST_COMPARED):
            meant = [each for each in absent if is_near_miss(name, each)]
            if len(parts := _BRACKET.split(name, maxsplit=1)) > 1:
                meant += (
                    call(head, sensor.parameters.values())
                    for head, sensor in sensors.items()
                    if sensor.parameters and is_near_miss(parts[0], head)
                )
            if meant:
                path = self._columns.table.path
                _log.warning("%s: column %r is not read; did you mean %s?", path, name, meant[0])

    def _find_plain_sensors(self) -> None:
        sensors = self._domain.sensors
        for name, sensor in sensors.items():
            if not sensor.parameters and not self._find(_Feed(name, sensor.family)):
                others = [c.name for c in self._columns.all if c.name and c.name not in sensors]
                raise self._columns.error(
                    f"no column is named for sensor {name!r}; {suggest(name, others)} "
                    "(an empty column will do for a sensor that was not logged)"
                )

    def _find_sensed_arguments(self) -> None:
        sensors = self._domain.sensors
        parameters = {name for each in self._domain.parameters.values() for name in each}
        logged = {head.partition(".")[0] for head in self._by_head if "." in head}
        for parameter in sorted(name for name in parameters if folded(name) in logged):
            families = {name: each.family for name, each in sensors.items() if not each.parameters}
            if HEADING not in sensors:
                families[HEADING] = "circular"
            elif not self._locates(HEADING, parameter):
                families.pop(HEADING, None)  # it has a variable of its own, which is no argument
            for name, family in families.items():
                if f"{parameter}.{name}" not in sensors:
                    self._find(_Feed(f"{parameter}.{name}", family, None, parameter))

    def _locates(self, sensor: str, parameter: str) -> bool:
        domains = {each.get(parameter) for each in self._domain.parameters.values()}
        return any(term.domain in domains for term in self._domain.sensors[sensor].terms)

    def _find(self, feed: _Feed) -> bool:
        """A column of its own, or else one for each element."""
        if self._domain.ignores(feed.reading):
            return False
        if column := self._columns.find(feed.reading, self._taken):
            if (other := self._feeds.setdefault(column.place, feed)) != feed:
                raise self._columns.error(
                    f"column {column.name!r} may be sensor {other.reading!r} or "
                    f"{feed.reading!r}; give each a column of its exact name"
                )
            return True
        elements = [
            (column, index)
            for column, name, index in self._by_head.get(folded(feed.reading), ())
            if index is not None and folded(name) == folded(feed.reading)
        ]
        self._add(feed, elements)
        return bool(elements)

    def _find_objects(self, sensor: str, domains: list[str], family: str) -> None:
        found = list(self._calls(sensor, domains))
        if not found:
            example = call(sensor, domains)
            _log.warning("%s: no column is named like %s", self._columns.table.path, example)
        for place, domain in enumerate(domains):
            self._spelling.keep_apart(domain, (arguments[place] for _, arguments, _ in found))
        by_reading: dict[str, list[tuple[Column, int | None]]] = defaultdict(list)
        for column, arguments, index in found:
            by_reading[self._spelling.call(sensor, domains, arguments)].append((column, index))
        for reading, columns in by_reading.items():
            self._add(_Feed(reading, family), columns)

    def _calls(
        self, sensor: str, domains: list[str]
    ) -> Iterator[tuple[Column, tuple[str, ...], int | None]]:
        for column, name, index in self._by_head.get(folded(sensor), ()):
            head, arguments = split_call(name)
            if column.place in self._feeds or (head != sensor and head in self._domain.sensors):
                continue
            is_unit = " (" in name and len(arguments) == 1 and UNIT.fullmatch(arguments[0])
            if len(arguments) != len(domains) or not all(arguments) or is_unit:
                raise self._columns.error(
                    f"column {column.name!r} does not fit sensor {call(sensor, domains)}; name "
                    f"one {' and one '.join(domains)} in its brackets"
                )
            yield column, arguments, index

    def _add(self, feed: _Feed, columns: Sequence[tuple[Column, int | None]]) -> None:
        """One column with no index, or a vector's, which starts at the lowest index."""
        seen: dict[int | None, Column] = {}
        for column, index in columns:
            if seen and (index is None or None in seen or index in seen):
                other = seen.get(index) or next(iter(seen.values()))
                raise self._columns.named_twice(feed.reading, other, column)
            seen[index] = column
        if indices := [index for index in seen if index is not None]:
            self._lengths[feed.reading] = max(indices) - min(indices) + 1
            if feed.family == "categorical":
                raise self._columns.error(f"{feed.reading!r} is categorical, so it has one column")
            if self._lengths[feed.reading] > limits.COLUMNS:
                limit = f"the limit of {limits.COLUMNS:,} elements"
                raise self._columns.error(f"{feed.reading!r} has over {limit}")
        first = min(indices, default=0)
        for index, column in seen.items():
            self._feeds[column.place] = feed._replace(
                element=None if index is None else index - first
            )


def without_index(name: str) -> tuple[str, int | None]:
    """
    >>> without_index("scan[12] (m)"), without_index("rssi(red) [dBm]")
    (('scan', 12), ('rssi(red)', None))
    """
    name = _UNIT_AFTER_BRACKET.sub("", with_plain_brackets(name))
    element = _ELEMENT.fullmatch(name)
    return (element[1].rstrip(), int(element[2])) if element else (name, None)
