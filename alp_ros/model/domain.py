"""The paper's extended planning domain: states, rules and the perception function."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from alp_ros.model.arithmetic import Seconds, Sum
from alp_ros.model.distances import Position, axes, position
from alp_ros.model.duration import Duration
from alp_ros.model.executor import Executor
from alp_ros.model.formula import TRUE, Formula
from alp_ros.model.names import split_call
from alp_ros.model.observation import Goal
from alp_ros.model.outcomes import MOST_OUTCOMES, Draw, combined, likeliest
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Expression, Scope, Site, State, Variable, find
from alp_ros.model.variables import Variables


@dataclass(frozen=True)
class Domain:
    """Its mappings go by an action's name, such as `pick`, and its methods by `pick(red)`."""

    variables: Variables
    initial: State
    """Where a run starts. In a learned domain, the state that the robot was last in."""
    constraints: tuple[Formula, ...] = ()
    actions: Mapping[str, tuple[Rule, ...]] = field(default_factory=dict)
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    forbidden: Mapping[str, Formula] = field(default_factory=dict)
    """Where each action must never be chosen, by a plan or by exploration."""
    parameters: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For each action that has any: its parameters in order, with their domains."""
    assumed: Mapping[str, Formula] = field(default_factory=dict)
    """What has always held before each action. It is not known to do anything elsewhere."""
    durations: Mapping[str, Duration] = field(default_factory=dict)
    exogenous: tuple[Rule, ...] = ()
    """What happens by itself, during any action."""
    goals: Mapping[str, Mapping[int, Goal]] = field(default_factory=dict)
    """By domain and value: where the robot is sent when an action has that argument."""
    keep: tuple[Formula, ...] = ()
    """No plan and no exploration passes through a state that breaks one."""
    distances: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By domain: the sensors that measure the distance between its values, if the config says."""
    ignored: tuple[str, ...] = ()
    """Readings that are accepted and not used."""

    @cached_property
    def site(self) -> Site:
        return _Site(self.variables.domains, self)

    def scope(self, state: State, arguments: State | None = None, margin: float = 0.0) -> Scope:
        """Unlike that of `variables`, it knows distances and durations."""
        return Scope(state, arguments or {}, self.variables.members, self.site, margin)

    def ignores(self, reading: str) -> bool:
        """With `z` ignored, so are `z(red)`, `z[0]` and `to.z`."""
        if not self.ignored or reading in self.sensors:
            return False
        head = reading.partition("(")[0].partition("[")[0]
        parameter, _, sensor = reading.partition(".")
        is_argument = any(parameter in own for own in self.parameters.values())
        return any(name in self.ignored for name in (reading, head, sensor * is_argument))

    def axes(self, domain: str) -> Sequence[str]:
        """The sensors that measure the distance between a domain's values."""
        in_goals = {name for goal in self.goals.get(domain, {}).values() for name in goal}
        return self.distances.get(domain) or axes(self.sensors, domain, in_goals)

    def positions(self, domain: str) -> Mapping[int, Position]:
        """Of the values that have been read."""
        if domain not in self._positions:
            sensors = [self.sensors[name] for name in self.axes(domain)]
            found = ((v, position(sensors, v)) for v in self.variables.domains[domain])
            self._positions[domain] = {value: at for value, at in found if at}
        return self._positions[domain]

    @cached_property
    def sensed(self) -> set[str]:
        """The variables and families that a sensor reads directly, not through an equality."""
        terms = (term for sensor in self.sensors.values() for term in sensor.terms)
        return {term.name for term in terms if isinstance(term, Variable)}

    @property
    def expressions(self) -> list[Expression]:
        """Of all its rules and conditions."""
        rules = [*self.exogenous, *(rule for own in self.actions.values() for rule in own)]
        formulas = [*self.constraints, *self.keep, *self.forbidden.values(), *self.assumed.values()]
        return [*formulas, *(part for rule in rules for part in rule.expressions)]

    def means_its_values(self, domain: str) -> bool:
        """False where the domain has only a placeholder, of which nothing is said."""
        has_formulas = self.constraints or self.forbidden or self.keep or any(self.actions.values())
        sensors = (s for s in self.sensors.values() if any(t.domain == domain for t in s.terms))
        is_described = self.variables.names.get(domain) or any(s.known for s in sensors)
        return len(self.variables.domains[domain]) != 1 or bool(has_formulas or is_described)

    def ground_actions(self) -> Iterator[str]:
        for name in self.actions:
            domains = self.parameters.get(name, {}).values()
            for values in self.variables.combinations(domains):
                yield self.variables.ground(name, domains, values)

    def bind(self, action: str, state: State) -> tuple[str, Scope]:
        """The action's name, and the state with its arguments. An unknown argument is None."""
        name, scope = bind(action, state, self.variables, self.parameters)
        scope.site = self.site
        return name, scope

    def starting_in(self, state: State) -> Domain:
        """What is not one of its values, or breaks one of its constraints, starts as not known.

        A number is as it was read, whatever the constraints say.
        """
        variables = self.variables
        known = {domain: set(values) for domain, values in variables.domains.items()}
        initial: dict[str, Any] = {
            name: value if (value := state.get(name)) in known[domain] else None
            for name, domain in variables.domain_of.items()
        }
        for constraint in self.constraints:
            if self.holds(constraint, initial) is False:
                for variable in find(Variable, constraint):
                    initial.update(dict.fromkeys(variables.members[variable.name].values()))
        numbers = {name: state.get(name) for name in variables.ground_numbers}
        initial.update({name: n if n is None else float(n) for name, n in numbers.items()})
        return replace(self, initial=initial)

    def holds(self, formula: Formula, state: State) -> bool | None:
        return formula.evaluate(self.scope(state))

    def allows(self, action: str, state: State) -> bool:
        """An action is ruled out wherever it might be forbidden."""
        name, scope = self.bind(action, state)
        return name not in self.forbidden or self.forbidden[name].evaluate(scope) is False

    def draws(self, action: str, state: State) -> list[Draw]:
        """The action's rules that apply in the state, or might."""
        name, scope = self.bind(action, state)
        return self.executor(name).draws(scope, self.variables.domains)

    def events(self, state: State) -> list[Draw]:
        """The exogenous rules that apply in the state, or might."""
        return self.executor(None).draws(self.scope(state), self.variables.domains)

    def outcomes(
        self, state: State, action: str, most: int = MOST_OUTCOMES
    ) -> list[tuple[float, dict[str, Any]]]:
        """Each state that can follow with its chance, likeliest first."""
        found = combined(state, [*self.events(state), *self.draws(action, state)], most)
        return [(p, {**state, **new}) for p, new in sorted(found, key=lambda pair: -pair[0])]

    def successor(self, state: State, action: str) -> dict[str, Any]:
        """The likeliest state to follow. An action's effect overrides an event's."""
        return likeliest(state, [*self.events(state), *self.draws(action, state)])

    def seconds(self, action: str, state: State) -> float | None:
        """How long one try takes, as an `Estimate`. None where the action was never timed."""
        return self.site.seconds(*self.bind(action, state))

    def executor(self, action: str | None) -> Executor:
        """For an action's name, or with None for what happens by itself."""
        if action not in self._executors:
            rules = self.exogenous if action is None else self.actions.get(action, ())
            self._executors[action] = Executor(rules, assumed=self.assumed.get(action or "", TRUE))
        return self._executors[action]

    @cached_property
    def _executors(self) -> dict[str | None, Executor]:
        return {}

    @cached_property
    def _positions(self) -> dict[str, dict[int, Position]]:
        return {}


