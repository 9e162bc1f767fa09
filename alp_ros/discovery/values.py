"""The values of one variable: split its readings far too much, and merge while the score rises."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import (
    Actions,
    Column,
    Floats,
    Labels,
    Mask,
    carried,
    count,
    previous,
    product,
    renumbered,
)
from alp_ros.discovery.emissions import OUTLIER, Block, fit_mixtures
from alp_ros.discovery.transitions import Track, row_scores
from alp_ros.learning.robust.inference.smoother import Smoother
from alp_ros.learning.robust.tuning import CONCENTRATION


def cells_of(column: Column) -> Labels:
    """A grid that is as fine where the readings cluster, however far off the outliers lie."""
    readings = np.nan_to_num(column.readings)
    if column.labels:
        return carried(readings.astype(np.int64), column.seen)
    wanted = min(tuning.CELLS, column.fresh.sum() / (4 * tuning.FEWEST_VISITS))
    width = 1 / max(wanted, 2)
    while True:
        cells = renumbered(np.floor(readings / width).astype(np.int64))
        sizes = np.bincount(cells[column.fresh])
        is_fine = width < max(column.resolution, column.least_spread)
        if is_fine or (sizes >= max(tuning.FEWEST_VISITS, sizes.sum() / 200)).sum() >= wanted:
            return carried(cells, column.seen)
        width *= 0.8


class ValueSearch:
    def __init__(self, columns: Sequence[Column], actions: Actions) -> None:
        self._actions = actions
        self._block = Block(columns)
        self._seen: Mask = np.any([column.seen for column in columns], axis=0)
        self._fresh: Mask = np.any([column.fresh for column in columns], axis=0)
        self._drawn = Block(columns, self._fresh)

    def settled(self, cells: Labels) -> Track:
        labels = self._without_rare(cells)
        labels = self._merged(labels, None)
        for _ in range(tuning.SEARCH_ROUNDS):
            if count(labels) == 1:
                break
            decoded, likelihoods = self._decoded(labels)
            merged = self._merged(self._without_rare(decoded, renumber=False), likelihoods)
            is_settled = count(merged) == count(labels) and (merged != labels).mean() < 0.005
            labels = merged
            if is_settled:
                break
        return Track(labels)

    def quartered(self, labels: Labels) -> Labels:
        for _ in range(2):
            if 2 * count(labels) <= tuning.MOST_VALUES:
                upper = self._block.upper_halves(labels, self._fresh)
                labels = product(labels, upper.astype(np.int64))
        return labels

    def _without_rare(self, labels: Labels, renumber: bool = True) -> Labels:
        sizes = np.bincount(labels[self._fresh], minlength=count(labels))
        common = sizes >= min(tuning.FEWEST_VISITS, sizes.max())
        common[np.argsort(-sizes)[tuning.MOST_VALUES :]] = False
        labels = carried(labels, common[labels])
        return renumbered(labels) if renumber else labels

    def _decoded(self, labels: Labels) -> tuple[Labels, Floats]:
        """A few rounds of EM. Also gives each step's likelihood under each value."""
        block, size = self._block, count(labels)
        mixtures = fit_mixtures(self._drawn, labels[self._fresh])
        value_of_component = mixtures.value_of_component
        belongs = np.eye(size)[value_of_component]
        weights = np.eye(len(value_of_component))[mixtures.components] * mixtures.inliers[:, None]
        counts = _counts(self._actions, labels, self._seen & np.roll(self._seen, 1))
        smooth = Smoother(self._actions.codes, size, labels)
        for _ in range(tuning.EM_ROUNDS):
            shares = weights.sum(axis=0) + 1e-9
            fit = block.gaussians(weights.T @ self._drawn.powers)
            logs = block.all_log_densities(fit) + np.log(
                shares / (shares @ belongs)[value_of_component]
            )
            top = np.maximum(logs.max(axis=1, keepdims=True), OUTLIER)
            densities = np.exp(logs - top)
            likelihoods = densities @ belongs + np.exp(np.maximum(OUTLIER - top, -30))
            beliefs, counts = smooth(likelihoods, _chances(counts))
            weights = ((beliefs / likelihoods)[:, value_of_component] * densities)[self._fresh]
        return beliefs.argmax(axis=1), likelihoods

    def _merged(self, labels: Labels, likelihoods: Floats | None) -> Labels:
        if likelihoods is not None:
            labels = _without_clones(labels, likelihoods, self._seen)
        labels = renumbered(labels)
        while count(labels) > 1:
            sizes = np.bincount(labels[self._fresh], minlength=count(labels)).astype(np.float64)
            counts = _counts(self._actions, labels, np.ones_like(self._seen))
            pairs = self._neighbours(labels)
            gains = _merge_gains(counts, pairs)
            # The two stay apart as components of one mixture, so the emissions only pay for that.
            gains += row_scores(sizes[pairs], 2)
            if gains.max() <= 0:
                break
            targets, taken = np.arange(count(labels)), set[int]()
            for gain, (kept, gone) in sorted(zip(gains, pairs.tolist(), strict=True), reverse=True):
                if gain > gains.max() / 2 and not taken & {kept, gone}:
                    targets[gone] = kept
                    taken |= {kept, gone}
            labels = renumbered(targets[labels])
        return labels

    def _neighbours(self, labels: Labels) -> Labels:
        size = count(labels)
        fit = self._drawn.gaussians(self._drawn.totals(labels[self._fresh], size))
        scaled = fit.means / np.sqrt(np.median(fit.variances, axis=0))
        distances = ((scaled[:, None] - scaled) ** 2).sum(axis=2) - np.eye(size)
        nearest = np.argsort(distances, axis=1)[:, 1 : tuning.NEIGHBOURS + 1]
        pairs = np.stack(np.broadcast_arrays(np.arange(size)[:, None], nearest), axis=2)
        return np.unique(np.sort(pairs.reshape(-1, 2)), axis=0)


