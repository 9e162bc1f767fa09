"""A CSV file as people save it: finds the delimiter and the header, and gives trimmed rows."""

from __future__ import annotations

import csv
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.formats.csv.numbers import to_number
from alp_ros.formats.text import read_lines

_DELIMITERS = ",;\t| "
_LINES_SEARCHED = 100
_UNIT = re.compile(r"\s*[(\[][^0-9].*[)\]]$")  # but [0] is an index
_UNITS = re.compile(r"-|%|[kmc]?(s|m|g|V|Pa|Hz)(/s\S*)?|rad(/s)?|deg\w*|\xb0[CF]?|dBm?|sec")
_LETTER = re.compile(r"[^\W\d_]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))

Row = tuple[int, list[str]]
"""A line number, and the cells."""


def folded(name: str) -> str:
    """What is left of a name without its case, its spaces and its unit.

    >>> folded(" Load Cell (kg)") == folded("load_cell")
    True
    """
    bare = _UNIT.sub("", name.strip()) or name
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "", unicodedata.normalize("NFKC", bare).casefold())


class Table:
    def __init__(self, path: Path, expected: Collection[str]) -> None:
        """`expected` are names that tell the header from a title above it."""
        self.path = path
        if path.exists() and not path.is_file():
            raise AlpError(f"{path}: a log is read more than once; save the stream to a file")
        lines = list(itertools.islice(read_lines(path), _LINES_SEARCHED))
        if not any(line.strip() for line in lines):
            raise AlpError(f"{path}: the file is empty; give a log with a header and rows")
        known = {folded(name) for name in expected}
        found = [
            (_likeness(cells, known), -rank, -line, delimiter, cells)
            for rank, delimiter in enumerate(_DELIMITERS)
            for line, cells in _tolerant(lines, delimiter)
            # Any prose splits at spaces, so there the header must prove itself.
            if delimiter != " "
            or (_likeness(cells, known)[0] > 1 and not {*cells} & {*_DELIMITERS})
        ]
        likeness, _, line, self.delimiter, cells = max(found, default=((0, 0), 0, 0, ",", []))
        if likeness == (0, 0):
            raise AlpError(f"{path}: there is no header; start with a line such as action,x,y")
        self.header_line = -line
        self.names = _as_header(cells)

    def rows(self) -> Iterator[Row]:
        """Those under the header, as wide as it is. A repeat of the header comes with no cells."""
        width = len(self.names)
        lines = itertools.islice(read_lines(self.path), self.header_line, None)
        reader, line = _reader(lines, self.delimiter), self.header_line
        is_first = True
        try:
            for raw in reader:
                start, line = line + 1, self.header_line + reader.line_num
                cells = _trimmed(raw)
                if line > start and sum(cell.count(self.delimiter) for cell in cells) >= width > 1:
                    self._check_quotes(start, line)
                if not any(cells) or _is_comment(cells):
                    continue
                if is_first and _are_units(cells):
                    continue
                is_first = False
                if any(cells[width:]):
                    raise AlpError(
                        f"{self.path}, line {start}: the row has {len(cells)} cells and the header "
                        f"{width}; put quotes around a cell that holds {self.delimiter!r}"
                    )
                cells = cells[:width] + [""] * (width - len(cells))
                is_header = cells[-1] == self.names[-1] and _as_header(cells) == self.names
                yield start, [] if is_header else cells
        except csv.Error as error:
            remedy = "check that its quotes are closed"
            raise AlpError(f"{self.path}, line {line + 1}: {error}; {remedy}") from None

    def _check_quotes(self, start: int, end: int) -> None:
        """A quote that is never closed would silently swallow the rows after it."""
        lines = itertools.islice(read_lines(self.path), start - 1, end)
        if sum(line.count('"') for line in lines) % 2:
            raise AlpError(f"{self.path}, line {start}: a quote is never closed; close it")


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _tolerant(lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows that could be a header, each by its last line."""
    reader = _reader(lines, delimiter)
    with suppress(csv.Error):
        for cells in reader:
            yield reader.line_num, _trimmed(cells)


def _trimmed(cells: list[str]) -> list[str]:
    return [(cell if cell.isascii() else cell.translate(_INVISIBLE)).strip() for cell in cells]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith(("#", "```")) and not any(cells[1:]))


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(_UNIT.fullmatch(cell) for cell in filled):
        return True
    return len(filled) > 1 and all(_UNITS.fullmatch(cell) for cell in filled)


def _as_header(cells: list[str]) -> list[str]:
    """numpy starts its header with a comment sign."""
    return [re.sub(r"^# *(?=\S)", "", name) for name in cells[:1]] + cells[1:]


def _likeness(cells: list[str], known: set[str]) -> tuple[int, int]:
    """How like a header a row is: by the names expected, and then by its cells, if all are text."""
    names = [name for name in _as_header(cells) if name]
    is_text = all(to_number(name) is None for name in names) and any(map(_LETTER.search, names))
    return len(known.intersection(map(folded, names))), len(names) * is_text
