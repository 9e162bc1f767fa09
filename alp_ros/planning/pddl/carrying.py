"""Things that are carried: while `held(b)`, the variable `at(b)` follows `robot`.

STRIPS cannot say "every held box moves". So, as in a hand-written domain, a box has no place of
its own while it is held: picking it up deletes that fact, and putting it down adds it again.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.terms import After, Parameter, Term, Variable, find, substituted
from alp_ros.model.variables import Variables
from alp_ros.planning.pddl.comparisons import with_parts
from alp_ros.planning.pddl.schemas import equality


@dataclass(frozen=True)
class Carrying:
    follower: str
    leader: Variable
    flag: str
    """A family with the same arguments as the follower's."""
    flag_domain: str
    on: tuple[int, ...]
    """The flag's values while the thing is carried."""
    off: tuple[int, ...]

    def follows(self, term: Term) -> bool:
        return isinstance(term, Variable) and term.name == self.follower

    def flag_of(self, follower: Term) -> Variable:
        assert isinstance(follower, Variable)
        return Variable(self.flag, self.flag_domain, follower.arguments)

    def is_carried(self, follower: Term) -> f.Formula:
        return f.any_of(f.Is(self.flag_of(follower), value) for value in self.on)

    def moves_along(self, rule: Rule) -> bool:
        """Whether all that the rule does is to move things that are carried, to wherever."""
        targets = [target for target, _ in rule.effects]
        if not rule.each or f.opaque_parts(rule.when) or not all(map(self.follows, targets)):
            return False
        put_down = ({self.flag_of(target).text: v} for target in targets for v in self.off)
        return all(f.holds(rule.when, values) is False for values in put_down)

    def reading(self, formula: f.Formula, done: Sequence[Term] = ()) -> f.Formula:
        """The formula, with the leader read in the follower's place wherever it is carried."""

        def either(atom: f.Formula) -> f.Formula:
            found = [
                term for term in find(Variable, atom) if self.follows(term) and term not in done
            ]
            if not found:
                return atom
            term = min(found, key=lambda term: len(term.text))
            led = substituted(atom, {term: self.leader})
            led = equality(*led.children) if isinstance(led, f.Atom) else led
            carried = f.all_of((self.is_carried(term), self.reading(led, done)))
            left = f.all_of((f.negate(self.is_carried(term)), self.reading(atom, (*done, term))))
            return f.any_of((carried, left))

        return with_parts(formula, either)


class NotCarriedError(Exception):
    """The follower must keep a value of its own, as where an action can leave it behind."""

    def __init__(self, carrying: Carrying) -> None:
        self.carrying = carrying


def candidates(domain: Domain, surely: bool) -> list[Carrying]:
    """What some rule carries, one for each follower. Each action's cases must then bear it out."""
    rules = [rule for rules in domain.actions.values() for rule in rules]
    found = {c.follower: c for rule in rules if (c := carried_by(rule, domain.variables, surely))}
    needed = {name for c in found.values() for name in (c.leader.name, c.flag)}
    needed.update(_leaders((*rules, *domain.exogenous)))
    return [carrying for follower, carrying in found.items() if follower not in needed]


def with_followers(domain: Domain, surely: bool) -> Domain:
    """`at(b): to` as `at(b): robot'`, in each action that takes `robot` to `to`."""

    def following(rule: Rule, rules: Sequence[Rule]) -> Rule:
        ends = list(rule.then.values())
        if len(ends) != 1 or not isinstance(end := ends[0], Parameter) or end.name in rule.each:
            return rule
        for other, leader in ((r, v) for r in rules for v, to in r.then.items() if to == end):
            is_away = (f.Not(f.Same(leader, end)), f.Not(f.Same(end, leader)))
            is_sure = other.when in (f.TRUE, *is_away) and other.chance == 1 and not other.table
            if rule.each and not leader.arguments and (is_sure or not surely):
                return dataclasses.replace(rule, then=dict.fromkeys(rule.then, After(leader)))
        return rule

    actions = {a: tuple(following(r, rules) for r in rules) for a, rules in domain.actions.items()}
    return dataclasses.replace(domain, actions=actions)


def carried_by(rule: Rule, variables: Variables, surely: bool) -> Carrying | None:
    if len(rule.then) != 1 or rule.table or rule.others or rule.chance < (1 if surely else 0.5):
        return None
    ((follower, to),) = rule.then.items()
    if not isinstance(to, After) or (leader := to.variable).arguments:
        return None
    together = (f.Same(follower, leader), f.Same(leader, follower))
    when = f.all_of(part for part in f.conjuncts(rule.when) if part not in together)
    flags = f.compared(when)
    if f.opaque_parts(when):
        return None
    if len(flags) != 1 or sorted(map(str, follower.arguments)) != sorted(rule.each):
        return None
    if not isinstance(flag := flags[0], Variable) or flag.arguments != follower.arguments:
        return None
    on = tuple(v for v in variables.domains[flag.domain] if f.holds(when, {flag.text: v}))
    off = tuple(v for v in variables.domains[flag.domain] if v not in on)
    is_plain = on and off and not variables.is_boolean(leader.domain)
    return Carrying(follower.name, leader, flag.name, flag.domain, on, off) if is_plain else None


def _leaders(rules: Iterable[Rule]) -> set[str]:
    return {to.variable.name for rule in rules for _, to in rule.effects if isinstance(to, After)}
