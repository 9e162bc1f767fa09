"""Safety margins in linear arithmetic: beside a number, a second one holds its spread.

Standard deviations add in squares, which a planner cannot do. Here they add up plainly. That is
never less, and is right where the errors all go one way, as with a drain that was learned too low.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount, Compare, Seconds, Sum, linear
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Effect, Outcome, Rule
from alp_ros.model.terms import NUMBER, Expression, Term, Variable, find, rewritten
from alp_ros.planning.pddl.comparisons import negation_normal
from alp_ros.planning.resources import MARGIN


class Margins:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        rules = [*domain.exogenous, *(rule for own in domain.actions.values() for rule in own)]
        amounts = [(v, to) for rule in rules for v, to in rule.effects if isinstance(to, Amount)]
        noisy = {
            v.name for v, to in amounts if to.spread or to.relative_spread or find(Seconds, to)
        }
        guarded = {v.name for v in find(Variable, *domain.keep, *domain.forbidden.values())}
        feeds = {(source.name, v.name) for v, to in amounts for source in find(Variable, to)}
        for _ in domain.variables.numbers:
            noisy |= {target for source, target in feeds if source in noisy}
            guarded |= {source for source, target in feeds if target in guarded}
        self.spreads = {
            n: f"({n} spread)" for n in domain.variables.numbers if n in noisy & guarded
        }
        """The name of the second number, for each that needs one."""

    def surely(self, formula: f.Formula) -> f.Formula:
        """That it holds with the margin."""

        def with_margin(node: Expression) -> f.Formula | None:
            if not isinstance(node, Compare):
                return None
            towards = MARGIN if "<" in node.sign else -MARGIN
            margin = linear(self._spreads_in(node.left))
            return Compare(linear([(1, node.left), (towards, margin)]), node.sign, node.right)

        return rewritten(negation_normal(formula), with_margin) if self.spreads else formula

    def rule(self, rule: Rule) -> Rule:
        """With its effects on the spreads."""
        others = tuple(Outcome(chance, self._effect(then)) for chance, then in rule.others)
        return dataclasses.replace(rule, then=self._effect(rule.then), others=others)

    def _effect(self, then: Effect) -> Effect:
        more: dict[Variable, Term] = {}
        for number, to in then.items():
            if isinstance(to, Amount) and number.name in self.spreads:
                change = linear([(1, to.value), (-1, number)])
                size = Sum(abs(change.constant), tuple((abs(k), t) for k, t in change.parts))
                parts = [*self._spreads_in(to.value), (to.relative_spread, size)]
                more[self._spread_of(number)] = Amount(linear(parts, to.spread))
        return {**then, **more}

    def _spreads_in(self, total: Sum) -> Iterator[tuple[float, Term]]:
        for factor, term in total.parts:
            if isinstance(term, Variable) and term.name in self.spreads:
                yield abs(factor), self._spread_of(term)
            elif isinstance(term, Seconds):
                yield abs(factor) * self._relative_spread(term.action), term

    def _spread_of(self, number: Variable) -> Variable:
        return Variable(self.spreads[number.name], NUMBER, number.arguments)

    def _relative_spread(self, action: str) -> float:
        """The largest that the action's duration has anywhere."""
        if (duration := self._domain.durations.get(action)) is None:
            return 0.0
        means = [*duration.rows.values(), *([] if duration.trip else [duration])]
        shares = [mean.estimate.spread / mean.seconds for mean in means if mean.seconds]
        return max([duration.trip.relative_spread if duration.trip else 0.0, *shares])
