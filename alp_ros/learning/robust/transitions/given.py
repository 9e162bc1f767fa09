"""A config's rules, taken apart by variable so that they can go on being counted."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence

from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.transitions.conditions import Columns
from alp_ros.learning.robust.transitions.counted_rule import CountedRule, Origin
from alp_ros.learning.robust.transitions.counts import FOLLOWS, STAYS, Stated
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.rules import Outcome, Row, Rule
from alp_ros.model.terms import Parameter, TableValue, Term, Value, Variable, find

_NEGLIGIBLE = 1e-9


def parts_for(variable: Variable, rule: Rule) -> Iterator[Rule]:
    """What the rule says of a variable such as `at(x)`, put in that variable's own terms."""
    for target in dict.fromkeys(target for target, _ in rule.effects):
        if target.name != variable.name:
            continue
        pairs = list(zip(target.arguments, variable.arguments, strict=True))
        renamed: dict[Term, Term] = {
            a: ours for a, ours in pairs if isinstance(a, Parameter) and a.name in rule.each
        }
        is_alike = all(a in renamed or isinstance(a, Value) or a == ours for a, ours in pairs)
        if is_alike and len(renamed) == len(rule.each):
            (chance, then), *others = (
                Outcome(chance, {target: then[target]})
                for chance, then in rule.outcomes
                if target in then
            )
            part = dataclasses.replace(
                rule, then=then, chance=chance, others=tuple(others), each={}
            )
            part = part.rewritten(renamed.get) if renamed else part
            is_meant = (f.equality(ours, renamed.get(a, a)) for a, ours in pairs)
            yield dataclasses.replace(part, when=f.all_of([*is_meant, part.when]))


def terms_of(part: Rule) -> list[Term]:
    """Those whose values it needs."""
    keys = part.table.keys if part.table else ()
    effects = (to for _, to in part.effects if not isinstance(to, Value | TableValue))
    return [*f.compared(part.when), *keys, *effects]


def counted(columns: Columns, own: int, parts: Sequence[tuple[int, Rule]]) -> list[CountedRule]:
    """Each part comes with its rule's position. Tables are put last, since they take any key."""
    rules = [_counted(columns, own, *part) for part in parts if part[1].when != f.FALSE]
    return _as_table(rules) or sorted(rules, key=lambda rule: bool(rule.keys))


def relabelled(rule: CountedRule, relabelling: Relabelling) -> CountedRule | None:
    """Merged values' rows add up. Evidence on a value that was split no longer holds."""
    domain, replacements = relabelling.domain, relabelling.replacements
    is_tested = any(stated.tries for stated in rule.stated.values())
    outdated = {*replacements, *(relabelling.redefined if is_tested else ())}
    named = find(Value, rule.when, *rule.effects)
    if any(value.domain == domain and value.number in outdated for value in named):
        return None

    def replacement(term: Term, value: int, stated: Stated) -> int:
        if term.domain != domain or value < 0:
            return value
        is_outdated = stated.tries and value in relabelling.redefined
        return UNKNOWN if is_outdated else replacements.get(value, value)

    variable, rows = rule.variable, dict[Ids, Stated]()
    for old, stated in rule.stated.items():
        key = tuple(
            replacement(term, value, stated) for term, value in zip(rule.keys, old, strict=True)
        )
        start, chances = dict(zip(rule.keys, key, strict=True)).get(variable), dict[int, float]()
        for outcome, chance in stated.chances.items():
            outcome = STAYS if (new := replacement(variable, outcome, stated)) == start else new
            chances[outcome] = chances.get(outcome, 0.0) + chance
        if UNKNOWN not in (*key, *chances):
            stated = dataclasses.replace(stated, chances=chances)
            rows[key] = rows[key].plus(stated) if key in rows else stated
    return dataclasses.replace(rule, stated=rows) if rows or rule.keys else None


def _counted(columns: Columns, own: int, position: int, part: Rule) -> CountedRule:
    ((_, first), *others), table = part.effects, part.table
    terms = [first, *(to for _, to in others if not isinstance(to, Value))]
    effects = tuple(dict.fromkeys(to for to in terms if not isinstance(to, TableValue)))

    def stated(outcomes: Sequence[Outcome], fact: Rule | Row) -> Stated:
        chances: dict[int, float] = {}
        for chance, then in outcomes:
            (to,) = then.values()
            outcome = to.number if isinstance(to, Value) and to not in effects else None
            outcome = FOLLOWS - effects.index(to) if outcome is None else outcome
            chances[outcome] = chances.get(outcome, 0.0) + chance
        rest = 1 - sum(chances.values())
        return Stated(
            chances | ({STAYS: rest} if rest > _NEGLIGIBLE else {}), fact.held, fact.failed
        )

    rows: Mapping[Ids, Stated]
    if table is None:
        rows = {(): stated(part.outcomes, part)}
    else:
        rows = {key: Stated({STAYS: 1.0}, 0, tries) for key, tries in table.no_effect.items()}
        rows |= {key: stated(part.outcomes_at(row), row) for key, row in table.rows.items()}
    keys, name = (table.keys, table.name) if table else ((), "")
    return CountedRule(columns, own, part.when, effects, keys, rows, Origin(position, name))


def _as_table(rules: Sequence[CountedRule]) -> list[CountedRule]:
    """Rules such as `robot = 0 -> robot: 1` that differ only in their values are a table's rows."""
    if len(rules) < 2:
        return []
    first, rows, conditions = rules[0], dict[Ids, Stated](), set[f.Formula]()
    variable = first.variable
    for rule in rules:
        start = f.required(rule.when).get(variable)
        if rule.keys or start is None or len(rule.effects) > 1 or not _is_value(rule.effects[0]):
            return []
        conditions.add(f.all_of(p for p in f.conjuncts(rule.when) if p != f.Is(variable, start)))
        (end,), stated = find(Value, rule.effects[0]), rule.stated[()]
        follows = STAYS if end.number == start else end.number
        chances = {follows if o == FOLLOWS else o: chance for o, chance in stated.chances.items()}
        rows[start,] = dataclasses.replace(stated, chances=chances)
    if len(conditions) > 1 or len(rows) < len(rules):
        return []
    table = dataclasses.replace(first, when=conditions.pop(), effects=(), keys=(variable,))
    return [dataclasses.replace(table, stated=rows)]


def _is_value(term: Term) -> bool:
    return isinstance(term, Value)
