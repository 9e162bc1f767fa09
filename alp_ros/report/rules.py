"""Rules, tables and durations in words, for the terminal and the page alike."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount
from alp_ros.model.domain import Domain
from alp_ros.model.names import call
from alp_ros.model.redundancy import shortened
from alp_ros.model.rules import Effect, Row, Rule, Table
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import TableValue, Term, Value, Variable
from alp_ros.report.effort import overall_text
from alp_ros.report.evidence import chance_text, duration_text, is_doubtful
from alp_ros.report.numbers import PlainSpeller, amount_text

BY_ITSELF = "by itself"
_MOST_MOVES = 6  # a longer table is named, and its rows are listed apart


@dataclass(frozen=True)
class Line:
    """A rule, or a row of a table."""

    when: str
    """Empty where it always applies."""
    then: str
    chance: str
    """Empty where it is sure."""
    held: int
    failed: int
    is_doubtful: bool
    each: str = ""
    others: Sequence[tuple[str, str]] = ()
    """Each other outcome, and its chance."""
    table: str = ""
    rows: Sequence[Line] = ()


@dataclass(frozen=True)
class ActionText:
    name: str | None
    """None for what happens by itself."""
    signature: str
    rules: Sequence[Line]
    assumed: str = ""
    forbidden: str = ""
    duration: str = ""
    durations: Sequence[tuple[str, str]] = ()
    """Each context that has a duration of its own, the slowest first."""


def effect_text(then: Effect, speller: Speller, lookup: str = "") -> str:
    """`lookup` is the rule's table with its keys."""

    def change(variable: Variable, to: Term) -> str:
        if isinstance(to, Amount):
            return amount_text(variable, to, speller)
        value = lookup if isinstance(to, TableValue) else speller.term(to)
        return f"{speller.term(variable)} = {value}"

    return ", ".join(map(change, then, then.values())) or "no change"


def signature(action: str, domain: Domain) -> str:
    return call(action, domain.parameters.get(action, ()))


def action_texts(domain: Domain) -> list[ActionText]:
    """Each action, and then what happens by itself, if anything does."""
    domain, plain = shortened(domain), PlainSpeller(domain.variables)
    texts = []
    for name, rules in domain.actions.items():
        speller = plain.within(domain.parameters.get(name, {}))
        assumed, duration = domain.assumed.get(name, f.TRUE), domain.durations.get(name)
        timed = sorted(duration.rows.items(), key=lambda row: -row[1].seconds) if duration else []
        keys = duration.keys if duration else ()
        texts.append(
            ActionText(
                name,
                signature(name, domain),
                [rule_line(rule, speller) for rule in rules],
                "" if assumed == f.TRUE else speller.formula(assumed),
                speller.formula(domain.forbidden[name]) if name in domain.forbidden else "",
                overall_text(duration, domain) if duration else "",
                [(speller.context(keys, key), duration_text(row)) for key, row in timed],
            )
        )
    if domain.exogenous:
        texts.append(ActionText(None, BY_ITSELF, [rule_line(r, plain) for r in domain.exogenous]))
    return texts


def rule_line(rule: Rule, speller: Speller) -> Line:
    speller = speller.within(rule.each)
    name = call(rule.table.name, map(speller.term, rule.table.keys)) if rule.table else ""
    line = Line(
        "" if rule.when == f.TRUE else speller.formula(rule.when),
        effect_text(rule.then, speller, name),
        *_odds(rule),
        each=", ".join(f"{domain} {name}" for name, domain in rule.each.items()),
        others=[(effect_text(then, speller), _chance(p, rule)) for p, then in rule.others],
        table=name,
    )
    return line if rule.table is None else _with_table(line, rule, rule.table, speller)


def sentence(line: Line) -> str:
    return f"{condition(line)} then {line.then}"


def condition(line: Line, *, assumes: bool = False) -> str:
    when = f"when {line.when}" if line.when else "if so" if assumes else "always"
    return f"for each {line.each}, {when}" if line.each else when


def _with_table(line: Line, rule: Rule, table: Table, speller: Speller) -> Line:
    """A rule's evidence and chances are those of its table's rows."""
    target = (rule.looked_up or [*rule.then])[0]

    def effect(value: int | None) -> str:
        return "" if value is None else effect_text({target: Value(value, target.domain)}, speller)

    rows = [
        Line(
            speller.context(table.keys, key),
            effect(row.value),
            *_odds(row),
            others=[(effect(value), _chance(p, row)) for p, value in row.others],
        )
        for key, row in sorted(table.rows.items())
    ]
    inner = f"({line.when})" if isinstance(rule.when, f.Or | f.Implies) and line.when else line.when
    listed, then = f"{table.name} has a row" if rule.looked_up else line.table, line.then
    if moves := _moves(rule, table, speller):
        listed, then = moves
    least = min((row.chance for row in table.rows.values()), default=1.0)
    return dataclasses.replace(
        line,
        when=" and ".join(filter(None, [listed, inner])),
        then=then,
        chance="" if least == 1 else f"{chance_text(least, 0)} or more",
        held=sum(row.held for row in rows),
        failed=sum(row.failed for row in rows),
        is_doubtful=all(row.is_doubtful for row in rows),
        others=(),
        rows=rows,
    )


def _moves(rule: Rule, table: Table, speller: Speller) -> tuple[str, str] | None:
    """A short table from a variable's value to its next one, as a condition and an effect."""
    is_own = list(table.keys) == rule.looked_up == list(rule.then)
    if not is_own or len(table.keys) != 1 or not 0 < len(table.rows) <= _MOST_MOVES:
        return None
    key = table.keys[0]
    moves = [
        (speller.value(key.domain, start), speller.value(key.domain, row.value))
        for (start,), row in sorted(table.rows.items())
        if row.value is not None
    ]
    if len(moves) == 1:
        return f"{speller.term(key)} = {moves[0][0]}", f"{speller.term(key)} = {moves[0][1]}"
    starts = ", ".join(start for start, _ in moves)
    arrows = ", ".join(f"{start} -> {end}" for start, end in moves)
    return f"{speller.term(key)} in {{{starts}}}", f"{speller.term(key)} goes {arrows}"


def _odds(fact: Rule | Row) -> tuple[str, int, int, bool]:
    chance = "" if fact.chance == 1 else _chance(fact.chance, fact)
    return chance, fact.held, fact.failed, is_doubtful(fact)


def _chance(chance: float, fact: Rule | Row) -> str:
    return chance_text(chance, fact.held + fact.failed)
