"""The built-in planner. Only the states that its search reaches are ever built."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.outcomes import combined
from alp_ros.model.solver import find_assignment
from alp_ros.model.variables import State
from alp_ros.planning.paths import (
    Budget,
    FocusedSearch,
    Move,
    OutOfBudgetError,
    PathSearch,
    WidthSearch,
)
from alp_ros.planning.relevance import variables_in_focus
from alp_ros.planning.space import START, Node, StateSpace

EXACT_STATES = 3_000
"""How many states the search for the cheapest plan visits before it settles for a good one."""
MOST_STATES = 100_000
"""How many states the search for a good plan visits before it gives up."""
STEPS_FOR_EACH_STATE = 5
"""Parameters can give a state hundreds of steps, so each limit on states is one on steps too."""


@dataclass(frozen=True)
class Plan:
    """Its figures are for a robot that retries, and plans afresh after any other outcome."""

    actions: list[str]
    states: list[dict[str, int | None]]
    """The state that each action is meant to lead to."""
    chance: float
    """Of reaching the goal in the end."""
    straight_through: float
    """The chance that every action works at its first try."""
    tries: float
    seconds: float | None
    """None where no action was ever timed. This and `tries` are means over runs that arrive."""


def find_plan(domain: Domain, state: State, goal: Formula) -> list[str] | None:
    """Actions that reach the goal: none if it holds, and None if no plan is known.

    A plan relies on no unknown value, and takes no action where it might be forbidden.
    """
    plan = best_plan(domain, state, goal)
    return None if plan is None else plan.actions


def best_plan(domain: Domain, state: State, goal: Formula) -> Plan | None:
    """The plan that is least likely to meet a dead end, and then has the least expected cost."""
    space = StateSpace(domain, state, goal)
    finder = _Finder(space, goal)
    if (moves := finder.thoroughly()) is None:
        return None
    tries, cost = sum(1 / m.chance for m in moves), sum(m.step.cost / m.chance for m in moves)
    chance = math.prod(m.chance / sum(p for p, _ in m.step.outcomes) for m in moves)
    if moves and space.has_branched:
        from alp_ros.planning.policy import Envelope  # scipy is slow to import

        envelope = Envelope(space, moves, finder.budget(EXACT_STATES))
        envelope.grow(finder.quickly)
        moves, chance, tries, cost = envelope.solve() or (moves, chance, tries, cost)
    return Plan(
        actions=[space.name(move.step) for move in moves],
        states=[space.state(move.to) for move in moves],
        chance=chance,
        straight_through=math.prod(move.chance for move in moves),
        tries=tries,
        seconds=cost if domain.durations else None,
    )


def intended_state(domain: Domain, state: State, action: str) -> dict[str, int | None]:
    """The likeliest state to follow once the action does something, however seldom that is."""
    changing = [outcome for outcome in combined(state, domain.draws(action, state)) if outcome[1]]
    return {**state, **max(changing, key=lambda outcome: outcome[0], default=(1, {}))[1]}


class _Finder:
    def __init__(self, space: StateSpace, goal: Formula) -> None:
        self._space, self._goal = space, goal
        self._focus = variables_in_focus(space.domain.variables, goal)

    def budget(self, states: int) -> Budget:
        domain = self._space.domain
        steps = STEPS_FOR_EACH_STATE if domain.parameters else len(domain.actions)
        return Budget(states, states * steps)

    def thoroughly(self) -> list[Move] | None:
        """Each search gives up more of the certainty of the cheapest path, to reach further."""
        space, exact = self._space, self.budget(EXACT_STATES)
        searches: Sequence[PathSearch] = [PathSearch(space, exact)]
        if space.domain.parameters or len(self._focus) < len(space.domain.variables.domain_of):
            wider = exact._replace(steps=exact.steps * STEPS_FOR_EACH_STATE)
            searches = [*searches, FocusedSearch(space, wider, self._focus)]
        for search in searches:
            with suppress(OutOfBudgetError):
                return search.run(START)
        variables = space.domain.variables
        if variables.parameters or find_assignment([self._goal], variables) is not None:
            with suppress(OutOfBudgetError):
                return WidthSearch(space, self.budget(MOST_STATES), self._focus).run(START)
        return None

    def quickly(
        self, start: Node, ends: Collection[Node], avoid: Collection[Node]
    ) -> list[Move] | None:
        search = WidthSearch(self._space, self.budget(MOST_STATES // 10), self._focus)
        with suppress(OutOfBudgetError):
            return search.run(start, ends, avoid)
        return None
