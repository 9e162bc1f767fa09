"""Tells how much of a log a store has learned before, so that no evidence counts twice.

A log is known by its observations, not by its path: a copy is the same log, and one that has
grown is not.
"""

from __future__ import annotations

import itertools
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from alp_ros.sensing.assembler import Sensed
from alp_ros.sensing.spec import SensingSpec
from alp_ros.store import Record, Store

_BEYOND_CHANCE = 10  # logs that begin with this many like observations are one log
_PASSAGE = 20
_LEAST_VARIETY = 8  # in a passage; a robot that stands still repeats itself in any log


class Repeat(NamedTuple):
    length: int = 0
    """How many of the log's first observations the store has."""
    is_whole: bool = False
    ends_at: int = -1
    """The step after the last of them."""
    was_cut: bool = False
    """The last of them was learned in another form, as when it was still being written."""


class Repeats:
    """Of the steps that the store has when this is made. Each stands for one log at most."""

    def __init__(self, store: Store) -> None:
        self._store, self._steps = store, store.steps
        self._heard = partial(_as_heard, store.config.sensing)
        self._starts: dict[int, list[int]] = defaultdict(list)
        self._passages: set[int] = set()
        latest: deque[int] = deque(maxlen=_PASSAGE)
        for record in store.history():
            latest.append(_fingerprint(self._heard(record)))
            self._passages.add(hash(tuple(latest)))
            if record.observation.action is None or record.step.number == 0:
                self._starts[latest[-1]].append(record.step.number)

    def find(self, read: Callable[[], Iterator[Sensed]]) -> Repeat:
        """A log that was learned as it grew may lie in the store in several stretches."""
        found = Repeat()
        while self._starts and not found.is_whole and found.ends_at < self._steps:
            if not (stretch := self._next_stretch(read, found)).length:
                break
            found = stretch._replace(length=found.length + stretch.length)
        return found

    def echoes(self) -> Echoes:
        return Echoes(self._passages, self._heard)

    def _next_stretch(self, read: Callable[[], Iterator[Sensed]], found: Repeat) -> Repeat:
        def rest() -> Iterator[Sensed]:
            return map(self._heard, itertools.islice(read(), found.length, None))

        if (first := next(rest(), None)) is None:
            return Repeat()
        starts, best = self._starts[_fingerprint(first)], Repeat()
        for start in starts:
            if start >= found.ends_at:
                best = max(best, self._compare(rest(), start, found.length))
            if best.is_whole:
                break
        if best.length:
            starts.remove(best.ends_at - best.length)
        return best

    def _compare(self, log: Iterator[Sensed], start: int, matched: int) -> Repeat:
        records = itertools.islice(self._store.history(start), self._steps - start)
        history, count = map(self._heard, records), 0
        for sensed in log:
            record = next(history, None)
            if record and (not count or _is_same(record, sensed)):
                count += 1
            elif record is None or record.observation.action is None:
                return Repeat(count, False, start + count) if matched + count > 1 else Repeat()
            elif _ends_a_log(history) and (
                matched + count >= _BEYOND_CHANCE or _is_start_of(record, sensed)
            ):
                return Repeat(count + 1, next(log, None) is None, start + count + 1, was_cut=True)
            else:  # the stored log went on in another way, so this one merely began alike
                return Repeat()
        return Repeat(count, True, start + count)


class Echoes:
    """Counts observations that come in long passages which the store has, as an edit leaves."""

    def __init__(self, passages: set[int], heard: Callable[[Sensed], Sensed]) -> None:
        self.count = 0
        self._passages, self._heard = passages, heard
        self._latest: deque[int] = deque(maxlen=_PASSAGE)
        self._uncounted = 0

    def note(self, sensed: Sensed) -> None:
        if not self._passages:
            return
        latest = self._latest
        latest.append(_fingerprint(self._heard(sensed)))
        self._uncounted += 1
        is_known = len(latest) == _PASSAGE and hash(tuple(latest)) in self._passages
        if is_known and len(set(latest)) >= _LEAST_VARIETY:
            self.count += min(self._uncounted, _PASSAGE)
            self._uncounted = 0


def _as_heard(sensing: SensingSpec, seen: Record | Sensed) -> Sensed:
    """Which tags count as unheard depends on the objects that the learner had at the time."""
    readings = seen.observation.readings.items()
    heard = {name: each for name, each in readings if not sensing.is_unheard(name, each)}
    return Sensed(seen.time, replace(seen.observation, readings=heard))


def _ends_a_log(rest: Iterator[Sensed]) -> bool:
    following = next(rest, None)
    return following is None or following.observation.action is None


def _is_start_of(record: Sensed, sensed: Sensed) -> bool:
    """Whether cutting the observation's line short could have given the record."""
    old, new = record.observation, sensed.observation
    return (new.action or "").startswith(old.action or "") and all(
        str(new.readings.get(name)).startswith(str(reading).removesuffix(".0"))
        for name, reading in old.readings.items()
    )


def _fingerprint(seen: Sensed) -> int:
    """Without the action, which a log's first observation loses if another log came before."""
    return hash((seen.time, _comparable(seen)))


def _is_same(record: Sensed, sensed: Sensed) -> bool:
    """Without `aborted` and `seconds`, which a store of format 1 did not keep."""
    old, new = record.observation, sensed.observation
    is_same_step = (record.time, old.action, old.failed) == (sensed.time, new.action, new.failed)
    return is_same_step and _comparable(record) == _comparable(sensed)


def _comparable(seen: Sensed) -> frozenset[tuple[str, object]]:
    """The readings, with each vector as text, since its NaNs do not equal themselves."""
    readings = seen.observation.readings.items()
    return frozenset((k, repr(v) if isinstance(v, tuple) else v) for k, v in readings)
