"""An action as rules over terms alone, in which a table is one more family of variables.

Where `linked` has a row for `robot` and `to`, the term `linked?(robot, ?to)` is true.
"""

from __future__ import annotations

import dataclasses
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Distance
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.rules import Rule, Table
from alp_ros.model.simplify import with_atoms
from alp_ros.model.terms import (
    NUMBER,
    Parameter,
    Scope,
    Site,
    TableValue,
    Term,
    Value,
    Variable,
    parameters_of,
    substituted,
)
from alp_ros.model.variables import Variables

HAS_ROW = "?"
SECONDS = "(seconds "
"""Begins the name of the number that stands for an action's duration in its effects."""
_TRUTH = "(truth)"  # no variable or domain of a config can have brackets in its name


@dataclass(frozen=True)
class Schema:
    name: str | None
    """None for a helper, which only keeps the planner's books."""
    variables: Variables
    """The domain's, and also the action's tables."""
    guard: f.Formula
    rules: Sequence[Rule]
    events: Sequence[Rule] = ()
    """Exogenous rules, which the action's own override."""
    parameters: Sequence[Parameter] = ()
    """Each begins with `?`, so that none can be taken for a variable."""
    tables: Mapping[str, Table] = field(default_factory=dict)
    duration: Duration | None = None
    site: Site = field(default_factory=lambda: Site({}))
    gate: str | None = None
    """The table, if any, that lists everywhere that it applies."""

    @property
    def timing(self) -> tuple[Term, ...]:
        """What its duration depends on: the keys of the rows, and the ends of the trip."""
        if self.duration is None:
            return ()
        trip = self.duration.trip
        return tuple(
            dict.fromkeys((*self.duration.keys, *(trip.distance.children if trip else ())))
        )


def seconds_at(schema: Schema, values: tuple[int, ...]) -> float:
    """For these values of its `timing`."""
    duration = schema.duration
    assert duration
    at = dict(zip(schema.timing, values, strict=True))
    row = duration.rows.get(tuple(at[key] for key in duration.keys))
    if row is None and (trip := duration.trip):
        ends = Distance(*(Value(at[end], end.domain) for end in trip.distance.children))
        seconds = dataclasses.replace(trip, distance=ends).seconds(Scope({}, {}, site=schema.site))
        return duration.seconds if seconds is None else seconds
    return (row or duration).seconds


def is_counted_on(event: Rule) -> bool:
    """A dialect with no chances has only those events that are usual changes to numbers."""
    rows = event.table.rows.values() if event.table else [event]
    is_usual = all(fact.chance >= 1 / 2 for fact in rows)
    return is_usual and all(variable.domain == NUMBER for variable, _ in event.effects)


def head(term: Term) -> str:
    """The family of a variable. Any other term goes by its text."""
    return term.name if isinstance(term, Variable) else term.text


def arguments_of(term: Term) -> tuple[Term, ...]:
    return term.arguments if isinstance(term, Variable) else ()


def is_boolean(variables: Variables, term: Term) -> bool:
    return term.domain == _TRUTH or variables.is_boolean(term.domain)


def equality(one: Term, other: Term) -> f.Formula:
    """In the same form whichever side is given first."""
    return f.equality(*sorted((one, other), key=str))


def normalised(formula: f.Formula, variables: Variables) -> f.Formula:
    """With each equality in one form, and those of booleans spelled out."""

    def normal(atom: f.Atom) -> f.Formula:
        if isinstance(atom, f.Same) and is_boolean(variables, atom.left):
            return f.any_of(f.all_of((f.Is(atom.left, v), f.Is(atom.right, v))) for v in (0, 1))
        return equality(*atom.children)

    return with_atoms(formula, normal)


