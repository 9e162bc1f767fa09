"""Tells a rare value from wild readings that happened to fall together.

Both come against the rules and soon go. Only their number in one spot tells them apart.
"""

from __future__ import annotations

import math

from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.settling import Settled
from alp_ros.learning.robust.values import Value

_TESTED = 4  # tries of a rule
_CATCHMENT = 6.0  # spreads in which a value takes a reading for its own
_NARROWEST = 20.0  # spreads over which wild readings are taken to scatter
_SIGNIFICANCE = 1e-3
_FORESEEN_ENOUGH = 0.4  # of the sightings


def is_unforeseen(memory: Memory, step: Settled, variable: int, value: Value) -> bool:
    """Whether the step came to the value against a tested rule."""
    action, start = step.record.action, step.before[variable]
    if action is None or start == value.id:
        return False
    leaf = memory.dynamics.actions[action][variable].leaf_for(step.before)
    if leaf is None or leaf.starts.get(start, 0) <= _TESTED:
        return False
    return memory.dynamics.successor(step.before, action)[variable] != value.id


def may_be_chance(memory: Memory, variable: int, value: Value) -> bool:
    if value.sightings - value.unforeseen > max(_FORESEEN_ENOUGH * value.sightings, 1):
        return False
    others = [v for v in memory.values.of[variable].by_id.values() if v is not value]
    strays = [other for other in others if not other.confirmed]
    expected = 0.0
    for factor in (factor for factor in memory.factors if factor.sole == variable):
        cells = [factor.cells[(v.id,)] for v in (value, *strays) if (v.id,) in factor.cells]
        centres = [dict(cell.centre()) for cell in cells]
        for sensor, scale in enumerate(factor.scales):
            seen = [centre[sensor] for centre in centres if sensor in centre]
            if scale.numeric and scale.sigma and seen:
                spread = max(cells[0].lumps[0].estimates[sensor].spread, scale.sigma)
                share = _CATCHMENT * spread / max(max(seen) - min(seen), _NARROWEST * scale.sigma)
                lifetime = (memory.steps - value.born) / memory.steps
                wild = 0.5 + scale.wild_count * lifetime + sum(v.unforeseen for v in strays)
                expected = max(expected, share * wild / len(factor.scales))
    return (len(strays) + 1) * _poisson_tail(value.sightings - 1, expected) > _SIGNIFICANCE


def _poisson_tail(count: int, mean: float) -> float:
    """A bound on the chance of that many or more."""
    if mean >= count:
        return 1.0
    exactly = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) if mean else 0.0
    return exactly / (1 - mean / (count + 1))
