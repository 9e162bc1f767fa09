"""Preconditions that no failed try shows: what always held, more often than chance explains."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Ints
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.joint import JointRule
from alp_ros.learning.robust.values import UNKNOWN
from alp_ros.model import formula as f
from alp_ros.model.terms import Parameter, Term, Value, Variable


@dataclass
class Assumptions:
    """The evidence on what one action needs.

    Given rules stand for tries that are not here, so only plain evidence adds to them.
    """

    table: CaseTable
    rules: Sequence[JointRule]
    worked: Ints
    """The contexts of the tries that changed something."""
    controls: Ints
    """Contexts with arbitrary arguments at arbitrary steps: what would hold by chance."""
    needed: Mapping[Term, bool]
    """The verdict on each fact whose sensor is too noisy for its cases to be taken as they are."""
    sets_a_number: bool = False
    """Outright, as charging does."""

    def standing(self, stated: f.Formula) -> list[f.Formula]:
        """What the config assumes stands until the action works without it."""
        index = self.table.columns.index
        return [
            part
            for part in f.conjuncts(stated)
            if not set(f.compared(part)) <= index.keys()
            or self._tally(part, self.worked)[1] <= tuning.MISREAD * len(self.worked)
        ]

    def found(self, standing: Sequence[f.Formula]) -> f.Formula:
        """With those that stand."""
        columns, before_effects = self.table.columns, self._before_effects()
        tests = [test for test in columns.tests(self.worked) if self._is_controlled(test)]
        conditions = [set(f.conjuncts(rule.when)) for rule in self.rules]
        tested = set.intersection(*conditions or [set()])
        controls = self.controls[columns.where(f.all_of(tested.intersection(tests)), self.controls)]
        found = [
            *standing,
            *(f.Is(fact, 1) for fact, is_needed in self.needed.items() if is_needed),
        ]
        truths, is_known = columns.truths(tests, self.worked)
        held, missed = truths.sum(axis=0), (is_known & ~truths).sum(axis=0)
        by_chance = (columns.truths(tests, controls)[0].sum(axis=0) + 1) / (len(controls) + 1)
        for place in np.flatnonzero((held > 0) & (missed <= tuning.MISREAD * held)).tolist():
            test = tests[place]
            is_always = _is_always(held[place], missed[place], by_chance[place], len(tests))
            # A fact is there to be needed, so one that could have been false needs no more proof.
            if not self.table.has_given_rules and self._is_fact(test):
                is_always |= not missed[place] and by_chance[place] < 1
            if is_always and test not in tested and not self._is_settled(test):
                # A rare effect that mostly came without it would pass for misreadings.
                tallies = (self._tally(test, contexts) for contexts in before_effects.values())
                is_misread = not any(false > max(true, 1) for true, false in tallies)
                if is_misread and not any(self._is_mirrored(test, other) for other in found):
                    found.append(test)
        for rule in self.rules:
            for atom in self._used_up(rule, before_effects):
                if not self._is_implied(atom, f.all_of([rule.when, *found])):
                    found.append(atom)
        only_at = self._only_at(f.all_of([*tested, *found]), self.worked, self._constants())
        return f.all_of([*found, *only_at])

    def found_by_tries(self, standing: Sequence[f.Formula]) -> f.Formula:
        """For an action that is often tried in vain: the few places that it is tried from at all.

        That is only of what it mostly moves. What it leaves alone may simply have stood still.
        """
        table, shares = self.table, self.table.changed().mean(axis=0)
        moved = {
            target for target, share in zip(table.targets, shares, strict=True) if share > 1 / 2
        }
        only_at = self._only_at(f.all_of(standing), table.cases.values, set())
        return f.all_of(
            [*standing, *(part for part in only_at if moved.issuperset(f.compared(part)))]
        )

    def _is_fact(self, test: f.Formula) -> bool:
        return isinstance(test, f.Is) and test.term.domain in self.table.columns.booleans

    def _is_mirrored(self, test: f.Formula, other: f.Formula) -> bool:
        """As `road(b, a)` is `road(a, b)`, if every road has gone both ways."""
        one, two = (x.term if isinstance(x, f.Is) else None for x in (test, other))
        if not isinstance(one, Variable) or not isinstance(two, Variable) or one.name != two.name:
            return False
        index = self.table.columns.index
        if set(one.arguments) != set(two.arguments) or two not in index:
            return False
        values = self.controls[:, [index[one], index[two]]]
        return bool(((values[:, 0] == values[:, 1]) | (values.min(axis=1) == UNKNOWN)).all())

    def _constants(self) -> set[Variable]:
        """The variables for which one try, from one value, supports no more than that case."""
        effects = (e for rule in self.rules for e in itertools.chain(*rule.outcomes))
        found = {effect.variable for effect in effects if isinstance(effect.to, Value)}
        if self.sets_a_number:
            return set(self.table.targets)
        return set() if self.table.has_given_rules else found

    def _only_at(
        self, conditions: f.Formula, tries: Ints, constants: set[Variable]
    ) -> Iterator[f.Formula]:
        """The few values of a large domain at which it was ever tried, as a dock is."""
        columns, compared = self.table.columns, set(f.compared(conditions))
        keys = {key for rule in self.rules for table in rule.tables for key in table.keys}
        for variable in self.table.targets:
            size = columns.sizes[variable.domain]
            if variable.arguments or size <= 2 or variable in keys | compared:
                continue
            starts = tries[:, columns.index[variable]]
            counts = np.bincount(starts[starts != UNKNOWN])
            # A rare start may have been misread, and a plan would take it for a short cut.
            is_common = counts > tuning.MISREAD * len(starts)
            values = np.flatnonzero(is_common | (counts >= tuning.SIGHTINGS)).tolist()
            if len(values) > tuning.TESTED_VALUES:
                values = np.flatnonzero(is_common).tolist()
            is_all = counts[values].sum() >= (1 - tuning.MISREAD) * counts.sum()
            if not (is_all and 0 < len(values) <= min(tuning.TESTED_VALUES, size - 1)):
                continue
            usual = self._controls_where(conditions)[:, columns.index[variable]]
            by_chance = (np.isin(usual, values).sum() + 1) / (len(usual) + 1)
            evidence = -len(starts) * math.log(by_chance)
            evidence -= math.log(size * math.comb(size, len(values)))  # the cost of naming them
            # A move from one start supports that case, and is no way there from everywhere.
            if evidence > tuning.SIGNIFICANT or (len(values) == 1 and variable in constants):
                yield f.any_of(f.Is(variable, value) for value in values)

    def _controls_where(self, conditions: f.Formula) -> Ints:
        parts = filter(self._is_controlled, f.conjuncts(conditions))
        return self.controls[self.table.columns.where(f.all_of(parts), self.controls)]

    def _is_controlled(self, formula: f.Formula) -> bool:
        """Whether the controls have its terms."""
        index, width = self.table.columns.index, len(self.table.controlled_terms)
        return all(index.get(term, width) < width for term in f.compared(formula))

    def _is_settled(self, test: f.Atom) -> bool:
        """A rule holds for any object, even if it has only been tried on one."""
        return isinstance(test, f.Is) and (
            isinstance(test.term, Parameter) or test.term in self.needed
        )

    def _tally(self, formula: f.Formula, contexts: Ints) -> tuple[int, int]:
        """How often it held and how often not, where its terms were known."""
        columns = self.table.columns
        own = contexts[:, [columns.index[term] for term in f.compared(formula)]]
        known = contexts[(own != UNKNOWN).all(axis=1)]
        held = int(columns.where(formula, known).sum())
        return held, len(known) - held

    def _before_effects(self) -> dict[Variable, Ints]:
        """For each variable that a rule sets: the contexts in which it changed."""
        stated, found = {own.variable for rule in self.rules for own in rule.members}, {}
        for target, variable in enumerate(self.table.targets):
            if variable in stated:
                contexts, after, *_ = self.table.sample(target)
                found[variable] = contexts[contexts[:, self.table.own[target]] != after]
        return found

    def _used_up(self, rule: JointRule, before_effects: Mapping[Variable, Ints]) -> Iterator[f.Is]:
        """The values that always changed along with the rule's other effects, as a free gripper.

        From another value those effects would have to come alone, which has never been seen.
        """
        effects = {
            e.variable: e.to for e in (rule.outcomes or [[]])[0] if e.variable in before_effects
        }
        for variable, end in effects.items():
            others = [before_effects[other] for other in effects if other != variable]
            if (
                variable.arguments
                or variable in self.needed
                or not others
                or not isinstance(end, Value)
            ):
                continue
            starts = Counter(np.vstack(others)[:, self.table.columns.index[variable]].tolist())
            del starts[UNKNOWN]
            for start, held in starts.most_common(1):
                is_always = starts.total() - held <= tuning.MISREAD * held
                if is_always and held >= tuning.SIGHTINGS * len(others) and start != end.number:
                    yield f.Is(variable, start)

    def _is_implied(self, atom: f.Is, conditions: f.Formula) -> bool:
        """Whether it has held wherever the other conditions did, among the controls."""
        held, missed = self._tally(atom, self._controls_where(conditions))
        return missed <= tuning.MISREAD * held


def _is_always(held: int, missed: int, by_chance: float, rivals: int) -> bool:
    if by_chance >= 1 - tuning.MISREAD:
        return False
    evidence = held * math.log((1 - tuning.MISREAD) / by_chance)
    evidence += missed * math.log(tuning.MISREAD / (1 - by_chance))
    return evidence > tuning.SIGNIFICANT + math.log(rivals) / 2
