"""A log as arrays: the actions as numbers, and each sensor's readings on a common scale."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from alp_ros.discovery import tuning
from alp_ros.model.observation import Observation

Floats = NDArray[np.float64]
Labels = NDArray[np.int64]
Mask = NDArray[np.bool_]

NO_ACTION = 0
"""The number of a first look or a failed action: what follows is no effect of any action."""


@dataclass(frozen=True)
class Trips:
    """The actions that are aimed at a place."""

    names: frozenset[str]
    goals: Labels
    """Of each step: the cluster that its goal lies in, from 1, or else 0."""


@dataclass(frozen=True)
class Actions:
    names: tuple[str, ...]
    """By number. The first, for `NO_ACTION`, is empty."""
    codes: Labels
    """The action that led to each step."""
    trips: Trips | None = None

    @classmethod
    def of(cls, log: Sequence[Observation]) -> Actions:
        """The rarest of very many count as no action, since they come too seldom to tell much."""
        names = ["" if step.failed else step.action or "" for step in log]
        common = dict(Counter(filter(None, names)).most_common(tuning.MOST_ACTIONS))
        numbers = {"": NO_ACTION}
        codes = [numbers.setdefault(n if n in common else "", len(numbers)) for n in names]
        return cls(tuple(numbers), np.array(codes, np.int64))


@dataclass(frozen=True, eq=False)
class Column:
    sensor: str
    family: str
    readings: Floats
    """Scaled so that nearly all lie from 0 to 1, and NaN where missing. A label is its number."""
    origin: float = 0.0
    scale: float = 1.0
    resolution: float = 0.0
    """The least gap between two readings, on that scale."""
    labels: tuple[str, ...] = ()
    is_element: bool = False
    """It is one element of a vector."""
    drifts: bool = False
    """An offset that wanders has been taken from the readings."""

    @cached_property
    def seen(self) -> Mask:
        return ~np.isnan(self.readings)

    @cached_property
    def fresh(self) -> Mask:
        """Where there is a new draw of the noise, and not the last reading over again."""
        readings = self.readings[self.seen]
        differs = np.append(True, readings[1:] != readings[:-1])
        fresh = self.seen.copy()
        repeats_by_chance = len(np.unique(readings)) < differs.sum() / 2
        if not repeats_by_chance and len(np.unique(readings)) > tuning.CELLS / 2:
            fresh[self.seen] = differs
        return fresh

    @property
    def rounding(self) -> float:
        """One tick of a measurement, within which it may move unseen. A flag or a mode has none."""
        ticks = abs(self.origin / self.scale + 0.5) / (self.resolution or math.inf)
        return self.resolution if ticks > tuning.MEASURED_TICKS else 0.0

    @property
    def least_spread(self) -> float:
        """Keeps a reading that never varies from having an infinite density."""
        return float(np.clip(self.resolution / math.sqrt(12), *tuning.LEAST_SPREAD))


def columns_of(sensor: str, family: str, log: Sequence[Observation]) -> list[Column]:
    """One column, or a few evenly spaced elements of a vector. None that never varies."""
    readings = [step.readings.get(sensor) for step in log]
    if family == "categorical":
        return _of_labels(sensor, [None if each is None else str(each) for each in readings])
    length = max((len(each) for each in readings if isinstance(each, tuple)), default=0)
    table = np.full((len(log), length or 1), np.nan)
    for row, reading in zip(table, readings, strict=True):
        if reading is not None and np.size(reading) == len(row):
            row[:] = reading
    table[~(np.abs(table) < tuning.LARGEST)] = np.nan
    elements = map(_without_error_codes, table.T)
    varying = [each for each in elements if len(np.unique(each[~np.isnan(each)])) > 1]
    stride = math.ceil(len(varying) / tuning.VECTOR_ELEMENTS) or 1
    return [_scaled(sensor, family, each, is_element=bool(length)) for each in varying[::stride]]


def _without_error_codes(readings: Floats) -> Floats:
    """A number such as 2**31 stands for no reading, and would dwarf the real ones."""
    if np.isnan(readings).all():
        return readings
    share, ordered = tuning.ERROR_CODE_SHARE, np.sort(readings[~np.isnan(readings)])
    # The nearest ranks. Humble's numpy has no `method` in its quantiles.
    low, high = (ordered.item(round(q * (len(ordered) - 1))) for q in (share, 1 - share))
    reach = tuning.ERROR_CODE_DISTANCE * (high - low) or math.inf
    return np.where((readings < low - reach) | (readings > high + reach), np.nan, readings)


def _of_labels(sensor: str, readings: list[str | None]) -> list[Column]:
    labels = tuple(dict.fromkeys(each for each in readings if each is not None))
    numbers = {label: float(number) for number, label in enumerate(labels)}
    codes = np.array([np.nan if each is None else numbers[each] for each in readings])
    if len(labels) < 2:
        return []
    return [Column(sensor, "categorical", codes, resolution=1.0, labels=labels)]


def _scaled(sensor: str, family: str, readings: Floats, *, is_element: bool) -> Column:
    if family == "circular":
        readings = _cut_open(readings)
    low, high = np.nanquantile(readings, [tuning.OUTLIER_SHARE, 1 - tuning.OUTLIER_SHARE])
    if low == high:
        low, high = np.nanmin(readings), np.nanmax(readings)
    scale = float(high - low) or 1.0
    scaled = np.clip((readings - low) / scale, -tuning.FARTHEST, tuning.FARTHEST)
    resolution = np.diff(np.unique(scaled[~np.isnan(scaled)])).min(initial=1.0)
    return Column(sensor, family, scaled, float(low), scale, resolution, is_element=is_element)


def _cut_open(angles: Floats) -> Floats:
    """The circle as a line, cut where the readings are sparsest."""
    ordered = np.sort(angles[~np.isnan(angles)] % math.tau)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    cut = ordered[gaps.argmax()] + gaps.max() / 2
    opened: Floats = (angles - cut) % math.tau + cut
    return opened


def renumbered(labels: Labels) -> Labels:
    """From 0 with no gaps, in the order of first appearance."""
    _, firsts, dense = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[dense].astype(np.int64)


def product(*factors: Labels) -> Labels:
    """A label for each combination that comes up."""
    joint = np.zeros_like(factors[0])
    for labels in factors:
        joint = renumbered(joint * (labels.max() + 1) + labels)
    return joint


def count(labels: Labels) -> int:
    return int(labels.max()) + 1


def previous(labels: Labels) -> Labels:
    return np.append(labels[:1], labels[:-1])


def carried(labels: Labels, known: Mask) -> Labels:
    """Each step has the last label that was known, or before that the first."""
    latest = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return labels[latest]
