"""Cuts readings into clusters, each a Gaussian with a spread of its own in every column."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma, gammaln

from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, Work, compact, moments

_POOLED_WEIGHT = 3.0  # readings that the other lumps' spread counts for
_USUAL_WEIGHT = 8.0  # and where it is known from other values too
_LUMP_COST = 1.0  # nats
_NEAR, _FAR = 3.3, 6.0  # spreads
_DIP = 2.0  # standard errors
_MOST_LUMPS = 16
_PATIENCE = 4  # cuts without a gain, since the first few through a grid of clusters bring none
_EVEN_CUT_COST = 0.6  # of a cut's entropy: a little less than halving one Gaussian gains


@dataclass(frozen=True)
class Lumps:
    """A row for each lump and a column for each of the readings'."""

    sizes: Array
    means: Array
    variances: Array
    evidence: float
    """The log marginal likelihood of the readings, cut this way."""

    @classmethod
    def of(cls, points: Array, labels: Array, least: Array, usual: Array | None = None) -> Lumps:
        """`usual` is the variance that is known from other readings."""
        counts, means, scatters = moments(points, labels)
        total, centre, scatter = moments(points, np.zeros(len(points), dtype=int))
        overall = np.maximum(scatter / np.maximum(total - 1, 1), least**2)
        means = np.where(counts > 0, means, centre)
        freedom = np.maximum(counts - 1, 0)
        own = np.maximum(scatters / np.maximum(freedom, 1), least**2)
        # A geometric mean, so that one lump of wild readings does not widen the rest.
        halves = np.maximum(freedom, 1) / 2
        unbiased = np.log(own) + np.log(halves) - digamma(halves)
        logs = np.sum(freedom * unbiased, axis=0) + 0.5 * np.log(overall)
        prior = np.exp(logs / (freedom.sum(axis=0) + 0.5))
        prior = prior if usual is None else np.minimum(prior, usual)
        weight = _POOLED_WEIGHT if usual is None else _USUAL_WEIGHT
        scatters = freedom * own + weight * prior

        # The normal-inverse-gamma model, with the lumps' means as spread out as all the readings.
        pull = np.minimum(prior / overall, 1.0)
        misfit = scatters + pull * counts / (pull + counts) * (means - centre) ** 2
        before, after = weight / 2, (weight + counts) / 2
        fit = gammaln(after) - gammaln(before) + 0.5 * np.log(pull / (pull + counts))
        fit += before * np.log(weight * prior) - after * np.log(misfit)
        sizes = np.bincount(labels[labels != NOWHERE])
        evidence = fit.sum() + gammaln(sizes).sum() - _LUMP_COST * len(sizes)
        return cls(sizes, means, scatters / (freedom + weight), float(evidence))

    def separation(self, one: int, other: int, points: Array, labels: Array) -> float:
        """The squared distance of two lumps, in their spreads along the line between them."""
        variance = self.variances[[one, other]].max(axis=0)
        gap = self.means[one] - self.means[other]
        if not (apart := gap @ (gap / variance)):
            return 0.0
        # Columns that vary together widen a lump along the gap, more than their spreads say.
        offsets = [np.nan_to_num(points[labels == x] - self.means[x]) for x in (one, other)]
        along = max(apart, *(np.mean((x @ (gap / variance)) ** 2) for x in offsets))
        by_chance = (len(gap) - 1) * np.sum(1 / self.sizes[[one, other]])
        return float((apart - by_chance) * apart / along)

    def have_gap(self, one: int, other: int, points: Array, labels: Array) -> bool:
        """Whether they are far apart, or clearly fewer readings lie between than at either."""
        separation = self.separation(one, other, points, labels)
        if not _NEAR**2 < separation <= _FAR**2:
            return separation > _FAR**2
        gap = self.means[other] - self.means[one]
        direction = gap / self.variances[[one, other]].max(axis=0)
        pair = points[(labels == one) | (labels == other)]
        along = (pair - self.means[one]) @ direction / (gap @ direction)
        first, between, last = (np.sum(np.abs(along - place) < 1 / 6) for place in (0, 0.5, 1))
        peak = min(first, last)
        return bool(peak - between > _DIP * np.sqrt(peak + between))

    def nearest(self, points: Array) -> Array:
        present, filled = ~np.isnan(points), np.nan_to_num(points)
        precisions = 1 / self.variances
        costs = filled**2 @ precisions.T - 2 * filled @ (self.means * precisions).T
        costs += present @ (self.means**2 * precisions + np.log(self.variances)).T
        return np.asarray(np.argmin(costs - 2 * np.log(self.sizes), axis=1))


