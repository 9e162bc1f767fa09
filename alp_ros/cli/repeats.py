"""Tells how much of a log a store has learned before, so that no evidence counts twice.

A log is known by its observations, not by its path: a copy is the same log, and one that has
grown is not.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from alp_ros.formats.store import Record, Store
from alp_ros.sensing.assembler import Sensed


class Repeat(NamedTuple):
    length: int = 0
    """How many of the log's first observations the store has."""
    is_whole: bool = False
    ends_at: int = -1
    """The step after the last of them."""


class Repeats:
    """Of the steps that the store has when this is made. Each stands for one log at most."""

    def __init__(self, store: Store) -> None:
        self._store, self._steps = store, store.steps
        self._starts: dict[int, list[int]] = defaultdict(list)
        for record in store.history():
            if record.observation.action is None or record.step.number == 0:
                self._starts[_fingerprint(record)].append(record.step.number)

    def find(self, read: Callable[[], Iterator[Sensed]]) -> Repeat:
        if not self._starts or (first := next(read(), None)) is None:
            return Repeat()
        starts, best = self._starts[_fingerprint(first)], Repeat()
        for start in starts:
            best = max(best, self._compare(read(), start))
            if best.is_whole:
                break
        if best.length:
            starts.remove(best.ends_at - best.length)
        return best

    def _compare(self, log: Iterator[Sensed], start: int) -> Repeat:
        history, count = self._store.history(start), 0
        for sensed in log:
            record = next(history) if start + count < self._steps else None
            if record is None or (count and (record.time, record.observation) != sensed):
                # If the stored log went on in another way, this one merely began alike.
                has_grown = count > 1 and (record is None or record.observation.action is None)
                return Repeat(count, False, start + count) if has_grown else Repeat()
            count += 1
        return Repeat(count, True, start + count)


def _fingerprint(first: Record | Sensed) -> int:
    """Without the action, which a log's first observation loses if another log came before."""
    return hash((first.time, frozenset(first.observation.readings.items())))
