"""Sorts actions into the kinds that a review tells apart."""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.structure.score import transition_scores

_MOST_ACTIONS = 12  # rarer ones are taken together


class ActionKinds:
    """Each action is a kind of its own, until `tie` is called."""

    def __init__(self, actions: Ints) -> None:
        seen, counts = np.unique(actions, return_counts=True)
        commonest = seen[np.argsort(-counts, kind="stable")].tolist()
        self.numbers = {action: min(rank, _MOST_ACTIONS) for rank, action in enumerate(commonest)}

    def __len__(self) -> int:
        return max(self.numbers.values(), default=0) + 1

    def of(self, actions: Ints) -> Ints:
        rarest = len(self) - 1
        return np.array([self.numbers.get(a, rarest) for a in actions.tolist()], dtype=np.int64)

    def tie(self, actions: Ints, states: Ints) -> None:
        """Join the kinds that move the states alike.

        A rare state that comes up under any of them then pays for its way in only once.
        """
        size = int(states.max(initial=0)) + 1
        counts = np.zeros((len(self), size, size))
        np.add.at(counts, (self.of(actions[1:]), states[:-1], states[1:]), 1)
        while len(self) > 1:
            one, other = np.triu_indices(len(self), 1)
            apart = transition_scores(counts)
            gains = transition_scores(counts[one] + counts[other])
            gains -= apart[one] + apart[other]
            if gains.max() <= 0:
                return
            kept, gone = one.item(gains.argmax()), other.item(gains.argmax())
            counts[kept] += counts[gone]
            counts = np.delete(counts, gone, axis=0)
            self.numbers = {
                action: kept if kind == gone else kind - (kind > gone)
                for action, kind in self.numbers.items()
            }
