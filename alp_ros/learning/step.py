"""What the learner answers after each observation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from alp_ros.model.edits import Edit, EditKind

EventKind = Literal[
    "value_added",
    "value_merged",
    "value_split",
    "value_retired",
    "action_added",
    "constraint_revised",
    "rule_revised",
    "surprise",
    "outage",
    "sensor_frozen",
    "recovered",
    "frame_shifted",
    "action_heard_once",
]
MISHAPS = ("outage", "sensor_frozen", "frame_shifted", "action_heard_once")
"""The kinds that a person should look into. The first two last until `recovered`."""
_EVENT_OF: dict[EditKind, EventKind] = {
    "add": "value_added",
    "merge": "value_merged",
    "split": "value_split",
    "retire": "value_retired",
}
_EDIT_OF = {event: edit for edit, event in _EVENT_OF.items()}


@dataclass(frozen=True)
class Event:
    kind: EventKind
    text: str
    """One line for a person to read."""
    subject: str | None = None
    """The domain of a value, the action of a rule, or the variable that surprised.

    Of a mishap: its action, its sensor, or the variable whose frame shifted.
    """
    value: int | None = None
    """Of a mishap, how many steps or aborts it has lasted."""
    other: int | None = None
    """The value that `value` was merged into, was split from, or was expected to be."""
    name: str | None = None
    """Of an object that was added or retired."""

    @classmethod
    def of(cls, edit: Edit) -> Event:
        domain, value, other = edit.domain, edit.value, edit.other
        text = {
            "add": f"new {domain} {edit.name or value}",
            "merge": f"{domain} {value} is {domain} {other}",
            "split": f"{domain} {other} was two: the other is {value}",
            "retire": f"{domain} {edit.name} has left"
            if edit.name
            else f"{domain} {value} was not seen again",
        }[edit.kind]
        return cls(_EVENT_OF[edit.kind], text, domain, value, other, edit.name)

    @property
    def edit(self) -> Edit | None:
        """The one that it tells of, if any."""
        if self.kind not in _EDIT_OF or self.subject is None or self.value is None:
            return None
        other = self.other if self.kind in ("value_merged", "value_split") else None
        return Edit(_EDIT_OF[self.kind], self.subject, self.value, other, self.name)


@dataclass(frozen=True)
class Step:
    number: int
    """Counted from 0 over the model's whole life."""
    action: str | None
    state: dict[str, Any]
    """By variable: its value's number, a float for a number, or None where it is not known."""
    confidence: dict[str, float]
    """For each variable, the chance that its likeliest value is the true one."""
    predicted: dict[str, Any] | None
    """What the published rules expected before the sensors were read. None at a first look."""
    events: tuple[Event, ...]
    spread: dict[str, float] = field(default_factory=dict)
    """For each number that is known, the standard deviation of its value in `state`."""
    predicted_spread: dict[str, float] = field(default_factory=dict)
    """The same for `predicted`."""

    @property
    def edits(self) -> list[Edit]:
        return [edit for event in self.events if (edit := event.edit)]
