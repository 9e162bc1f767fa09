"""The readings of a review as arrays."""

from __future__ import annotations

from dataclasses import dataclass

from alp_ros.learning.robust.emissions.gaussians import Spreads
from alp_ros.learning.robust.rows import Floats, Ints, Mask


@dataclass(eq=False)
class ReadingMatrix:
    """Readings by [row, column], with what is known of each column."""

    readings: Floats
    background: Floats
    is_fresh: Mask
    """False where a reading is missing or only repeats the last."""
    is_usual: Mask
    """False for one so far out that it would spoil a first fit."""
    weight: Floats
    floor: Floats
    guess: Floats
    least: Floats
    has_configured_sigma: Mask
    is_cube_root: Mask
    is_label: Mask
    span: Floats
    """The range over which a mean may lie."""

    def columns(self, which: Ints | slice) -> ReadingMatrix:
        matrix = ReadingMatrix(*(part[..., which] for part in vars(self).values()))
        if not isinstance(which, slice):
            matrix.weight = matrix.weight * len(self.weight) / max(len(which), 1)
        return matrix

    def rows(self, which: Ints | slice) -> ReadingMatrix:
        return ReadingMatrix(
            *(part[which] if part.ndim == 2 else part for part in vars(self).values())
        )

    @property
    def spreads(self) -> Spreads:
        return Spreads(self.guess, self.least, self.has_configured_sigma, self.is_cube_root)
