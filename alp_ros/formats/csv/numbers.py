"""Numbers as people and spreadsheets spell them."""

from __future__ import annotations

import re
import unicodedata

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "?"}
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


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(_SHEET_ERROR.fullmatch(cell))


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
    if cell.lower() in _BOOLEANS:
        return _BOOLEANS[cell.lower()]
    cell = _plain(cell)
    for each in (mark, ".", ","):
        if _SPELT_WITH[each].fullmatch(cell):
            try:
                return float(_NOT_OF_A_NUMBER[each].sub("", cell).replace(",", "."))
            except ValueError:
                return None
    return float(cell) if cell.lower().lstrip("+-") in ("inf", "infinity") else None


def marks_shown(cell: str) -> str:
    """The decimal marks that a number's spelling allows, where it has a point or a comma.

    >>> marks_shown("0,25"), marks_shown("1,234.5"), marks_shown("1,234"), marks_shown("12")
    (',', '.', '.,', '')
    """
    cell = _plain(cell)
    if "," not in cell and "." not in cell:
        return ""
    if _EITHER_WAY.fullmatch(cell):
        return ".,"
    return "." if _SPELT_WITH["."].fullmatch(cell) else ","


def _plain(cell: str) -> str:
    """Without a spreadsheet's text marker, full-width digits or a typographic minus."""
    return unicodedata.normalize("NFKC", cell).lstrip("'").replace("\u2212", "-")
