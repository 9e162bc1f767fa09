"""Which components read alike, and what the score saves by giving them one density."""

from __future__ import annotations

import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix


def union_gains(matrix: ReadingMatrix, moments: Moments) -> Floats:
    """What making each two components one adds to the score of the readings."""
    pooled = matrix.spreads.pooled(moments)
    one, other = np.triu_indices(len(moments.count), 1)
    apart, together = (
        score.density_scores(stats, matrix.spreads, pooled, matrix.span) @ matrix.weight
        for stats in (moments, moments.take(one).union(moments.take(other)))
    )
    gains = np.full((len(apart), len(apart)), -math.inf)
    gains[one, other] = gains[other, one] = together - apart[one] - apart[other]
    return gains


def sharing_gain(gains: Floats) -> float:
    """A component may name another's density, where describing its own would cost more.

    Each after the first takes the earlier one that suits it best.
    """
    return float(np.tril(gains - tuning.LOOK_ALIKE_COST, -1).max(axis=1, initial=0.0).sum())
