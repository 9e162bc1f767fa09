"""What happens by itself: changes of a variable that come alike under several actions."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.rows import Ints, Mask, distinct_rows
from alp_ros.learning.robust.transitions import given
from alp_ros.learning.robust.transitions.case_table import CaseTable
from alp_ros.learning.robust.transitions.conditions import Columns
from alp_ros.learning.robust.transitions.counted_rule import Forecast
from alp_ros.model import formula as f
from alp_ros.model.rules import Rule, rounded_chance
from alp_ros.model.terms import Parameter, Value, Variable

_MOST_VALUES = 16  # a larger domain has too few tries of each change to compare actions by
_DEPENDABLE = 0.9  # a change that every action brings this surely is one that plans may count on
_LONGEST_WAIT = 256  # changes between two revisions


class _Tries(NamedTuple):
    """The cases of all the actions."""

    contexts: Ints
    ends: Ints
    actions: Ints
    weights: Ints


class Exogenous:
    """Of one variable or family. Its conditions speak of the plain variables and its own value."""

    def __init__(self, variable: Variable, columns: Columns) -> None:
        """`columns` has the plain variables, and then this one."""
        self._variable, self._columns = variable, columns
        self._each = {p.name: p.domain for p in variable.arguments if isinstance(p, Parameter)}
        self.stated: list[Rule] = []
        """The config's rules that it can count, in its own terms."""
        self.rules: list[Rule] = []
        self._changes = self._next_revision = 0

    @property
    def published(self) -> list[Rule]:
        """A change that is seen less often still explains itself, but may be a misreading."""
        found = self.rules[len(self.stated) :]
        return [*self.rules[: len(self.stated)], *(r for r in found if r.held >= tuning.SIGHTINGS)]

    def adopt(self, rule: Rule) -> bool:
        """Take on a rule of the config, if it can be counted here."""
        parts = list(given.parts_for(self._variable, rule))
        if len(parts) != 1 or rule.table or any(len(then) > 1 for _, then in rule.outcomes):
            return False
        is_whole = len(parts[0].outcomes) == len(rule.outcomes)
        has_values = all(isinstance(to, Value) for _, to in rule.effects)
        if is_whole and has_values and set(f.compared(parts[0].when)) <= set(self._columns.terms):
            self.stated.append(dataclasses.replace(parts[0], each=self._each))
            self.rules.append(self.stated[-1])
            return True
        return False

    def allowed_for(self, forecast: Forecast, plain: Ids, start: int) -> Forecast:
        """An action's forecast, in which each change by itself has at least its own chance.

        The action's own counts may be too few to have it. The readings would then be put down to
        the old value, and it would never be counted.
        """
        (chances, left_over), total = forecast, 1.0
        for holds, chance, end in self._changes_by_itself:
            if (lacking := chance - chances.get(end, 0.0)) > 0 and holds((*plain, start)):
                chances[end], total = chance, total + lacking
        if total == 1:
            return forecast
        return {value: chance / total for value, chance in chances.items()}, left_over / total

    def note_change(self) -> bool:
        """The variable has changed under some action. Gives whether a revision is due."""
        self._changes += 1
        return self._changes >= self._next_revision

    def expected_hits(self, contexts: Ints, own: int, ends: Any) -> float:
        """How many of these cases would have come to their ends with no help from the action."""
        contexts, total = self._own_columns(contexts, own), 0.0
        for rule in self.rules:
            applies = self._columns.where(rule.when, contexts)
            for chance, end in _ends(rule):
                total += chance * int((applies & (ends == end)).sum())
        return total

    def revise(self, sources: Sequence[tuple[CaseTable, int]]) -> bool:
        """From each action's cases of it. Gives whether it now has other changes than before."""
        wait = min(int(tuning.REGROWTH * self._changes), _LONGEST_WAIT)
        self._next_revision = self._changes + wait + 1
        before = [(rule.when, rule.then) for rule in self.rules]
        self.rules = list(self.stated)
        if len(sources) > 1 and self._columns.sizes[self._variable.domain] <= _MOST_VALUES:
            tries = self._gathered(sources)
            self.rules = [
                *(self._counted(rule, tries) for rule in self.stated),
                *self._found(tries),
            ]
        vars(self).pop("_changes_by_itself", None)
        return before != [(rule.when, rule.then) for rule in self.rules]

    @cached_property
    def _changes_by_itself(self) -> list[tuple[Callable[[Ids], Any], float, int]]:
        """Each rule's test, with the chance of each of its values."""
        return [(self._columns.compiled(r.when), *end) for r in self.rules for end in _ends(r)]

    def _own_columns(self, contexts: Ints, own: int) -> Ints:
        return contexts[:, [*range(len(self._columns) - 1), own]]

    def _gathered(self, sources: Sequence[tuple[CaseTable, int]]) -> _Tries:
        samples = [table.sample(target) for table, target in sources]
        pairs = zip(samples, sources, strict=True)
        contexts = np.vstack([self._own_columns(s.contexts, t.own[n]) for s, (t, n) in pairs])
        actions = np.repeat(np.arange(len(samples)), [len(sample.after) for sample in samples])
        ends = np.concatenate([sample.after for sample in samples])
        weights = np.concatenate([sample.weights for sample in samples])
        return _Tries(contexts, ends, actions, weights)

    def _counted(self, rule: Rule, tries: _Tries) -> Rule:
        """A given rule, with the tries added to those that it came with."""
        if rule.others:
            return rule
        ((chance, end),), starts = _ends(rule), tries.contexts[:, -1]
        tried = self._columns.where(rule.when, tries.contexts) & (starts != end)
        tried &= np.isin(tries.actions, _alike(*_by_action(tries, tried, end)))
        hits, total = (int(counts.sum()) for counts in _by_action(tries, tried, end))
        trust = max(rule.held + rule.failed, tuning.RULE_WEIGHT / max(chance, tuning.LEAST_CHANCE))
        chance = rounded_chance((trust * chance + hits) / (trust + total)) if total else chance
        held, failed = rule.held + hits, rule.failed + total - hits
        return dataclasses.replace(rule, chance=chance, held=held, failed=failed)

    def _found(self, tries: _Tries) -> Iterator[Rule]:
        starts = tries.contexts[:, -1]
        moves = np.column_stack([starts, tries.ends, tries.actions])[starts != tries.ends]
        changes, groups = distinct_rows(distinct_rows(moves)[0][:, :2])
        for start, end in changes[np.bincount(groups) > 1].tolist():
            hits, totals = _by_action(tries, starts == start, end)
            alike = _alike(hits, totals)
            is_shared = (hits[alike] > 0).sum() > 1 and 2 * len(alike) >= (totals > 0).sum()
            is_chancy = hits[alike].sum() < _DEPENDABLE * totals[alike].sum()
            if is_shared and is_chancy and not self._is_stated(start, end):
                rows = (starts == start) & np.isin(tries.actions, alike)
                yield from self._where(_Tries(*(part[rows] for part in tries)), start, end)

    def _is_stated(self, start: int, end: int) -> bool:
        return any(
            end in (own for _, own in _ends(rule))
            and f.holds(rule.when, {self._variable.text: start}) is not False
            for rule in self.stated
        )

    def _where(self, tries: _Tries, start: int, end: int) -> Iterator[Rule]:
        """A rule for each side of the test that best tells where the change comes, or else one."""
        hits, best, sides = tries.weights * (tries.ends == end), tuning.SIGNIFICANT, [f.TRUE]
        totals = int(hits.sum()), int(tries.weights.sum())
        tests = self._columns.tests(tries.contexts)
        truths = self._columns.truths(tests, tries.contexts)[0]
        for test, own, tried in zip(tests, hits @ truths, tries.weights @ truths, strict=True):
            evidence = _difference(int(own), int(tried), *totals)
            if evidence > best:
                best, sides = evidence, [test, f.Not(test)]
        for side in sides:
            inside = self._columns.where(side, tries.contexts)
            held, total = int(hits @ inside), int(tries.weights @ inside)
            if held:
                when = f.all_of([f.Is(self._variable, start), side])
                then = {self._variable: Value(end, self._variable.domain)}
                chance = rounded_chance(held / total)
                yield Rule(when, then, held, total - held, chance, each=self._each)