def _counts(actions: Actions, labels: Labels, steps: Mask) -> Floats:
    """By action, value before and value after."""
    size, kinds = count(labels), len(actions.names)
    keys = (actions.codes * size + previous(labels)) * size + labels
    counts = np.asarray(np.bincount(keys, steps, kinds * size * size), np.float64)
    return counts.reshape(kinds, size, size)


def _chances(counts: Floats) -> Floats:
    smoothed = counts + CONCENTRATION / counts.shape[2]
    chances: Floats = smoothed / smoothed.sum(axis=2, keepdims=True)
    return chances


def _merge_gains(counts: Floats, pairs: Labels) -> Floats:
    """In the transitions' score. Only the rows that a merge touches are scored again."""
    size = counts.shape[2]
    rows = row_scores(counts, size - 1)
    shared = rows.sum() - row_scores(counts, size).sum()
    gains = np.empty(len(pairs))
    for number, (kept, gone) in enumerate(pairs):
        touched = (counts[:, :, kept] > 0) & (counts[:, :, gone] > 0)
        touched[:, [kept, gone]] = False
        pooled = np.vstack([counts[touched], counts[:, kept] + counts[:, gone]])
        pooled[:, kept] += pooled[:, gone]
        pooled[:, gone] = 0
        touched[:, [kept, gone]] = True
        gains[number] = shared + row_scores(pooled, size - 1).sum() - rows[touched].sum()
    return gains


def _without_clones(labels: Labels, likelihoods: Floats, seen: Mask) -> Labels:
    """Joins values that look alike. What tells them apart is another variable's business."""
    size = likelihoods.shape[1]
    own = likelihoods[np.arange(len(labels)), labels][:, None]
    members = np.eye(size)[labels[seen]]
    confusion = members.T @ (likelihoods / (likelihoods + own))[seen]
    confusion /= np.maximum(members.sum(axis=0), 1)[:, None]
    overlaps = np.triu(confusion + confusion.T, 1)
    targets = np.arange(size)
    while overlaps.max() > tuning.ALIKE:
        kept, gone = np.unravel_index(overlaps.argmax(), overlaps.shape)
        targets[gone] = kept
        overlaps[[kept, gone]] = overlaps[:, [kept, gone]] = 0
    return targets[labels]
