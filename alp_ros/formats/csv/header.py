"""Finds a CSV file's delimiter and header among its first lines."""

from __future__ import annotations

import csv
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from alp_ros.formats.csv.headings import ACTION, BRACKETED_UNIT, UNIT, folded, names_time
from alp_ros.formats.csv.numbers import to_number
from alp_ros.formats.csv.times import DAY_FIRST, MONTH_FIRST, to_seconds

_DELIMITERS = ",;\t| "
_LETTER = re.compile(r"[^\W\d_]")
_STARTS_AS_NUMBER = re.compile(r"[-+.]?\d")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def find_header(lines: list[str], expected: Collection[str]) -> Header | None:
    """`expected` are names that tell the header from a title above it."""
    known = {folded(name) for name in expected}
    best, likeness = None, (0, 0)
    for delimiter in _DELIMITERS:
        rows, headed = list(sample(lines, delimiter)), set()
        for (line, cells), (_, below) in itertools.pairwise([*rows, (0, [])]):
            names = as_names(cells, delimiter)
            score = _likeness(names, known)
            if score[1] > max(1, len(names) / 2):
                headed.add(len(names))
            elif len(names) in headed:  # data, though a cell may be a sensor's name
                continue
            if score > likeness and (delimiter != " " or _is_spaced(names, below, score[0])):
                best, likeness = Header(line, delimiter, names), score
    # A line of data, or a title, is one name to a delimiter that the file does not use.
    if best and likeness == (0, 1) and any(mark in lines[-1].strip() for mark in _DELIMITERS):
        return None
    return best


def unnamed_place(header: Header, lines: list[str]) -> int | None:
    """Where every row has one cell more than the header: the place of the cell with no name."""
    width, below = len(header.names), lines[header.line :]
    rows = [cells for _, cells in sample(below, header.delimiter) if not is_comment(cells)]
    rows = [rejoined(cells, header.delimiter) for cells in rows[:-1]]  # the last may be cut short
    if len(rows) < 2 or any(len(row) != width + 1 for row in rows) or not any(r[-1] for r in rows):
        return None
    firsts = [row[0] for row in rows]
    are_distinct, are_whole = len({*firsts}) == len(firsts), all(map(str.isdecimal, firsts))
    if are_distinct and are_whole and below[0].startswith('"'):  # as R writes them
        return 0
    if header.delimiter == "," and _may_have_decimal_commas(rows):
        return None
    if are_whole and firsts in ([str(n + start) for n in range(len(rows))] for start in (0, 1)):
        return 0
    if names_time(header.names[0]) and all(map(_is_time, firsts)):
        return width
    if are_distinct:
        return 0
    return width if folded(header.names[0]) == ACTION and not are_whole else None


def reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def sample(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each by its last line, as far as they can be read."""
    rows = reader(lines, delimiter)
    with suppress(csv.Error):
        for raw in rows:
            is_tabbed = delimiter == " " and "\t" in lines[rows.line_num - 1]
            if any(cells := trimmed(raw)) and (not is_tabbed or _is_data(cells)):
                yield rows.line_num, cells


def trimmed(cells: list[str]) -> list[str]:
    return [(cell if cell.isascii() else _composed(cell)).strip() for cell in cells]


def _composed(cell: str) -> str:
    """With each accent joined to its letter, which macOS may write apart."""
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE))


def rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Mends what was split inside brackets, for want of quotes.

    >>> rejoined(["on(a", "b)", "[1", "2]", "sad :(", "3"], ",")
    ['on(a, b)', '[1, 2]', 'sad :(', '3']
    """
    whole: list[str] = []
    start = None
    for cell in cells:
        whole.append(cell)
        depth = cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
        if depth > 0:
            start = len(whole) - 1
        elif depth < 0 and start is not None:
            whole[start:], start = [f"{delimiter.strip()} ".join(whole[start:])], None
    return whole


def as_names(cells: list[str], delimiter: str) -> list[str]:
    """numpy and trajectory files start their header with a comment sign."""
    names = [re.sub(r"^(# *|% +)(?=\S)", "", name) for name in cells[:1]] + cells[1:]
    if any(")" in name or "]" in name for name in names):
        names = rejoined(names, delimiter)
    if delimiter != " ":
        return names
    spaced: list[str] = []
    for name in names[names[0] in ("#", "%") :]:
        if spaced and BRACKETED_UNIT.fullmatch(name):
            spaced[-1] += f" {name}"
        else:
            spaced.append(name)
    return spaced


def is_comment(cells: list[str]) -> bool:
    first = cells[0]
    return first.startswith("# ") or (first.startswith(("#", "```")) and not any(cells[1:]))


def are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(BRACKETED_UNIT.fullmatch(cell) for cell in filled):
        return True
    return len(filled) > 1 and all(UNIT.fullmatch(cell) for cell in filled)


def _likeness(names: list[str], known: set[str]) -> tuple[int, int]:
    """How like a header a row is: by the names expected, and then by its cells, if all are text."""
    filled = [name for name in names if name]
    is_text = not any(map(_is_time, filled)) and any(map(_LETTER.search, filled))
    worded = filter(_LETTER.search, filled) if not is_text else filled
    return len(known.intersection(map(folded, worded))), len(filled) * is_text


def _is_spaced(names: list[str], below: list[str], known: int) -> bool:
    """Any prose splits at spaces, so such a header must prove itself."""
    if known > 1:
        return not {*names} & {*_DELIMITERS}
    is_whole = not any(name.endswith(tuple(_DELIMITERS)) for name in names)
    return is_whole and len(below) - len(names) in (0, 1) and _is_data(below)


def _is_data(cells: list[str]) -> bool:
    return 2 * sum(to_number(cell) is not None for cell in cells) >= len(cells) > 1


def _is_time(cell: str) -> bool:
    """Or any other number."""
    if to_number(cell) is not None:
        return True
    return ":" in cell and any(to_seconds(cell, o) is not None for o in (DAY_FIRST, MONTH_FIRST))


def _may_have_decimal_commas(rows: list[list[str]]) -> bool:
    if any("." in cell and _STARTS_AS_NUMBER.match(cell) for row in rows for cell in row):
        return False
    return any(
        all(row[place - 1].lstrip("+-").isdecimal() and row[place].isdecimal() for row in rows)
        for place in range(1, len(rows[0]))
    )
