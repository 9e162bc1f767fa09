"""A log whose rows are samples, each with the action that is running, as a step for each action."""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from alp_ros.model.observation import Observation, Reading
from alp_ros.sensing.assembler import Sensed

SHORTEST_RUN = 4
_FEWEST_RUNS = 5
_LONGEST_GAP = 0.5  # seconds; rows that are farther apart may each be a whole action
_LONGEST_PAUSE = 60
_SMOOTH = 0.5  # noise changes by about its spread from row to row, and motion by less than this
_STILL = 0.25  # of a row's change in full motion


def are_long(runs: Sequence[int]) -> bool:
    """Whether most runs of one action have so many rows that they may be samples."""
    return len(runs) >= _FEWEST_RUNS and sorted(runs)[len(runs) // 4] >= SHORTEST_RUN


def as_steps(
    rows: Sequence[Sensed], arguments: Collection[str], numbers: Collection[str]
) -> list[Sensed]:
    """Empty unless the rows come fast, in long runs of one action with the same `arguments`.

    `numbers` may creep while the robot rests, so they are no sign of motion.
    """

    def doing(row: Sensed) -> object:
        return row.observation.action, [row.observation.readings.get(each) for each in arguments]

    runs, start = [], 0
    for _, group in itertools.groupby(rows, doing):
        runs.append(range(start, start := start + len(list(group))))
    times = [row.time for row in rows if row.time is not None]
    gaps = [b - a for a, b in itertools.pairwise(times) if b > a]
    acting = [run for run in runs if rows[run[0]].observation.action]
    if not (are_long([*map(len, acting)]) and gaps and statistics.median(gaps) <= _LONGEST_GAP):
        return []
    motion = _Motion(rows, [run[-1] for run in acting], numbers)
    steps: list[Sensed] = []
    for run, following in itertools.pairwise([*runs, range(0)]):
        if rows[run[0]].observation.action:
            *earlier, last = motion.parts(run)
            steps += (_step(rows, part, ()) for part in earlier)
            steps.append(_step(rows, last, following[:1] if _is_idle(rows, following) else ()))
        elif not _is_idle(rows, run):
            steps.append(rows[run[-1]])
    return steps


def _is_idle(rows: Sequence[Sensed], run: range) -> bool:
    """Whether it is a pause between actions. One row with no action may start another log."""
    if len(run) < 2 or run.start == 0 or rows[run[0]].observation.action:
        return False
    return not any(_is_break(rows, place) for place in run)


def _is_break(rows: Sequence[Sensed], place: int) -> bool:
    """Whether another log starts at the row."""
    before, now = rows[place - 1].time, rows[place].time
    return before is not None and now is not None and not 0 <= now - before < _LONGEST_PAUSE


def _step(rows: Sequence[Sensed], run: range, idle: Sequence[int]) -> Sensed:
    """With each sensor's last reading, which may be that of an idle row after the run."""
    seen = [rows[place].observation for place in (*run, *idle)]
    readings: dict[str, Reading] = {}
    for each in seen:
        readings.update(each.readings)
    began, ended = rows[run[0]].time, rows[run[-1]].time
    seconds = None
    if began is not None and ended is not None and run.start and ended > began:
        seconds = (ended - began) * len(run) / (len(run) - 1)
    failed, aborted = any(each.failed for each in seen), any(each.aborted for each in seen)
    return Sensed(ended, Observation(seen[0].action, readings, failed, aborted, seconds))


class _Motion:
    """Tells one action twice in a row by the rest between, at a place where actions end."""

    def __init__(self, rows: Sequence[Sensed], ends: list[int], numbers: Collection[str]) -> None:
        names = {
            name: None for row in rows for name in row.observation.readings if name not in numbers
        }
        columns = [each for name in names if (each := _in_strides(rows, name)) is not None]
        self._table = np.array(columns).reshape(len(columns), len(rows)).T
        self._is_still = np.abs(np.diff(self._table, axis=0)).max(axis=1, initial=0) < _STILL
        self._ends = self._table[ends]

    def parts(self, run: range) -> Iterator[range]:
        start, has_moved = run.start, False
        for place in run[2:-1]:
            has_moved = has_moved or not self._is_still[place - 2]
            sets_off = self._is_still[place - 2 : place].all() and not self._is_still[place]
            if has_moved and sets_off and self._is_an_end(place):
                yield range(start, place + 1)
                start, has_moved = place + 1, False
        yield range(start, run.stop)

    def _is_an_end(self, place: int) -> bool:
        return bool((np.abs(self._ends - self._table[place]) < 1).all(axis=1).any())


def _in_strides(rows: Sequence[Sensed], name: str) -> NDArray[np.float64] | None:
    """A sensor's readings, in units of a row's change in full motion. None if they are noise."""
    found = (row.observation.readings.get(name) for row in rows)
    readings = np.array([each if isinstance(each, float) else math.nan for each in found])
    if (seen := ~np.isnan(readings)).sum() < 2:
        return None
    readings = readings[np.maximum.accumulate(np.where(seen, np.arange(len(rows)), seen.argmax()))]
    changes = np.abs(np.diff(readings))
    stride = np.quantile(changes, 0.9)
    is_smooth = changes.mean() < _SMOOTH * readings.std()
    return readings / stride if stride and is_smooth else None
