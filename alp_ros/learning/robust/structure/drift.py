"""Finds the sensors whose zero wanders, and the gain with which to track it."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure.labelling import Labelling, Work, trimmed
from alp_ros.learning.robust.structure.merge import anchored, gains_in_density
from alp_ros.learning.robust.structure.window import Window

_PAIRS = 4  # the most alike, which are tried as one
_LEAST_ROWS = 12
_ONE_WAY = 0.8  # the share of a creeping column's changes that have one sign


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
        if not window.is_told[column] and _is_one_way(changes[changes != 0]):
            found[column] = 1
            continue
        means = np.bincount(parts, readings) / np.maximum(np.bincount(parts), 1)
        residuals = readings - means[parts]
        best = Track(0.0, float(np.var(residuals)), float(np.var(means[parts])), residuals)
        yield 100 + 0.03 * len(readings)
        actions, within = window.actions[rows], parts[1:] == parts[:-1]
        is_moved = _follows_actions(np.diff(readings)[within], actions[1:][within])
        if window.gain[column] or (_is_correlated(residuals) and not is_moved):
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


def merged(raw: Window, labelling: Labelling, gain: Floats) -> Work[Steadied]:
    """Merges the values that drift was taken for. Each try needs offsets of its own.

    A false value shifts those that are met after it, so one merge may pay only with the next.
    """
    best = latest = steadied(raw, labelling, gain)
    while _score(latest) > _score(best) - tuning.MERGE_PATIENCE:
        tried = []
        for fewer in _likeliest_merges(*latest):
            tried.append(steadied(raw, fewer, gain))
            yield 1000 + np.count_nonzero(gain) * len(raw) * (0.5 + 0.04 * len(fewer.owners))
            if _is_better(tried[-1], latest):
                tried = tried[-1:]
                break
        if not tried:
            break
        latest = max(tried, key=_score)
        best = latest if _is_better(latest, best) else best
    return best


def _score(steady: Steadied) -> float:
    return steady.labelling.score(steady.window)


def _is_better(fewer: Steadied, more: Steadied) -> bool:
    """Where other variables decide its moves, only the readings can keep two values apart."""
    ours, theirs = (labelling.score_of_readings(window) for window, labelling in (fewer, more))
    return _score(fewer) > _score(more) or (fewer.window.is_explained and ours > theirs)


def _likeliest_merges(window: Window, labelling: Labelling) -> Iterator[Labelling]:
    sheet, moments, sizes = window.sheet, labelling.moments(window.sheet), labelling.sizes
    likeness = gains_in_density(sheet, moments, sheet.spreads.pooled(moments))
    likeness /= 1 + np.minimum(sizes, sizes[:, None])
    anchors = anchored(window, labelling)
    for code in np.argsort(-likeness, axis=None, kind="stable")[: 2 * _PAIRS : 2].tolist():
        kept, gone = divmod(code, len(sizes))
        one, other = labelling.owners[kept], labelling.owners[gone]
        if kept != gone and not (one != other and one in anchors and other in anchors):
            parts = np.where(labelling.parts == gone, kept, labelling.parts)
            owners = np.where(labelling.owners == other, one, labelling.owners)
            yield Labelling.of(parts, owners, labelling.inliers, labelling.strays)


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


def _is_one_way(changes: Floats) -> bool:
    return len(changes) >= _LEAST_ROWS and abs(float(changes.mean())) >= 2 * _ONE_WAY - 1


def _follows_actions(changes: Floats, actions: Ints) -> bool:
    """Whether some changes depend on the action before them, as drift's do not."""
    changes, counts = changes - changes.sum() / max(len(changes), 1), np.bincount(actions)
    explained = (np.bincount(actions, changes) ** 2 / np.maximum(counts, 1)).sum()
    needed = 2 * tuning.SIGNIFICANT + np.count_nonzero(counts)
    return bool(explained * len(changes) > needed * (changes @ changes))


def _is_correlated(residuals: Floats) -> bool:
    """Whether the last few residuals foretell the next. It saves trying gains where none helps."""
    sums = np.cumsum(residuals)
    recent = sums[8:-1] - sums[:-9]
    products = recent * residuals[9:]
    return bool(products.sum() > 2 * math.sqrt(products @ products))
