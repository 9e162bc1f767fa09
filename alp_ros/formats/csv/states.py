"""states.csv: a row for each observation, as it was answered at the time."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from functools import cache

from alp_ros.formats.text import printable
from alp_ros.learning.step import Step

_FORMULA = re.compile(r"\s*[=+\-@]")
_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")


def states_text(variables: Sequence[str], steps: Iterable[Step]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["step", "action", *map(as_text, variables)])
    for step in steps:
        writer.writerow([step.number, as_text(step.action or ""), *map(step.state.get, variables)])
    return text.getvalue()


@cache
def as_text(name: str) -> str:
    """A name that no spreadsheet will run as a formula.

    >>> as_text("=1+1"), as_text("-1"), as_text("dock")
    ("'=1+1", '-1', 'dock')
    """
    name = printable(name)
    return f"'{name}" if _FORMULA.match(name) and not _NUMBER.fullmatch(name) else name
