"""The paper's extended planning domain: states, rules and the perception function."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from alp_ros.model.duration import Duration
from alp_ros.model.formula import Formula, holds
from alp_ros.model.outcomes import MOST_OUTCOMES, Draw, combined, draws
from alp_ros.model.rules import Rule, RuleIndex
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import split_call
from alp_ros.model.variables import Scope, State, Variables

_RIVALS = 8  # combinations of outcomes that are weighed to find the likeliest state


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

    @cached_property
    def rule_index(self) -> Mapping[str, RuleIndex]:
        return {action: _index(rules) for action, rules in self.actions.items()}

    @cached_property
    def _exogenous_index(self) -> RuleIndex:
        return _index(self.exogenous)

    def ground_actions(self) -> Iterator[str]:
        for name in self.actions:
            domains = self.parameters.get(name, {}).values()
            for values in self.variables.combinations(domains):
                yield self.variables.ground(name, domains, values)

    def bind(self, action: str, state: State) -> tuple[str, Scope]:
        """The action's name, and the state with its arguments. An unknown argument is None."""
        name, spelled = split_call(action)
        if action in self.actions or name not in self.parameters:
            return action, Scope(self.variables, state, {})
        pairs = zip(self.parameters[name].items(), spelled, strict=False)
        arguments = {p: self.variables.value_of(domain, text) for (p, domain), text in pairs}
        return name, Scope(self.variables, state, arguments)

    def holds(self, formula: Formula, state: State) -> bool | None:
        return holds(formula, Scope(self.variables, state, {}))

    def allows(self, action: str, state: State) -> bool:
        """An action is ruled out wherever it might be forbidden."""
        name, scope = self.bind(action, state)
        return name not in self.forbidden or holds(self.forbidden[name], scope) is False

    def draws(self, action: str, state: State) -> list[Draw]:
        """The action's rules that apply in the state, or might."""
        name, scope = self.bind(action, state)
        if name not in self.actions:
            return []
        if name in self.assumed and holds(self.assumed[name], scope) is False:
            return []
        return list(draws(self.rule_index[name].candidates(scope), scope))

    def events(self, state: State) -> list[Draw]:
        """The exogenous rules that apply in the state, or might."""
        scope = Scope(self.variables, state, {})
        return list(draws(self._exogenous_index.candidates(scope), scope))

    def outcomes(
        self, state: State, action: str, most: int = MOST_OUTCOMES
    ) -> list[tuple[float, dict[str, int | None]]]:
        """Each state that can follow with its chance, likeliest first."""
        return combined(state, self.draws(action, state), self.events(state), most)

    def successor(self, state: State, action: str) -> dict[str, int | None]:
        """The likeliest state to follow. An action with no rules changes nothing."""
        return self.outcomes(state, action, _RIVALS)[0][1]

    def seconds(self, action: str, state: State) -> float | None:
        """How long one try is expected to take. None where the action was never timed."""
        name, scope = self.bind(action, state)
        return self.durations[name].in_context(scope).seconds if name in self.durations else None


def _index(rules: tuple[Rule, ...]) -> RuleIndex:
    return RuleIndex([plain for rule in rules for plain in rule.by_row()])
