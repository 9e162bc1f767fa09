"""The built-in planner. Only the states that its search reaches are ever built."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, comparison, spread_of
from alp_ros.model.domain import Domain
from alp_ros.model.outcomes import combined
from alp_ros.model.variables import State
from alp_ros.planning import resources, strategy
from alp_ros.planning.keep import LAST_MARGIN, kept_and_broken, spelled
from alp_ros.planning.space import START, Move, StateSpace, cost_of, on_course
from alp_ros.planning.supplies import running_down


@dataclass(frozen=True)
class Plan:
    """Its figures are for a robot that retries, and plans afresh after any other outcome."""

    actions: list[str]
    states: list[dict[str, Any]]
    """The state that each action is meant to lead to. A number is an `Estimate`."""
    chance: float
    """Of reaching the goal in the end."""
    straight_through: float
    """The chance that every action works at its first try."""
    tries: float
    seconds: float | None
    """None where no action was ever timed. This and `tries` are means over runs that arrive."""
    is_best: bool = False
    """Whether it is proved that no plan is better."""

    def then(self, rest: Plan) -> Plan:
        return Plan(
            self.actions + rest.actions,
            self.states + rest.states,
            self.chance * rest.chance,
            self.straight_through * rest.straight_through,
            self.tries + rest.tries,
            None if self.seconds is None else self.seconds + (rest.seconds or 0.0),
            self.is_best and rest.is_best,
        )


def find_plan(domain: Domain, state: State, goal: f.Formula) -> list[str] | None:
    """Actions that reach the goal: none if it holds, and None if no plan is known.

    A plan relies on no unknown value, and takes no action where it might be forbidden.
    """
    plan = best_plan(domain, state, goal)
    return None if plan is None else plan.actions


def best_plan(domain: Domain, state: State, goal: f.Formula) -> Plan | None:
    """The plan that is least likely to meet a dead end, and then has the least expected cost.

    From a state that may break `keep`, it begins with the quickest way back.
    """
    _check_equalities(domain, state, goal)
    if kept_and_broken(domain, state)[1]:
        first = way_back(domain, state)
    elif plan := _keeping(domain, state, goal):
        return plan
    else:
        first = _narrow_escape(domain, state)
    rest = first and _keeping(domain, first.states[-1], goal)
    return first and rest and first.then(rest)


def way_back(domain: Domain, state: State) -> Plan | None:
    """To a state that meets `keep`, without breaking any more of it."""
    kept, broken = kept_and_broken(domain, state)
    loosened = dataclasses.replace(domain, keep=tuple(kept))
    return _planned(StateSpace(loosened, state, f.all_of(broken), is_start_exact=False))


def way_to_refill(
    domain: Domain, state: State, number: str, sign: int, margin: float = resources.MARGIN
) -> Plan | None:
    """To where the number is further in the direction of `sign` than it is now."""
    space = StateSpace(domain, state, _more(domain, state, number, sign), 0.0, keep_margin=margin)
    return _planned(space, is_rough=True)


def can_be_refilled(domain: Domain, state: State, number: str, sign: int) -> bool:
    """False where it is full."""
    return any(
        sign * limit > sign * state[number]
        for limit in resources.number_limits(domain, state)[number]
    )


def keep_obstacle(domain: Domain, state: State, goal: f.Formula) -> str:
    """Where no plan is known: how `keep` is the cause, if it is."""
    broken = kept_and_broken(domain, state)[1]
    if broken and way_back(domain, state) is None:
        verb = "is broken" if domain.holds(f.all_of(broken), state) is False else "may be broken"
        return f"{spelled(domain, broken)} of `keep` {verb}, and no known actions restore it"
    if domain.keep and find_plan(dataclasses.replace(domain, keep=()), state, goal) is not None:
        return f"every known way to the goal could break {spelled(domain, domain.keep)} of `keep`"
    return ""


def intended_state(domain: Domain, state: State, action: str) -> dict[str, Any]:
    """The likeliest state to follow once the action does something, however seldom that is."""
    numbers = domain.variables.ground_numbers.keys()
    changing = [outcome for outcome in combined(state, domain.draws(action, state)) if outcome[1]]
    best = max(changing, key=lambda o: (not o[1].keys() <= numbers, o[0]), default=None)
    return {**state, **(best[1] if best else {})}


def _check_equalities(domain: Domain, state: State, goal: f.Formula) -> None:
    """An estimate that is only ever added to never comes to an exact value."""
    parts = f.conjuncts(goal)
    for part in (
        p for p in parts if isinstance(p, Compare) and p.sign == "=" and not domain.holds(p, state)
    ):
        effects = resources.amounts(resources.all_rules(domain))
        reset = {number.name for number, amount in effects if not amount.value.factor(number)}
        for number in resources.numbers_in(part):
            name = number.ground(domain.scope(state)) or ""
            if number.name not in reset and spread_of(state.get(name) or 0.0):
                raise AlpError(
                    f"{name} is not known exactly, so no plan can be sure of "
                    f"{spelled(domain, [part])}; give a range, with `>=` and `<=`"
                )


def _more(domain: Domain, state: State, number: str, sign: int) -> f.Formula:
    return comparison(domain.variables.term(number), ">" if sign > 0 else "<", state[number])


def _narrow_escape(domain: Domain, state: State) -> Plan | None:
    """A robot that a poor reading leaves a little short of its margin may still go to refill."""
    for number, sign in running_down(domain, state).items():
        if can_be_refilled(domain, state, number, sign) and not way_to_refill(
            domain, state, number, sign
        ):
            return way_to_refill(domain, state, number, sign, LAST_MARGIN)
    return None


def _keeping(domain: Domain, state: State, goal: f.Formula) -> Plan | None:
    """Where no plan has a margin for the goal and the rules' conditions, expected values serve."""
    if plan := _planned(StateSpace(domain, state, goal)):
        return plan
    conditions = [rule.when for rule in resources.all_rules(domain) if domain.variables.numbers]
    if resources.numbers_in(goal, *conditions, *domain.assumed.values()) and (
        any(spread_of(state.get(name) or 0.0) for name in domain.variables.ground_numbers)
        or any(
            a.spread or a.relative_spread for _, a in resources.amounts(resources.all_rules(domain))
        )
    ):
        return _planned(StateSpace(domain, state, goal, 0.0))
    return None


