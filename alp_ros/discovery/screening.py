"""Each sensor by itself: do its readings form states, or are they noise, or do they only creep?"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.clusters import clusters
from alp_ros.discovery.columns import Actions, Column, product
from alp_ros.discovery.drift import creeping_score, without_drift
from alp_ros.discovery.emissions import Block, fit_mixtures
from alp_ros.discovery.structure import Reason, Structure, readings_score
from alp_ros.discovery.transitions import Track, transition_score
from alp_ros.discovery.values import ValueSearch, cells_of


def screen(structure: Structure, columns: Sequence[Column], *, keep: bool) -> None:
    """Gives the columns one variable, or else a reason why not. A pose has `keep`."""
    actions = structure.actions
    fits = [_best_fit(column, actions) for column in columns]
    steady, track = [column for column, _ in fits], fits[0][1]
    for number in range(2, len(fits) + 1):
        search = ValueSearch(steady[:number], actions)
        track = search.settled(product(track.labels, fits[number - 1][1].labels))
    track = refined(steady, track, actions)
    if keep and actions.trips:
        # A trip may lead anywhere, so its transitions would merge places that are plainly apart.
        steady, track = list(columns), clusters(columns)
    score = alone_score(steady, track, actions)
    noise = readings_score(columns, np.zeros_like(track.labels))
    creep = sum(creeping_score(column, actions) for column in columns)
    gain = score - max(noise, creep)
    is_sliced = _slices_a_continuum(steady, track, actions)
    if track.size > 1 and gain > tuning.EVIDENCE and not is_sliced:
        drift = ", on an offset that drifts" if any(column.drifts for column in steady) else ""
        reason = Reason(f"its readings form states{drift}, not noise or a creep", gain)
    elif keep:
        reason = Reason("a pose is always kept, though these readings form no clear places")
        track = clusters(steady)
    else:
        reason = Reason("noise: neither the actions nor its past tell its next reading")
        if is_sliced or creep > noise + tuning.EVIDENCE:
            reason = Reason("it creeps or moves freely, and does not rest at a few values")
            structure.creeping.add(columns[0].sensor)
    structure.reasons.update({column.sensor: reason for column in columns})
    if keep or reason.gain is not None:
        structure.variables.append(track)
        structure.given.update(dict.fromkeys(steady, (track,)))


def _slices_a_continuum(columns: Sequence[Column], track: Track, actions: Actions) -> bool:
    """Slices foretell any slow reading. Real values stand apart, or else actions select them."""
    if track.size < 2 or any(column.labels for column in columns):
        return False
    block = Block(columns)
    fit = block.gaussians(
        block.totals(track.labels, track.size, fit_mixtures(block, track.labels).inliers)
    )
    noise, rounding = np.sqrt(fit.variances), np.array([column.rounding for column in columns])
    if track.size == 2 and (rounding < noise).all():
        return False
    spreads = np.maximum(noise, rounding)
    gaps = np.linalg.norm(
        2 * (fit.means[:, None] - fit.means) / (spreads[:, None] + spreads), axis=2
    )
    if np.median(np.sort(gaps, axis=1)[:, 1]) > tuning.APART:
        return False
    unnamed = Actions(("",), np.zeros_like(actions.codes))
    explained = 1 - transition_score(actions, track) / transition_score(unnamed, track)
    return explained < tuning.EXPLAINED


def refined(columns: Sequence[Column], track: Track, actions: Actions) -> Track:
    """Splits every value and merges back, for as long as that finds more."""
    search, score = ValueSearch(columns, actions), alone_score(columns, track, actions)
    for _ in range(tuning.SEARCH_ROUNDS):
        finer = search.settled(search.quartered(track.labels))
        finer_score = alone_score(columns, finer, actions)
        if finer_score <= score:
            break
        track, score, has_grown = finer, finer_score, finer.size > track.size
        if not has_grown:
            break
    return track


def alone_score(columns: Sequence[Column], track: Track, actions: Actions) -> float:
    return readings_score(columns, track.labels) + transition_score(actions, track)


def _best_fit(column: Column, actions: Actions) -> tuple[Column, Track]:
    rivals = [each for each in (column, without_drift(column)) if each]
    fits = [(each, ValueSearch([each], actions).settled(cells_of(each))) for each in rivals]
    scores = [alone_score([c], track, actions) - tuning.EVIDENCE * c.drifts for c, track in fits]
    return fits[int(np.argmax(scores))]
