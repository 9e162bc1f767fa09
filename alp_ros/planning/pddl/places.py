"""An action's conditions on places as static facts, in the place of an operator for each case.

Each choice of the places that it names leaves some simpler rules. The choices that leave the same
ones, but for where they lead, become the rows of one table.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare, Distance
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Row, Rule, Table
from alp_ros.model.terms import (
    NUMBER,
    Parameter,
    Scope,
    TableValue,
    Term,
    Value,
    Variable,
    find,
    substituted,
)
from alp_ros.planning.pddl.comparisons import parts_of, with_parts
from alp_ros.planning.pddl.schemas import Schema, schema_of

_MOST_CHOICES = 50_000

_Choice = Mapping[Term, Value]


@dataclasses.dataclass
class _Group:
    guard: f.Formula
    rules: list[Rule]
    main: int
    """The position of the rule that gets the table."""
    is_failure: bool
    """Whether no rule is left but the changes to numbers that every try makes."""
    rows: dict[tuple[int, ...], Row] = dataclasses.field(default_factory=dict)


def by_places(
    domain: Domain, action: str, rules: Sequence[Rule], flags: Collection[str]
) -> list[Schema] | None:
    """None where it names no places, or too many."""
    guard = f.all_of(
        (domain.assumed.get(action, f.TRUE), f.negate(domain.forbidden.get(action, f.FALSE)))
    )
    keys = _named(domain, action, guard, rules)
    values = [domain.variables.domains[key.domain] for key in keys]
    if not keys or math.prod(map(len, values)) > _MOST_CHOICES:
        return None
    groups, scope = dict[object, _Group](), domain.scope({})
    always = sum(r.when == f.TRUE and not r.table and _changes_numbers(r) for r in rules)
    for key in itertools.product(*values):
        choice = {term: Value(n, term.domain) for term, n in zip(keys, key, strict=True)}
        left = [found for rule in rules if (found := _rule_at(rule, choice, scope))]
        if not left or (allowed := _formula_at(guard, choice, scope)) == f.FALSE:
            continue
        if not (plain := [n for n, rule in enumerate(left) if not (rule.each or rule.table)]):
            return None
        main = next((n for n in plain if _destination(left[n], choice)), plain[0])
        rule, end = left[main], _destination(left[main], choice)
        if end:
            looked_up = {v: TableValue(v.domain) for v, to in rule.then.items() if to == end}
            left[main] = dataclasses.replace(rule, then={**rule.then, **looked_up})
        shape = allowed, *((r.when, *r.effects, *r.each, id(r.table)) for r in left)
        group = groups.setdefault(
            shape, _Group(allowed, left, main, len(left) == always < len(rules))
        )
        group.rows[key] = Row(end.number if end else None, rule.held, rule.failed, rule.chance)
    return [_schema(domain, action, keys, g, n, flags) for n, g in enumerate(groups.values())]


def _named(domain: Domain, action: str, guard: f.Formula, rules: Sequence[Rule]) -> list[Term]:
    """The terms that it compares with particular places or objects, or looks a table up by."""
    arguments = {kind for own in domain.parameters.values() for kind in own.values()}

    def is_place(term: Term) -> bool:
        is_own = isinstance(term, Parameter) and term.name in domain.parameters.get(action, {})
        is_plain = is_own or (isinstance(term, Variable) and not term.arguments)
        is_placed = term.domain in arguments or bool(domain.positions(term.domain))
        return is_plain and is_placed and not domain.variables.is_boolean(term.domain)

    def terms() -> Iterator[Term]:
        for table in (rule.table for rule in rules if rule.table):
            yield from table.keys if all(map(is_place, table.keys)) else ()
        for part in (part for x in (guard, *(r.when for r in rules)) for part in parts_of(x)):
            if isinstance(part, f.Is):
                yield from filter(is_place, [part.term])
            elif _is_on_distances(part):
                yield from filter(
                    is_place, (end for d in find(Distance, part) for end in d.children)
                )

    return sorted(dict.fromkeys(terms()), key=lambda term: isinstance(term, Parameter))


def _changes_numbers(rule: Rule) -> bool:
    return all(variable.domain == NUMBER for variable, _ in rule.effects)


def _is_on_distances(part: f.Formula) -> bool:
    return isinstance(part, Compare) and all(isinstance(t, Distance) for t in part.excess.children)


def _formula_at(formula: f.Formula, choice: _Choice, scope: Scope) -> f.Formula:
    """`at(b) = robot` stays as it is, so that it reads the same at every place."""

    def decided(part: f.Formula) -> f.Formula:
        if isinstance(part, f.Atom):
            found = f.equality(*(choice.get(side, side) for side in part.children))
            return found if found in (f.TRUE, f.FALSE) else part
        truth = substituted(part, choice).evaluate(scope) if _is_on_distances(part) else None
        return part if truth is None else f.TRUE if truth else f.FALSE

    return with_parts(formula, decided)


def _rule_at(rule: Rule, choice: _Choice, scope: Scope) -> Rule | None:
    """With the likeliest outcome that changes something. None where it has none."""
    fact: Rule | Row = rule
    if rule.table and all(key in choice for key in rule.table.keys):
        if not (row := rule.table.rows.get(tuple(choice[k].number for k in rule.table.keys))):
            return None
        fact, outcomes, rule = row, rule.outcomes_at(row), dataclasses.replace(rule, table=None)
    elif rule.table or rule.others:
        when = _formula_at(rule.when, choice, scope)
        return None if when == f.FALSE else dataclasses.replace(rule, when=when)
    else:
        outcomes = list(rule.outcomes)
    if (when := _formula_at(rule.when, choice, scope)) == f.FALSE:
        return None
    useful = []
    for chance, then in outcomes:
        then = {v: choice.get(to, to) for v, to in then.items()}
        if chance > 0 and any(choice.get(v, v) != to for v, to in then.items()):
            useful.append((chance, then))
    if not useful:
        return None
    chance, then = max(useful, key=lambda outcome: outcome[0])
    return Rule(when, then, fact.held, fact.failed, chance, each=rule.each)


def _destination(rule: Rule, choice: _Choice) -> Value | None:
    kinds = {term.domain for term in choice}
    values = (to for to in rule.then.values() if isinstance(to, Value) and to.domain in kinds)
    return None if rule.others else next(values, None)


def _schema(
    domain: Domain,
    action: str,
    keys: Sequence[Term],
    group: _Group,
    position: int,
    flags: Collection[str],
) -> Schema:
    rule, rows = group.rules[group.main], group.rows
    if rule.looked_up:  # a table of ends is needless where each is one of its keys
        kind = rule.looked_up[0].domain
        for column, term in enumerate(keys):
            if term.domain == kind and all(row.value == key[column] for key, row in rows.items()):
                ends = {TableValue(kind): term}
                then = {variable: substituted(to, ends) for variable, to in rule.then.items()}
                rule = dataclasses.replace(rule, then=then)
                rows = {key: dataclasses.replace(row, value=None) for key, row in rows.items()}
                break
    name = f"({action} leads)" if rule.looked_up else f"(can {action})"
    table = Table(name + "'" * position, tuple(keys), rows)  # the marks stay out of the PDDL
    rules = list(group.rules)
    rules[group.main] = dataclasses.replace(rule, table=table)
    within = dataclasses.replace(domain, assumed={action: group.guard}, forbidden={})
    schema = schema_of(within, action, rules, flags, chances=False, gate=table.name)
    if group.is_failure:  # its rules stay unconditional, so that a mere drain is known for one
        rules = [dataclasses.replace(rule, when=f.TRUE) for rule in schema.rules]
        schema = dataclasses.replace(schema, rules=rules)
    return schema
