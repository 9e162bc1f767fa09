"""How likely the rules are to be wrong about a try at one action, judging by earlier tries.

A rule may hang on one feature, such as `robot`, on two, such as `robot` and `to`, or on more. Each
choice is a view, and the features' values are a key of it. The doubt at a key starts at its view's
novelty: how often first tries in that view were mispredicted. It falls with each try that goes as
expected. The blame for an error is shared out among chance and the keys that were in doubt.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np

from alp_ros.planning.features import MOST_PAIRED, Features, Values

_UNTRIED = 0.6  # the novelty that a view starts with
_PRIOR_TRIES = 3  # how many first tries that guess is worth
_FEW_WAYS = 6  # a combination of features with more keys than this is less likely to matter
_SLIPS_BY = 0.15  # the chance that a wrong rule passes one try
_STILL_WRONG = 0.7  # the chance that a rule is still wrong after the error that showed it
_LEAST_DOUBT = 0.002  # the world can change
_NOISE = 0.05  # the share of tries that go wrong by chance, until there are tries to go by
_MEMORY = 0.9  # the weight that a key's past keeps at each try
_KEYS, _KEYS_FOR_AN_ERROR = 256, 128  # a view that explains little remembers little


class Result(NamedTuple):
    """How one try went."""

    mispredicted: bool
    worked: bool
    """Whether it changed anything."""
    seconds: float | None = None
    confidence: float = 1.0
    """The chance that the states before and after it were made out rightly."""


@dataclass(slots=True)
class Record:
    """The tries at one key. Recent ones count most."""

    doubt: float
    tries: float = 0.0
    errors: float = 0.0
    worked: bool = False
    """Whether the last one changed anything."""
    seconds: float | None = None
    is_routine: bool = False
    """Only in the view of all features: whether no view had any doubt left after the last try."""

    def add(self, mispredicted: bool, worked: bool, seconds: float | None) -> None:
        self.tries = _MEMORY * self.tries + 1
        self.errors = _MEMORY * self.errors + mispredicted
        self.worked = worked
        if seconds is not None:
            mean = seconds if self.seconds is None else self.seconds
            self.seconds = mean + (seconds - mean) / self.tries

    def absorb(self, other: Record) -> None:
        self.doubt = min(self.doubt, other.doubt)
        self.tries += other.tries
        self.errors += other.errors
        self.worked = self.worked or other.worked
        self.is_routine = False


_RECORD_FIELDS = attrgetter(*Record.__slots__)


class View:
    def __init__(self, places: tuple[int, ...], *, is_likely: bool) -> None:
        self.places = places
        self.is_likely = is_likely
        """Whether rules often hang on such a view, however many keys it has."""
        self.records: dict[Values, Record] = {}
        self.first_tries = 0
        self.blame = 0.0
        """How many of the first tries were mispredicted because they were the first."""
        self.prior = self.novelty = _UNTRIED

    @cached_property
    def key(self) -> Callable[[Values], Values]:
        return itemgetter(*self.places, self.places[0])  # a tuple, even of one feature

    def refresh(self) -> None:
        weight = _PRIOR_TRIES / (self.first_tries + _PRIOR_TRIES)
        self.novelty = weight * (weight * self.prior + self.blame / _PRIOR_TRIES)

    def packed(self) -> Iterator[float | None]:
        yield from (self.first_tries, self.blame, self.prior, self.novelty, len(self.records))
        for key, record in self.records.items():
            yield from (*key, *_RECORD_FIELDS(record))

    def unpack(self, numbers: Iterator[Any]) -> None:
        first_tries, self.blame, self.prior, self.novelty, count = islice(numbers, 5)
        self.first_tries = int(first_tries)
        for _ in range(int(count)):
            key = [
                None if value is None else int(value)
                for value in islice(numbers, len(self.places) + 1)
            ]
            self.records[tuple(key)] = Record(*islice(numbers, len(Record.__slots__)))

    def record(self, values: Values) -> Record:
        """The key's record, which becomes the last to be forgotten."""
        key = self.key(values)
        record = self.records.pop(key) if key in self.records else Record(self.novelty)
        self.records[key] = record
        if len(self.records) > _KEYS + _KEYS_FOR_AN_ERROR * self.blame:
            del self.records[next(iter(self.records))]
        return record


