"""What an action changes in one case, with every term settled that PDDL needs settled."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount, Seconds, Sum, linear
from alp_ros.model.outcomes import MOST_OUTCOMES
from alp_ros.model.rules import Effect, Outcome, Rule
from alp_ros.model.simplify import Conjunction
from alp_ros.model.terms import (
    NUMBER,
    After,
    Expression,
    Term,
    Value,
    Variable,
    find,
    rewritten,
    substituted,
)
from alp_ros.planning.pddl.carrying import Carrying, NotCarriedError
from alp_ros.planning.pddl.cases import Leaf
from alp_ros.planning.pddl.counters import Counter
from alp_ros.planning.pddl.knowledge import Knowledge, UndecidedError
from alp_ros.planning.pddl.regression import Regression
from alp_ros.planning.pddl.schemas import SECONDS, Schema, arguments_of, is_boolean, seconds_at

_NEGLIGIBLE = 1e-9


class Change(NamedTuple):
    to: Term | None
    """A sum for a number. None for a thing that is picked up, which then has no value."""
    had_value: bool = True


class Drawn(NamedTuple):
    """A rule whose outcome an operator counts on."""

    rule: Rule
    chance: float
    keys: tuple[Term, ...]
    """What it looks up, if it has a table."""


@dataclass(frozen=True)
class Case:
    schema: Schema
    when: Conjunction
    """Only `=`, `!=` and comparisons of numbers."""
    outcomes: Sequence[tuple[float, Mapping[Variable, Change]]]
    drawn: Sequence[Drawn]
    duration_keys: tuple[Term, ...]


@dataclass(frozen=True)
class Style:
    """What the whole export has settled on."""

    chances: bool
    """Whether a case has all its outcomes, or only the one that the action is taken for."""
    timed: bool
    carryings: Sequence[Carrying]
    negated: Collection[str]
    """The families that have a second predicate, for the values that they do not have."""
    trusting: bool = False
    """Whether a carried thing is taken to stay with its leader, whatever the rules say."""
    puts_down: bool = True
    """Whether a goal on a thing's place is taken to ask that it be put down there."""
    names_objects: bool = False
    """Whether quantifiers are written out for today's objects, and not kept by counters."""


class Upkeep(NamedTuple):
    """What every case must see to."""

    counters: Sequence[Counter]
    keep: Sequence[f.Formula]


class TooManyCasesError(Exception):
    pass


class _BreaksKeepError(Exception):
    pass


def cases_of(
    leaf: Leaf, schema: Schema, style: Style, carries: Collection[Carrying], upkeep: Upkeep
) -> Iterator[Case]:
    """The parts of a leaf in which something may change. `carries` move with this action."""
    when = Conjunction.of(*leaf.conditions) if leaf.rules else None
    if when is None or not (known := Knowledge(when, schema)).is_possible:
        return
    try:
        case = _Settling(known, schema, style, carries, upkeep).case(leaf.rules)
    except _BreaksKeepError:
        return
    except UndecidedError as question:
        for answer in question.answers:
            part = Leaf((*leaf.conditions, answer), leaf.rules)
            yield from cases_of(part, schema, style, carries, upkeep)
    else:
        if case.outcomes:
            yield case


