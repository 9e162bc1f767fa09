"""Splits every state, and far too finely. Single splits stall, and merging undoes the excess."""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure.fitting import refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work, own_log_odds, trimmed
from alp_ros.learning.robust.structure.window import Window

_FEW_STATES = 24  # up to which the halves are halved again
_MOST_HALVINGS = 3
_ROUNDS = 12


def propose(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    sheet, moments = window.sheet, labelling.moments(window.sheet)
    spread = np.sqrt(
        np.maximum(np.minimum(sheet.spreads.pooled(moments), sheet.guess), sheet.least)
    )
    # What a component explains worse than the background does may be a value of its own.
    is_poor = own_log_odds(sheet, moments, labelling.parts) @ sheet.weight < 0
    is_poor &= labelling.strays | (labelling.inliers != sheet.is_fresh).any(axis=1)
    deviations = (sheet.readings - moments.mean[labelling.parts]) / spread
    deviations = np.nan_to_num(np.where(labelling.inliers | ~sheet.is_fresh, deviations, 0.0))
    parts = labelling.parts
    for _ in range(_MOST_HALVINGS):
        parts = _halved(deviations, parts)
        if 2 * (int(parts.max()) + 1) > _FEW_STATES:
            break
    is_poor &= np.bincount(labelling.parts, is_poor)[labelling.parts] >= tuning.SIGHTINGS
    parts = np.where(is_poor, parts.max() + 1 + labelling.parts, parts)
    count = int(parts.max()) + 1
    split = trimmed(sheet, parts, np.arange(count), labelling.strays & ~is_poor)
    yield 60 * count + 0.2 * deviations.size
    if not labelling.state_count < split.state_count <= tuning.CLONES:
        return None
    return (yield from refined(window, split, _ROUNDS))


def _halved(deviations: Floats, parts: Ints) -> Ints:
    """Each part is cut across its longest axis."""
    halved, count = parts.copy(), int(parts.max()) + 1
    for part in range(count):
        if len(rows := np.flatnonzero(parts == part)) >= 2 * tuning.SIGHTINGS - 2:
            centred = deviations[rows] - deviations[rows].mean(axis=0)
            beyond = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] > 1e-9
            if beyond.any():
                halved[rows[beyond]], count = count, count + 1
    return halved
