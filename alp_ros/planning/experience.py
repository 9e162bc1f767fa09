"""Remembers what has been tried, for exploration to go by."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping
from functools import cached_property

from alp_ros.learning.step import Step
from alp_ros.model.arithmetic import Estimate
from alp_ros.model.domain import Domain
from alp_ros.model.names import split_call
from alp_ros.model.observation import Observation, Reading
from alp_ros.model.variables import State, Variables
from alp_ros.planning.doubt import Doubts, Result
from alp_ros.planning.features import Features, Outline, Values
from alp_ros.planning.resources import Interval, is_far

_SEARCH_DOUBT = 0.5


class Experience:
    def __init__(self, prior: Domain) -> None:
        self._prior, self._variables = prior, prior.variables
        self._doubts: dict[str, Doubts] = {}
        self._read = [name for name in prior.variables.plain if name in prior.sensed]
        self._searched: set[tuple[str, int | None]] = set()
        """The values that have been visited since some variable became unknown."""
        self._timed, self._seconds = 0, 0.0
        self._confidence = 1.0
        """In the state after the last step."""
        self.swings: dict[str, dict[str, Interval]] = {}
        """By action and number: the least and the most that one try has added."""
        self.failed: list[tuple[State, str]] = []
        """Since the last that worked, the first action and the latest, each after its state."""
        self.readings: Mapping[str, Reading] = {}
        """At the last step."""

    @cached_property
    def domain(self) -> Domain:
        """The prior, with the values that are confirmed now."""
        return dataclasses.replace(self._prior, variables=self._variables)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self._variables)

    def follow(self, variables: Variables) -> None:
        """Take note of the confirmed values and their names, which may have changed."""
        self._variables = variables
        for name in ("domain", "outline", "_untried"):
            vars(self).pop(name, None)
        for doubts in self._doubts.values():
            self._resize(doubts)

    def doubts(self, name: str) -> Doubts:
        """Asking about an action that was never tried leaves no trace."""
        if (doubts := self._doubts.get(name) or self._untried.get(name)) is None:
            doubts = self._untried[name] = Doubts(Features(self.domain, name))
            self._resize(doubts)
        return doubts

    @cached_property
    def _untried(self) -> dict[str, Doubts]:
        return {}

    def note(self, before: State, seen: Observation, step: Step) -> None:
        failed, seconds, edits, finite = seen.failed, seen.seconds, step.edits, self.outline.finite
        is_number_off = bool(step.spread) and self._note_numbers(before, step)
        before, after = finite(before), finite(step.state)
        self.readings = seen.readings
        if step.action is not None:
            self.failed = [*self.failed[:1], (before, step.action)] if failed else []
        if self._searched or None in after.values():
            self._note_search(before, after)
        confidence = 1.0
        for name in self._read:
            if (own := step.confidence.get(name, 1.0)) < confidence and after[name] is not None:
                confidence = own
        if step.action is not None and step.predicted is not None:
            name, arguments = self._parse(step.action)
            doubts, acts = self.doubts(name), differs(before, step.predicted)
            self._doubts[name] = doubts
            expected = finite(step.predicted)
            for edit in edits:
                expected = edit.followed(expected, self._variables)
            mispredicted = acts if failed else is_number_off or differs(expected, after)
            worked = not failed and differs(before, after)
            result = Result(mispredicted, worked, seconds, self._confidence * confidence)
            doubts.note(doubts.features.of(self.outline, before, arguments, acts), result)
            if seconds is not None:
                self._timed, self._seconds = self._timed + 1, self._seconds + seconds
        self._confidence = confidence
        for edit, doubts in itertools.product(edits, self._doubts.values()):
            if edit.kind == "split" and edit.other is not None:
                doubts.relabel(edit.domain, edit.other, None)  # some tries were the new value's
            elif edit.kind != "add":
                doubts.relabel(edit.domain, edit.value, edit.other)

    def cost(self, doubts: Doubts, values: Values) -> float:
        """The time that a try takes, as a multiple of the mean of all tries."""
        seconds = doubts.seconds(values) if self._seconds else None
        return 1.0 if seconds is None else seconds * self._timed / self._seconds

    def chance_to_find(self, state: State) -> float:
        """What it is worth to look in this state for a variable that is not known."""
        if not self._searched or self._searched.issuperset((n, state[n]) for n in self._read):
            return 0.0
        return _SEARCH_DOUBT

    def _resize(self, doubts: Doubts) -> None:
        doubts.resize({name: len(v) for name, v in self.outline.variables.domains.items()})

    def _parse(self, action: str) -> tuple[str, Values]:
        name, spelled = split_call(action)
        if not (domains := self.domain.parameters.get(name)):
            return action, ()
        values = tuple(map(self.outline.variables.value_of, domains.values(), spelled))
        return name, values + (None,) * (len(domains) - len(values))

    def _note_numbers(self, before: State, step: Step) -> bool:
        """Gives whether any of them is far from what was foretold."""
        if step.action is None or step.predicted is None:
            return False
        swings, is_off = self.swings.setdefault(self._parse(step.action)[0], {}), False
        for name, spread in step.spread.items():
            if before.get(name) is not None:
                least, most = swings.get(name, (math.inf, -math.inf))
                change = step.state[name] - before[name]
                swings[name] = min(least, change), max(most, change)
            if name in step.predicted_spread:
                foretold = Estimate(step.predicted[name], step.predicted_spread[name])
                is_off |= is_far(foretold, Estimate(step.state[name], spread))
        return is_off

    def _note_search(self, before: State, after: State) -> None:
        unknown = [name for name, value in after.items() if value is None]
        if not unknown or any(before.get(name) is not None for name in unknown):
            self._searched.clear()
        if unknown:
            self._searched.update((name, after[name]) for name in self._read)


def differs(known: State, other: State) -> bool:
    """Whether a variable that has a value in the first state has not the same in the other."""
    if known != other:
        for name, value in known.items():
            if value is not None and other.get(name, value) != value:
                return True
    return False
