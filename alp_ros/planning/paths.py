"""The cheapest way to the goal, where each action is retried until it has the outcome wanted."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import count
from typing import NamedTuple

from alp_ros.planning.resources import ParetoSet, rounded
from alp_ros.planning.space import Move, Node, StateSpace

_MOST_VALUES = 1_500_000  # in all the states that a search holds, which is about 200 MB
_LEAST_SHARE, _MOST_SHARE = 0.01, 0.4  # of its budget, that a hasty search may use

Leg = Sequence[Move]
"""One move, or several that a search takes as one."""
Legs = Callable[[Node], Iterable[Leg]]


class Budget(NamedTuple):
    states: int
    steps: int


class OutOfBudgetError(Exception):
    pass


class PathSearch:
    """Cheapest first. A subclass may put off some states, and rank the rest."""

    def __init__(self, space: StateSpace, budget: Budget, legs: Legs | None = None) -> None:
        self._space, self._budget, self._legs = space, budget, legs
        self._visited = ParetoSet()

    def run(
        self,
        start: Node,
        ends: Collection[Node] = (),
        avoid: Collection[Node] = (),
        *,
        below: float = math.inf,
        is_hasty: bool = False,
        is_goal: Callable[[Node], bool] | None = None,
    ) -> list[Move] | None:
        """A path to the goal or one of the `ends`, by steps that cannot lead to `avoid`.

        The goal must be within reach from each of the `ends`. The path must cost `below` so much.
        If it `is_hasty`, it gives up once it has used much of its budget to get a little way.
        """
        space, order, split = self._space, count(), self._space.dominance.split
        first_work, visits, values = space.work, 0, 0
        cheapest = {start: 0.0}
        came_by: dict[Node, tuple[Node, Leg]] = {}
        queue = [(False, self._rank(start), 0.0, next(order), start)]
        while queue:
            put_off, rank, cost, _, node = heapq.heappop(queue)
            if self._visited.covers(*(parts := split(node))):
                continue
            if node in ends or (is_goal(node) if is_goal else not any(space.unmet(node))):
                return _traced(node, came_by.get)
            if not put_off and not self._is_new(node):
                heapq.heappush(queue, (True, rank, cost, next(order), node))
                continue
            self._visited.adds(*parts)
            visits += 1
            share = _LEAST_SHARE + _MOST_SHARE * (cost / below) ** 4 if is_hasty else 1.0
            is_spent = space.work - first_work > share * self._budget.steps
            if is_spent or visits > self._budget.states or values > _MOST_VALUES:
                raise OutOfBudgetError
            for leg in self._legs(node) if self._legs else self._moves(node):
                if avoid and any(to in avoid for move in leg for _, to in move.step.outcomes):
                    continue
                to, total = leg[-1].to, cost
                for move in leg:
                    total += move.step.cost / move.chance
                if total < cheapest.get(to, below) and not self._visited.covers(*split(to)):
                    values += len(to)
                    cheapest[to], came_by[to] = total, (node, leg)
                    heapq.heappush(queue, (False, self._rank(to), total, next(order), to))
        return None

    def _moves(self, node: Node) -> list[Leg]:
        return [(Move(s, *outcome),) for s in self._space.steps(node) for outcome in s.outcomes]

    def _rank(self, node: Node) -> tuple[float, ...]:
        return ()

    def _is_new(self, node: Node) -> bool:
        return True


class FocusedSearch(PathSearch):
    """Puts off a state that differs from an earlier one only in variables that are out of focus."""

    def __init__(
        self, space: StateSpace, budget: Budget, focus: Collection[str], legs: Legs | None = None
    ) -> None:
        super().__init__(space, budget, legs)
        self._focus = {*focus, *space.dominance.signs}
        self._seen = ParetoSet()

    def _is_new(self, node: Node) -> bool:
        in_focus = frozenset(pair for pair in node if pair[0] in self._focus)
        return self._seen.adds(*self._space.dominance.split(in_focus))


class WidthSearch(FocusedSearch):
    """Best-first width search (Lipovetzky and Geffner).

    It takes states that meet more of the goal first, and puts off any state whose values have each
    been seen with the same parts of the goal met. It thus visits about as many states as there are
    values, where the others visit as many as there are combinations of them.
    """

    def _rank(self, node: Node) -> tuple[float, ...]:
        return sum(self._space.unmet(node)), self._space.shortfall(node)

    def _is_new(self, node: Node) -> bool:
        unmet = self._space.unmet(node), rounded(self._space.shortfall(node))
        state = self._space.state(node)
        signs, merits = self._space.dominance.signs, self._space.dominance.merits(state)
        facts = [(unmet, name, rounded(state[name])) for name in self._focus if not signs.get(name)]
        return sum(self._seen.adds(fact, merits) for fact in facts or [(unmet, "", None)]) > 0


def _traced(node: Node, came_by: Callable[[Node], tuple[Node, Leg] | None]) -> list[Move]:
    moves: list[Move] = []
    while link := came_by(node):
        node, leg = link
        moves += reversed(leg)
    return moves[::-1]
