"""An action's rules as they are published: confirmed values only, under their public numbers."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.quantities.given import with_results
from alp_ros.learning.robust.transitions.conditions import Truth
from alp_ros.learning.robust.transitions.counted_rule import IDLE, CountedRule
from alp_ros.learning.robust.transitions.counts import FOLLOWS, STAYS, Counts
from alp_ros.learning.robust.transitions.joint import Effect as JointEffect
from alp_ros.learning.robust.transitions.joint import JointRule
from alp_ros.model import formula as f
from alp_ros.model.executor import Executor
from alp_ros.model.rules import Effect, Outcome, Row, Rule, Table, rounded_chance
from alp_ros.model.simplify import restrict
from alp_ros.model.terms import After, Expression, TableValue, Term, Value, Variable, rewritten

_UNCONFIRMED = -1


@dataclass
class Numbering:
    numbers: Mapping[str, Mapping[int, int]]
    """By domain: each confirmed value's number, by its id."""

    def term(self, term: Term) -> Term | None:
        """None for a value that is not confirmed."""
        if not isinstance(term, Value):
            return term
        number = self.numbers[term.domain].get(term.number)
        return None if number is None else Value(number, term.domain)

    def key(self, terms: Sequence[Term], ids: Sequence[int]) -> tuple[int, ...] | None:
        pairs = zip(terms, ids, strict=True)
        key = tuple([self.numbers[term.domain].get(value, _UNCONFIRMED) for term, value in pairs])
        return None if _UNCONFIRMED in key else key

    def rule(self, rule: Rule) -> Rule | None:
        """For one with no table. None if it needs a value that is not confirmed."""
        outcomes = [
            Outcome(chance, {v: numbered for v, to in then.items() if (numbered := self.term(to))})
            for chance, then in rule.outcomes
        ]
        if (when := self.formula(rule.when)) == f.FALSE or not all(then for _, then in outcomes):
            return None
        return dataclasses.replace(
            rule, when=when, then=outcomes[0].then, others=tuple(outcomes[1:])
        )

    def formula(self, formula: f.Formula) -> f.Formula:
        """Of two values, "not the one" is said as "the other"."""

        def numbered(node: Expression) -> f.Formula | None:
            match node:
                case f.Is(Truth(inner), value):
                    return rewritten(inner if value else f.negate(inner), numbered)
                case f.Not(f.Is(Truth() as truth, value)):
                    return numbered(f.Is(truth, 1 - value))
                case f.Is(term, value):
                    number = self.numbers[term.domain].get(value)
                    return f.FALSE if number is None else f.Is(term, number)
                case f.Not(f.Is(term, value)):
                    numbers = self.numbers[term.domain]
                    if len(numbers) == 2 and value in numbers:
                        return f.Is(term, sum(numbers.values()) - numbers[value])
            return None

        parts = f.conjuncts(formula := rewritten(formula, numbered))
        known = f.by_text(f.required(formula))
        return f.all_of(p if isinstance(p, f.Atom) else restrict(p, known) for p in parts)


