"""Starts reviews, and spreads each over as many steps as it needs."""

from __future__ import annotations

from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.regrouping.adoption import Adoption
from alp_ros.learning.robust.regrouping.arrays import NOWHERE
from alp_ros.learning.robust.regrouping.review import Grouping, review
from alp_ros.learning.robust.regrouping.window import Column, Window, columns_for
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event

_FIRST = 4  # steps before the first review
_GROWTH = 0.3  # of the steps so far, from one review to the next
_LONGEST_PAUSE = 1024  # steps
_ROWS_A_STEP = 12_000
_OVERHEAD = 50  # rows that any piece of work counts for


@dataclass
class _Review:
    """A review under way. It is saved as its inputs and how far it got, and replayed."""

    columns: list[Column]
    actions: list[str]
    window: Window
    seed: tuple[int, ...]
    done: int = 0
    replayed: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._work = review(self.window, self.seed)
        self.result: Grouping | None = None

    def advance(self) -> bool:
        """Do a step's share. True once there is no more."""
        try:
            while self.replayed < self.done + _ROWS_A_STEP:
                self.replayed += next(self._work) + _OVERHEAD
        except StopIteration as end:
            self.result = end.value
            return True
        self.done = self.replayed
        return False


class Regrouping:
    def __init__(self, memory: Memory, variable: int) -> None:
        self._memory, self._variable = memory, variable
        self._factor = next(factor for factor in memory.factors if factor.sole == variable)
        self._due = _FIRST
        self._review: _Review | None = None

    def advance(self, settings: Settings) -> list[Event]:
        memory = self._memory
        if settings.beta == 1 or settings.epsilon == 1:
            self._review = None
        elif self._review is None and memory.steps >= self._due:
            self._due = memory.steps + min(int(_GROWTH * memory.steps), _LONGEST_PAUSE)
            self._review = self._begin(settings.seed)
        if self._review is None or not self._review.advance():
            return []
        finished, self._review = self._review, None
        if finished.result is None:
            return []
        window = self._window(finished.columns, finished.actions)
        adoption = Adoption(memory, self._factor, window, finished.result)
        return adoption.carry_out(finished.columns, settings.alpha)

    def _begin(self, seed: int) -> _Review | None:
        records = list(self._memory.history)
        if not (columns := columns_for(self._factor.scales, records)):
            return None
        actions = list(dict.fromkeys(r.action for r in records[1:] if r.action is not None))
        seeds = (seed % 2**32, self._memory.steps % 2**32)
        return _Review(columns, actions, self._window(columns, actions), seeds)

    def _window(self, columns: list[Column], actions: list[str]) -> Window:
        records = list(self._memory.history)
        confirmed = self._memory.values.of[self._variable].confirmed()
        held = [record.state[self._variable] for record in records]
        labels = np.array([id_ if id_ in confirmed else NOWHERE for id_ in held])
        return Window.of(records, columns, labels, actions)

    def snapshot(self) -> dict[str, Any]:
        data: dict[str, Any] = {"due": self._due}
        if begun := self._review:
            columns = [astuple(column) for column in begun.columns]
            data["review"] = [
                columns,
                begun.actions,
                begun.window.snapshot(),
                begun.seed,
                begun.done,
            ]
        return data

    def restore(self, data: dict[str, Any]) -> None:
        self._due = data["due"]
        if "review" in data:
            columns, actions, window, seed, done = data["review"]
            columns = [Column(*column) for column in columns]
            self._review = _Review(columns, actions, Window.restore(window), tuple(seed), done)
