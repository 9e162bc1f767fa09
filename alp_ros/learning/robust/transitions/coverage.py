"""Whether an action's tries cover less than chance explains. The rest is then taken as closed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Floats, Ints, distinct_rows


def keeps_to_edges(trips: Ints, listed: Collection[Ids] = ()) -> bool:
    """Whether the goals that were reached depend on the starts. A row is a start and a goal.

    The evidence is how much likelier the goals are if drawn only from the pairs that came up,
    less what it costs to name those pairs. The `listed` ones, which a config names, are free.
    """
    trips = trips[(trips.min(axis=1) >= 0) & (trips[:, 0] != trips[:, 1])]
    if not len(trips):
        return False
    given = np.array([pair for pair in listed if len(set(pair)) == 2], np.int64).reshape(-1, 2)
    places, pairs = np.unique(np.vstack([trips, given]), return_inverse=True)
    starts, goals = (pairs := pairs.reshape(-1, 2)).T
    shares = np.bincount(goals, minlength=len(places)) / len(goals)
    edges = distinct_rows(pairs)[0]
    covered = np.bincount(edges[:, 0], shares[edges[:, 1]], len(places))
    tried = starts[: len(trips)]
    evidence = np.log((1 - shares[tried]) / covered[tried]).sum()
    unlisted = len(places) * (len(places) - 1) - len(given)
    evidence -= log_choices(unlisted, len(edges) - len(given))
    return evidence > tuning.SIGNIFICANT and not _has_left_them(pairs, len(trips), shares)


def _has_left_them(pairs: Ints, count: int, shares: Floats) -> bool:
    """Whether the latest trips go anywhere, as exploration's do. The edges were then a habit.

    The first `count` pairs are trips, and the rest are listed.
    """
    known = Counter[Ids](map(tuple, pairs.tolist()))
    left = Counter(pairs[:, 0].tolist())
    evidence = 0.0
    for start, goal in pairs[:count][::-1].tolist():
        known[start, goal] -= 1
        left[start] -= 1
        along_edges = (known[start, goal] / shares[goal] + 1) / (left[start] + 1)
        evidence -= math.log(max(along_edges, tuning.RARE_OUTCOME))
        if abs(evidence) > tuning.CONFIRMING_EVIDENCE:
            break
    return evidence > tuning.CONFIRMING_EVIDENCE


def log_choices(among: int, chosen: int) -> float:
    """The cost in nats of saying how many are chosen, and which."""
    return math.lgamma(among + 2) - math.lgamma(chosen + 1) - math.lgamma(among - chosen + 1)
