"""Joins the pieces of a passage, along which a reading glides from one level to another.

The score cuts a passage finely, since each piece foretells the next. But nothing rests in one.
"""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import blanks_as_zero
from alp_ros.learning.robust.structure.labelling import Labelling, trimmed
from alp_ros.learning.robust.structure.merge import anchored
from alp_ros.learning.robust.structure.window import Window

_FEWEST_PIECES = 4  # fewer may be brief states of their own


def joined(window: Window, labelling: Labelling) -> Labelling:
    """For one number that is sampled on a timer. A path of poses is a string of places."""
    matrix, components = window.matrix, labelling.component_of_row
    is_timed = np.mean(window.actions == 0) >= tuning.ONE_WAY  # the commonest action
    if not is_timed or len(matrix.weight) != 1:
        return labelling
    sizes, jumps = np.bincount(components), blanks_as_zero(np.diff(matrix.readings[:, 0]))
    goes_on = np.pad(jumps[1:] * jumps[:-1] > 0, 1)
    is_piece = np.bincount(components, goes_on) >= tuning.ONE_WAY * sizes
    stays = np.bincount(components[1:], components[1:] == components[:-1], len(sizes))
    if not (~is_piece & (stays >= tuning.ONE_WAY * sizes)).any():
        return labelling
    is_piece &= ~np.isin(labelling.state_of_component, anchored(window, labelling))
    passage = np.arange(len(sizes))
    follows = is_piece[components[:-1]] & is_piece[components[1:]]
    for one, other in set(zip(components[:-1][follows], components[1:][follows], strict=True)):
        first, second = sorted(passage[[one, other]])
        passage[passage == second] = first
    if not (is_joined := np.bincount(passage)[passage] >= _FEWEST_PIECES).any():
        return labelling
    passage = np.where(is_joined, passage, np.arange(len(sizes)))
    states = labelling.state_of_component
    return trimmed(matrix, passage[components], states, labelling.outlier_rows)
