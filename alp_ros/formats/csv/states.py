"""states.csv: a row for each observation, as it was answered at the time."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from functools import cache

from alp_ros.formats.text import printable
from alp_ros.learning.step import Step
from alp_ros.model.names import split_call
from alp_ros.model.variables import Variables

_SPREAD = ".spread"
_FORMULA = re.compile(r"\s*[=+\-@]")
_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")


def states_text(variables: Variables, steps: Iterable[Step]) -> str:
    """A column for each variable that the model has now, and then for any that it once had.

    A number has a second one, for its standard deviation.
    """
    spreads = (name + _SPREAD for name in variables.ground_numbers)
    places = {name: place for place, name in enumerate([*variables.in_state, *spreads])}

    tags: set[str] = set()  # an object may be called 3, and is then not the value 3

    @cache
    def place_of(name: str, ending: str = "") -> int:
        now = _as_now_named(name, variables) if tags.isdisjoint(split_call(name)[1]) else name
        return places.setdefault(now + ending, len(places))

    lines, widths = [], []
    for step in steps:
        tags.update(event.name for event in step.events if event.name and event.name.isdecimal())
        values = {place_of(name): value for name, value in step.state.items()}
        for name, spread in step.spread.items():
            values[place_of(name)] = f"{step.state[name]:.12g}"
            values[place_of(name, _SPREAD)] = f"{spread:.3g}"
        cells = map(values.get, range(len(places)))
        lines.append(_line([step.number, as_text(step.action or ""), *cells]))
        widths.append(len(places))
    padded = (line + "," * (len(places) - n) for line, n in zip(lines, widths, strict=True))
    return "\n".join([_line(["step", "action", *map(as_text, places)]), *padded, ""])


def _as_now_named(name: str, variables: Variables) -> str:
    """`at(3)` is `at(red)` once that value has been named."""
    head, arguments = split_call(name)
    domains = variables.parameters.get(head, ())
    values = [v for v in map(variables.value_of, domains, arguments) if v is not None]
    return variables.ground(head, domains, values) if len(values) == len(arguments) else name


def _line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()[:-1]


@cache
def as_text(name: str) -> str:
    """A name that no spreadsheet will run as a formula.

    >>> as_text("=1+1"), as_text("-1"), as_text("dock")
    ("'=1+1", '-1', 'dock')
    """
    name = printable(name)
    return f"'{name}" if _FORMULA.match(name) and not _NUMBER.fullmatch(name) else name
