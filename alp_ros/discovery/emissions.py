"""log p(readings | labels). A value's density is a mixture, since real ones are skewed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Column, Floats, Labels, Mask, count, previous
from alp_ros.discovery.transitions import choice_score, row_scores
from alp_ros.learning.robust.emissions.gaussians import Moments, Spreads
from alp_ros.learning.robust.structure.score import density_scores


def sums(labels: Labels, table: Floats, size: int) -> Floats:
    """Of each column of the table, for each label."""
    return np.stack([np.bincount(labels, column, size) for column in table.T], axis=1)


class Block:
    """Numeric columns side by side."""

    def __init__(self, columns: Sequence[Column], rows: Mask | slice = slice(None)) -> None:
        readings = np.stack([column.readings[rows] for column in columns], axis=1)
        self.seen = (~np.isnan(readings)).astype(np.float64)
        self.readings = np.nan_to_num(readings)
        least = np.array([column.least_spread for column in columns]) ** 2
        never = np.zeros(len(columns), np.bool_)
        self.spreads = Spreads(
            guess=least, least=least, has_configured_sigma=never, is_cube_root=never
        )
        self.powers = np.hstack([self.seen, self.readings, self.readings**2])

    def moments(self, totals: Floats) -> Moments:
        """From sums of `powers`."""
        counts, first, second = totals.reshape(len(totals), 3, -1).swapaxes(0, 1)
        means = first / np.maximum(counts, 1e-9)
        return Moments(counts, means, np.maximum(second - first * means, 0))

    def gaussians(self, totals: Floats) -> Gaussians:
        """A component with no readings is as wide as the range."""
        moments = self.moments(totals)
        variances = self.spreads.variance(moments, self.spreads.pooled(moments))
        return Gaussians(moments.mean, np.where(moments.count < 1, 1.0, variances))

    def totals(self, labels: Labels, size: int, weights: Mask | None = None) -> Floats:
        powers = self.powers if weights is None else self.powers * weights[:, None]
        return sums(labels, powers, size)

    def marginals(self, totals: Floats) -> Floats:
        """The score of each component's readings."""
        moments = self.moments(totals)
        pooled = np.maximum(self.spreads.pooled(moments), self.spreads.least)
        scores = density_scores(moments, self.spreads, pooled, np.ones_like(pooled))
        return np.asarray(scores.sum(axis=1))

    def log_densities(self, gaussians: Gaussians, labels: Labels) -> Floats:
        """Of each step under its own component."""
        means, variances = gaussians.means[labels], gaussians.variances[labels]
        terms = (self.readings - means) ** 2 / variances + np.log(2 * np.pi * variances)
        densities: Floats = -(terms * self.seen).sum(axis=1) / 2
        return densities

    def all_log_densities(self, gaussians: Gaussians) -> Floats:
        """Of each step under each component."""
        means, variances = gaussians.means, gaussians.variances
        constant = means**2 / variances + np.log(2 * np.pi * variances)
        return -self.powers @ np.hstack([constant, -2 * means / variances, 1 / variances]).T / 2

    def upper_halves(self, labels: Labels, inliers: Mask) -> Mask:
        """Cuts each component at its mean, along the column in which it is unusually wide."""
        fit = self.gaussians(self.totals(labels, count(labels), inliers))
        widest = (fit.variances / np.quantile(fit.variances, 0.25, axis=0)).argmax(axis=1)
        steps, along = np.arange(len(labels)), widest[labels]
        upper: Mask = self.readings[steps, along] > fit.means[labels, along]
        return upper


@dataclass(frozen=True)
class Gaussians:
    means: Floats
    variances: Floats


@dataclass(frozen=True)
class Mixtures:
    components: Labels
    """Of each step."""
    inliers: Mask
    value_of_component: Labels
    score: float


OUTLIER = np.log(0.01)


def fit_mixtures(block: Block, labels: Labels) -> Mixtures:
    """Starts with a Gaussian for each value, and halves each while the score rises."""
    components, value_of_component = labels, np.arange(count(labels))
    inliers = _inliers(block, components, np.abs(block.readings - 0.5).max(axis=1) < 1)
    for _ in range(tuning.SEARCH_ROUNDS):
        size = len(value_of_component)
        halves = _halved(block, components, inliers)
        totals = block.totals(halves, 2 * size, inliers)
        sizes = np.bincount(halves, inliers, 2 * size).reshape(size, 2)
        gains = block.marginals(totals).reshape(size, 2).sum(axis=1) + row_scores(sizes, 2)
        gains -= block.marginals(totals[::2] + totals[1::2])
        splits = (gains > 0) & (sizes.min(axis=1) >= tuning.FEWEST_VISITS)
        if not splits.any():
            break
        moves = splits[components] & (halves % 2 == 1)
        components = np.where(moves, size - 1 + np.cumsum(splits)[components], components)
        value_of_component = np.append(value_of_component, value_of_component[splits])
        inliers = _inliers(block, components, inliers)
    # An outlier is uniform over the range, which is 1 on the columns' scale.
    score = block.marginals(block.totals(components, len(value_of_component), inliers)).sum()
    score += choice_score(np.zeros_like(labels), inliers.astype(np.int64))
    ranks = np.array(
        [
            (value_of_component[:each] == owner).sum()
            for each, owner in enumerate(value_of_component)
        ]
    )
    score += choice_score(labels[inliers], ranks[components[inliers]])
    return Mixtures(components, inliers, value_of_component, float(score))


def _inliers(block: Block, components: Labels, inliers: Mask) -> Mask:
    for _ in range(tuning.EM_ROUNDS):
        fit = block.gaussians(block.totals(components, count(components), inliers))
        inliers, before = block.log_densities(fit, components) > OUTLIER, inliers
        if (inliers == before).all():
            break
    return inliers


def _halved(block: Block, components: Labels, inliers: Mask) -> Labels:
    halves = 2 * components + block.upper_halves(components, inliers)
    for _ in range(tuning.EM_ROUNDS):
        size = 2 * count(components)
        fit = block.gaussians(block.totals(halves, size, inliers))
        shares = np.log(np.bincount(halves, inliers, size) + 1)
        lower, upper = (
            block.log_densities(fit, half) + shares[half]
            for half in (2 * components, 2 * components + 1)
        )
        halves = 2 * components + (upper > lower)
    return halves


def emission_score(column: Column, labels: Labels) -> float:
    fresh = column.fresh
    if column.labels:
        return choice_score(labels[fresh], column.readings[fresh].astype(np.int64))
    changes = (labels != previous(labels)).astype(np.int64)
    return fit_mixtures(Block([column], fresh), labels[fresh]).score + holding_score(
        column, changes
    )


def holding_score(column: Column, context: Labels) -> float:
    """Of when the sensor only repeats its last reading."""
    return choice_score(context[column.seen], column.fresh[column.seen].astype(np.int64), 2)
