"""Chooses the first action on the way to what is least known, for the time that it takes."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from alp_ros.errors import AlpError
from alp_ros.model.variables import State
from alp_ros.planning.experience import Experience, differs
from alp_ros.planning.features import Outline, Values

if TYPE_CHECKING:
    from alp_ros.planning.precaution import Precaution

_DISCOUNT = 0.8  # for the time of an average action
_LITTLE = 0.07  # just over the doubt that one wrong prediction and two good tries leave
_NEXT_TO_NONE = 0.005  # just over the doubt that any number of good tries leave
_EFFORT = 10  # the tries that are weighed, times the worth of the best: a good find ends a search
_MOST_WORK = 100_000  # the tries that are weighed, times the variables
_MOST_REPEATS = 64  # states that are searched although they show no new value
_FEW = 6  # an action with no more choices of arguments than this is weighed with them all
_MOST_CHOICES = 32


class Advice(NamedTuple):
    action: str
    explored: bool
    """Whether little is left to learn in any state that the search reached."""


class _Prospect(NamedTuple):
    """A try that could be made after some actions."""

    first: str
    """The action to begin with."""
    doubt: float
    worth: float
    nearness: float
    """No later prospect is worth more than this."""
    state: State
    action: str


class Explorer:
    def __init__(
        self,
        experience: Experience,
        actions: Sequence[str],
        predict: Callable[[State, str], State],
        shuffler: random.Random,
        precaution: Precaution | None = None,
    ) -> None:
        self._precaution = precaution
        self._domain, self._predict, self._shuffler = experience.domain, predict, shuffler
        self._names = shuffler.sample(actions, len(actions))  # the earlier wins a tie
        self._experience = experience
        self._shuffled: dict[str, list[int]] = {}

    def at_random(self, state: State) -> str:
        """Each action is as likely as another, and then each choice of its arguments."""
        if not self._names:
            raise AlpError("no action is known yet; list some under `actions` in the config")
        if (precaution := self._precaution) and precaution.way_back:
            return precaution.way_back
        is_all_forbidden = True
        for name in self._names:
            for arguments in itertools.product(*self._values(name)):
                if action := self._allowed(name, arguments, state):
                    if not precaution or precaution.allows_now(action):
                        return action
                    is_all_forbidden = False
        if precaution and not is_all_forbidden:
            return precaution.last_resort()
        if not any(all(self._values(name)) for name in self._names):
            raise AlpError("every action needs an argument of which no value is known yet")
        raise AlpError(f"every action is forbidden, or may be, in the state {dict(state)}")

    def choose(self, start: State) -> str:
        return self._best(start, self._prospects(start))[0]

    def advise(self, start: State) -> Advice:
        prospects = self._prospects(start)
        action, most_doubt = self._best(start, prospects)
        return Advice(action, most_doubt < _LITTLE and all(p.doubt < _LITTLE for p in prospects))

    def _best(self, start: State, prospects: Iterator[_Prospect]) -> tuple[str, float]:
        """The way to the best prospect, and the most doubt that was met in looking for it."""
        action, best, most_doubt = None, 0.0, 0.0
        for weighed, prospect in enumerate(prospects):
            most_doubt = max(most_doubt, prospect.doubt)
            if prospect.worth > best and self._is_safe(prospect):
                action, best = prospect.first, prospect.worth
            if prospect.nearness <= best or (prospect.nearness < 1 and weighed * best > _EFFORT):
                break
        # With nothing to go by, the same choice would repeat for ever in a dead end that is false.
        if action is None or most_doubt < _NEXT_TO_NONE:
            action = self.at_random(start)
        return action, most_doubt

    def _is_safe(self, prospect: _Prospect) -> bool:
        if (precaution := self._precaution) is None:
            return True
        may_begin = not precaution.way_back and precaution.allows_now(prospect.first)
        return may_begin and (prospect.nearness == 1 or precaution.allows(*prospect[-2:]))

    def _prospects(self, start: State) -> Iterator[_Prospect]:
        """The tries in the states that the rules can reach, from the nearest state on."""
        experience, outline, order = self._experience, self._experience.outline, itertools.count()
        queue: list[tuple[float, int, State, str | None]] = [(-1.0, 0, start, None)]
        frontier, work = _Frontier(outline), 0
        while queue and work < _MOST_WORK:
            negated, _, state, first = heapq.heappop(queue)
            if not frontier.admits(finite := outline.finite(state)):
                continue
            for name, arguments, action in self._choices(state):
                work += len(state)
                if self._precaution and self._precaution.rules_out(state, action):
                    continue
                after, doubts = self._predict(state, action), experience.doubts(name)
                acts = differs(finite, after)
                values = doubts.features.of(outline, state, arguments, acts)
                doubt = doubts.doubt(values)
                done = -negated * _DISCOUNT ** experience.cost(doubts, values)
                if acts and _is_as_known(outline.finite(after), state):
                    reliability = doubts.reliability(values)
                    doubt = max(doubt, reliability * experience.chance_to_find(after))
                    heapq.heappush(
                        queue, (-done * reliability, next(order), after, first or action)
                    )
                yield _Prospect(first or action, doubt, done * doubt, -negated, state, action)

    def _choices(self, state: State) -> Iterator[tuple[str, tuple[int, ...], str]]:
        for name in self._names:
            lists = self._values(name)
            if math.prod(map(len, lists)) > _FEW:
                lists = [self._shortlist(name, place, state) for place in range(len(lists))]
            choices: Iterator[tuple[int, ...]] = itertools.product(*lists)
            if math.prod(map(len, lists)) > _MOST_CHOICES:
                drawn = (tuple(map(self._shuffler.choice, lists)) for _ in range(_MOST_CHOICES))
                choices = iter(dict.fromkeys(drawn))
            for arguments in choices:
                if action := self._allowed(name, arguments, state):
                    yield name, arguments, action

    def _shortlist(self, name: str, place: int, state: State) -> list[int]:
        """A few values for one parameter: one in each role, and the best by what was tried here."""
        outline, doubts = self._experience.outline, self._experience.doubts(name)
        values = self._values(name)[place]
        roles = outline.roles(state, list(doubts.features.parameters.values())[place])
        chosen = list({roles[value]: value for value in values}.values())
        here: Values = doubts.features.of(outline, state, (None,) * len(self._values(name)), False)
        for doubtful, working in doubts.by_argument(place, values, here):
            chosen += [doubtful, *working[:_FEW]]
        return list(dict.fromkeys(chosen))

    def _values(self, name: str) -> list[list[int]]:
        """The confirmed values of each parameter, in an order that is drawn for this search."""
        domains = self._domain.parameters.get(name, {}).values()
        for domain in domains:
            if domain not in self._shuffled:
                values = self._domain.variables.domains[domain]
                self._shuffled[domain] = self._shuffler.sample(values, len(values))
        return [self._shuffled[domain] for domain in domains]

    def _allowed(self, name: str, arguments: tuple[int, ...], state: State) -> str | None:
        domain, action = self._domain, name
        if arguments:
            action = domain.variables.ground(name, domain.parameters[name].values(), arguments)
        return action if name not in domain.forbidden or domain.allows(action, state) else None


class _Frontier:
    """Keeps a search to about as many states as there are values, not combinations of them."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._states: set[Values] = set()
        self._seen: set[tuple[str, int | None, object]] = set()
        self._repeats = 0

    def admits(self, state: State) -> bool:
        if (whole := tuple(state.values())) in self._states:
            return False
        self._states.add(whole)
        cast = self._outline.cast(state)
        marks = [("", None, cast), *((name, state[name], cast) for name in self._outline.plain)]
        if self._seen.issuperset(marks):
            self._repeats += 1
            return self._repeats <= _MOST_REPEATS
        self._seen.update(marks)
        return True


def _is_as_known(after: State, before: State) -> bool:
    return all(value is not None or before.get(name) is None for name, value in after.items())
