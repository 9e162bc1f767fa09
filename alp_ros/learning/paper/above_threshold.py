"""The paper's aboveThreshold. Its set of candidates is held as factors, and is never listed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from alp_ros.learning.paper.perception import Likelihood
from alp_ros.model.formula import Same
from alp_ros.model.optimiser import Factor, Scores, Solution, best_assignment
from alp_ros.model.sensor import Key
from alp_ros.model.terms import Scope, State, Variable, find
from alp_ros.model.variables import Variables


class StateSet(Protocol):
    def __contains__(self, state: Mapping[str, int]) -> bool: ...

    def best(self, scores: Scores, factors: list[Factor]) -> list[Solution]:
        """Members, among which is one with the highest score."""


@dataclass(frozen=True)
class Candidates:
    """Assignments with their log likelihoods: a score for each value, plus the factors."""

    scores: Scores
    """What the sensors that depend on one variable say. A value that they rule out is absent."""
    factors: list[Factor]
    among: StateSet | None = None
    """None is every assignment."""
    by_likelihood_alone: bool = False

    def __bool__(self) -> bool:
        return bool(self.best(self.scores))

    def best(self, scores: Scores) -> list[Solution]:
        if self.among is not None:
            return self.among.best(scores, self.factors)
        found = best_assignment(scores, self.factors)
        return [found] if found else []


def above_threshold(
    likelihoods: Iterable[Likelihood], variables: Variables, among: StateSet | None = None
) -> Candidates:
    """The assignments in which every reading scores at least a share of its density's peak."""
    scores, factors = _factorise(likelihoods, variables, threshold=True)
    return Candidates(scores, factors, among)


def every_assignment(likelihoods: Iterable[Likelihood], variables: Variables) -> Candidates:
    scores, factors = _factorise(likelihoods, variables, threshold=False)
    return Candidates(scores, factors, by_likelihood_alone=True)


def _factorise(
    likelihoods: Iterable[Likelihood], variables: Variables, threshold: bool
) -> tuple[Scores, list[Factor]]:
    scores = {v: dict.fromkeys(variables.values(v), 0.0) for v in variables.domain_of}
    factors: list[Factor] = []
    for likelihood in likelihoods:
        ruled_out = likelihood.below_threshold if threshold else frozenset()
        match likelihood.sensor.given:
            case (Variable(variable),):
                scores[variable] = {
                    value: score + likelihood.scores.get((value,), likelihood.unread)
                    for value, score in scores[variable].items()
                    if (value,) not in ruled_out
                }
            case _:
                factors.append(_SensorFactor(likelihood, ruled_out, variables))
    return scores, factors


class _SensorFactor(Factor):
    """A sensor that depends on an equality or on several variables."""

    def __init__(self, read: Likelihood, ruled_out: frozenset[Key], variables: Variables) -> None:
        self._sensor, self._unread = read.sensor, read.unread
        self._scores = {**read.scores, **dict.fromkeys(ruled_out, -math.inf)}
        given = read.sensor.given
        self.scope = tuple(variable.name for variable in find(Variable, *given))
        keys = math.prod(
            2 if isinstance(i, Same) else len(variables.domains[i.domain]) for i in given
        )
        self._at_most = max(self._scores.values(), default=-math.inf)
        if len(self._scores) < keys:
            self._at_most = max(self._at_most, read.unread)
        self._needs_equality = isinstance(given[0], Same) and (0,) in ruled_out if given else False

    def bound(self, partial: State) -> float:
        key = self._sensor.key(Scope(partial, {}))
        return self._at_most if key is None else self._scores.get(key, self._unread)

    def narrow(self, variable: str, partial: State) -> set[int] | None:
        if not self._needs_equality:
            return None
        return {value for name in self.scope if (value := partial.get(name)) is not None} or None