def is_beyond(hits: float, tries: float, expected: float) -> bool:
    """Whether there are more hits than chance explains."""
    if not expected or hits <= expected:
        return hits > expected
    misses = tries - hits
    evidence = hits * math.log(hits / expected)
    evidence += misses and misses * math.log(misses / (tries - expected))
    return evidence > tuning.SIGNIFICANT


def _ends(rule: Rule) -> list[tuple[float, int]]:
    pairs = ((chance, to) for chance, then in rule.outcomes for to in then.values())
    return [(chance, to.number) for chance, to in pairs if isinstance(to, Value)]


def _by_action(tries: _Tries, tried: Mask, end: int) -> tuple[Ints, Ints]:
    """The hits and the tries."""
    weights = tries.weights * tried
    return np.bincount(tries.actions, weights * (tries.ends == end)), np.bincount(
        tries.actions, weights
    )


def _difference(hits: float, tries: float, all_hits: float, all_tries: float) -> float:
    """The evidence that some of the tries have another rate than the rest."""

    def marginal(count: float, total: float) -> float:
        terms = math.lgamma(count + 0.5) + math.lgamma(total - count + 0.5)
        return terms - math.lgamma(total + 1) - math.log(math.pi)

    rest = marginal(all_hits - hits, all_tries - tries)
    return marginal(hits, tries) + rest - marginal(all_hits, all_tries)


def _alike(hits: Ints, tries: Ints) -> list[int]:
    """The actions that are left once those that bring the change more often are taken out."""
    left = {
        a: pair for a, pair in enumerate(zip(hits.tolist(), tries.tolist(), strict=True)) if pair[1]
    }
    while len(left) > 1:
        all_hits, all_tries = map(sum, zip(*left.values(), strict=True))
        evidence = {
            action: _difference(own, tried, all_hits, all_tries)
            for action, (own, tried) in left.items()
            if own * all_tries > all_hits * tried
        }
        if max(evidence.values(), default=0) < tuning.SIGNIFICANT / 2:
            break
        del left[max(evidence, key=evidence.__getitem__)]
    return list(left)
