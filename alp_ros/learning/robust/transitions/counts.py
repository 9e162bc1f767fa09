"""How often each outcome has followed, at one rule or at one row of its table.

An outcome is `STAYS`, `FOLLOWS` (the rule's effect came about), or the id of some other value.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from alp_ros.learning.robust import tuning

STAYS, FOLLOWS = -3, -4
"""A given rule can have several effects that are terms. The second is `FOLLOWS - 1`, and so on."""


@dataclass(frozen=True)
class Stated:
    """What a config says: the chance of each outcome, and the tries behind that."""

    chances: Mapping[int, float]
    held: int = 0
    failed: int = 0

    @property
    def tries(self) -> int:
        return self.held + self.failed

    def plus(self, other: Stated) -> Stated:
        own = (self.tries or 1) / ((self.tries or 1) + (other.tries or 1))
        chances = {
            outcome: own * self.chances.get(outcome, 0) + (1 - own) * other.chances.get(outcome, 0)
            for outcome in {**self.chances, **other.chances}
        }
        return Stated(chances, self.held + other.held, self.failed + other.failed)


NOTHING_STATED = Stated({})


@dataclass(slots=True)
class Counts:
    stated: Stated = NOTHING_STATED
    trust: float = 0.0
    """The tries that the stated chances are worth. The counts below include them."""
    outcomes: dict[int, float] = field(default_factory=dict)
    total: float = 0.0
    starts: dict[int, float] = field(default_factory=dict)
    """The tries from each value of the variable."""
    weighed: list[int] = field(default_factory=list)
    """The outcomes that were notable when it was last decided what to publish."""
    flukes: tuple[int, ...] = ()
    """Outcomes that missed the rule's effect. To have done so once is no way to get there."""

    @classmethod
    def of(cls, stated: Stated, least_trust: float) -> Counts:
        trust = max(least_trust, stated.tries)
        return cls(stated, trust, {o: p * trust for o, p in stated.chances.items() if p}, trust)

    def add(self, start: int, outcome: int, weight: float) -> None:
        self.outcomes[outcome] = self.outcomes.get(outcome, 0.0) + weight
        self.starts[start] = self.starts.get(start, 0.0) + weight
        self.total += weight

    def notable(self) -> list[int]:
        """The changes that come too often to be misreadings, or about as often as is stated."""
        if len(self.outcomes) == 1 and not self.flukes:
            return [] if STAYS in self.outcomes else [*self.outcomes]
        enough = min(max(tuning.SIGHTINGS, tuning.RARE_OUTCOME * self.total), self.total / 2)
        stated = self.stated.chances
        return [
            outcome
            for outcome, hits in self.outcomes.items()
            if outcome != STAYS and hits >= min(enough, stated.get(outcome, 2) * self.total / 2)
            if hits > 1 or outcome not in self.flukes
        ]

    def tries(self, outcome: int) -> float:
        """A try that began at a value cannot show a change to it."""
        return self.total - self.starts.get(outcome, 0.0)

    def chance(self, outcome: int) -> float:
        return self.outcomes.get(outcome, 0.0) / self.tries(outcome)

    def real_hits(self, outcome: int) -> float:
        """The tries that had it, with those that the config counts in the place of its trust."""
        stated, hits = self.stated, self.outcomes.get(outcome, 0.0)
        if not (chance := stated.chances.get(outcome)):
            return hits
        changing = sum(p for other, p in stated.chances.items() if other != STAYS)
        earlier = stated.failed if outcome == STAYS else stated.held * chance / changing
        return hits - chance * self.trust + earlier

    def real_tries(self, outcome: int) -> float:
        return self.tries(outcome) - self.trust + self.stated.tries

    def change_point(self, latest_first: Iterable[tuple[int, int]]) -> tuple[float, int]:
        """The evidence that the latest outcomes have other chances, and the step they start at.

        Each outcome comes with its step.
        """
        earlier, later = dict(self.outcomes), dict[int, int]()
        evidence, best = 0.0, (0.0, 0)
        prior = tuning.CONCENTRATION / 2
        for moved, (outcome, step) in enumerate(latest_first):
            if (left := self.total - moved - 1) < 1:
                break
            earlier[outcome] -= 1
            as_later = (later.get(outcome, 0) + prior) / (moved + 2 * prior)
            as_earlier = max((earlier[outcome] + prior) / (left + 2 * prior), tuning.MISREAD)
            later[outcome] = later.get(outcome, 0) + 1
            evidence += math.log(as_later / as_earlier)
            best = max(best, (evidence, step))
        return best
