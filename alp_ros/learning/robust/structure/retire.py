"""Takes away the states whose readings are better put down to outliers."""

from __future__ import annotations

import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import outlier_rate
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.fitting import Fit, refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.merge import anchored
from alp_ros.learning.robust.structure.window import Window


def propose(window: Window, labelling: Labelling) -> Work[Labelling | None]:
    matrix, fit, states = window.matrix, Fit.of(window, labelling), labelling.states
    count, pooled = labelling.state_count, matrix.spreads.pooled(fit.moments)
    densities = (
        score.density_scores(fit.moments, matrix.spreads, pooled, matrix.span) @ matrix.weight
    )
    terms = score.outcome_terms(fit.counts, score.row_prior(count))
    totals = fit.counts.sum(axis=2, keepdims=True)
    own_rows = terms.sum(axis=(0, 2)) + score.total_terms(totals).sum(axis=(0, 2))
    arrivals = terms + score.total_terms(totals) - score.total_terms(totals - fit.counts)
    kept = (
        np.bincount(fit.state_of_component, densities)
        + own_rows
        - window.value_cost
        + math.log(count)
    )
    kept += (arrivals * (1 - np.eye(count))).sum(axis=(0, 1))
    sizes = np.bincount(fit.state_of_component, fit.sizes)
    rates = [
        math.log(outlier_rate(labelling.outlier_rows.sum() + size, len(window))) for size in sizes
    ]
    gone = (
        np.bincount(states, (matrix.background * labelling.inliers) @ matrix.weight) + sizes * rates
    )
    # A candidate may be on its way to more sightings, and an old value may have had them before.
    is_confirmed = np.bincount(states, np.isin(window.labels, window.confirmed)) > 0
    is_whole = np.bincount(states, ~np.isin(window.labels, window.complete)) == 0
    # One that is confirmed with fewer, such as a first look, fits its own false elements too well.
    is_weak = np.where(sizes >= tuning.SIGHTINGS, gone > kept, is_confirmed) & is_whole
    is_weak[[*anchored(window, labelling), int(np.argmax(sizes))]] = False
    yield 500 + 0.1 * (matrix.readings.size + terms.size)
    if not is_weak.any():
        return None
    left, components = ~is_weak, ~is_weak[fit.state_of_component]
    rate = outlier_rate(labelling.outlier_rows.sum() + sizes[is_weak].sum(), len(window))
    state_of_component, counts = (
        (np.cumsum(left) - 1)[fit.state_of_component[components]],
        fit.counts[:, left][:, :, left],
    )
    rest = Fit(
        fit.moments.take(components), fit.sizes[components], state_of_component, counts, rate
    )
    return (yield from refined(window, labelling, 3, rest))
