"""A learner in a simulated world, scored against a truth that it never sees."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Protocol

import numpy as np
from scipy.optimize import linear_sum_assignment

from alp_ros.learner import Learner
from alp_ros.learning.step import Step

Truth = Mapping[str, int]


class Simulation(Protocol):
    @property
    def state(self) -> Truth: ...

    def look(self) -> Mapping[str, float]: ...

    def act(self, action: str) -> Mapping[str, float]: ...

    def random_actions(self) -> Iterator[str]: ...

    def states(self) -> Iterable[Truth]: ...

    def successor(self, state: Truth, action: str) -> Truth: ...


class Trial:
    def __init__(self, learner: Learner, world: Simulation) -> None:
        self.learner, self.world = learner, world
        self.steps: list[Step] = [learner.observe(None, world.look())]
        self.truths: list[Truth] = [world.state]

    def act(self, actions: Iterable[str]) -> Trial:
        for action in actions:
            self.steps.append(self.learner.observe(action, self.world.act(action)))
            self.truths.append(self.world.state)
        return self

    def wander(self, actions: int) -> Trial:
        done = len(self.steps) - 1
        return self.act(islice(self.world.random_actions(), done, done + actions))

    def explore(self, actions: int) -> Trial:
        return self.act(self.learner.explore() for _ in range(actions))

    def numbers(self) -> dict[str, dict[int, int]]:
        """For each variable, the learner's number for each true value."""
        domain_of = self.learner.config.domain.variables.domain_of
        sighted: dict[str, dict[int, int]] = {}
        run = list(zip(self.truths, self.steps, strict=True))
        for name, domain in domain_of.items():
            if domain not in sighted:
                sighted[domain] = match([(truth[name], step.state[name]) for truth, step in run])
        return {name: sighted[domain] for name, domain in domain_of.items()}

    def state_accuracy(self) -> float:
        """The whole states that were right over the second half, as answered at the time."""
        numbers, half = self.numbers(), len(self.steps) // 2
        pairs = zip(self.truths[half:], self.steps[half:], strict=True)
        return statistics.fmean(translated(truth, numbers) == step.state for truth, step in pairs)

    def rule_accuracy(self) -> float:
        """The transitions that are right: the worse of those that change the state and the rest."""
        numbers, domain = self.numbers(), self.learner.domain
        right: dict[bool, list[bool]] = {True: [], False: []}
        for state in self.world.states():
            ours = translated(state, numbers)
            for action in domain.actions:
                after = self.world.successor(state, action)
                is_right = domain.successor(ours, action) == translated(after, numbers)
                right[after != state].append(is_right and -1 not in ours.values())
        return min(statistics.fmean(verdicts) for verdicts in right.values() if verdicts)


def translated(truth: Truth, numbers: Mapping[str, Mapping[int, int]]) -> dict[str, int]:
    """A value that was never found is -1."""
    return {name: numbers[name].get(value, -1) for name, value in truth.items()}


def match(pairs: Sequence[tuple[int, int | None]]) -> dict[int, int]:
    """The one-to-one map from true values to answers that fits best. Late pairs count most."""
    votes: Counter[tuple[int, int]] = Counter()
    for time, (true, answer) in enumerate(pairs, start=1):
        if answer is not None:
            votes[true, answer] += time**2
    trues, answers = (sorted({pair[side] for pair in votes}) for side in (0, 1))
    table = np.array([[votes[true, answer] for answer in answers] for true in trues])
    rows, columns = linear_sum_assignment(table, maximize=True) if votes else ((), ())
    return {trues[row]: answers[column] for row, column in zip(rows, columns, strict=True)}
