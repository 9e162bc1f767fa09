"""A learner that is kept on disk: each step is written before it is answered."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from time import perf_counter
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, dump_config, parse_config
from alp_ros.learner import Learner
from alp_ros.learning.step import Step
from alp_ros.model.edits import Edit
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State
from alp_ros.store.checkpoints import Checkpoints
from alp_ros.store.file import StoreError, StoreFile, sealed
from alp_ros.store.journal import (
    Change,
    Journal,
    Record,
    apply_change,
    as_change,
    as_told,
    first_look,
    observe,
)
from alp_ros.store.resume import changes_asked, differing_knowledge, is_export_of

_log = logging.getLogger(__name__)

# A checkpoint is due once the learning since the last one took this many times as long as that
# did. So checkpoints are a small share of the work, and a replay after a crash is short.
_LEARNING_PER_CHECKPOINT = 30
_LEAST_SECONDS_OF_LEARNING = 0.5
_BATCH_ROWS = 1_000
_PLAIN = frozenset({float, str, int, bool, type(None)})


class Store:
    """Made by `Store.open` or `Store.read`."""

    prior: Config
    """The config that learning started from."""
    config: Config
    """The config that it was last given."""

    def __init__(self, file: StoreFile, *, provisional: bool = False) -> None:
        self.path = file.path
        with file.translated():
            last = "SELECT coalesce(max(number), -1) FROM steps"
            self.steps = 0 if file.is_empty else file.value(last) + 1
        self._file = file
        self._is_provisional = provisional
        self._writing = False
        self._batching = False
        self._has_gap = False
        self._unsaved_seconds = 0.0
        self._checkpoint_seconds = 0.0

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        config: Config | None = None,
        *,
        provisional: bool = False,
    ) -> Store:
        """Resume a store, or start one from the config. One process at a time may do so.

        If it is `provisional` and is closed before `keep`, it is as if it had never been opened.
        """
        return cls._opened(Path(path).expanduser(), config, writable=True, provisional=provisional)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Store:
        """The store as it stands now, even while another process is writing it."""
        return cls._opened(Path(path).expanduser(), None, writable=False)

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @cached_property
    def learner(self) -> Learner:
        """Change it through the store alone."""
        return self._replayed()

    def observe(self, observation: Observation, time: float | None = None) -> Step:
        """Learn from the observation. Outside a batch, it is on disk before this returns.

        On a StoreError the step waits in memory, and is written with the next that succeeds.
        """
        self._require_writing()
        self.checkpoint_if_due()
        if self._journal.waiting >= limits.PENDING_COMPLETIONS:
            self._has_gap = True
            self._journal.flush()
        if self._has_gap:  # after dropped observations, the state before is not the learner's
            observation = first_look(observation, self.prior.domain)
        # What is ignored is not journalled, so that a later config need not ignore it too.
        ignores = self.config.domain.ignores
        readings = {
            name: _plain(r) for name, r in observation.readings.items() if not ignores(name)
        }
        observation = dataclasses.replace(observation, readings=readings)
        began = perf_counter()
        try:
            step = observe(self.learner, observation)
            self._journal.add_step(observation, time, step)
        except AlpError:  # refused input has changed nothing
            raise
        except BaseException:  # half a step must not reach a checkpoint
            self._writing = False
            raise
        self._unsaved_seconds += perf_counter() - began
        self._has_gap = False
        self.steps += 1
        if not self._batching or self._journal.waiting >= _BATCH_ROWS:
            self._journal.flush()
        return step

    def tune(self, **trust: float) -> None:
        """Change alpha, beta, delta or epsilon from the next step on."""
        self._change({"tune": trust})

    def edit(self, edit: Edit) -> None:
        """Name, merge or retire a value. The caller has checked a name."""
        self._change(as_change(edit))

    def name_value(self, domain: str, value: int, name: str) -> None:
        self.edit(Edit("name", domain, value, name=name))

    def tell(self, news: str) -> None:
        self._change(as_told(news, self.learner.checked_news(news)))

    def retire(self, name: str) -> None:
        self._change(*map(as_change, self.learner.checked_retirement(name)))

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Write the steps within all at once, or none. After an error the store only closes."""
        self._require_writing()
        self._batching = True
        try:
            with self._file.transaction():
                yield
                self._journal.flush()
        except BaseException:
            self._writing = False
            raise
        finally:
            self._batching = False

    def keep(self) -> None:
        """Put on disk all that was done since a provisional opening."""
        self._require_writing()
        self._file.commit()
        self._is_provisional = False

    def checkpoint_if_due(self) -> None:
        """Each step starts with this. Call it when idle, and the step will not wait for it."""
        due = max(_LEARNING_PER_CHECKPOINT * self._checkpoint_seconds, _LEAST_SECONDS_OF_LEARNING)
        if self._writing and self._unsaved_seconds > due:
            self._checkpoint()

    def history(self, start: int = 0) -> Iterator[Record]:
        if self._writing:
            self._journal.flush()
        return self._journal.records(start, self.steps)

    def tries(self) -> Iterator[tuple[State, str]]:
        return self._journal.tries(self.steps, self.learner.domain)

    def learner_after(self, step: int) -> Learner:
        """A learner that has just taken that step again.

        Before `first_own_step` it starts from today's model, and so has hindsight.
        """
        return self._checkpoints.revisit(step, self.learner.config)

    @property
    def first_own_step(self) -> int:
        """The steps before this one were answered by another version of the learner."""
        return self._checkpoints.first_own_step

    def close(self) -> None:
        if self._is_provisional:
            self._writing = False
            self._file.abandon()
            return
        try:
            if self._writing:
                self._journal.flush()
                self._checkpoint()
        except StoreError as error:
            _log.warning("the last %d steps were not saved: %s", self._journal.waiting, error)
        finally:
            self._writing = False
            self._file.close()

    @classmethod
    def _opened(
        cls, path: Path, config: Config | None, *, writable: bool, provisional: bool = False
    ) -> Store:
        if config is None and not os.path.exists(path):  # noqa: PTH110 (pathlib may raise)
            raise StoreError(f"{path}: there is no such store; `alp learn` and alp_node make one")
        with ExitStack() as on_failure:
            file = StoreFile(path, writable=writable)
            on_failure.callback(file.abandon)
            store = cls(file, provisional=provisional)
            if config is not None and store._may_start_from(config):
                store._start(config)
            elif writable:
                store._resume(config)
            else:
                store._run_on(*store._stored_configs())
            on_failure.pop_all()
        return store

    def _stored_configs(self) -> tuple[Config, Config]:
        """The prior and the latest config."""
        if self._file.is_empty:
            raise StoreError(f"{self.path}: the store is empty; start it with a config")
        rows = self._file.rows("SELECT rowid, data, crc FROM configs ORDER BY role = 'latest'")
        if not rows:
            raise self._file.damaged("its config is missing")
        configs = [self._parsed(text) for _, text in rows]
        return configs[0], configs[-1]

    def _parsed(self, text: str) -> Config:
        return parse_config(text, f"the config for {self.path}")

    def _run_on(self, prior: Config, latest: Config) -> None:
        self.prior, self.config = prior, latest
        self._journal = Journal(self._file, prior.domain)
        self._checkpoints = Checkpoints(self._file, self._journal, prior, latest, self.steps)

    def _replayed(self) -> Learner:
        began = perf_counter()
        learner = self._checkpoints.latest()
        self._unsaved_seconds = perf_counter() - began
        return learner

    def _may_start_from(self, config: Config) -> bool:
        """A store with no steps takes any config, but keeps its news for the same one."""
        if self.steps or self._file.is_empty:
            return not self.steps
        changes = [change for _, change in Journal(self._file, config.domain).changes(0, 0)]
        if not any(
            "tell" in change or "retire" in change.get("edit", ())[:1] for change in changes
        ):
            return True
        return bool(differing_knowledge(config, self._stored_configs()[0]))

    def _start(self, config: Config) -> None:
        text = dump_config(config)
        prior = self._parsed(text)  # exactly what a later replay will start from
        self._run_on(prior, prior)
        self.learner = Learner(prior)  # a preset may refuse the config
        with self._first_write():
            self._file.upgrade()
            for table in ("configs", "changes", "checkpoints", "learners", "models"):
                self._file.database.execute(f"DELETE FROM {table}")
            self._file.database.execute("INSERT INTO configs VALUES ('prior', ?, ?)", sealed(text))
            self._checkpoints.start()

    def _resume(self, config: Config | None) -> None:
        prior, last = self._stored_configs()
        latest = config or last
        if differing_knowledge(latest, last) and (differing := differing_knowledge(latest, prior)):
            # The domain as it now stands will do too. Any other knowledge would be ignored.
            self._run_on(prior, last)
            if not is_export_of(latest, self._replayed().config, self._file.format):
                raise StoreError(
                    f"{self.path}: the store was made with a config that differs in its "
                    f"{', '.join(differing)}; resume it with that config or with none, "
                    "or give another path to start anew"
                )
        self._run_on(prior, latest)
        self.learner = self._replayed()
        changes = list(changes_asked(config, last, self.learner)) if config else []
        with self._first_write():
            self._checkpoints.record_takeover()
            if latest != last:
                row = sealed(dump_config(latest))
                self._file.database.execute("REPLACE INTO configs VALUES ('latest', ?, ?)", row)
            for change in changes:
                self._change(change)

    @contextmanager
    def _first_write(self) -> Iterator[None]:
        self._file.start_writing()
        if self._is_provisional:
            self._file.begin()
        self._writing = True
        with self.batch(), self._file.translated():
            yield

    def _require_writing(self) -> None:
        if not self._writing:
            raise StoreError(f"{self.path}: the store is not open for writing; open it again")

    def _change(self, *changes: Change) -> None:
        self._require_writing()
        began = perf_counter()
        for change in changes:
            apply_change(self.learner, change)
            self._journal.add_change(self.steps, change)
        self._unsaved_seconds += perf_counter() - began
        self._journal.flush()

    def _checkpoint(self) -> None:
        began = perf_counter()
        try:
            self._checkpoints.save(self.learner)
        except StoreError as error:
            if self._batching:
                raise
            _log.warning("no checkpoint was saved, so the next start will be slower: %s", error)
        self._checkpoint_seconds = perf_counter() - began
        self._unsaved_seconds = 0.0


def _plain(reading: Any) -> Any:
    """Python's own types for numpy's, so that the learner sees now what a replay will."""
    if type(reading) in _PLAIN:
        return reading
    plain = reading.tolist() if hasattr(reading, "tolist") else reading
    is_vector = isinstance(plain, Sequence) and not isinstance(plain, str | bytes | bytearray)
    return tuple(map(_plain, plain)) if is_vector else plain
