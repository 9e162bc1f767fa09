"""Moves that give several sensors one variable, or one sensor several."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Column, Labels, count, product
from alp_ros.discovery.emissions import Block, emission_score
from alp_ros.discovery.screening import refined
from alp_ros.discovery.structure import Parents, Reason, Structure, key_labels, readings_score
from alp_ros.discovery.transitions import Track, choice_score, transition_score
from alp_ros.discovery.values import ValueSearch


def join(structure: Structure, progress: Callable[[float], None]) -> None:
    """Makes one variable of two that change together, the likeliest first."""
    closeness, refusals = cache(_closeness), dict.fromkeys(structure.variables, 0)
    tried, tries, most_tries = set(), 0, (1 + tuning.RIVALS) * len(refusals)
    while pairs := [
        pair
        for pair in itertools.combinations(structure.variables, 2)
        if pair not in tried
        and min(refusals.get(each, 0) for each in pair) < tuning.RIVALS
        and closeness(*pair) > 0
    ]:
        pair = max(pairs, key=lambda pair: closeness(*pair))
        if not _try_join(structure, *pair):
            tried.add(pair)
            refusals.update({each: refusals.get(each, 0) + 1 for each in pair})
        tries += 1
        progress(min(tries / most_tries, 1))


def _closeness(one: Track, other: Track) -> float:
    """The overlap of their changes, or 0 if neither mostly changes with the other."""
    both, totals = one.changes @ other.changes, (one.changes.sum(), other.changes.sum())
    return float(both / (sum(totals) - both)) if both > tuning.TOGETHER * min(totals) else 0.0


def _try_join(structure: Structure, one: Track, other: Track) -> bool:
    actions, rest = structure.actions, structure.others(one, other)
    ones, others = structure.showing(one), structure.showing(other)
    columns = ones + others
    apart = readings_score(ones, one.labels) + readings_score(others, other.labels)
    apart += structure.pair_score(one, other, rest)
    settled = ValueSearch(columns, actions).settled(product(one.labels, other.labels))
    if settled.size > max(one.size, other.size):
        settled = refined(columns, settled, actions)
    gain = readings_score(columns, settled.labels) + transition_score(actions, settled, rest)
    if (gain := gain - apart) <= 0:
        return False
    structure.replace([one, other], [settled])
    structure.given.update(dict.fromkeys(columns, (settled,)))
    joining, joined = sorted((others, ones), key=len)
    reason = Reason("it changes together with {0}", gain, words=(joined[0].sensor,))
    structure.reasons.update({column.sensor: reason for column in joining})
    return True


def derive(structure: Structure, variable: Track) -> None:
    """Drops a variable whose sensors read what other variables already say."""
    columns, rest = structure.showing(variable), structure.others(variable)
    parents = _predictors(variable, rest)
    if not parents:
        return
    own = readings_score(columns, variable.labels)
    own += transition_score(
        structure.actions, variable, structure.others(variable, *parents), parents
    )
    gain = readings_score(columns, key_labels(parents)) - own
    if gain > 0:
        structure.replace([variable], [])
        structure.given.update(dict.fromkeys(columns, parents))
        reason = Reason("it needs no variable of its own", gain)
        structure.reasons.update({column.sensor: reason for column in columns})


def attach(structure: Structure, columns: Sequence[Column]) -> None:
    """Takes back columns that say too little by themselves, where they depend on a variable."""
    if not structure.variables or columns[0].sensor in structure.creeping:
        return
    scores = {each: readings_score(columns, each.labels) for each in structure.variables}
    best = max(scores, key=scores.__getitem__)
    gain = scores[best] - readings_score(columns, np.zeros_like(best.labels))
    if gain > tuning.EVIDENCE:
        structure.given.update(dict.fromkeys(columns, (best,)))
        reason = Reason("it forms no states by itself, but differs with this variable", gain)
        structure.reasons.update({column.sensor: reason for column in columns})


def _predictors(variable: Track, rest: Sequence[Track]) -> tuple[Track, ...]:
    """The few variables that best tell this one's value. Two may tell what neither does."""

    def score(parents: tuple[Track, ...]) -> float:
        rows = np.zeros_like(variable.labels)
        for parent in parents:
            rows = rows * parent.size + parent.labels
        return choice_score(rows, variable.labels)

    best: tuple[Track, ...] = ()
    near = sorted(
        rest, key=lambda each: -(each.changes @ variable.changes) / (each.changes.sum() + 1)
    )
    sizes = range(1, tuning.MOST_PARENTS + 1)
    options = [c for size in sizes for c in itertools.combinations(near[: 2 * sizes[-1]], size)]
    return max([best, *options], key=score)


def factorise(structure: Structure, variable: Track, parts: Sequence[Track]) -> None:
    """Splits a variable into one of the `parts` that it was joined from, and what is left over.

    A supply current that two motors draw joins one or both motors' sensors at first. This parts
    them. What is left over may be a variable that is already there.
    """
    columns, rest = structure.showing(variable), structure.others(variable)
    pairs = list(itertools.islice(_factors(variable, columns, parts), 2 * tuning.RIVALS))
    partners = [
        (part, other)
        for part in parts
        for other in rest
        if part.size < variable.size <= part.size * other.size
    ]
    partners.sort(key=lambda pair: -choice_score(key_labels(pair), variable.labels))
    readings = readings_score(columns, variable.labels)
    best_gain, best = tuning.EVIDENCE, None
    for pair in pairs + partners[: tuning.RIVALS]:
        options: list[Parents] = [pair[:1], pair[1:], pair]
        scores = np.array([[emission_score(c, key_labels(p)) for p in options] for c in columns])
        new = [each for each in pair if each not in rest]
        if not set(range(len(new))) <= set(scores.argmax(axis=1)):
            continue  # each new variable needs a sensor of its own
        if pair[1] in rest:
            others = structure.others(variable, pair[1])
            whole = structure.pair_score(variable, pair[1], others)
        else:
            others, whole = rest, transition_score(structure.actions, variable, rest)
        gain = scores.max(axis=1).sum() + structure.pair_score(*pair, others) - readings - whole
        if gain > best_gain:
            best_gain, best = gain, (new, [options[each] for each in scores.argmax(axis=1)])
    if best is None:
        return
    structure.replace([variable], best[0])
    for column, parents in zip(columns, best[1], strict=True):
        structure.given[column] = parents
        text = (
            "it mixes two things that change apart" if parents[1:] else "it depends on this alone"
        )
        structure.reasons[column.sensor] = Reason(text, best_gain)


def _factors(
    variable: Track, columns: Sequence[Column], parts: Sequence[Track]
) -> Iterator[tuple[Track, Track]]:
    """What is left over is a value's rank, by some column, among those with the same part."""
    block = Block(columns)
    means = block.gaussians(block.totals(variable.labels, variable.size)).means
    seen = set()
    for part in parts:
        votes = np.zeros((variable.size, part.size))
        np.add.at(votes, (variable.labels, part.labels), 1)
        classes = np.unique(votes.argmax(axis=1), return_inverse=True)[1]
        for order in means.T:
            ranks: Labels = ((classes[:, None] == classes) & (order[:, None] > order)).sum(axis=1)
            is_full = count(classes) * count(ranks) == variable.size
            key = frozenset(product(each).tobytes() for each in (classes, ranks))
            if is_full and count(classes) > 1 and count(ranks) > 1 and key not in seen:
                seen.add(key)
                yield Track(classes[variable.labels]), Track(ranks[variable.labels])
