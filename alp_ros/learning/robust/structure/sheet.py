"""The readings of a review as arrays."""

from __future__ import annotations

from dataclasses import dataclass

from alp_ros.learning.robust.emissions.gaussians import Spreads
from alp_ros.learning.robust.rows import Floats, Ints, Mask


@dataclass(eq=False)
class Sheet:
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
    is_told: Mask
    is_root: Mask
    is_label: Mask
    span: Floats
    """The range over which a mean may lie."""

    def columns(self, which: Ints | slice) -> Sheet:
        sheet = Sheet(*(part[..., which] for part in vars(self).values()))
        if not isinstance(which, slice):
            sheet.weight = sheet.weight * len(self.weight) / max(len(which), 1)
        return sheet

    def rows(self, which: Ints | slice) -> Sheet:
        return Sheet(*(part[which] if part.ndim == 2 else part for part in vars(self).values()))

    @property
    def spreads(self) -> Spreads:
        return Spreads(self.guess, self.least, self.is_told, self.is_root)
