"""The least expected cost where an action has several outcomes: a stochastic shortest path.

It is solved by policy iteration on an envelope of states round a first path. Where the envelope
holds every state that can be reached, the answer is exact.
"""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Callable, Collection, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

from alp_ros.planning.paths import Budget
from alp_ros.planning.space import START, Move, Node, StateSpace, Step, cost_of, on_course

Finder = Callable[[Node, Collection[Node], Collection[Node]], "list[Move] | None"]
"""A path from a state to the goal or to the first collection, which keeps clear of the second."""

_GIVING_UP = 1e6  # the cost of a dead end, as a multiple of the first path's
_TOLERANCE = 1e-9
_LEAST_STEPS = 1_000  # enough to take in the whole of a small domain, however little is at stake
_REMOTE = 1e-3  # the chance below which a mishap after a mishap is not worth a search


class Policy(NamedTuple):
    moves: list[Move]
    """Its likeliest way to the goal."""
    chance: float
    tries: float
    cost: float
    """This and `tries` are means over the runs that reach the goal."""


class Envelope:
    def __init__(self, space: StateSpace, path: Sequence[Move], budget: Budget) -> None:
        self._space, self._path, self._budget = space, path, budget
        self._steps: dict[Node, Sequence[Step]] = {}
        self._goals: set[Node] = set()
        self._dead_ends: set[Node] = set()

    def grow(self, find: Finder) -> bool:
        """Take in the states nearest the path, and then a way on from each of its mishaps.

        Says whether that is every state that can be reached.
        """
        if self._fill():
            return True
        self._recover(self._path, find)
        if self._dead_ends and (safer := find(START, (), self._dead_ends)):
            self._recover(safer, find)
        return False

    def solve(self) -> Policy | None:
        """A state beyond the envelope counts as a return to the start, at the first path's cost.

        After a step of that path it counts as going back and taking the step again. Otherwise the
        rare mishaps of a long path would add more than its own length.
        """
        setback = cost_of(self._path)
        nodes = [node for node in self._steps if node not in self._dead_ends]
        choices = [(row, step) for row, node in enumerate(nodes) for step in self._steps[node]]
        starts = (START, *(move.to for move in self._path))
        taken = {node: move.step[:2] for node, move in zip(starts, self._path, strict=False)}
        is_on_path = np.array([taken.get(nodes[row]) == step[:2] for row, step in choices])
        owner = np.array([row for row, _ in choices])
        steps = [step for _, step in choices]
        moving, arriving, lost, beyond = self._transitions(nodes, steps, owner * is_on_path)
        tries = np.array([1 / sum(p for p, _ in step.outcomes) for _, step in choices])
        costs = tries * [step.cost for step in steps]
        costs += beyond * np.where(is_on_path, costs, setback)
        tries += beyond * np.where(is_on_path, 1, len(self._path))
        penalty = _GIVING_UP * setback
        chosen = _policy_iteration(moving, owner, costs + lost * penalty, penalty)

        def total(each_time: NDArray[np.float64]) -> NDArray[np.float64]:
            return _totals(moving, chosen, each_time, 0.0)

        moves = self._likeliest({nodes[r]: choices[c][1] for r, c in enumerate(chosen) if c >= 0})
        if moves is None:
            return None
        reach = total(arriving)
        means = (float(total(each * reach[owner])[0] / reach[0]) for each in (tries, costs))
        return Policy(moves, min(float(reach[0]), 1.0), *means)

    def _take_in(self, node: Node) -> Sequence[Step]:
        if node not in self._steps:
            self._steps[node] = () if self._is_goal(node) else self._space.steps(node)
        return self._steps[node]

    def _is_goal(self, node: Node) -> bool:
        if node not in self._goals and not any(self._space.unmet(node)):
            self._goals.add(node)
        return node in self._goals

    def _fill(self) -> bool:
        """Says whether that took in every state that can be reached.

        A better policy gains mostly where the path goes astray, so the effort is in proportion.
        """
        astray = 1 - on_course(self._path)
        steps = max(astray * self._budget.steps, min(_LEAST_STEPS, self._budget.steps))
        queue = deque([START, *(move.to for move in self._path)])
        seen, most_work = set(queue), self._space.work + steps
        for node in queue:
            self._take_in(node)
        while queue and len(self._steps) < self._budget.states and self._space.work < most_work:
            for step in self._take_in(queue.popleft()):
                queue.extend(to for _, to in step.outcomes if to not in seen)
                seen.update(to for _, to in step.outcomes)
        return not queue

    def _recover(self, path: Sequence[Move], find: Finder) -> None:
        """The likeliest mishaps come first, and those on the way on count too."""
        order, most_work = count(), self._space.work + self._budget.steps
        routed: set[Node] = set()
        mishaps: list[tuple[float, int, Node]] = []

        def follow(start: Node, moves: Sequence[Move], weight: float) -> None:
            for node in (start, *(move.to for move in moves)):
                routed.add(node)
                self._take_in(node)
            for move in moves:
                for chance, to in move.step.outcomes:
                    if start == START or -weight * chance > _REMOTE:
                        heapq.heappush(mishaps, (weight * chance, next(order), to))

        follow(START, path, -1.0)
        while mishaps and self._space.work < most_work:
            weight, _, node = heapq.heappop(mishaps)
            if node in routed or node in self._dead_ends:
                continue
            if (moves := find(node, routed, ())) is None:
                self._dead_ends.add(node)
            else:
                follow(node, moves, weight)

    def _transitions(
        self, nodes: Sequence[Node], steps: Sequence[Step], back_to: NDArray[np.int64]
    ) -> tuple[Any, ...]:
        """Once a step changes something: the chance of each state, the goal, a dead end, beyond."""
        column = {node: number for number, node in enumerate(nodes)}
        arriving, lost, beyond = np.zeros((3, len(steps)))
        entries = [(0.0, 0, 0)]
        for row, step in enumerate(steps):
            progress = sum(chance for chance, _ in step.outcomes)
            for chance, to in step.outcomes:
                if to in self._dead_ends:
                    lost[row] += chance / progress
                elif self._is_goal(to):
                    arriving[row] += chance / progress
                else:
                    entries.append((chance / progress, row, column.get(to, back_to[row])))
                    beyond[row] += chance / progress * (to not in column)
        chances, *places = zip(*entries, strict=True)
        moving = sparse.csr_matrix((chances, places), shape=(len(steps), len(nodes)))
        return moving, arriving, lost, beyond

    def _likeliest(self, policy: dict[Node, Step]) -> list[Move] | None:
        order, done = count(), set()
        queue: list[tuple[float, int, Node, list[Move]]] = [(0.0, next(order), START, [])]
        while queue:
            surprisal, _, node, moves = heapq.heappop(queue)
            if node in self._goals:
                return moves
            if node in policy and node not in done:
                done.add(node)
                step = policy[node]
                progress = sum(chance for chance, _ in step.outcomes)
                for chance, to in step.outcomes:
                    more = surprisal - math.log(chance / progress)
                    heapq.heappush(queue, (more, next(order), to, [*moves, Move(step, chance, to)]))
        return None


