"""What the learner answers after each observation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

EventKind = Literal[
    "value_added",
    "value_merged",
    "value_split",
    "value_retired",
    "action_added",
    "constraint_revised",
    "rule_revised",
    "surprise",
]


@dataclass(frozen=True)
class Event:
    kind: EventKind
    text: str
    """One line for a person to read."""
    subject: str | None = None
    """The domain of a value, the action of a rule, or the variable that surprised."""
    value: int | None = None
    other: int | None = None
    """The value that `value` was merged into, was split from, or was expected to be."""


@dataclass(frozen=True)
class Step:
    number: int
    """Counted from 0 over the model's whole life."""
    action: str | None
    state: dict[str, int | None]
    confidence: dict[str, float]
    """For each variable, the chance that its likeliest value is the true one."""
    predicted: dict[str, int | None] | None
    """What the rules expected before the sensors were read. None at a first look."""
    events: tuple[Event, ...]
