"""The distance between two values, by their densities as they are now."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from alp_ros.learning.robust.emissions.perception import Perception
from alp_ros.learning.robust.emissions.warps import UNWARPED, unwarped
from alp_ros.learning.robust.goals import Goals
from alp_ros.model.distances import axes
from alp_ros.model.domain import Domain


class Ruler:
    def __init__(self, prior: Domain, perception: Perception, goals: Mapping[str, Goals]) -> None:
        self._prior, self._perception, self._goals = prior, perception, goals
        self._axes: dict[str, Sequence[str]] = dict(prior.distances)

    def distance(self, domain: str, start: int, end: int) -> float | None:
        """Between ids. None where either has not been read."""
        if start == end:
            return 0.0 if start >= 0 else None
        squares = 0.0
        for sensor in self._axes.get(domain) or self._default_axes(domain):
            group = self._perception.channel_of[sensor].group
            family, ends = group.elements.families[sensor], []
            for value in (start, end):
                if not (members := group.members.get((value,))):
                    return None
                ends.append(max(members, key=group.weights.item))
            for column in group.elements.columns.get(sensor, ()):
                if not all(group.moments.count.item(member, column) for member in ends):
                    return None
                means = [group.moments.mean.item(member, column) for member in ends]
                if family not in UNWARPED:
                    means = [unwarped(family, m, group.pooled[column]).moments[0] for m in means]
                squares += (means[0] - means[1]) ** 2
        return math.sqrt(squares)

    def _default_axes(self, domain: str) -> Sequence[str]:
        """They are settled once a goal has been reached."""
        in_goals = {name for own in self._goals[domain].reached.values() for name in own[-1]}
        found = axes(self._prior.sensors, domain, in_goals)
        self._axes.update({domain: found} if in_goals else {})
        return found
