"""Notices a log in which few states recur, from which no rule can be learned."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from alp_ros.learning.step import Step
from alp_ros.model.variables import Variables

_LEAST_STEPS = 20
_MOST_NEW = 0.5  # as a share of the steps


class Novelty:
    """It goes by the states, since a value that is never seen again is never confirmed."""

    def __init__(self, before: Variables) -> None:
        self._variables = before
        self._highest = {domain: before.next_value(domain) - 1 for domain in before.domains}
        self._steps = 0
        self._added: Counter[str] = Counter()

    def note(self, step: Step) -> None:
        self._steps += 1
        grown = set()
        for variable, value in step.state.items():
            domain = self._variables.domain_of_name(variable)
            if domain and value is not None and value > self._highest[domain]:
                self._highest[domain] = value
                grown.add(domain)
        self._added.update(grown)

    def complaints(self) -> Iterator[str]:
        for domain, count in self._added.items():
            if self._steps >= _LEAST_STEPS and count > _MOST_NEW * self._steps:
                yield (
                    f"{count} of its {self._steps} steps brought a new value of {domain}, so "
                    "little recurs; check that a step is a whole action and not a part of one, "
                    "that no sensor is a clock or a counter, and that no `sigma` is too small"
                )
