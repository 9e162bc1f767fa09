"""Search the learned rules for a plan. Only the states that the search reaches are ever built."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula, conjuncts, holds
from alp_ros.model.rules import Rule
from alp_ros.model.solver import find_assignment
from alp_ros.model.variables import State

EXACT_STATES = 3_000
"""How many states the search for the cheapest plan visits before it settles for a good one."""
MOST_STATES = 100_000
"""How many states the search for a good plan visits before it gives up."""


class _OutOfStatesError(Exception):
    pass


@dataclass(frozen=True)
class _Path:
    state: State
    cost: float = 0.0
    action: str = ""
    before: _Path | None = None

    def actions(self) -> list[str]:
        actions, path = [], self
        while path.before is not None:
            actions.append(path.action)
            path = path.before
        return actions[::-1]


def find_plan(domain: Domain, state: State, goal: Formula) -> list[str] | None:
    """Actions that reach the goal: none if it holds, and None if no plan is known.

    A plan relies on no unknown value, and takes no action where it might be forbidden.
    """
    start = {variable: state.get(variable) for variable in domain.variables.domain_of}
    try:
        return _search(domain, start, goal, greedy=False)
    except _OutOfStatesError:
        if find_assignment([goal], domain.variables) is None:
            return None
    try:
        return _search(domain, start, goal, greedy=True)
    except _OutOfStatesError:
        return None


def rule_cost(rule: Rule) -> float:
    """In actions: near 1 for a rule that has always held, and 3 for one that was never tried."""
    return 1 + 2 * (rule.failed + 1) / (rule.held + 1)


def _search(domain: Domain, start: State, goal: Formula, *, greedy: bool) -> list[str] | None:
    """Cheapest first, or else best-first width search (Lipovetzky and Geffner).

    The latter takes states that meet more of the goal first, and puts off any state whose values
    have each been seen with the same parts of the goal met. It thus visits about as many states as
    there are values, where the former visits as many as there are combinations of them.
    """
    parts = conjuncts(goal) if greedy else ()
    seen_values: dict[tuple[bool, ...], set[tuple[str, int | None]]] = {}
    cheapest = {tuple(start.values()): 0.0}
    visited: set[tuple[int | None, ...]] = set()
    order = count()
    queue: list[tuple[bool, int, float, int, _Path]] = []

    def unmet(state: State) -> tuple[bool, ...]:
        return tuple(not holds(part, state) for part in parts)

    def push(path: _Path, put_off: bool = False) -> None:
        heapq.heappush(queue, (put_off, sum(unmet(path.state)), path.cost, next(order), path))

    push(_Path(start))
    while queue:
        put_off, *_, path = heapq.heappop(queue)
        if (key := tuple(path.state.values())) in visited:
            continue
        if holds(goal, path.state):
            return path.actions()
        if greedy and not put_off:
            seen = seen_values.setdefault(unmet(path.state), set())
            if seen.issuperset(path.state.items()):
                push(path, put_off=True)
                continue
            seen.update(path.state.items())
        visited.add(key)
        if len(visited) > (MOST_STATES if greedy else EXACT_STATES):
            raise _OutOfStatesError
        for action, successor in _successors(domain, path.state):
            if (key := tuple(successor.values())) not in visited:
                cost = path.cost + _step_cost(domain, path.state, action)
                if key not in cheapest or cost < cheapest[key]:
                    cheapest[key] = cost
                    push(_Path(successor, cost, action, path))
    return None


def _successors(domain: Domain, state: State) -> Iterator[tuple[str, State]]:
    for action, index in domain.rule_index.items():
        if domain.allows(action, state):
            yield action, index.successor(state)


def _step_cost(domain: Domain, state: State, action: str) -> float:
    """A step is as doubtful as the least tested rule that changes something in it."""
    candidates = domain.rule_index[action].candidates(state)
    changing = (rule for rule in candidates if not rule.then.items() <= state.items())
    return max((rule_cost(rule) for rule in changing if holds(rule.when, state)), default=1.0)
