"""Line 15 of Algorithm 1: the candidate with the most likelihood times similarity."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass

from alp_ros.learning.paper.above_threshold import Candidates
from alp_ros.model.optimiser import TIE, Scores
from alp_ros.model.variables import State, Variables

_TIE_BREAK = -1e-6
_RIVALS = 5


@dataclass(frozen=True)
class Choice:
    state: dict[str, int]
    confidence: dict[str, float]
    """Each value's share against the candidates that differ in that variable alone."""
    rivals: list[tuple[State, float]]


def log_similarity(delta: float, values: int) -> float:
    """What a variable with that many values costs where it differs. Agreeing costs nothing."""
    return math.log((1 - delta) / (1 + delta * (values - 1))) if delta < 1 else -math.inf


def next_state(
    candidates: Candidates,
    expected: State,
    delta: float | None,
    variables: Variables,
    rng: random.Random,
) -> Choice:
    """With no delta the expected state only breaks ties. Any that are left are drawn at random."""
    scores = _with_similarity(candidates.scores, expected, delta, variables, rng)
    if not (found := candidates.best(scores)):  # a delta of 1 gave every candidate 0
        return next_state(candidates, expected, None, variables, rng)
    top = max(score for score, _ in found)
    return _weigh(rng.choice([s for score, s in found if score > top - TIE]), scores, candidates)


def _with_similarity(
    scores: Scores, expected: State, delta: float | None, variables: Variables, rng: random.Random
) -> Scores:
    combined = {}
    for variable, by_value in scores.items():
        size, wanted = len(variables.values(variable)), expected.get(variable)
        cost = _TIE_BREAK if delta is None else log_similarity(delta, size)
        shuffled = sorted(by_value, key=lambda _: rng.random())
        combined[variable] = {
            value: by_value[value] + (0 if wanted in (value, None) else cost)
            for value in shuffled
            if wanted in (value, None) or cost > -math.inf
        }
    return combined


def _weigh(state: dict[str, int], scores: Scores, candidates: Candidates) -> Choice:
    confidence, rivals = {}, []
    for variable in state:
        odds = _odds(state, variable, scores[variable], candidates)
        confidence[variable] = 1 / (1 + sum(odds.values()))
        rivals += [(odd, variable, value) for value, odd in odds.items()]
    total = 1 + sum(odd for odd, _, _ in rivals)
    rivals.sort(key=lambda rival: -rival[0])
    listed: list[tuple[State, float]] = [(state, 1 / total)]
    listed += [({**state, v: value}, odd / total) for odd, v, value in rivals[: _RIVALS - 1]]
    return Choice(state, confidence, listed)


def _odds(
    state: dict[str, int], variable: str, scores: Mapping[int, float], candidates: Candidates
) -> dict[int, float]:
    """The candidates that differ from the state in one variable, each against the state."""
    factors = [factor for factor in candidates.factors if variable in factor.scope]
    chosen = scores[state[variable]] + sum(factor.bound(state) for factor in factors)
    odds, rival = {}, dict(state)
    for value, score in scores.items():
        rival[variable] = value
        if value != state[variable] and (candidates.among is None or rival in candidates.among):
            gap = score + sum(factor.bound(rival) for factor in factors) - chosen
            if odd := math.exp(min(gap, 0)):
                odds[value] = odd
    return odds
