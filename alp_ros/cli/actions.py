"""Notices actions and objects that are misspelt, and steps that are samples within an action."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator

from alp_ros.formats.csv.samples import are_long
from alp_ros.model.domain import Domain
from alp_ros.model.names import bare, is_near_miss, split_call, unquoted
from alp_ros.model.observation import Observation

_RARE = 0.05  # a misspelling comes this much less often than the right name, or less still
_MOST_COMPARED = 300
_MOST_TOLD = 5


class Actions:
    def __init__(self, before: Domain) -> None:
        self._before = before
        self._counts: Counter[str] = Counter()
        self._runs: list[int] = []
        self._latest: str | None = None

    def note(self, observation: Observation) -> None:
        if action := observation.action:
            self._counts[action] += 1
            if action == self._latest:
                self._runs[-1] += 1
            else:
                self._runs.append(1)
        self._latest = action

    def complaints(self) -> Iterator[str]:
        if are_long(self._runs):
            yield (
                "the same action ends many times in a row; if those are samples within one "
                "action, keep only the last of each, and learn into a new folder"
            )
        actions, objects = Counter[str](), Counter[str]()
        for text, count in self._counts.items():
            head, arguments = split_call(text)
            has_parameters = head in self._before.parameters
            actions[head if has_parameters else text] += count
            objects.update({unquoted(each): count for each in arguments if has_parameters})
        named = [name for each in self._before.variables.names.values() for name in each.values()]
        for kind, counts, known in (
            ("action", actions, self._before.actions),
            ("object", objects, named),
        ):
            for name, meant in list(_near_misses(counts, known))[:_MOST_TOLD]:
                yield (
                    f"{name[:50]!r} is learned as a new {kind}; if it means {meant[:50]!r}, "
                    "correct the log, and learn into a new folder"
                )


def _near_misses(counts: Counter[str], known: Collection[str]) -> Iterator[tuple[str, str]]:
    """`lock` beside `dock` is no slip if both are common, but `go.` beside `go` is."""
    likelier = list(known)[:_MOST_COMPARED]
    for name, count in counts.most_common(_MOST_COMPARED):
        if name in known or name.isdecimal():
            continue
        for other in likelier:
            is_rare = count <= max(_RARE * counts[other], 1) and (
                other in known or counts[other] > 2
            )
            stands_in = other in known and not counts[other]
            is_alike = bare(name) == bare(other)
            if is_alike or ((is_rare or stands_in) and is_near_miss(name, other)):
                yield name, other
                break
        likelier.append(name)
