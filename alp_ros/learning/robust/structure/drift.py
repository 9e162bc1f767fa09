"""Finds the sensors whose zero wanders, and the gain with which to track it."""

from __future__ import annotations

import copy
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.window import Window

_LEAST_ROWS = 12
_ROWS_AT_ONCE = 256
_NEAR = 20.0  # squared spreads beyond the usual, within which a row joins a component


class OffsetFit(NamedTuple):
    gain: float
    variance: float
    """Of the readings about their component's mean and the offset."""
    offsets: Floats
    """Before each reading, and after the last."""


class Detrended(NamedTuple):
    window: Window
    labelling: Labelling


def fit_offset(readings: Floats, components: Ints, gain: float) -> OffsetFit:
    """The least-squares means, where an offset takes up this share of each residual."""
    from scipy.linalg import solve_banded  # slow to import, and most sensors do not drift

    used, components = np.unique(components, return_inverse=True)
    table = np.column_stack([np.eye(len(used))[components], readings - readings[0]])
    bands = np.array([np.ones(len(components)), np.full(len(components), gain - 1)])
    after = solve_banded((1, 0), bands, gain * table, check_finite=False)
    followed = np.vstack([np.zeros(len(used) + 1), after])
    innovations = table - followed[:-1]
    products = innovations.T @ innovations
    means = np.linalg.solve(products[:-1, :-1] + 1e-9 * np.eye(len(used)), products[:-1, -1])
    residual = np.append(-means, 1)
    variance = float(np.mean((innovations @ residual) ** 2))
    return OffsetFit(gain, variance, followed @ residual)


def gains(window: Window, labelling: Labelling) -> Work[Floats]:
    """For each column of a window that still has its drift. 1 marks one that only creeps."""
    matrix, found = window.matrix, np.zeros(len(window.gain))
    for place, column in enumerate(window.columns.searched):
        is_creeping = window.gain[column] == 1
        rows = matrix.is_fresh[:, place] if is_creeping else labelling.inliers[:, place]
        readings, components = matrix.readings[rows, place], labelling.component_of_row[rows]
        if matrix.is_label[place] or len(readings) < _LEAST_ROWS:
            continue
        changes = np.sign(np.diff(readings))
        if _is_one_way(changes[changes != 0]):
            found[column] = 1
            continue
        means = np.bincount(components, readings) / np.maximum(np.bincount(components), 1)
        residuals = readings - means[components]
        best = OffsetFit(0.0, float(np.var(residuals)), residuals)
        yield 100 + 0.03 * len(readings)
        if window.gain[column] or _is_correlated(residuals):
            needed = best.variance * math.exp(-2 * tuning.SIGNIFICANT / len(readings))
            tried = [fit_offset(readings, components, gain) for gain in (*tuning.DRIFT_GAINS, 0.8)]
            chosen = min(tried, key=lambda fit: fit.variance)
            # What only a fast offset can follow is the robot's moves, and not drift.
            if matrix.least[place] < needed > chosen.variance and chosen is not tried[-1]:
                best = chosen
            yield 600 + 0.15 * len(readings) * len(means)
        found[column] = best.gain
    # With no given spread and no states that recur, a path would pass for drift.
    recurs = np.count_nonzero(np.diff(labelling.states)) >= 2 * labelling.state_count
    return found * (recurs | window.full_matrix.has_configured_sigma)


def detrended(window: Window, labelling: Labelling, gain: Floats) -> Detrended:
    """The window less its drift, which ends at the offset that the filter had at its end."""
    corrected, full = copy.copy(window), window.full_matrix
    corrected.gain = gain
    if not (gain.any() or window.columns.offset.any()):
        return Detrended(corrected, labelling)
    readings, is_fresh = full.readings - window.columns.offset, full.is_fresh.copy()
    for place, column in enumerate(window.columns.searched):
        rows = labelling.inliers[:, place]
        if gain[column] == 1:
            readings[:, column], is_fresh[:, column] = math.nan, False
        elif gain[column] and rows.any():
            fit = fit_offset(readings[rows, column], labelling.component_of_row[rows], gain[column])
            readings[:, column] -= fit.offsets[np.cumsum(rows) - rows] - fit.offsets[-1]
    corrected.take_readings(dataclasses.replace(full, readings=readings, is_fresh=is_fresh))
    return Detrended(corrected, labelling.trimmed_to(corrected.matrix))


def retraced(raw: Window, corrected: Window, labelling: Labelling) -> Work[Labelling]:
    """Labels the rows afresh from the last to the first, following the offset as it goes.

    A move that was once taken for drift has shifted every later label, and so has drift that was
    taken for a move. Here each row joins the nearest component, or starts one if none is near.
    """
    matrix, moments = corrected.matrix, labelling.moments(corrected.matrix)
    precision = matrix.weight / matrix.spreads.pooled(moments)
    gain, offset = corrected.gain[raw.columns.searched] % 1, np.zeros(len(precision))
    components, usable = np.zeros_like(labelling.component_of_row), labelling.inliers
    readings, rows = np.nan_to_num(raw.matrix.readings), np.flatnonzero(usable.any(axis=1))[::-1]
    means, sizes = readings[rows[:1]], [0]
    for done, row in enumerate(rows.tolist(), 1):
        gaps = (readings[row] - offset - means) * usable[row]
        distances = (gaps * gaps).dot(precision)
        components[row] = nearest = distances.argmin()
        if distances[nearest] - matrix.weight.sum() < _NEAR or len(sizes) == tuning.CLONES:
            sizes[nearest] += 1
            means[nearest] += gaps[nearest] / sizes[nearest]
            offset += gain * gaps[nearest] * (1 - 1 / sizes[nearest])
        else:
            components[row], means = len(sizes), np.vstack([means, readings[row] - offset])
            sizes.append(1)
        if done % _ROWS_AT_ONCE == 0:
            yield 15.0 * _ROWS_AT_ONCE
    return Labelling(components, np.arange(len(sizes)), usable, labelling.outlier_rows).compacted()


def _is_one_way(changes: Floats) -> bool:
    return len(changes) >= _LEAST_ROWS and abs(float(changes.mean())) >= 2 * tuning.ONE_WAY - 1


def _is_correlated(residuals: Floats) -> bool:
    """Whether the last few residuals foretell the next. It saves trying gains where none helps."""
    sums = np.cumsum(residuals)
    recent = sums[8:-1] - sums[:-9]
    products = recent * residuals[9:]
    return bool(products.sum() > 2 * math.sqrt(products @ products))
