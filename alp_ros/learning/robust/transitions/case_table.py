"""The cases of one action, and the rules that they give for each of some variables."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Facts, Ids, Layout, Reader
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.rows import Ints, Mask
from alp_ros.learning.robust.transitions import given
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.conditions import Columns, Truth, Truths
from alp_ros.learning.robust.transitions.counted_rule import CountedRule, Forecast, Sample
from alp_ros.learning.robust.transitions.variable_rules import VariableRules
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model.rules import Rule
from alp_ros.model.terms import After, Parameter, Term, Variable, find

_SLACK = 1.25  # cases are dropped many at a time, since the rules are then counted again
_FOR_EACH_ROW = 6  # old cases that a row of a table keeps


class Situation(NamedTuple):
    """What is known before an action."""

    values: Ids
    """A context, but for the leaders and the truths."""
    familiarity: float
    """Under 1 where a relation is as it has seldom been, so that a new condition may apply."""
    truths: Ids = ()


class RuleUpdate(NamedTuple):
    """What one case did to the rules."""

    counted: list[tuple[CountedRule, Ids]]
    """Each row that counted it."""
    changed: list[str]
    """The variables or families that it changed."""
    revised: list[tuple[int, int]]
    """Each target whose expected value changed, with the value now expected."""
    is_restructured: bool
    """Whether there are now other rules, and not only other counts."""


class CaseTable:
    """A case is a context, followed by the next value of each *target*, or UNKNOWN if not seen.

    A context has the subjects, then facts about them, then the next values of the *leaders*.
    Those are the plain variables that another variable may follow, as `pack` follows `robot`.
    Last come the `tests`: the truths of conditions on numbers and counts.
    """

    def __init__(
        self,
        layout: Layout,
        scope: Mapping[str, str],
        targets: Sequence[Variable],
        rules: Mapping[int, Rule],
        sizes: Mapping[str, int],
        alpha: float,
    ) -> None:
        """`rules` are the config's, by position."""
        self.targets, self.alpha = targets, alpha
        parts = [
            [(place, part) for place, rule in rules.items() for part in given.parts_for(own, rule)]
            for own in targets
        ]
        stated = [[term for _, part in own for term in given.terms_of(part)] for own in parts]
        subjects = layout.subjects(scope)
        facts = [*targets, *(fact.term for fact in layout.facts_about(subjects))]
        facts += (term for terms in stated for term in terms)
        applied = dict.fromkeys(t for t in facts if isinstance(t, Variable) and t.arguments)
        self._facts: list[Reader] = [layout.reader(term, scope) for term in applied]
        self._leaders = [layout.leaders(*pair) for pair in zip(targets, stated, strict=True)]
        leading = sorted({layout.slots[t.variable.name] for own in self._leaders for t in own})
        self.leader_slots = leading
        terms: list[Term] = [*(subject.term for subject in subjects), *applied]
        terms += (After(layout.variables[slot]) for slot in leading)
        self.controlled_terms = list(terms)
        """Those of a context without its truths."""
        self.tests = list(dict.fromkeys(t for own in stated for t in own if isinstance(t, Truth)))
        terms += self.tests
        self.columns = Columns(terms, layout.booleans, sizes)
        self.own = [self.columns.index[target] for target in targets]
        self.cases = Cases([*terms, *map(After, targets)])
        self.next_trim = tuning.CASES * _SLACK
        self.has_given_rules = bool(rules)
        self.truths = [0] * len(self._relations)
        """For each fact and equality, the cases in which it was true."""
        self.tries = 0
        self.changing: dict[int, VariableRules] = {}
        """By target, for those that have changed or that the config has rules for."""
        for target, own in enumerate(parts):
            if counted := given.counted(self.columns, self.own[target], own):
                self.changing[target] = self._new_rules(target, counted)

    def context(self, subjects: Ids, facts: Facts, after: Ids, truths: Truths | None = None) -> Ids:
        """`after` has the next values of the plain variables. Without `truths` it has none."""
        context = self._before(subjects, facts) + tuple([after[slot] for slot in self.leader_slots])
        return context if truths is None or not self.tests else context + self._truths(truths)

    def situation(self, subjects: Ids, facts: Facts, truths: Truths | None = None) -> Situation:
        values, rarity = self._before(subjects, facts), 0.0
        for holds, true in zip(self._relations, self.truths, strict=True):
            rarity += (1 + (true if holds(values) else self.tries - true)) ** -2
        familiarity = 1 - tuning.CONCENTRATION * rarity / (len(self.truths) or 1)
        return Situation(values, familiarity, self._truths(truths or {}) if self.tests else ())

    def rules(self, target: int) -> VariableRules:
        if (rules := self.changing.get(target) or self._unchanged.get(target)) is None:
            rules = self._unchanged[target] = self._new_rules(target)
            if self.has_given_rules:  # they say what the action does, and this is not in them
                rules.learned[0].kinds[0] += tuning.FRAME_WEIGHT
        return rules

    def has_leaders(self, target: int) -> bool:
        return bool(self._leaders[target])

    def forecast(self, target: int, situation: Situation, after: Ids) -> Forecast:
        """`after` has the next values of the plain variables, as far as they are known."""
        context, familiarity, truths = situation
        if truths:
            is_led = self._leaders[target]
            context += (
                *(after[slot] if is_led else UNKNOWN for slot in self.leader_slots),
                *truths,
            )
        elif self._leaders[target]:
            context += tuple([after[slot] for slot in self.leader_slots])
        rule = (self.changing.get(target) or self.rules(target)).rule(context)
        return rule.forecast(context, 1.0 if rule.origin else familiarity)

    def changed(self) -> Mask:
        """By [case, target]."""
        before, after = self.cases.values[:, self.own], self.cases.values[:, len(self.columns) :]
        return np.asarray((before != after) & (before != UNKNOWN) & (after != UNKNOWN))

    def sample(self, target: int) -> Sample:
        """The cases in which the target was seen at both ends."""
        values, width = self.cases.values, len(self.columns)
        sample = Sample(
            values[:, :width], values[:, width + target], self.cases.amounts, self.cases.steps
        )
        is_seen = (sample.after != UNKNOWN) & (values[:, self.own[target]] != UNKNOWN)
        return sample if is_seen.all() else sample.take(is_seen)

    def learn(
        self,
        step: int,
        weight: int,
        context: Ids,
        outcomes: Sequence[int],
        measures: Sequence[float] = (),
        *,
        only_count: bool = False,
    ) -> RuleUpdate:
        seen = [
            (target, after, self.rules(target))
            for target, after in enumerate(outcomes)
            if UNKNOWN not in (after, context[self.own[target]])
        ]
        self.cases.add(step, weight, (*context, *outcomes), measures)
        self.tries += 1
        for place, holds in enumerate(self._relations):
            self.truths[place] += holds(context)
        counted, revised, changed, is_restructured = [], [], [], False
        for target, after, rules in seen:
            rule = rules.rule(context)
            key, expected = rule.add(context, after, weight)
            if after != context[rules.own]:
                changed.append(rule.variable.name)
                if target not in self.changing:
                    self.changing[target] = self._unchanged.pop(target)
            if target in self.changing:
                counted.append((rule, key))
            if after != expected:
                is_restructured |= not only_count and self._reconsider(target, context)
                if (now := rules.likeliest(context)) != expected:
                    revised.append((target, now))
            elif rule.origin and rules.may_be_covered(rule, context):
                rules.search(self.sample(target), self.alpha)
                is_restructured = True
        if len(self.cases) >= self.next_trim:
            self._trim()
            is_restructured = True
        return RuleUpdate(counted, changed, revised, is_restructured)

    def review_coverage(self) -> None:
        """That the robot keeps to some edges needs no wrong forecast to become plain."""
        domains = {term.domain for term in self.columns.terms if isinstance(term, Parameter)}
        for target, rules in self.changing.items():
            if self.targets[target].domain in domains:
                sample = self.sample(target)
                if rules.find_linked(sample) != rules.linked:
                    rules.search(sample, self.alpha)

    def tests_in_given_rules(self) -> list[Truth]:
        return find(Truth, *(rule.when for own in self.changing.values() for rule in own.given))

    def retest(self, dropped: Collection[Truth], added: Mapping[Truth, Ints]) -> None:
        """Change its tests, and find its rules again. Each new one comes with its column."""
        values, first = list(self.cases.values.T), len(self.controlled_terms)
        tests = {t: values[self.columns.index[t]] for t in self.tests if t not in dropped} | {
            **added
        }
        columns = [*values[:first], *tests.values(), *values[len(self.columns) :]]
        self.tests = list(tests)
        self.columns.arrange([*self.controlled_terms, *tests])
        self.cases.arrange([*self.columns.terms, *map(After, self.targets)], columns)
        for target, rules in self.changing.items():
            for rule in rules.given:
                vars(rule).pop("holds", None)
            rules.search(self.sample(target), self.alpha)

    def rewrite(self, target: int, value: int | None) -> None:
        """Have all the target's cases end in one value, or with None where they began."""
        outcomes = self.cases.values[:, len(self.columns) + target]
        starts = self.cases.values[:, self.own[target]]
        outcomes[:] = np.where(outcomes == UNKNOWN, UNKNOWN, starts if value is None else value)
        self.changing[target] = self.rules(target)
        self._unchanged.pop(target, None)
        self.changing[target].search(self.sample(target), self.alpha)

    def relabel(self, relabelling: Relabelling, parameters: range) -> bool:
        """Gives whether that bore on any of its rules."""
        values, width = self.cases.values, len(self.columns)
        stayed = values[:, self.own] == values[:, width:]
        if (
            not (changed := self.cases.relabel(relabelling, parameters))
            and not self.has_given_rules
        ):
            return False
        # Only the sensed variable's own moves were decoded again. What was beside it then may
        # have stayed or gone with it.
        stayed[:, [own == relabelling.slot for own in self.own]] = False
        values[:, width:][stayed & (values[:, self.own] != values[:, width:])] = UNKNOWN
        for target in np.flatnonzero(self.changed().any(axis=0)).tolist():
            if target not in self.changing:
                self.changing[target] = self._new_rules(target)
        concerned = [t for t, own in self.changing.items() if own.relabel(relabelling, changed)]
        self.recount(concerned)
        for target in [t for t in self._unchanged if self.targets[t].domain == relabelling.domain]:
            del self._unchanged[target]
        return bool(concerned)

    def forget(self, first: int) -> int:
        """Drop the cases from this step on. Gives how many there were."""
        is_dropped = self.cases.steps >= first
        if count := int(is_dropped.sum()):
            contexts = self.cases.values[is_dropped].T
            pairs = zip(self.truths, self._relations, strict=True)
            self.truths = [true - int(holds(contexts).sum()) for true, holds in pairs]
            self.tries -= count
            self._keep(~is_dropped)
        return count

    def recount(self, targets: Iterable[int] | None = None) -> None:
        """After a change to the cases or to alpha."""
        if targets is None:
            self._unchanged.clear()
        for target in self.changing if targets is None else targets:
            rules = self.changing[target]
            revise = rules.search if rules.errors >= rules.next_search else rules.count
            revise(self.sample(target), self.alpha)

    @cached_property
    def _unchanged(self) -> dict[int, VariableRules]:
        """Most actions leave most variables alone, so these are counted only when asked for."""
        return {}

    @cached_property
    def _relations(self) -> list[Callable[[Any], Any]]:
        return [self.columns.compiled(relation) for relation in self.columns.relations]

    def _new_rules(self, target: int, counted: Sequence[CountedRule] = ()) -> VariableRules:
        rules = VariableRules(self.columns, self.own[target], self._leaders[target], counted)
        rules.count(self.sample(target), self.alpha)
        return rules

    def _truths(self, truths: Truths) -> Ids:
        return tuple([truths.get(test.text, UNKNOWN) for test in self.tests])

    def _before(self, subjects: Ids, facts: Facts) -> Ids:
        if not self._facts:
            return subjects
        return subjects + tuple([fact.value(subjects, facts) for fact in self._facts])

    def _reconsider(self, target: int, context: Ids) -> bool:
        """After a wrong forecast, seek better rules if that is due. Gives whether it was.

        Where no condition explains why a row's latest cases differ, the world has changed.
        """
        rules, needed = self.changing[target], tuning.CHANGE_EVIDENCE * self.alpha
        rules.errors += 1
        sample = self.sample(target)
        if rules.errors < rules.next_search:
            evidence, _, in_row = rules.change_point(context, sample)
            if evidence <= needed and not rules.hints_at_condition(context, sample, in_row):
                return False
        rules.search(sample, self.alpha)
        evidence, start, in_row = rules.change_point(context, sample)
        if evidence > needed:
            steps = rules.outdated + sample.steps[in_row & (sample.steps < start)].tolist()
            rules.outdated = [step for step in steps if step > start - 2 * tuning.HISTORY]
            outcomes = self.cases.values[:, len(self.columns) + target]
            is_seen = (outcomes != UNKNOWN) & (self.cases.values[:, rules.own] != UNKNOWN)
            outcomes[np.flatnonzero(is_seen)[in_row & (sample.steps < start)]] = UNKNOWN
            rules.forget_stated(context)
            rules.search(self.sample(target), self.alpha)
        return True

    def _trim(self) -> None:
        """Keep the latest cases, and a few more for each row, so that rare ones are not lost."""
        kept = self.cases.latest(tuning.CASES)
        for columns in self._row_columns():
            kept |= self.cases.latest(_FOR_EACH_ROW, columns)
        self._keep(kept)
        self.next_trim = len(self.cases) * _SLACK

    def _keep(self, kept: Mask) -> None:
        self.cases.keep(kept)
        for rules in self.changing.values():
            rules.next_search = 0
        self.recount()

    def _row_columns(self) -> Iterator[list[int]]:
        for rules in self.changing.values():
            keys = {self.columns.index[key] for rule in rules.rules for key in rule.keys}
            yield sorted({*keys, rules.own})[:3]
