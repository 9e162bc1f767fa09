"""log p(labels | actions): a row of outcome counts for each action and context."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Actions, Floats, Labels, count, previous
from alp_ros.learning.robust.structure.score import outcome_terms, total_terms

STAYS = 0


@dataclass(frozen=True, eq=False)
class Track:
    """One variable's value at each step."""

    labels: Labels

    @cached_property
    def size(self) -> int:
        return count(self.labels)

    @cached_property
    def before(self) -> Labels:
        return previous(self.labels)

    @cached_property
    def outcomes(self) -> Labels:
        """`STAYS`, or one more than the new value. One row then says that an action is idle."""
        return np.asarray(np.where(self.labels == self.before, STAYS, self.labels + 1))

    @cached_property
    def changes(self) -> Labels:
        return np.asarray(self.outcomes != STAYS, np.int64)


def row_scores(counts: Floats | Labels, outcomes: int) -> Floats:
    """The Dirichlet marginal of each row of counts."""
    terms: Floats = outcome_terms(counts, 1 / outcomes).sum(axis=-1)
    return terms + total_terms(counts.sum(axis=-1))


def _dense(keys: Labels) -> tuple[Labels, Labels]:
    """The keys that come up, and each step's place among them."""
    if keys.max(initial=0) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def _scores_by_row(rows: Labels, outcomes: Labels, size: int) -> tuple[Labels, Floats]:
    keys, places = _dense(rows)
    counts = np.bincount(places * size + outcomes, minlength=len(keys) * size)
    return keys, row_scores(counts.reshape(-1, size), size)


def choice_score(rows: Labels, outcomes: Labels, size: int = 0) -> float:
    """Of drawing each outcome from its row's distribution, which is not known."""
    if not len(rows):
        return 0.0
    return float(_scores_by_row(rows, outcomes, size or count(outcomes))[1].sum())


def action_scores(actions: Actions, context: Labels, outcomes: Labels, size: int) -> Floats:
    """The score of each action's steps."""
    kinds = len(actions.names)
    keys, scores = _scores_by_row(context * kinds + actions.codes, outcomes, size)
    return np.asarray(np.bincount(keys % kinds, scores, kinds), np.float64)


@dataclass(frozen=True)
class Effects:
    """How each action changes one variable."""

    scores: Floats
    """By action."""
    context: Labels
    """Of each step: the values of what its action's effect depends on."""

    @property
    def score(self) -> float:
        return float(self.scores.sum())


def fit_effects(
    actions: Actions, outcomes: Labels, size: int, features: Sequence[Labels]
) -> Effects:
    """Adds to each action's context whichever feature raises its score most, while any does."""
    context = np.zeros_like(outcomes)
    scores = action_scores(actions, context, outcomes, size)
    naming, steps = np.log(len(features)), np.arange(len(outcomes))
    for depth in range(1, tuning.MOST_CONTEXT + 1):
        wider = np.array([context * count(feature) + feature for feature in features])
        rivals = np.array([action_scores(actions, each, outcomes, size) for each in wider])
        best = rivals.max(axis=0) - depth * naming
        if not (gains := best > scores + 1e-9).any():
            break
        chosen = wider[rivals.argmax(axis=0)[actions.codes], steps]
        context = _dense(np.where(gains[actions.codes], chosen, context))[1]
        scores = np.where(gains, best, scores)
    return Effects(scores, context)


def transition_score(
    actions: Actions, track: Track, others: Sequence[Track] = (), first: Sequence[Track] = ()
) -> float:
    return effects_on(actions, track, others, first).score


def effects_on(
    actions: Actions, track: Track, others: Sequence[Track] = (), first: Sequence[Track] = ()
) -> Effects:
    """It may depend on the others' values before the step, and on what becomes of the `first`."""
    features = [each.before for each in (track, *others, *first)]
    features += [view for each in first for view in (each.outcomes, each.changes)]
    features += [actions.trips.goals] if actions.trips else []
    return fit_effects(actions, track.outcomes, track.size + 1, features)
