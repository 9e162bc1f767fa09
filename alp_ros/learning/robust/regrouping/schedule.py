"""Starts reviews, and spreads each over as many steps as it needs."""

from __future__ import annotations

from collections import deque
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.memory import HISTORY, Memory
from alp_ros.learning.robust.regrouping.adoption import Adoption
from alp_ros.learning.robust.regrouping.drift import idle_columns, remove_trends
from alp_ros.learning.robust.regrouping.review import Grouping, review
from alp_ros.learning.robust.regrouping.window import Column, Window, columns_for
from alp_ros.learning.settings import Settings
from alp_ros.learning.step import Event

_FIRST = 4  # steps before the first review
_GROWTH = 0.3  # of the steps so far, from one review to the next
_CALM_PAUSE = 4096  # steps after a review that changed nothing
_MANY_NEW = 12  # values that bring a review forward
_SHORT_PAUSE = 64  # steps that it still waits then
_TOLERATED, _FEWEST_NOVELTIES = 0.99, 8
_ROWS_A_STEP = 12_000
_WIDE = 64  # columns that double the cost of a row
_OVERHEAD = 50  # rows that any piece of work counts for


@dataclass
class _Review:
    """A review under way. It is saved as its inputs and how far it got, and replayed."""

    columns: list[Column]
    actions: list[str]
    window: Window
    seed: tuple[int, ...]
    is_alone: bool
    done: int = 0
    replayed: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        self._work = review(self.window, self.seed, self.is_alone)
        self.result: Grouping | None = None

    def advance(self) -> bool:
        """Do a step's share. True once there is no more."""
        try:
            while self.replayed < self.done + _ROWS_A_STEP:
                self.replayed += (next(self._work) + _OVERHEAD) * (1 + len(self.columns) // _WIDE)
        except StopIteration as end:
            self.result = end.value
            return True
        self.done = self.replayed
        return False


class Regrouping:
    def __init__(self, memory: Memory, factor: Factor) -> None:
        assert factor.sole is not None
        self._memory, self._factor, self._variable = memory, factor, factor.sole
        self._values = memory.values.of[factor.sole]
        self._is_alone = len(memory.layout.names) == 1
        self._begun, self._pause = 0, _FIRST
        self._numbered, self._size = self._values.next_number, self._values.size
        """The numbers given out and the values confirmed, when the last review ended."""
        self._is_calm = False
        self._novelties: deque[tuple[int, float]] = deque(maxlen=HISTORY)
        """By step, since then."""
        self._review: _Review | None = None

    def advance(self, settings: Settings) -> list[Event]:
        steps = self._memory.steps
        self._novelties.append((steps - 1, self._factor.last_novelty))
        self._factor.last_novelty = 0.0
        if settings.beta == 1 or settings.epsilon == 1:
            self._review = None
        elif self._review is None and self._is_due():
            self._begun, self._pause = steps, min(int(_GROWTH * steps), HISTORY)
            self._review = self._begin(settings.seed)
        if self._review is None or not self._review.advance():
            return []
        finished, self._review = self._review, None
        events = self._adopt(finished, settings.alpha)
        self._numbered, self._size = self._values.next_number, self._values.size
        self._is_calm = steps > _CALM_PAUSE and not events
        self._novelties.clear()
        return events

    def _is_due(self) -> bool:
        waited = self._memory.steps - self._begun
        if self._values.next_number - self._numbered >= _MANY_NEW:
            return waited >= min(self._pause, _SHORT_PAUSE)
        is_calm = self._is_calm and self._values.size == self._size
        return waited >= (_CALM_PAUSE if is_calm else self._pause)

    def _begin(self, seed: int) -> _Review | None:
        records = list(self._memory.history)
        if not (columns := columns_for(self._factor.scales, records)):
            return None
        actions = list(dict.fromkeys(r.action for r in records[1:] if r.action is not None))
        whole = self._window(columns, actions)
        idle = idle_columns(whole.points, whole.least, whole.actions, whole.confirmed)
        for column, is_idle in zip(columns, idle.tolist(), strict=True):
            scale = self._factor.scales[column.sensor]
            scale.is_idle = is_idle and not scale.declared
        columns = [column for column in columns if self._factor.scales[column.sensor].is_telling]
        window = self._window(columns, actions)
        remove_trends(window.points, window.confirmed)
        seeds = (seed % 2**32, self._memory.steps % 2**32)
        return _Review(columns, actions, window, seeds, self._is_alone)

    def _adopt(self, finished: _Review, alpha: float) -> list[Event]:
        if finished.result is None:
            return []
        window = self._window(finished.columns, finished.actions)
        remove_trends(window.points, window.confirmed)
        adoption = Adoption(self._memory, self._factor, window, finished.result)
        ordinary = adoption.ordinary_steps()
        novelties = [novelty for step, novelty in self._novelties if step in ordinary]
        if len(novelties) >= _FEWEST_NOVELTIES:
            self._factor.tolerance = max(float(np.quantile(novelties, _TOLERATED)), 0.0)
        return adoption.carry_out(finished.columns, alpha)

    def _window(self, columns: list[Column], actions: list[str]) -> Window:
        records, values = list(self._memory.history), self._values.by_id
        ids = (record.state[self._variable] for record in records)
        held = [None if id_ is None else values[id_] for id_ in ids]
        return Window.of(records, held, columns, actions)

    def snapshot(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "times": [self._begun, self._pause, self._numbered, self._size, self._is_calm],
            "novelties": list(self._novelties),
        }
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
        self._begun, self._pause, self._numbered, self._size, self._is_calm = data["times"]
        self._novelties.extend(map(tuple, data["novelties"]))
        if "review" in data:
            columns, actions, window, seed, done = data["review"]
            columns = [Column(*column) for column in columns]
            window = Window.restore(window)
            self._review = _Review(columns, actions, window, tuple(seed), self._is_alone, done)
