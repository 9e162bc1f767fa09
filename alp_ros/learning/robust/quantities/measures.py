"""The numbers, distances and counts that an action's rules may speak of."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from alp_ros.learning.robust.layout import Fact, Facts, Ids, Layout, Reader
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Count, Distance, Seconds
from alp_ros.model.terms import After, Term, Variable

Tally = Mapping[tuple[str, int, int], int]
"""How many facts of a family there are with a given place left open, and a given other value."""

_MOST_NUMBERS, _MOST_DISTANCES, _MOST_COUNTS = 24, 6, 12


class Levels(NamedTuple):
    """What is known at one step, beyond the finite state."""

    numbers: Mapping[Fact, float]
    tally: Tally


class Outset(NamedTuple):
    """What an action began from, and as far as is known, how it went."""

    before: Levels
    distance: Callable[[str, int, int], float | None]
    after: Ids = ()
    seconds: float | None = None


class _Counted(NamedTuple):
    term: Count
    family: str
    place: int
    slot: int
    """Of the subject that is the other argument, or the value. -1 if there is none."""


def tally(facts: Facts, layout: Layout) -> Tally:
    found: dict[tuple[str, int, int], int] = {}
    for (family, members), value in facts.items():
        if family not in layout.predicates:
            key = family, 0, value
        elif value != 1 or len(members) > 2:
            continue
        elif len(members) == 1:
            key = family, 0, -1
        else:
            key = family, 0, members[1]
            found[family, 1, members[0]] = found.get((family, 1, members[0]), 0) + 1
        found[key] = found.get(key, 0) + 1
    return found


class Measures:
    """In one scope. The numbers come first, and the counts last."""

    def __init__(
        self, layout: Layout, action: str, scope: Mapping[str, str], first: Variable | None = None
    ) -> None:
        subjects = layout.subjects(scope)
        numbers = layout.facts_about(subjects, layout.numbers)
        self.numbers = sorted(numbers, key=lambda number: number.term != first)[:_MOST_NUMBERS]
        spots = [subject for subject in subjects if subject.domain in layout.located]
        pairs = (p for p in itertools.combinations(spots, 2) if p[0].domain == p[1].domain)
        self._pairs = list(itertools.islice(pairs, _MOST_DISTANCES))
        self._moving = [s for s in spots if s.name in layout.sensed][:_MOST_DISTANCES]
        self._counts = list(itertools.islice(_counts(layout, subjects), _MOST_COUNTS))
        self.terms: list[Term] = [
            *(number.term for number in self.numbers),
            *(Distance(one.term, other.term) for one, other in self._pairs),
            *(Distance(own.term, After(own.variable)) for own in self._moving),
            *([Seconds(action)] if layout.numbers else []),
            *(count.term for count in self._counts),
        ]
        self.counts = range(len(self.terms) - len(self._counts), len(self.terms))
        self.hindsight = range(len(self.numbers) + len(self._pairs), self.counts.start)
        """Those that are known only after the action, and so are no part of a condition."""

    def named(self, subjects: Ids) -> list[Fact]:
        return [number.fact(subjects, {}) for number in self.numbers]

    def of(self, subjects: Ids, outset: Outset) -> list[float]:
        """NaN is "not known"."""
        levels, distance, after, seconds = outset
        if not self.counts.start:
            return self.counted(subjects, levels.tally)
        found = [
            *map(levels.numbers.get, self.named(subjects)),
            *(distance(a.domain, subjects[a.slot], subjects[b.slot]) for a, b in self._pairs),
            *(
                distance(own.domain, subjects[own.slot], after[own.slot]) if after else None
                for own in self._moving
            ),
            seconds,
            *self.counted(subjects, levels.tally),
        ]
        return [math.nan if value is None else float(value) for value in found]

    def counted_in(self, column: int, variables: Sequence[Variable]) -> Term | None:
        """The argument that a count runs over, in the first of the variables that it counts."""
        _, family, place, _ = self._counts[column - self.counts.start]
        return next((v.arguments[place] for v in variables if v.name == family), None)

    def counted(self, subjects: Ids, counts: Tally) -> list[float]:
        return [
            counts.get((family, place, subjects[slot] if slot >= 0 else -1), 0)
            for _, family, place, slot in self._counts
        ]


def _counts(layout: Layout, subjects: Sequence[Reader]) -> Iterator[_Counted]:
    """Such as the boxes that are held, those on `t`, and those that are where the robot is."""
    names = [subject.name for subject in subjects]
    for family, domains in sorted(layout.families.items(), key=lambda pair: len(pair[1])):
        domain, name = layout.domain_of[family], next(iter(layout.each(family, names)))
        for place in range(len(domains)):
            each = f.Bound(name, domains[place])
            if len(domains) == 1 and family in layout.predicates:
                yield _Counted(
                    Count(each, f.Is(Variable(family, domain, (each,)), 1)), family, 0, -1
                )
            for subject in subjects:
                if len(domains) == 1 and family not in layout.predicates:
                    condition: f.Formula = f.Same(Variable(family, domain, (each,)), subject.term)
                    fits = subject.domain == domain
                elif len(domains) == 2 and family in layout.predicates:
                    arguments = (subject.term, each) if place else (each, subject.term)
                    condition = f.Is(Variable(family, domain, arguments), 1)
                    fits = subject.domain == domains[1 - place]
                else:
                    continue
                if fits:
                    yield _Counted(Count(each, condition), family, place, subject.slot)
