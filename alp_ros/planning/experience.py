"""Counts what has been tried, and says from that how much another try would teach.

A rule may hang on one fact, such as `robot = 3` or `robot = pack`, on two, or on the whole state.
Each of these is a view, and an action is in doubt where some view of the state has seen few tries.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Mapping
from itertools import combinations
from typing import Any, NamedTuple

from alp_ros.learning.step import Step
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Same
from alp_ros.model.variables import State

Facts = tuple["int | None", ...]
"""The variables that a sensor reads, the equalities that one checks, and the other variables."""
View = tuple[Any, ...]

_RECENT = 1024  # tries; combinations of facts are too many to count for ever
_MOST_PAIRED = 8  # facts
_FEW_WAYS = 6  # a combination of facts with more ways to be is less likely to matter
_TELLING = 2  # an action that surprises at one value in this many is tried at all of them
_SEARCH_DOUBT = 0.5
_WHOLE = -1


class _Try(NamedTuple):
    action: str
    facts: Facts
    acts: bool
    """Whether the rules expected the action to change anything."""
    let_down: bool
    """Whether it failed, or did not do what they expected."""


class Experience:
    def __init__(self, prior: Domain) -> None:
        given = [item for sensor in prior.sensors.values() for item in sensor.given]
        self._domain_of = prior.variables.domain_of
        self._read = [name for name in self._domain_of if name in given]
        self._equalities = list(dict.fromkeys(item for item in given if isinstance(item, Same)))
        self._unread = [name for name in self._domain_of if name not in given]
        self.sensed = len(self._read) + len(self._equalities)
        """How many of the facts, from the first, are read by a sensor."""
        self._pairs = list(combinations(range(min(self.sensed, _MOST_PAIRED)), 2))
        self._tries: Counter[View] = Counter()
        self._surprises: Counter[View] = Counter()
        self._first_tries: dict[tuple[str, int], list[int]] = {}
        """For an action and a variable: the values tried, and how many of them surprised."""
        self._recent: deque[_Try] = deque()
        self._letdowns: Counter[tuple[str, Facts]] = Counter()
        self._searched: set[tuple[int, int | None]] = set()
        """The values that have been visited since some variable became unknown."""

    def facts(self, state: State) -> Facts:
        facts = [state[name] for name in self._read]
        for same in self._equalities:
            facts.append(int(state[same.left] == state[same.right] is not None))
        return (*facts, *[state[name] for name in self._unread])

    def note(self, before: State, step: Step, *, failed: bool) -> None:
        action, after = step.action, step.state
        if None in after.values():
            self._searched.update(enumerate(after[name] for name in self._read))
        else:
            self._searched.clear()
        for event in step.events:
            if event.kind == "value_split":
                self._start_over(event.subject, event.other)
        if action is None:
            return
        facts = self.facts(before)
        for place in range(self.sensed):
            self._tries[action, place, facts[place]] += 1
        for place, name in enumerate(self._read):
            view = (action, place, facts[place])
            is_surprise = step.predicted is not None and step.predicted[name] != after[name]
            if self._tries[view] == 1:
                tally = self._first_tries.setdefault((action, place), [0, 0])
                tally[:] = tally[0] + 1, tally[1] + is_surprise
            if is_surprise:
                self._reopen(view)
        acts, let_down = step.predicted != before, failed or step.predicted != after
        self._remember(_Try(action, facts, acts, let_down))

    def _start_over(self, domain: str | None, value: int | None) -> None:
        """Some of the value's tries were made in the other half of it."""
        places = [i for i, name in enumerate(self._read) if self._domain_of[name] == domain]
        for view in self._tries:
            if len(view) == 3 and view[1] in places and view[2] == value:
                self._tries[view] = 0

    def _reopen(self, view: View) -> None:
        """A surprise calls for more tries, but ever fewer where surprises keep coming."""
        self._surprises[view] += 1
        tries = self._tries[view]
        self._tries[view] = min(tries, max(tries // 4, 1 + self._surprises[view] // 3))

    def _remember(self, new: _Try) -> None:
        self._recent.append(new)
        for view in self._combinations(new.action, new.facts, new.acts):
            self._tries[view] += 1
        if new.let_down:
            self._letdowns[new.action, new.facts] += 1
        if len(self._recent) > _RECENT:
            old = self._recent.popleft()
            for view in self._combinations(old.action, old.facts, old.acts):
                _forget(self._tries, view)
            if old.let_down:
                _forget(self._letdowns, (old.action, old.facts))

    def _combinations(self, action: str, facts: Facts, acts: bool) -> list[View]:
        """A push against a wall shows nothing of a move's side effects, so it counts apart."""
        pairs = [(action, i, facts[i], j, facts[j], acts) for i, j in self._pairs]
        return [*pairs, (action, _WHOLE, facts)]

    def weights(self, sizes: Mapping[str, int]) -> list[float]:
        """The doubt in each combination of facts while it is untried, given the domains' sizes."""
        read, unread = (
            [sizes[self._domain_of[name]] for name in names] for names in (self._read, self._unread)
        )
        ways = [*read, *[2] * len(self._equalities)]
        products = [*(ways[i] * ways[j] for i, j in self._pairs), math.prod([*read, *unread])]
        return [(_FEW_WAYS / min(max(product, _FEW_WAYS), 10**6)) ** 2 for product in products]

    def doubt(self, facts: Facts, action: str, acts: bool, weights: list[float]) -> float:
        """From 1, where a fact has never seen the action, down towards 0."""
        tries = self._tries.get
        doubt = 0.0
        for place in range(self.sensed):
            # An action that has left a variable alone at many values will likely do so at the rest.
            values, surprises = self._first_tries.get((action, place), (0, 0))
            promise = (
                min((_TELLING * surprises + 1) / (values + 1), 1.0) ** 2 if values > 3 else 1.0
            )
            doubt = max(doubt, promise / (1 + tries((action, place, facts[place]), 0)) ** 2)
        for view, weight in zip(self._combinations(action, facts, acts), weights, strict=True):
            if weight > doubt:
                doubt = max(doubt, weight / (1 + tries(view, 0)) ** 2)
        return doubt

    def chance_to_find(self, facts: Facts) -> float:
        """What it is worth to look in this state for a variable that is not known."""
        if not self._searched:
            return 0.0
        places = enumerate(facts[: len(self._read)])
        return 0.0 if self._searched.issuperset(places) else _SEARCH_DOUBT

    def reliability(self, facts: Facts, action: str) -> float:
        """Falls from 1 as the action fails to do there what the rules expect."""
        letdowns = self._letdowns.get((action, facts), 0)
        if letdowns < 2:  # the first try of any action is a surprise
            return 1.0
        # Cubed, so that a way that never opens falls behind even well-tried actions.
        return (1 - (letdowns - 1) / self._tries[action, _WHOLE, facts]) ** 3

    def snapshot(self) -> dict[str, Any]:
        singles = [
            [*view, tries, self._surprises[view]]
            for view, tries in self._tries.items()
            if len(view) == 3 and view[1] != _WHOLE
        ]
        searched = sorted(self._searched, key=str)
        firsts = [[*key, *tally] for key, tally in self._first_tries.items()]
        return {
            "tries": singles,
            "firsts": firsts,
            "recent": list(self._recent),
            "searched": searched,
        }

    def restore(self, data: dict[str, Any]) -> None:
        for *view, tries, surprises in data["tries"]:
            self._tries[tuple(view)], self._surprises[tuple(view)] = tries, surprises
        self._first_tries = {(action, place): tally for action, place, *tally in data["firsts"]}
        for action, facts, *verdicts in data["recent"]:
            self._remember(_Try(action, tuple(facts), *verdicts))
        self._searched = {(place, value) for place, value in data["searched"]}


def _forget(counts: Counter[Any], key: Any) -> None:
    if counts[key] > 1:
        counts[key] -= 1
    else:
        counts.pop(key)