def fine_lumps(points: Array, start: Array, least: Array, count: int) -> Work[Array]:
    """Up to `count` lumps, whether or not the readings alone call for them."""
    labels = _settled(points, start, least)
    cuts: dict[int, tuple[float, Array]] = {}
    while labels.max() + 1 < count and (yield from _cut_once(points, labels, least, cuts)):
        pass
    for _ in range(3):
        # With spreads of their own, a lump of outliers would grow across several states.
        lumps = Lumps.of(points, labels, least)
        shared = np.broadcast_to(np.median(lumps.variances, axis=0), lumps.variances.shape)
        labels = compact(replace(lumps, variances=shared).nearest(points))
        yield len(points)
    return labels


def natural_lumps(points: Array, guess: Array, least: Array, usual: Array | None) -> Work[Array]:
    """As many lumps as the readings give evidence for: the guess, or better ones."""
    labels: Array = np.zeros(len(points), dtype=int)
    best, evidence = labels.copy(), Lumps.of(points, labels, least, usual).evidence
    cuts: dict[int, tuple[float, Array]] = {}
    while labels.max() + 1 < min(_MOST_LUMPS, best.max() + 1 + _PATIENCE):
        if not (yield from _cut_once(points, labels, least, cuts)):
            break
        trial = _settled(points, _settled(points, labels, least, usual), least, usual)
        # An early cut may have gone through a cluster, whose smaller half is then best given up.
        spare = np.bincount(trial).argmin() if trial.max() > 1 else NOWHERE
        fewer = _settled(points, compact(np.where(trial == spare, NOWHERE, trial)), least, usual)
        for option in (
            trial,
            _settled(points, _settled(points, fewer, least, usual), least, usual),
        ):
            if (found := Lumps.of(points, option, least, usual).evidence) > evidence:
                best, evidence = option, found
        yield 3 * len(points)
    if guess.max() > 0:
        trial = _settled(points, guess, least, usual)
        if Lumps.of(points, trial, least, usual).evidence > evidence:
            return trial
    return best


def _settled(points: Array, labels: Array, least: Array, usual: Array | None = None) -> Array:
    return compact(Lumps.of(points, labels, least, usual).nearest(points))


def _cut_once(
    points: Array, labels: Array, least: Array, cuts: dict[int, tuple[float, Array]]
) -> Work[bool]:
    """Halve, in place, the lump that gains most by it. `cuts` remembers each lump's best cut."""
    for label in range(labels.max() + 1):
        if label not in cuts:
            rows = np.flatnonzero(labels == label)
            gain, beyond = _best_cut(points[rows], least)
            cuts[label] = gain, rows[beyond]
            yield len(rows)
    _, moved = cuts.pop(max(cuts, key=lambda label: cuts[label][0]))
    labels[moved] = labels.max() + 1
    return len(moved) > 0


def _best_cut(points: Array, least: Array) -> tuple[float, Array]:
    """The better of a cut across the most two-sided column and one across the longest axis."""
    size = len(points)
    best: tuple[float, Array] = (-np.inf, np.zeros(size, dtype=bool))
    if size < 2:
        return best
    counts, mean, scatter = moments(points, np.zeros(size, dtype=int))
    variance = np.maximum(scatter / np.maximum(counts, 1), least**2)
    white = np.nan_to_num(points - mean) / np.sqrt(variance)
    along = np.column_stack([white, white @ np.linalg.eigh(white.T @ white)[1][:, -1]])
    ordered, left = np.sort(along, axis=0), np.arange(1, size)[:, None]
    between = np.cumsum(ordered, axis=0)[:-1] ** 2 / (left * (size - left))
    between *= np.diff(ordered, axis=0) > 1e-6
    for axis in (between[:, :-1].max(axis=0).argmax(), -1):
        if not between[:, axis].any():
            continue
        beyond = along[:, axis] > ordered[between[:, axis].argmax(), axis]
        within = moments(points, beyond.astype(int))[2].sum(axis=0) / np.maximum(counts, 1)
        gain = 0.5 * np.sum(counts * np.log(variance / np.maximum(within, least**2)))
        sides = np.bincount(beyond)
        gain += _EVEN_CUT_COST * sides @ np.log(sides / size)
        if gain > best[0]:
            best = (float(gain), beyond)
    return best
