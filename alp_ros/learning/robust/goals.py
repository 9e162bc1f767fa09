"""The goals that the robot has been sent to, by the value that each one meant.

A *station* is a goal that was sent more than once, to the last digit. It keeps its value.
"""

from __future__ import annotations

import statistics
from collections.abc import Collection, Mapping

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.observation import HEADING, Goal, Reading

Position = tuple[tuple[str, Reading], ...]
"""The part of a goal that sensors read too."""


class Goals:
    """Of one domain."""

    def __init__(self, configured: Mapping[int, Goal], *, is_heading_sensed: bool) -> None:
        self._unsensed = None if is_heading_sensed else HEADING
        self.reached = {
            value: [goal] * (tuning.GOALS_KEPT // 2 + 1) for value, goal in configured.items()
        }
        """By value, the latest goals at which the robot arrived."""
        self.stations = {self.position(goal): value for value, goal in configured.items()}
        self._sent: dict[Position, None] = {}
        """The latest goals that are no stations yet."""

    def position(self, goal: Goal) -> Position:
        return tuple(sorted(pair for pair in goal.items() if pair[0] != self._unsensed))

    def is_sent_again(self, position: Position) -> bool:
        """Takes note of it, for the next time."""
        if position in self._sent:
            del self._sent[position]
            return True
        self._sent[position] = None
        if len(self._sent) > tuning.CANDIDATES:
            del self._sent[next(iter(self._sent))]
        return False

    def arrived(self, value: int, goal: Goal) -> None:
        self.reached[value] = [*self.reached.get(value, [])[1 - tuning.GOALS_KEPT :], goal]

    def remembered(self, value: int) -> Goal:
        """The one nearest their middle. A mean could lie in a wall, or face neither way."""
        goals = self.reached[value][::-1]
        distances = [0.0] * len(goals)
        for name, _ in self.position(goals[0]):
            numbers = [n for goal in goals if isinstance(n := goal.get(name), float)]
            if len(numbers) == len(goals) and (extent := max(numbers) - min(numbers)):
                middle = statistics.median_low(numbers)
                pairs = zip(distances, numbers, strict=True)
                distances = [distance + abs(n - middle) / extent for distance, n in pairs]
        return goals[distances.index(min(distances))]

    def shift(self, offsets: Mapping[str, Floats], values: Collection[int]) -> None:
        """The frame has shifted, so these values' goals must too. `offsets` is by sensor."""

        def shifted(name: str, reading: Reading) -> Reading:
            if isinstance(reading, str) or name not in offsets:
                return reading
            moved = (offsets[name] + reading).tolist()
            return tuple(moved) if isinstance(reading, tuple) else moved[0]

        self.stations = {p: value for p, value in self.stations.items() if value not in values}
        for value in self.reached.keys() & values:
            goals = self.reached[value]
            self.reached[value] = [{n: shifted(n, r) for n, r in goal.items()} for goal in goals]

    def replace(self, replacements: Mapping[int, int]) -> None:
        for value, replacement in replacements.items():
            if (goals := self.reached.pop(value, None)) and replacement != UNKNOWN:
                both = [*goals, *self.reached.get(replacement, [])]
                self.reached[replacement] = both[-tuning.GOALS_KEPT :]
        stations = ((p, replacements.get(value, value)) for p, value in self.stations.items())
        self.stations = {position: value for position, value in stations if value != UNKNOWN}
