"""Halves every state at once, since one split alone seldom pays. Merging undoes the excess."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.rows import Floats, Ints, Mask
from alp_ros.learning.robust.structure.fitting import refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work, own_log_odds, trimmed
from alp_ros.learning.robust.structure.window import Window

_FAR_OUT = 8.0  # squared spreads beyond the usual: one reading in 150, of a position
_SHORT = 64  # rows
_PRINCIPAL = 1.05  # a cut along it parts many columns at once, so it wins a near tie
_ROUNDS, _QUICK_ROUNDS = 12, 6  # of EM


def propose(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    """A value that is far wider than the robot's aim is many places, and its halves are too."""
    matrix = window.matrix
    pooled = matrix.spreads.pooled(labelling.moments(matrix))
    is_lumped = window.has_goals and (pooled > tuning.FAR_APART**2 * matrix.guess).any()
    return (yield from _split(window, labelling, _cut_far if is_lumped else _halved, _QUICK_ROUNDS))


def propose_afresh(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    """From one state and finely, while the spread is a guess that may be far out either way."""
    if len(window) >= _SHORT and np.median(labelling.sizes) >= tuning.SIGHTINGS:
        return None
    zeros = np.zeros(len(window), dtype=np.int64)
    whole = trimmed(window.matrix, zeros, zeros[:1], zeros > 0)
    return (yield from _split(window, whole, _cut_finely, _ROUNDS))


def _split(
    window: Window, labelling: Labelling, cut: Callable[[Floats, Ints], Ints], rounds: int
) -> Work[Labelling | None]:
    matrix, old = window.matrix, labelling.component_of_row
    moments = labelling.moments(matrix)
    spread = np.sqrt(np.maximum(matrix.spreads.pooled(moments), matrix.least))
    deviations = (matrix.readings - moments.mean[old]) / spread
    deviations = np.nan_to_num(np.where(labelling.inliers | ~matrix.is_fresh, deviations, 0.0))
    # What a component explains worse than the background does may be a value of its own.
    is_poor = own_log_odds(matrix, moments, old) @ matrix.weight < 0
    is_poor &= labelling.outlier_rows | (labelling.inliers != matrix.is_fresh).any(axis=1)
    # So may a few readings far out in its tail, which a cut through its middle would miss.
    is_poor |= (deviations * deviations - 1) @ matrix.weight > _FAR_OUT
    is_poor &= np.bincount(old, is_poor)[old] >= tuning.SIGHTINGS
    components = cut(deviations, old)
    components = np.where(is_poor, components.max() + 1 + old, components)
    count = int(components.max()) + 1
    split = trimmed(matrix, components, np.arange(count), labelling.outlier_rows & ~is_poor)
    yield 100 * count + 0.3 * deviations.size
    if not labelling.state_count < split.state_count <= tuning.CLONES:
        return None
    return (yield from refined(window, split, rounds))


def _cut_finely(deviations: Floats, components: Ints) -> Ints:
    """Quarters the column that this narrows most, and halves again.

    A first cut through three clusters is hardly cleaner than one through noise, but a second is.
    """
    best, least = components, math.inf
    for column in np.hsplit(deviations, deviations.shape[1]):
        quarters = _halved(column, _halved(column, components))
        left = Moments.by_component(column, np.isfinite(column), quarters, quarters.max() + 1)
        if column.any() and (share := left.scatter.sum() / (column * column).sum()) < least:
            best, least = quarters, share
    return _halved(deviations, best)


def _cut_far(deviations: Floats, components: Ints) -> Ints:
    return _halved(deviations, _halved(deviations, _halved(deviations, components)))


def _halved(deviations: Floats, components: Ints) -> Ints:
    halved, count = components.copy(), int(components.max()) + 1
    for component in range(count):
        if len(rows := np.flatnonzero(components == component)) >= 2 * tuning.SIGHTINGS - 2:
            beyond = _beyond_cut(deviations[rows] - deviations[rows].mean(axis=0))
            if beyond.any():
                halved[rows[beyond]], count = count, count + 1
    return halved


def _beyond_cut(centred: Floats) -> Mask:
    """Otsu's cut, along whichever column or principal axis it parts most cleanly."""
    longest = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    along = np.column_stack([centred @ longest * np.sign(longest.sum() + 1e-9), centred]).round(9)
    ordered, below = np.sort(along, axis=0), np.arange(1, len(along))[:, None]
    between = np.cumsum(ordered, axis=0)[:-1] ** 2 / (below * (len(along) - below))
    clarity = between / ((along * along).sum(axis=0) + 1e-9) * (np.diff(ordered, axis=0) > 0)
    clarity[:, 0] *= _PRINCIPAL
    place, axis = np.unravel_index(np.argmax(clarity.round(12)), clarity.shape)
    return np.asarray(along[:, axis] > ordered[place, axis])
