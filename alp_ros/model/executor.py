"""Runs rules: which of them apply in a state, and to which arguments.

Prediction, exploration, planning and scoring all come through here, so they cannot disagree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import NOT_KNOWN, Adjustment, Amount
from alp_ros.model.outcomes import Changes, Draw
from alp_ros.model.rules import Effect, Row, Rule
from alp_ros.model.terms import (
    AFTER,
    After,
    Expression,
    Parameter,
    Scope,
    State,
    TableValue,
    Term,
    Variable,
    find,
)

Choices = Mapping[str, Sequence[int]]
"""By domain, the values that a parameter is tried with."""

_Test = tuple[f.Formula, bool]
"""A condition, and whether it must be known to hold."""

_NEGLIGIBLE = 1e-9
_FEW_RULES = 4  # are quicker tested than looked up


class RuleIndex:
    """Conditions, each filed under a value that it requires, so that few need be tested."""

    def __init__(self, conditions: Sequence[f.Formula]) -> None:
        self._general: list[int] = []
        self._filed: dict[Term, dict[int, list[int]]] = {}
        required = [
            [pair for pair in f.required(when).items() if _is_plain(pair[0])] for when in conditions
        ]
        spread = Counter(term for term, _ in set().union(*required))
        for position, pairs in enumerate(required):
            if pairs and len(conditions) > _FEW_RULES:
                term, value = max(pairs, key=lambda pair: spread[pair[0]])
                self._filed.setdefault(term, {}).setdefault(value, []).append(position)
            else:
                self._general.append(position)

    def candidates(self, scope: Scope) -> list[int]:
        """The position of each that may hold, and of a few that do not, in order."""
        if not self._filed:
            return self._general
        found = list(self._general)
        for term, by_value in self._filed.items():
            if (value := term.evaluate(scope)) is None:
                found += (position for filed in by_value.values() for position in filed)
            else:
                found += by_value.get(value, ())
        return sorted(found)


class Executor:
    """The rules of one action, or those of what happens by itself."""

    def __init__(
        self,
        rules: Sequence[Rule],
        parameters: Mapping[str, str] | None = None,
        guard: f.Formula = f.TRUE,
        *,
        assumed: f.Formula = f.TRUE,
    ) -> None:
        """`parameters` are those that a scope leaves open. `guard` must be known to hold.

        No rule applies where `assumed` is known to be false.
        """
        self.rules, self.assumed = list(rules), assumed
        self._parameters = list(parameters or {})
        self._index = RuleIndex([rule.when for rule in rules])
        self._matchers = [_Matcher(rule, parameters or {}, guard) for rule in rules]

    def update(self, position: int, rule: Rule) -> None:
        """Give a rule other outcomes or evidence. Its condition and its table's keys must stay."""
        self.rules[position] = self._matchers[position].rule = rule

    def draws(self, scope: Scope, choices: Choices) -> list[Draw]:
        """The rules that apply in the scope, or might."""
        found: list[Draw] = []
        if self.assumed is f.TRUE or self.assumed.evaluate(scope) is not False:
            for position in self._index.candidates(scope):
                matcher = self._matchers[position]
                for inner, is_sure in matcher.matches(scope, choices):
                    found += _draws(matcher.rule, inner, is_sure)
        return found

    def draws_by_arguments(self, scope: Scope, choices: Choices) -> dict[Any, list[Draw]]:
        """The same by the tuple of the open parameters' values, wherever there are any."""
        found: dict[tuple[int | None, ...], list[Draw]] = {}
        for position in self._index.candidates(scope):
            matcher = self._matchers[position]
            for inner, is_sure in matcher.matches(scope, choices):
                for draw in _draws(matcher.rule, inner, is_sure):
                    arguments = tuple([inner.arguments[name] for name in self._parameters])
                    found.setdefault(arguments, []).append(draw)
        return found


class _Level(NamedTuple):
    """One parameter of a join, and the tests that can be made once it is bound."""

    parameter: Parameter
    tests: list[_Test]


