"""Readings that wander. An offset is predicted from earlier readings only, so it costs nothing."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Actions, Column, Floats, Labels, previous, product
from alp_ros.discovery.emissions import Block, fit_mixtures, holding_score
from alp_ros.discovery.transitions import choice_score

_QUARTILE_OF_A_STEP = 0.45  # of |a - b|, in spreads, for two draws of one Gaussian


def creeping_score(column: Column, actions: Actions) -> float:
    """The best score with no values: each reading lies near a forecast from those before.

    Readings at a sensor's limit, such as a sonar's with no echo, are left out of the forecast.
    """
    if column.labels:
        return -math.inf
    readings, codes = column.readings[column.fresh], actions.codes[column.fresh]
    limits = _limits(readings)
    is_free, scores = limits == 0, []
    for gains in tuning.CREEP_GAINS:
        residuals = readings.copy()
        residuals[is_free] += 0.5 - _on_grid(_forecasts(readings[is_free], *gains), column)
        block = Block([dataclasses.replace(column, readings=residuals)])
        for context in (0 * codes, codes * is_free):
            scores.append(fit_mixtures(block, product(limits, context)).score)
    saturating = choice_score(previous(limits), limits)
    return max(scores) + saturating + holding_score(column, actions.codes)


def _limits(readings: Floats) -> Labels:
    """1 or 2 where a reading is the lowest or highest, if that comes far more often than others."""
    levels, times = np.unique(readings, return_counts=True)
    limits = np.zeros(len(readings), np.int64)
    for number, end in enumerate((0, -1), 1):
        if times[end] > tuning.FEWEST_VISITS * np.median(times):
            limits[readings == levels[end]] = number
    return limits


def without_drift(column: Column) -> Column | None:
    """The readings less an offset that all values share, if that makes their clusters sharper."""
    if column.labels:
        return None
    readings = column.readings[column.fresh]
    step = float(np.quantile(np.abs(np.diff(readings)), 0.25))
    spread = max(step / _QUARTILE_OF_A_STEP, column.least_spread)
    rivals = [readings - _on_grid(_offsets(readings, spread, g), column) for g in tuning.GAINS]
    best = min(rivals, key=lambda each: _entropy(each, spread))
    if _entropy(best, spread) > _entropy(readings, spread) - tuning.SHARPER:
        return None
    steady = np.where(column.seen, best[np.cumsum(column.fresh) - 1], np.nan)
    return dataclasses.replace(column, readings=steady, drifts=True)


def _forecasts(readings: Floats, gain: float, speed_gain: float) -> Floats:
    """An alpha-beta filter. With no gain for the speed it is a running mean."""
    forecasts, speed = [float(readings[0])], 0.0
    for reading in readings[:-1].tolist():
        residual = reading - forecasts[-1]
        speed += speed_gain * residual
        forecasts.append(forecasts[-1] + gain * residual + speed)
    return np.array(forecasts)


def _offsets(readings: Floats, spread: float, gain: float) -> Floats:
    """Follows the residual from the nearest level. A reading far from all starts a new level."""
    levels, visits, offsets, offset = [float(readings[0])], [0], [], 0.0
    for reading in readings.tolist():
        offsets.append(offset)
        gaps = [abs(reading - offset - level) for level in levels]
        nearest = gaps.index(min(gaps))
        if gaps[nearest] < tuning.GATE * spread:
            residual = reading - offset - levels[nearest]
            visits[nearest] += 1
            levels[nearest] += residual / visits[nearest]
            offset += gain * residual * (1 - 1 / visits[nearest])
            continue
        if len(levels) == tuning.CELLS:
            rarest = visits.index(min(visits))
            del levels[rarest], visits[rarest]
        levels.append(reading - offset)
        visits.append(1)
    return np.array(offsets)


def _on_grid(offsets: Floats, column: Column) -> Floats:
    """Coarse readings stay as coarse, so that their scores compare."""
    if column.resolution < column.least_spread:
        return offsets
    ticks = np.round((offsets - offsets[0]) / column.resolution)
    return np.asarray(ticks * column.resolution + offsets[0])


def _entropy(readings: Floats, width: float) -> float:
    shares = np.unique(np.floor(2 * readings / width), return_counts=True)[1] / len(readings)
    return float(-shares @ np.log(shares))
