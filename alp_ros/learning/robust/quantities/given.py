"""A config's rules, with their effects on numbers taken apart from those on the finite state."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from alp_ros.learning.robust.transitions.conditions import with_truths
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount
from alp_ros.model.rules import Effect, Outcome, Rule
from alp_ros.model.terms import (
    NUMBER,
    After,
    Parameter,
    TableValue,
    Term,
    Variable,
    find,
    substituted,
)


@dataclass
class NumberRules:
    """What one action does to one number, or to those of a family."""

    alone: dict[str, Rule] = field(default_factory=dict)
    """Rules of several numbers that have one key are one rule."""
    tied: dict[Variable, dict[Variable, Amount]] = field(default_factory=dict)
    """By finite variable: the effects that come with a change to it."""
    held: int = 0
    """The tries that a config says are behind them."""


def taken_apart(rules: Sequence[Rule]) -> tuple[dict[int, Rule], dict[str, NumberRules]]:
    """The finite rules by their positions, and the others by the number that they set."""
    finite, numbers = {}, dict[str, NumberRules]()
    for position, rule in enumerate(rules):
        for name in dict.fromkeys(v.name for v, _ in rule.effects if v.domain == NUMBER):
            own = numbers.setdefault(name, NumberRules())
            own.held = max(own.held, rule.held + sum(r.held for r in _rows(rule)))
            if tie := _tie(rule, rules):
                own.tied[tie] = {v: to for v, to in _amounts(rule.then).items() if v.name == name}
            else:
                own.alone.update((f"{position} {n}", r) for n, r in enumerate(_only(rule, name)))
        if kept := _with_effects(rule, lambda variable: variable.domain != NUMBER):
            finite[position] = kept
    return finite, numbers


def joined(numbers: Iterable[NumberRules]) -> Iterator[Rule]:
    """The rules that stand alone."""
    alike: dict[object, list[Rule]] = {}
    for key, rule in (pair for rules in numbers for pair in rules.alone.items()):
        alike.setdefault((key, rule.when, *(p for p, _ in rule.outcomes)), []).append(rule)
    for rules in alike.values():
        (_, then), *others = (
            Outcome(own[0].chance, {v: to for _, then in own for v, to in then.items()})
            for own in zip(*(rule.outcomes for rule in rules), strict=True)
        )
        yield dataclasses.replace(rules[0], then=then, others=tuple(others))


def countable(rule: Rule) -> Rule | None:
    """With a `Truth` for each opaque part. None if one hangs on the rule's own parameters."""
    if not (parts := f.opaque_parts(rule.when)):
        return rule
    if any(parameter.name in rule.each for parameter in find(Parameter, *parts)):
        return None
    return dataclasses.replace(rule, when=with_truths(rule.when))


def with_results(then: Effect) -> Effect:
    """With `to` in the place of `robot'` in its amounts, where it sets `robot` to `to`."""
    results: dict[Term, Term] = {
        After(v): to for v, to in then.items() if not isinstance(to, Amount | TableValue)
    }
    return {v: substituted(to, results) if isinstance(to, Amount) else to for v, to in then.items()}


def _rows(rule: Rule) -> list[Rule]:
    return list(rule.by_row()) if rule.table else []


def _amounts(then: Effect) -> dict[Variable, Amount]:
    return {variable: to for variable, to in then.items() if isinstance(to, Amount)}


def _tie(rule: Rule, rules: Sequence[Rule]) -> Variable | None:
    """A finite variable that no rule sets without these same amounts."""
    amounts = _amounts(rule.then)
    if rule.each or any(_amounts(then) not in ({}, amounts) for _, then in rule.others):
        return None
    for variable in rule.then:
        outcomes = (then for other in rules for _, then in other.outcomes)
        if variable not in amounts and all(
            _amounts(then) == amounts for then in outcomes if variable in then
        ):
            return variable
    return None


def _only(rule: Rule, name: str) -> list[Rule]:
    """What it does to one number. An amount that asks for the rule's result is given that."""
    found = []
    for plain in rule.by_row() if any(v.domain != NUMBER for v in rule.then) else [rule]:
        outcomes = [Outcome(p, with_results(then)) for p, then in plain.outcomes]
        plain = dataclasses.replace(plain, then=outcomes[0].then, others=tuple(outcomes[1:]))
        found.append(_with_effects(plain, lambda variable: variable.name == name))
    return list(filter(None, found))


def _with_effects(rule: Rule, is_kept: Callable[[Variable], bool]) -> Rule | None:
    outcomes = (
        Outcome(p, {v: to for v, to in then.items() if is_kept(v)}) for p, then in rule.outcomes
    )
    if not (kept := [outcome for outcome in outcomes if outcome.then]):
        return None
    return dataclasses.replace(
        rule, then=kept[0].then, chance=kept[0].chance, others=tuple(kept[1:])
    )
