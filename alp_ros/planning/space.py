"""The states that actions lead to, and what each try costs. Nothing is grounded in advance."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.executor import Choices, Executor
from alp_ros.model.outcomes import Draw, combined
from alp_ros.model.rules import Row, Rule
from alp_ros.model.terms import Scope, State
from alp_ros.planning.reachability import Operator, Relaxation
from alp_ros.planning.relevance import Symmetry

Node = frozenset[tuple[str, "int | None"]]
"""A state, as the variables in which it differs from the start."""
START: Node = frozenset()

_MOST_OUTCOMES = 32  # of one try
_LEAST_SECONDS = 1e-3  # an action that costs nothing could be repeated without end


class Step(NamedTuple):
    """One try of an action."""

    action: str
    arguments: tuple[int, ...]
    cost: float
    """In seconds where any action was timed, and otherwise as `rule_cost` gives it."""
    outcomes: Sequence[tuple[float, Node]]
    """With the chance left over, nothing changes and it can be tried again."""


def rule_cost(rule: Rule | Row) -> float:
    """In actions: near 1 for a rule that has always held, and 3 for one that was never tried.

    Where the rule has a chance, its failures are paid for as retries instead.
    """
    return 1 + 2 * (1 + (rule.failed if rule.chance == 1 else 0)) / (rule.held + 1)


def usual_seconds(domain: Domain) -> float:
    """What an action that was never timed is taken to last."""
    return statistics.fmean([duration.seconds for duration in domain.durations.values()] or [1])


class StateSpace:
    """Exogenous events are left out, so that no plan relies on one."""

    def __init__(self, domain: Domain, state: State, goal: f.Formula) -> None:
        self.domain = domain
        self._start = {name: state.get(name) for name in domain.variables.domain_of}
        self._actions = [_Action(domain, name) for name in domain.actions]
        self._symmetry = Symmetry(domain, goal)
        self._goal = goal
        self._dead_ends: dict[Node, bool] = {}
        self.work = 0
        """How many steps have been worked out."""
        self.has_branched = False
        """Whether any of them could change the state in more than one way."""

    def state(self, node: Node) -> dict[str, int | None]:
        state = self._start.copy()
        state.update(node)
        return state

    def unmet(self, node: Node) -> tuple[bool, ...]:
        """For each part of the goal, whether it is not known to hold."""
        scope = self.domain.variables.scope(self.state(node))
        return tuple([not part.evaluate(scope) for part in f.conjuncts(self._goal)])

    def is_dead_end(self, node: Node) -> bool:
        """Whether the goal is out of reach even if no value were lost. False proves nothing."""
        if node not in self._dead_ends:
            relaxation = Relaxation(self.domain.variables, self.state(node))
            operators = (each for action in self._actions for each in action.operators())
            self._dead_ends[node] = not relaxation.meets(self._goal, operators)
        return self._dead_ends[node]

    def name(self, step: Step) -> str:
        domains = self.domain.parameters.get(step.action, {}).values()
        return self.domain.variables.ground(step.action, domains, step.arguments)

    def steps(self, node: Node) -> list[Step]:
        """Every allowed action that may change a value to a known one."""
        scope, steps = self.domain.variables.scope(self.state(node)), []
        choices = self._symmetry.choices(scope.state)
        for action in self._actions:
            for arguments, draws in action.draws(scope, choices).items():
                if outcomes := self._outcomes(node, scope.state, draws):
                    cost = action.cost(scope, arguments, draws)
                    steps.append(Step(action.name, arguments, cost, outcomes))
                    self.has_branched |= len(outcomes) > 1
        self.work += len(steps)
        return steps

    def _outcomes(
        self, node: Node, state: State, draws: Sequence[Draw]
    ) -> list[tuple[float, Node]]:
        outcomes, is_informative = [], False
        for chance, new in combined(state, draws, _MOST_OUTCOMES):
            if new:
                after = dict(node)
                for variable, value in new.items():
                    is_informative |= value is not None
                    if value == self._start[variable]:
                        del after[variable]
                    else:
                        after[variable] = value
                outcomes.append((chance, frozenset(after.items())))
        return outcomes if is_informative else []


class _Action:
    def __init__(self, domain: Domain, name: str) -> None:
        self.name, self._parameters = name, domain.parameters.get(name, {})
        self._rules, self._duration = domain.actions[name], domain.durations.get(name)
        self._untimed = usual_seconds(domain) if domain.durations else None
        allowed = f.negate(domain.forbidden.get(name, f.FALSE))
        self._guard = f.all_of((domain.assumed.get(name, f.TRUE), allowed))
        self._executor = Executor(self._rules, self._parameters, self._guard)

    def draws(self, scope: Scope, choices: Choices) -> dict[tuple[int, ...], list[Draw]]:
        return self._executor.draws_by_arguments(scope, choices)

    def operators(self) -> list[Operator]:
        rules = (plain for rule in self._rules for plain in rule.by_row())
        return [Operator(rule, self._parameters, self._guard) for rule in rules]

    def cost(self, scope: Scope, arguments: tuple[int, ...], draws: Sequence[Draw]) -> float:
        """With no durations, a step is as doubtful as the least tested rule that changes it."""
        if self._duration:
            inner = scope.bound(dict(zip(self._parameters, arguments, strict=True)))
            return max(self._duration.in_context(inner).seconds, _LEAST_SECONDS)
        if self._untimed is not None:
            return max(self._untimed, _LEAST_SECONDS)
        if len(draws) == 1:
            return rule_cost(draws[0].fact)
        cost, state = 1.0, scope.state
        for fact, outcomes in draws:
            if any(to is not None and to != state[v] for _, c in outcomes for v, to in c.items()):
                cost = max(cost, rule_cost(fact))
        return cost