def _planned(space: StateSpace, *, is_rough: bool = False) -> Plan | None:
    """One that `is_rough` takes no account of where a mishap leads."""
    searches = strategy.Strategy(space)
    if (moves := searches.thoroughly()) is None:
        return None
    tries, cost, is_best = sum(1 / m.chance for m in moves), cost_of(moves), searches.is_exact
    chance = on_course(moves)
    branches = any(move.step.outcomes[1:] for move in moves) or (is_best and space.has_branched)
    if moves and branches and not is_rough:
        from alp_ros.planning.policy import Envelope  # scipy is slow to import

        envelope = Envelope(space, moves, searches.budget(strategy.EXACT_STATES))
        is_best = envelope.grow(searches.quickly)
        moves, chance, tries, cost = envelope.solve() or (moves, chance, tries, cost)
    return Plan(
        actions=[space.name(move.step) for move in moves],
        states=_forecast(space, moves),
        chance=chance,
        straight_through=math.prod(move.chance for move in moves),
        tries=tries,
        seconds=cost if space.domain.durations else None,
        is_best=is_best and not is_rough,
    )


def _forecast(space: StateSpace, moves: Sequence[Move]) -> list[dict[str, Any]]:
    """The states of the moves, with the numbers too that the search had no need of."""
    states = [space.state(move.to) for move in moves]
    if space.left_out:
        whole = StateSpace(
            space.domain,
            space.start,
            space.goal,
            space.margin,
            every_number=True,
            keep_margin=space.keep_margin,
        )
        node = START
        for move, state in zip(moves, states, strict=True):
            step = whole.step(move.step.action, move.step.arguments, node)
            outcomes = step.outcomes if step else [(1.0, node)]
            node = max(
                outcomes,
                key=lambda o: (-len(space.differences(o[1], move.to) - space.left_out), o[0]),
            )[1]
            state.update({name: whole.value(node, name) for name in space.left_out})
    return states
