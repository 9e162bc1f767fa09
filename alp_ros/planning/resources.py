"""What a search needs to know of numbers: which of them matter, and whether more is better."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from operator import ge
from typing import Any

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount, Compare, Count, Distance, Seconds, Sum, spread_of
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.terms import NUMBER, Expression, State, Term, Variable, find

MARGIN = 3.0
"""The standard deviations by which a plan's numbers must meet a comparison."""
_FAR = 5.0  # standard deviations

Interval = tuple[float, float]
Directions = Mapping[str, int]
"""By a number's declared name: 1 where more is never worse, -1 where less is, and otherwise 0."""


def numbers_in(*expressions: Expression) -> list[Variable]:
    return [variable for variable in find(Variable, *expressions) if variable.domain == NUMBER]


def amounts(rules: Iterable[Rule]) -> Iterator[tuple[Variable, Amount]]:
    for rule in rules:
        yield from ((variable, to) for variable, to in rule.effects if isinstance(to, Amount))


def all_rules(domain: Domain) -> list[Rule]:
    return [*domain.exogenous, *(rule for rules in domain.actions.values() for rule in rules)]


def wishes(formula: Expression, sign: int = 1) -> Iterator[tuple[Variable, int]]:
    """Each number in the formula, with the way in which it helps to make that true."""
    match formula:
        case f.Not(operand):
            yield from wishes(operand, -sign)
        case f.Implies(premise, conclusion):
            yield from (*wishes(premise, -sign), *wishes(conclusion, sign))
        case Compare():
            sign *= (">" in formula.sign) - ("<" in formula.sign)
            for factor, term in formula.excess.parts:
                yield from wishes(term, sign if factor > 0 else -sign)
        case Variable(domain=domain) if domain == NUMBER:
            yield formula, sign
        case _:
            for child in formula.children:
                yield from wishes(child, sign)


def directions(domain: Domain, wanted: Iterable[f.Formula]) -> Directions:
    """Of the numbers that the formulas or any condition depend on. No other bears on a plan."""
    if not domain.variables.numbers:
        return {}
    found = [pair for x in (*wanted, *domain.assumed.values()) for pair in wishes(x)]
    found += [pair for formula in domain.forbidden.values() for pair in wishes(formula, -1)]
    found += [pair for rule in domain.exogenous for pair in wishes(rule.when, 0)]
    for rules in domain.actions.values():
        main = [r for r in rules if not r.each and any(v.domain != NUMBER for v in r.then)] or rules
        for part in (part for rule in rules for part in f.conjuncts(rule.when)):
            if numbers_in(part):  # where it only chooses among effects, either side may be better
                is_precondition = all(part in f.conjuncts(rule.when) for rule in main)
                found += wishes(part, int(is_precondition))
    signs = defaultdict[str, set[int]](set)
    for number, sign in found:
        signs[number.name].add(sign)
    effects = list(amounts(all_rules(domain)))
    for _ in domain.variables.numbers:  # one number can feed the next
        for number, amount in [pair for pair in effects if pair[0].name in signs]:
            for source in numbers_in(amount):
                if source != number or amount.value.factor(number) < 0:
                    signs[source.name].add(0)
    return {name: min(own) if len(own) == 1 else 0 for name, own in signs.items()}


def change_limits(number: Variable, amount: Amount, state: State, domain: Domain) -> Interval:
    """The least and the most that the effect can add. One that sets the number has no limit."""
    if amount.value.factor(number) != 1:
        return -math.inf, math.inf
    others = tuple(part for part in amount.value.parts if part[1] != number)
    rest = Sum(amount.value.constant, others)
    return sum_limits(rest, [_term_limits(term, state, domain) for term in rest.children])


def can_move(number: Variable, amount: Amount, sign: int, state: State, domain: Domain) -> bool:
    return any(sign * limit > 0 for limit in change_limits(number, amount, state, domain))


def number_limits(domain: Domain, state: State) -> dict[str, Interval]:
    """For each ground number, limits that no plan passes. They cross where it stays unknown."""
    limits = {}
    for name in domain.variables.ground_numbers:
        now = state.get(name)
        limits[name] = (math.inf, -math.inf) if now is None else (now, now)
    for number, amount in amounts(all_rules(domain)) if limits else ():
        least, most = change_limits(number, amount, state, domain)
        reach = -math.inf if least < 0 else math.inf, math.inf if most > 0 else -math.inf
        if not amount.value.parts:
            reach = amount.value.constant, amount.value.constant
        for name in domain.variables.members[number.name].values():
            limits[name] = min(limits[name][0], reach[0]), max(limits[name][1], reach[1])
    return limits


def sum_limits(total: Sum, limits: Sequence[Interval]) -> Interval:
    """From those of its terms."""
    pairs = zip(total.parts, limits, strict=True)
    ends = [sorted((factor * least, factor * most)) for (factor, _), (least, most) in pairs]
    return total.constant + sum(e[0] for e in ends), total.constant + sum(e[1] for e in ends)


def _term_limits(term: Term, state: State, domain: Domain) -> Interval:
    if isinstance(term, Count | Distance | Seconds):
        return 0.0, math.inf
    assert isinstance(term, Variable)
    known = [state.get(name) for name in domain.variables.members[term.name].values()]
    values = [value for value in known if value is not None]
    if not values or any(number.name == term.name for number, _ in amounts(all_rules(domain))):
        return -math.inf, math.inf
    return min(values), max(values)


class Dominance:
    """Compares states that differ only in numbers of which more, or less, is never worse."""

    def __init__(self, signs: Mapping[str, int], start: State) -> None:
        """`signs` has the direction of each ground number that matters and can change."""
        self.signs, self._start = signs, start
        self._ranked = {name: sign for name, sign in signs.items() if sign}

    def split(self, changes: frozenset[tuple[str, Any]]) -> tuple[Hashable, Sequence[float]]:
        """What must be equal in states that are compared, and what is better where it is more."""
        if not self.signs:
            return changes, ()
        rest = dict(changes)
        merits = self.merits({name: rest.pop(name) for name in self._ranked if name in rest})
        for name in rest.keys() & self.signs.keys():
            rest[name] = rounded(rest[name])
        return frozenset(rest.items()), merits

    def merits(self, changes: State) -> list[float]:
        found = []
        for name, sign in self._ranked.items():
            if (value := changes.get(name, self._start[name])) is None:
                found += [-math.inf, -math.inf]
            else:
                found += [sign * value, sign * value - MARGIN * spread_of(value)]
        return found


def is_far(one: float, other: float) -> bool:
    """Whether two estimates of a number differ by more than their spreads explain."""
    spread = math.hypot(spread_of(one), spread_of(other))
    return not math.isclose(one, other, abs_tol=_FAR * spread)


def rounded(value: Any) -> Any:
    """So that the order in which amounts were added makes no new state."""
    return float(f"{value:.10g}") if isinstance(value, float) else value


class ParetoSet:
    """Under each key, the merits that nothing added earlier matches."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Sequence[float], ...]] = {}

    def covers(self, key: Hashable, merits: Sequence[float]) -> bool:
        kept = self._kept.get(key)
        return kept is not None and (not merits or any(all(map(ge, k, merits)) for k in kept))

    def adds(self, key: Hashable, merits: Sequence[float]) -> bool:
        if is_new := not self.covers(key, merits):
            self._kept[key] = (merits, *self._kept.get(key, ())) if merits else ()
        return is_new
