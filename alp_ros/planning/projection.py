"""Proofs that a goal's parts cannot be met together, as with four boxes in a drawer for three.

The task is projected onto a few variables. Every other one may have any value at any time, and
every rule may or may not take effect, so a goal that this cannot reach has no plan.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Distance
from alp_ros.model.executor import Executor
from alp_ros.model.outcomes import Draw, combined
from alp_ros.model.rules import Rule
from alp_ros.model.terms import Parameter, Scope, State, TableValue, Value, Variable, find
from alp_ros.planning.paths import OutOfBudgetError
from alp_ros.planning.routes import changing_only, position_of
from alp_ros.planning.space import Action, StateSpace

_MOST_TESTS = 12_000  # of rules' conditions, in one projection
_MOST_DRAWS = 5  # at once. With more, their combinations might not all be listed
_FEW_VALUES = 8


def is_refuted(space: StateSpace) -> bool:
    """It projects onto the goal's variables of few values, and then onto more like them."""
    variables, scope = space.domain.variables, space.domain.scope({})
    position = position_of(space.domain)
    small = [name for name in variables.declared if len(variables.values(name)) <= _FEW_VALUES]
    terms = [term for term in find(Variable, space.goal) if term.name in small]
    families = [v for term in terms for v in variables.members[term.name].values()]
    own = [t.ground(scope) or "" for t in terms] if all(t.is_ground for t in terms) else families
    plain = (name for name in small if name in variables.plain)
    flags = [name for name in plain if variables.plain[name] != position]
    for pattern in dict.fromkeys(map(frozenset, (own, [*families, *flags]))) if terms else ():
        try:
            if not _Projection(space, pattern).reaches_goal():
                return True
        except OutOfBudgetError:
            continue
    return False


class _Projection:
    """In its states, a value that is not known stands for every value."""

    def __init__(self, space: StateSpace, pattern: Collection[str]) -> None:
        self._space, self._pattern, self._tests = space, sorted(pattern), 0
        self._variables = space.domain.variables
        families = {self._variables.term(name).name for name in pattern}
        self._rules = {
            action: [(rule, _effects(rule)) for rule in changing_only(action.rules, families)]
            for action in space.actions.values()
        }
        self._used = {a: _used(a, [rule for rule, _ in own]) for a, own in self._rules.items()}
        self._alike = dict(self._alike_objects())
        self._own = sorted({*pattern} - {name for facts in self._alike.values() for name in facts})

    def _alike_objects(self) -> Iterator[tuple[tuple[str, int | None], list[str]]]:
        """The variables of each object that nothing singles out. Any two can change places."""
        domain, variables = self._space.domain, self._variables
        terms = list(map(variables.term, self._pattern))
        kinds = {variables.parameters.get(term.name) for term in terms} - {None}
        if len(kinds) != 1 or len(kind := min(filter(None, kinds))) != 1:
            return
        said = [self._space.goal, *domain.expressions]
        is_measured = any(way.start.domain in kind for way in find(Distance, *said))
        if is_measured or any(term.domain in kind for term in terms):
            return
        named, families = set(find(Value, *said)), sorted({t.name for t in terms if t.arguments})
        for value in variables.domains[kind[0]]:
            facts = [variables.members[family][value,] for family in families]
            if Value(value, kind[0]) not in named and set(facts) <= set(self._pattern):
                yield (kind[0], value), facts

    def _key(self, state: State) -> Hashable:
        others = Counter(tuple([state[name] for name in facts]) for facts in self._alike.values())
        return tuple([state[name] for name in self._own]), frozenset(others.items())

    def reaches_goal(self) -> bool:
        space = self._space
        states: list[State] = [{name: space.start[name] for name in self._pattern}]
        seen = {self._key(states[0])}
        while states:
            scope = space.domain.scope(states.pop())
            if space.goal.evaluate(scope) is not False:
                return True
            for state in self._successors(scope):
                is_kept = f.And(space.domain.keep).evaluate(space.domain.scope(state)) is not False
                if is_kept and (key := self._key(state)) not in seen:
                    seen.add(key)
                    states.append(state)
        return False

    def _successors(self, scope: Scope) -> Iterator[State]:
        for action, rules in self._rules.items():
            possible = [pair for pair in rules if pair[0].when.evaluate(scope) is not False]
            is_open = possible and action.guard.evaluate(scope) is not False
            tried = set[Hashable]()
            for inner in self._bound(scope, self._used[action]) if is_open else ():
                if len(self._used[action]) == 1:  # one object stands for all that are like it
                    [(parameter, kind)] = self._used[action].items()
                    facts = self._alike.get((kind, inner.arguments[parameter]), ())
                    if (role := tuple([scope.state[name] for name in facts])) and role in tried:
                        continue
                    tried.add(role)
                if draws := self._draws(action, possible, inner):
                    for _, new in combined(scope.state, draws):
                        yield {name: new.get(name, old) for name, old in scope.state.items()}

    def _draws(
        self, action: Action, rules: Iterable[tuple[Rule, Executor]], scope: Scope
    ) -> list[Draw]:
        found = []
        for rule, effects in rules:
            for inner in self._bound(scope, rule.each):
                self._tests += 1
                if rule.when.evaluate(inner) is False or action.guard.evaluate(inner) is False:
                    continue
                if any(variable.ground(inner) is None for variable, _ in rule.effects):
                    raise OutOfBudgetError  # it could change any variable of that family
                [(fact, outcomes)] = effects.draws(inner, {})
                if any(name in scope.state for _, changes in outcomes for name in changes):
                    found.append(Draw(fact, [*outcomes, (1.0, {})]))
        if self._tests > _MOST_TESTS or len(found) > _MOST_DRAWS:
            raise OutOfBudgetError
        return found

    def _bound(self, scope: Scope, parameters: Mapping[str, str]) -> Iterator[Scope]:
        for values in self._variables.combinations(parameters.values()):
            yield scope.bound(dict(zip(parameters, values, strict=True)))


def _used(action: Action, rules: Iterable[Rule]) -> dict[str, str]:
    said = [action.guard, *(part for rule in rules for part in rule.expressions)]
    return {p.name: p.domain for p in find(Parameter, *said) if p.name in action.parameters}


def _effects(rule: Rule) -> Executor:
    """It gives the rule's outcomes whatever its condition. A table's row may give any value."""
    then, rows = dict(rule.then), rule.table.rows.values() if rule.table else ()
    if any(row.value is not None or row.others for row in rows):
        then.update({variable: TableValue(variable.domain) for variable in rule.given_by_rows})
    return Executor([dataclasses.replace(rule, when=f.TRUE, then=then, each={}, table=None)])
