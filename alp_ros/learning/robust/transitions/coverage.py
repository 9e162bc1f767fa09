"""Whether a robot's trips cover less than chance explains. The rest is then taken as closed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Ints


def keeps_to_edges(trips: Ints, listed: Collection[Ids] = ()) -> bool:
    """A row has the start and the goal of a trip that arrived. `listed` are a config's edges."""
    trips = trips[(trips.min(axis=1) >= 0) & (trips[:, 0] != trips[:, 1])]
    if not len(trips):
        return False
    edges = [edge for edge in listed if len(set(edge)) == 2]
    evidence, is_routine = np.array(list(_evidence(list(map(tuple, trips.tolist())), edges))).T
    # Where the latest trips go anywhere, as exploration's do, the edges were only a habit.
    latest = np.cumsum(np.maximum(evidence[::-1], math.log(tuning.RARE_OUTCOME))).min()
    total = evidence @ np.where(is_routine, tuning.ROUTINE, 1.0)
    return bool(total > tuning.SIGNIFICANT and latest > -tuning.CONFIRMING_EVIDENCE)


def _evidence(trips: list[Ids], edges: list[Ids]) -> Iterator[tuple[float, bool]]:
    """For each trip: the log ratio of its goal's chance along the edges so far, as a Chinese
    restaurant process gives it, to its chance from anywhere. And whether it repeats a round.
    """
    goals = Counter(goal for _, goal in (*trips, *edges))
    driven, ends = Counter[frozenset[int]](), Counter[int]()
    next_goals: dict[Ids, int] = {}
    previous: Ids = ()
    for place, trip in enumerate((*edges, *trips)):
        (start, goal), edge = trip, frozenset(trip)
        if place >= len(edges):
            from_anywhere = goals[goal] / (len(trips) + len(edges) - goals[start])
            ratio = (driven[edge] / from_anywhere + 1) / (ends[start] + 1)
            yield math.log(ratio), next_goals.get(previous) == goal
            next_goals[previous], previous = goal, trip
        driven[edge] += 1
        ends[start] += 1
        ends[goal] += 1
