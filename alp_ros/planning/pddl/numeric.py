"""A domain made ready for numeric fluents, and what its cases then show of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import DURATION, Amount, Compare, Seconds, Sum, comparison, linear
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import Conjunction, unquantified
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import NUMBER, Expression, State, Variable, find
from alp_ros.planning.pddl.comparisons import canonical, is_counter, negation_normal
from alp_ros.planning.pddl.counters import Counter, Counters
from alp_ros.planning.pddl.effects import Case, Style
from alp_ros.planning.pddl.knowledge import Knowledge
from alp_ros.planning.pddl.margins import Margins
from alp_ros.planning.pddl.schemas import is_counted_on

Bounds = dict[tuple[str, tuple[int, ...]], tuple[int, int]]
"""The least and the most that a counter can be, by its name and arguments."""


class Numeric:
    """Its `domain` and `goal` have no quantifier, count or spread: only numbers in their place."""

    def __init__(self, domain: Domain, goal: f.Formula, style: Style) -> None:
        _check_timed(domain)
        self.original, variables = domain, domain.variables
        counters, margins = Counters(domain.variables, style.carryings), Margins(domain)

        def plain(formula: f.Formula) -> f.Formula:
            is_written_out = style.names_objects and f.opaque_parts(formula)
            return counters.formula(unquantified(formula, variables) if is_written_out else formula)

        def counted(node: Expression) -> Expression | None:
            if isinstance(node, f.Formula):
                return plain(node)
            return counters.amount(node) if isinstance(node, Amount) else None

        def prepared(rules: Sequence[Rule]) -> tuple[Rule, ...]:
            return tuple(
                margins.rule(r).rewritten(counted) if _has_numbers(r) else r for r in rules
            )

        def surely(formula: f.Formula) -> f.Formula:
            return plain(margins.surely(formula))

        keep = negation_normal(margins.surely(f.all_of(domain.keep)))
        keep = unquantified(keep, domain.variables) if style.names_objects else keep
        keep = f.all_of(map(counters.invariant, f.conjuncts(keep)))

        events = [rule for rule in domain.exogenous if style.chances or is_counted_on(rule)]
        domain = dataclasses.replace(
            domain,
            actions={action: prepared(rules) for action, rules in domain.actions.items()},
            exogenous=prepared(events),
            assumed={action: plain(x) for action, x in domain.assumed.items()},
            forbidden={
                action: f.negate(surely(f.negate(x))) if f.opaque_parts(x) else x
                for action, x in domain.forbidden.items()
            },
            keep=f.conjuncts(keep),
        )
        self.goal = plain(goal)
        self.counters, self.spreads = counters.found, margins.spreads
        added = {self.spreads[name]: variables.parameters.get(name, ()) for name in self.spreads}
        added |= {c.number.name: tuple(a.domain for a in c.number.arguments) for c in self.counters}
        if added:
            numbers, parameters = (*variables.numbers, *added), {**variables.parameters, **added}
            more = dataclasses.replace(variables, numbers=numbers, parameters=parameters)
            domain = dataclasses.replace(domain, variables=more)
        self.domain = domain
        self.wanted = set(self._wanted()) if domain.variables.numbers else set()
        """Each number that a condition may need higher (True) or lower (False)."""

    def worthwhile(self, cases: list[Case]) -> list[Case]:
        """Without those in which the action fails, and only uses up what it always does."""
        return [case for case in cases if not self._is_waste(case)] or cases

    def facts(self, cases: Sequence[Case], goal: Conjunction) -> set[str]:
        """The counters that never pass 1, and so can be written as facts."""
        sums = [c.left for c in find(Compare, *(p for x in cases for p in x.when.rest), *goal.rest)]
        found = {counter.number.name for counter in self.counters}
        found -= {v.name for total in sums if total.parts[1:] for v in find(Variable, total)}
        rising = set()
        for case in cases if found else ():
            known = Knowledge(case.when, case.schema)
            for number, change in _changes(case):
                found -= {variable.name for variable in find(Variable, change)}
                if number.name in found and change.constant > 0:
                    rising.add(number.name)
                    is_zero = known.simplified(canonical(comparison(number, "<=", 0)))
                    found -= set() if change.constant == 1 and is_zero == f.TRUE else {number.name}
        found &= rising
        bounds = self.bounds(self.domain.initial, self.domain.variables.domains) if found else {}
        return found - {name for (name, _), (least, _) in bounds.items() if least > 1}

    def bounds(self, state: State, values: State) -> Bounds:
        """`values` has the values of each domain."""
        variables, known, found = self.domain.variables, dict(state), Bounds()
        everything = dataclasses.replace(variables, domains=values)
        for number, each, condition, _ in self.counters:
            names = [parameter.text for parameter in (each, *number.arguments)]
            for key in everything.combinations(variables.parameters[number.name]):
                choices = (dict(zip(names, (v, *key), strict=True)) for v in values[each.domain])
                truths = [condition.evaluate(self.domain.scope(known, one)) for one in choices]
                least = truths.count(True)
                found[number.name, key] = least, least + truths.count(None)
                if None not in truths and key in variables.members[number.name]:
                    known[variables.members[number.name][key]] = least
        return found

    def label(self, number: str) -> str:
        """A counter goes by the variables that its condition has, as in `count held`."""
        for counter in (c for c in self.counters if c.number.name == number):
            false = [t for t, value in f.required(counter.condition).items() if not value]
            terms = [v for v in find(Variable, counter.condition) if not is_counter(v)]
            is_boolean = self.original.variables.is_boolean
            negated = [v for v in terms if v in false and is_boolean(v.domain)]
            names = [v.name for v in terms if v not in negated] or [
                f"not {v.name}" for v in negated
            ]
            return f"count {' '.join(dict.fromkeys(names)) or counter.each.domain}"
        return number

    def text(self, counter: Counter) -> str:
        return Speller(self.original.variables).term(counter.source)

    def _wanted(self) -> Iterator[tuple[str, bool]]:
        domain = self.domain
        allowed = map(f.negate, domain.forbidden.values())
        rules = [*domain.exogenous, *(rule for own in domain.actions.values() for rule in own)]
        tests = [self.goal, *domain.keep, *domain.assumed.values(), *allowed]
        for compare in find(Compare, *tests, *(rule.when for rule in rules)):
            for factor, term in compare.left.parts:
                if isinstance(term, Variable):
                    yield term.name, (factor > 0) == (">" in compare.sign)
        amounts = ((v, to) for rule in rules for v, to in rule.effects if isinstance(to, Amount))
        changes = [linear([(1, to.value), (-1, v)]) for v, to in amounts if to.value.factor(v)]
        for variable in find(Variable, *changes, *(counter.condition for counter in self.counters)):
            yield from ((variable.name, way) for way in (True, False))

    def _is_waste(self, case: Case) -> bool:
        if not case.drawn or any(drawn.rule.when != f.TRUE for drawn in case.drawn):
            return False
        if any(target.domain != NUMBER for _, then in case.outcomes for target in then):
            return False
        for number, change in _changes(case):
            ways = {k > 0 for k in (change.constant, *(k for k, _ in change.parts)) if k}
            is_gain = ways == {True} and (number.name, False) not in self.wanted
            is_wanted = len(ways) == 1 and (number.name, *ways) in self.wanted
            is_of_use = is_gain or is_wanted or change.factor(number)
            if is_of_use and number.name not in self.spreads.values():
                return False
        return True


def is_numeric(domain: Domain) -> bool:
    """Whether it has anything that STRIPS lacks."""
    parts = (
        part for e in domain.expressions if isinstance(e, f.Formula) for part in f.opaque_parts(e)
    )
    return bool(domain.variables.numbers or domain.keep or any(parts))


def ground_goal(goal: f.Formula, domain: Domain) -> f.Formula:
    """A problem names its objects, so a `forall` that is one of its parts needs no counter."""
    if not f.opaque_parts(goal):
        return goal
    parts = f.conjuncts(negation_normal(goal))
    return f.all_of(
        unquantified(part, domain.variables) if _is_conjunctive(part) else part for part in parts
    )


def _is_conjunctive(formula: f.Formula) -> bool:
    if isinstance(formula, f.ForAll | f.And):
        return all(map(_is_conjunctive, formula.children))
    return not isinstance(formula, f.Or | f.Exists)


def _changes(case: Case) -> Iterator[tuple[Variable, Sum]]:
    """By how much it changes each number."""
    for _, then in case.outcomes:
        for target, (to, _) in then.items():
            if isinstance(to, Sum):
                yield target, linear([(1, to), (-1, target)])


def _has_numbers(rule: Rule) -> bool:
    return bool(f.opaque_parts(rule.when)) or any(v.domain == NUMBER for v, _ in rule.effects)


def _check_timed(domain: Domain) -> None:
    for action, rules in domain.actions.items() if domain.variables.numbers else ():
        amounts = (to for rule in rules for _, to in rule.effects)
        if action not in domain.durations and find(Seconds, *amounts):
            problem = f"an effect of {action!r} needs its `{DURATION}`, which is not known"
            raise AlpError(f"{problem}; give it under `durations`, or learn from timed tries")
