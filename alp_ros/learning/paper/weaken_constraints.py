"""The set of states, and the weakening of the constraints that admits exactly one more."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from alp_ros.model import formula as f
from alp_ros.model.optimiser import Factor, Scores, Solution, best_assignment
from alp_ros.model.simplify import Conjunction, factorise
from alp_ros.model.solver import requirements
from alp_ros.model.terms import Variable
from alp_ros.model.variables import Variables


class States:
    """The prior's states and those added since.

    Searches use that description, which stays quick however long the constraints grow.
    """

    def __init__(self, variables: Variables, constraints: Sequence[f.Formula]) -> None:
        self._prior_values = {v: frozenset(variables.values(v)) for v in variables.domain_of}
        self._prior_constraints = requirements(constraints)
        self.added: dict[tuple[int, ...], None] = {}
        """In the order of their adding, with values in the order of the variables."""
        self.constraints = list(constraints)

    def __contains__(self, state: Mapping[str, int]) -> bool:
        return tuple(state.values()) in self.added or (
            all(state[variable] in values for variable, values in self._prior_values.items())
            and all(factor.bound(state) == 0 for factor in self._prior_constraints)
        )

    def best(self, scores: Scores, factors: list[Factor]) -> list[Solution]:
        """The best of the prior's states, and every added state that is allowed."""
        prior_scores = {
            variable: {v: s for v, s in by_value.items() if v in self._prior_values[variable]}
            for variable, by_value in scores.items()
        }
        best = best_assignment(prior_scores, [*factors, *self._prior_constraints])
        found = [best] if best else []
        allowed = list(self.added)
        for position, by_value in enumerate(scores.values()):
            allowed = [values for values in allowed if values[position] in by_value]
        for values in allowed:
            state = dict(zip(scores, values, strict=True))
            score = sum(scores[variable][value] for variable, value in state.items())
            if (score := score + sum(factor.bound(state) for factor in factors)) > -math.inf:
                found.append((score, state))
        return found

    def rule_out(self, variable: Variable, value: int) -> None:
        """Keep a new value out of every state, until `admit` lets one in."""
        self.constraints.append(f.Not(f.Is(variable, value)))

    def admit(self, state: Mapping[str, int], variables: Variables) -> list[f.Formula]:
        """Add a state. Gives the constraints that it broke, as they now read."""
        self.added[tuple(state.values())] = None
        revised = {
            position: weaken(constraint, state, variables)
            for position, constraint in enumerate(self.constraints)
            if _broken(constraint, state)
        }
        constraints = (revised.get(position, old) for position, old in enumerate(self.constraints))
        self.constraints = [constraint for constraint in constraints if constraint is not f.TRUE]
        return list(revised.values())


def _broken(constraint: f.Formula, state: Mapping[str, int]) -> bool:
    if isinstance(constraint, f.Implies) and isinstance(premise := constraint.premise, f.Is):
        # Each new value has such a constraint, and few of them are about this state.
        return state[premise.term.text] == premise.value and not f.holds(constraint, state)
    return not f.holds(constraint, state)


def weaken(constraint: f.Formula, state: Mapping[str, int], variables: Variables) -> f.Formula:
    """`constraint or the state`, simplified, for a state that breaks the constraint.

    >>> rooms = Variables({"room": (0, 1, 2)}, {"robot": "room", "pack": "room"})
    >>> there = f.Is(rooms.term("robot"), 2)
    >>> weakened = weaken(f.Not(there), {"robot": 2, "pack": 0}, rooms)
    >>> weakened == f.Implies(there, f.Is(rooms.term("pack"), 0))
    True
    """
    match constraint:
        case f.Implies(premise, conclusion):
            pass
        case f.Not(premise):
            conclusion = f.FALSE
        case _:
            premise, conclusion = f.TRUE, constraint
    order, implied = variables.plain.values(), f.required(premise)
    exception = Conjunction({v: state[v.name] for v in order if v not in implied}, {}, ())
    options = [option for part in f.disjuncts(conclusion) if (option := Conjunction.of(part))]
    merged = factorise(options, exception, variables)
    weakened = f.implication(premise, f.any_of(option.formula(order) for option in merged))
    return f.TRUE if weakened == f.TRUE else weakened
