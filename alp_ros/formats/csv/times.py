"""Times as people and spreadsheets spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timezone

from alp_ros.formats.csv.numbers import to_number

_FRACTION = re.compile(r"(?<=:[0-9]{2})[.,]([0-9]+)")
_LATEST_SECONDS = 1e11  # the year 5138: more than this is in a finer unit
_LOCAL_LAYOUTS = tuple(
    f"{date}{year} {clock}"
    for date in ("%d.%m.", "%d/%m/", "%m/%d/", "%d %b ", "%d-%b-", "%b %d, ")
    for year in ("%Y", "%y")
    for clock in ("%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
)


def to_seconds(cell: str, mark: str = ".", layout: str = "") -> float | None:
    """A number of seconds, a Unix time in any unit down to nanoseconds, or a date and time.

    A date is ISO, unless a `strptime` layout is given.

    >>> to_seconds("1700000000500"), to_seconds("1970-01-01T00:01:00.5Z"), to_seconds("00:01:30")
    (1700000000.5, 60.5, 90.0)
    """
    if (number := to_number(cell, mark)) is not None:
        if not math.isfinite(number):
            return None
        while abs(number) > _LATEST_SECONDS:
            number /= 1000
        return number
    fraction = _FRACTION.search(cell)  # Python 3.10 reads only some lengths of it
    with suppress(ValueError):
        whole = _FRACTION.sub("", cell)
        moment = datetime.strptime(whole, layout) if layout else _from_iso(whole)
        seconds = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        return seconds + (float(f"0.{fraction[1]}") if fraction else 0.0)
    return None


def local_layouts(cells: Iterable[str]) -> list[str]:
    """The layouts that fit all the cells that any fits. Several mean that the dates are ambiguous.

    >>> local_layouts(["1/2/2025 9:30", "1/13/2025 9:30"])
    ['%m/%d/%Y %H:%M']
    """
    fitting: list[str] = []
    for cell in cells:
        still = [each for each in fitting or _LOCAL_LAYOUTS if to_seconds(cell, layout=each)]
        fitting = still or fitting
        if len(fitting) < 2:
            break
    return fitting


def _from_iso(text: str) -> datetime:
    text = text.replace("Z", "+00:00").replace("/", "-")
    return datetime.fromisoformat(f"1970-01-01 {text}" if text[2:3] == ":" else text)
