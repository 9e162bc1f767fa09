"""Tests whether the visits to one value fall into two lumps."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from itertools import accumulate

from alp_ros.learning.robust.cell import Cell, Lump
from alp_ros.learning.robust.estimates import LabelEstimate, NumericEstimate
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.values import Value
from alp_ros.learning.robust.visits import Visit, latest_visits, log_odds_of_two

Halves = tuple[Lump, Lump]

_SUSPICIOUS = 1.15  # a spread this many times the usual one is tested
_FEWEST = 3  # readings on each side
_APART = 3.0  # usual spreads between the two halves
_FAR_APART = 6.0  # for a split on fewer readings
_PLAINLY_APART = 4.5  # the halves' own spreads, which count where the config's is too wide
_FEWEST_ARRIVALS = 5  # on each side for that, since a robot that stands reads much the same
_TESTED_EVERY = 16  # sightings
_SECOND_LABEL = 0.1  # its share, over twice the sensor's error


def find_halves(memory: Memory, factor: Factor, value: Value) -> Halves | None:
    cell = factor.cells.get((value.id,))
    if cell is None or len(cell.lumps) > 1:
        return None
    estimates = {place: e for place, e in enumerate(cell.lumps[0].estimates) if e.density}
    widths = {place: _width(e) for place, e in estimates.items()}
    sensor = max(widths, key=widths.__getitem__, default=None)
    if sensor is None or widths[sensor] <= 1:
        return None
    visits = [v for v in latest_visits(memory, factor, value) if sensor in dict(v.readings)]
    estimate = estimates[sensor]
    if isinstance(estimate, LabelEstimate):
        return _by_label(factor, estimate, visits, sensor)
    return _by_number(factor, value, estimate, visits, sensor)


def _width(estimate: NumericEstimate | LabelEstimate) -> float:
    """Over 1 where the estimate is suspiciously wide."""
    if isinstance(estimate, LabelEstimate):
        counts = sorted(estimate.counts.values())
        second = counts[-2] / sum(counts) if len(counts) > 1 and not estimate.is_configured else 0.0
        return second / (_SECOND_LABEL + 2 * estimate.error)
    scale = estimate.scale
    usual = min(scale.sigma_at(estimate.mean), scale.new.get("sigma", math.inf))
    return estimate.spread / (_SUSPICIOUS * usual)


def _by_label(
    factor: Factor, estimate: LabelEstimate, visits: list[Visit], sensor: int
) -> Halves | None:
    second = sorted(estimate.counts, key=estimate.counts.__getitem__)[-2]
    parts = [
        [v for v in visits if ((sensor, second) in v.readings) == is_] for is_ in (False, True)
    ]
    return _lumps(factor, parts) if min(map(len, parts)) >= _FEWEST else None


def _by_number(
    factor: Factor, value: Value, estimate: NumericEstimate, visits: list[Visit], sensor: int
) -> Halves | None:
    pairs = [(estimate.offset(dict(v.readings)[sensor], estimate.mean), v) for v in visits]
    tame = sorted(pair for pair in pairs if abs(pair[0]) < 6 * estimate.spread)
    if len(tame) < 2:
        return None
    is_scant = len(tame) < 2 * _FEWEST
    offsets = [offset for offset, _ in tame]
    cut = _widest_gap(offsets, 1 if is_scant else _FEWEST)
    parts = [[visit for _, visit in part] for part in (tame[:cut], tame[cut:])]
    halves = _lumps(factor, parts)
    if is_scant:
        return halves if Cell([halves[0]]).distance(Cell([halves[1]])) >= _FAR_APART else None
    low, high = statistics.fmean(offsets[:cut]), statistics.fmean(offsets[cut:])
    if high - low >= _APART * estimate.scale.sigma_at(estimate.mean):
        # Chance gets a try at each test, and two rooms in one would have shown long before.
        worth = 2 * math.log1p(value.sightings / _TESTED_EVERY)
        return halves if log_odds_of_two(factor, *parts) >= worth else None
    arrivals = min(sum(visit.came_from != value.id for visit in part) for part in parts)
    scatter = sum((x - (low if place < cut else high)) ** 2 for place, x in enumerate(offsets))
    within = max(math.sqrt(scatter / len(offsets)), estimate.scale.floor)
    is_plain = arrivals >= _FEWEST_ARRIVALS and high - low >= _PLAINLY_APART * within
    return halves if is_plain else None


def _lumps(factor: Factor, parts: list[list[Visit]]) -> Halves:
    first, second = (Lump.of(factor.scales, [visit.readings for visit in part]) for part in parts)
    return first, second


def _widest_gap(ascending: Sequence[float], fewest: int) -> int:
    """The cut that leaves the least variance within the two sides."""
    sums, count = list(accumulate(ascending)), len(ascending)

    def between(cut: int) -> float:
        return sums[cut - 1] ** 2 / cut + (sums[-1] - sums[cut - 1]) ** 2 / (count - cut)

    return max(range(fewest, count - fewest + 1), key=between)
