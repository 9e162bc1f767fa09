"""Getting a learner back from a store, whichever version of it wrote there.

The journal and the published model last. Snapshots are a cache for one version of the learner,
and any other takes over from the published model, as from a prior.
"""

from __future__ import annotations

import dataclasses
import json
import logging
import math
import zlib
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from alp_ros.formats.config import Config, dump_config, parse_config
from alp_ros.learner import Learner
from alp_ros.learning.snapshot import code_version
from alp_ros.learning.step import Step
from alp_ros.store.catching_up import LOOK_BACK, caught_up
from alp_ros.store.file import FORMAT, StoreFile, sealed
from alp_ros.store.format2 import with_statistics
from alp_ros.store.journal import (
    Change,
    Journal,
    apply_change,
    changed,
    observe,
    observe_or_look,
    to_json,
    todays_states,
)
from alp_ros.store.resume import running_config

_log = logging.getLogger(__name__)

_MOST_SNAPSHOTS = 8
_RECALLED = 10_000  # an earlier learner's steps that count for exploration and for reviews
_ROUNDING = 1e-6  # of a number's spread
_UNREADABLE = (LookupError, TypeError, ValueError)


class _Origin(NamedTuple):
    """Where one version of the learner began."""

    steps: int
    version: object
    model: Config
    changes: int = 0
    """The number of the last of the journal's changes that the model holds."""


class _ReplayError(Exception):
    """This learner cannot get from a snapshot to the answers that the journal holds."""


