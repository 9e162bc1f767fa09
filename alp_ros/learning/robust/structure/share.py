"""Lends each state the mixture components that it lacks, since states may have some in common.

Else a reading of a missing one can only be put down to an unlikely move into another state.
"""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.structure.fitting import Fit, refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.window import Window

_LENT = 0.3  # a lent component's first share of its state
_ROUNDS = 8
_SHARPNESS = 4  # a power of the counts, so that the usual moves decide where EM starts


def propose(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    count = labelling.state_count
    if count == 1 or count * labelling.component_count > tuning.CLONES:
        return None
    fit = Fit.of(window, labelling)
    is_alike = labelling.union_gains(window.matrix) > 0
    is_own = fit.state_of_component == np.arange(count)[:, None]
    is_first = ~np.tril(is_alike).any(axis=1)
    states, components = np.nonzero(is_own | (is_first & ~(is_own @ is_alike)))
    lent = _LENT * np.bincount(fit.state_of_component, fit.sizes)[states]
    sizes = np.where(is_own[states, components], fit.sizes[components], lent)
    counts = fit.counts**_SHARPNESS
    start = Fit(fit.moments.take(components), sizes, states, counts, fit.outlier_rate)
    return (yield from refined(window, labelling, _ROUNDS, start))
