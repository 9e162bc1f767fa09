"""A hidden Markov model with a transition table for each action, held as expected counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from alp_ros.learning.robust.regrouping.arrays import Array, one_hot

_STRETCH = 32  # steps; stretches are filtered side by side, which numpy does far faster
_ANYWHERE, _STAY = 0.4, 0.2  # the Dirichlet prior on an action's outcome: it most likely has one
_SYMBOL_PRIOR = 3.0
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Automaton:
    moves: Array
    """By action, state before and state after. Action 0, a break in the chain, has none."""
    symbols: Array
    """By state and symbol."""

    @classmethod
    def counted(cls, beliefs: Array, actions: Array, symbols: Array) -> Automaton:
        """From each step's chances of the states and its one-hot symbol."""
        return cls(_moves(beliefs[:-1], beliefs[1:], actions[1:]), beliefs.T @ symbols)

    @property
    def size(self) -> int:
        return len(self.symbols)

    def transitions(self) -> Array:
        return _normalised(self.moves + self._move_prior())

    def emissions(self) -> Array:
        return _normalised(self.symbols + self._symbol_prior())

    def evidence(self) -> float:
        """The log marginal likelihood of the counts."""
        moves = _dirichlet(self.moves, self._move_prior())
        return moves + _dirichlet(self.symbols, self._symbol_prior())

    def merged(self, into: Array) -> Automaton:
        """With each state replaced by the one given for it, or dropped for NOWHERE."""
        joins = one_hot(into, into.max() + 1)
        joins = joins[:, joins.any(axis=0)]
        return Automaton(joins.T @ self.moves @ joins, joins.T @ self.symbols)

    def _move_prior(self) -> Array:
        prior = np.full(self.moves.shape, _ANYWHERE / self.size)
        prior[1:] += _STAY * np.eye(self.size)
        return prior

    def _symbol_prior(self) -> Array:
        return np.full(self.symbols.shape, _SYMBOL_PRIOR / self.symbols.shape[1])


class Smoother:
    """Forward-backward passes over one run of actions.

    A stretch starts from what the last pass left at its ends, so the first pass is only rough.
    """

    def __init__(self, actions: Array, size: int) -> None:
        self._length = len(actions)
        self._actions = actions
        self._folded = self._fold(actions, 0)
        self._starts = np.full((self._folded.shape[1], size), 1 / size)
        self._ends = self._starts.copy()

    def smooth(self, transitions: Array, likelihoods: Array) -> tuple[Array, Array, float]:
        """Each step's chances of the states, the expected moves, and the log likelihood."""
        scores = self._fold(likelihoods, 1.0)
        tables = transitions[self._folded]
        forward, backward = np.empty((2, len(scores) + 1, *self._starts.shape))
        totals = np.empty((*self._folded.shape, 1))
        forward[0], backward[-1] = self._starts, self._ends
        for step, table in enumerate(tables):
            joint = (forward[step][:, None] @ table)[:, 0] * scores[step]
            totals[step] = joint.sum(axis=1, keepdims=True)
            forward[step + 1] = joint / totals[step]
        scores /= totals
        for step in reversed(range(len(tables))):
            backward[step] = (tables[step] @ (scores[step] * backward[step + 1])[..., None])[..., 0]
        self._starts[1:], self._ends[:-1] = forward[-1, :-1], _normalised(backward[0, 1:])

        beliefs = forward[1:] * backward[1:]
        mass = beliefs.sum(axis=2, keepdims=True)
        before, after = self._unfold(forward[:-1]), self._unfold(scores * backward[1:] / mass)
        moves = _moves(before, after, self._actions, len(transitions)) * transitions
        return self._unfold(beliefs / mass), moves, float(np.log(totals).sum())

    def _fold(self, rows: Array, filler: float) -> Array:
        length = min(_STRETCH, self._length)
        padding = np.full((-self._length % length, *rows.shape[1:]), filler)
        padded: Array = np.concatenate([rows, padding])
        return padded.reshape(-1, length, *rows.shape[1:]).swapaxes(0, 1)

    def _unfold(self, folded: Array) -> Array:
        return folded.swapaxes(0, 1).reshape(-1, folded.shape[2])[: self._length]


def _moves(before: Array, after: Array, actions: Array, count: int = 0) -> Array:
    moves = np.zeros((count or actions.max(initial=0) + 1, before.shape[1], before.shape[1]))
    for action in range(1, len(moves)):
        taken = actions == action
        moves[action] = before[taken].T @ after[taken]
    return moves


def _normalised(weights: Array) -> Array:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _dirichlet(counts: Array, prior: Array) -> float:
    seen, weight = counts > _NEGLIGIBLE * prior, prior.sum(axis=-1)
    rows = gammaln(weight) - gammaln(weight + counts.sum(axis=-1))
    return float(rows.sum() + np.sum(gammaln(counts[seen] + prior[seen]) - gammaln(prior[seen])))
