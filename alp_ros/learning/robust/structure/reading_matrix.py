"""The readings of a review as arrays."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust.emissions.gaussians import Spreads, decorrelation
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

    def decorrelated(self, own: Mask, covariance: Floats) -> ReadingMatrix:
        """With some columns' common errors taken out. A row that lacks one of them lacks all."""
        (transform, variance), new = decorrelation(covariance), copy.deepcopy(self)
        new.readings[:, own] = self.readings[:, own] @ transform.T
        new.is_fresh[:, own] &= ~np.isnan(new.readings[:, own])
        new.is_usual[:, own] = self.is_usual[:, own].all(axis=1, keepdims=True)
        later = np.flatnonzero(own)[1:]
        new.guess[later] = variance[1:]
        return new

    @property
    def spreads(self) -> Spreads:
        return Spreads(self.guess, self.least, self.has_configured_sigma, self.is_cube_root)
