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
    sheet, fit, states = window.sheet, Fit.of(window, labelling), labelling.states
    count, pooled = labelling.state_count, sheet.spreads.pooled(fit.moments)
    densities = score.density_scores(fit.moments, sheet.spreads, pooled, sheet.span) @ sheet.weight
    terms = score.outcome_terms(fit.counts, score.row_prior(count))
    totals = fit.counts.sum(axis=2, keepdims=True)
    own_rows = terms.sum(axis=(0, 2)) + score.total_terms(totals).sum(axis=(0, 2))
    arrivals = terms + score.total_terms(totals) - score.total_terms(totals - fit.counts)
    kept = np.bincount(fit.owners, densities) + own_rows - window.value_cost + math.log(count)
    kept += (arrivals * (1 - np.eye(count))).sum(axis=(0, 1))
    sizes = np.bincount(fit.owners, fit.sizes)
    rates = [math.log(outlier_rate(labelling.strays.sum() + size, len(window))) for size in sizes]
    gone = (
        np.bincount(states, (sheet.background * labelling.inliers) @ sheet.weight) + sizes * rates
    )
    # A candidate may be on its way to more sightings, and an old value may have had them before.
    is_confirmed = np.bincount(states, np.isin(window.labels, window.confirmed)) > 0
    is_whole = np.bincount(states, ~np.isin(window.labels, window.complete)) == 0
    # One that is confirmed with fewer, such as a first look, fits its own false elements too well.
    is_weak = np.where(sizes >= tuning.SIGHTINGS, gone > kept, is_confirmed) & is_whole
    is_weak[[*anchored(window, labelling), int(np.argmax(sizes))]] = False
    yield 500 + 0.1 * (sheet.readings.size + terms.size)
    if not is_weak.any():
        return None
    left, parts = ~is_weak, ~is_weak[fit.owners]
    rate = outlier_rate(labelling.strays.sum() + sizes[is_weak].sum(), len(window))
    owners, counts = (np.cumsum(left) - 1)[fit.owners[parts]], fit.counts[:, left][:, :, left]
    rest = Fit(fit.moments.take(parts), fit.sizes[parts], owners, counts, rate)
    return (yield from refined(window, labelling, 3, rest))
