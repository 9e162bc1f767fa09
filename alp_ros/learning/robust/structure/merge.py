"""Merges states while the score rises.

Two states that read alike become one component. Two that read differently, but that the actions
treat alike, become one state with a mixture.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import TINY
from alp_ros.learning.robust.rows import Floats, Ints
from alp_ros.learning.robust.structure import score
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.window import Window

_PARTNERS = 3  # that each state is tried with, by readings and again by transitions


def merged(window: Window, labelling: Labelling) -> Work[Labelling]:
    """Quick estimates of the gains choose the merges, and the score says where to stop."""
    best, lost = labelling, 0.0
    while lost < tuning.MERGE_PATIENCE and (size := labelling.component_count) > 1:
        labelling, gain = _best_merges(window, labelling)
        yield 500 + size * size * (0.15 + 0.03 * len(window.matrix.weight)) + 0.03 * len(window)
        lost = max(lost - gain, 0.0)
        if gain > -tuning.MERGE_PATIENCE:
            if labelling.score(window) > best.score(window):
                best, lost = labelling, 0.0
            yield 250 + 0.04 * window.matrix.readings.size
    return best


class _Merges(NamedTuple):
    labelling: Labelling
    gain: float


def _best_merges(window: Window, labelling: Labelling) -> _Merges:
    """The best, and any others that are about as good. Those within a state come first."""
    states, extra = labelling.state_of_component, labelling.component_count - labelling.state_count
    fewer, present, more = (window.mixture_cost(max(extra + step, 0)) for step in (-1, 0, 1))
    mixing = present - more
    # Two that read alike already share a density in the score, so a union saves only that cost.
    density_gains = np.minimum(labelling.union_gains(window.matrix), tuning.LOOK_ALIKE_COST)
    sizes = np.maximum(labelling.choices(window.matrix), 1)
    unions = density_gains + score.pooling_gains(sizes[:, None], sizes)
    inside = np.triu(np.where(states[:, None] == states, unions + present - fewer, 0.0), 1)
    if inside.max() > 0:
        pairs = np.argwhere(inside > 0)
        gains = inside[tuple(pairs.T)]
        chosen = list(_disjoint(pairs, gains))
        return _Merges(_joined(labelling, [], pairs[chosen].tolist()), gains[chosen].sum())
    if (count := labelling.state_count) == 1:
        return _Merges(labelling, -math.inf)
    between = _by_state(unions, states, count)
    counts, totals = labelling.counts(window), np.bincount(states, sizes)
    one, other = (pairs := _promising(between, counts)).T
    gains = transition_gains(counts, one, other) + window.value_cost - math.log(count)
    gains += np.maximum(between, mixing)[one, other]
    gains -= score.pooling_gains(totals[one], totals[other])
    anchors = anchored(window, labelling)
    gains[np.isin(one, anchors) & np.isin(other, anchors)] = -math.inf
    chosen = list(_disjoint(pairs, gains))
    united = []
    for a, b in pairs[chosen]:
        if between[a, b] > mixing:
            across = np.where((states[:, None] == a) & (states == b), unions, -math.inf)
            united.append(divmod(int(np.argmax(across)), len(states)))
    return _Merges(_joined(labelling, pairs[chosen].tolist(), united), gains[chosen].sum())


def _joined(
    old: Labelling, states: Sequence[Sequence[int]], components: Sequence[Sequence[int]]
) -> Labelling:
    """Of each pair of states, and of components, the second becomes a part of the first."""
    state_of_component = old.state_of_component.copy()
    for kept, gone in states:
        state_of_component[old.state_of_component == gone] = kept
    replacements = np.arange(old.component_count)
    for kept, gone in components:
        replacements[gone] = kept
    assigned = replacements[old.component_of_row]
    return Labelling(assigned, state_of_component, old.inliers, old.outlier_rows).compacted()


def anchored(window: Window, labelling: Labelling) -> list[int]:
    """The state that stands for each of the user's own values. Those stay, and stay apart."""
    states = labelling.states
    return [int(np.argmax(np.bincount(states[window.labels == value]))) for value in window.pinned]