class Doubts:
    def __init__(self, features: Features) -> None:
        self.features = features
        self.views = list(_views(features))
        self._tries, self._chance_errors = 0, 0.0
        self._assumed: dict[int, int | None] | None = None
        """The features that have had one value whenever the action worked as expected."""
        self._tests: dict[tuple[int, ...], int] = {}
        """The tries at which just these of them had another value."""

    def __getstate__(self) -> dict[str, Any]:
        """With many variables the views are most of a snapshot, so they are saved as one array."""
        numbers = [number for view in self.views for number in view.packed()]
        return vars(self) | {"views": np.array(numbers, dtype=float)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, views=list(_views(state["features"])))
        numbers = (None if math.isnan(number) else number for number in state["views"].tolist())
        for view in self.views:
            view.unpack(numbers)

    @property
    def _whole(self) -> View:
        return self.views[-1]

    def resize(self, sizes: Mapping[str, int]) -> None:
        ways = [2 if f.domain is None else sizes[f.domain] for f in self.features.all]
        for view in self.views:
            keys = _FEW_WAYS if view.is_likely else math.prod(ways[p] for p in view.places)
            view.prior = _UNTRIED * (_FEW_WAYS / min(max(keys, _FEW_WAYS), 10**6)) ** 2
            view.refresh()

    def doubt(self, values: Values) -> float:
        if routine := self._routine(values):
            return routine.doubt
        most = 0.0
        for view in self.views:
            record = view.records.get(view.key(values))
            doubt = view.novelty if record is None else record.doubt
            if doubt > most:
                most = doubt
        if unmet := self._unmet(values):  # the fewer are unmet, the more a failure tells
            most = max(most, _UNTRIED / len(unmet) / (1 + self._tests.get(unmet, 0)) ** 2)
        return most

    def by_argument(
        self, parameter: int, choices: Sequence[int], values: Values
    ) -> Iterator[tuple[int, list[int]]]:
        """For each table that an argument may be a key of, with the other key as in `values`:
        the choice that is most in doubt, and those with which the action has worked."""
        for view in self.views:
            if view.is_likely and view.places[0] == 1 + parameter:
                rest = view.key(values)[1:-1]
                records = [view.records.get((choice, *rest, choice)) for choice in choices]
                doubts = [view.novelty if record is None else record.doubt for record in records]
                pairs = zip(choices, records, strict=True)
                working = [choice for choice, record in pairs if rest and record and record.worked]
                yield choices[doubts.index(max(doubts))], working

    def seconds(self, values: Values) -> float | None:
        """What it took at the key that has been tried least, which is the most like this try."""
        records = (view.records.get(view.key(values)) for view in self.views)
        timed = [record for record in records if record and record.seconds is not None]
        return min(timed, key=lambda record: record.tries).seconds if timed else None

    def reliability(self, values: Values) -> float:
        """Falls from 1 as the action fails to do there what the rules expect."""
        record = self._whole.records.get(self._whole.key(values))
        if record is None or record.errors <= 1:  # the first try of any action is mispredicted
            return 1.0
        # Cubed, so that a way that never opens falls behind even well-tried actions.
        return (1 - (record.errors - 1) / record.tries) ** 3

    def note(self, values: Values, result: Result) -> None:
        mispredicted, worked, seconds, confidence = result
        if not mispredicted and (routine := self._routine(values)):
            # Most of a robot's tries are of this kind, and tell the other views nothing new.
            self._tries += 1
            routine.add(mispredicted, worked, seconds)
            return
        slips_by = 1 - (1 - _SLIPS_BY) * confidence
        records = [view.record(values) for view in self.views]
        chance = (self._chance_errors + _NOISE * _PRIOR_TRIES) / (self._tries + _PRIOR_TRIES)
        doubts = [record.doubt for record in records]
        causes = chance + sum(doubts)
        self._tries += 1
        self._chance_errors += mispredicted * chance / causes
        for view, record in zip(self.views, records, strict=True):
            blame = mispredicted * record.doubt / causes
            if not record.tries:
                view.first_tries += 1
                view.blame += blame
                view.refresh()
            record.add(mispredicted, worked, seconds)
            if mispredicted:  # where errors keep coming, they are a matter of chance
                record.doubt = _STILL_WRONG * blame / record.errors**2
            elif record.doubt > _LEAST_DOUBT:
                record.doubt *= slips_by / (1 - record.doubt * (1 - slips_by))
        records[-1].is_routine = not mispredicted and max(doubts) <= _LEAST_DOUBT
        if worked and not mispredicted:
            self._assume(values)
        elif unmet := self._unmet(values):
            self._tests[unmet] = self._tests.get(unmet, 0) + 1

    def relabel(self, domain: str, value: int, into: int | None) -> None:
        """Count a value's tries as another's, or else forget them."""
        places = {p for p, feature in enumerate(self.features.all) if feature.domain == domain}
        for view in self.views:
            spots = [i for i, p in enumerate((*view.places, view.places[0])) if p in places]
            for key in [key for key in view.records if value in key] if spots else ():
                new = tuple(into if i in spots and v == value else v for i, v in enumerate(key))
                if new != key:
                    record = view.records.pop(key)
                    if into is not None and view.records.setdefault(new, record) is not record:
                        view.records[new].absorb(record)
        if self._assumed is not None and into is not None:
            self._assumed |= {p: into for p in places if self._assumed.get(p) == value}

    def _routine(self, values: Values) -> Record | None:
        """The record of just this try, if it is beyond doubt and is expected to go as before."""
        record = self._whole.records.get(self._whole.key(values))
        return record if record and record.is_routine and record.worked == values[0] else None

    def _assume(self, values: Values) -> None:
        if self._assumed is None:
            self._assumed = {place: values[place] for place in self.features.stated}
        elif changed := [p for p, value in self._assumed.items() if values[p] != value]:
            tests, self._tests = self._tests, {}
            for place in changed:
                del self._assumed[place]
            for unmet, tries in tests.items():
                rest = tuple(place for place in unmet if place not in changed)
                self._tests[rest] = self._tests.get(rest, 0) + tries

    def _unmet(self, values: Values) -> tuple[int, ...]:
        """The assumptions that a try would put to the test. Many at once are no test of any."""
        if not self._assumed or values[0]:
            return ()
        unmet = tuple(place for place, value in self._assumed.items() if values[place] != value)
        return unmet if len(unmet) <= 2 else ()


def _views(features: Features) -> Iterator[View]:
    """Each feature, each two, all that are true or false, and lastly all."""
    places = range(len(features.all))
    yield from (View((place,), is_likely=True) for place in places)
    arguments = range(1, 1 + len(features.parameters))
    for one, other in combinations(places[:MOST_PAIRED], 2):
        yield View((one, other), is_likely=one in arguments and bool(features.all[other].domain))
    facts = tuple(place for place in places if features.all[place].domain is None)
    if len(facts) > 2:
        yield View(facts, is_likely=True)
    yield View(tuple(places[1:] or places), is_likely=False)
