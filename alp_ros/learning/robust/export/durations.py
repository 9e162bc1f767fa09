"""How long an action takes, by the distance or the terms that best explain its timed tries."""

from __future__ import annotations

import dataclasses
import itertools
import math

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.export import trips
from alp_ros.learning.robust.export.trips import SHORTEST, Lengths
from alp_ros.learning.robust.rows import Floats, Ints, Mask, distinct_rows
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.published import Numbering
from alp_ros.model.densities import significant
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration, Trip
from alp_ros.model.terms import After

_MOST_TERMS = 12
_GUESS = 4  # tries that a given trip counts for, at the least
_PAUSE = 3.0  # times the usual duration, at the least
_LEAST_SPREAD = 0.01  # of the logarithm


def duration(
    action: str, timed: Cases, given: Duration | None, domain: Domain, numbering: Numbering
) -> Duration | None:
    """`given` counts for as many tries as it says were timed. `domain` has the positions."""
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
    groups = distinct_rows(contexts[:, list(columns)])[1]
    is_paused = _are_paused_in_rows(seconds, groups, is_paused) if columns else is_paused
    overall = _pooled(_mean(seconds[~is_paused], 0.0), given)
    if found := _best_trip(timed, groups, len(columns), given, domain, numbering):
        return _with_trip(action, _rounded(overall), found, timed, given, numbering)
    if given and given.trip and _prevails(given, timed):  # no try has had a known distance
        return dataclasses.replace(
            _rounded(overall), keys=given.keys, rows=given.rows, trip=given.trip
        )
    seconds, contexts = seconds[~is_paused], contexts[~is_paused]
    keys, rows = tuple(terms[column] for column in columns), {}
    if columns:
        distinct, groups = distinct_rows(contexts[:, list(columns)])
        means = np.bincount(groups, seconds) / np.bincount(groups)
        ratios = (seconds + SHORTEST) / (means[groups] + SHORTEST) - 1
        usual = math.sqrt(ratios @ ratios / max(len(seconds) - len(means), 1))
        for group, ids in enumerate(distinct.tolist()):
            if key := numbering.key(keys, ids):
                rows[key] = _mean(seconds[groups == group], usual)
    if given and given.keys == keys:
        rows = {**given.rows, **{k: _pooled(row, given.rows.get(k)) for k, row in rows.items()}}
    rows = {key: _rounded(row) for key, row in rows.items()}
    return dataclasses.replace(_rounded(overall), keys=keys if rows else (), rows=rows)


def _prevails(given: Duration, timed: Cases) -> bool:
    """Whether there are too few new tries to choose anew what it depends on."""
    return max(given.count, 4 * _GUESS if given.trip else 0) > len(timed)


def _best_trip(
    timed: Cases,
    rows: Ints,
    width: int,
    given: Duration | None,
    domain: Domain,
    numbering: Numbering,
) -> Lengths | None:
    """The distance that explains its tries better than the `rows` of `width` terms alone do."""
    found = list(trips.measured(timed, domain, numbering, _MOST_TERMS))
    known = given.trip.distance if given and given.trip else None
    if given and _prevails(given, timed):
        if known:
            return next((one for one in found if one.distance == known), None)
        found = [one for one in found if one.keys == given.keys]  # so that its rows are kept

    def gain(one: Lengths) -> float:
        seconds = timed.amounts[one.tries] / 1e6
        (_, rate), ratios, kept = _first_line(one, seconds)
        logs, left = np.log(seconds[kept] + SHORTEST), np.log(ratios[kept])
        own = [(np.zeros(len(logs), dtype=np.int64), 0.0)]
        own.append((one.groups[kept], tuning.SIGNIFICANT * len(one.keys)))

        def best(values: Floats, more: Ints, its_cost: float) -> float:
            groupings = (*own, (more, its_cost))
            return max(_score(values, distinct_rows(g[:, None])[1]) - c for g, c in groupings)

        # A few slow doors have rows of their own, at the cost of saying which they are.
        groups = distinct_rows(one.groups[kept, None])[1]
        is_far = trips.outlying(left, groups)
        choices = math.log(math.comb(len(is_far), int(is_far.sum())) * (len(is_far) + 1))
        with_line = best(left, np.where(is_far[groups], groups, -1), choices)
        with_line -= 0 if one.distance == known else tuning.SIGNIFICANT * len(one.distance.children)
        without = best(logs, rows[one.tries][kept], tuning.SIGNIFICANT * width)
        return with_line - without if rate else 0.0

    gains = [(gain(one), one) for one in found]
    # An argument says where a trip is meant to end even where no rule does yet.
    ranked = [(not isinstance(one.distance.end, After), g, one) for g, one in gains if g > 0]
    return max(ranked, key=lambda entry: entry[:2])[2] if ranked else None


