"""Values by the readings alone, for places that the names of the actions do not foretell."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Column, Labels, carried, count, renumbered
from alp_ros.discovery.emissions import Block
from alp_ros.discovery.transitions import Track, choice_score


def clusters(columns: Sequence[Column]) -> Track:
    """Cuts Ward's tree of a sample where the score is highest."""
    whole = np.all([column.seen for column in columns], axis=0)
    steps, sampled = np.flatnonzero(whole), np.zeros_like(whole)
    if len(steps) < 2:
        return Track(np.zeros(len(whole), np.int64))
    sampled[steps[:: math.ceil(len(steps) / tuning.CLUSTERED)]] = True
    sample = Block(columns, sampled)

    def score(labels: Labels) -> float:
        densities = sample.marginals(sample.totals(labels, count(labels))).sum()
        return float(densities) + choice_score(np.zeros_like(labels), labels)

    tree = linkage(sample.readings, "ward")
    most = min(tuning.MOST_VALUES, math.ceil(sampled.sum() / tuning.FEWEST_VISITS))
    cuts = (renumbered(fcluster(tree, size, "maxclust")) for size in range(1, most + 1))
    best = max(cuts, key=score)
    fit = sample.gaussians(sample.totals(best, count(best)))
    nearest = Block(columns).all_log_densities(fit).argmax(axis=1)
    return Track(renumbered(carried(nearest, whole)))
