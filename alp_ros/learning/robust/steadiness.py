"""A sensor's noise, measured without trusting any value.

Where two values are taken for one, the pooled spread grows, and then it swallows more of them.
But most sensors have some action that leaves them alone, and how far two readings differ across
that action does not depend on what either was taken for.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from alp_ros.learning.robust.scale import Scale

_PRIOR_WEIGHT = 4  # pairs of readings that the declared spread counts for
_MEMORY = 200
_FEWEST = 4
_WILDEST = 9.0  # variances that one pair may count for
_ALLOWANCE = 1.1  # since the steadiest of several actions is partly luck
_EVERY = 8  # steps


class Steadiness:
    def __init__(self, scales: Iterable[Scale]) -> None:
        self._scales = [scale for scale in scales if scale.numeric and scale.declared]
        self._across: list[dict[str, list[float]]] = [{} for _ in self._scales]
        """For each sensor and action, the pairs seen and the variance that they suggest."""
        for scale in self._scales:
            scale.ceiling = _ALLOWANCE * scale.declared

    def note(
        self, step: int, before: Mapping[str, Any], action: str, after: Mapping[str, Any]
    ) -> None:
        for scale, across in zip(self._scales, self._across, strict=True):
            if scale.name in before and scale.name in after:
                assert scale.numeric
                change = scale.numeric.offset(after[scale.name], before[scale.name])
                pairs, variance = across.get(action) or (0, scale.declared**2)
                share = 1 / min(pairs + 1 + _PRIOR_WEIGHT, _MEMORY)
                most = _WILDEST * max(variance, scale.declared**2)
                variance += share * (min(change * change / 2, most) - variance)
                across[action] = [pairs + 1, variance]
        if step % _EVERY == 0:
            self._set_ceilings()

    def _set_ceilings(self) -> None:
        for scale, across in zip(self._scales, self._across, strict=True):
            least = min((v for pairs, v in across.values() if pairs >= _FEWEST), default=0.0)
            scale.ceiling = _ALLOWANCE * max(math.sqrt(least), scale.declared)

    def snapshot(self) -> list[Any]:
        pairs = zip(self._scales, self._across, strict=True)
        return [[scale.ceiling, list(across.items())] for scale, across in pairs]

    def restore(self, data: list[Any]) -> None:
        self._across = [dict(across) for _, across in data]
        for scale, (ceiling, _) in zip(self._scales, data, strict=True):
            scale.ceiling = ceiling