def transition_gains(counts: Ints, one: Ints, other: Ints) -> Floats:
    """What merging each pair of states adds to the score of the transitions."""
    size, every = counts.shape[1], np.arange(counts.sum(axis=(1, 2)).max() + 1.0)
    moving = score.outcome_terms(every, 0.5 / max(size - 2, 1))
    staying, totalling = score.outcome_terms(every, 0.5), score.total_terms(every)
    stays, moves = counts.diagonal(axis1=1, axis2=2), counts * (1 - np.eye(size, dtype=np.int64))

    def pooled(terms: Floats, table: Ints) -> Floats:
        first, second = table[:, one], table[:, other]
        return np.asarray(terms[first + second] - terms[first] - terms[second])

    def shared(table: Ints) -> Floats:
        """Only an outcome that both states have had adds anything, and there are few."""
        is_seen = np.ascontiguousarray(table > 0)
        is_shared = is_seen.take(one, axis=1) & is_seen.take(other, axis=1)
        cell, outcome = np.divmod(np.flatnonzero(is_shared), size)
        action, pair = np.divmod(cell, len(one))
        first, second = table[action, one[pair], outcome], table[action, other[pair], outcome]
        gains = moving[first + second] - moving[first] - moving[second]
        return np.bincount(cell, gains, len(table) * len(one)).reshape(len(table), -1).astype(float)

    rows = shared(moves) + shared(moves.swapaxes(1, 2))
    there, back = moves[:, one, other], moves[:, other, one]
    rows += staying[stays[:, one] + stays[:, other] + there + back] - moving[there] - moving[back]
    rows += (
        pooled(totalling, counts.sum(axis=2)) - staying[stays[:, one]] - staying[stays[:, other]]
    )
    rows += (moving[moves].sum(axis=(1, 2)) + staying[stays].sum(axis=1))[:, None]
    rows += totalling[counts.sum(axis=2)].sum(axis=1)[:, None]
    arrivals, arriving = counts.sum(axis=1), gammaln(every + 0.5) - gammaln(0.5)
    memoryless = arriving[arrivals].sum(axis=1) + gammaln((size - 1) / 2)
    memoryless -= gammaln(arrivals.sum(axis=1) + (size - 1) / 2)
    after = np.maximum(rows, memoryless[:, None] + pooled(arriving, arrivals)).sum(axis=0)
    return np.asarray(after - score.transition_scores(counts).sum())


def _by_state(gains: Floats, state_of_component: Ints, count: int) -> Floats:
    """The best gain between any components of each two states."""
    order = np.argsort(state_of_component, kind="stable")
    starts = np.searchsorted(state_of_component[order], np.arange(count))
    return np.maximum.reduceat(np.maximum.reduceat(gains[order], starts)[:, order], starts, axis=1)


def _promising(density_gains: Floats, counts: Ints) -> Ints:
    """The pairs of states that read most alike, or that are entered and left most alike."""
    size = len(density_gains)
    ways = np.sqrt(np.hstack([*counts, *counts.swapaxes(1, 2)]))
    ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), TINY)
    overlap = ways @ ways.T
    is_tried = np.zeros((size, size), dtype=bool)
    for similarity in (density_gains, overlap, overlap + (density_gains > -tuning.SIGNIFICANT)):
        ranked = np.argsort(np.where(np.eye(size), math.inf, -similarity), axis=1, kind="stable")
        is_tried[np.arange(size)[:, None], ranked[:, :_PARTNERS]] = True
    return np.argwhere(np.triu(is_tried | is_tried.T, 1))


def _disjoint(pairs: Ints, gains: Floats) -> Iterator[int]:
    best, used = gains.max(), set[int]()
    for index in np.argsort(-gains, kind="stable").tolist():
        if used and gains[index] < max(best / 3, tuning.SIGNIFICANT):
            return
        if used.isdisjoint(pair := pairs[index].tolist()):
            used.update(pair)
            yield index
