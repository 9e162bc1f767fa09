"""Looks for the automaton that explains a run of actions and symbols best for its size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, Work, one_hot
from alp_ros.learning.robust.regrouping.automaton import Automaton, Smoother

_WARM_UP, _PASSES = 10, 40
_CONVERGED = 0.3  # nats a pass
_WORTH_A_CHANGE = 2.0  # nats, so that equally good answers do not take turns
_RANDOM_SIZES = (4, 8)
_DOUBLINGS = 2
_PARTNERS = 2  # that each state is tried with, for a merger


class Fit(NamedTuple):
    score: float
    """A lower bound on the log marginal likelihood."""
    automaton: Automaton
    beliefs: Array


class Search:
    def __init__(self, actions: Array, symbols: Array, seed: tuple[int, ...]) -> None:
        self._actions, self._symbols = actions, symbols
        self._seen = one_hot(symbols, symbols.max() + 1)
        self._random = np.random.RandomState(seed)  # whose stream no numpy release changes

    def run(self, labels: Array) -> Work[Array]:
        """Each step's state. The search starts from the given ones, and also afresh."""
        best = yield from self._improved(one_hot(labels, labels.max() + 1), 0)
        best = yield from self._better(best, self._seen, 0)
        # Random starts need returns to learn from, and a path makes few.
        if np.count_nonzero(np.diff(self._symbols)) > 2 * self._seen.shape[1]:
            for size in _RANDOM_SIZES:
                best = yield from self._better(best, self._scattered(size), 2 * _WARM_UP)
            for _ in range(_DOUBLINGS):
                best = yield from self._better(best, self._doubled(best), _WARM_UP)
        return np.asarray(best.beliefs.argmax(axis=1))

    def _better(self, best: Fit, beliefs: Array, least_passes: int) -> Work[Fit]:
        found = yield from self._improved(beliefs, least_passes)
        return found if found.score > best.score + _WORTH_A_CHANGE else best

    def _scattered(self, size: int) -> Array:
        shares = self._random.dirichlet(np.full(size, 0.5), self._seen.shape[1])
        return np.asarray(self._seen @ shares)

    def _doubled(self, fit: Fit) -> Array:
        """Each state as two, which share out its symbols at random."""
        shares = self._seen @ self._random.beta(0.5, 0.5, fit.automaton.symbols.T.shape)
        return np.hstack([fit.beliefs * shares, fit.beliefs * (1 - shares)])

    def _improved(self, beliefs: Array, least_passes: int) -> Work[Fit]:
        start = Automaton.counted(beliefs, self._actions, self._seen)
        best = yield from self._fitted(start, least_passes)
        while best.automaton.size > 1:
            for smaller in (yield from _mergers(best.automaton)):
                found = yield from self._fitted(smaller, 0)
                if found.score > best.score:
                    best = found
                    break
            else:
                break
        return best

    def _fitted(self, automaton: Automaton, least_passes: int) -> Work[Fit]:
        """Baum-Welch. A random start gains little at first, and so is given `least_passes`."""
        smoother, last = Smoother(self._actions, automaton.size), -np.inf
        for passes in range(_PASSES):
            transitions, emissions = automaton.transitions(), automaton.emissions()
            likelihoods = emissions.T[self._symbols]
            likelihoods[self._symbols == NOWHERE] = 1.0
            beliefs, moves, likelihood = smoother.smooth(transitions, likelihoods)
            automaton = Automaton(moves, beliefs.T @ self._seen)
            yield len(beliefs) * (1 + automaton.size // 16)
            if passes >= max(least_passes, 2) and likelihood < last + _CONVERGED:
                break
            last = likelihood
        expected = np.sum(moves * np.log(transitions))
        entropy = likelihood - expected - np.sum(automaton.symbols * np.log(emissions))
        return Fit(entropy + automaton.evidence(), automaton, beliefs)


def _mergers(automaton: Automaton) -> Work[list[Automaton]]:
    """Smaller automata to try: with every merger that seems to pay, and with the best few alone."""
    states, gains = np.arange(automaton.size), {}
    for one, other in _similar_pairs(automaton):
        gains[one, other] = automaton.merged(np.where(states == other, one, states)).evidence()
        yield 4 * automaton.size
    ranked = sorted(gains, key=gains.__getitem__, reverse=True)
    into: Array = states
    evidence = before = automaton.evidence()
    for one, other in (pair for pair in ranked if gains[pair] > before):
        trial = np.where(into == into[other], into[one], into)
        if (found := automaton.merged(trial).evidence()) > evidence:
            into, evidence = trial, found
        yield 4 * automaton.size
    singles = [np.where(states == other, one, states) for one, other in ranked[:2]]
    several = [into] if len(set(into)) < automaton.size - 1 else []
    return [automaton.merged(joins) for joins in several + singles]


def _similar_pairs(automaton: Automaton) -> list[tuple[int, int]]:
    """For each state, those most like it in what they read, lead to, and follow from."""
    pairs = set()
    moves, size = automaton.moves, automaton.size
    for profile in (automaton.symbols, moves.swapaxes(0, 1), moves.transpose(2, 0, 1)):
        flat = profile.reshape(size, -1)
        roots = np.sqrt(flat / (flat.sum(axis=1, keepdims=True) + 1e-9))
        likeness = np.round(roots @ roots.T, 9) - 2 * np.eye(size)
        partners = np.argsort(-likeness, axis=1, kind="stable")[:, : min(_PARTNERS, size - 1)]
        pairs |= {(min(a, int(b)), max(a, int(b))) for a in range(size) for b in partners[a]}
    return sorted(pairs)
