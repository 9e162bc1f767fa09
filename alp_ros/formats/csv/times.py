"""Times as people, loggers and spreadsheets spell them."""

from __future__ import annotations

import re
from datetime import date
from functools import lru_cache

from alp_ros.formats.csv.headings import seconds_in

DAY = 86400
DAY_FIRST, MONTH_FIRST = "day first", "month first"

_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_LONGEST = 80
_YEAR_UNSAID = "1972"  # a leap year, so that every day is in it
_QUANTITY = re.compile(r"([0-9]+(?:[.,][0-9]+)?(?:[eE][-+][0-9]+)?) ?([^\W\d]+) ?")
_ISO_DURATION = re.compile(r"^P(?:([0-9]+D)T?|T)")
_STOPWATCH = re.compile(r"([0-9]{1,6}):([0-5][0-9](?:[.,][0-9]+)?)")
_PACKED = re.compile(  # as in file names: 20250131_093000, 2025-01-31-09-30-00
    r"((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ]?(\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)"
)
_CLOCK = re.compile(
    r"(?P<before>.*?[a-z]/\d{4}:|.*?(?<![\d:]))"
    r"(?P<hour>\d+):(?P<minute>[0-5]?\d)(?::(?P<second>[0-6]?\d))?"
    r"(?:[.,:](?P<fraction>\d+))?\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?:z|[a-z]{2,4}t|utc)?\s*"
    r"(?:(?P<sign>[+-])(?P<east>\d\d?):?(?P<east_minutes>\d\d)?)?"
    r"(?:\s*(?:utc|[a-z]{2,4}t|\(.*\)|\[.*\]))?(?P<year>\s+\d{4})?"
)
_DAYS = re.compile(r"(\d+) days?")
_DATE_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]{3})[a-z]*")


def to_seconds(cell: str, order: str = "") -> float | None:
    """A time that is not a bare number. A date is counted from 1970, in UTC unless it has a zone.

    `order` says how to read a date such as 1/2/2025.

    >>> to_seconds("1970-01-01T00:01:00.5Z"), to_seconds("0:01:30"), to_seconds("250 ms")
    (60.5, 90.0, 0.25)
    >>> to_seconds("1/2/1970 12:00 AM", MONTH_FIRST), to_seconds("1/2/1970 12:00 AM")
    (86400.0, None)
    """
    if len(cell) > _LONGEST:
        return None
    if (span := _span(cell)) is not None:
        return span
    if packed := _PACKED.match(cell):
        cell = packed.expand(r"\1-\2-\3 \4:\5:\6") + cell[packed.end() :]
    text = cell.lower().strip("'[]")
    if not (clock := _CLOCK.fullmatch(text)):
        days = _days(text, order) if text else None
        return None if days is None else float(days * DAY)
    days = _days(clock["before"].rstrip("t_-,: ") + (clock["year"] or ""), order)
    if days is None:
        return None
    return days * DAY + _whole_seconds(clock) + float(f"0.{clock['fraction'] or 0}")


def is_packed(cell: str) -> bool:
    """Whether a number is a date and time with nothing between them, as 20250131093000 is."""
    return bool(_PACKED.match(cell)) and to_seconds(cell) is not None


def on_stopwatch(cell: str) -> float | None:
    """The seconds in 12:34 or 12:34.5, taken for minutes and seconds."""
    found = _STOPWATCH.fullmatch(cell)
    return int(found[1]) * 60 + float(found[2].replace(",", ".")) if found else None


def _span(cell: str) -> float | None:
    """
    >>> _span("-2 s"), _span("1m30.5s"), _span("PT1H2M"), _span("3 m"), _span("9 Jan")
    (-2.0, 90.5, 3720.0, None, None)
    """
    bare = _ISO_DURATION.sub(r"\1", cell.lstrip("+-"))
    parts = _QUANTITY.findall(bare)
    if not parts or _QUANTITY.sub("", bare):
        return None
    may_be_metres = len(parts) == 1 and "P" not in cell
    total = 0.0
    for number, name in parts:
        if not (unit := 60 if name.lower() == "m" and not may_be_metres else seconds_in(name)):
            return None
        total += float(number.replace(",", ".")) * unit
    return -total if cell[0] == "-" else total


def _whole_seconds(clock: re.Match[str]) -> int:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    if clock["fraction"] and not clock["second"]:  # a stopwatch's 12:34.5
        return hour * 60 + minute
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    east = int(clock["east"] or 0) * 60 + int(clock["east_minutes"] or 0)
    minutes = hour * 60 + minute + (east if clock["sign"] == "-" else -east)
    return minutes * 60 + int(clock["second"] or 0)


@lru_cache(maxsize=1024)
def _days(text: str, order: str) -> int | None:
    if not text:
        return 0
    if span := _DAYS.fullmatch(text):
        return int(span[1])
    found = (number or word for number, word in _DATE_PART.findall(text.replace(" at", " ")))
    parts = [part for part in found if part not in _WEEKDAYS]
    if len(parts) == 2 and {*parts} & {*_MONTHS}:
        parts.append(_YEAR_UNSAID)
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4:
        year, month, day = parts
    elif parts[0] in _MONTHS or (order == MONTH_FIRST and parts[1].isdigit() and "." not in text):
        month, day, year = parts
    elif parts[1] in _MONTHS or order:
        day, month, year = parts
    else:
        return None
    try:
        century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900
        number = _MONTHS.index(month) + 1 if month in _MONTHS else int(month)
        return date(century + int(year), number, int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None
