"""Grows the smallest tree that explains a set of cases.

A leaf claims one outcome, which fails at some unknown rate. Its score is the marginal
likelihood of its cases, so a fork is kept only where it pays for its own description.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.tree import UNCHANGED, Entry, Fork, Leaf, Node, Path, Test

Tally = dict[tuple[int, ...], int]
"""How many cases each set of outcomes explains."""
Rows = dict[tuple[Ids, tuple[int, ...]], int]

_HELD, _FAILED = 3.0, 0.3  # the Beta prior on an outcome's reliability
_BRANCH_COST = 1.0
_CHANGE_COST = 9.5  # about three failures in a row, for a rule that rarely fails
_IN_ONE_GO = 5.0  # more for tries in quick succession, which one passing cause can spoil
_QUICK = 8  # steps between tries
_UNSEEN = 6.0  # and more for a hidden variable, whose cases are misread more often
_RECENT = 24  # cases among which a change is looked for
_LOOKAHEAD = 2.5  # a fork may fall this short, if the forks below it make up for that
_CONFOUNDED = 4.0
_DEEPEST = 6


@lru_cache(maxsize=1 << 14)
def _log_reliability(held: int, failed: int) -> float:
    def log_beta(a: float, b: float) -> float:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)

    chance = log_beta(_HELD + held, _FAILED + failed) - log_beta(_HELD, _FAILED)
    return min(chance, -failed * math.log(2))  # "it always fails" is no explanation


def _is_matter_of_time(entries: Sequence[Entry], test: Test) -> bool:
    """Whether the test only parts the early cases, which are the most misread, from the later."""
    spells = [answer for answer, _ in groupby(test.answer(case.before) for case, _ in entries)]
    return len(spells) == len(set(spells))


@dataclass(frozen=True)
class Inducer:
    variable: int
    is_read: bool
    """Whether a sensor reads its value, on which an effect then usually depends."""
    tests: Mapping[Test, float]
    """Each with what a fork on it costs, in nats."""
    sizes: Sequence[int]
    """The number of values of each variable."""
    default: int
    """The outcome that is assumed until cases say otherwise."""
    caution: float
    """The extra cost, in nats, of leaving the default or of dropping old cases."""

    def best_outcome(self, tally: Tally) -> tuple[float, int]:
        total, total_cost = 0, 0.0
        held: dict[int, int] = {}
        saved: dict[int, float] = {}
        for outcomes, count in tally.items():
            cost = count * self._cost(outcomes[0])
            total += count
            total_cost += cost
            for outcome in outcomes:
                held[outcome] = held.get(outcome, 0) + count
                saved[outcome] = saved.get(outcome, 0.0) + cost
        default = self.default
        best = (_log_reliability(0, total) - total_cost - self._cost(default), default)
        for outcome, count in held.items():
            score = _log_reliability(count, total - count) - total_cost + saved[outcome]
            score -= self._cost(outcome) + (0.0 if outcome == default else self.caution)
            if score > best[0] + 1e-9:
                best = (score, outcome)
        return best

    def _cost(self, outcome: int) -> float:
        if outcome >= 0:
            return 1.2 + math.log(self.sizes[self.variable])
        return 0.5 if outcome == self.default else 1.0 if outcome == UNCHANGED else 1.6

    def grow(self, entries: Sequence[Entry], path: Path) -> tuple[float, Node]:
        """The best subtree for cases that are given oldest first, with its score."""
        rows: Rows = Counter([(case.before, outcomes) for case, outcomes in entries])
        tally: Tally = {}
        for (_, outcomes), count in rows.items():
            tally[outcomes] = tally.get(outcomes, 0) + count
        score, outcome = self.best_outcome(tally)
        if len(path) < _DEEPEST and any(outcome not in outcomes for outcomes in tally):
            fork_score, test, cost = self._best_fork(rows, outcome)
            change_score, since = self._best_change(entries, tally, outcome)
            if change_score > max(score, fork_score):
                recent_score, node = self.grow(entries[since:], path)
                return change_score + recent_score - self._score(entries[since:]), node
            if test and fork_score > score - _LOOKAHEAD:
                fork_score, fork = self._fork(entries, path, test)
                if (
                    self.is_read
                    and path
                    and test.variable != self.variable
                    and _is_matter_of_time(entries, test)
                ):
                    cost += _CONFOUNDED
                if fork_score - cost > score:
                    return fork_score - cost, fork
        return score, self._leaf(entries, path, outcome)

    def _leaf(self, entries: Sequence[Entry], path: Path, outcome: int) -> Node:
        leaf = Leaf(self.variable, path, outcome, entries)
        own = Test(self.variable)
        if outcome < 0 or len(leaf.starts) > 1 or any(test == own for test, _ in path):
            return leaf
        # A move seen from one value alone says nothing yet of where the others lead.
        (start,) = leaf.starts
        leaf.path = (*path, (own, start))
        return Fork(path, own, {start: leaf})

    def _fork(self, entries: Sequence[Entry], path: Path, test: Test) -> tuple[float, Fork]:
        groups: dict[int | None, list[Entry]] = {}
        for entry in entries:
            groups.setdefault(test.answer(entry[0].before), []).append(entry)
        grown = {key: self.grow(group, (*path, (test, key))) for key, group in groups.items()}
        children = {key: node for key, (_, node) in grown.items()}
        return sum(score for score, _ in grown.values()), Fork(path, test, children)

    def _best_fork(self, rows: Rows, outcome: int) -> tuple[float, Test | None, float]:
        best: tuple[float, Test | None, float] = (-math.inf, None, 0.0)
        whole: Tally = Counter()
        for (_, outcomes), count in rows.items():
            whole[outcomes] += count
        for test in self.tests:
            groups: dict[int | None, Tally] = {}
            answer = test.answer
            for (before, outcomes), count in rows.items():
                tally = groups.setdefault(answer(before), {})
                tally[outcomes] = tally.get(outcomes, 0) + count
            if len(groups) < 2:
                continue
            for option, tallies, cost in self._options(test, groups, whole, outcome):
                score = sum(self.best_outcome(tally)[0] for tally in tallies) - cost
                if score > best[0] + 1e-9:
                    best = (score, option, cost)
        return best

    def _options(
        self, test: Test, groups: dict[int | None, Tally], whole: Tally, outcome: int
    ) -> list[tuple[Test, list[Tally], float]]:
        """A branch for each answer; or one for the value under which the outcome fails most."""
        cost = self.tests[test]
        if self.is_read and test == Test(self.variable):
            return [(test, list(groups.values()), 0.5)]
        options = [(test, list(groups.values()), cost + _BRANCH_COST * (len(groups) - 2))]
        if test.other is None and len(groups) > 2:
            misses = {
                value: sum(count for outcomes, count in tally.items() if outcome not in outcomes)
                for value, tally in groups.items()
                if value is not None
            }
            value = max(misses, key=misses.__getitem__)
            rest = {key: count - groups[value].get(key, 0) for key, count in whole.items()}
            tallies = [groups[value], {key: count for key, count in rest.items() if count}]
            naming = _BRANCH_COST + math.log(self.sizes[test.variable])
            options.append((test._replace(value=value), tallies, cost + naming))
        return options

    def _best_change(
        self, entries: Sequence[Entry], whole: Tally, outcome: int
    ) -> tuple[float, int]:
        """The score of "the world changed at some recent case", and that case."""
        best = (-math.inf, 0)
        old, recent = dict(whole), Counter[tuple[int, ...]]()
        misses = 0
        for since in range(len(entries) - 1, max(len(entries) - _RECENT, 0), -1):
            outcomes = entries[since][1]
            recent[outcomes] += 1
            old[outcomes] -= 1
            misses += outcome not in outcomes
            if outcome not in outcomes and 2 * misses > len(entries) - since:
                score, newer = self.best_outcome(recent)
                score += self.best_outcome({key: n for key, n in old.items() if n})[0]
                cost = _CHANGE_COST + self.caution + (0.0 if self.is_read else _UNSEEN)
                if entries[-1][0].step - entries[since][0].step < _QUICK * (len(entries) - since):
                    cost += _IN_ONE_GO
                if newer != outcome:
                    best = max(best, (score - max(cost, 0.0), since))
        return best

    def _score(self, entries: Sequence[Entry]) -> float:
        return self.best_outcome(Counter([outcomes for _, outcomes in entries]))[0]
