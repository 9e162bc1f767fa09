"""Tells an angle by its readings, where they wrap from one end of a turn to the other."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator

RADIANS, DEGREES = math.tau, 360.0
# As shares of a turn.
_ROUNDING = 1e-4
_NOISE = 5e-3
_TOUCHING = 1e-3
_NEAR = 0.02
_FEWEST = 2


def wrapping_turn(readings: Collection[float]) -> float | None:
    """A full turn in the readings' unit, if they span one, and some lie on each side of its seam.

    >>> wrapping_turn([1, 3.14, -3.14] * 2) == RADIANS, wrapping_turn([359, 0, 1, 90] * 2)
    (True, 360.0)
    >>> wrapping_turn([3.1, -3.1] * 2), wrapping_turn([0, 360] * 2)
    (None, None)
    >>> wrapping_turn([3.13, 3.15, -3.15, -3.14]) == RADIANS
    True
    """
    for start, turn in turns_filled_by(min(readings, default=0), max(readings, default=0)):
        shares = [(reading - start) / turn for reading in readings]
        sides = [s for s in shares if s < _NEAR], [s - 1 for s in shares if s > 1 - _NEAR]
        gaps = [b - a for side in sides for a, b in itertools.pairwise(sorted(set(side)))]
        if min(map(len, sides)) < _FEWEST or ((start, turn) == (0, DEGREES) and not gaps):
            continue  # exactly 0 and 360 may as well be lengths
        # The two sides are one cluster if they are no farther apart than the gaps within them.
        if max(map(min, sides)) - min(map(max, sides)) <= max([_TOUCHING, *gaps]) + _ROUNDING:
            return turn
    return None


def turns_filled_by(least: float, most: float) -> Iterator[tuple[float, float]]:
    """The start and the length of each usual range of an angle that these nearly span."""
    for turn in (RADIANS, DEGREES):
        for start in (-turn / 2, 0):
            # A reading that is noisy beyond 0 or 180 may as well be a length.
            beyond = _NOISE if start == -math.pi else _ROUNDING
            if all(-beyond <= end / turn < _NEAR for end in (least - start, start + turn - most)):
                yield start, turn
