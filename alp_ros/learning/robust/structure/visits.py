"""Takes each visit as one draw, for a sensor that settles a little differently every time.

Reading by reading, each such visit is a state of its own, which is never seen again.
"""

from __future__ import annotations

import copy
import dataclasses

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.structure.labelling import Labelling, Work, trimmed
from alp_ros.learning.robust.structure.merge import merged
from alp_ros.learning.robust.structure.window import Window


def regrouped(window: Window, labelling: Labelling) -> Work[Labelling]:
    states, matrix = labelling.states, window.matrix
    is_first = np.diff(states, prepend=-1) != 0
    firsts, visit = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    is_once = np.bincount(states[firsts]) == 1
    if (
        matrix.has_configured_sigma.any()
        or window.pinned
        or is_once.mean() < 1 / 2
        or 2 * len(firsts) > len(states)
    ):
        return labelling
    levels = Moments.sorted(matrix.readings, labelling.inliers, visit, len(firsts))
    brief = copy.copy(window)
    brief.steps, brief.actions, brief.labels = (
        a[firsts] for a in (window.steps, window.actions, window.labels)
    )
    gaps = np.diff(np.sort(levels.mean, axis=0), axis=0, prepend=levels.mean.min(axis=0)[None])
    brief.matrix = dataclasses.replace(
        matrix.rows(firsts),
        readings=levels.mean,
        is_fresh=levels.count > 0,
        guess=np.maximum(matrix.guess, np.median(gaps, axis=0) ** 2),
    )
    none = np.zeros(len(firsts), dtype=bool)
    best = Labelling.of(states[firsts], np.arange(len(is_once)), levels.count > 0, none)
    while (fewer := (yield from merged(brief, best))) is not best:
        best = fewer
    moments = best.moments(brief.matrix)
    apart = np.var(moments.mean[best.component_of_row], axis=0) / brief.matrix.spreads.pooled(
        moments
    )
    if apart.max() < tuning.FAR_APART**2 or 2 * best.state_count > len(firsts):
        return labelling
    return trimmed(
        matrix, best.component_of_row[visit], best.state_of_component, labelling.outlier_rows
    )
