"""A decision tree that says what one action does to one variable."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from alp_ros.learning.robust.layout import Case, Ids

# An outcome is a value's id, for "becomes that value", or one of these.
AS_PRIOR = -1
UNCHANGED = -2
FOLLOWS = -3
"""`FOLLOWS - j` is "ends up equal to variable j"."""

Entry = tuple[Case, tuple[int, ...]]
"""A case with the outcomes that would explain it, simplest first."""


class Test(NamedTuple):
    """A variable's value; or whether it equals another variable, or a given value."""

    variable: int
    other: int | None = None
    value: int | None = None

    def answer(self, state: Ids) -> int | None:
        variable, other, value = self
        own = state[variable]
        if other is None and value is None:
            return own
        return int(own is not None and own == (value if other is None else state[other]))


Path = tuple[tuple[Test, "int | None"], ...]


def result_of(outcome: int, variable: int, case: Case) -> int | None:
    if outcome >= 0:
        return outcome
    if outcome == UNCHANGED:
        return case.before[variable]
    return case.expected[variable] if outcome == AS_PRIOR else case.after[FOLLOWS - outcome]


class Leaf:
    """The recent cases in one context."""

    __slots__ = ("counts", "effect", "entries", "outcome", "path", "starts", "variable")

    def __init__(self, variable: int, path: Path, outcome: int, entries: Iterable[Entry]) -> None:
        self.variable, self.path = variable, path
        self.outcome = outcome
        """The one that explains the cases best."""
        self.effect = outcome
        """The one that is published: the outcome, if the action reliably brings it about."""
        self.entries: deque[Entry] = deque()
        self.counts: dict[int, int] = {}
        self.starts: dict[int | None, int] = {}
        """The cases by the variable's value before the action."""
        for entry in entries:
            self.add(entry)

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        outcome = self.outcome if self.outcome in entry[1] else entry[1][0]
        self.counts[outcome] = self.counts.get(outcome, 0) + 1
        start = entry[0].before[self.variable]
        self.starts[start] = self.starts.get(start, 0) + 1

    def forget_oldest(self) -> None:
        case, outcomes = self.entries.popleft()
        _decrement(self.counts, self.outcome if self.outcome in outcomes else outcomes[0])
        _decrement(self.starts, case.before[self.variable])

    def has_tried(self, start: int | None) -> bool:
        """One case among other values' may be a near miss, and does not earn it their trust."""
        return self.starts.get(start, 0) >= min(len(self.starts), 2) > 0

    @property
    def is_scattered(self) -> bool:
        """Whether its cases end so variously that they foretell nothing."""
        return len(self.starts) > 2 and 4 * (len(self.counts) - 1) > len(self.entries)

    @property
    def misses(self) -> int:
        return len(self.entries) - self.counts.get(self.outcome, 0)


class Fork:
    __slots__ = ("children", "path", "test")

    def __init__(self, path: Path, test: Test, children: dict[int | None, Node]) -> None:
        self.path, self.test, self.children = path, test, children


Node = Leaf | Fork


def leaves(node: Node) -> Iterator[Leaf]:
    if isinstance(node, Leaf):
        yield node
    else:
        for child in node.children.values():
            yield from leaves(child)


def entries(node: Node) -> list[Entry]:
    """Oldest first."""
    return sorted((e for leaf in leaves(node) for e in leaf.entries), key=lambda e: e[0].step)


def _decrement(counts: dict[Any, int], key: Any) -> None:
    counts[key] -= 1
    if not counts[key]:
        del counts[key]
