"""Numbers as people and spreadsheets spell them."""

from __future__ import annotations

import math
import re
import unicodedata

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "?"}
    | {"-nan", "+nan", "nan(ind)", "-nan(ind)"}  # as C's printf writes it
)
_SHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")
_BOOLEANS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELT_WITH = {
    mark: re.compile(
        rf"[+-]?([0-9]*|[1-9][0-9]{{0,2}}([{group}\s'\u2019][0-9]{{3}})+)"
        rf"([{mark}][0-9]*)?([eE][+-]?[0-9]+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_NOT_OF_A_NUMBER = {mark: re.compile(rf"[^0-9eE+\-{mark}]") for mark in ".,"}
_LIST = re.compile(r"(?:array\((?:'\w', *)?)?[(\[{]([^()\[\]{}]*)[)\]}](?:(?:, *dtype=\w+)?\))?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(_SHEET_ERROR.fullmatch(cell))


def is_truth(cell: str) -> bool:
    return cell.lower() in _BOOLEANS


def to_number(cell: str, mark: str = ".") -> float | None:
    """The number in a cell, or None. `mark` is the decimal mark to assume where either fits.

    >>> to_number("1,5"), to_number("1.234,5"), to_number("1,234"), to_number("1,234", ",")
    (1.5, 1234.5, 1234.0, 1.234)
    """
    if mark == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if is_truth(cell):
        return _BOOLEANS[cell.lower()]
    cell = _plain(cell)
    for each in (mark, ".", ","):
        if _SPELT_WITH[each].fullmatch(cell):
            try:
                return float(_NOT_OF_A_NUMBER[each].sub("", cell).replace(",", "."))
            except ValueError:
                return None
    return float(cell) if cell.lower().lstrip("+-") in ("inf", "infinity") else None


def to_vector(cell: str) -> tuple[float, ...] | None:
    """The numbers of a list in one cell, with NaN for each that is missing, or None.

    >>> to_vector("[1.5, null, inf]"), to_vector("[1. 2.]"), to_vector("1,5;2"), to_vector("1 m")
    ((1.5, nan, inf), (1.0, 2.0), (1.5, 2.0), None)
    """
    listed = _LIST.fullmatch(cell)
    inside = listed[1].strip().rstrip(",") if listed else cell
    separator = next((mark for mark in ";|," if mark in inside), None)
    items = [item.strip() for item in inside.split(separator)]
    if not listed and (separator == "," or len(items) < 2):
        return None
    if len(items) == 1 and cell.startswith("(") and "," not in cell:
        return None  # a spreadsheet's negative number, or a remark
    numbers = [math.nan if is_missing(item) else to_number(item) for item in items]
    return None if None in numbers else tuple(n for n in numbers if n is not None)


def marks_shown(cell: str) -> str:
    """The decimal marks that a number's spelling allows, where it has a point or a comma.

    >>> marks_shown("0,25"), marks_shown("1,234.5"), marks_shown("1,234"), marks_shown("12")
    (',', '.', '.,', '')
    """
    if not cell.isascii() or cell[0] == "'":
        cell = _plain(cell)
    if "," not in cell and "." not in cell:
        return ""
    if _EITHER_WAY.fullmatch(cell):
        return ".,"
    if "," not in cell and cell.count(".") == 1:
        return "."
    return "." if _SPELT_WITH["."].fullmatch(cell) else ","


def _plain(cell: str) -> str:
    """Without a spreadsheet's text marker, full-width digits or a typographic minus."""
    return unicodedata.normalize("NFKC", cell).lstrip("'").replace("\u2212", "-")
