"""Tells slow change in a sensor from a change of state."""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, moments, visits

_VISITS = 8  # to a value, before a trend in its readings is drift and not a passage through it
_SIGNIFICANCE = 4.0  # standard errors
_WIDER = 4.0  # in variance
_SLOW = 16  # over one such part of the window,
_SMOOTH = 0.7  # a creeping column's squared change is under this share of its variance
_JUMP = 5.0  # times the usual change from step to step
_EXPLAINED = 0.5  # of a column's variance


def remove_trends(points: Array, labels: Array) -> None:
    """Move each value's readings to where their trend, if they clearly have one, has got to."""
    often = [label for label in range(labels.max() + 1) if visits(labels == label) >= _VISITS]
    counts, _, scatters = moments(points, labels)
    for column, count, scatter in zip(points.T, counts.T, scatters.T, strict=True):
        variances = scatter[count > 1] / (count[count > 1] - 1)
        for label in (label for label in often if count[label] >= _VISITS):
            rows = np.flatnonzero((labels == label) & ~np.isnan(column))
            times, offsets = rows - rows.mean(), column[rows] - column[rows].mean()
            slope = times @ offsets / (times @ times)
            noise = np.mean((offsets - slope * times) ** 2)
            # A value that is still far wider than the others is two, one met after the other.
            is_one = noise <= _WIDER * np.median(variances)
            if is_one and slope**2 * (times @ times) > _SIGNIFICANCE**2 * noise:
                column[rows] += slope * (rows[-1] - rows)


def idle_columns(points: Array, least: Array, actions: Array, labels: Array) -> Array:
    """Those that creep along whatever is done, like a battery's charge, while others mark states.

    A pose creeps too, but then no other column marks states that the run keeps returning to.
    """
    creeping = np.array([_creeps(c, s, actions) for c, s in zip(points.T, least, strict=True)])
    placed = labels[labels != NOWHERE]
    returns = np.count_nonzero(np.diff(placed)) - labels.max()
    if returns >= max(labels.max(), 4):
        marking = (_explained(column, labels) > _EXPLAINED for column in points.T[~creeping])
        if any(marking):
            return creeping
    return np.zeros_like(creeping)


def _creeps(column: Array, least: float, actions: Array) -> bool:
    rows = np.flatnonzero(~np.isnan(column))
    changes, actions = np.diff(column[rows]), actions[rows[1:]]
    if len(changes) < _VISITS:
        return False
    usual = np.sqrt(np.mean(changes**2))
    # A count of whole numbers creeps by jumps of one, but unlike a switch it goes far.
    tick = 2.5 * least if np.ptp(column[rows]) > 7 * least else 0.0
    lag = max(len(rows) // _SLOW, 1)
    return bool(
        np.mean((column[rows[lag:]] - column[rows[:-lag]]) ** 2) < _SMOOTH * column[rows].var()
        and np.abs(changes).max() <= max(_JUMP * usual, tick)
        and _explained(changes, actions) < _EXPLAINED / 4
    )


def _explained(column: Array, labels: Array) -> float:
    """The share of the variance that the labels account for, beyond what any labels would."""
    counts, _, scatters = moments(column[:, None], labels)
    within = scatters.sum() / max(np.maximum(counts - 1, 0).sum(), 1)
    return float(1 - within / max(np.nanvar(column), 1e-12))