def _first_line(one: Lengths, seconds: Floats) -> tuple[tuple[float, float], Floats, Mask]:
    """With each try as a multiple of it, and the tries that were no pause."""
    line = trips.robust_line(one.lengths, seconds, one.groups)
    ratios = (seconds + SHORTEST) / (line[0] + line[1] * one.lengths + SHORTEST)
    among_all = _are_paused(ratios, np.zeros(len(ratios), dtype=np.int64))
    return line, ratios, ~_are_paused_in_rows(ratios, one.groups, among_all)


def _with_trip(
    action: str,
    overall: Duration,
    one: Lengths,
    timed: Cases,
    given: Duration | None,
    numbering: Numbering,
) -> Duration:
    """The line through the trips that it explains, and a row for each of the others."""
    seconds = timed.amounts[one.tries] / 1e6
    line, ratios, kept = _first_line(one, seconds)
    ids = timed.values[one.tries][kept][:, [timed.terms.index(key) for key in one.keys]]
    (distinct, groups), seconds = distinct_rows(ids), seconds[kept]
    counts = np.bincount(groups).astype(float)
    lengths, means = (np.bincount(groups, x) / counts for x in (one.lengths[kept], seconds))
    scatter = np.bincount(groups, (seconds - means[groups]) ** 2)
    repeats = len(seconds) - len(means)
    usual = math.sqrt((scatter / (means + SHORTEST) ** 2).sum() / max(repeats, 1))

    old = given.trip if given and given.trip and given.trip.distance == one.distance else None
    earlier = np.zeros((3, 0))
    if given and old:  # its tries are taken as two trips, a short one and a long one
        middle = max(given.seconds - old.constant, 0) / old.rate or float(lengths.mean())
        ends, weight = middle * np.array([0.5, 1.5]), max(given.count, _GUESS) / 2
        earlier = np.array([ends, old.constant + old.rate * ends, [weight, weight]])
        if _prevails(given, timed):
            line, usual = (old.constant, old.rate), max(usual, old.relative_spread)

    def are_apart(means: Floats, spreads: Floats, counts: Floats, lengths: Floats) -> Mask:
        expected = line[0] + line[1] * lengths + SHORTEST
        return trips.departs(means / expected, np.maximum(spreads / expected, usual), counts)

    spreads = np.sqrt(scatter / np.maximum(counts - 1, 1))
    is_far = trips.outlying(np.log(ratios[kept]), groups)  # one try is enough to leave it out
    for _ in range(2):
        is_on = ~(is_far | are_apart(means, spreads, counts, lengths))
        is_on |= is_on.mean() < 1 / 2  # where most trips depart from it, it is their average
        points = np.hstack([np.array([lengths, means, counts])[:, is_on], earlier])
        line = trips.mean_line(points[0], points[1], points[2], line)
    left = (seconds / (line[0] + line[1] * lengths[groups] + SHORTEST) - 1)[is_on[groups]]
    weight, spread = earlier[2].sum(), old.relative_spread if old else 0.0
    variance = (left @ left + weight * spread**2) / (len(left) + weight)
    figures = significant(line[0], 3), significant(line[1], 3), significant(math.sqrt(variance), 2)
    trip = Trip(action, one.distance, *figures) if line[1] else None

    rows = dict(given.rows) if given and given.keys == one.keys else {}
    is_apart, found = are_apart(means, spreads, counts, lengths), {}
    for group, values in enumerate(distinct.tolist()):
        if (key := numbering.key(one.keys, values)) and (is_apart[group] or key in rows):
            found[key] = _pooled(_mean(seconds[groups == group], usual), rows.pop(key, None))
            row = found[key].seconds, found[key].estimate.spread, found[key].count, lengths[group]
            if not are_apart(*np.array(row)[:, None])[0]:
                del found[key]
    rows = {key: _rounded(row) for key, row in {**rows, **found}.items()}
    return dataclasses.replace(overall, keys=one.keys, rows=rows, trip=trip)


def _are_paused_in_rows(seconds: Floats, groups: Ints, among_all: Mask) -> Mask:
    """A row's only try can be compared with nothing but the other rows'."""
    return np.where(np.bincount(groups)[groups] == 1, among_all, _are_paused(seconds, groups))


def _are_paused(seconds: Floats, groups: Ints) -> Mask:
    """The rare tries that took far longer than others like them. They say little of the next."""
    logs, sizes = np.log(seconds + SHORTEST), np.bincount(groups)
    excess = logs - trips.medians(logs, groups)[groups]
    spread = np.sort(np.abs(excess))[(len(logs) - 1) * 3 // 4] / 1.15  # as for a Gaussian
    is_long = excess > max(tuning.BACKGROUND_SPREADS * spread, math.log(_PAUSE))
    is_rare = np.bincount(groups, is_long) < np.maximum(tuning.SIGHTINGS, tuning.MISREAD * sizes)
    return np.asarray(is_long & is_rare[groups])


def _best_columns(seconds: Floats, contexts: Ints) -> tuple[int, ...]:
    places, logs = range(contexts.shape[1]), np.log(seconds + SHORTEST)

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
