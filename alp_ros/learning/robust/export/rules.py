"""An action's rules: its trees' entries, gathered into tables and into joint outcomes."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.export.conditions import Numbers
from alp_ros.learning.robust.export.effects import Entry, entries
from alp_ros.learning.robust.export.exogenous import Exogenous
from alp_ros.learning.robust.transitions.action import ActionModel, Target
from alp_ros.model import formula as f
from alp_ros.model.rules import Outcome, Row, Rule, Table

_TOGETHER = 0.85  # the share of their steps that two effects of one outcome have in common


@dataclass(frozen=True)
class _Draft:
    rule: Rule
    steps: tuple[frozenset[int], ...] = ()
    source: int | None = None


class TableNames:
    """A name follows from the action and the variable, so it is the same in every export."""

    def __init__(self, reserved: set[str]) -> None:
        self._taken = {name.lower() for name in reserved}

    def claim(self, action: str, variable: str) -> str:
        stem = re.sub(r"[^0-9A-Za-z]+", "_", f"{action} {variable}").strip("_")[:100]
        stem = name = stem if stem[:1].isalpha() else f"table_{stem}"
        count = 1
        while name.lower() in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name.lower())
        return name


def rules_of(
    action: str,
    model: ActionModel,
    numbers: Numbers,
    exogenous: Mapping[str, Exogenous],
    names: TableNames,
) -> list[Rule]:
    drafts: list[_Draft] = []
    for target in model.targets:
        term = target.term
        each = model.each[term.family] if target.is_bystander else {}
        others = f.all_of(_is_not(target, named) for named in model.named if target.is_bystander)
        tables: dict[object, list[Entry]] = {}
        for entry in entries(target.tree, numbers, exogenous[term.family or term.text]):
            entry = dataclasses.replace(entry, when=f.all_of([entry.when, others]))
            if entry.keys:
                effect = None if entry.is_valued else entry.outcomes[0][1]
                tables.setdefault((entry.when, entry.keys, effect), []).append(entry)
            else:
                first, *rest = (Outcome(chance, {term.text: to}) for chance, to in entry.outcomes)
                evidence = entry.held, entry.failed, first.chance, tuple(rest)
                rule = Rule(entry.when, first.then, *evidence, each)
                drafts.append(_Draft(rule, entry.steps, entry.source and entry.source[0]))
        for rows in tables.values():
            given = next((row.source for row in rows if row.source and row.source[1]), None)
            name = given[1] if given else names.claim(action, term.family or term.text)
            rule = _tabled(name, term.text, rows, each)
            drafts.append(_Draft(rule, source=given and given[0]))
    return list(_joined(drafts))


def _is_not(bystander: Target, named: Target) -> f.Formula:
    if bystander.term.family != named.term.family:
        return f.TRUE
    pairs = zip(bystander.term.arguments, named.term.arguments, strict=True)
    return f.negate(f.all_of(f.Same(own.text, other.text) for own, other in pairs))


def _tabled(name: str, variable: str, rows: Sequence[Entry], each: Mapping[str, str]) -> Rule:
    def row(entry: Entry) -> Row:
        (chance, to), *others = entry.outcomes
        if not entry.is_valued:
            return Row(None, entry.held, entry.failed, chance)
        return Row(int(to), entry.held, entry.failed, chance, tuple((p, int(v)) for p, v in others))

    first = rows[0]
    table = Table(name, first.keys, {e.key: row(e) for e in sorted(rows, key=lambda e: e.key)})
    to = table.term if first.is_valued else first.outcomes[0][1]
    return Rule(first.when, {variable: to}, each=each, table=table)


def _joined(drafts: Sequence[_Draft]) -> Iterator[Rule]:
    joined: list[_Draft] = []
    for draft in drafts:
        for place, earlier in enumerate(joined):
            if earlier.rule.each == draft.rule.each and (both := _together(earlier, draft)):
                joined[place] = both
                break
        else:
            joined.append(draft)
    return (draft.rule for draft in joined)


def _together(one: _Draft, other: _Draft) -> _Draft | None:
    """One rule for both, if their effects come together, or if they exclude each other."""
    if len(one.rule.outcomes) < len(other.rule.outcomes):
        one, other = other, one
    first, second = one.rule, other.rule
    if {v for _, then in first.outcomes for v in then} & {v for _, t in second.outcomes for v in t}:
        return None
    is_same_case = set(f.conjuncts(first.when)) == set(f.conjuncts(second.when))
    if first.table or second.table:
        tables = [rule.table and (rule.table.keys, rule.table.rows) for rule in (first, second)]
        if not (is_same_case and tables[0] == tables[1] and one.source == other.source is not None):
            return None
        return _Draft(
            dataclasses.replace(first, then={**first.then, **second.then}), (), one.source
        )
    outcomes, steps = list(first.outcomes), list(one.steps)
    are_sure = first.chance == second.chance == 1
    if is_same_case and (are_sure or one.source == other.source is not None):
        if len(outcomes) > len(second.outcomes):
            return None
        places = list(range(len(outcomes)))
    elif one.steps and other.steps:
        places = [_coinciding(own, one.steps) for own in other.steps]
    else:
        return None
    if min(places) < 0 and not (is_same_case and _exclude_each_other(one, other, places)):
        return None
    for index, (place, outcome) in enumerate(zip(places, second.outcomes, strict=True)):
        if place < 0:
            outcomes.append(outcome)
            steps.append(other.steps[index])
        else:
            chance = max(outcomes[place].chance, outcome.chance * (len(outcomes) == 1))
            outcomes[place] = Outcome(chance, {**outcomes[place].then, **outcome.then})
    if sum(chance for chance, _ in outcomes) > 1 + 1e-9:
        return None
    surer = second if len(outcomes) == 1 and second.chance > first.chance else first
    extra = sum(len(own) for own, place in zip(other.steps, places, strict=False) if place < 0)
    rule = Rule(
        f.all_of([first.when, second.when]),
        outcomes[0].then,
        surer.held + extra,
        max(surer.failed - extra, 0),
        outcomes[0].chance,
        tuple(outcomes[1:]),
        first.each,
    )
    return _Draft(rule, tuple(steps), one.source)


def _coinciding(steps: frozenset[int], among: Sequence[frozenset[int]]) -> int:
    alike = (i for i, own in enumerate(among) if len(own & steps) >= _TOGETHER * len(own | steps))
    return next(alike, -1) if len(steps) > 1 else -1


def _exclude_each_other(one: _Draft, other: _Draft, places: Sequence[int]) -> bool:
    """Whether they would surely have coincided by now, were they drawn apart."""
    ours = frozenset[int]().union(*one.steps)
    chance = sum(chance for chance, _ in one.rule.outcomes)
    return all(
        ours.isdisjoint(steps) and len(steps) * chance > tuning.SIGNIFICANT
        for steps, place in zip(other.steps, places, strict=True)
        if place < 0
    )
