"""One sensed variable's history, laid out as arrays for a review."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from alp_ros import limits
from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Spreads
from alp_ros.learning.robust.emissions.group import Group
from alp_ros.learning.robust.emissions.noise import ranked
from alp_ros.learning.robust.emissions.perception import Channel
from alp_ros.learning.robust.history import NO_ACTION
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure.action_kinds import ActionKinds
from alp_ros.learning.robust.structure.reading_matrix import ReadingMatrix
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.sensor import Key

_OUTDATED, _AIMED = -3, -4  # in place of an action, beside those of `history`
_MOST_BLOCKS = 8  # of one channel
_COLUMNS_FOR_A_DIMENSION = 6
_ENOUGH_ROWS = 24  # to refit a density, however many older readings it has


@dataclass(frozen=True)
class Block:
    """A channel's readings while its other parents have certain values. Elsewhere it is NaN."""

    channel: int
    others: Key
    """The key, with UNKNOWN in the reviewed variable's own place."""
    start: int
    stop: int

    def key(self, value: int) -> Key:
        return tuple([value if entry == UNKNOWN else entry for entry in self.others])


class Window:
    """It holds copies, so the learner goes on while a review reads it."""

    def __init__(self, model: Model, slot: int, epsilon: float) -> None:
        layout, history = model.layout, model.history
        self.slot, self.domain = slot, layout.domain_of[layout.plain[slot]]
        self.first, self.end = history.first, history.end
        self.blocks = _blocks(model, slot)
        self.fits_configured_sigma = _fits_configured_sigma(model, self.blocks)
        self.values, self.complete = _reviewed(
            model, slot, self.blocks, fits_configured_sigma=self.fits_configured_sigma
        )
        """The values under review, and those of them whose whole record is in the window."""
        values = model.values[self.domain]
        # A part of a world has too few of its transitions to overrule a confirmation.
        is_part = len(values.confirmed) > tuning.REVIEWED_VALUES and self.fits_configured_sigma
        kept = (
            values.confirmed if is_part else values.pinned | (values.confirmed - {*self.complete})
        )
        self.pinned = [value for value in self.values if value in kept]
        self.confirmed = [value for value in self.values if value in values.confirmed]
        noises = [model.perception.channels[block.channel].group.noise for block in self.blocks]

        def joined(name: str) -> Floats:
            pairs = zip(noises, self.blocks, strict=True)
            components = [
                np.resize(attrgetter(name)(noise), b.stop - b.start) for noise, b in pairs
            ]
            return np.concatenate([np.zeros(0), *components])

        self.is_label, self.is_angle = joined("is_label") > 0, joined("is_angle") > 0
        self.has_configured_sigma = ~np.isnan(joined("configured_variance"))
        if values.configured - values.pinned:  # then the densities were learned, and not given
            self.has_configured_sigma &= joined("spreads.has_configured_sigma") > 0
        self.gain, self.offset, self.scale = joined("gain"), joined("offset"), joined("scale")
        self.steps, self.labels, actions, raw, jumps = self._rows(model, self.first)
        self.cut = np.zeros(len(self.gain))
        """Where each angle's circle is opened: in its widest gap."""
        for column in np.flatnonzero(self.is_angle):
            self.cut[column] = _widest_gap(raw[:, column])
        dynamics = model.dynamics
        self.depends_on_others = dynamics.depends_on_others(slot)
        """Whether other variables decide where it goes. Then it has no hidden state of its own."""
        self.kinds = ActionKinds(actions)
        if self.depends_on_others:  # else the actions may differ in states that are yet to be found
            self.kinds.tie(actions, np.searchsorted(self.values, self.labels))
        self.actions, self.action_count = self.kinds.of(actions), len(self.kinds)
        self.is_aimed = np.arange(self.action_count) == self.kinds.numbers.get(_AIMED, -1)
        self.is_sighting = history.actions.array[self.steps - self.first, 0] >= 0
        """False for a look or a failed action, which may have found the robot on its way."""
        flags = joined("spreads.has_configured_sigma") > 0, joined("spreads.is_cube_root") > 0
        spreads = Spreads(joined("spreads.guess"), joined("spreads.least"), *flags)
        self.full_matrix = self._matrix(
            model, raw, jumps, joined("tempering"), joined("floor"), spreads
        )
        self.searched = np.concatenate(
            [
                np.zeros(0, dtype=np.int64),
                *(
                    _spread_out(block, round(_COLUMNS_FOR_A_DIMENSION * noise.dimensions))
                    for block, noise in zip(self.blocks, noises, strict=True)
                ),
            ]
        )
        """Many elements that err together are searched through a few of them."""
        self.matrix = self.full_matrix.columns(self.searched)
        self.component_of_row = self._components(model)
        """Each row's component, among those of its value."""
        is_argument = any(self.domain in own.values() for own in dynamics.prior.parameters.values())
        configured_variance = (
            tuning.CONFIGURED_MIXTURE_COST
            if self.has_configured_sigma.all()
            else tuning.MIXTURE_COST
        )
        self.mixture_cost = (
            1e9 if is_argument else configured_variance
        )  # goals tell any two places apart
        # The prior on the number of values is a power law, so a large world grows more readily.
        self.value_cost = tuning.VALUE_COST / (len(values.confirmed) + 2)
        self.value_cost += math.log(max(epsilon, 1e-3) / (1 - epsilon))

    def __len__(self) -> int:
        return len(self.steps)

    def tail(self, model: Model) -> Window:
        """The steps that have been settled since, in the same columns."""
        tail = copy.copy(self)
        tail.steps, tail.labels, actions, raw, jumps = self._rows(model, self.end)
        tail.actions, whole = self.kinds.of(actions), self.full_matrix
        tail.full_matrix = self._matrix(model, raw, jumps, whole.weight, whole.floor, whole.spreads)
        tail.full_matrix.readings -= self.offset
        tail.full_matrix.readings[:, self.gain == 1] = np.nan
        tail.matrix = tail.full_matrix.columns(self.searched)
        return tail

    def _rows(self, model: Model, first: int) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        history, start = model.history, first - model.history.first
        states = history.states.array[start:]
        rows = np.flatnonzero(np.isin(states[:, self.slot], self.values))
        follows = np.diff(rows, prepend=-1) == 1
        actions = history.actions.array[start:, 0][rows]
        names, parameters = model.dynamics.actions, model.dynamics.prior.parameters
        aimed = [
            i for i, name in enumerate(names) if self.domain in parameters.get(name, {}).values()
        ]
        is_aimed = np.isin(actions, aimed)
        conditions = model.dynamics.conditions(self.slot, first + rows)
        actions = np.where(actions < 0, actions, actions + limits.ACTIONS * conditions)
        actions = np.where(follows, np.where(is_aimed, _AIMED, actions), NO_ACTION)
        # Else a place would seem to be two that look alike: before a door shut, and after.
        actions[np.isin(first + rows, model.dynamics.outdated(self.slot))] = _OUTDATED
        raw, jumps = np.full((2, len(rows), len(self.gain)), np.nan)
        for block in self.blocks:
            channel, width = model.perception.channels[block.channel], block.stop - block.start
            readings = history.readings[block.channel].array[:, :width]
            inside = (_others(channel, self.slot, states[rows]) == block.others).all(axis=1)
            taken, where = start + rows[inside], (inside, slice(block.start, block.stop))
            raw[where] = readings[taken]
            jumps[where] = np.where(
                taken[:, None] > 0, readings[taken] - readings[taken - 1], np.nan
            )
        return first + rows, states[rows, self.slot], actions, raw, jumps

    def _matrix(
        self,
        model: Model,
        raw: Floats,
        jumps: Floats,
        weight: Floats,
        floor: Floats,
        spreads: Spreads,
    ) -> ReadingMatrix:
        is_fresh, background = ~np.isnan(raw), np.zeros_like(raw)
        for block in self.blocks:
            noise = model.perception.channels[block.channel].group.noise
            own = slice(block.start, block.stop)
            is_fresh[:, own] &= (jumps[:, own] != 0).any(axis=1, keepdims=True)
            is_fresh[_replayed(raw[:, own]), own] = False
            extra = ((0, 0), (0, len(noise.scale) - block.stop + block.start))
            jump = noise.difference(np.pad(np.nan_to_num(jumps[:, own]), extra), np.zeros(1))
            background[:, own] = noise.background(jump)[:, : block.stop - block.start]
        if self.is_angle.any():
            raw = np.where(self.is_angle, (raw - self.cut) % math.tau + self.cut, raw)
        # A sample is enough to tell the usual readings from the absurd ones.
        sample = np.sort(raw[:: len(raw) // 256 + 1], axis=0)
        low, high = ranked(sample, 0.05), ranked(sample, 0.95)
        is_usual = np.abs(raw - (low + high) / 2) <= tuning.ABSURD * (high - low)
        usual = np.where(is_usual | (high == low), raw, np.nan)
        least = np.sqrt(np.where(spreads.has_configured_sigma, spreads.guess, spreads.least))
        span = _extent(usual) * ~self.is_label + tuning.BACKGROUND_SPREADS * least
        # An outlier may be near the reading before it, or anywhere that readings have been.
        anywhere = np.where(self.is_label, -np.inf, -np.log(np.maximum(_extent(raw), span)))
        rows = raw, np.maximum(background, anywhere), is_fresh, ~np.isnan(usual)
        return ReadingMatrix(*rows, weight, floor, *spreads, self.is_label, span)

    def _components(self, model: Model) -> Ints:
        components = np.zeros(len(self), dtype=np.int64)
        for block in reversed(self.blocks):
            group = model.perception.channels[block.channel].group
            columns = self.searched[(self.searched >= block.start) & (self.searched < block.stop)]
            for value in self.values:
                if len(members := group.members.get(block.key(value), [])) > 1:
                    rows = np.flatnonzero(self.labels == value)
                    readings = (
                        self.full_matrix.readings[rows[:, None], columns] - self.offset[columns]
                    )
                    components[rows] = _nearest(group, members, readings, columns - block.start)
        return components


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


def _extent(readings: Floats) -> Floats:
    highest, lowest = (f.reduce(readings, axis=0, initial=np.nan) for f in (np.fmax, np.fmin))
    return np.asarray(np.nan_to_num(highest - lowest))


def _nearest(group: Group, members: list[int], readings: Floats, columns: Ints) -> Ints:
    which = np.ix_(np.array(members), columns)
    deviation = readings[:, None] - group.moments.mean[which]
    fit = group.log_peak[which] - deviation * deviation * group.half_precision[which]
    return np.asarray(np.argmax(np.nansum(fit, axis=2), axis=1))


def _others(channel: Channel, slot: int, states: Ints) -> Ints:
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


def _blocks(model: Model, slot: int) -> list[Block]:
    blocks, start = [], 0
    for index, readings in model.history.readings.items():
        channel, width = model.perception.channels[index], readings.array.shape[1]
        if width and any(right is None and left.slot == slot for left, right in channel.parents):
            keys = np.full((1, 1), UNKNOWN)
            if len(channel.parents) > 1:
                others = _others(channel, slot, model.history.states.array)
                keys, counts = np.unique(others, axis=0, return_counts=True)
                keys = keys[np.argsort(-counts, kind="stable")]
            for key in keys[keys.min(axis=1) >= UNKNOWN][:_MOST_BLOCKS].tolist():
                blocks.append(Block(index, tuple(key), start, start + width))
                start += width
    return blocks


def _fits_configured_sigma(model: Model, blocks: list[Block]) -> bool:
    """Whether the config gives a spread that the readings have not outgrown."""
    groups = (model.perception.channels[block.channel].group for block in blocks)
    return any(
        (g.noise.spreads.has_configured_sigma & (g.pooled <= g.noise.spreads.guess)).any()
        for g in groups
    )


def _reviewed(
    model: Model, slot: int, blocks: list[Block], *, fits_configured_sigma: bool
) -> tuple[list[int], list[int]]:
    """In a large world, the values around one that is too wide, or else around the newest."""
    values = model.values[model.layout.domain_of[model.layout.plain[slot]]]
    seen, counts = np.unique(model.history.states.array[:, slot], return_counts=True)
    if not blocks:
        return [], []
    group = model.perception.channels[blocks[0].channel].group
    means, complete = {}, set()
    # Until places are seen again, a path through them looks like one wide place.
    least = tuning.SIGHTINGS if len(values.candidates) > len(values.confirmed) else 2
    for value, count in zip(seen.tolist(), counts.tolist(), strict=True):
        members = group.members.get(blocks[0].key(value), [])
        weight = sum([group.weights.item(member) for member in members])
        if fits_configured_sigma and count < least and value in values.candidates:
            continue
        if value != UNKNOWN and count >= min(weight / 2, _ENOUGH_ROWS):
            means[value] = members[0] if members else 0
            if count >= weight / 2:
                complete.add(value)
    chosen = list(means)
    if len(chosen) > tuning.REVIEWED_VALUES and group.keys:
        own = group.moments.take(list(means.values()))
        excess = (own.scatter / group.pooled - 2 * own.count).max(axis=1)
        centre = max(chosen, key=lambda value: values.numbers.get(value, -1))
        if excess.max() > 2 * tuning.SIGNIFICANT:
            centre = chosen[int(np.argmax(excess))]
        gaps = group.moments.mean[list(means.values())] - group.moments.mean[means[centre]]
        order = np.argsort((gaps * gaps / group.pooled).sum(axis=1), kind="stable")
        chosen = sorted(chosen[index] for index in order[: tuning.REVIEWED_VALUES])
    return chosen, [value for value in chosen if value in complete]


def _spread_out(block: Block, count: int) -> Ints:
    count = min(count, block.stop - block.start)
    return np.linspace(block.start, block.stop, count, endpoint=False).astype(np.int64)


def _widest_gap(angles: Floats) -> float:
    ordered = np.sort(angles[~np.isnan(angles)] % math.tau)
    if not len(ordered):
        return 0.0
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    return float(ordered[np.argmax(gaps)] + gaps.max() / 2 - math.tau)
