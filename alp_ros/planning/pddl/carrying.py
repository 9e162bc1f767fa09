"""Things that are carried: while `held(b)`, the variable `at(b)` follows `robot`.

STRIPS cannot say "every held box moves". So, as in a hand-written domain, a box has no place of
its own while it is held: picking it up deletes that fact, and putting it down adds it again.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.simplify import rewrite
from alp_ros.model.solver import subterms
from alp_ros.model.terms import AFTER, call, split_call
from alp_ros.model.variables import Variables
from alp_ros.planning.pddl.schemas import equality, head


@dataclass(frozen=True)
class Carrying:
    follower: str
    leader: str
    flag: str
    """A family with the same arguments as the follower's."""
    on: tuple[int, ...]
    """The flag's values while the thing is carried."""
    off: tuple[int, ...]

    def flag_of(self, follower: str) -> str:
        return call(self.flag, split_call(follower)[1])

    def is_carried(self, follower: str) -> f.Formula:
        return f.any_of(f.Is(self.flag_of(follower), value) for value in self.on)

    def reading(self, formula: f.Formula, done: Sequence[str] = ()) -> f.Formula:
        """The formula, with the leader read in the follower's place wherever it is carried."""

        def either(atom: f.Is | f.Same) -> f.Formula:
            sides = (atom.variable, str(atom.value)) if isinstance(atom, f.Is) else None
            sides = sides or (f.variables_in(atom)[0], f.variables_in(atom)[-1])
            terms = (term for side in sides for term in subterms(side))
            found = [term for term in terms if head(term) == self.follower and term not in done]
            if not found:
                return atom
            term = min(found, key=len)
            led = equality(*(_replaced(side, term, self.leader) for side in sides))
            carried = f.all_of((self.is_carried(term), self.reading(led, done)))
            left = f.all_of((f.negate(self.is_carried(term)), self.reading(atom, (*done, term))))
            return f.any_of((carried, left))

        return rewrite(formula, either)


class NotCarriedError(Exception):
    """The follower must keep a value of its own, as where an action can leave it behind."""

    def __init__(self, carrying: Carrying) -> None:
        self.carrying = carrying


def candidates(domain: Domain, surely: bool) -> list[Carrying]:
    """What some rule carries, one for each follower. Each action's cases must then bear it out."""
    rules = [rule for rules in domain.actions.values() for rule in rules]
    found = {c.follower: c for rule in rules if (c := carried_by(rule, domain.variables, surely))}
    needed = {name for c in found.values() for name in (c.leader, c.flag)}
    needed.update(_leaders((*rules, *domain.exogenous)))
    return [carrying for follower, carrying in found.items() if follower not in needed]


def carried_by(rule: Rule, variables: Variables, surely: bool) -> Carrying | None:
    if len(rule.then) != 1 or rule.table or rule.others or rule.chance < (1 if surely else 0.5):
        return None
    ((follower, to),) = rule.then.items()
    leader, arguments = str(to).removesuffix(AFTER), split_call(follower)[1]
    if leader == to or leader not in variables.domain_of or head(leader) != leader:
        return None
    together = (f.Same(follower, leader), f.Same(leader, follower))
    when = f.all_of(part for part in f.conjuncts(rule.when) if part not in together)
    flags = f.variables_in(when)
    if len(flags) != 1 or sorted(arguments) != sorted(rule.each):
        return None
    flag, its_arguments = split_call(flags[0])
    if its_arguments != arguments or flag not in variables.declared:
        return None
    on = tuple(v for v in variables.values(flag) if f.holds(when, {flags[0]: v}))
    off = tuple(v for v in variables.values(flag) if v not in on)
    is_plain = on and off and not variables.is_boolean(variables.declared[leader])
    return Carrying(head(follower), leader, flag, on, off) if is_plain else None


def _leaders(rules: Iterable[Rule]) -> set[str]:
    values = (str(to) for rule in rules for _, then in rule.outcomes for to in then.values())
    return {head(to[:-1]) for to in values if to.endswith(AFTER)}


def _replaced(term: str, old: str, new: str) -> str:
    name, arguments = split_call(term)
    return new if term == old else call(name, (_replaced(a, old, new) for a in arguments))
