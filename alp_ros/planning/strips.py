"""A domain as operators with positive preconditions and no conditional effects."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import Term, restrict
from alp_ros.planning.cases import Case, find_cases

CASES_FOR_FREE = 1_000
CASES_FOR_EACH_COMPARISON = 10
"""An action with more cases than these two allow is taken in stages, one variable at a time."""
LARGE_DOMAIN = 50
"""With more values than this, a parameter makes too many ground operators for a planner."""

_STAGE = "(stage)"  # no variable or domain of a config can have brackets in its name
_READY = f.Is(_STAGE, 0)


@dataclass(frozen=True)
class Operator:
    action: str | None
    """None for a helper, which only keeps the planner's books."""
    case: Case


class Strips:
    """The operators and goal of a planning task, over the domain's variables and a few helpers."""

    def __init__(self, domain: Domain, goal: f.Formula) -> None:
        self.variables = domain.variables
        self.helpers: list[str] = []
        """The variables that were added. Each starts at 0."""
        self._stages = 1
        self._equalities = [c for c in domain.constraints if f.Same in map(type, f.atoms(c))]

        whole, staged = [], []
        for action, rules in domain.actions.items():
            allowed = f.negate(domain.forbidden.get(action, f.FALSE))
            if (cases := self._cases(rules, allowed)) is None:
                staged += self._in_stages(action, rules, allowed)
            whole += [Operator(action, case) for case in cases or ()]

        term = Term.of(goal)
        if term is None or term.rest:
            done = self._new_stage()
            staged += self._operators(None, f.all_of((_READY, goal)), [], done, "the goal")
            term = Term({_STAGE: done}, {}, ())
        elif self.helpers:
            term = dataclasses.replace(term, fixed={**term.fixed, _STAGE: 0})
        self.goal = term
        if self.helpers:
            whole = [ready for operator in whole for ready in self._where(operator, _READY)]

        operators = [fixed for o in (*whole, *staged) for fixed in self._with_old_values(o)]
        self.negated = _negated([self.goal, *(operator.case.when for operator in operators)])
        """The variables that need a second predicate, for the values that they do not have."""
        self.operators = [part for o in operators for part in self._really_changing(o)]

    def _cases(self, rules: Sequence[Rule], guard: f.Formula) -> list[Case] | None:
        size = len(f.atoms(guard)) + sum(len(f.atoms(rule.when)) for rule in rules)
        most = CASES_FOR_FREE + CASES_FOR_EACH_COMPARISON * size
        return find_cases(rules, guard, self.variables, most)

    def _in_stages(self, action: str, rules: Sequence[Rule], allowed: f.Formula) -> list[Operator]:
        """Start the action, note each variable's next value, and then set them in turn."""
        notes: list[tuple[f.Formula, list[Rule]]] = []
        updates: list[tuple[f.Formula, list[Rule]]] = []
        for variable in dict.fromkeys(variable for rule in rules for variable in rule.then):
            note, values = f"(next {variable})", self.variables.values(variable)
            self._add_helper(note, 1 + len(values))
            slot = {value: 1 + position for position, value in enumerate(values)}
            setting = [rule for rule in rules if variable in rule.then]
            empty = f.Is(note, 0)
            notes.append((empty, [Rule(r.when, {note: slot[r.values[variable]]}) for r in setting]))
            targets = dict.fromkeys(rule.values[variable] for rule in setting)
            copying = [Rule(f.Is(note, slot[v]), {variable: v, note: 0}) for v in targets]
            updates.append((f.TRUE, copying))
        steps, subject = notes + updates, f"action {action!r}"
        stages = [*(self._new_stage() for _ in steps), 0]
        operators = self._operators(action, f.all_of((_READY, allowed)), [], stages[0], subject)
        for (guard, step), stage, following in zip(steps, stages, stages[1:], strict=False):
            guard = f.all_of((f.Is(_STAGE, stage), guard))
            operators += self._operators(None, guard, step, following, subject)
        return operators

    def _operators(
        self, action: str | None, guard: f.Formula, rules: list[Rule], stage: int, subject: str
    ) -> list[Operator]:
        """One stage's operators, which lead on to `stage`."""
        cases = self._cases([*rules, Rule(f.TRUE, {_STAGE: stage})], guard)
        if cases is None:
            raise AlpError(
                f"{subject} has too many cases to write as PDDL; "
                "give its formulas fewer alternatives, or use the built-in planner"
            )
        return [Operator(action, case) for case in cases]

    def _new_stage(self) -> int:
        self._stages += 1
        self._add_helper(_STAGE, self._stages)
        return self._stages - 1

    def _add_helper(self, variable: str, values: int) -> None:
        if variable not in self.helpers:
            self.helpers.append(variable)
        self.variables = dataclasses.replace(
            self.variables,
            domains={**self.variables.domains, f"{variable} value": tuple(range(values))},
            declared={**self.variables.declared, variable: f"{variable} value"},
        )

    def _where(self, operator: Operator, *conditions: f.Formula) -> list[Operator]:
        when = operator.case.when.formula(self.variables.domain_of)
        case = Case.of((when, *conditions), operator.case.then)
        return [Operator(operator.action, case)] if case else []

    def _with_old_values(self, operator: Operator) -> list[Operator]:
        """An effect must delete the old value. In a large domain, let a constraint supply it."""
        case = operator.case
        open_ended = case.then.keys() - case.when.fixed.keys()
        large = {v for v in open_ended if len(self.variables.values(v)) > LARGE_DOMAIN}
        if operator.action is None or not large:
            return [operator]
        implied = (p for c in self._equalities for p in f.conjuncts(restrict(c, case.when.fixed)))
        old = [part for part in implied if isinstance(part, f.Is) and part.variable in large]
        return self._where(operator, *old)

    def _really_changing(self, operator: Operator) -> Iterator[Operator]:
        """Split where a negated variable may have its new value already.

        One operator would then both add and delete the fact that it does not have that value.
        """
        when = operator.case.when
        for variable, value in operator.case.then.items():
            differs = variable in when.fixed or value in when.excluded.get(variable, ())
            if variable in self.negated and not differs:
                for condition in (f.Is(variable, value), f.Not(f.Is(variable, value))):
                    for part in self._where(operator, condition):
                        yield from self._really_changing(part)
                return
        yield operator


def _negated(terms: Sequence[Term]) -> set[str]:
    unequal = (part for term in terms for part in term.rest if isinstance(part, f.Not))
    negated = {variable for part in unequal for variable in f.variables_in(part)}
    return negated.union(*(term.excluded for term in terms))
