"""The paper's updateTrans: a vote on one transition, then rule splitting and factorisation."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from alp_ros.model import formula as f
from alp_ros.model.executor import Executor
from alp_ros.model.outcomes import likeliest
from alp_ros.model.rules import Effect, Rule
from alp_ros.model.simplify import Conjunction, factorise
from alp_ros.model.solver import can_both_hold, conflicts, disputed, find_assignment
from alp_ros.model.terms import Scope, State, Term, Value, Variable
from alp_ros.model.variables import Variables

Values = tuple[int, ...]
"""A state's values, in the order of the variables."""


def vote(current: Values, seen: Values, counts: Mapping[Values, int], alpha: float) -> Values:
    """The successor with the most support. A tie goes to the one just seen.

    >>> vote((0,), (1,), {(1,): 1}, alpha=0.5), vote((0,), (1,), {(1,): 1}, alpha=0.6)
    ((1,), (0,))
    """

    def support(successor: Values) -> float:
        return round(alpha * (successor == current) + (1 - alpha) * counts.get(successor, 0), 9)

    return max((seen, current, *counts), key=support)


@dataclass(eq=False)
class _Entry:
    term: Conjunction
    rule: Rule


class Transitions:
    """One action's rules, and the outcomes that it has had in each state.

    No two rules disagree in any assignment, nor would they if a domain gained values.
    """

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._entries: dict[_Entry, None] = {}
        self._by_effect: dict[frozenset[tuple[Variable, Term]], list[_Entry]] = {}
        for rule in rules:
            if term := Conjunction.of(rule.when):
                self._file(_Entry(term, rule))
        self.outcomes: dict[Values, Counter[Values]] = {}

    @property
    def rules(self) -> list[Rule]:
        return [entry.rule for entry in self._entries]

    @cached_property
    def executor(self) -> Executor:
        return Executor(self.rules)

    def successor(self, state: State) -> dict[str, int | None]:
        return likeliest(state, self.executor.draws(Scope(state, {}), {}))

    def update(self, before: Values, after: Values, alpha: float, variables: Variables) -> bool:
        """Count a transition and put it to the vote. Says whether the rules changed."""
        self.outcomes.setdefault(before, Counter())[after] += 1
        state = dict(zip(variables.domain_of, before, strict=True))
        current = tuple(value for value in self.successor(state).values() if value is not None)
        winner = vote(current, after, self.outcomes[before], alpha)
        if winner != current:
            self.revise(state, dict(zip(state, winner, strict=True)), variables)
        return winner != current

    def revise(
        self, state: dict[str, int], successor: dict[str, int], variables: Variables
    ) -> None:
        """Change this one transition, and no other."""
        applying = [entry for entry in self._entries if entry.term.may_hold(state)]
        wrong = [entry for entry in applying if not entry.rule.values.items() <= successor.items()]
        for entry in wrong:
            self._discard(entry)
        for entry in wrong:
            for piece in _split(entry.term, state, variables):
                self._add(piece, entry.rule.then, variables)
        supplied = {v for entry in applying if entry not in wrong for v in entry.rule.then}
        exactly_here = Conjunction({v: state[v.name] for v in variables.plain.values()}, {}, ())
        for name, variable in variables.plain.items():
            if successor[name] != state[name] and variable not in supplied:
                self._add(
                    exactly_here, {variable: Value(successor[name], variable.domain)}, variables
                )

    def _add(self, term: Conjunction, then: Effect, variables: Variables) -> None:
        def rule(when: Conjunction) -> Rule:
            return Rule(when.formula(variables.plain.values()), then)

        def stays_deterministic(merged: Conjunction) -> bool:
            new, roomy = rule(merged), _with_spare_values(variables)
            rivals = (e for e in self._entries if e.term.may_hold(merged.known))
            return not any(
                disputed(new, e.rule) and can_both_hold(new.when, e.rule.when, roomy)
                for e in rivals
            )

        alike = {id(entry.term): entry for entry in self._with_effect(then)}
        terms = [entry.term for entry in alike.values()]
        for kept in factorise(terms, term, variables, stays_deterministic):
            if alike.pop(id(kept), None) is None:
                self._file(_Entry(kept, rule(kept)))
        for merged_away in alike.values():
            self._discard(merged_away)

    def _with_effect(self, then: Effect) -> list[_Entry]:
        return self._by_effect.setdefault(frozenset(then.items()), [])

    def _file(self, entry: _Entry) -> None:
        vars(self).pop("executor", None)
        self._entries[entry] = None
        self._with_effect(entry.rule.then).append(entry)

    def _discard(self, entry: _Entry) -> None:
        vars(self).pop("executor", None)
        del self._entries[entry]
        self._with_effect(entry.rule.then).remove(entry)

    def published(self, variables: Variables) -> tuple[Rule, ...]:
        """The rules, with the history added to the counts that they came with."""
        rules = self.rules
        executor, tally = self.executor, Counter[tuple[int, bool]]()
        for before, outcomes in self.outcomes.items():
            state = dict(zip(variables.domain_of, before, strict=True))
            applying = executor.draws(Scope(state, {}), {})
            for after, count in outcomes.items():
                successor = set(zip(state, after, strict=True))
                for rule, ((_, changes),) in applying:
                    tally[id(rule), changes.items() <= successor] += count
        return tuple(
            Rule(r.when, r.then, r.held + tally[id(r), True], r.failed + tally[id(r), False])
            for r in rules
        )


def _split(term: Conjunction, state: dict[str, int], variables: Variables) -> Iterator[Conjunction]:
    """Pieces that hold wherever the term does, except in the state.

    The paper's pieces overlap, so their number doubles with each split. These are disjoint.
    """
    agreeing: list[f.Formula] = [term.formula(variables.plain.values())]
    for name, variable in variables.plain.items():
        if variable not in term.fixed:
            value = state[name]
            piece = Conjunction.of(*agreeing, f.Not(f.Is(variable, value)))
            if piece and _satisfiable(piece, variables):
                yield piece
            agreeing.append(f.Is(variable, value))


def _satisfiable(term: Conjunction, variables: Variables) -> bool:
    if term.rest:
        return find_assignment([term.formula(variables.plain.values())], variables) is not None
    return all(len(out) < len(variables.domains[v.domain]) for v, out in term.excluded.items())


def separated(rules: Sequence[Rule], variables: Variables) -> list[Rule]:
    """A prior's rules, kept apart outside its constraints and at values that it may yet gain.

    Such an assignment can become a state, and the earlier rule then has it.
    """
    rules = list(rules)
    for conflict in list(conflicts(rules, (), _with_spare_values(variables))):
        earlier, later = rules[conflict.first], rules[conflict.second]
        when = f.all_of((later.when, f.negate(earlier.when)))
        rules[conflict.second] = dataclasses.replace(later, when=when)
    return rules


def _with_spare_values(variables: Variables) -> Variables:
    """Each domain with a new value for every variable, which stands for all that it may gain."""
    domains = {}
    for domain, values in variables.domains.items():
        first = variables.next_value(domain)
        domains[domain] = (*values, *range(first, first + len(variables.domain_of)))
    return Variables(domains, variables.domain_of)
