"""The readings that show one variable, side by side as the columns of a matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Spreads
from alp_ros.learning.robust.emissions.noise import ranked
from alp_ros.learning.robust.emissions.perception import Channel
from alp_ros.learning.robust.emissions.warps import wrap
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.sensor import Key

_MOST_BLOCKS = 8  # of one channel
_COLUMNS_FOR_A_DIMENSION = 6


@dataclass(frozen=True)
class Block:
    """A channel's readings while its other parents have certain values. Elsewhere it is NaN."""

    channel: int
    others: Key
    """The key of its densities, with UNKNOWN in the reviewed variable's own place."""
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def key(self, value: int) -> Key:
        return tuple([value if entry == UNKNOWN else entry for entry in self.others])

    def holds(self, columns: Ints) -> Mask:
        return (columns >= self.start) & (columns < self.stop)


def blocks_of(model: Model, slot: int) -> list[Block]:
    """For each channel that shows the variable, the commonest values of its other parents."""
    blocks, start = [], 0
    for index, readings in model.history.readings.items():
        channel, width = model.perception.channels[index], readings.array.shape[1]
        if width and any(right is None and left.slot == slot for left, right in channel.parents):
            keys = np.full((1, 1), UNKNOWN)
            if len(channel.parents) > 1:
                others = _other_parents(channel, slot, model.history.states.array)
                keys, counts = np.unique(others, axis=0, return_counts=True)
                keys = keys[np.argsort(-counts, kind="stable")]
            for key in keys[keys.min(axis=1) >= UNKNOWN][:_MOST_BLOCKS].tolist():
                blocks.append(Block(index, tuple(key), start, start + width))
                start += width
    return blocks


class SensorColumns:
    """Has a copy of what is known of each column's noise, since learning goes on meanwhile."""

    def __init__(self, model: Model, slot: int, blocks: list[Block]) -> None:
        self.slot, self.blocks = slot, blocks
        noises = [model.perception.channels[block.channel].group.noise for block in blocks]
        pairs = list(zip(noises, blocks, strict=True))

        def joined(name: str) -> Floats:
            pieces = (np.resize(attrgetter(name)(noise), len(block)) for noise, block in pairs)
            return np.concatenate([np.zeros(0), *pieces])

        self.is_label, self._is_angle = joined("is_label") > 0, joined("is_angle") > 0
        self.gain, self.offset = joined("gain"), joined("offset")
        self._weight, self._floor = joined("tempering"), joined("floor")
        self._spreads = Spreads(
            joined("spreads.guess"),
            joined("spreads.least"),
            joined("spreads.has_configured_sigma") > 0,
            joined("spreads.is_cube_root") > 0,
        )
        self.has_configured_density = ~np.isnan(joined("configured_variance"))
        self._cuts: dict[int, float] = {}
        """Where each angle's circle is opened: in the widest gap of the first matrix."""
        samples = (_spaced(block, _COLUMNS_FOR_A_DIMENSION * n.dimensions) for n, block in pairs)
        self.searched = np.concatenate([np.zeros(0, dtype=np.int64), *samples])
        """Many elements that err together are searched through a few of them."""
        channels = [block.channel for block in blocks]
        is_warped = self.is_label | self._is_angle | self._spreads.is_cube_root
        self.correlatable = [
            block
            for block in blocks
            if 1 < len(block) == block.holds(self.searched).sum()
            if channels.count(block.channel) == 1 and not is_warped[block.start : block.stop].any()
        ]
        """The blocks whose errors can have a covariance."""

    def matrix(self, model: Model, rows: Ints) -> ReadingMatrix:
        """Of these rows of the history."""
        readings, background = np.full((2, len(rows), len(self.gain)), np.nan)
        is_fresh = np.zeros(readings.shape, dtype=bool)
        for block in self.blocks:
            own = slice(None), slice(block.start, block.stop)
            readings[own], background[own], is_fresh[own] = self._read(model, block, rows)
        for column in np.flatnonzero(self._is_angle).tolist():
            if (cut := self._cuts.get(column)) is None:
                cut = self._cuts[column] = _widest_gap(readings[:, column])
            readings[:, column] = (readings[:, column] - cut) % math.tau + cut
        usual, spreads = _without_absurd(readings), self._spreads
        least = np.sqrt(np.where(spreads.has_configured_sigma, spreads.guess, spreads.least))
        span = _extent(usual) * ~self.is_label + tuning.BACKGROUND_SPREADS * least
        # An outlier may be near the reading before it, or anywhere that readings have been.
        anywhere = np.where(self.is_label, -np.inf, -np.log(np.maximum(_extent(readings), span)))
        by_row = readings, np.maximum(background, anywhere), is_fresh, ~np.isnan(usual)
        return ReadingMatrix(*by_row, self._weight, self._floor, *spreads, self.is_label, span)

    def shortfalls(self, model: Model, rows: Ints) -> Floats:
        """By [row, column], from the reading to the goal that was reached there. Else NaN."""
        history, found = model.history, np.full((len(rows), len(self.gain)), np.nan)
        for block in self.blocks:
            goals = history.goals[block.channel].array[:, : len(block)]
            known, width = rows[rows < len(goals)], goals.shape[1]
            gaps = goals[known] - history.readings[block.channel].array[known, :width]
            found[: len(known), block.start : block.start + width] = gaps
        return np.where(self._is_angle, wrap(found), found)

    def _read(self, model: Model, block: Block, rows: Ints) -> tuple[Floats, Floats, Mask]:
        """A block's readings, their log density as outliers, and which of them are new draws."""
        history, channel = model.history, model.perception.channels[block.channel]
        stored, noise = history.readings[block.channel].array, channel.group.noise
        parents = _other_parents(channel, self.slot, history.states.array[rows])
        is_inside = (parents == block.others).all(axis=1, keepdims=True)
        readings = np.where(is_inside, stored[rows], np.nan)
        jumps = readings - np.where(rows[:, None] > 0, stored[rows - 1], np.nan)
        readings = readings[:, : len(block)]
        is_fresh = ~np.isnan(readings) & (jumps[:, : len(block)] != 0).any(axis=1, keepdims=True)
        is_fresh |= ~np.isnan(readings) & noise.has_only_labels
        is_fresh[_replayed(readings)] = False
        jumps = np.pad(np.nan_to_num(jumps), ((0, 0), (0, len(noise.scale) - jumps.shape[1])))
        background = noise.background(noise.difference(jumps, np.zeros(1)))
        return readings, background[:, : len(block)], is_fresh


