"""Finds sensors that err together, as load cells do under a platform that sways.

Taken one by one, their errors look like a string of values along the line on which they move.
"""

from __future__ import annotations

import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments, decorrelation
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.structure.labelling import Labelling
from alp_ros.learning.robust.structure.window import Window

_ROWS_FOR_A_COLUMN = 4


def revised(window: Window, labelling: Labelling) -> dict[int, Floats] | None:
    """The errors' covariance by channel, if the window's own leaves them plainly correlated."""
    if window.gain.any() or window.has_goals:
        return None
    found, is_revised = dict(window.covariances), False
    for block in window.columns.correlatable:
        readings = window.full_matrix.readings[:, block.start : block.stop]
        if np.isnan(readings).any(axis=1).mean() > tuning.MISREAD:
            continue
        rows = labelling.inliers[:, block.holds(window.columns.searched)].all(axis=1)
        readings, components = readings[rows], labelling.component_of_row[rows]
        size = labelling.component_count
        means = Moments.by_component(readings, np.isfinite(readings), components, size).mean
        residuals, freedom = readings - means[components], len(readings) - len(set(components))
        if freedom < _ROWS_FOR_A_COLUMN * len(block):
            continue
        least = window.full_matrix.least[block.start : block.stop]
        covariance = residuals.T @ residuals / freedom
        covariance += np.diag(least + 1e-6 * covariance.diagonal())
        present = found.get(block.channel, np.eye(len(block)))
        is_plain = _gain(covariance, np.eye(len(block)), freedom) > 0
        if is_plain and _gain(covariance, present, freedom) > 0:
            found[block.channel], is_revised = covariance, True
        elif not is_plain and found.pop(block.channel, None) is not None:
            is_revised = True
    return found if is_revised else None


def cost(window: Window) -> float:
    """Of the window's correlations, in the score."""
    return sum(_cost(len(covariance), len(window)) for covariance in window.covariances.values())


def _gain(covariance: Floats, present: Floats, rows: int) -> float:
    """What the correlations that are left would add to the score, beyond their cost."""
    transform = decorrelation(present).transform
    left = transform @ covariance @ transform.T
    for_each = float(np.log(left.diagonal()).sum() - np.linalg.slogdet(left)[1]) / 2
    return rows * (for_each - tuning.SLIGHT_CORRELATION) - _cost(len(covariance), rows)


def _cost(width: int, rows: int) -> float:
    return width * (width - 1) / 4 * math.log(rows) + tuning.SIGNIFICANT