def _policy_iteration(
    moving: Any, owner: NDArray[np.int64], costs: NDArray[np.float64], penalty: float
) -> NDArray[np.int64]:
    """Each state's best step, or -1 to give up. To begin by giving up keeps every policy finite."""
    chosen, values = np.full(moving.shape[1], -1), np.full(moving.shape[1], penalty)
    while True:
        worth = costs + moving @ values
        best = values.copy()
        np.minimum.at(best, owner, worth)
        better = np.flatnonzero((worth == best[owner]) & (worth < values[owner] * (1 - _TOLERANCE)))
        better = better[chosen[owner[better]] != better][::-1]  # the first of equals is set last
        if not len(better):
            return chosen
        chosen[owner[better]] = better
        values = _totals(moving, chosen, costs, penalty)


def _totals(
    moving: Any, chosen: NDArray[np.int64], each_time: NDArray[np.float64], giving_up: float
) -> NDArray[np.float64]:
    """From each state, the expected sum of `each_time` over the steps that the policy takes."""
    acting = chosen >= 0
    onward = sparse.diags(acting.astype(float)) @ moving[np.maximum(chosen, 0)]
    system = (sparse.identity(len(chosen)) - onward).tocsc()
    return np.atleast_1d(spsolve(system, np.where(acting, each_time[chosen], giving_up)))