class _Matcher:
    """Binds a rule's parameters one at a time, so that a choice that fails is not extended."""

    def __init__(self, rule: Rule, parameters: Mapping[str, str], guard: f.Formula) -> None:
        self.rule, self._guard = rule, guard
        # Its own parameters come first: few boxes are held, wherever the robot may go.
        self._open = [Parameter(*pair) for pair in {**rule.each, **parameters}.items()]
        self._last_key = next((p for p in self._open[::-1] if p.name in parameters), None)

    def matches(self, scope: Scope, choices: Choices) -> list[tuple[Scope, bool]]:
        """Each way to bind the parameters that fails no test, and whether it surely passes all."""
        at_once, levels = self._join
        if (is_sure := _passes(at_once, scope)) is False:
            return []
        found = [(scope, bool(is_sure))]
        for parameter, tests in levels:
            extended = []
            for outer, was_sure in found:
                arguments = dict(outer.arguments)
                inner = Scope(outer.state, arguments, outer.members, outer.site, outer.margin)
                for value in self._listed(parameter, outer) or choices[parameter.domain]:
                    arguments[parameter.name] = value
                    if (is_sure := _passes(tests, inner)) is not False:
                        extended.append((inner.bound({}), was_sure and bool(is_sure)))
            found = extended
        return found

    @cached_property
    def _join(self) -> tuple[list[_Test], list[_Level]]:
        """The tests that need no open parameter, and a level for each of those."""
        at_once, levels = list[_Test](), [_Level(parameter, []) for parameter in self._open]
        for formula, must_be_known in ((self.rule.when, False), (self._guard, True)):
            for part in f.conjuncts(formula):
                needs = find(Parameter, part) if levels else []
                last = next((lv for lv in reversed(levels) if lv.parameter in needs), None)
                (last.tests if last else at_once).append((part, must_be_known))
        return at_once, levels

    def _listed(self, parameter: Parameter, scope: Scope) -> Sequence[int] | None:
        """The values of an action's last parameter that the table has rows for, if it is a key."""
        table = self.rule.table
        if parameter is not self._last_key or not table or table.keys[-1:] != (parameter,):
            return None
        return self._last_keys.get(tuple([key.evaluate(scope) for key in table.keys[:-1]]))

    @cached_property
    def _last_keys(self) -> dict[tuple[int | None, ...], list[int]]:
        found: dict[tuple[int | None, ...], list[int]] = {}
        for *others, last in self.rule.table.rows if self.rule.table else ():
            found.setdefault(tuple(others), []).append(last)
        return found


def _is_plain(term: Expression) -> bool:
    return isinstance(term, Variable) and not term.arguments


def _passes(tests: Sequence[_Test], scope: Scope) -> bool | None:
    result: bool | None = True
    for test, must_be_known in tests:
        if not (truth := test.evaluate(scope)):
            if truth is False or must_be_known:
                return False
            result = None
    return result


def _draws(rule: Rule, scope: Scope, is_sure: bool) -> list[Draw]:
    """Where a key of its table is not known, any row that agrees with the others might apply."""
    if (table := rule.table) is None:
        return [_draw(rule, rule, scope, is_sure)]
    key: Any = tuple([term.evaluate(scope) for term in table.keys])
    if None not in key:
        return [_draw(rule, table.rows[key], scope, is_sure)] if key in table.rows else []
    return [
        _draw(rule, row, scope, is_sure=False)
        for other, row in sorted(table.rows.items())
        if all(ours in (None, theirs) for ours, theirs in zip(key, other, strict=True))
    ]


def _draw(rule: Rule, fact: Rule | Row, scope: Scope, is_sure: bool) -> Draw:
    if isinstance(fact, Row):
        outcomes = [(fact.chance, _changes(rule.then, scope, fact.value))]
        for chance, value in fact.others:
            outcomes.append((chance, _changes(rule.giving(value), scope)))
    else:
        outcomes = [(fact.chance, _changes(fact.then, scope))]
        outcomes += [(chance, _changes(then, scope)) for chance, then in fact.others]
    if not is_sure:  # a change that hangs on an unknown value leaves its variable not known
        outcomes = [(chance, _in_doubt(changes, scope.state)) for chance, changes in outcomes]
    if fact.chance < 1:
        outcomes.append((1 - sum([chance for chance, _ in outcomes]), {}))
        outcomes = [outcome for outcome in outcomes if outcome[0] > _NEGLIGIBLE]
    return Draw(fact, outcomes)


def _in_doubt(changes: Changes, state: State) -> Changes:
    return {
        variable: NOT_KNOWN if isinstance(to, Adjustment) else None
        for variable, to in changes.items()
        if to != state.get(variable)
    }


def _changes(then: Effect, scope: Scope, looked_up: int | None = None) -> Changes:
    changes: Changes = {}
    for variable, term in then.items():
        if (name := variable.ground(scope)) is None:
            continue
        if isinstance(term, After):
            changes[name] = term.variable.ground(scope)
        elif isinstance(term, Amount):
            changes[name] = term.adjustment(variable, _with_results(then, scope, looked_up))
        else:
            changes[name] = looked_up if isinstance(term, TableValue) else term.evaluate(scope)
    return changes


def _with_results(then: Effect, scope: Scope, looked_up: int | None) -> Scope:
    """For an amount such as `distance(robot, robot')`, which asks what its own effect does."""
    results = {
        variable.text + AFTER: looked_up if isinstance(to, TableValue) else to.evaluate(scope)
        for variable, to in then.items()
        if not isinstance(to, Amount)
    }
    return scope.bound(results) if results else scope
