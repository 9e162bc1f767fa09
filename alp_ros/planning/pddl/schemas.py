"""An action as rules over terms alone, in which a table is one more family of variables.

Where `linked` has a row for `robot` and `to`, the term `linked?(robot, ?to)` is true.
"""

from __future__ import annotations

import dataclasses
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.rules import Effect, Outcome, Rule, Table
from alp_ros.model.simplify import rewrite
from alp_ros.model.terms import call, split_call, substituted
from alp_ros.model.variables import Variables

HAS_ROW = "?"
_TRUTH = "(truth)"  # no variable or domain of a config can have brackets in its name


@dataclass(frozen=True)
class Schema:
    name: str | None
    """None for a helper, which only keeps the planner's books."""
    variables: Variables
    """The domain's, and also the action's parameters and tables."""
    guard: f.Formula
    rules: Sequence[Rule]
    events: Sequence[Rule] = ()
    """Exogenous rules, which the action's own override."""
    parameters: Sequence[str] = ()
    """Each begins with `?`, so that none can be taken for a variable."""
    tables: Mapping[str, Table] = field(default_factory=dict)
    duration: Duration | None = None


def head(term: str) -> str:
    return split_call(term)[0]


def is_boolean(variables: Variables, term: str) -> bool:
    domain = variables.domain_of_term(term)
    return domain == _TRUTH or variables.is_boolean(domain)


def with_terms(formula: f.Formula, replacements: dict[str, str]) -> f.Formula:
    """The formula with other terms or numbers in the place of its parameters."""
    if not replacements:
        return formula

    def replaced(atom: f.Is | f.Same) -> f.Formula:
        other = str(atom.value) if isinstance(atom, f.Is) else atom.right
        one = atom.variable if isinstance(atom, f.Is) else atom.left
        return equality(substituted(one, replacements), substituted(other, replacements))

    return rewrite(formula, replaced)


def equality(one: int | str, other: int | str) -> f.Formula:
    """`one = other`, for terms or values, in the same form whichever is given first."""
    left, right = sorted((str(one), str(other)), key=lambda side: (side.isdecimal(), side))
    if left == right or left.isdecimal():
        return f.TRUE if left == right else f.FALSE
    return f.Is(left, int(right)) if right.isdecimal() else f.Same(left, right)


def normalised(formula: f.Formula, variables: Variables) -> f.Formula:
    """With each equality in one form, and those of booleans spelled out."""

    def normal(atom: f.Is | f.Same) -> f.Formula:
        if isinstance(atom, f.Is):
            return atom
        if is_boolean(variables, atom.left):
            return f.any_of(f.all_of((f.Is(atom.left, v), f.Is(atom.right, v))) for v in (0, 1))
        return equality(atom.left, atom.right)

    return rewrite(formula, normal)


def schema_of(
    domain: Domain, action: str, rules: Sequence[Rule], flags: Collection[str], chances: bool
) -> Schema:
    """A table that sets one of the `flags` is written out, so that each case shows the value."""
    own = domain.parameters.get(action, {})
    marked = {parameter: f"?{parameter}" for parameter in own}
    variables = _declaring(domain.variables, {marked[p]: kind for p, kind in own.items()}, {})
    tables: dict[str, Table] = {}

    def prepared(rules: Iterable[Rule], marked: dict[str, str]) -> Iterator[Rule]:
        nonlocal variables
        for rule in rules:
            for values in variables.combinations(rule.each.values()):
                one = _with_terms(
                    rule, marked | dict(zip(rule.each, map(str, values), strict=True))
                )
                if one.table is None or _is_written_out(one, one.table, variables, flags, chances):
                    yield from (_with_terms(row, {}) for row in one.by_row())
                else:
                    variables = _with_table(variables, one, one.table)
                    tables[one.table.name] = one.table
                    yield _looking_up(one, one.table)

    ready = _without_idle_conditions(list(prepared(rules, marked)), domain.variables)
    events = list(prepared(domain.exogenous if chances else (), {}))
    allowed = f.negate(domain.forbidden.get(action, f.FALSE))
    guard = with_terms(f.all_of((domain.assumed.get(action, f.TRUE), allowed)), marked)
    if duration := domain.durations.get(action):
        keys = tuple(substituted(key, marked) for key in duration.keys if duration.rows)
        duration = dataclasses.replace(duration, keys=keys)
    return Schema(action, variables, guard, ready, events, [*marked.values()], tables, duration)


def _with_terms(rule: Rule, replacements: dict[str, str]) -> Rule:
    def term(to: int | str) -> int | str:
        text = substituted(str(to), replacements)
        return int(text) if text.isdecimal() else text

    def effect(then: Effect) -> Effect:
        return {substituted(target, replacements): term(to) for target, to in then.items()}

    if table := rule.table:
        table = dataclasses.replace(table, keys=tuple(str(term(key)) for key in table.keys))
    # A row's key is a number where it stood for a parameter of the rule's own.
    when = rewrite(with_terms(rule.when, replacements), _without_numbers)
    others = tuple(Outcome(chance, effect(then)) for chance, then in rule.others)
    return dataclasses.replace(
        rule, when=when, then=effect(rule.then), others=others, each={}, table=table
    )


def _without_numbers(atom: f.Is | f.Same) -> f.Formula:
    return equality(atom.variable, atom.value) if isinstance(atom, f.Is) else atom


def _is_written_out(
    rule: Rule, table: Table, variables: Variables, flags: Collection[str], chances: bool
) -> bool:
    """Booleans are no objects, one row is a plain rule, and PPDDL cannot look a chance up."""
    looked_up = [target for target, to in rule.then.items() if to == table.term]
    return (
        any(is_boolean(variables, term) or term.isdecimal() for term in (*table.keys, *looked_up))
        or (len(table.rows) == 1 and list(table.keys) == looked_up)
        or any(head(target) in flags for target in looked_up)
        or (chances and any(row.chance < 1 for row in table.rows.values()))
    )


def _with_table(variables: Variables, rule: Rule, table: Table) -> Variables:
    keys = tuple(variables.domain_of_term(key) or "" for key in table.keys)
    declared = {table.name + HAS_ROW: _TRUTH}
    for target, to in rule.then.items():
        if to == table.term:
            declared[table.name] = variables.domain_of_term(target) or ""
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


def _looking_up(rule: Rule, table: Table) -> Rule:
    when = f.all_of((f.Is(call(table.name + HAS_ROW, table.keys), 1), rule.when))
    chance = statistics.fmean([row.chance for row in table.rows.values() if row.chance] or [1])
    return dataclasses.replace(rule, when=when, chance=chance, others=())


def _without_idle_conditions(rules: list[Rule], variables: Variables) -> list[Rule]:
    """`when not held(b) then held(b)` needs no condition, which spares a negated predicate."""
    for position, rule in enumerate(rules):
        if len(rule.then) != 1 or rule.others:
            continue
        ((target, to),) = rule.then.items()
        if to != 1 or not is_boolean(variables, target):
            continue
        rivals = (t for r in rules if r is not rule for _, then in r.outcomes for t in then)
        if head(target) not in map(head, rivals):
            idle = (f.Is(target, 0), f.Not(f.Is(target, 1)))
            when = f.all_of(part for part in f.conjuncts(rule.when) if part not in idle)
            rules[position] = dataclasses.replace(rule, when=when)
    return rules