def schema_of(
    domain: Domain,
    action: str,
    rules: Sequence[Rule],
    flags: Collection[str],
    chances: bool,
    gate: str | None = None,
) -> Schema:
    """A table that sets one of the `flags` is written out, so that each case shows the value."""
    own = parameters_of(domain.parameters.get(action, {}))
    marked = {parameter: Parameter(f"?{parameter}", parameter.domain) for parameter in own}
    variables = _declaring(domain.variables, {}, {})
    tables: dict[str, Table] = {}

    def prepared(rules: Iterable[Rule], marked: Mapping[Parameter, Term]) -> Iterator[Rule]:
        nonlocal variables
        for rule in rules:
            for numbers in variables.combinations(rule.each.values()):
                values = map(Value, numbers, rule.each.values())
                terms = {**marked, **dict(zip(parameters_of(rule.each), values, strict=True))}
                one = dataclasses.replace(rule.rewritten(terms.get), each={}) if terms else rule
                table = one.table
                if not table or (
                    table.name != gate and _is_written_out(one, table, variables, flags, chances)
                ):
                    yield from one.by_row()
                else:
                    usual, odd = _apart(table)
                    variables, tables[usual.name] = _with_table(variables, one, usual), usual
                    yield _looking_up(one, usual)
                    yield from dataclasses.replace(one, table=odd).by_row()

    ready = _without_idle_conditions(list(prepared(rules, marked)), domain.variables)
    events = list(prepared(domain.exogenous, {}))
    allowed = f.negate(domain.forbidden.get(action, f.FALSE))
    guard = substituted(f.all_of((domain.assumed.get(action, f.TRUE), allowed)), marked)
    if gate:
        guard = f.all_of((_has_row(tables[gate]), guard))
    if duration := domain.durations.get(action):
        keys = tuple(substituted(key, marked) for key in duration.keys if duration.rows)
        if trip := duration.trip:
            trip = dataclasses.replace(trip, distance=substituted(trip.distance, marked))
        duration = dataclasses.replace(duration, keys=keys, trip=trip)
    parameters = list(marked.values())
    return Schema(
        action, variables, guard, ready, events, parameters, tables, duration, domain.site, gate
    )


def _is_written_out(
    rule: Rule, table: Table, variables: Variables, flags: Collection[str], chances: bool
) -> bool:
    """Booleans are no objects, one row is a plain rule, and PPDDL cannot look a chance up."""
    terms = (*table.keys, *rule.looked_up)
    return (
        any(is_boolean(variables, term) or isinstance(term, Value) for term in terms)
        or (len(table.rows) == 1 and list(table.keys) == rule.looked_up)
        or any(target.name in flags for target in rule.looked_up)
        or (chances and any(row.chance < 1 for row in table.rows.values()))
    )


def _apart(table: Table) -> tuple[Table, Table]:
    """The rows that a lookup can stand for, and those at which another outcome is likelier."""
    odd = {k: row for k, row in table.rows.items() if any(p > row.chance for p, _ in row.others)}
    usual = {key: row for key, row in table.rows.items() if key not in odd}
    return dataclasses.replace(table, rows=usual), dataclasses.replace(table, rows=odd)


def _with_table(variables: Variables, rule: Rule, table: Table) -> Variables:
    keys = tuple(key.domain for key in table.keys)
    declared = {table.name + HAS_ROW: _TRUTH}
    if rule.looked_up:
        declared[table.name] = rule.looked_up[0].domain
    return _declaring(variables, declared, dict.fromkeys(declared, keys))


def _declaring(
    variables: Variables, declared: Mapping[str, str], parameters: Mapping[str, tuple[str, ...]]
) -> Variables:
    return dataclasses.replace(
        variables,
        domains={**variables.domains, _TRUTH: (0, 1)},
        declared={**variables.declared, **declared},
        parameters={**variables.parameters, **parameters},
    )


def _has_row(table: Table) -> f.Formula:
    return f.Is(Variable(table.name + HAS_ROW, _TRUTH, table.keys), 1)


def _looking_up(rule: Rule, table: Table) -> Rule:
    def as_variable(node: object) -> Term | None:
        is_found = isinstance(node, TableValue)
        return Variable(table.name, rule.looked_up[0].domain, table.keys) if is_found else None

    when = f.all_of((_has_row(table), rule.when))
    chance = statistics.fmean([row.chance for row in table.rows.values() if row.chance] or [1])
    return dataclasses.replace(rule.rewritten(as_variable), when=when, chance=chance, others=())


def _without_idle_conditions(rules: list[Rule], variables: Variables) -> list[Rule]:
    """`when not held(b) then held(b)` needs no condition, which spares a negated predicate."""
    for position, rule in enumerate(rules):
        if len(rule.then) != 1 or rule.others:
            continue
        ((target, to),) = rule.then.items()
        if to != Value(1, target.domain) or not is_boolean(variables, target):
            continue
        rivals = (variable.name for r in rules if r is not rule for variable, _ in r.effects)
        if target.name not in rivals:
            idle = (f.Is(target, 0), f.Not(f.Is(target, 1)))
            when = f.all_of(part for part in f.conjuncts(rule.when) if part not in idle)
            rules[position] = dataclasses.replace(rule, when=when)
    return rules
