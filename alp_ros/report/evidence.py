"""How sure a rule, a chance or a duration is."""

from __future__ import annotations

import math

from alp_ros.model.duration import Duration
from alp_ros.model.rules import Row, Rule

WELL_TESTED = 3
_Z = 1.96  # for 95% intervals
_WIDEST_INTERVAL = 0.45  # about 15 tries at even chances


def interval(chance: float, tries: int) -> tuple[float, float]:
    """Wilson's 95% interval.

    >>> [round(end, 3) for end in interval(0.4, 50)]
    [0.276, 0.538]
    """
    weight = _Z * _Z / tries
    middle = (chance + weight / 2) / (1 + weight)
    half = math.sqrt(weight * (chance * (1 - chance) + weight / 4)) / (1 + weight)
    return max(middle - half, 0.0), min(middle + half, 1.0)


def is_doubtful(fact: Rule | Row) -> bool:
    """Seldom seen, or said to be sure and yet often wrong, or with a chance that is still vague."""
    if fact.held < WELL_TESTED:
        return True
    if fact.chance == 1:
        return fact.held < 2 * fact.failed
    low, high = interval(fact.chance, fact.held + fact.failed)
    return high - low > _WIDEST_INTERVAL


def chance_text(chance: float, tries: int) -> str:
    """
    >>> chance_text(0.4, 50), chance_text(0.4, 0), chance_text(0.002, 5000)
    ('40% (28 to 54%)', '40%', '0.2% (0.1 to 0.4%)')
    """
    places = 0 if 0.01 <= chance <= 0.99 else 1
    if not tries:
        return f"{chance:.{places}%}"
    low, high = interval(chance, tries)
    return f"{chance:.{places}%} ({100 * low:.{places}f} to {high:.{places}%})"


def duration_text(duration: Duration) -> str:
    """With its 95% interval.

    >>> duration_text(Duration(12.345, 0.5, 20)), duration_text(Duration(4))
    ('12.3 s (11.4 to 13.3), timed 20 times', '4 s')
    """
    text = f"{seconds_text(duration.seconds)} s"
    if duration.error:
        low, high = (duration.seconds + side * _Z * duration.error for side in (-1, 1))
        text += f" ({seconds_text(max(low, 0))} to {seconds_text(high)})"
    return f"{text}, timed {times(duration.count)}" if duration.count else text


def seconds_text(seconds: float) -> str:
    return f"{seconds:,.0f}" if seconds >= 100 else f"{seconds:.3g}"


def times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"
