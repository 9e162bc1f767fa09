"""What a change of structure does to a domain's values. Everything that holds them follows it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Ints


@dataclass(frozen=True)
class Relabelling:
    domain: str
    replacements: Mapping[int, int]
    """For each value that is gone, the one that takes its place, or UNKNOWN."""
    slot: int = -1
    """The plain variable whose history was decoded again, if any."""
    first: int = 0
    """The step at which `old` and `new` begin."""
    old: Ints | None = None
    new: Ints | None = None

    @cached_property
    def redefined(self) -> set[int]:
        """The values that have lost so many of their steps that they now mean something else."""
        if self.old is None or self.new is None:
            return set()
        known = self.old >= 0
        moved = np.bincount(self.old[known], (self.replaced(self.old) != self.new)[known])
        return set(
            np.flatnonzero(moved > tuning.RARE_OUTCOME * np.bincount(self.old[known])).tolist()
        )

    def replaced(self, values: Ints) -> Ints:
        result = values.copy()
        for value, replacement in self.replacements.items():
            result[values == value] = replacement
        return result

    def applied(self, values: Ints, steps: Ints) -> Ints:
        """A value that was the decoded variable's own at its step goes where that one went."""
        result = self.replaced(values)
        if self.old is not None and self.new is not None:
            places = np.clip(steps - self.first, 0, len(self.old) - 1)
            follows = (places == steps - self.first) & (values == self.old[places]) & (values >= 0)
            result[follows] = self.new[places[follows]]
        return result
