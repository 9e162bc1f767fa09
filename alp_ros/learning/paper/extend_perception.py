"""The paper's Algorithm 3, extendF."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

from alp_ros.learning.paper.perception import Likelihood, Perception, log_share
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Key
from alp_ros.model.terms import Variable


def extend_perception(
    perception: Perception,
    reading: Reading,
    likelihood: Likelihood,
    new_value_of: Mapping[str, int],
    epsilon: float,
) -> None:
    """Give a density to each key that has a new value.

    It is that of the old key which fits the reading best, among those that agree on the old
    values, or the initialiser's where even that one fits badly. A key with no such old key waits
    for its first reading, so a sparse table stays sparse.
    """
    grown = [
        (position, new_value_of[item.name])
        for position, item in enumerate(perception.prior.given)
        if isinstance(item, Variable) and item.name in new_value_of
    ]
    changes = [dict(c) for size in range(len(grown)) for c in combinations(grown, size + 1)]
    nearest: dict[Key, Key] = {}
    for old in sorted(likelihood.scores, key=likelihood.scores.__getitem__):
        for change in changes:
            nearest[tuple(change.get(position, v) for position, v in enumerate(old))] = old
    fresh = perception.initialise(reading)
    for key, old in nearest.items():
        fits = likelihood.scores[old] >= fresh.log_peak + log_share(epsilon)
        perception.known[key] = perception.known[old] if fits else fresh
