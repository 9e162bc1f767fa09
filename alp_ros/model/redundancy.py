"""Conditions without the terms that their other terms and the constraints imply."""

from __future__ import annotations

import dataclasses

from alp_ros import limits
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.optimiser import TooHardError
from alp_ros.model.rules import Rule
from alp_ros.model.solver import solve_terms, with_spare_objects


def shortened(domain: Domain) -> Domain:
    """It means the same in every state that the constraints allow."""
    shortener = _Shortener(domain)

    def short(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
        return tuple(dataclasses.replace(r, when=shortener.shortened(r.when)) for r in rules)

    return dataclasses.replace(
        domain,
        actions={action: short(rules) for action, rules in domain.actions.items()},
        assumed={a: shortener.shortened(when) for a, when in domain.assumed.items()},
        exogenous=short(domain.exogenous),
    )


class _Shortener:
    def __init__(self, domain: Domain) -> None:
        self._constraints = domain.constraints
        # A term that holds only because a domain has no other value yet is not redundant.
        growing = {name: name for name in domain.variables.domains}
        self._variables = with_spare_objects(domain.variables, growing)
        self._known: dict[f.Formula, f.Formula] = {}

    def shortened(self, when: f.Formula) -> f.Formula:
        if when not in self._known:
            parts = list(f.conjuncts(f.all_of([when])))
            for part in parts[::-1] if parts[1:] else ():
                others = [other for other in parts if other != part]
                if self._follows(part, others):
                    parts = others
            self._known[when] = f.all_of(parts)
        return self._known[when]

    def _follows(self, part: f.Formula, given: list[f.Formula]) -> bool:
        try:
            exception = solve_terms(
                [f.negate(part), *given, *self._constraints],
                self._variables,
                most_branches=limits.SOLVER_BRANCHES,
            )
        except TooHardError:
            return False
        return exception is None
