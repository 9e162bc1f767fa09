"""What a store has recorded, and the learner that replaying it gives."""

from __future__ import annotations

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from alp_ros.formats.config import Config
from alp_ros.learner import Learner
from alp_ros.learning.step import Event, Step
from alp_ros.model.observation import Observation
from alp_ros.store.file import StoreFile, sealed

_ROWS_AT_ONCE = 5_000  # so that a reader holds neither much memory nor a long lock
_MOST_CHECKPOINTS = 8
_to_json = json.JSONEncoder(separators=(",", ":"), default=lambda number: number.item()).encode

Change = dict[str, Any]
"""Something done between two steps: `{"tune": {...}}`, `{"name": [...]}` or `{"action": ...}`."""


@dataclass(frozen=True)
class Record:
    observation: Observation
    time: float | None
    step: Step
    """As it was answered then. Its values may since have been merged, split or retired."""


def apply_change(learner: Learner, change: Change) -> None:
    """Doing so twice is harmless, so a checkpoint need not know which changes it holds."""
    if "tune" in change:
        learner.tune(**change["tune"])
    elif "name" in change:
        learner.name_value(*change["name"])
    else:
        learner.add_action(change["action"])


class Journal:
    """New entries wait in memory until a `flush` has succeeded."""

    def __init__(self, file: StoreFile, config: Config) -> None:
        self._file = file
        self._config = config
        self._variables = tuple(config.domain.variables.domain_of)
        self._new_steps: list[tuple[int, str, int]] = []
        self._new_changes: list[tuple[int, str, int]] = []

    @property
    def waiting(self) -> int:
        return len(self._new_steps)

    def add_step(self, observation: Observation, time: float | None, step: Step) -> None:
        variables, predicted = self._variables, step.predicted
        row = (
            observation.action,
            observation.readings,
            observation.failed,
            time,
            [step.state.get(variable) for variable in variables],
            [round(step.confidence.get(variable, 0.0), 4) for variable in variables],
            None if predicted is None else [predicted.get(variable) for variable in variables],
            [(e.kind, e.text, e.subject, e.value, e.other) for e in step.events],
        )
        self._new_steps.append((step.number, *sealed(_to_json(row))))

    def add_change(self, before_step: int, change: Change) -> None:
        self._new_changes.append((before_step, *sealed(_to_json(change))))

    def flush(self) -> None:
        database = self._file.database
        with self._file.transaction(), self._file.translated():
            # A commit that reported failure may have reached the disk all the same.
            database.executemany("REPLACE INTO steps VALUES (?, ?, ?)", self._new_steps)
            database.executemany("INSERT INTO changes VALUES (?, ?, ?)", self._new_changes)
        self._new_steps.clear()
        self._new_changes.clear()

    def add_checkpoint(self, learner: Learner) -> None:
        snapshot = zlib.compress(_to_json(learner.snapshot()).encode(), 1)
        database = self._file.database
        self.flush()
        with self._file.transaction(), self._file.translated():
            database.execute("REPLACE INTO checkpoints VALUES (?, ?)", (learner.steps, snapshot))
            # A few are kept, evenly spread, so that any step is a short replay away.
            kept = sorted([0, *(n for (n,) in database.execute("SELECT steps FROM checkpoints"))])
            if len(kept) - 1 > _MOST_CHECKPOINTS:
                crowded = min(range(1, len(kept) - 1), key=lambda i: kept[i + 1] - kept[i - 1])
                database.execute("DELETE FROM checkpoints WHERE steps = ?", (kept[crowded],))

    def records(self, start: int, stop: int) -> Iterator[Record]:
        query = "SELECT number, data, crc FROM steps WHERE number >= ? AND number < ? ORDER BY 1"
        for first in range(start, stop, _ROWS_AT_ONCE):
            last = min(first + _ROWS_AT_ONCE, stop)
            rows = self._file.rows(query, first, last)
            if len(rows) < last - first:
                raise self._file.damaged("steps are missing")
            yield from (self._record(number, data) for number, data in rows)

    def replay(self, steps: int, *, checkpoint_by: int) -> Learner:
        """The learner after so many steps, from the last checkpoint up to the given one."""
        learner = self._restore(checkpoint_by)
        changes: dict[int, list[Change]] = defaultdict(list)
        query = "SELECT before_step, data, crc FROM changes WHERE before_step >= ? ORDER BY rowid"
        for before_step, data in self._file.rows(query, learner.steps):
            changes[before_step].append(json.loads(data))
        for record in self.records(learner.steps, steps):
            for change in changes.get(learner.steps, ()):
                apply_change(learner, change)
            seen = record.observation
            learner.observe(seen.action, seen.readings, failed=seen.failed)
        for change in changes.get(steps, ()):
            apply_change(learner, change)
        return learner

    def _restore(self, steps: int) -> Learner:
        query = "SELECT snapshot FROM checkpoints WHERE steps <= ? ORDER BY steps DESC LIMIT 1"
        with self._file.translated():
            found = self._file.database.execute(query, (steps,)).fetchall()
        if not found:
            return Learner(self._config)
        try:
            snapshot = json.loads(zlib.decompress(found[0][0]))
        except (zlib.error, TypeError):
            raise self._file.damaged("a checkpoint fails its checksum") from None
        try:
            return Learner.restore(self._config, snapshot)
        except (LookupError, TypeError, ValueError) as error:
            # A replay from the start could give the values other numbers, and so other names.
            raise self._file.damaged(f"this release cannot read a checkpoint: {error!r}") from None

    def _record(self, number: int, data: str) -> Record:
        action, readings, failed, time, state, confidence, predicted, events = json.loads(data)
        variables = self._variables
        step = Step(
            number,
            action,
            dict(zip(variables, state, strict=True)),
            dict(zip(variables, confidence, strict=True)),
            None if predicted is None else dict(zip(variables, predicted, strict=True)),
            tuple(Event(*event) for event in events),
        )
        return Record(Observation(action, readings, failed), time, step)
