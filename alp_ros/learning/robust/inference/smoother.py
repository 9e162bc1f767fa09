"""Forward-backward smoothing of one variable's history."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from alp_ros.learning.robust.rows import Floats, Ints

_LONGEST_CHUNK = 32
_FEW_ACTIONS = 8
_SHARPNESS = 3
_LEAST = 1e-11  # keeps products of single-precision numbers off the slow, denormal range

Singles = NDArray[np.float32]


class Smoother:
    """Works on all chunks of the history at once, which is what makes it fast in numpy.

    Each call starts a chunk from the messages that its neighbours ended with in the call before.
    Repeated calls, as in EM, therefore converge on the exact answer.
    """

    def __init__(self, actions: Ints, states: int, guess: Ints | None = None) -> None:
        """`actions` has the index of the action before each step, and `guess` its state."""
        self._length, self._span = len(actions), min(max(len(actions) // 48, 8), _LONGEST_CHUNK)
        chunks = -(-self._length // self._span)
        padded = np.pad(actions, (0, chunks * self._span - self._length))
        self._actions = padded.reshape(chunks, self._span).T
        """By [step in its chunk, chunk], as are all the arrays below."""
        is_real = (np.arange(padded.size) < self._length).reshape(chunks, self._span).T
        real = np.flatnonzero(is_real)
        self._by_action = real[np.argsort(self._actions.ravel()[real], kind="stable")]
        self._ends = np.cumsum(np.bincount(actions)).tolist()
        self._entering = np.ones((chunks, states), dtype=np.float32)
        self._leaving = np.ones((chunks, states), dtype=np.float32)
        if guess is not None:
            self._entering[np.arange(1, chunks), guess[self._span - 1 : -1 : self._span]] += (
                20 * states
            )
            self._entering /= self._entering.sum(axis=1, keepdims=True)

    def __call__(self, odds: Floats, transitions: Floats) -> tuple[Floats, Floats]:
        """Each step's posterior over the states, and the expected count of each transition.

        `odds` is [step, state]. `transitions` is [action, state, next state].
        """
        (chunks, states), span = self._entering.shape, self._span
        padded = np.ones((chunks * span, states), dtype=np.float32)
        padded[: self._length] = np.maximum(odds / odds.max(axis=1, keepdims=True), _LEAST)
        evidence = np.ascontiguousarray(padded.reshape(chunks, span, states).swapaxes(0, 1))
        chances = np.maximum(transitions, _LEAST).astype(np.float32)
        ones = np.ones((states, 1), dtype=np.float32)

        onward = self._stepper(chances)
        forward = np.empty((span + 1, chunks, states), dtype=np.float32)
        forward[0] = self._entering
        for t in range(span):
            joint = onward(forward[t], t) * evidence[t]
            scale = joint @ ones
            evidence[t] /= scale
            np.maximum(joint / scale, _LEAST, out=forward[t + 1])

        backward = self._stepper(chances.swapaxes(1, 2))
        future = np.empty_like(forward)
        future[-1] = self._leaving / ((self._leaving * forward[-1]) @ ones)
        for t in range(span - 1, -1, -1):
            evidence[t] *= future[t + 1]
            # Quicker than np.clip on arrays this small.
            np.minimum(np.maximum(backward(evidence[t], t), _LEAST), 1 / _LEAST, out=future[t])

        self._entering[1:] = forward[-1, :-1]
        self._leaving[:-1] = np.maximum(future[0, 1:] / (future[0, 1:] @ ones), _LEAST)

        before, after = (
            m.reshape(-1, states).take(self._by_action, axis=0) for m in (forward, evidence)
        )
        counts = np.zeros(chances.shape, dtype=np.float32)
        for action, (start, end) in enumerate(itertools.pairwise([0, *self._ends])):
            np.dot(before[start:end].T, after[start:end], out=counts[action])
        posterior = (forward[1:] * future[1:]).swapaxes(0, 1).reshape(-1, states)[: self._length]
        return posterior / (posterior @ ones), (counts * chances).astype(float)

    def path(self, odds: Floats, transitions: Floats) -> Ints:
        """Close to the likeliest path, which each step's own likeliest state need not lie on."""
        scaled = odds / odds.max(axis=1, keepdims=True)
        return np.asarray(np.argmax(self(scaled**_SHARPNESS, transitions**_SHARPNESS)[0], axis=1))

    def _stepper(self, matrices: Singles) -> Callable[[Singles, int], Singles]:
        """Multiplies each chunk's message by its own action's matrix."""
        kinds, states, _ = matrices.shape
        if kinds > _FEW_ACTIONS:
            matrices = np.ascontiguousarray(matrices)
            return lambda messages, t: (
                messages[:, None] @ matrices.take(self._actions[t], axis=0)
            )[:, 0]
        wide = np.hstack(list(matrices))  # one product for all the actions is then quicker
        picks = self._actions + kinds * np.arange(self._actions.shape[1])
        return lambda messages, t: (messages @ wide).reshape(-1, states).take(picks[t], axis=0)
