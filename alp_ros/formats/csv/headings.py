"""What a column's name says: its unit, and whether it is a time or a logger's bookkeeping."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

ACTION, FAILED, ABORTED, TIME = "action", "failed", "aborted", "time"

# [0] is an index, and no unit. The brackets may be full-width.
BRACKETED_UNIT = re.compile(r"\s*[(\[\uff08\uff3b]([^0-9].*)[)\]\uff09\uff3d]$")
UNIT = re.compile(r"-|%|[kmcun\xb5]?(s|m|g|V|Pa|Hz)(/s\S*)?|rad(/s)?|deg\w*|\xb0[CF]?|dBm?|sec|min")

_SECONDS_IN = {
    spelling: seconds
    for seconds, spellings in (
        (1e-9, "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds"),
        (1e-6, "us \u03bcs usec usecs micros microsec microsecs microsecond microseconds"),
        (1e-3, "ms msec msecs millis millisec millisecs millisecond milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (86400.0, "d day days"),
    )
    for spelling in spellings.split()
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_TIME = re.compile(
    r"(elapsed|unix|epoch|ros|rosbag|bag|sim|wall|log|date|receive|publish)?(time|timestamp)"
    r"(in)?(s|secs?|[mun]s|utc)?|ts?(s|secs?|[mun]s|utc)?"
    r"|elapsed|secs?|seconds|millis|micros|epoch|date"
)
_TIME_WORD = re.compile(r".*(time|stamp)|clock|epoch|elapsed|date|utc|tow")
_FRACTION = re.compile(r"(nano|micro|milli|n|u)sec(ond)?s?|nanos")
_BOOKKEEPING = re.compile(
    r"|#|no\.?|nr\.?|unnamed:?\d*|(row|step|sample)(id|no|num|number|index)?|index|idx"
    r"|(.*\.)?stamp\..*|.*(seq|sequence)(id|no|nr|num|number)|.*frameid"
    r"|year|month|day|hour|minute|second"
)
_COUNTER_WORD = re.compile(r"n|i|id|no|nr|num|number|count|counter|cnt|index|idx|frame|packet|tick")
_TRUTH = re.compile(r"(true|truth)[_ ]", re.IGNORECASE)


@lru_cache(maxsize=1 << 17)
def folded(name: str) -> str:
    """What is left of a name without its case, its spaces and its unit.

    >>> folded(" Load Cell (kg)") == folded("load_cell")
    True
    """
    bare = BRACKETED_UNIT.sub("", name.strip()) or name
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "", unicodedata.normalize("NFKC", bare).casefold())


@lru_cache(maxsize=1 << 17)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, however a tool joins them, and without a unit in brackets.

    >>> words("/pose/header/stamp_sec"), words("TimeUS"), words("GPS time (s)")
    (('pose', 'header', 'stamp', 'sec'), ('time', 'us'), ('gps', 'time'))
    """
    bare = unicodedata.normalize("NFKC", BRACKETED_UNIT.sub("", name))
    return tuple(word.lower() for word in _WORD.findall(bare))


def seconds_in(unit: str) -> float | None:
    return _SECONDS_IN.get(unicodedata.normalize("NFKC", unit).strip("[]() ").lower())


def time_unit(name: str) -> float | None:
    """The seconds in the unit that a name ends with.

    >>> time_unit("time_ms"), time_unit("Time [min]"), time_unit("timeus"), time_unit("time")
    (0.001, 60.0, 1e-06, None)
    """
    if bracketed := BRACKETED_UNIT.search(name):
        return next(filter(None, map(seconds_in, bracketed[1].split())), None)
    last = "".join(words(name)[-1:])
    return seconds_in(last) or seconds_in(re.sub(r"^(.*time(stamp)?|t)(?=[mun]s$)", "", last))


def names_time(name: str) -> bool:
    """Whether a column of this name is a time, whatever it holds."""
    parts = words(name)
    if parts == ("t",):  # T, and t in degrees, are temperatures
        return time_unit(name) is not None if BRACKETED_UNIT.search(name) else name != "T"
    if parts[1:] and seconds_in(parts[-1]) and parts != ("t", "min"):
        parts = parts[:-1]
    return parts[-1:] in (("stamp",), ("timestamp",)) or bool(_TIME.fullmatch("".join(parts)))


def hints_at_time(name: str) -> bool:
    """Whether it may be a clock, as `gps_time` is, or else a reading, as `cycle_time` is."""
    return any(map(_TIME_WORD.fullmatch, words(name))) or (time_unit(name) or 1) < 1


def hints_at_counter(name: str) -> bool:
    return any(map(_COUNTER_WORD.fullmatch, words(name)[-1:]))


def names_frame(name: str) -> bool:
    return words(name)[-1:] in (("frame",), ("map",)) or folded(name).endswith("frameid")


def names_degrees(name: str) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])deg(s|rees?)?(?![a-z])|(?-i:Deg)|\xb0", name))


def names_fraction(name: str) -> bool:
    """Whether it is the part of a stamp that goes with a column of whole seconds."""
    return any(map(_FRACTION.fullmatch, words(name)[-1:]))


def names_bookkeeping(name: str) -> bool:
    bare, last = folded(name), words(name)[-1:]
    return bool(
        bare in (ACTION, FAILED, ABORTED)
        or last in (("seq",), ("sequence",), ("nanosec",), ("nsec",), ("nsecs",))
        or _FRACTION.fullmatch(bare)
        or _BOOKKEEPING.fullmatch(bare)
        or _TRUTH.match(name)
    )
