"""The best assignment, by branch and bound over factors. It never lists the assignments."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from alp_ros.model.variables import State

TIE = 1e-9
"""Scores that differ by less than this are equal."""

Scores = Mapping[str, Mapping[int, float]]
"""For each variable, the values that it may take and the score of each."""
Solution = tuple[float, dict[str, int]]


class TooHardError(Exception):
    """The search used up its branches, or its effort."""


class Effort:
    """Work that several searches share. It is counted and not timed, so that machines agree."""

    def __init__(self, allowed: float) -> None:
        self._left = allowed

    def spend(self, work: float) -> None:
        self._left -= work
        if self._left < 0:
            raise TooHardError


class Factor(ABC):
    """A term of the score that hangs on a few variables. Minus infinity forbids."""

    scope: Collection[str]

    @property
    def cost(self) -> int:
        """The effort of one look at it."""
        return 1 + len(self.scope)

    @abstractmethod
    def bound(self, partial: State) -> float:
        """The most that it can still score, which is exact once its scope is assigned."""

    def narrow(self, variable: str, partial: State) -> set[int] | None:
        """Values outside which the variable is forbidden, where that is quick to tell."""
        return None


def intersect(narrowed: Iterable[set[int] | None]) -> set[int] | None:
    """The values that all allow, where None allows any."""
    common: set[int] | None = None
    for values in narrowed:
        if values is not None:
            common = values if common is None else common & values
            if not common:
                break
    return common


def best_assignment(
    scores: Scores,
    factors: Sequence[Factor],
    most_branches: float = math.inf,
    effort: Effort | None = None,
) -> Solution | None:
    """The allowed assignment with the highest total. A tie goes to the values listed first.

    Variables that no factor joins are solved apart, and each part once for each context.
    """
    constant = sum(factor.bound({}) for factor in factors if not factor.scope)
    if constant == -math.inf or not all(scores.values()):
        return None
    found = _Search(scores, factors, most_branches, effort).solve(list(scores), to_beat=-math.inf)
    return found and (found[0] + constant, {variable: found[1][variable] for variable in scores})


class _Search:
    """Each answer is the best for some free variables, or None where none exceeds `to_beat`."""

    def __init__(
        self, scores: Scores, factors: Sequence[Factor], most_branches: float, effort: Effort | None
    ) -> None:
        self._branches_left, self._effort = most_branches, effort
        self._scores = scores
        self._ranked = {v: sorted(s, key=s.__getitem__, reverse=True) for v, s in scores.items()}
        self._factors: dict[str, list[Factor]] = {variable: [] for variable in scores}
        for factor in factors:
            for variable in factor.scope:
                self._factors[variable].append(factor)
        self._partial: dict[str, int] = {}
        self._answers: dict[tuple[object, ...], tuple[float, Solution | None]] = {}

    def solve(self, free: Sequence[str], to_beat: float) -> Solution | None:
        parts = list(self._parts(free))
        bounds = [
            sum(self._scores[variable][self._ranked[variable][0]] for variable in part)
            + sum(factor.bound(self._partial) for factor in factors)
            for part, factors in parts
        ]
        if sum(bounds) <= to_beat:
            return None
        total, assignment = 0.0, {}
        for position, (part, factors) in enumerate(parts):
            found = self._recall(part, factors, to_beat - total - sum(bounds[position + 1 :]))
            if found is None:
                return None
            total += found[0]
            assignment.update(found[1])
        return total, assignment

    def _parts(self, free: Sequence[str]) -> Iterator[tuple[list[str], list[Factor]]]:
        unplaced = dict.fromkeys(free)
        for first in free:
            if first in unplaced:
                del unplaced[first]
                part, factors = [first], dict[Factor, None]()
                for variable in part:
                    factors.update(dict.fromkeys(self._factors[variable]))
                    for other in (v for factor in self._factors[variable] for v in factor.scope):
                        if other in unplaced:
                            del unplaced[other]
                            part.append(other)
                yield part, list(factors)

    def _recall(self, part: list[str], factors: list[Factor], to_beat: float) -> Solution | None:
        context = {v: self._partial.get(v) for factor in factors for v in factor.scope}
        key = (*part, *context.items())
        tried_to_beat, found = self._answers.get(key, (math.inf, None))
        if found is None and to_beat < tried_to_beat:
            found = self._branch(part, factors, to_beat)
            self._answers[key] = to_beat, found
        return found if found and found[0] > to_beat else None

    def _options(self, variable: str) -> list[int]:
        allowed = intersect(x.narrow(variable, self._partial) for x in self._factors[variable])
        ranked = self._ranked[variable]
        return ranked if allowed is None else [value for value in ranked if value in allowed]

    def _branch(self, part: list[str], factors: list[Factor], to_beat: float) -> Solution | None:
        """Give each variable its favourite value, and branch where a factor then falls short."""
        self._branches_left -= 1
        if self._branches_left < 0:
            raise TooHardError
        work = 0
        if self._effort:
            work = sum(factor.cost for factor in factors)
            self._effort.spend(2 * work + sum(len(self._ranked[v]) for v in part) / 20)
        options = {variable: self._options(variable) for variable in part}
        if not all(options.values()):
            return None
        favourite = {variable: values[0] for variable, values in options.items()}
        bounds = {factor: factor.bound(self._partial) for factor in factors}
        at_most = sum(self._scores[v][n] for v, n in favourite.items()) + sum(bounds.values())
        whole = {**self._partial, **favourite}
        troubled = [
            v for x in factors if x.bound(whole) < bounds[x] for v in x.scope if v in options
        ]
        if not troubled:
            return at_most, favourite

        variable = min(troubled, key=lambda variable: len(options[variable]))
        scores, rest = self._scores[variable], [other for other in part if other != variable]
        settled = [factor for factor in factors if set(rest).isdisjoint(factor.scope)]
        best = None
        for value in options[variable]:
            if at_most - scores[favourite[variable]] + scores[value] <= to_beat:
                break
            if self._effort:
                self._effort.spend(work)
            self._partial[variable] = value
            score = scores[value] + sum(factor.bound(self._partial) for factor in settled)
            if score > -math.inf and (found := self.solve(rest, to_beat - score)):
                best = score + found[0], {variable: value, **found[1]}
                to_beat = best[0] + TIE
        self._partial.pop(variable, None)
        return best
