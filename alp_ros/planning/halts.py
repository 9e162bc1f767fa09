"""A robot that was stopped on its way is at no known place, and must be able to drive on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from alp_ros.model import formula as f
from alp_ros.model.densities import Gaussian, Numeric
from alp_ros.model.domain import Domain
from alp_ros.model.observation import Reading
from alp_ros.model.rules import Row, Rule
from alp_ros.model.terms import Parameter, State, Variable


@dataclass(frozen=True)
class Halt:
    variable: str
    value: int
    """It is not confirmed, so the domain lacks it."""
    ends: tuple[int, ...]
    """Where the trips that failed began, and where they were to end."""
    position: Mapping[str, float]
    """By sensor."""


def halts(
    domain: Domain,
    state: State,
    failed: Sequence[tuple[State, str]],
    readings: Mapping[str, Reading],
) -> Iterator[Halt]:
    """`failed` has actions that have just failed, each after the state before it."""
    for name, variable in domain.variables.plain.items():
        known, value = domain.variables.domains[variable.domain], state.get(name)
        if value is None or value in known or not (drives := _drives(domain, variable)):
            continue
        ends = []
        for before, action in failed:
            own, scope = domain.bind(action, before)
            ends += [before.get(name), *([drives[own].evaluate(scope)] if own in drives else [])]
        axes = domain.axes(variable.domain)
        position = {axis: at for axis in axes if isinstance(at := readings.get(axis), float)}
        yield Halt(name, value, tuple(sorted({end for end in ends if end in known})), position)


def with_halts(domain: Domain, found: Iterable[Halt]) -> Domain:
    """With each as a place that can only be left. Along known edges, that is back or on."""
    for halt in found:
        variable = domain.variables.plain.get(halt.variable)
        if variable and halt.value not in domain.variables.domains[variable.domain]:
            domain = _with_halt(domain, halt)
    return domain


def _with_halt(domain: Domain, halt: Halt) -> Domain:
    variable, value = domain.variables.plain[halt.variable], halt.value
    drives, values = _drives(domain, variable), domain.variables.domains[variable.domain]
    actions, forbidden, sensors = dict(domain.actions), dict(domain.forbidden), dict(domain.sensors)
    for action, rules in actions.items():
        if halt.ends or action in drives:  # with no ends, it may be a place that is only new
            never = f.Is(drives.get(action, variable), value)
            forbidden[action] = f.any_of([forbidden.get(action, f.FALSE), never])
        if action in drives:
            actions[action] = tuple(_with_edges(r, variable, drives[action], halt) for r in rules)
    for axis, at in halt.position.items():
        known = sensors[axis].known
        sigma = max((d.moments[1] for d in known.values() if isinstance(d, Numeric)), default=1.0)
        sensors[axis] = replace(sensors[axis], known={**known, (value,): Gaussian(at, sigma)})
    variables = domain.variables.with_domain(variable.domain, {*values, value})
    return replace(
        domain, variables=variables, actions=actions, forbidden=forbidden, sensors=sensors
    )


def _drives(domain: Domain, variable: Variable) -> dict[str, Parameter]:
    """The actions that take it to one of their arguments, with that parameter."""
    return {
        action: to
        for action, rules in domain.actions.items()
        for rule in rules
        if not rule.each and isinstance(to := rule.then.get(variable), Parameter)
    }


def _with_edges(rule: Rule, variable: Variable, goal: Parameter, halt: Halt) -> Rule:
    if not (table := rule.table) or set(table.keys) != {variable, goal}:
        return rule
    rows = dict(table.rows)
    for end in halt.ends:
        arrivals = [row for key, row in table.rows.items() if key[table.keys.index(goal)] == end]
        chance = max((row.chance for row in arrivals), default=1.0)
        rows[tuple(end if key == goal else halt.value for key in table.keys)] = Row(chance=chance)
    return replace(rule, table=replace(table, rows=rows))
