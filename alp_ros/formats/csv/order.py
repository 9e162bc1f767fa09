"""Tells a log whose rows are newest first."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from enum import Enum, auto

_FALLS_PER_RISE = 4  # joined logs go back once each, and jitter goes back less often than forth
_LEAST_FALLS = 2


class Order(Enum):
    OLDEST_FIRST = auto()
    NEWEST_FIRST = auto()
    MOSTLY_NEWEST_FIRST = auto()
    """Some times rise or are equal, so that reading from the end may not restore the order."""


def order_of(times: Iterable[float | None], rows: int) -> Order:
    """Stops reading as soon as the times have risen too often.

    >>> order_of([3, 2, 1], 3).name, order_of([1, 2, 0, 1], 4).name
    ('NEWEST_FIRST', 'OLDEST_FIRST')
    """
    rises = falls = ties = 0
    for one, other in itertools.pairwise(time for time in times if time is not None):
        rises += other > one
        falls += other < one
        ties += other == one
        if rises * _FALLS_PER_RISE > rows:
            return Order.OLDEST_FIRST
    if falls < max(_LEAST_FALLS, rises * _FALLS_PER_RISE):
        return Order.OLDEST_FIRST
    return Order.MOSTLY_NEWEST_FIRST if rises or ties else Order.NEWEST_FIRST
