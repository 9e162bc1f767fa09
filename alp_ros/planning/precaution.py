"""Which tries an exploration may make under `keep`, where the rules may still be wrong."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from functools import cached_property

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Estimate, spread_of
from alp_ros.model.domain import Domain
from alp_ros.model.executor import Executor
from alp_ros.model.outcomes import likeliest
from alp_ros.model.rules import Rule
from alp_ros.model.terms import NUMBER, Parameter, State, find
from alp_ros.planning.keep import LAST_MARGIN, kept_and_broken, spelled
from alp_ros.planning.resources import MARGIN, Interval, numbers_in
from alp_ros.planning.search import can_be_refilled, way_back, way_to_refill
from alp_ros.planning.supplies import running_down

_THERE_AND_BACK = 2

Swings = Mapping[str, Mapping[str, Interval]]
"""By action and ground number: the least and the most that one try has added."""


class Precaution:
    def __init__(self, domain: Domain, start: State, swings: Swings) -> None:
        self._domain, self._start, self._swings = domain, start, swings
        self._kept, self._broken = kept_and_broken(domain, start)
        self._finite = [part for part in self._kept if not numbers_in(part)]
        self._supplies = running_down(domain, start)
        self._first_tries: dict[str, bool] = {}
        self._executors: dict[str, Executor] = {}

    @cached_property
    def way_back(self) -> str | None:
        """If `keep` is broken and can be restored: the first action of that."""
        plan = way_back(self._domain, self._start) if self._broken else None
        return plan.actions[0] if plan else None

    def rules_out(self, state: State, action: str) -> bool:
        """Whether the try could break a part that has no number, and so never may be made."""
        return bool(self._finite) and not all(
            self._domain.holds(part, after)
            for after in (*self._outcomes(state, action), *self._if_it_worked(state, action))
            for part in self._finite
        )

    def allows_now(self, action: str) -> bool:
        if action not in self._first_tries:
            self._first_tries[action] = self.allows(self._start, action)
        return self._first_tries[action]

    def allows(self, state: State, action: str) -> bool:
        """Whether it breaks nothing, makes nothing worse, and leaves enough for a refill."""
        domain = self._domain
        outcomes = [self._at_worst(state, action, s) for s in self._outcomes(state, action)]
        for after in (*outcomes, *self._if_it_worked(state, action)):
            scope = domain.scope(after, margin=MARGIN)
            if not all(part.evaluate(scope) for part in self._kept):
                return False
            if any(self._is_worse(part, state, after) for part in self._broken):
                return False
        return all(
            way_to_refill(domain, after, number, sign)
            or not can_be_refilled(domain, after, number, sign)
            for number, sign in self._refillable.items()
            for after in outcomes
        )

    def last_resort(self) -> str:
        """Where no try is allowed: the first action on the way to a refill."""
        for number, sign in self._refillable.items():
            for margin in (MARGIN, LAST_MARGIN):
                if plan := way_to_refill(self._domain, self._start, number, sign, margin):
                    return plan.actions[0]
        if self._broken:
            problem = f"{spelled(self._domain, self._broken)} of `keep` does not surely hold"
            raise AlpError(f"{problem}, and no known actions restore it; restore it by hand")
        lacking = [name for name in self._supplies if name not in self._refillable]
        remedy = f"no action is known to make up {lacking[0]}; show it one, or " if lacking else ""
        raise AlpError(
            f"every action could break {spelled(self._domain, self._domain.keep)} of `keep`, or "
            f"leave no way to keep it; {remedy}move or refill the robot by hand"
        )

    @cached_property
    def _refillable(self) -> dict[str, int]:
        """The numbers that some known actions would make up from here, if `keep` allowed."""
        free, found = dataclasses.replace(self._domain, keep=()), {}
        for number, sign in self._supplies.items() if not self._broken else ():
            now = self._start[number]
            lower = {**self._start, number: now - sign * abs(now) / 2}  # it may be full now
            if way_to_refill(free, lower, number, sign):
                found[number] = sign
        return found

    def _outcomes(self, state: State, action: str) -> list[State]:
        return [after for _, after in self._domain.outcomes(state, action)]

    def _at_worst(self, state: State, action: str, after: State) -> State:
        """With a second margin, so that a poor reading leaves the first. What the rules do not
        foresee may take as much as the action ever has, and as much again to undo."""
        name, worst = self._domain.bind(action, state)[0], dict(after)
        is_idle = all(after[v] == state[v] for v in self._domain.variables.domain_of)
        own = [self._swings[name]] if name in self._swings else self._swings.values()
        for number, sign in self._supplies.items():
            if (value := after[number]) is not None and state[number] is not None:
                most = max([0.0, *(-sign * x for seen in own for x in seen.get(number, ()))])
                is_unforeseen = value == state[number] or (
                    is_idle and sign * value < sign * state[number]
                )
                reserve = MARGIN * spread_of(value) + is_unforeseen * _THERE_AND_BACK * most
                worst[number] = Estimate(value - sign * reserve, spread_of(value))
        return worst

    def _if_it_worked(self, state: State, action: str) -> Iterator[State]:
        """What it might do with its arguments where it is not expected to do anything."""
        domain, variables = self._domain, self._domain.variables
        name, scope = domain.bind(action, state)
        rules = domain.actions.get(name, ())
        if any(variable.domain != NUMBER for rule in rules for variable in rule.then):
            if name not in self._executors:
                self._executors[name] = Executor([_unconditional(rule) for rule in rules])
            yield likeliest(state, self._executors[name].draws(scope, variables.domains))
            return
        for parameter, kind in domain.parameters.get(name, {}).items():
            value = scope.arguments[parameter]
            yield from (
                {**state, v: value} for v, own in variables.plain.items() if own.domain == kind
            )
            for family, own in variables.declared.items():
                if variables.parameters.get(family) == (kind,) and variables.is_boolean(own):
                    yield from ({**state, variables.members[family][value,]: x} for x in (0, 1))

    def _is_worse(self, part: f.Formula, state: State, after: State) -> bool:
        domain = self._domain
        if isinstance(part, Compare) and not domain.holds(part, after):
            was, now = (part.excess.evaluate(domain.scope(each)) for each in (state, after))
            if was is not None and now is not None:
                return abs(now) > abs(was) or bool(domain.holds(part, state))
        return domain.holds(part, after) is False and domain.holds(part, state) is not False


def _unconditional(rule: Rule) -> Rule:
    """If its effect is on an argument, or comes from one: sure, and with no condition or table."""
    terms = [term for pair in rule.then.items() for term in pair]
    if rule.each or rule.looked_up or not find(Parameter, *terms):
        return rule
    return Rule(f.TRUE, rule.then)