class PublishedRules:
    """Follows the counts from step to step, so that it is always the model that predicts."""

    def __init__(
        self,
        joints: Sequence[JointRule],
        others: Sequence[Rule],
        assumed: f.Formula,
        numbering: Numbering,
        tied: Mapping[Variable, Effect],
    ) -> None:
        """`others` stand as they are. `tied` has what each variable's change does to numbers."""
        self.numbering, self._tied = numbering, tied
        self._tables: dict[JointRule, tuple[dict[Ids, Row], dict[Ids, int]]] = {}
        """Their rows change in place, so whoever keeps a rule must copy them."""
        # A precondition on a value that is not confirmed would rule the action out.
        parts = (part for part in map(numbering.formula, f.conjuncts(assumed)) if part != f.FALSE)
        self._assumed = assumed = f.all_of(parts)
        equal = [part.children for part in f.conjuncts(assumed) if isinstance(part, f.Same)]
        self._equal = {*equal, *((right, left) for left, right in equal)}
        self._excluded = set(map(f.negate, f.conjuncts(assumed))) - {f.FALSE}
        found = {joint: self._rule(joint, numbering.formula(joint.when)) for joint in joints}
        self._joints = [joint for joint, rule in found.items() if rule]
        self._positions: dict[CountedRule, set[int]] = {}
        for position, joint in enumerate(self._joints):
            for rule in joint.members:
                self._positions.setdefault(rule, set()).add(position)
        self.executor = Executor([*filter(None, found.values()), *others], assumed=assumed)

    def recounted(self, rule: CountedRule, key: Ids) -> None:
        for position in self._positions.get(rule, ()):
            joint, old = self._joints[position], self.executor.rules[position]
            if old.table:
                self._put_row(joint, key, *self._tables[joint])
            else:
                self.executor.update(position, self._rule(joint, old.when) or old)

    def _rule(self, joint: JointRule, when: f.Formula) -> Rule | None:
        """None where it has nothing to publish yet."""
        if not joint.members[0].origin and self._excluded.intersection(f.conjuncts(when)):
            return None  # its tries were misread, or the action would not be assumed to need that
        rule = self._finite_rule(joint, when)
        if not self._tied or not rule or rule.each:
            return rule
        outcomes, needs = [], [rule.when]
        for chance, then in rule.outcomes:
            ties = [variable for variable in then if variable in self._tied]
            amounts = {number: to for tie in ties for number, to in self._tied[tie].items()}
            outcomes.append(Outcome(chance, with_results({**then, **amounts})))
            # A learned amount comes only with a change.
            is_learned = not joint.members[0].origin and not rule.others
            needs += (self._changes(tie, then[tie], rule.when) for tie in ties if is_learned)
        when, then = f.all_of(needs), outcomes[0].then
        return dataclasses.replace(rule, when=when, then=then, others=tuple(outcomes[1:]))

    def _changes(self, variable: Variable, to: Term, when: f.Formula) -> f.Formula:
        """That it is not `to` already, unless that goes without saying."""
        if isinstance(to, TableValue | After):
            return f.TRUE
        change = f.negate(f.equality(variable, to))
        if isinstance(to, Value) and len(values := self.numbering.numbers[to.domain].values()) == 2:
            change = f.Is(variable, sum(values) - to.number)
        known = f.all_of([when, self._assumed])
        is_implied = change in f.conjuncts(known) or f.holds(change, f.by_text(f.required(known)))
        return f.TRUE if is_implied else change

    def _finite_rule(self, joint: JointRule, when: f.Formula) -> Rule | None:
        if when == f.FALSE:
            return None
        if joint.tables:
            return self._with_table(joint, when)
        found = []
        for effects in filter(None, map(self._real, joint.outcomes)):
            # Of effects that come together, the surest was counted under the most exact condition.
            surest = max(effects, key=lambda effect: effect.chance)
            then = {e.variable: to for e in effects if (to := self.numbering.term(e.to))}
            found += [_Hits(then, surest.counts, surest.outcome)] if then else []
        if not found:
            return None
        found.sort(key=lambda hits: -hits.counts.chance(hits.outcome))
        held, failed, chances = _odds(found)
        others = (Outcome(chance, hits.result) for chance, hits in zip(chances, found, strict=True))
        return Rule(when, found[0].result, held, failed, chances[0], tuple(others)[1:], joint.each)

    def _real(self, effects: Sequence[JointEffect]) -> list[JointEffect]:
        """Without those that are assumed to be true already, which only a misreading shows."""
        return [e for e in effects if e.rule.origin or (e.variable, e.to) not in self._equal]

    def _with_table(self, joint: JointRule, when: f.Formula) -> Rule | None:
        first, then = joint.tables[0], {}
        for rule in joint.tables:
            to = (
                self.numbering.term(rule.effects[0])
                if rule.effects
                else TableValue(rule.variable.domain)
            )
            if to is None:
                return None
            then[rule.variable] = to
        rows, no_effect = self._tables[joint] = {}, {}
        table = Table(first.origin.table if first.origin else "", first.keys, rows, no_effect)
        for key in first.rows:
            self._put_row(joint, key, rows, no_effect)
        return Rule(when, then, each=joint.each, table=table)

    def _put_row(
        self, joint: JointRule, ids: Ids, rows: dict[Ids, Row], no_effect: dict[Ids, int]
    ) -> None:
        rule = joint.tables[0]
        if ids == IDLE or (key := self.numbering.key(rule.keys, ids)) is None:
            return
        counts, numbers = rule.rows[ids], self.numbering.numbers[rule.variable.domain]
        found = [
            _Hits(numbers.get(outcome), counts, outcome)
            for outcome in counts.notable()
            if (outcome == FOLLOWS or outcome in numbers) and (ids, outcome) not in joint.by_itself
        ]
        rows.pop(key, None)
        no_effect.pop(key, None)
        if not found:
            if tries := round(counts.real_hits(STAYS)):
                no_effect[key] = tries
            return
        if len(found) > 1:
            found.sort(key=lambda hits: (hits.outcome != FOLLOWS, -counts.chance(hits.outcome)))
        held, failed, chances = _odds(found)
        outcomes = [(chance, hits.result) for chance, hits in zip(chances, found, strict=True)]
        if rule.effects and found[0].outcome != FOLLOWS:
            outcomes.insert(0, (0.0, None))
        (chance, value), *others = outcomes
        rows[key] = Row(value, held, failed, chance, tuple(others))


class _Hits(NamedTuple):
    result: Any
    """An effect, or the value of a row."""
    counts: Counts
    outcome: int


def _odds(found: Sequence[_Hits]) -> tuple[int, int, list[float]]:
    """How often any of the outcomes followed and how often none, and the chance of each."""
    chances, left = [], 1.0
    for _, counts, outcome in found:
        chances.append(min(rounded_chance(counts.chance(outcome)), round(left, 9)))
        left -= chances[-1]
    held = round(sum([counts.real_hits(outcome) for _, counts, outcome in found]))
    tries = round(found[0].counts.real_tries(found[0].outcome))
    return held, max(tries - held, 0), chances
