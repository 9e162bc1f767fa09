"""Action rules under the frame assumption: a variable that no rule sets keeps its value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from alp_ros.model.formula import Formula, Is, conjuncts, holds
from alp_ros.model.variables import State


@dataclass(frozen=True)
class Rule:
    when: Formula
    then: Mapping[str, int]
    held: int = 0
    """How often the effect followed when the rule applied."""
    failed: int = 0


class RuleIndex:
    """One action's rules, filed under a value that each requires, so that few are tested."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._general: list[Rule] = []
        self._filed: dict[str, dict[int, list[Rule]]] = {}
        required = [[part for part in conjuncts(r.when) if isinstance(part, Is)] for r in rules]
        spread: dict[str, set[int]] = {}
        for atom in (atom for atoms in required for atom in atoms):
            spread.setdefault(atom.variable, set()).add(atom.value)
        for rule, atoms in zip(rules, required, strict=True):
            if atoms:
                atom = max(atoms, key=lambda atom: len(spread[atom.variable]))
                self._filed.setdefault(atom.variable, {}).setdefault(atom.value, []).append(rule)
            else:
                self._general.append(rule)

    def candidates(self, state: State) -> Iterator[Rule]:
        """Every rule that may apply in the state, and a few that do not."""
        yield from self._general
        for variable, by_value in self._filed.items():
            value = state.get(variable)
            if value is None:
                yield from (rule for rules in by_value.values() for rule in rules)
            else:
                yield from by_value.get(value, ())

    def successor(self, state: State) -> dict[str, int | None]:
        """The state after the action. A change that hangs on an unknown value is not known."""
        doubtful: dict[str, int | None] = {}
        certain: dict[str, int] = {}
        for rule in self.candidates(state):
            applies = holds(rule.when, state)
            if applies:
                certain.update(rule.then)
            elif applies is None:
                doubtful.update({v: None for v, to in rule.then.items() if state.get(v) != to})
        return {**state, **doubtful, **certain}
