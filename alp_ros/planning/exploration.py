"""Chooses the first action on the way to what is least known."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from alp_ros.errors import AlpError
from alp_ros.model.variables import State
from alp_ros.planning.experience import Experience, Facts

_DISCOUNT = 0.8  # for each action on the way
_LITTLE = 0.07  # just over the doubt that three tries leave
_MOST_STATES = 5_000
_MOST_REPEATS = 64  # states that are searched although they show no new value


class Advice(NamedTuple):
    action: str
    explored: bool
    """Whether little is left to learn in any state that the search reached."""


@dataclass(frozen=True)
class Explorer:
    actions: Sequence[str]
    """The earlier action wins a tie."""
    allows: Callable[[str, State], bool]
    predict: Callable[[State, str], State]
    experience: Experience
    domain_sizes: Mapping[str, int]

    def choices(self, state: State) -> list[str]:
        if not self.actions:
            raise AlpError("no action is known yet; list some under `actions` in the config")
        if not (choices := self._allowed(state)):
            raise AlpError(f"every action is forbidden, or may be, in the state {dict(state)}")
        return choices

    def _allowed(self, state: State) -> list[str]:
        return [action for action in self.actions if self.allows(action, state)]

    def advise(self, start: State) -> Advice:
        """Search the states from the nearest on, until none can beat the best try found."""
        experience = self.experience
        weights = experience.weights(self.domain_sizes)
        best_worth, best_action, most_doubt = 0.0, self.choices(start)[0], 0.0
        order = count()
        queue: list[tuple[float, int, State, Facts, str | None]] = [
            (-1.0, next(order), start, experience.facts(start), None)
        ]
        frontier = _Frontier(experience.sensed)
        while queue and -queue[0][0] > best_worth:
            negated, _, state, facts, first = heapq.heappop(queue)
            if not frontier.admits(facts):
                continue
            nearness = -negated
            for action in self._allowed(state):
                after = self.predict(state, action)
                doubt = experience.doubt(facts, action, after != state, weights)
                if after != state and _is_as_known(after, state):
                    reached = experience.facts(after)
                    reliability = experience.reliability(facts, action)
                    doubt = max(doubt, reliability * experience.chance_to_find(reached))
                    further = negated * _DISCOUNT * reliability
                    heapq.heappush(queue, (further, next(order), after, reached, first or action))
                most_doubt = max(most_doubt, doubt)
                if nearness * doubt > best_worth:
                    best_worth, best_action = nearness * doubt, first or action
        return Advice(best_action, explored=not queue and most_doubt < _LITTLE)


class _Frontier:
    """Keeps a search to about as many states as there are values, not combinations of them."""

    def __init__(self, sensed: int) -> None:
        self._sensed = sensed
        self._states: set[Facts] = set()
        self._values: set[tuple[int, int | None]] = set()
        self._repeats = 0

    def admits(self, facts: Facts) -> bool:
        if facts in self._states or len(self._states) >= _MOST_STATES:
            return False
        values = list(enumerate(facts[: self._sensed]))
        if self._values.issuperset(values):
            if self._repeats >= _MOST_REPEATS:
                return False
            self._repeats += 1
        self._states.add(facts)
        self._values.update(values)
        return True


def _is_as_known(after: State, before: State) -> bool:
    return all(value is not None or before[name] is None for name, value in after.items())
