"""The recent steps that have been learned from, as a review of structure reads them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Floats, Rows
from alp_ros.learning.robust.values import UNKNOWN

NO_ACTION = -1
"""Before a first look."""
FAILED = -2


class History:
    def __init__(self, variables: int, channels: list[int]) -> None:
        self.first = 0
        """The step in the first row."""
        self.states = Rows(variables, UNKNOWN)
        self.actions = Rows(1, NO_ACTION)
        self.readings = {channel: Rows(0, math.nan) for channel in channels}
        self.goals = {channel: Rows(0, math.nan) for channel in channels}
        """At a step that reached its goal. The rows end at the last such step."""

    def __len__(self) -> int:
        return len(self.states)

    @property
    def end(self) -> int:
        return self.first + len(self)

    def add(
        self, action: int, state: Ids, readings: Mapping[int, Floats], goals: Mapping[int, Floats]
    ) -> None:
        for channel, rows in self.goals.items():
            if (row := goals.get(channel)) is not None:
                rows.lengthen(len(self))
                rows.widen(len(row))
                rows.append(row)
        self.actions.append((action,))
        self.states.append(state)
        for channel, rows in self.readings.items():
            if (row := readings.get(channel)) is not None:
                rows.widen(len(row))
            rows.append(row)

    def trim(self) -> None:
        if (excess := len(self) - tuning.HISTORY) > tuning.HISTORY // 8:
            for rows in (self.states, self.actions, *self.readings.values(), *self.goals.values()):
                rows.keep(slice(excess, None))
            self.first += excess

    def relabel(self, relabelling: Relabelling, slots: list[int]) -> None:
        steps = np.arange(self.first, self.end)
        for slot in slots:
            self.states.array[:, slot] = relabelling.applied(self.states.array[:, slot], steps)