class Checkpoints:
    def __init__(
        self, file: StoreFile, journal: Journal, prior: Config, latest: Config, steps: int
    ) -> None:
        self._file, self._journal, self._steps = file, journal, steps
        self._prior, self._latest = prior, latest
        self._version = code_version()
        self._is_recorded = True
        """Whether the file knows of the present origin."""

    @property
    def first_own_step(self) -> int:
        return self._origin.steps

    def start(self) -> None:
        self._origin = _Origin(0, self._version, self._prior)
        self._is_recorded = False
        self.record_takeover()

    def record_takeover(self) -> None:
        """Bring the file to this format and this learner, within the caller's transaction."""
        origin, database = self._origin, self._file.database
        if self._is_recorded and self._file.format == FORMAT:
            return
        self._file.upgrade()
        if not self._is_recorded:
            database.execute("DELETE FROM checkpoints")
            database.execute("DELETE FROM models")
        model = None if origin.model is self._prior else _text(origin.model)
        row = sealed(
            to_json({"version": origin.version, "model": model, "changes": origin.changes})
        )
        database.execute("REPLACE INTO learners VALUES (?, ?, ?)", (origin.steps, *row))
        self._is_recorded = True

    def save(self, learner: Learner) -> None:
        self._journal.flush()
        if learner.steps == self._origin.steps:
            return
        changes = self._journal.last_change
        snapshot = zlib.compress(to_json({**learner.snapshot(), "changes": changes}).encode(), 1)
        model, database = sealed(_text(learner.config)), self._file.database
        with self._file.transaction(), self._file.translated():
            database.execute("DELETE FROM models")
            row = learner.steps, *model, changes
            database.execute("INSERT INTO models VALUES (?, ?, ?, ?)", row)
            database.execute("REPLACE INTO checkpoints VALUES (?, ?)", (learner.steps, snapshot))
            # A few are kept, evenly spread, so that any step is a short replay away.
            saved = database.execute("SELECT steps FROM checkpoints ORDER BY steps")
            kept = [self._origin.steps, *(steps for (steps,) in saved)]
            if len(kept) - 1 > _MOST_SNAPSHOTS:
                crowded = min(range(1, len(kept) - 1), key=lambda i: kept[i + 1] - kept[i - 1])
                database.execute("DELETE FROM checkpoints WHERE steps = ?", (kept[crowded],))

    def latest(self) -> Learner:
        """The learner after all the steps that the store had when it was opened."""
        try:
            return self._replay(self._steps, until=self._steps)
        except _ReplayError as error:
            _log.warning("%s: %s, so it goes on from the published model", self._file.path, error)
            self._origin = self._takeover(self._origin)
            return self._replay(self._steps, until=self._steps)

    def revisit(self, step: int, today: Config) -> Learner:
        """A learner that has just taken the step: as it was then, or else from today's model."""
        if step >= self._origin.steps:
            with suppress(_ReplayError):
                return self._replay(step + 1, until=step)
        *earlier, record = self._journal.records(max(step - 1, 0), step + 1)
        before = record.start(earlier[0].step.state if earlier else self._prior.domain.initial)
        learner = Learner(dataclasses.replace(today, domain=today.domain.starting_in(before)))
        observe_or_look(learner, record.observation, today.domain)
        return learner

    @cached_property
    def _origin(self) -> _Origin:
        with self._file.transaction():  # a writer may be upgrading the file
            origin = self._stored_origin()
            return origin if origin.version == self._version else self._takeover(origin)

    def _stored_origin(self) -> _Origin:
        query = "SELECT steps, data, crc FROM learners WHERE steps <= ? ORDER BY 1 DESC LIMIT 1"
        if self._file.format == 1:
            return _Origin(0, None, self._prior)
        if not (rows := self._file.rows(query, self._steps)):
            if self._file.rows(query, 2**62):  # upgraded since this reader opened it
                return _Origin(0, None, self._prior)
            raise self._file.damaged("its learner's version is missing")
        steps, saved = rows[0][0], json.loads(rows[0][1])
        model = self._prior if saved["model"] is None else self._parsed(saved["model"])
        return _Origin(steps, saved["version"], model, saved.get("changes", 0))

    def _takeover(self, origin: _Origin) -> _Origin:
        """Where this learner begins, after one that began at that origin."""
        self._is_recorded = False
        if self._prior.learning.preset == "paper":
            # The paper's algorithm stays as it is, so the journal alone gives the same learner.
            return _Origin(0, self._version, self._prior)
        steps, _, model, held = self._published() or origin
        if steps and self._file.format < 3:
            earlier = list(self._journal.records(max(steps - _RECALLED, 0), steps))
            states = todays_states(earlier, model.domain.variables)
            counted = with_statistics(model.domain, self._prior.domain, states)
            model = dataclasses.replace(model, domain=counted)
        if steps < self._steps:
            records = list(self._journal.records(max(steps - LOOK_BACK, 0), self._steps))
            model = caught_up(model, steps, records)
        # Those since the last step are made to the learner, as in any replay.
        for _, change in self._journal.changes(steps, self._steps - 1, held):
            model = changed(model, change)
        return _Origin(self._steps, self._version, self._parsed(_text(model)), held)

    def _published(self) -> _Origin | None:
        """The last model that was saved, as a place to begin."""
        if self._file.format > 1:
            query = "SELECT steps, data, crc FROM models WHERE steps <= ?"
            for steps, text in self._file.rows(query, self._steps):
                with self._file.translated():
                    is_noted = self._file.format > 3
                    held = self._file.value("SELECT changes FROM models") if is_noted else 0
                return _Origin(steps, None, self._parsed(text), held)
            return None
        from alp_ros.store.format1 import published_model

        if (snapshot := self._snapshot(self._steps)) is None:
            return None
        try:
            model = published_model(self._prior, snapshot)
            domain = model.domain.starting_in(model.domain.initial)
            return _Origin(snapshot["steps"], None, dataclasses.replace(model, domain=domain))
        except _UNREADABLE as error:
            raise self._file.damaged(f"this release cannot read a checkpoint: {error!r}") from None

    def _replay(self, steps: int, until: int) -> Learner:
        """The learner after so many steps, with the changes that came before the step `until`."""
        learner, held = self._restore(until)
        changes: dict[int, list[Change]] = defaultdict(list)
        for before_step, change in self._journal.changes(learner.steps, until, held):
            changes[before_step].append(change)
        is_checked = self._prior.learning.preset != "paper"
        for record in self._journal.records(learner.steps, steps):
            for change in changes.get(learner.steps, ()):
                apply_change(learner, change)
            if not _is_same(observe(learner, record.observation), record.step) and is_checked:
                raise _ReplayError(f"the learner now answers step {record.step.number} otherwise")
        for change in changes.get(steps, ()):
            apply_change(learner, change)
        return learner

    def _restore(self, steps: int) -> tuple[Learner, int]:
        """With the number of the last change that it holds."""
        config = running_config(self._origin.model, self._latest)
        snapshot = self._snapshot(steps) if self._is_recorded else None
        if snapshot is None:
            learner = Learner.take_over(config, self._origin.steps)
            return self._with_history(learner), self._origin.changes
        try:
            return Learner.restore(config, snapshot), snapshot["changes"]
        except Exception as error:  # it is only a cache
            raise _ReplayError(f"the learner cannot read its snapshot ({error!r})") from None

    def _with_history(self, learner: Learner) -> Learner:
        before = self._prior.domain.initial
        records = list(self._journal.records(max(learner.steps - _RECALLED, 0), learner.steps))
        states = todays_states(records, learner.domain.variables)
        for record, today in zip(records, states, strict=True):
            seen = record.observation
            if not record.told.keys().isdisjoint(today):  # no action did that
                seen = dataclasses.replace(seen, failed=True)
            learner.recall(record.start(before), seen, record.step, today)
            before = record.step.state
        return learner

    def _snapshot(self, steps: int) -> dict[str, Any] | None:
        query = "SELECT snapshot FROM checkpoints WHERE steps <= ? ORDER BY steps DESC LIMIT 1"
        with self._file.translated():
            found = self._file.database.execute(query, (steps,)).fetchall()
        try:
            return dict(json.loads(zlib.decompress(found[0][0]))) if found else None
        except (zlib.error, TypeError):
            raise self._file.damaged("a checkpoint fails its checksum") from None

    def _parsed(self, text: str) -> Config:
        return parse_config(text, f"the model in {self._file.path}")


def _is_same(now: Step, then: Step) -> bool:
    """A number's last digits may differ from one machine to another."""
    if now.state == then.state or now.spread.keys() != then.spread.keys():
        return now.state == then.state
    alike = {
        name: then.state[name]
        for name, spread in then.spread.items()
        if math.isclose(now.state[name], then.state[name], abs_tol=_ROUNDING * spread)
    }
    return {**now.state, **alike} == then.state


def _text(model: Config) -> str:
    """`forbidden` and `keep` are the latest config's to say, and may name values that have gone."""
    domain = dataclasses.replace(model.domain, forbidden={}, keep=())
    return dump_config(dataclasses.replace(model, domain=domain))
