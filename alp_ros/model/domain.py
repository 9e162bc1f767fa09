"""The paper's extended planning domain: states, rules and the perception function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from alp_ros.model.formula import Formula, holds
from alp_ros.model.rules import Rule, RuleIndex
from alp_ros.model.sensor import Sensor
from alp_ros.model.variables import State, Variables


@dataclass(frozen=True)
class Domain:
    variables: Variables
    initial: State
    """Where a run starts. In a learned domain, the state that the robot was last in."""
    constraints: tuple[Formula, ...] = ()
    actions: Mapping[str, tuple[Rule, ...]] = field(default_factory=dict)
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    forbidden: Mapping[str, Formula] = field(default_factory=dict)
    """Where each action must never be chosen, by a plan or by exploration."""

    @cached_property
    def rule_index(self) -> Mapping[str, RuleIndex]:
        return {action: RuleIndex(rules) for action, rules in self.actions.items()}

    def allows(self, action: str, state: State) -> bool:
        """An action is ruled out wherever it might be forbidden."""
        return action not in self.forbidden or holds(self.forbidden[action], state) is False

    def successor(self, state: State, action: str) -> dict[str, int | None]:
        """What the rules predict. An action with no rules changes nothing."""
        index = self.rule_index.get(action)
        return index.successor(state) if index else dict(state)
