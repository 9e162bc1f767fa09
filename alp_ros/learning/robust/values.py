"""A domain's values. Inside the learner they go by ids, and get a number when first shown."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from alp_ros.learning.robust import tuning

UNKNOWN = -1
"""The id of a variable that is not known."""
NEW = -2
"""The id of a value that a hypothesis is about to add."""


@dataclass
class Candidate:
    """A value that is not confirmed yet."""

    last_seen: int
    sightings: int = 0
    evidence: float = 0.0


class Values:
    def __init__(self, configured: Iterable[int], next_number: int, *, is_closed: bool) -> None:
        self.numbers = {number: number for number in configured}
        """By id. A configured value's id is its number."""
        self.ids = dict(self.numbers)
        """By number."""
        self.configured = frozenset(self.numbers)
        self.pinned = set(self.numbers)
        """Values that the user gave, which no review takes away."""
        self.confirmed = set(self.numbers)
        self.blank: set[int] = set()
        """Configured values that have no density yet."""
        self.meant: set[int] = set()
        """Those to which a configured rule leads, and which nothing else may fill."""
        self.candidates: dict[int, Candidate] = {}
        self.next_number = self.next_id = next_number
        self.is_closed = is_closed

    def __len__(self) -> int:
        return len(self.confirmed) + len(self.candidates)

    def __contains__(self, value: int) -> bool:
        return value in self.confirmed or value in self.candidates

    def add(self, step: int) -> int:
        self.candidates[self.next_id] = Candidate(step)
        self.next_id += 1
        return self.next_id - 1

    def is_established(self, value: int) -> bool:
        """False while it is only the long shot of one hypothesis, which no other may take up."""
        candidate = self.candidates.get(value)
        return value in self.numbers or bool(candidate and candidate.sightings)

    def spare(self) -> int | None:
        """Take a blank value, which is used before any is added."""
        if (value := min(self.blank - self.meant, default=None)) is not None:
            self.blank.remove(value)
        return value

    def number(self, value: int) -> int | None:
        if value not in self.numbers:
            if value == UNKNOWN:
                return None
            self.numbers[value], self.ids[self.next_number] = self.next_number, value
            self.next_number += 1
        return self.numbers[value]

    def sight(self, value: int, step: int, evidence: float, *, was_goal: bool = False) -> bool:
        """Count a sighting of a candidate, and say whether it now deserves to be confirmed.

        A goal that the readings bear out is one more witness, since a false reading would miss it.
        """
        candidate = self.candidates[value]
        candidate.evidence += evidence if candidate.sightings else 0.0  # it was fitted to the first
        candidate.sightings += 1
        candidate.last_seen = step
        return (
            candidate.sightings + was_goal >= tuning.SIGHTINGS
            and candidate.evidence >= tuning.CONFIRMING_EVIDENCE
        )

    def credit(self, value: int, sightings: int) -> None:
        """Give a candidate the sightings that a review found for it, each as a plain one."""
        if (candidate := self.candidates.get(value)) and sightings > candidate.sightings:
            share = (sightings - 1) / (tuning.SIGHTINGS - 1)
            candidate.evidence = max(candidate.evidence, share * tuning.CONFIRMING_EVIDENCE)
            candidate.sightings = sightings

    def confirm(self, value: int) -> None:
        self.candidates.pop(value, None)
        self.confirmed.add(value)
        self.number(value)

    def remove(self, value: int) -> None:
        self.candidates.pop(value, None)
        for group in (self.confirmed, self.blank, self.pinned, self.meant):
            group.discard(value)
        if value in self.numbers:
            del self.ids[self.numbers.pop(value)]

    def published(self) -> dict[int, int]:
        """The confirmed values' numbers, by id."""
        return {value: self.numbers[value] for value in self.confirmed}