class _Settling:
    def __init__(
        self,
        known: Knowledge,
        schema: Schema,
        style: Style,
        carries: Collection[Carrying],
        upkeep: Upkeep,
    ) -> None:
        self._upkeep = upkeep
        self._known, self._schema, self._style, self._carries = known, schema, style, carries

    def case(self, rules: Sequence[Rule]) -> Case:
        intended = [] if self._style.chances else self._intended(rules)
        choices = list(map(_all_outcomes, rules)) if self._style.chances else []
        # An effect that is so already stays in, as it shows an action that picks up what it holds.
        idle = [] if self._style.chances else [r.then for r in rules if self._is_so(r.then)]
        choices += [[Outcome(1.0, then)] for then in (*idle, *(o.then for _, o in intended))]
        if math.prod(map(len, choices)) > MOST_OUTCOMES:
            raise TooManyCasesError
        totals: dict[tuple[tuple[Variable, Change], ...], float] = {}
        for together in itertools.product(*choices):
            chance = math.prod(outcome.chance for outcome in together)
            if changes := tuple(self._changes([then for _, then in together]).items()):
                totals[changes] = totals.get(changes, 0.0) + chance
        outcomes = [(chance, dict(changes)) for changes, chance in totals.items()]

        drawn = [
            Drawn(rule, outcome.chance, self._all_read(rule.table.keys if rule.table else ()))
            for rule, outcome in intended
        ]
        keys = self._timing(outcomes[0][1]) if self._style.timed and outcomes else ()
        for term in self._terms_in_conditions():
            self._all_read(arguments_of(term))
        return Case(self._schema, self._known.when, outcomes, drawn, keys)

    def _intended(self, rules: Sequence[Rule]) -> list[tuple[Rule, Outcome]]:
        """Each rule's likeliest outcome, unless it is under half as likely as the likeliest."""
        best = []
        for rule in rules:
            useful = [o for o in rule.outcomes if o.chance > 0 and not self._is_so(o.then)]
            best += [(rule, max(useful, key=lambda outcome: outcome.chance))] if useful else []
        leading = [o.chance for _, o in best if not all(map(_is_incidental, o.then.values()))]
        leading = leading or [o.chance for _, o in best if not all(map(_follows, o.then.values()))]
        return [(rule, o) for rule, o in best if o.chance >= max(leading, default=0) / 2]

    def _is_so(self, then: Effect) -> bool:
        return all(not _follows(to) and self._known.are_equal(t, to) for t, to in then.items())

    def _terms_in_conditions(self) -> Iterator[Term]:
        when = self._known.when
        yield from (*when.fixed, *when.excluded, *f.compared(f.And(when.rest)))
        yield from find(Variable, *f.opaque_parts(f.And(when.rest)))

    def _changes(self, effects: Sequence[Effect]) -> dict[Variable, Change]:
        written: dict[Variable, Term] = {}
        for term, to in (pair for effect in effects for pair in effect.items()):
            if term.domain == NUMBER:
                continue
            target = self._variable(term)
            is_fact = is_boolean(self._schema.variables, target)
            written[target if is_fact else self._alias(target, written)] = to
        values = {target: self._next(target, written, ()) for target in written}
        changes = {target: Change(to) for target, to in values.items()}
        for carrying in self._style.carryings:
            if not self._carry(carrying, values, changes):
                return {}
        changes = {t: change for t, change in changes.items() if self._may_change(t, change)}
        changes |= {number: Change(to) for number, to in self._numbers(effects, changes).items()}
        if self._upkeep.counters or self._upkeep.keep:
            after = {target: to for target, (to, _) in changes.items() if to is not None}
            regression = Regression(self._known, after, self._schema.variables.domains)
            for counter in self._upkeep.counters:
                changes |= {n: Change(to) for n, to in regression.count(counter).items()}
            if not all(map(regression.keeps, self._upkeep.keep)):
                raise _BreaksKeepError
        return changes

    def _numbers(
        self, effects: Sequence[Effect], changes: Mapping[Variable, Change]
    ) -> dict[Variable, Sum]:
        """The changes of two rules add up. Of two that set it outright, the later prevails."""
        found: dict[Variable, Sum] = {}
        for then in effects:
            for number, amount in then.items():
                if isinstance(amount, Amount):
                    target = self._alias(own := self._variable(number), found)
                    to = substituted(self._sum(amount.value, then, changes), {own: target})
                    if target in found and (to.factor(target) or found[target].factor(target)):
                        to = linear([(1, found[target]), (1, to), (-1, target)])
                    found[target] = to
        return {number: to for number, to in found.items() if to != linear([(1, number)])}

    def _sum(self, total: Sum, then: Effect, changes: Mapping[Variable, Change]) -> Sum:
        def read(node: Expression) -> Term | None:
            if isinstance(node, Seconds):
                if keys := self._timing(changes):
                    return Variable(f"{SECONDS}{node.action})", NUMBER, keys)
                return Sum(seconds_at(self._schema, ()))
            if isinstance(node, After):  # an amount sees only what its own effect does
                to = then.get(node.variable, node.variable)
                return self._read(to.variable if isinstance(to, After) else to)
            return self._read(node) if isinstance(node, Variable) else None

        return rewritten(total, read)

    def _timing(self, changes: Mapping[Variable, Change]) -> tuple[Term, ...]:
        def read(term: Term) -> Term:
            if not isinstance(term, After):
                return self._read(term)
            change = changes.get(self._variable(term.variable))
            return (change and change.to) or self._read(term.variable)

        return tuple(map(read, self._schema.timing))

    def _may_change(self, target: Variable, change: Change) -> bool:
        if change.to is None or not change.had_value:
            return True
        if target.name in self._style.negated and not is_boolean(self._schema.variables, target):
            # One effect must not both add and delete the fact that it does not have a value.
            return not self._known.decide(target, change.to)
        return not self._known.are_equal(target, change.to)

    def _alias(self, target: Variable, written: Collection[Variable]) -> Variable:
        """The term under which the same variable is set already, if it is."""
        for other in written if target.arguments else ():
            pairs = zip(target.arguments, other.arguments, strict=False)
            if other.name == target.name and all(itertools.starmap(self._known.decide, pairs)):
                return other
        return target

    def _next(
        self, target: Variable, written: Mapping[Variable, Term], followers: Sequence[Variable]
    ) -> Term:
        to = written.get(target, target)
        if isinstance(to, After):
            leader = self._alias(self._variable(to.variable), written)
            if leader not in followers:
                return self._next(leader, written, (*followers, target))
            to = leader
        term = self._read(to)
        if is_boolean(self._schema.variables, to):
            return Value(int(self._known.decide(term, Value(1, to.domain))), to.domain)
        return term

    def _variable(self, variable: Variable) -> Variable:
        return variable.rebuilt(self._all_read(variable.arguments))

    def _all_read(self, terms: Sequence[Term]) -> tuple[Term, ...]:
        return tuple(map(self._read, terms))

    def _read(self, term: Term) -> Term:
        """The term that gives this one's value. A boolean is no object, so it is decided."""
        term = self._variable(term) if isinstance(term, Variable) else term
        if is_boolean(self._schema.variables, term):
            self._known.decide(term, Value(1, term.domain))
        for carrying in self._style.carryings:
            if carrying.follows(term) and self._is_on(carrying, carrying.flag_of(term)):
                return carrying.leader
        return term

    def _is_on(self, carrying: Carrying, flag: Term) -> bool:
        if any(self._known.are_equal(flag, Value(n, flag.domain)) for n in carrying.off):
            return False
        return any(self._known.decide(flag, Value(n, flag.domain)) for n in carrying.on)

    def _carry(
        self, carrying: Carrying, values: Mapping[Variable, Term], changes: dict[Variable, Change]
    ) -> bool:
        """Add what picking up or putting down changes. False for picking up what is carried."""
        leader, known = carrying.leader, self._known
        destination = values.get(leader, leader)
        moves = not known.are_equal(leader, destination)
        takes_along = self._style.trusting or carrying in self._carries
        families = (carrying.follower, carrying.flag)
        things = {target.arguments for target in values if target.name in families}
        if moves and not takes_along:
            things.add(())
        if len(things) > 1 or (() in things and carrying.flag in self._schema.variables.parameters):
            raise NotCarriedError(carrying)
        for arguments in things:
            follower, flag = (self._schema.variables.apply(name, arguments) for name in families)
            was_on = self._is_on(carrying, flag)
            is_on = self._is_on(carrying, values.get(flag, flag))
            if was_on and not moves and flag in values and known.are_equal(flag, values[flag]):
                return False
            brought_to = destination if takes_along else leader
            place = values.get(follower, brought_to if was_on else follower)
            if is_on and not known.are_equal(place, destination):
                raise NotCarriedError(carrying)
            changes.pop(follower, None)
            if not (was_on and is_on):
                changes[follower] = Change(None if is_on else place, had_value=not was_on)
        return True


def _follows(to: Term) -> bool:
    return isinstance(to, After)


def _is_incidental(to: Term) -> bool:
    """A sure drain must not make the chancy move that it goes with a rare side effect."""
    return isinstance(to, After | Amount)


def _all_outcomes(rule: Rule) -> list[Outcome]:
    nothing = Outcome(1 - sum(chance for chance, _ in rule.outcomes), {})
    return [outcome for outcome in (*rule.outcomes, nothing) if outcome.chance > _NEGLIGIBLE]
