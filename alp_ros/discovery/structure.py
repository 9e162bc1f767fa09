"""The structure under search: variables, and what each sensor depends on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from alp_ros.discovery.columns import Actions, Column, Labels, product
from alp_ros.discovery.emissions import emission_score
from alp_ros.discovery.transitions import Track, transition_score


@dataclass(frozen=True, eq=False)
class Equality:
    left: Track
    right: Track

    @property
    def labels(self) -> Labels:
        return np.asarray(self.left.labels == self.right.labels, np.int64)


Parents = tuple[Track | Equality, ...]


def key_labels(parents: Parents) -> Labels:
    return product(*(parent.labels for parent in parents))


@dataclass(frozen=True)
class Reason:
    """Why a choice was made, and by how much it raised the score."""

    text: str
    """It may hold `{0}` and `{1}`, for the names of the `variables`, and `{2}` on, for `words`."""
    gain: float | None = None
    variables: tuple[Track, ...] = ()
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Switch:
    """A hidden variable that the actions alone set."""

    sets: str
    clears: str
    """The same action, where it toggles."""


@dataclass
class Structure:
    actions: Actions
    variables: list[Track] = field(default_factory=list)
    given: dict[Column, Parents] = field(default_factory=dict)
    switches: dict[Track, Switch] = field(default_factory=dict)
    reasons: dict[Track | str, Reason] = field(default_factory=dict)
    """For variables, and for sensors by name."""
    creeping: set[str] = field(default_factory=set)
    tied: set[str] = field(default_factory=set)
    """The sensors that are parts of a pose or a vector, and so must stay together."""

    def showing(self, variable: Track) -> list[Column]:
        """The columns that depend on this variable alone."""
        return [column for column, parents in self.given.items() if parents == (variable,)]

    def is_free(self, variable: Track) -> bool:
        """Whether it can be replaced: it has columns of its own, and nothing else rests on it."""
        users = [c for c, parents in self.given.items() if variable in tracks_in(parents)]
        return bool(users) and users == self.showing(variable)

    def others(self, *variables: Track) -> list[Track]:
        return [each for each in self.variables if each not in variables]

    def replace(self, old: Sequence[Track], new: Sequence[Track]) -> None:
        place = min(map(self.variables.index, old))
        self.variables = self.others(*old)
        self.variables[place:place] = new

    def pair_score(self, one: Track, other: Track, rest: Sequence[Track]) -> float:
        """Of both variables' transitions. Either may depend on what becomes of the other."""
        return max(
            transition_score(self.actions, first, [second, *rest])
            + transition_score(self.actions, second, rest, [first])
            for first, second in ((one, other), (other, one))
        )


def tracks_in(parents: Parents) -> list[Track]:
    return [t for p in parents for t in ((p.left, p.right) if isinstance(p, Equality) else (p,))]


def readings_score(columns: Iterable[Column], labels: Labels) -> float:
    return sum(emission_score(column, labels) for column in columns)
