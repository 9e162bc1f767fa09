"""Finds the sensors whose zero wanders, and the gain with which to track it."""

from __future__ import annotations

import copy
import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure.labelling import Labelling, Work, trimmed
from alp_ros.learning.robust.structure.window import Window

_LEAST_ROWS = 12
_ROWS_AT_ONCE = 256
_NEAR = 20.0  # squared spreads beyond the usual, within which a row joins a component


class Track(NamedTuple):
    gain: float
    variance: float
    """Of the readings about their component's mean and the offset."""
    between: float
    """Of those means."""
    offsets: Floats
    """Before each reading, and after the last."""


class Steadied(NamedTuple):
    window: Window
    labelling: Labelling


def tracked(readings: Floats, parts: Ints, gain: float) -> Track:
    """The least-squares means, where an offset takes up this share of each residual."""
    used, parts = np.unique(parts, return_inverse=True)
    table = np.column_stack([np.eye(len(used))[parts], readings - readings[0]])
    bands = np.array([np.ones(len(parts)), np.full(len(parts), gain - 1)])
    after = solve_banded((1, 0), bands, gain * table, check_finite=False)
    followed = np.vstack([np.zeros(len(used) + 1), after])
    news = table - followed[:-1]
    products = news.T @ news
    means = np.linalg.solve(products[:-1, :-1] + 1e-9 * np.eye(len(used)), products[:-1, -1])
    residual = np.append(-means, 1)
    variance = float(np.mean((news @ residual) ** 2))
    return Track(gain, variance, float(np.var(means[parts])), followed @ residual)


def gains(window: Window, labelling: Labelling) -> Work[Floats]:
    """For each column of a window that still has its drift. 1 marks one that only creeps."""
    sheet, found = window.sheet, np.zeros(len(window.gain))
    is_telling = False
    for place, column in enumerate(window.searched):
        is_creeping = window.gain[column] == 1
        rows = sheet.is_fresh[:, place] if is_creeping else labelling.inliers[:, place]
        readings, parts = sheet.readings[rows, place], labelling.parts[rows]
        if window.is_label[column] or len(readings) < _LEAST_ROWS:
            is_telling |= len(np.unique(readings)) > 1 and bool(window.is_label[column])
            continue
        changes = np.sign(np.diff(readings))
        if _is_one_way(changes[changes != 0]):
            found[column] = 1
            continue
        means = np.bincount(parts, readings) / np.maximum(np.bincount(parts), 1)
        residuals = readings - means[parts]
        best = Track(0.0, float(np.var(residuals)), float(np.var(means[parts])), residuals)
        yield 100 + 0.03 * len(readings)
        if window.gain[column] or _is_correlated(residuals):
            needed = best.variance * math.exp(-2 * tuning.SIGNIFICANT / len(readings))
            tried = [tracked(readings, parts, gain) for gain in (*tuning.DRIFT_GAINS, 0.8)]
            chosen = min(tried, key=lambda track: track.variance)
            # What only a fast offset can follow is the robot's moves, and not drift.
            if sheet.least[place] < needed > chosen.variance and chosen is not tried[-1]:
                best = chosen
            yield 600 + 0.15 * len(readings) * len(means)
        found[column] = best.gain
        is_telling |= best.between > best.variance
    # With no given spread and no states that recur, a path would pass for drift.
    recurs = np.count_nonzero(np.diff(labelling.states)) >= 2 * labelling.state_count
    return found * is_telling * (recurs | window.is_told)


def steadied(window: Window, labelling: Labelling, gain: Floats) -> Steadied:
    """The window less its drift, which ends at the offset that the filter had at its end."""
    steady = copy.copy(window)
    steady.gain = gain
    if not (gain.any() or window.offset.any()):
        return Steadied(steady, labelling)
    readings, is_fresh = window.whole.readings - window.offset, window.whole.is_fresh.copy()
    for place, column in enumerate(window.searched):
        rows: Mask = labelling.inliers[:, place]
        if gain[column] == 1:
            readings[:, column], is_fresh[:, column] = math.nan, False
        elif gain[column] and rows.any():
            offsets = tracked(readings[rows, column], labelling.parts[rows], gain[column]).offsets
            readings[:, column] -= offsets[np.cumsum(rows) - rows] - offsets[-1]
    steady.whole = dataclasses.replace(window.whole, readings=readings, is_fresh=is_fresh)
    steady.sheet = steady.whole.columns(window.searched)
    labels = labelling.parts, labelling.owners, labelling.strays
    return Steadied(steady, trimmed(steady.sheet, *labels))


def retraced(raw: Window, steady: Window, labelling: Labelling) -> Work[Labelling]:
    """Labels the rows afresh from the last to the first, following the offset as it goes.

    A move that was once taken for drift has shifted every later label, and so has drift that was
    taken for a move. Here each row joins the nearest component, or starts one if none is near.
    """
    sheet, moments = steady.sheet, labelling.moments(steady.sheet)
    precision = sheet.weight / sheet.spreads.pooled(moments)
    gain, offset = steady.gain[raw.searched] % 1, np.zeros(len(precision))
    parts, usable = np.zeros_like(labelling.parts), labelling.inliers
    readings, rows = np.nan_to_num(raw.sheet.readings), np.flatnonzero(usable.any(axis=1))[::-1]
    means, sizes = readings[rows[:1]], [0]
    for done, row in enumerate(rows.tolist(), 1):
        gaps = (readings[row] - offset - means) * usable[row]
        distances = (gaps * gaps).dot(precision)
        parts[row] = nearest = distances.argmin()
        if distances[nearest] - sheet.weight.sum() < _NEAR or len(sizes) == tuning.CLONES:
            sizes[nearest] += 1
            means[nearest] += gaps[nearest] / sizes[nearest]
            offset += gain * gaps[nearest] * (1 - 1 / sizes[nearest])
        else:
            parts[row], means = len(sizes), np.vstack([means, readings[row] - offset])
            sizes.append(1)
        if done % _ROWS_AT_ONCE == 0:
            yield 15.0 * _ROWS_AT_ONCE
    return Labelling.of(parts, np.arange(len(sizes)), usable, labelling.strays)


def _is_one_way(changes: Floats) -> bool:
    return len(changes) >= _LEAST_ROWS and abs(float(changes.mean())) >= 2 * tuning.ONE_WAY - 1


def _is_correlated(residuals: Floats) -> bool:
    """Whether the last few residuals foretell the next. It saves trying gains where none helps."""
    sums = np.cumsum(residuals)
    recent = sums[8:-1] - sums[:-9]
    products = recent * residuals[9:]
    return bool(products.sum() > 2 * math.sqrt(products @ products))