def _other_parents(channel: Channel, slot: int, states: Ints) -> Ints:
    """Each state's key, as in `Block.others`. An entry that is not known is below UNKNOWN."""
    entries = []
    for left, right in channel.parents:
        values = states[:, left.slot]
        if right is not None:
            entries.append((values == states[:, right.slot]) & (values != UNKNOWN))
        elif left.slot == slot:
            entries.append(np.full(len(states), UNKNOWN))
        else:
            entries.append(values - (values == UNKNOWN))
    return np.column_stack(entries).astype(np.int64)


def _replayed(readings: Floats) -> Mask:
    """The rows that copy an earlier one, as when a log is learned twice. They are no new draws.

    Rounded readings repeat too, but their elements also meet in other pairs.
    """
    copies = np.zeros(len(readings), dtype=bool)
    if readings.shape[1] == 1:
        return copies
    one, other = np.nan_to_num(readings[:, [0, -1]]).T
    firsts = np.unique(one + 1j * other, return_index=True)[1]
    if tuning.REVIEWED_VALUES < len(firsts) < len(readings):
        is_unpaired = min(len(np.unique(one)), len(np.unique(other))) > 0.9 * len(firsts)
        copies[:] = is_unpaired & (one != 0) & (other != 0)
        copies[firsts] = False
    return copies


def _without_absurd(readings: Floats) -> Floats:
    """NaN for those far beyond the usual range, which a sample is enough to find."""
    sample = np.sort(readings[:: len(readings) // 256 + 1], axis=0)
    low, high = ranked(sample, 0.05), ranked(sample, 0.95)
    is_usual = np.abs(readings - (low + high) / 2) <= tuning.ABSURD * (high - low)
    return np.where(is_usual | (high == low), readings, np.nan)


def _extent(readings: Floats) -> Floats:
    highest, lowest = (f.reduce(readings, axis=0, initial=np.nan) for f in (np.fmax, np.fmin))
    return np.asarray(np.nan_to_num(highest - lowest))


def _spaced(block: Block, wanted: float) -> Ints:
    count = min(round(wanted), len(block))
    return np.linspace(block.start, block.stop, count, endpoint=False).astype(np.int64)


def _widest_gap(angles: Floats) -> float:
    ordered = np.sort(angles[~np.isnan(angles)] % math.tau)
    if not len(ordered):
        return 0.0
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    return float(ordered[np.argmax(gaps)] + gaps.max() / 2 - math.tau)
