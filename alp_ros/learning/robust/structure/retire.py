"""Takes away the states whose readings are better put down to outliers."""

from __future__ import annotations

import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import outlier_rate
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.fitting import Fit, refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.merge import anchored
from alp_ros.learning.robust.structure.window import Window


def propose(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    matrix, fit, states = window.matrix, Fit.of(window, labelling), labelling.states
    sizes = np.bincount(fit.state_of_component, fit.sizes)
    outliers = labelling.outlier_rows.sum()
    as_outliers = np.bincount(states, (matrix.background * labelling.inliers) @ matrix.weight)
    as_outliers += sizes * np.log([outlier_rate(outliers + size, len(window)) for size in sizes])
    is_needless = as_outliers > _contributions(window, fit)
    # A candidate may be on its way to more sightings, and an old value may have had them before.
    is_confirmed = np.bincount(states, np.isin(window.labels, window.confirmed)) > 0
    is_complete = np.bincount(states, ~np.isin(window.labels, window.complete)) == 0
    # One that is confirmed with fewer, such as a first look, fits its own false elements too well.
    is_weak = np.where(sizes >= tuning.SIGHTINGS, is_needless, is_confirmed) & is_complete
    is_weak[[*anchored(window, labelling), int(np.argmax(sizes))]] = False
    yield 500 + 0.1 * (matrix.readings.size + fit.counts.size)
    if not is_weak.any():
        return None
    left, kept = ~is_weak, ~is_weak[fit.state_of_component]
    rest = Fit(
        fit.moments.take(kept),
        fit.sizes[kept],
        (np.cumsum(left) - 1)[fit.state_of_component[kept]],
        fit.counts[:, left][:, :, left],
        outlier_rate(outliers + sizes[is_weak].sum(), len(window)),
    )
    return (yield from refined(window, labelling, 3, rest))


def _contributions(window: Window, fit: Fit) -> Floats:
    """Each state's share of the score: its readings, and the transitions from it and into it."""
    matrix, count = window.matrix, fit.counts.shape[1]
    pooled = matrix.spreads.pooled(fit.moments)
    densities = score.density_scores(fit.moments, matrix.spreads, pooled, matrix.span)
    terms = score.outcome_terms(fit.counts, score.row_prior(count))
    totals = fit.counts.sum(axis=2, keepdims=True)
    arrivals = terms + score.total_terms(totals) - score.total_terms(totals - fit.counts)
    found = np.bincount(fit.state_of_component, densities @ matrix.weight)
    found += terms.sum(axis=(0, 2)) + score.total_terms(totals).sum(axis=(0, 2))
    found += (arrivals * (1 - np.eye(count))).sum(axis=(0, 1))
    return np.asarray(found - window.value_cost + math.log(count))
