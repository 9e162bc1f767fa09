"""The fewest items that touch every set."""

from __future__ import annotations

from collections.abc import Collection, Iterable


def minimum_hitting_set(sets: Iterable[Collection[str]]) -> list[str]:
    """An exact minimum, which breaks ties by the alphabet. An empty set is passed over.

    >>> minimum_hitting_set([["a", "b"], ["b", "c"], ["d"]])
    ['d', 'b']
    """
    unhit = sorted((sorted(items) for items in sets if items), key=len)
    size = 0
    while (found := _hit(unhit, size)) is None:
        size += 1
    return found


def _hit(unhit: list[list[str]], size: int) -> list[str] | None:
    if not unhit:
        return []
    if _disjoint_sets(unhit) > size:
        return None
    for item in unhit[0]:
        rest = _hit([items for items in unhit if item not in items], size - 1)
        if rest is not None:
            return [item, *rest]
    return None


def _disjoint_sets(sets: list[list[str]]) -> int:
    """A lower bound, since sets with nothing in common need an item each."""
    count, used = 0, set[str]()
    for items in sets:
        if used.isdisjoint(items):
            count += 1
            used.update(items)
    return count
