"""Which searches a task gets, in which order, and how much work each may do."""

from __future__ import annotations

import math
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property

from alp_ros import limits
from alp_ros.model.optimiser import Effort, TooHardError
from alp_ros.model.solver import solve_terms
from alp_ros.model.terms import Variable
from alp_ros.planning.paths import Budget, FocusedSearch, OutOfBudgetError, PathSearch, WidthSearch
from alp_ros.planning.projection import is_refuted
from alp_ros.planning.reachability import is_out_of_reach
from alp_ros.planning.relevance import variables_in_focus
from alp_ros.planning.replay import shortened
from alp_ros.planning.rounds import Rounds
from alp_ros.planning.routes import Routes, position_of
from alp_ros.planning.space import START, Move, Node, StateSpace, cost_of
from alp_ros.planning.stops import StopFinder
from alp_ros.planning.supplies import Supplies

EXACT_STATES = 3_000
"""How many states the search for the cheapest plan visits before it settles for a good one."""
MOST_STATES = 100_000
"""How many states the search for a good plan visits before it gives up."""
STEPS_FOR_EACH_STATE = 5
"""Parameters can give a state hundreds of steps, so each limit on states is one on steps too."""
ROUND_STEPS = 5_000
"""How many steps go to improving the order of a round."""
_FEW_STATES = 100
_CHEAPER = 1 - 1e-9


class Strategy:
    def __init__(self, space: StateSpace) -> None:
        self._space = space
        self._focus = variables_in_focus(space.domain.variables, space.goal)
        position = position_of(space.domain)
        self._touring = _Touring(space, position) if position else None
        self.is_exact = False
        """Whether no path is cheaper than the one that `thoroughly` gave."""

    def budget(self, states: int) -> Budget:
        domain = self._space.domain
        steps = STEPS_FOR_EACH_STATE if domain.parameters else len(domain.actions)
        return Budget(states, states * steps)

    def thoroughly(self) -> list[Move] | None:
        """A round where there is one, and then a search for anything cheaper. Failing that, each
        search gives up more of the certainty of the cheapest path, to reach further."""
        space, touring, exact = self._space, self._touring, self.budget(EXACT_STATES)
        self.is_exact = not any(space.unmet(START))
        if self.is_exact:
            return []
        if self._is_contradictory():
            return None
        found = touring.round(START, ROUND_STEPS) if touring else None
        if found is None and is_out_of_reach(space, START):
            return None
        if touring and found is None:
            found = touring.round(START, ROUND_STEPS, is_tangled=True)
        is_hasty = bool(found and touring and touring.routes.is_pure and not self._is_small)
        with suppress(OutOfBudgetError):
            below = cost_of(found) * _CHEAPER if found else math.inf
            cheaper = PathSearch(space, exact).run(START, below=below, is_hasty=is_hasty)
            self.is_exact = True
            return cheaper or found
        return found or self._fall_back()

    def _fall_back(self) -> list[Move] | None:
        space, domain = self._space, self._space.domain
        searches: list[PathSearch] = [WidthSearch(space, self.budget(MOST_STATES), self._focus)]
        if self._touring and self._touring.routes.is_pure:  # with no round, there is seldom a plan
            searches = [WidthSearch(space, self.budget(MOST_STATES // 20), self._focus)]
        elif domain.parameters or len(self._focus) < len(domain.variables.domain_of):
            exact = self.budget(EXACT_STATES)
            wider = exact._replace(steps=exact.steps * STEPS_FOR_EACH_STATE)
            searches.insert(0, FocusedSearch(space, wider, self._focus))
        for search in searches:
            with suppress(OutOfBudgetError):
                found = search.run(START)
                return found and shortened(space, found)
        return None

    def quickly(
        self, start: Node, ends: Collection[Node], avoid: Collection[Node]
    ) -> list[Move] | None:
        """A way on from a mishap. Most are soon back on the path."""
        space, most = self._space, MOST_STATES // (100 if self._touring and not avoid else 10)
        with suppress(OutOfBudgetError):
            return WidthSearch(space, self.budget(_FEW_STATES), self._focus).run(start, ends, avoid)
        if self._touring and not avoid and (found := self._touring.round(start, 0)):
            return found
        if not is_out_of_reach(space, start):
            with suppress(OutOfBudgetError):
                return WidthSearch(space, self.budget(most), self._focus).run(start, ends, avoid)
        return None

    @cached_property
    def _is_small(self) -> bool:
        variables = self._space.domain.variables
        sizes = (len(variables.domains[kind]) for kind in variables.domain_of.values())
        return not self._space.dominance.signs and math.prod(sizes) <= EXACT_STATES

    def _is_contradictory(self) -> bool:
        """Whether the parts of the goal and of `keep` provably cannot all be met at once."""
        space = self._space
        with suppress(TooHardError):
            wanted, effort = [space.goal, *space.domain.keep], Effort(limits.SOLVER_EFFORT / 20)
            if solve_terms(wanted, space.domain.variables, effort=effort) is None:
                return True
        return is_refuted(space)


class _Touring:
    """Plans for a robot that goes from place to place, and does things where it stops."""

    def __init__(self, space: StateSpace, position: Variable) -> None:
        self._space, self._supplies = space, Supplies(space, position)
        self._ample = self._supplies.ample_space()
        self.routes = Routes(self._ample, position)
        self._finder = StopFinder(self._ample, self.routes)
        self._refills = list(self._supplies.refills(self.routes))

    def round(self, start: Node, steps: int, *, is_tangled: bool = False) -> list[Move] | None:
        space, work = self._space, self._ample.work
        search = self._finder.all_at_once if is_tangled else self._finder.one_by_one
        stops = search(self._supplies.left_out_of(start))
        space.work += 0 if self._ample is space else self._ample.work - work
        if stops is None:
            return None
        return Rounds(space, self.routes, start, stops, self._refills).best(steps) or None
