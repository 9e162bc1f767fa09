"""Each variable's transition graph, read off the rules."""

from __future__ import annotations

from collections.abc import Sequence

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.solver import find_assignment

Edge = tuple[int | None, int]
"""From one value to another. None stands for whichever value the variable has."""
Graph = dict[Edge, list[str]]
"""The actions that can make each change."""

_MOST_ORIGINS = 3  # more arrows than this for one rule are drawn as one, from any value


def transitions(domain: Domain, variable: str) -> Graph:
    """
    >>> from alp_ros.formats.config import load_config
    >>> transitions(load_config("rpc_flat").domain, "loaded")
    {(0, 1): ['L'], (1, 0): ['U']}
    """
    origins = _Origins(domain, variable)
    graph: Graph = {}
    for action, rules in domain.actions.items():
        for rule in rules:
            if (target := rule.values.get(variable)) is None:
                continue
            for origin in origins.of(rule.when, target):
                if action not in graph.setdefault((origin, target), []):
                    graph[origin, target].append(action)
    return graph


class _Origins:
    def __init__(self, domain: Domain, variable: str) -> None:
        self._domain = domain
        self._variable = variable
        self._tied: dict[tuple[object, ...], bool] = {}

    def of(self, when: f.Formula, target: int) -> Sequence[int | None]:
        """The values that the variable may leave for the target under the condition."""
        values = self._pinned(when) or self._domain.variables.values(self._variable)
        if self._variable in f.variables_in(when):
            named = {atom.value for atom in f.atoms(when) if isinstance(atom, f.Is)}
            if self._rules_out(when, next((v for v in values if v not in named), None)):
                values = sorted(named.intersection(values))  # values not named are all alike
                return [v for v in values if v != target and not self._rules_out(when, v)]
        if len(values) > _MOST_ORIGINS + 1:
            return [None]
        return [v for v in values if v != target and not self._rules_out(when, v)]

    def _rules_out(self, when: f.Formula, value: int | None) -> bool:
        return value is None or f.holds(when, {self._variable: value}) is False

    def _pinned(self, when: f.Formula) -> Sequence[int]:
        """The one value that the condition fixes, itself or through a variable equal to ours."""
        parts = f.conjuncts(when)
        domain_of = self._domain.variables.domain_of
        fixed = [part for part in parts if isinstance(part, f.Is)]
        for atom in sorted(fixed, key=lambda atom: atom.variable != self._variable):
            if atom.variable == self._variable or (
                domain_of[atom.variable] == domain_of[self._variable]
                and self._is_tied(atom.variable, tuple(part for part in parts if part != atom))
            ):
                return [atom.value]
        return []

    def _is_tied(self, other: str, context: tuple[f.Formula, ...]) -> bool:
        if (other, context) not in self._tied:
            apart = [f.Not(f.Same(self._variable, other)), *context, *self._domain.constraints]
            self._tied[other, context] = find_assignment(apart, self._domain.variables) is None
        return self._tied[other, context]
