"""From the rules that apply in a state to the changes that can follow, with their chances."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from alp_ros.model.arithmetic import Adjustment
from alp_ros.model.rules import Row, Rule
from alp_ros.model.terms import State

MOST_OUTCOMES = 256
"""Many chancy rules at once have too many combinations, so only the likeliest are kept."""
_RIVALS = 8  # combinations of outcomes that are weighed to find the likeliest state
_CHANCE = itemgetter(0)

Changes = dict[str, "int | str | Adjustment | None"]
"""By ground variable: its next value, or the ground variable whose next value it takes.

A number has an `Adjustment`.
"""
NewValues = dict[str, Any]
"""Of the ground variables that really change."""


class Draw(NamedTuple):
    """A rule or a table's row that applies, with its outcomes. Their chances add up to 1."""

    fact: Rule | Row
    outcomes: list[tuple[float, Changes]]


def combined(
    state: State, draws: Sequence[Draw], most: int = MOST_OUTCOMES
) -> list[tuple[float, NewValues]]:
    """What can follow. Where two draws set one variable, the later prevails. Numbers add up."""
    if len(draws) > 1:
        # A draw that only confirms values would crowd out the outcomes that differ.
        changing = {
            variable
            for _, outcomes in draws
            for _, changes in outcomes
            for variable, to in changes.items()
            if to != state.get(variable)
        }
        draws = [d for d in draws if any(not changing.isdisjoint(c) for _, c in d.outcomes)]
    partial = draws[0].outcomes if draws else [(1.0, {})]
    for _, outcomes in draws[1:]:
        partial = [(p * q, _joined(one, more)) for p, one in partial for q, more in outcomes]
        if len(partial) > most:
            partial = sorted(partial, key=_CHANCE, reverse=True)[:most]
    totals: dict[frozenset[tuple[str, Any]], float] = {}
    for chance, changes in partial:
        key = frozenset(_resolved(changes, state))
        totals[key] = totals.get(key, 0.0) + chance
    whole = sum(totals.values())
    return [(chance / whole, dict(key)) for key, chance in totals.items() if chance]


def likeliest(state: State, draws: Sequence[Draw]) -> dict[str, Any]:
    """The state that is likeliest to follow."""
    chance, changes = 1.0, Changes()
    for _, outcomes in draws:
        own, more = max(outcomes, key=_CHANCE)
        chance, changes = chance * own, _joined(changes, more)
    if chance > 1 / 2:  # no other state can be likelier, however many combinations lead to it
        return {**state, **dict(_resolved(changes, state))}
    return {**state, **max(combined(state, draws, _RIVALS), key=_CHANCE)[1]}


def _resolved(changes: Changes, state: State) -> list[tuple[str, Any]]:
    """Each follower is given its leader's next value."""
    found = []
    to: Any
    for variable, to in changes.items():
        followers = [variable]
        if type(to) is Adjustment:
            to = to.applied(state.get(variable))
        while isinstance(to, str):
            leader = to
            to = (
                state.get(leader) if leader in followers else changes.get(leader, state.get(leader))
            )
            followers.append(leader)
        if to != state.get(variable):
            found.append((variable, to))
    return found


def _joined(changes: Changes, more: Changes) -> Changes:
    """A rule that surely applies settles what another leaves in doubt."""
    if not changes or not more:
        return changes or more
    joined = {**changes, **more}
    for variable in changes.keys() & more.keys():
        if isinstance(earlier := changes[variable], Adjustment):
            joined[variable] = earlier.plus(more[variable])
        elif more[variable] is None:
            joined[variable] = earlier
    return joined
