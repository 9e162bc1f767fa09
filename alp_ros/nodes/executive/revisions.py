"""Whether a republished domain differs from an earlier one by more than one more step's counts.

The learner republishes after nearly every step, and parsing costs far more than comparing.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

_TOLERANCES = {"actions": 0.02, "exogenous": 0.02, "durations": 0.1, "sensors": 0.1}
"""By section, the share by which an estimate may drift. Any other must stay as it is."""
_SPREADS, _SPREAD_TOLERANCE = ("spread", "relative_spread"), 0.1
_MEAN_TOLERANCE = 0.25  # standard deviations of a reading
_TALLIES = ("held", "failed", "count", "error", "readings")
_NUMERAL = re.compile(r"(?<![\w.])(\d+\.\d+|\d+(?= \*))")


def is_revised(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """For the JSON of two domains.

    >>> def drain(value, held):
    ...     rule = {"then": {"battery": {"value": value}}, "held": held}
    ...     return {"actions": {"go": [rule]}}
    >>> [is_revised(drain("battery - 2.01", 8), drain(f"battery - {x}", 9)) for x in (2.02, 2.5)]
    [False, True]
    """
    return old.keys() != new.keys() or not all(
        _is_near(old[name], new[name], _TOLERANCES[name])
        if name in _TOLERANCES
        else old[name] == new[name]
        for name in old.keys() - {"initial"}
    )


def _is_near(old: Any, new: Any, share: float, key: str = "") -> bool:
    if old == new:
        return True
    if isinstance(old, dict) and isinstance(new, dict):
        if key == "then":  # its keys are the user's variables, whatever they are called
            return _is_near([*old.items()], [*new.items()], share)
        return old.keys() == new.keys() and all(
            old[name] == new[name] or _has_drifted(old, new, name, share) for name in old
        )
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(
            _is_near(one, other, share) for one, other in zip(old, new, strict=True)
        )
    if key == "value" and isinstance(old, str) and isinstance(new, str):
        return _is_near(_terms(old), _terms(new), share)
    are_estimates = isinstance(old, float) and isinstance(new, float)
    return are_estimates and math.isclose(old, new, rel_tol=share)


def _has_drifted(old: dict[str, Any], new: dict[str, Any], key: str, share: float) -> bool:
    """And no more than that."""
    before, after = old[key], new[key]
    if isinstance(before, int | float) and isinstance(after, int | float):
        if key in _TALLIES:
            return True
        if key == "mean" and isinstance(sigma := old.get("sigma"), float):
            return abs(after - before) <= _MEAN_TOLERANCE * sigma
    return _is_near(before, after, _SPREAD_TOLERANCE if key in _SPREADS else share, key)


def _terms(amount: str) -> list[str | float]:
    return [float(part) if n % 2 else part for n, part in enumerate(_NUMERAL.split(amount))]
