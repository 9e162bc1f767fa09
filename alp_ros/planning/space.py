"""The states that actions lead to, and what each try costs. Nothing is grounded in advance."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from functools import cached_property
from operator import le
from typing import Any, NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Estimate, spread_of
from alp_ros.model.domain import Domain
from alp_ros.model.executor import Choices, Executor
from alp_ros.model.outcomes import MOST_OUTCOMES, Draw, NewValues, combined
from alp_ros.model.rules import Row, Rule
from alp_ros.model.simplify import unquantified
from alp_ros.model.terms import NUMBER, Scope, State
from alp_ros.planning import resources
from alp_ros.planning.relevance import Symmetry

Node = frozenset[tuple[str, Any]]
"""A state, as the variables in which it differs from the start."""
START: Node = frozenset()

_MOST_OUTCOMES = 32  # of one try, where no rare one could break a `keep`
_LEAST_SECONDS = 1e-3  # an action that costs nothing could be repeated without end


class Step(NamedTuple):
    """One try of an action."""

    action: str
    arguments: tuple[int, ...]
    cost: float
    """In seconds where any action was timed, and otherwise as `rule_cost` gives it."""
    outcomes: Sequence[tuple[float, Node]]
    """With the chance left over it is tried again. Their numbers include what retries use up."""

    @property
    def likeliest(self) -> Move:
        return Move(self, *max(self.outcomes, key=lambda outcome: outcome[0]))


class Move(NamedTuple):
    """A step, and the outcome that it is taken for."""

    step: Step
    chance: float
    to: Node


def cost_of(moves: Sequence[Move]) -> float:
    """With each step retried until it has the outcome wanted."""
    return sum(move.step.cost / move.chance for move in moves)


def on_course(moves: Sequence[Move]) -> float:
    """The chance that no step has another outcome than the one wanted, or none."""
    return math.prod(move.chance / sum(p for p, _ in move.step.outcomes) for move in moves)


def rule_cost(rule: Rule | Row) -> float:
    """In actions: near 1 for a rule that has always held, and 3 for one that was never tried.

    Where the rule has a chance, its failures are paid for as retries instead.
    """
    return 1 + 2 * (1 + (rule.failed if rule.chance == 1 else 0)) / (rule.held + 1)


def usual_seconds(domain: Domain) -> float:
    """What an action that was never timed is taken to last."""
    return statistics.fmean([duration.seconds for duration in domain.durations.values()] or [1])


class StateSpace:
    """No step has an outcome that may break the domain's `keep`.

    Exogenous events are left out, so that no plan relies on one, but for what they do to numbers.
    """

    def __init__(
        self,
        domain: Domain,
        state: State,
        goal: f.Formula,
        margin: float = resources.MARGIN,
        *,
        every_number: bool = False,
        is_start_exact: bool = True,
        keep_margin: float = resources.MARGIN,
    ) -> None:
        """`margin` is for the goal and the rules' conditions. Where `is_start_exact`, the start
        needs none. A number that bears on no plan stays as it starts, unless `every_number`."""
        variables = domain.variables
        self.domain, self.margin, self.keep_margin = domain, margin, keep_margin
        self._first_margin = 0.0 if is_start_exact else margin
        self.start: dict[str, Any] = {name: state.get(name) for name in variables.in_state}
        self.goal = unquantified(goal, variables) if f.opaque_parts(goal) else goal
        self.actions = {name: Action(domain, name) for name in domain.actions}
        self.directions = resources.directions(domain, (goal, *domain.keep))
        changing = {v.name for v, _ in resources.amounts(resources.all_rules(domain))}
        numbers = {v: name for v, name in variables.ground_numbers.items() if name in changing}
        signs = {v: self.directions[name] for v, name in numbers.items() if name in self.directions}
        self.dominance = resources.Dominance(signs, self.start)
        self.left_out = set() if every_number else numbers.keys() - signs.keys()
        self._numbers = numbers.keys() - self.left_out
        self._events = Executor(list(filter(self._must_be_counted, domain.exogenous)))
        self.work = 0
        """How many steps have been worked out."""
        self.has_branched = False
        """Whether any of them could change the state in more than one way."""

    def state(self, node: Node) -> dict[str, Any]:
        state = self.start.copy()
        state.update(node)
        return state

    def value(self, node: Node, variable: str) -> Any:
        for name, value in node:
            if name == variable:
                return value
        return self.start[variable]

    def differences(self, one: Node, other: Node) -> set[str]:
        return {variable for variable, _ in one ^ other}

    def scope(self, node: Node) -> Scope:
        return self.domain.scope(
            self.state(node), margin=self.margin if node else self._first_margin
        )

    def unmet(self, node: Node) -> tuple[bool, ...]:
        """For each part of the goal, whether it is not known to hold."""
        scope = self.scope(node)
        return tuple([not part.evaluate(scope) for part in f.conjuncts(self.goal)])

    def shortfall(self, node: Node) -> float:
        """How far the goal's comparisons are from holding, in all."""
        scope = self.scope(node) if self._comparisons else None
        gaps = (
            c.excess.evaluate(scope) for c in self._comparisons if scope and not c.evaluate(scope)
        )
        return sum(math.inf if gap is None else abs(gap) for gap in gaps)

    def name(self, step: Step) -> str:
        domains = self.domain.parameters.get(step.action, {}).values()
        return self.domain.variables.ground(step.action, domains, step.arguments)

    def steps(self, node: Node) -> list[Step]:
        """Every allowed action that may change a value to a known one."""
        scope = self.scope(node)
        choices = self._symmetry.choices(scope.state)
        return [s for name in self.actions for s in self.steps_of(name, node, scope, choices)]

    def steps_of(self, name: str, node: Node, scope: Scope, choices: Choices) -> list[Step]:
        found = self.actions[name].executor.draws_by_arguments(scope, choices)
        steps = (self._step(name, arguments, node, scope, found[arguments]) for arguments in found)
        return [step for step in steps if step]

    def step(self, name: str, arguments: tuple[int, ...], node: Node) -> Step | None:
        """None where `steps` would not list it."""
        action, scope = self.actions[name], self.scope(node)
        draws = action.draws(action.bound(scope, arguments))
        return self._step(name, arguments, node, scope, draws) if draws else None

    @cached_property
    def _symmetry(self) -> Symmetry:
        return Symmetry(self.domain, self.goal)

    @cached_property
    def _comparisons(self) -> list[Compare]:
        """But for those on a number of `keep`, such as a battery, which is best left till last."""
        parts = (part for part in f.conjuncts(self.goal) if isinstance(part, Compare))
        kept = {number.name for number in resources.numbers_in(*self.domain.keep)}
        return [p for p in parts if kept.isdisjoint(n.name for n in resources.numbers_in(p))]

    def _must_be_counted(self, event: Rule) -> bool:
        """Whether it changes only numbers, and either is sure to or can only hinder."""
        if any(variable.domain != NUMBER for variable, _ in event.effects):
            return False
        return event.chance == 1 or not any(
            resources.can_move(number, amount, sign, self.start, self.domain)
            for number, amount in resources.amounts([event])
            if (sign := self.directions.get(number.name, 0))
        )

    def _step(
        self, name: str, arguments: tuple[int, ...], node: Node, scope: Scope, draws: list[Draw]
    ) -> Step | None:
        action, state, keep = self.actions[name], scope.state, self.domain.keep
        inner = action.bound(scope, arguments)
        if action.may_be_forbidden(inner) or action.is_in_vain(draws):
            return None
        events = self._events.draws(scope, self.domain.variables.domains) if self._numbers else []
        found, failures = self._outcomes(state, [*events, *draws])
        if not any(value is not None for _, new in found for value in new.values()):
            return None
        self.work += 1
        for _, new in (*found, *failures) if keep else ():
            after = self.domain.scope({**state, **new}, margin=self.keep_margin)
            if not all(kept.evaluate(after) for kept in keep):
                return None
        self.has_branched |= len(found) > 1
        outcomes = [(chance, self.changed(node, new)) for chance, new in found]
        return Step(name, arguments, action.cost(inner, draws), outcomes)

    def changed(self, node: Node, new: NewValues) -> Node:
        after = dict(node)
        for variable, value in new.items():
            old = self.start[variable]
            if value == old and (
                variable not in self._numbers or spread_of(value) == spread_of(old)
            ):
                after.pop(variable, None)
            else:
                after[variable] = value
        return frozenset(after.items())

    def _outcomes(self, state: State, draws: Sequence[Draw]) -> tuple[_Outcomes, _Outcomes]:
        """Those that change something, and those that only use up numbers and call for a retry."""
        found = self._combined(state, draws)
        failures = [
            pair for pair in found if self._numbers and self._is_failure(pair[1], found, state)
        ]
        if len(failures) == len(found) or not any(new for _, new in failures):
            return [pair for pair in found if pair[1] and pair not in failures], []
        used = _after_retries(state, failures)
        found = self._combined(state := {**state, **used}, draws)
        worked = (pair for pair in found if not self._is_failure(pair[1], found, state))
        return [(chance, {**used, **new}) for chance, new in worked], failures

    def _combined(self, state: State, draws: Sequence[Draw]) -> _Outcomes:
        found = combined(state, draws, MOST_OUTCOMES if self.domain.keep else _MOST_OUTCOMES)
        if not self.left_out:
            return found
        totals: dict[Node, float] = {}
        for chance, new in found:
            key = frozenset(pair for pair in new.items() if pair[0] not in self.left_out)
            totals[key] = totals.get(key, 0.0) + chance
        return [(chance, dict(key)) for key, chance in totals.items()]

    def _is_failure(self, new: NewValues, rivals: _Outcomes, state: State) -> bool:
        """Whether it changes only numbers: for the worse, or as a try that works does too."""
        if not new.keys() <= self._numbers or None in new.values():
            return False
        if any(new.items() < other.items() for _, other in rivals):
            return True
        merits, signs = self.dominance.merits, self.dominance.signs
        is_ranked = all(signs.get(name) != 0 for name in new)
        return is_ranked and all(map(le, merits({**state, **new}), merits(state)))


