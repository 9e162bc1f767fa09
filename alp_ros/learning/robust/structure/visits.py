"""Takes each visit as one draw, for a sensor that settles a little differently every time.

Reading by reading, each such visit is a state of its own, which is seldom seen again.
"""

from __future__ import annotations

import copy
import dataclasses

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.structure.labelling import Labelling, Work, trimmed
from alp_ros.learning.robust.structure.merge import merged
from alp_ros.learning.robust.structure.window import Window


def regrouped(window: Window, labelling: Labelling) -> Work[Labelling]:
    states, matrix = labelling.states, window.matrix
    is_first = np.diff(states, prepend=-1) != 0
    firsts, visit = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    if window.pinned or 2 * len(firsts) > len(states):
        return labelling
    levels = Moments.by_component(matrix.readings, labelling.inliers, visit, len(firsts))
    by_visit, none = _by_visit(window, firsts, levels), np.zeros(len(firsts), dtype=bool)
    best = Labelling(states[firsts], np.arange(labelling.state_count), levels.count > 0, none)
    while (fewer := (yield from merged(by_visit, best))) is not best:
        best = fewer
    moments = best.moments(by_visit.matrix)
    between = np.var(moments.mean[best.component_of_row], axis=0)
    is_apart = (between >= tuning.FAR_APART**2 * by_visit.matrix.spreads.pooled(moments)).any()
    if not is_apart or 2 * best.state_count > labelling.state_count:
        return labelling
    components = best.component_of_row[visit]
    return trimmed(matrix, components, best.state_of_component, labelling.outlier_rows)


def _by_visit(window: Window, firsts: Ints, levels: Moments) -> Window:
    """One row for each visit, which reads as the visit's mean."""
    short = copy.copy(window)
    short.steps, short.labels = window.steps[firsts], window.labels[firsts]
    short.actions = window.actions[firsts]
    gaps = np.diff(np.sort(levels.mean, axis=0), axis=0, prepend=levels.mean.min(axis=0)[None])
    short.matrix = dataclasses.replace(
        window.matrix.rows(firsts),
        readings=levels.mean,
        is_fresh=levels.count > 0,
        guess=np.maximum(window.matrix.guess, np.median(gaps, axis=0) ** 2),
    )
    return short
