"""How long an action takes, by the terms that best explain its timed tries."""

from __future__ import annotations

import dataclasses
import itertools
import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.rows import Floats, Ints, Mask, distinct_rows
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.model.densities import significant
from alp_ros.model.duration import Duration
from alp_ros.model.terms import After

_MOST_TERMS = 12
_SHORTEST = 1e-3  # seconds, added before the logarithm
_PAUSE = 3.0  # times the usual duration, at the least
_LEAST_SPREAD = 0.01  # of the logarithm


def duration(timed: Cases, given: Duration | None, numbering: Numbering) -> Duration | None:
    """`given` counts for as many tries as it says were timed."""
    if not len(timed):
        return given
    seconds, contexts = timed.amounts / 1e6, timed.values
    terms = [term for term in timed.terms if not isinstance(term, After)]
    is_paused = _are_paused(seconds, np.zeros(len(seconds), dtype=np.int64))
    if given and given.count > len(timed) and set(given.keys) <= set(terms):
        columns = tuple(map(terms.index, given.keys))
    else:
        width = min(len(terms), _MOST_TERMS)
        columns = _best_columns(seconds[~is_paused], contexts[~is_paused, :width])
    if columns:  # a row's only try can be compared with nothing but the other rows'
        groups = distinct_rows(contexts[:, list(columns)])[1]
        is_alone = np.bincount(groups)[groups] == 1
        is_paused = np.where(is_alone, is_paused, _are_paused(seconds, groups))
    seconds, contexts = seconds[~is_paused], contexts[~is_paused]
    overall = _mean(seconds, 0.0)
    keys, rows = tuple(terms[column] for column in columns), {}
    if columns:
        distinct, groups = distinct_rows(contexts[:, list(columns)])
        means = np.bincount(groups, seconds) / np.bincount(groups)
        ratios = (seconds + _SHORTEST) / (means[groups] + _SHORTEST) - 1
        usual = math.sqrt(ratios @ ratios / max(len(seconds) - len(means), 1))
        for group, ids in enumerate(distinct.tolist()):
            if key := numbering.key(keys, ids):
                rows[key] = _mean(seconds[groups == group], usual)
    if given:
        overall = _pooled(overall, given)
        if given.keys == keys:
            rows = {**given.rows, **{k: _pooled(row, given.rows.get(k)) for k, row in rows.items()}}
    rows = {key: _rounded(row) for key, row in rows.items()}
    return dataclasses.replace(_rounded(overall), keys=keys if rows else (), rows=rows)


def _are_paused(seconds: Floats, groups: Ints) -> Mask:
    """The rare tries that took far longer than others like them. They say little of the next."""
    logs, sizes = np.log(seconds + _SHORTEST), np.bincount(groups)
    medians = logs[np.lexsort((logs, groups))][np.cumsum(sizes) - sizes + (sizes - 1) // 2]
    excess = logs - medians[groups]
    spread = np.sort(np.abs(excess))[(len(logs) - 1) * 3 // 4] / 1.15  # as for a Gaussian
    is_long = excess > max(tuning.BACKGROUND_SPREADS * spread, math.log(_PAUSE))
    is_rare = np.bincount(groups, is_long) < np.maximum(tuning.SIGHTINGS, tuning.MISREAD * sizes)
    return np.asarray(is_long & is_rare[groups])


def _best_columns(seconds: Floats, contexts: Ints) -> tuple[int, ...]:
    places, logs = range(contexts.shape[1]), np.log(seconds + _SHORTEST)

    def score(columns: tuple[int, ...]) -> float:
        groups = distinct_rows(contexts[:, list(columns)])[1]
        return _score(logs, groups) - tuning.SIGNIFICANT * len(columns)

    return max([(), *((place,) for place in places), *itertools.combinations(places, 2)], key=score)


def _rounded(duration: Duration) -> Duration:
    return Duration(
        significant(duration.seconds, 4), significant(duration.error, 2), duration.count
    )


def _score(logs: Floats, groups: Ints) -> float:
    """The log marginal likelihood, where the groups' means spread as widely as all the tries."""
    size = int(groups.max()) + 1
    stats = Moments.by_component(logs[:, None], np.ones((len(logs), 1), dtype=bool), groups, size)
    between = float(np.var(logs)) + _LEAST_SPREAD**2
    within = (stats.scatter.sum() + between) / (len(logs) - size + 1)
    spread = between + within / stats.count
    means = np.log(stats.count * spread) + (stats.mean - logs.mean()) ** 2 / spread
    return float(
        -(means.sum() + (len(logs) - size) * math.log(within) + stats.scatter.sum() / within) / 2
    )


def _mean(seconds: Floats, usual: float) -> Duration:
    """`usual` is the relative spread of a try, for where there is only one."""
    mean = float(seconds.mean())
    spread = float(seconds.std(ddof=1)) if len(seconds) > 1 else usual * mean
    return Duration(mean, spread / math.sqrt(len(seconds)), len(seconds))


def _pooled(one: Duration, other: Duration | None) -> Duration:
    if not other or not other.count:
        return one
    count = one.count + other.count
    seconds = (one.seconds * one.count + other.seconds * other.count) / count
    return Duration(
        seconds, math.hypot(one.error * one.count, other.error * other.count) / count, count
    )
