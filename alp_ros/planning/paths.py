"""The cheapest way to the goal, where each action is retried until it has the outcome wanted."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Hashable, Iterable
from itertools import count
from typing import NamedTuple

from alp_ros.planning.space import Node, StateSpace, Step

_STEPS_BEFORE_DOUBT = 2_000  # a search that ends sooner costs less than asking whether it can end


class Move(NamedTuple):
    """A step, and the outcome that it is taken for."""

    step: Step
    chance: float
    to: Node


class Budget(NamedTuple):
    states: int
    steps: int


class OutOfBudgetError(Exception):
    pass


class PathSearch:
    """Cheapest first. A subclass may put off some states, and rank the rest."""

    def __init__(self, space: StateSpace, budget: Budget) -> None:
        self._space, self._budget = space, budget
        self._visited: set[Node] = set()

    def run(
        self, start: Node, ends: Collection[Node] = (), avoid: Collection[Node] = ()
    ) -> list[Move] | None:
        """A path to the goal or one of the `ends`, by steps that cannot lead to `avoid`.

        The goal must be within reach from each of the `ends`.
        """
        space, order = self._space, count()
        most_work, doubt_at = space.work + self._budget.steps, space.work + _STEPS_BEFORE_DOUBT
        cheapest = {start: 0.0}
        came_by: dict[Node, tuple[Node, Move]] = {}
        queue = [(False, self._rank(start), 0.0, next(order), start)]
        while queue:
            put_off, rank, cost, _, node = heapq.heappop(queue)
            if node in self._visited:
                continue
            if node in ends or not any(space.unmet(node)):
                return _traced(node, came_by.get)
            if not put_off and not self._is_new(node):
                heapq.heappush(queue, (True, rank, cost, next(order), node))
                continue
            self._visited.add(node)
            if space.work > doubt_at and space.is_dead_end(start):
                return None
            if len(self._visited) > self._budget.states or space.work > most_work:
                raise OutOfBudgetError
            for step in space.steps(node):
                if avoid and any(to in avoid for _, to in step.outcomes):
                    continue
                for chance, to in step.outcomes:
                    total = cost + step.cost / chance
                    if to not in self._visited and (to not in cheapest or total < cheapest[to]):
                        cheapest[to], came_by[to] = total, (node, Move(step, chance, to))
                        heapq.heappush(queue, (False, self._rank(to), total, next(order), to))
        return None

    def _rank(self, node: Node) -> int:
        return 0

    def _is_new(self, node: Node) -> bool:
        return True


class FocusedSearch(PathSearch):
    """Puts off a state that differs from an earlier one only in variables that are out of focus."""

    def __init__(self, space: StateSpace, budget: Budget, focus: Collection[str]) -> None:
        super().__init__(space, budget)
        self._focus = focus
        self._seen: set[Hashable] = set()

    def _is_new(self, node: Node) -> bool:
        return _adds(self._seen, [frozenset(pair for pair in node if pair[0] in self._focus)])


class WidthSearch(FocusedSearch):
    """Best-first width search (Lipovetzky and Geffner).

    It takes states that meet more of the goal first, and puts off any state whose values have each
    been seen with the same parts of the goal met. It thus visits about as many states as there are
    values, where the others visit as many as there are combinations of them.
    """

    def _rank(self, node: Node) -> int:
        return sum(self._space.unmet(node))

    def _is_new(self, node: Node) -> bool:
        unmet, state = self._space.unmet(node), self._space.state(node)
        return _adds(self._seen, [(unmet, name, state[name]) for name in self._focus])


def _adds(seen: set[Hashable], items: Iterable[Hashable]) -> bool:
    before = len(seen)
    seen.update(items)
    return len(seen) > before


def _traced(node: Node, came_by: Callable[[Node], tuple[Node, Move] | None]) -> list[Move]:
    moves = []
    while link := came_by(node):
        node, move = link
        moves.append(move)
    return moves[::-1]
