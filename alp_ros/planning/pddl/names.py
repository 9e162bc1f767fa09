"""Users' names as PDDL names, which are plain ASCII, blind to case and all in one name space."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections.abc import Collection, Iterable

_LONGEST = 60
_KEYWORDS = """
    all always and assign decrease define domain duration either end exists false forall imply
    increase maximize minimize not number object or over preference probabilistic problem reward
    sometime start total-cost total-time true undefined when within
"""


class Names:
    """Gives out each name once.

    >>> names = Names()
    >>> [names.new(text, "room") for text in ("Küche (old)", "kuche old", "2nd", "and", "台所")]
    ['kuche_old', 'kuche_old_2', 'room_2nd', 'and_2', 'room']
    """

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*_KEYWORDS.split(), *reserved}

    def new(self, text: str, kind: str) -> str:
        """`kind` is put before a name that does not start with a letter."""
        return self.unique(safe(text, kind))

    def unique(self, stem: str) -> str:
        name, copies = stem, 1
        while name in self._taken:
            copies += 1
            name = f"{stem}_{copies}"
        self._taken.add(name)
        return name


def safe(text: str, kind: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = re.findall("[a-z0-9]+", unaccented[:_LONGEST])
    return "_".join(words if words and words[0][0].isalpha() else [kind, *words])


def atom(predicate: str, arguments: Iterable[str]) -> str:
    return f"({' '.join((predicate, *arguments))})"


def telling(names: Collection[str], others: Iterable[Collection[str]]) -> list[str]:
    """A few of a case's conditions that set it apart from the other cases, with no `not` in them.

    >>> telling(["to_ward", "battery_high", "not_held"], [["battery_high"], ["to_lab"]])
    ['to_ward']
    """
    chosen, alike = [], list(others)
    for name in sorted(names, key=lambda name: (len(name), name)):
        if "not" not in name.split("_") and any(name not in other for other in alike):
            chosen.append(name)
            alike = [other for other in alike if name in other]
    return chosen


def operator_name(action: str, conditions: Iterable[str]) -> str:
    """It depends on nothing but the action and what sets this case apart, so it lasts.

    >>> operator_name("pick-up", []), operator_name("E", ["robot_hall", "not_held"])
    ('pick-up', 'e_robot_hall_not_held')
    """
    is_valid = re.fullmatch("[a-z][a-z0-9_-]*", action) and len(action) <= _LONGEST
    name = "_".join((action if is_valid else safe(action, "action"), *conditions))
    return name if len(name) <= _LONGEST else f"{name[:_LONGEST]}_{zlib.crc32(name.encode()):08x}"
