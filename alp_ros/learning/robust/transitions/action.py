"""All that is learned of one action: its cases, its rules, what it needs and how long it takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout
from alp_ros.learning.robust.quantities.action import Quantities
from alp_ros.learning.robust.quantities.given import countable, joined, taken_apart
from alp_ros.learning.robust.quantities.noise import NumberNoise
from alp_ros.learning.robust.relabelling import Relabelling
from alp_ros.learning.robust.transitions import given
from alp_ros.learning.robust.transitions.assumptions import Assumptions
from alp_ros.learning.robust.transitions.case_table import CaseTable, RuleUpdate
from alp_ros.learning.robust.transitions.cases import Cases
from alp_ros.learning.robust.transitions.conditions import Truth, differs, with_truths
from alp_ros.learning.robust.transitions.exogenous import Exogenous
from alp_ros.learning.robust.transitions.joint import (
    JointRule,
    have_same_rows,
    is_decided_ahead,
    joint_rules,
)
from alp_ros.learning.robust.transitions.noisy_facts import NoisyFact
from alp_ros.learning.robust.transitions.published import Numbering, PublishedRules
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Rule
from alp_ros.model.terms import After, Term, Variable, find

Place = tuple[CaseTable, int, Ids]
"""The table that speaks for a variable, the variable's target there, and the table's subjects."""


class ActionModel:
    """The plain variables, and the facts that the subjects name, such as `held(b)`, share a table.

    The other members of a family are *bystanders*, and share one of their own.
    """

    def __init__(
        self,
        name: str,
        prior: Domain,
        layout: Layout,
        sizes: Mapping[str, int],
        noise: Mapping[str, NumberNoise],
        alpha: float,
    ) -> None:
        self.parameters = dict(prior.parameters.get(name, {}))
        subjects = layout.subjects(self.parameters)
        self.arguments = range(len(layout.plain), len(subjects))
        self._named = layout.facts_about(subjects)
        self._first_named = len(layout.plain)
        targets = [*layout.variables, *(fact.variable for fact in self._named)]
        self._each = {family: layout.each(family, self.parameters) for family in layout.families}
        members = {family: layout.member(family, each) for family, each in self._each.items()}
        rules, on_numbers = taken_apart(prior.actions.get(name, ()))
        everything = [*targets, *members.values()]
        counted = {
            position: plain
            for position, rule in rules.items()
            if _can_count(rule, everything, layout) and (plain := countable(rule))
        }
        self.uncounted = [rule for position, rule in rules.items() if position not in counted]
        """The config's rules that no table has the terms for. They stand as they are written."""
        self.main = CaseTable(layout, self.parameters, targets, counted, sizes, alpha)
        self.bystanders = {
            family: CaseTable(
                layout, {**self.parameters, **each}, [members[family]], counted, sizes, alpha
            )
            for family, each in self._each.items()
        }
        self.quantities = Quantities(name, self.parameters, self.tables, layout, on_numbers, noise)
        self.controls = Cases(self.main.controlled_terms)
        """Arbitrary arguments at arbitrary steps: what would hold before a try by chance."""
        self.timed = Cases([*self.main.controlled_terms, *map(After, layout.variables)])
        """Each with its microseconds, and the state that it ended in."""
        self.noisy: dict[int, NoisyFact] = {}
        """By target, the facts whose sensors are often wrong."""
        self.stated_assumption = with_truths(prior.assumed.get(name, f.TRUE))
        if assumed := [t for t in find(Truth, self.stated_assumption) if t not in self.main.tests]:
            self.main.retest((), dict.fromkeys(assumed, np.zeros(0, dtype=np.int64)))
        self.stated_tests = list(dict.fromkeys(test for own in self.tables for test in own.tests))
        self.joints: list[JointRule] = []
        self.assumed = f.TRUE
        self.is_outdated, self._tries_to_go = True, 0
        """Whether `revise` is due."""

    @property
    def tries(self) -> int:
        return self.main.tries

    @property
    def tables(self) -> list[CaseTable]:
        return [self.main, *self.bystanders.values()]

    def named_facts(self, subjects: Ids, facts: Facts) -> list[Fact]:
        """In the order of their targets, which come after those of the plain variables."""
        return [reader.fact(subjects, facts) for reader in self._named]

    def place(self, named: Sequence[Fact], fact: Fact, subjects: Ids) -> Place:
        if fact in named:
            return self.main, self._first_named + named.index(fact), subjects
        return self.bystanders[fact[0]], 0, subjects + fact[1]

    def follow(self, update: RuleUpdate, exogenous: Mapping[str, Exogenous]) -> None:
        """Bring the published rules up to date with a case, or note that they must be revised."""
        self.is_outdated |= update.is_restructured
        for rule, key in update.counted:
            if is_decided_ahead(rule, key, exogenous[rule.variable.name]):
                self.is_outdated |= (counts := rule.rows[key]).notable() != counts.weighed
            if not self.is_outdated and self._published:
                self._published[0].recounted(rule, key)

    def note_try(self, context: Ids, *, worked: bool) -> None:
        """An assumption needs no error to become plain, so it is reviewed as the tries grow."""
        self._tries_to_go -= 1
        is_broken = worked and self.assumed is not f.TRUE and self._is_unmet(context)
        is_split = any(j.tables[1:] and not have_same_rows(j.tables) for j in self.joints)
        self.is_outdated |= self._tries_to_go <= 0 or is_broken or is_split

    def revise(self, exogenous: Mapping[str, Exogenous]) -> None:
        """Decide anew which rules are published, and what they assume."""
        if self._tries_to_go <= 0:
            self.main.review_coverage()
        self.joints = joint_rules(self.main, {}, f.TRUE, exogenous)
        for family, table in self.bystanders.items():
            named = (fact.variable for fact in self._named if fact.family == family)
            is_other = f.all_of(differs(table.targets[0], fact) for fact in named)
            self.joints += joint_rules(table, self._each[family], is_other, exogenous)
        self.assumed = self._assumed()
        if self._tries_to_go <= 0:
            self._tries_to_go = int(tuning.REVISION_GROWTH * len(self.main.cases))
        self.is_outdated = False
        self._published.clear()

    def review_quantities(self, exogenous: Mapping[str, Exogenous]) -> None:
        if self.quantities.review() or self.is_outdated:
            self.revise(exogenous)
        joints, known = [j for j in self.joints if j.has_effect], self.main.columns.index.keys()
        assumed = (part for part in f.conjuncts(self.assumed) if set(f.compared(part)) <= known)
        if self.quantities.review_limits(joints, f.all_of(assumed)):
            self._published.clear()

    def published(self, numbering: Numbering) -> PublishedRules:
        if not self._published or self._published[0].numbering is not numbering:
            own = self.quantities
            others = [*self.uncounted, *joined(own.given.values())]
            others += filter(None, map(numbering.rule, joined(own.learned.values())))
            assumed = f.all_of([self.assumed, own.limits.assumed])
            self._published[:] = [PublishedRules(self.joints, others, assumed, numbering, own.tied)]
        return self._published[0]

    def forget(self, first: int) -> bool:
        """Drop the cases from this step on. Gives whether there were any."""
        for cases in (self.timed, *self.quantities.other_cases):
            cases.keep(cases.steps < first)
        return sum(table.forget(first) for table in self.tables) > 0

    def relabel(self, relabelling: Relabelling, stated_assumption: f.Formula) -> None:
        for table in self.tables:
            self.is_outdated |= table.relabel(relabelling, self.arguments)
        for cases in (self.controls, self.timed, *self.quantities.other_cases):
            cases.relabel(relabelling, self.arguments)
        stated_assumption = with_truths(stated_assumption)
        self.is_outdated |= stated_assumption != self.stated_assumption
        self.is_outdated |= any(t.domain == relabelling.domain for t in f.compared(self.assumed))
        self.stated_assumption = stated_assumption

    @cached_property
    def _published(self) -> list[PublishedRules]:
        """Empty until they are asked for."""
        return []

    def _is_unmet(self, context: Ids) -> bool:
        pairs = zip(self.main.columns.terms, context, strict=True)
        return f.holds(self.assumed, {t.text: v for t, v in pairs if v >= 0}) is False

    def _assumed(self) -> f.Formula:
        cases, tries = self.main.cases, len(self.main.cases)
        has_worked = self.main.changed().any(axis=1) | bool(self.noisy)
        for table in self.bystanders.values():
            has_worked |= np.isin(cases.steps, table.cases.steps[table.changed()[:, 0]])
        rules = [joint for joint in self.joints if joint.has_effect]
        if is_numeric := not rules and len(self.quantities.worked) > 0:
            has_worked = np.isin(cases.steps, self.quantities.worked)
            tries = int((cases.steps <= self.quantities.reviewed).sum())
        worked = cases.values[has_worked]
        # An action that is often tried in vain, and has no argument to get right, shows its limits.
        is_open = self.parameters or len(worked) >= (1 - tuning.MISREAD) * tries
        if not len(worked):
            return self.stated_assumption
        needed: dict[Term, bool] = {
            self.main.targets[n]: x.is_needed for n, x in self.noisy.items()
        }
        evidence = Assumptions(
            self.main,
            rules,
            worked,
            self.controls.values,
            needed,
            is_numeric and self.quantities.sets_outright,
        )
        standing = evidence.standing(self.stated_assumption)
        if not (rules or is_numeric):
            return f.all_of(standing)
        return evidence.found(standing) if is_open else evidence.found_by_tries(standing)


def _can_count(rule: Rule, targets: Sequence[Variable], layout: Layout) -> bool:
    """Each variable that it sets must be a target, and each that it follows a leader."""
    for variable, to in rule.effects:
        alone = Rule(rule.when, {variable: to}, each=rule.each)
        if not any(next(given.parts_for(target, alone), None) for target in targets):
            return False
        if isinstance(to, After) and to not in layout.leaders(variable, [to]):
            return False
    return bool(rule.then)
