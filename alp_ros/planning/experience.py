"""Remembers what has been tried, for exploration to go by."""

from __future__ import annotations

import dataclasses
from typing import Any

from alp_ros.learning.step import Event, Step
from alp_ros.model.domain import Domain
from alp_ros.model.terms import split_call
from alp_ros.model.variables import State, Variables
from alp_ros.planning.doubt import Doubts, Result
from alp_ros.planning.features import Features, Outline, Values, plain_variables

_SEARCH_DOUBT = 0.5


class Experience:
    def __init__(self, prior: Domain) -> None:
        self.domain = prior
        """The prior, with the values that are confirmed now."""
        self._doubts: dict[str, Doubts] = {}
        self.outline = Outline(prior.variables)
        given = {item for sensor in prior.sensors.values() for item in sensor.given}
        self._read = [name for name in plain_variables(prior.variables) if name in given]
        self._searched: set[tuple[str, int | None]] = set()
        """The values that have been visited since some variable became unknown."""
        self._timed, self._seconds = 0, 0.0
        self._confidence = 1.0
        """In the state after the last step."""

    def follow(self, variables: Variables) -> None:
        """Take note of the confirmed values and their names, which may have changed."""
        self.domain = dataclasses.replace(self.domain, variables=variables)
        self.outline = Outline(variables)
        for doubts in self._doubts.values():
            self._resize(doubts)

    def doubts(self, name: str) -> Doubts:
        if name not in self._doubts:
            self._doubts[name] = Doubts(Features(self.domain, name))
            self._resize(self._doubts[name])
        return self._doubts[name]

    def note(self, before: State, step: Step, *, failed: bool, seconds: float | None) -> None:
        after = step.state
        if self._searched or None in after.values():
            self._note_search(before, after)
        confidence = 1.0
        for name in self._read:
            if (own := step.confidence.get(name, 1.0)) < confidence and after[name] is not None:
                confidence = own
        if step.action is not None and step.predicted is not None:
            name, arguments = self._parse(step.action)
            doubts, acts = self.doubts(name), differs(before, step.predicted)
            expected = self._after_merges(step.predicted, step) if step.events else step.predicted
            surprised = acts if failed else differs(expected, after)
            worked = not failed and differs(before, after)
            result = Result(surprised, worked, seconds, self._confidence * confidence)
            doubts.note(doubts.features.of(self.outline, before, arguments, acts), result)
            if seconds is not None:
                self._timed, self._seconds = self._timed + 1, self._seconds + seconds
        self._confidence = confidence
        for event in step.events:
            self._relabel(event)

    def cost(self, doubts: Doubts, values: Values) -> float:
        """The time that a try takes, as a multiple of the mean of all tries."""
        seconds = doubts.seconds(values) if self._seconds else None
        return 1.0 if seconds is None else seconds * self._timed / self._seconds

    def chance_to_find(self, state: State) -> float:
        """What it is worth to look in this state for a variable that is not known."""
        if not self._searched or self._searched.issuperset((n, state[n]) for n in self._read):
            return 0.0
        return _SEARCH_DOUBT

    def snapshot(self) -> dict[str, Any]:
        tried = {name: doubts for name, doubts in self._doubts.items() if doubts.views[0].records}
        return {
            "doubts": {name: tried[name].snapshot() for name in sorted(tried)},
            "searched": sorted(map(list, self._searched), key=str),
            "time": [self._timed, self._seconds],
            "confidence": self._confidence,
        }

    def restore(self, data: dict[str, Any]) -> None:
        for name, doubts in data["doubts"].items():
            self.doubts(name).restore(doubts)
        self._searched = {(name, value) for name, value in data["searched"]}
        self._timed, self._seconds = data["time"]
        self._confidence = data["confidence"]

    def _resize(self, doubts: Doubts) -> None:
        doubts.resize({name: len(v) for name, v in self.outline.variables.domains.items()})

    def _parse(self, action: str) -> tuple[str, Values]:
        name, spelled = split_call(action)
        if not (domains := self.domain.parameters.get(name)):
            return action, ()
        values = tuple(map(self.outline.variables.value_of, domains.values(), spelled))
        return name, values + (None,) * (len(domains) - len(values))

    def _note_search(self, before: State, after: State) -> None:
        unknown = [name for name, value in after.items() if value is None]
        if not unknown or any(before.get(name) is not None for name in unknown):
            self._searched.clear()
        if unknown:
            self._searched.update((name, after[name]) for name in self._read)

    def _after_merges(self, state: State, step: Step) -> State:
        domain_of = self.outline.variables.domain_of_term
        for event in step.events:
            if event.kind == "value_merged":
                merged = [n for n, v in state.items() if v == event.value]
                state = {
                    **state,
                    **{n: event.other for n in merged if domain_of(n) == event.subject},
                }
        return state

    def _relabel(self, event: Event) -> None:
        if event.kind == "value_merged":
            value, into = event.value, event.other
        elif event.kind == "value_retired":
            value, into = event.value, None
        elif event.kind == "value_split":  # some of the old value's tries were the new one's
            value, into = event.other, None
        else:
            return
        if event.subject is not None and value is not None:
            for doubts in self._doubts.values():
                doubts.relabel(event.subject, value, into)


def differs(known: State, other: State) -> bool:
    """Whether a variable that has a value in the first state has not the same in the other."""
    if known != other:
        for name, value in known.items():
            if value is not None and other.get(name, value) != value:
                return True
    return False
