"""A plan that is being carried out: what is left of it, and whether the world still follows it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.variables import State
from alp_ros.planning.keep import LAST_MARGIN, kept_and_broken
from alp_ros.planning.replay import replayed
from alp_ros.planning.resources import is_far
from alp_ros.planning.search import Plan, intended_state
from alp_ros.planning.space import StateSpace, cost_of, usual_seconds

_RARE = 0.05  # a run of failures that is less likely than this was not foreseen


class Leg(NamedTuple):
    action: str
    state: State
    """The one that it is meant to lead to."""
    seconds: float
    """With its retries."""


class Forecast(NamedTuple):
    """Of the actions that are still to be taken."""

    actions: tuple[str, ...] = ()
    seconds: float | None = None
    """None where no action was ever timed."""
    numbers: Mapping[str, Sequence[float | None]] = {}
    """Each one's expected value after each action."""
    is_best: bool = False


class Course:
    def __init__(self, domain: Domain, state: State, goal: Formula, plan: Plan | list[str]) -> None:
        self.domain, self.goal, self._state = domain, goal, state
        self._is_best = isinstance(plan, Plan) and plan.is_best
        self.legs = _legs(domain, state, plan)
        self.tried: Leg | None = None
        """The last one that was taken, until its outcome is known."""
        self._forecast: Forecast | None = None
        self._retries = 0
        self._chance_of_retries = 1.0

    @property
    def actions(self) -> list[str]:
        return [leg.action for leg in self.legs]

    def forecast(self) -> Forecast:
        if self._forecast is None:
            names = self.domain.variables.ground_numbers
            self._forecast = Forecast(
                tuple(self.actions),
                sum(leg.seconds for leg in self.legs) if self.domain.durations else None,
                {name: [leg.state.get(name) for leg in self.legs] for name in names},
                self._is_best,
            )
        return self._forecast

    def take(self) -> str:
        self.tried = self.legs.pop(0)
        self._forecast = None
        return self.tried.action

    def chance_of(self, state: State) -> float:
        """That the last try led to it, with each number near its forecast."""
        assert self.tried is not None
        outcomes = self.domain.outcomes(self._state, self.tried.action)
        return sum(chance for chance, outcome in outcomes if _fits(state, outcome))

    def is_unmoved(self, state: State) -> bool:
        return _same_values(state, self._state)

    def follow(self, state: State, domain: Domain, goal: Formula) -> bool:
        """Go on from this state, in this model. False, and no change, if a new plan is needed.

        A try that failed as the rules foresee is put back. Objects may have come and gone.
        """
        legs, retries, chance = self.legs, self._retries, self._chance_of_retries
        is_as_planned = domain is self.domain and state.keys() == self._state.keys()
        if self.tried is None:
            if is_as_planned and state == self._state:
                self.goal = goal
                return bool(legs)
            is_foreseen = self.is_unmoved(state)
        elif self._has_worked(state, self.tried):
            is_foreseen = _fits(state, self.tried.state) or self.chance_of(state) > 0
            is_as_planned &= _same_values(state, self.tried.state)
            retries, chance = 0, 1.0
        else:
            legs, retries, chance = [self.tried, *legs], retries + 1, chance * self.chance_of(state)
            is_foreseen = self.is_unmoved(state) and chance > (_RARE if retries > 1 else 0)
        if not (is_foreseen and legs):
            return False
        if domain.variables.numbers or not is_as_planned:
            if (rest := _rehearsed(domain, state, goal, legs)) is None:
                return False
            legs = rest
        self._is_best &= domain is self.domain
        self.domain, self.goal, self._state, self.legs, self.tried = domain, goal, state, legs, None
        self._retries, self._chance_of_retries, self._forecast = retries, chance, None
        return True

    def _has_worked(self, state: State, leg: Leg) -> bool:
        """An action that sets only numbers is told from its failure by those."""
        if _same_values(leg.state, self._state):
            return _fits(state, leg.state)
        changes = {name: to for name, to in leg.state.items() if to != self._state.get(name)}
        return _same_values(state, changes)


def _rehearsed(
    domain: Domain, state: State, goal: Formula, legs: Sequence[Leg]
) -> list[Leg] | None:
    """The same actions, forecast anew. None unless they reach the goal and keep to `keep`."""
    if kept_and_broken(domain, state, 0.0)[1]:
        return None
    space = StateSpace(domain, state, goal, 0.0, every_number=True, keep_margin=LAST_MARGIN)
    if (moves := replayed(space, [leg.action for leg in legs])) is None:
        return None
    return [
        Leg(leg.action, space.state(move.to), cost_of([move]))
        for leg, move in zip(legs, moves, strict=True)
    ]


def _legs(domain: Domain, state: State, plan: Plan | list[str]) -> list[Leg]:
    actions = plan.actions if isinstance(plan, Plan) else plan
    states: list[State] = [{name: state.get(name) for name in domain.variables.in_state}]
    if isinstance(plan, Plan):
        states += plan.states
    else:
        for action in actions:
            states.append(intended_state(domain, states[-1], action))
    steps = zip(actions, pairwise(states), strict=True)
    legs = [Leg(action, to, _seconds(domain, at, action, to)) for action, (at, to) in steps]
    total = sum(leg.seconds for leg in legs)
    if isinstance(plan, Plan) and plan.seconds and total:  # which also allows for mishaps
        return [leg._replace(seconds=leg.seconds * plan.seconds / total) for leg in legs]
    return legs


def _seconds(domain: Domain, before: State, action: str, after: State) -> float:
    if not domain.durations:
        return 0.0
    once = domain.seconds(action, before)
    chance = sum(p for p, found in domain.outcomes(before, action) if _same_values(found, after))
    return (usual_seconds(domain) if once is None else once) / (chance or 1.0)


def _fits(state: State, foretold: State) -> bool:
    """Whether it has each value that was foretold, and each number nearly."""
    return all(
        not is_far(found, value) if isinstance(found, float) else found == value
        for name, value in foretold.items()
        if value is not None
        for found in [state.get(name, value)]
    )


def _same_values(one: State, other: State) -> bool:
    """Numbers aside, and the variables that only one of them has."""
    return all(_is_same(value, other.get(name, value)) for name, value in one.items())


def _is_same(one: Any, other: Any) -> bool:
    return one == other or (isinstance(one, float) and isinstance(other, float))
