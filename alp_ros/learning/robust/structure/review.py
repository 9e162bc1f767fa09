"""Searches for the labelling of a window that scores best."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.structure import (
    clone,
    correlation,
    drift,
    passages,
    retire,
    share,
    split,
    visits,
)
from alp_ros.learning.robust.structure.drift import Detrended
from alp_ros.learning.robust.structure.fitting import refined
from alp_ros.learning.robust.structure.labelling import Labelling, Work, as_learned
from alp_ros.learning.robust.structure.merge import anchored, merged
from alp_ros.learning.robust.structure.window import Window

_MOST_TURNS = 4
_POLISHING = 4  # rounds of EM after merges
_COLUMNS_AT_ONCE = 24


@dataclass(frozen=True)
class StructureProposal:
    window: Window
    labelling: Labelling
    moments: Moments
    """Of all the columns, and not only of those that were searched."""
    dimensions: dict[int, float]
    """By channel."""
    gain: float
    """In the score, over the labels that the filter gave."""
    is_open: bool
    """Whether some states read alike, or seem to. More steps may then tell more of them apart."""


def review(raw: Window) -> Work[StructureProposal]:
    window, learned = drift.detrended(raw, as_learned(raw), raw.gain)
    yield 500 + 0.2 * window.matrix.readings.size
    before, searched = learned.score(window), (yield from _searched(window, learned))
    if searched.score(window) < before + tuning.WORTH_ADOPTING:
        searched = learned
    present = yield from _with_best_covariance(Detrended(window, searched))
    plain = raw.with_covariances({}) if raw.covariances else raw
    window, best = yield from _with_best_drift(plain, present)
    is_same_noise = (window.gain == raw.gain).all() and window.covariances is raw.covariances
    gain = best.score(window) - before if is_same_noise else np.inf
    if not window.matrix.has_configured_sigma.any():
        best = passages.joined(window, (yield from visits.regrouped(window, best)))
    pieces = []
    for start in range(0, len(window.gain), _COLUMNS_AT_ONCE):
        matrix = window.full_matrix.columns(slice(start, start + _COLUMNS_AT_ONCE))
        pieces.append(best.trimmed_to(matrix).moments(matrix))
        yield 300 + 0.15 * matrix.readings.size
    moments = Moments(*map(np.hstack, zip(*pieces, strict=True)))
    is_open = clone.is_called_for(window, best)
    return StructureProposal(window, best, moments, _dimensions(window, best), gain, is_open)


def _with_best_drift(raw: Window, present: Detrended) -> Work[Detrended]:
    """An offset is foretold from earlier readings alone, so scores with and without it compare."""
    gains = yield from drift.gains(raw, present.labelling)
    creeping, rivals = gains // 1, []
    if (creeping == raw.gain // 1).all():  # else it was scored on other columns
        rivals.append(present)
    if (raw.gain % 1).any() or not rivals:  # an offset may have followed moves for want of values
        window, labelling = drift.detrended(raw, present.labelling, creeping)
        rivals.append(Detrended(window, (yield from _searched(window, labelling))))
    if (gains % 1).any():
        kept = drift.detrended(raw, present.labelling, gains)
        afresh = drift.detrended(raw, (yield from drift.retraced(raw, *kept)), gains)
        for window, labelling in (kept, afresh):
            rivals.append(drift.detrended(raw, (yield from _polished(window, labelling)), gains))
    return max(rivals, key=_score)


def _with_best_covariance(best: Detrended) -> Work[Detrended]:
    """Values that are missing look like a correlation too, so it is fitted after the search."""
    for _ in range(_MOST_TURNS):
        if (covariances := correlation.revised(*best)) is None:
            break
        window = best.window.with_covariances(covariances)
        start = best.labelling.trimmed_to(window.matrix)
        rival = Detrended(window, (yield from _searched(window, start)))
        if _score(rival) <= _score(best):
            break
        best = rival
    return best


def _score(rival: Detrended) -> float:
    return rival.labelling.score(rival.window) - correlation.cost(rival.window)


def _moves(window: Window) -> Iterator[Callable[[Window, Labelling], Work[Labelling | None]]]:
    if not window.matrix.has_configured_sigma.any():
        yield split.propose_afresh
    yield from (retire.propose, split.propose, retire.propose)
    if window.expects_mixtures:
        yield share.propose
    yield clone.propose


def _searched(window: Window, best: Labelling) -> Work[Labelling]:
    """Each move is made again for as long as it pays."""
    best = yield from _polished(window, best)
    tried: dict[object, Labelling] = {}
    for propose in _moves(window):
        for _ in range(_MOST_TURNS):
            if tried.get(propose) is best:
                break
            tried[propose] = best
            if not (proposal := (yield from propose(window, best))):
                break
            proposal = yield from merged(window, proposal)
            if proposal.resembles(best):  # polishing would only find it again
                break
            proposal = yield from _polished(window, proposal)
            if len(set(anchored(window, proposal))) < len(set(anchored(window, best))):
                break
            gain = proposal.score(window) - best.score(window)
            if gain > 0:
                best = proposal
            if gain < tuning.SIGNIFICANT:
                break
    return best


def _polished(window: Window, labelling: Labelling) -> Work[Labelling]:
    return (yield from _settled(window, (yield from refined(window, labelling, _POLISHING))))


def _settled(window: Window, labelling: Labelling) -> Work[Labelling]:
    while (fewer := (yield from merged(window, labelling))) is not labelling:
        labelling = yield from refined(window, fewer, _POLISHING)
    return labelling


def _dimensions(window: Window, labelling: Labelling) -> dict[int, float]:
    """By channel, how many independent elements a reading is worth.

    Elements that err together make two residuals of one component point more the same way.
    """
    matrix, components = window.matrix, labelling.component_of_row
    moments = labelling.moments(matrix)
    spread = np.sqrt(matrix.spreads.variance(moments, matrix.spreads.pooled(moments)))
    residuals = (matrix.readings - moments.mean[components]) / spread[components]
    order = np.argsort(components, kind="stable")
    ordered: Floats = np.where(labelling.inliers, residuals, 0.0)[order]
    found = {}
    for block in reversed(window.columns.blocks):
        own = ordered[:, block.holds(window.columns.searched)]
        own = own[own.any(axis=1)]
        if len(own) > own.shape[1]:
            unit = own / np.linalg.norm(own, axis=1, keepdims=True)
            squared_cosine = float(np.mean((unit[1:] * unit[:-1]).sum(axis=1) ** 2))
            dimensions = 1 / max(squared_cosine, 1 / own.shape[1])
            found[block.channel] = max(dimensions, tuning.LEAST_DIMENSIONS)
    return found
