"""Whether an action's tries cover less than chance explains. The rest is then taken as closed."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Ints, distinct_rows


def keeps_to_edges(trips: Ints, listed: Collection[Ids] = ()) -> bool:
    """Whether the goals depend on where each trip starts. A row is a start and a goal.

    The evidence is how much likelier the goals are if drawn only from the pairs that came up,
    less what it costs to name those pairs. The `listed` ones, which a config names, are free.
    """
    is_retry = np.zeros(len(trips), dtype=bool)
    is_retry[1:] = (trips[1:] == trips[:-1]).all(axis=1)
    trips = trips[~is_retry & (trips.min(axis=1) >= 0) & (trips[:, 0] != trips[:, 1])]
    if not len(trips):
        return False
    given = np.array([pair for pair in listed if len(set(pair)) == 2], np.int64).reshape(-1, 2)
    places, pairs = np.unique(np.vstack([trips, given]), return_inverse=True)
    starts, goals = pairs.reshape(-1, 2).T
    shares = np.bincount(goals, minlength=len(places)) / len(goals)
    edges = distinct_rows(np.column_stack([starts, goals]))[0]
    covered = np.bincount(edges[:, 0], shares[edges[:, 1]], len(places))
    tried = starts[: len(trips)]
    evidence = np.log((1 - shares[tried]) / covered[tried]).sum()
    unlisted = len(places) * (len(places) - 1) - len(given)
    return bool(evidence - log_choices(unlisted, len(edges) - len(given)) > tuning.SIGNIFICANT)


def log_choices(among: int, chosen: int) -> float:
    """The cost in nats of saying how many are chosen, and which."""
    return math.lgamma(among + 2) - math.lgamma(chosen + 1) - math.lgamma(among - chosen + 1)