@dataclass(frozen=True, eq=False)
class _Site(Site):
    domain: Domain = field(repr=False)

    def distance(self, domain: str, start: int, end: int) -> float | None:
        known = self.domain.positions(domain)
        return math.dist(known[start], known[end]) if start in known and end in known else None

    def seconds(self, action: str, scope: Scope) -> float | None:
        duration = self.domain.durations.get(action)
        return duration.in_context(scope).estimate if duration else None

    def ending(self, action: str, variable: Variable, scope: Scope) -> int | None:
        if action not in self._moves:  # a rule's own `duration` would ask again
            rules = self.domain.actions.get(action, ())
            self._moves[action] = Executor([rule.rewritten(_as_zero) for rule in rules])
        name = variable.ground(scope) or ""
        found = combined(scope.state, self._moves[action].draws(scope, self.domains))
        moves = [(chance, new[name]) for chance, new in found if name in new]
        return max(moves, key=lambda move: move[0])[1] if moves else scope.state.get(name)

    @cached_property
    def _moves(self) -> dict[str, Executor]:
        return {}


def _as_zero(node: Expression) -> Expression | None:
    return Sum() if isinstance(node, Seconds) else None


def bind(
    action: str, state: State, variables: Variables, parameters: Mapping[str, Mapping[str, str]]
) -> tuple[str, Scope]:
    name, spelled = split_call(action)
    if not spelled or name not in parameters:
        return action, variables.scope(state)
    pairs = zip(parameters[name].items(), spelled, strict=False)
    return name, variables.scope(state, {p: variables.value_of(d, text) for (p, d), text in pairs})
