"""A CSV file as people save it, as rows of trimmed cells under a header."""

from __future__ import annotations

import csv
import itertools
import logging
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Protocol

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.csv import header
from alp_ros.formats.text import read_lines

_log = logging.getLogger(__name__)

_LINES_SEARCHED = 100
_CHARACTERS_SEARCHED = 2**20  # past the first few lines
_LEAST_LINES_SEARCHED = 5
_HOLE = "\0" * 16  # fewer are the padding of a C string
_MOST_WARNINGS_OF_HOLES = 3

Cells = dict[int, str]
"""By place, without the empty ones."""
Row = tuple[int, Cells]
"""With its line. No cells mean a break: what follows does not carry on from what came before."""


class Rows(Protocol):
    path: Path
    header_line: int
    delimiter: str
    names: list[str]
    units: list[str]
    """The row of units under the header, if there is one."""

    def rows(self) -> Iterator[Row]: ...


class Table:
    def __init__(self, path: Path, expected: Collection[str]) -> None:
        """`expected` are names that tell the header from a title above it."""
        self.path = path
        if path.exists() and not path.is_file():
            raise AlpError(f"{path}: a log is read more than once; save the stream to a file")
        self._holes: set[int] = set()
        lines = self._first_lines()
        if not lines:
            raise AlpError(f"{path}: the file is empty; give a log with a header and rows")
        if not (found := header.find_header(lines, expected)):
            raise AlpError(
                f"{path}: there is no header; add a first line that names the columns, such as "
                "time,x,y or action,x,y"
            )
        self.header_line, self.delimiter, self._header = found
        self.names = list(found.names)
        if len(self.names) > limits.COLUMNS:
            raise AlpError(
                f"{path}, line {found.line}: there are {len(self.names):,} columns; "
                f"the limit is {limits.COLUMNS:,}"
            )
        self.units: list[str] = []
        if (place := header.unnamed_place(found, lines)) is not None:
            self.names.insert(place, "")
            _log.warning(
                "%s: each row has one cell more than the header, so its %s is passed over; "
                "if that is wrong, add the missing name",
                path,
                "last" if place else "first",
            )

    def rows(self) -> Iterator[Row]:
        """A repeat of the header, and a hole, are breaks."""
        width, line, is_first = len(self.names), self.header_line, True
        reader = header.reader(itertools.islice(self._lines(), line, None), self.delimiter)
        try:
            for raw in reader:
                start, line = line + 1, self.header_line + reader.line_num
                cells = header.trimmed(raw)
                if line > start and sum(cell.count(self.delimiter) for cell in cells) >= width > 1:
                    self._check_quotes(start, line)
                if start in self._holes:
                    yield start, {}
                    if len(cells) < len(self._header):  # the end of a row whose start was lost
                        continue
                if not any(cells):
                    continue
                if self._is_header(cells):
                    yield start, {}
                    is_first = True
                elif is_first and header.are_units(cells):
                    self.units = cells
                elif not self._is_comment(cells):
                    is_first = False
                    yield start, self._placed(start, cells)
        except csv.Error as error:
            remedy = "check that its quotes are closed"
            raise AlpError(f"{self.path}, line {line + 1}: {error}; {remedy}") from None

    def _first_lines(self) -> list[str]:
        lines, size = [], 0
        for line in itertools.islice(self._lines(), _LINES_SEARCHED):
            lines.append(line)
            size += len(line)
            if size > _CHARACTERS_SEARCHED and len(lines) >= _LEAST_LINES_SEARCHED:
                break
        while lines and not lines[-1].strip():
            lines.pop()
        return lines

    def _lines(self) -> Iterator[str]:
        """A loss of power leaves NULs where rows were never written, and cuts the row before."""
        for number, line in enumerate(read_lines(self.path, keep_nuls=True), start=1):
            if _HOLE in line and number not in self._holes:
                self._holes.add(number)
                if len(self._holes) <= _MOST_WARNINGS_OF_HOLES:
                    _log.warning(
                        "%s, line %d: NUL bytes, as a loss of power leaves, are passed over, and "
                        "nothing is learned across them",
                        self.path,
                        number,
                    )
            yield line.rpartition(_HOLE)[2].replace("\0", "") if "\0" in line else line

    def _is_header(self, cells: list[str]) -> bool:
        last = next(cell for cell in reversed(cells) if cell)
        if not next(name for name in reversed(self._header) if name).endswith(last):
            return False
        return [*filter(None, header.as_names(cells, self.delimiter))] == [
            *filter(None, self._header)
        ]

    def _is_comment(self, cells: list[str]) -> bool:
        return header.is_comment(cells) or (self.delimiter == " " and cells[0] in ("#", "%"))

    def _placed(self, line: int, cells: list[str]) -> Cells:
        width = len(self.names)
        if len(cells) > width and any((cells := header.rejoined(cells, self.delimiter))[width:]):
            raise AlpError(
                f"{self.path}, line {line}: the row has {len(cells)} cells and the header "
                f"{width}; name every column, and put quotes around a cell that holds "
                f"{self.delimiter!r}"
            )
        return {place: cell for place, cell in enumerate(cells) if cell}

    def _check_quotes(self, start: int, end: int) -> None:
        """A quote that is never closed would silently swallow the rows after it."""
        lines = itertools.islice(self._lines(), start - 1, end)
        if sum(line.count('"') for line in lines) % 2:
            raise AlpError(f"{self.path}, line {start}: a quote is never closed; close it")
