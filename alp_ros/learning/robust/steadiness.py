"""A sensor's noise, measured without trusting any value.

Where two values are taken for one, the pooled spread grows, and then it swallows more of them.
But most sensors have some action that leaves them alone or always shifts them alike, and how much
the change across that action varies does not depend on what the readings were taken for.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from alp_ros.learning.robust.scale import Scale

_PRIOR_WEIGHT = 4  # pairs of readings that the declared spread counts for
_MEMORY = 200
_FEWEST = 4
_WILDEST = 4.25  # spreads that one pair may count for
_ALLOWANCE = 1.1  # since the steadiest of several actions is partly luck
_A_MOVE = 2.0  # declared spreads
_TIGHTEST = 0.5  # of the declared spread
_EVERY = 8  # steps


class Steadiness:
    """Sets the ceilings of a group of sensors that read the same variables."""

    def __init__(self, scales: Sequence[Scale]) -> None:
        self._scales = [scale for scale in scales if scale.numeric and scale.declared]
        self._across: dict[str, list[list[float]]] = {}
        """For each action and sensor: the pairs seen, their mean change, and the variance."""
        for scale in self._scales:
            scale.ceiling = _ALLOWANCE * scale.declared

    def note(
        self, step: int, before: Mapping[str, Any], action: str, after: Mapping[str, Any]
    ) -> None:
        if action not in self._across:
            self._across[action] = [[0, 0.0, scale.declared**2] for scale in self._scales]
        for scale, tally in zip(self._scales, self._across[action], strict=True):
            if scale.name in before and scale.name in after:
                assert scale.numeric
                _add(tally, scale.numeric.offset(after[scale.name], before[scale.name]))
        if step % _EVERY == 0:
            self._set_ceilings()

    def _set_ceilings(self) -> None:
        bounds: list[list[float]] = [[] for _ in self._scales]
        for tallies in self._across.values():
            rows = list(zip(self._scales, tallies, bounds, strict=True))
            # A robot that stands reads far more alike than one that leaves and comes back.
            is_move = any(abs(shift) > _A_MOVE * s.declared for s, (_, shift, _), _ in rows)
            for scale, (pairs, _, variance), found in rows:
                if pairs >= _FEWEST:
                    least = scale.declared * (_TIGHTEST if is_move else 1.0)
                    found.append(max(math.sqrt(variance), least))
        for scale, found in zip(self._scales, bounds, strict=True):
            scale.ceiling = _ALLOWANCE * min(found, default=scale.declared)

    def snapshot(self) -> list[Any]:
        across = [[action, [list(t) for t in tallies]] for action, tallies in self._across.items()]
        return [[scale.ceiling for scale in self._scales], across]

    def restore(self, data: list[Any]) -> None:
        for scale, ceiling in zip(self._scales, data[0], strict=True):
            scale.ceiling = ceiling
        self._across = {action: [list(t) for t in tallies] for action, tallies in data[1]}


def _add(tally: list[float], change: float) -> None:
    pairs, shift, variance = tally
    if pairs:
        most = _WILDEST * math.sqrt(variance) or math.inf
        residual = min(max(change - shift, -most), most)
        shift += residual / min(pairs + 1, _MEMORY)
        squared = residual * residual / 2 * pairs / (pairs + 1)
        variance += (squared - variance) / min(pairs + _PRIOR_WEIGHT, _MEMORY)
    tally[:] = pairs + 1, shift if pairs else change, variance
