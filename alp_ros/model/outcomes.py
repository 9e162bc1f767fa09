"""From the rules that apply in a state to the states that can follow, with their chances."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from alp_ros.model.formula import holds
from alp_ros.model.rules import Effect, Rule
from alp_ros.model.terms import AFTER
from alp_ros.model.variables import Scope, State

MOST_OUTCOMES = 256
"""Many chancy rules at once have too many combinations, so only the likeliest are kept."""
_NEGLIGIBLE = 1e-9

Changes = dict[str, "int | str | None"]
"""By ground variable: its next value, or the ground variable whose next value it takes."""


class Draw(NamedTuple):
    """A rule that applies, with its outcomes in this state. Their chances add up to 1."""

    rule: Rule
    outcomes: list[tuple[float, Changes]]


def draws(rules: Iterable[Rule], scope: Scope) -> Iterator[Draw]:
    """A change that hangs on an unknown value leaves its variable not known."""
    for rule in rules:
        for inner in _scopes(rule, scope):
            applies = holds(rule.when, inner)
            if applies is False:
                continue
            outcomes = [(chance, _ground(then, inner)) for chance, then in rule.outcomes]
            if applies is None:
                outcomes = [(p, _in_doubt(changes, scope.state)) for p, changes in outcomes]
            left_over = 1 - sum(chance for chance, _ in outcomes)
            yield Draw(rule, [*outcomes, (left_over, {})] if left_over > _NEGLIGIBLE else outcomes)


def combined(
    state: State, own: Iterable[Draw], exogenous: Iterable[Draw] = (), most: int = MOST_OUTCOMES
) -> list[tuple[float, dict[str, int | None]]]:
    """The states that can follow, likeliest first. An action's effect overrides an event's."""
    partial: list[tuple[float, Changes]] = [(1.0, {})]
    drawn = [*exogenous, *own]
    effects = (pair for draw in drawn for _, changes in draw.outcomes for pair in changes.items())
    changing = {variable for variable, to in effects if to != state.get(variable)}
    for draw in drawn:
        if all(changing.isdisjoint(changes) for _, changes in draw.outcomes):
            continue  # it only confirms values, and would crowd out the outcomes that differ
        partial = [
            (chance * next_chance, _joined(changes, more))
            for chance, changes in partial
            for next_chance, more in draw.outcomes
        ]
        if len(partial) > most:
            partial = sorted(partial, key=lambda pair: -pair[0])[:most]
    totals: dict[frozenset[tuple[str, int | None]], float] = {}
    for chance, changes in partial:
        key = frozenset(resolved(changes, state).items())
        totals[key] = totals.get(key, 0.0) + chance
    whole = sum(totals.values())
    ranked = sorted(totals.items(), key=lambda pair: -pair[1])
    return [(chance / whole, {**state, **dict(key)}) for key, chance in ranked if chance]


def resolved(changes: Changes, state: State) -> dict[str, int | None]:
    """The values that really change, with each follower given its leader's next value."""

    def next_value(variable: str, followers: tuple[str, ...]) -> int | None:
        to = changes.get(variable, state.get(variable))
        if not isinstance(to, str):
            return to
        return state.get(to) if to in followers else next_value(to, (*followers, variable))

    values = {variable: next_value(variable, ()) for variable in changes}
    return {variable: value for variable, value in values.items() if value != state.get(variable)}


def _scopes(rule: Rule, scope: Scope) -> Iterator[Scope]:
    for values in scope.variables.combinations(rule.each.values()):
        own = dict(zip(rule.each, values, strict=True))
        yield Scope(scope.variables, scope.state, {**scope.arguments, **own}) if own else scope


def _ground(then: Effect, scope: Scope) -> Changes:
    changes: Changes = {}
    for term, to in then.items():
        if (variable := scope.variable(term)) is None:
            continue
        if isinstance(to, str):
            changes[variable] = scope.variable(to[:-1]) if to.endswith(AFTER) else scope[to]
        else:
            changes[variable] = to
    return changes


def _in_doubt(changes: Changes, state: State) -> Changes:
    return {variable: None for variable, to in changes.items() if to != state.get(variable)}


def _joined(changes: Changes, more: Changes) -> Changes:
    """A rule that surely applies settles what another leaves in doubt."""
    return {**changes, **{v: to for v, to in more.items() if to is not None or v not in changes}}
