"""All that is learned of one action about numbers and counts: effects, thresholds and limits."""

from __future__ import annotations

import math
import random
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout
from alp_ros.learning.robust.quantities.bounds import Result
from alp_ros.learning.robust.quantities.given import NumberRules, joined
from alp_ros.learning.robust.quantities.guards import find_guards, has_failures
from alp_ros.learning.robust.quantities.limits import Limits
from alp_ros.learning.robust.quantities.measures import Measures, Outset, Tally
from alp_ros.learning.robust.quantities.noise import NumberNoise
from alp_ros.learning.robust.quantities.number_table import Effects, NumberTable
from alp_ros.learning.robust.quantities.thresholds import Conditions, Threshold
from alp_ros.learning.robust.quantities.tracking import Change
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.conditions import Truth, Truths, differs
from alp_ros.learning.robust.transitions.joint import JointRule
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Amount
from alp_ros.model.terms import Value, Variable, find


class Aftermath(NamedTuple):
    """What a step's readings showed of the numbers, and the counts after it."""

    changes: Mapping[Fact, Change]
    tally: Tally


class Bystanders(NamedTuple):
    """The members of a family of numbers that the action does not name."""

    numbers: NumberTable
    each: Mapping[str, str]
    guard: f.Formula


class Quantities:
    def __init__(
        self,
        name: str,
        parameters: Mapping[str, str],
        tables: Sequence[CaseTable],
        layout: Layout,
        given: dict[str, NumberRules],
        noise: Mapping[str, NumberNoise],
    ) -> None:
        """`tables` are the action's, the main one first."""
        self._tables, self.measures = tables, Measures(layout, name, parameters)
        self.main = NumberTable(tables[0], self.measures, range(len(self.measures.numbers)), noise)
        self.bystanders: dict[str, Bystanders] = {}
        for family in (n for n, domains in layout.numbers.items() if domains and n in noise):
            each = layout.each(family, parameters)
            scope, member = {**parameters, **each}, layout.member(family, each)
            measures = Measures(layout, name, scope, first=member)
            table = CaseTable(layout, scope, [], {}, tables[0].columns.sizes, tables[0].alpha)
            named = (n.variable for n in self.measures.numbers if n.name == family)
            guard = f.all_of(differs(member, other) for other in named)
            self.bystanders[family] = Bystanders(
                NumberTable(table, measures, [0], noise), each, guard
            )
        self.given, self.learned = given, dict[str, NumberRules]()
        self._earlier_conditions: dict[str, f.Formula] = {}
        """Of given rules that have been replaced, as far as no try has spoken against them."""
        self.thresholds: dict[Truth, Threshold] = {}
        self.limits = Limits(self.main)
        self.results: list[Result] = []
        """Its usual effect on each number that it raises or lowers."""
        self.worked = np.zeros(0, dtype=np.int64)
        """The steps at which it changed a number."""
        self.reviewed = -1
        """The last step that a review has read."""
        self._errors = self._next_errors = self._next_tries = 0

    @property
    def other_cases(self) -> list[Cases]:
        """Beside those of the action's tables."""
        return [
            self.limits.controls,
            *(own.numbers.table.cases for own in self.bystanders.values()),
        ]

    @property
    def tied(self) -> dict[Variable, dict[Variable, Amount]]:
        found: dict[Variable, dict[Variable, Amount]] = {}
        for rules in (*self.given.values(), *self.learned.values()):
            for tie, amounts in rules.tied.items():
                found.setdefault(tie, {}).update(amounts)
        return found

    @property
    def sets_outright(self) -> bool:
        rules = joined([*self.given.values(), *self.learned.values()])
        return any(variable not in find(Variable, to) for r in rules for variable, to in r.effects)

    def names_any(self, domain: str, values: Container[int]) -> bool:
        """Whether a learned rule's condition has one of these values."""
        named = find(Value, *(rule.when for rule in joined(self.learned.values())))
        return any(value.domain == domain and value.number in values for value in named)

    def learn(
        self, step: int, subjects: Ids, facts: Facts, outset: Outset, outcome: Aftermath
    ) -> list[float]:
        """Add its bystanders' cases, and give the measures of its main one.

        They end with the counts after the action, and with how many facts there are.
        """
        if not (self.measures.counts.start or self.bystanders):  # it has only counts
            counted = self.measures.counted
            return [
                *counted(subjects, outset.before.tally),
                *counted(subjects, outcome.tally),
                len(facts),
            ]
        named = self.measures.named(subjects)
        for family, (numbers, *_) in self.bystanders.items():
            others = {
                n: own for n, own in outcome.changes.items() if n[0] == family and n not in named
            }
            for number, weight in _sampled(step, others):
                inner = subjects + number[1]
                measures = numbers.measures.of(inner, outset) + numbers.recorded([number], others)
                context = numbers.table.context(inner, facts, outset.after)
                numbers.table.cases.add_recent(step, weight, context, measures)
        recorded = self.main.recorded(named, outcome.changes) if named else []
        counts = self.measures.counted(subjects, outcome.tally)
        return [*self.measures.of(subjects, outset), *recorded, *counts, len(facts)]

    def truths(self, measures: Sequence[float], stated: Truths) -> Truths:
        """Of its thresholds, beside those that the config states."""
        if not self.thresholds:
            return stated
        row = np.array([measures])
        return {
            **stated,
            **{t.text: int(own.truths(row)[0]) for t, own in self.thresholds.items()},
        }

    def is_due(self, measures: Sequence[float], *, was_wrong: bool, worked: bool) -> bool:
        """After a try. `was_wrong` is whether a forecast has failed."""
        self._errors += was_wrong
        self._next_tries -= 1
        is_due = self._next_tries <= 0 or self._errors >= self._next_errors
        return is_due or (worked and self.limits.is_broken(measures))

    def review(self) -> bool:
        """Find its effects and thresholds again. Gives whether any rule may have changed."""
        table, self.learned, self.results = self.main.table, {}, []
        self._next_errors = self._errors + int(tuning.REGROWTH * self._errors) + 1
        self._next_tries = len(table.cases) // 2
        is_guarded = self.thresholds or has_failures(table)
        if not len(table.cases) or not (self.main.targets or self.bystanders or is_guarded):
            return False
        conditions = self.main.conditions()
        self._find_effects(conditions)
        guards = conditions._replace(results=[np.append(*result[1:]) for result in self.results])
        is_retested = is_guarded and self._retest(find_guards(table, guards))
        return bool(is_retested or self.main.targets or self.bystanders)

    def review_limits(self, joints: Sequence[JointRule], assumed: f.Formula) -> bool:
        """Where failed tries have shown a limit on numbers, none need be assumed."""
        rules = (rule for own in self.learned.values() for rule in own.alone.values())
        tested = find(Variable, *(part for rule in rules for part in f.opaque_parts(rule.when)))
        results = [own for own in self.results if self.measures.terms[own.column] not in tested]
        return self.limits.review(results, self.worked, joints, assumed, self.thresholds)

    def _find_effects(self, conditions: Conditions) -> None:
        steps, alpha = self.main.table.cases.steps, self.main.table.alpha
        worked, found = np.zeros(len(steps), dtype=bool), list[tuple[NumberTable, int, Effects]]()
        for target, effects in self.main.search(conditions, alpha).items():
            found.append((self.main, target, effects))
            self.main.add_rules(target, effects, self.learned)
            if effects.tree.has_effect:
                worked[effects.rows] |= effects.may_have_come_about
                self.results += self._results(effects)
        self.worked, self.reviewed = steps[worked], int(steps[-1])
        for name, (numbers, each, guard) in self.bystanders.items():
            if len(numbers.table.cases):
                for target, effects in numbers.search(numbers.conditions(), alpha).items():
                    found.append((numbers, target, effects))
                    numbers.add_rules(target, effects, plain := dict[str, NumberRules]())
                    alone = self.learned.setdefault(name, NumberRules()).alone
                    for key, rule in plain[name].alone.items():
                        when = f.all_of([rule.when, guard])
                        alone[f"each {key}"] = replace(rule, when=when, each=each)
        for name in [name for name in self.given if name in self.learned]:
            own = (parts for parts in found if parts[0].measures.numbers[parts[1]].name == name)
            self._weigh_given(name, [table.gain_over_forecasts(t, e) for table, t, e in own])
        for name, when in self._earlier_conditions.items():
            alone = self.learned.get(name, NumberRules()).alone
            alone.update({k: replace(r, when=when) for k, r in alone.items() if r.when == f.TRUE})

    def _weigh_given(self, name: str, verdicts: Sequence[tuple[float, bool]]) -> None:
        """A number's given rules stand until the tries speak plainly against them."""
        given = self.given[name]
        needed = tuning.CHANGE_EVIDENCE * self.main.table.alpha * math.log10(10 + given.held)
        if sum(gain for gain, _ in verdicts) <= needed:
            del self.learned[name]
            return
        del self.given[name]
        rules = given.alone.values()
        is_plain = rules and not (given.tied or any(rule.each or rule.table for rule in rules))
        if is_plain and all(was_inside for _, was_inside in verdicts):
            self._earlier_conditions[name] = f.any_of(rule.when for rule in rules)

    def _results(self, effects: Effects) -> Iterator[Result]:
        """Where one effect is the usual one."""
        leaves = [leaf for leaf in effects.tree.leaves if leaf.fit.chance >= tuning.RARE_OUTCOME]
        fit = leaves[0].fit
        factors = effects.result(fit, self.main.width)
        is_known_ahead = not factors[self.measures.hindsight].any()
        if (leaves[0].tie or not leaves[1:]) and factors[effects.columns[0]] and is_known_ahead:
            yield Result(effects.columns[0], factors, float(fit.factors[0]))

    def _retest(self, thresholds: Sequence[Threshold]) -> bool:
        """Give the tables a column for each. Gives whether they are other than before."""
        found = {Truth(own.formula(self.measures.terms)): own for own in thresholds}
        named = {test for table in self._tables for test in table.tests_in_given_rules()}
        earlier = self.thresholds
        self.thresholds = {**{t: own for t, own in earlier.items() if t in named}, **found}
        if self.thresholds == earlier:
            return False
        main = self.main.table.cases
        for table in self._tables:
            places = np.minimum(np.searchsorted(main.steps, table.cases.steps), len(main) - 1)
            is_kept = main.steps[places] == table.cases.steps
            table.retest(
                earlier.keys() - self.thresholds.keys(),
                {
                    truth: np.where(is_kept, own.truths(main.measures)[places], UNKNOWN)
                    for truth, own in self.thresholds.items()
                    if truth not in table.tests
                },
            )
        return True


def _sampled(step: int, changes: Mapping[Fact, Change]) -> Iterator[tuple[Fact, int]]:
    """A few of those that stayed as expected, and a few of the others. Each with its weight."""
    for is_usual in (True, False):
        alike = [
            n for n, own in changes.items() if is_usual != bool(own.is_surprise or own.foretold)
        ]
        count = min(len(alike), tuning.SAMPLED_BYSTANDERS)
        sample = alike if count == len(alike) else random.Random(step).sample(alike, count)
        yield from ((number, round(len(alike) / count)) for number in sample)