_Outcomes = list[tuple[float, NewValues]]


def _after_retries(state: State, failures: _Outcomes) -> NewValues:
    """The numbers after the tries that fail before one works. Their count is geometric."""
    failing = sum(chance for chance, _ in failures)
    count, variance_of_count = failing / (1 - failing), failing / (1 - failing) ** 2
    used = {}
    for name in {name for _, new in failures for name in new if state[name] is not None}:
        before, mean, square = state[name], 0.0, 0.0
        for chance, new in failures:
            after: Any = new.get(name, before)
            added = max(spread_of(after) ** 2 - spread_of(before) ** 2, 0.0)
            mean += chance / failing * (after - before)
            square += chance / failing * ((after - before) ** 2 + added)
        variance = count * max(square - mean**2, 0.0) + variance_of_count * mean**2
        used[name] = Estimate(before + count * mean, math.sqrt(spread_of(before) ** 2 + variance))
    return used


class Action:
    def __init__(self, domain: Domain, name: str) -> None:
        self.name, self.parameters = name, domain.parameters.get(name, {})
        self.rules, self._domains = domain.actions[name], domain.variables.domains
        self._is_timed = name in domain.durations
        self._untimed = usual_seconds(domain) if domain.durations else None
        forbidden = domain.forbidden.get(name, f.FALSE)
        self._forbidden = forbidden if resources.numbers_in(forbidden) else None
        self.guard = f.all_of((domain.assumed.get(name, f.TRUE), f.negate(forbidden)))

    @cached_property
    def executor(self) -> Executor:
        """It leaves the parameters open."""
        return Executor(self.rules, self.parameters, self.guard)

    @cached_property
    def _ground_executor(self) -> Executor:
        return Executor(self.rules) if self.parameters else self.executor

    def bound(self, scope: Scope, arguments: tuple[int, ...]) -> Scope:
        return (
            scope.bound(dict(zip(self.parameters, arguments, strict=True))) if arguments else scope
        )

    def draws(self, scope: Scope) -> list[Draw]:
        return (
            self._ground_executor.draws(scope, self._domains) if self.guard.evaluate(scope) else []
        )

    def is_in_vain(self, draws: Sequence[Draw]) -> bool:
        """Whether only the rules apply that say what any try costs, even one that does nothing.

        A fitted cost can come out a little below zero, and no plan may count on that.
        """
        return bool(self._overheads) and all(id(draw.fact) in self._overheads for draw in draws)

    @cached_property
    def _overheads(self) -> set[int]:
        on_numbers = [r for r in self.rules if all(v.domain == NUMBER for v, _ in r.effects)]
        if len(on_numbers) == len(self.rules):
            return set()
        return {id(rule) for rule in on_numbers if rule.when == f.TRUE and not rule.table}

    def may_be_forbidden(self, scope: Scope) -> bool:
        """By a number with its full margin. The guard settles the rest."""
        if self._forbidden is None:
            return False
        wary = Scope(scope.state, scope.arguments, scope.members, scope.site, resources.MARGIN)
        return self._forbidden.evaluate(wary) is not False

    def cost(self, scope: Scope, draws: Sequence[Draw]) -> float:
        """With no durations, a step is as doubtful as the least tested rule that changes it."""
        if self._untimed is not None:
            seconds = scope.site.seconds(self.name, scope) if self._is_timed else None
            return max(self._untimed if seconds is None else seconds, _LEAST_SECONDS)
        if len(draws) == 1:
            return rule_cost(draws[0].fact)
        cost, state = 1.0, scope.state
        for fact, outcomes in draws:
            if any(to is not None and to != state[v] for _, c in outcomes for v, to in c.items()):
                cost = max(cost, rule_cost(fact))
        return cost
