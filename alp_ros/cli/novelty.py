"""Notices a log in which few states recur, from which no rule can be learned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from alp_ros.learning.step import Step

_LEAST_STEPS = 20
_MOST_NEW = 0.5  # as a share of the steps


class Novelty:
    def __init__(self) -> None:
        self._steps = 0
        self._added: Counter[str | None] = Counter()

    def note(self, step: Step) -> None:
        self._steps += 1
        self._added.update({event.subject for event in step.events if event.kind == "value_added"})

    def complaints(self) -> Iterator[str]:
        for domain, count in self._added.items():
            if self._steps >= _LEAST_STEPS and count > _MOST_NEW * self._steps:
                yield (
                    f"{count} of its {self._steps} steps brought a new value of {domain}, so "
                    "little recurs; check that a step is a whole action and not a part of one, "
                    "that no sensor is a clock or a counter, and that no `sigma` is too small"
                )
