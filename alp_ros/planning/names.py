"""Users' names as PDDL names, which are plain ASCII, blind to case and all in one name space."""

from __future__ import annotations

import re
import unicodedata

_LONGEST = 60
_KEYWORDS = """
    all always and assign at decrease define domain duration either end exists false forall imply
    increase maximize minimize not number object or over preference problem sometime start true
    undefined when within
"""


class Names:
    """Gives out each name once.

    >>> names = Names()
    >>> [names.new(text, "room") for text in ("Küche (old)", "kuche old", "2nd", "and", "台所")]
    ['kuche_old', 'kuche_old_2', 'room_2nd', 'and_2', 'room']
    """

    def __init__(self) -> None:
        self._taken = set(_KEYWORDS.split())

    def new(self, text: str, kind: str) -> str:
        """`kind` is put before a name that does not start with a letter."""
        stem = name = safe(text, kind)
        copies = 1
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
