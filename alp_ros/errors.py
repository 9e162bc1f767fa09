"""The error that every user's mistake raises, and help with wording it."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

_MOST_LISTED = 20


class AlpError(Exception):
    """A fault in what the user supplied. The message names the cause and the remedy."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Point from an unknown word to the valid ones.

    >>> suggest("robto", ["robot", "pack"])
    "did you mean 'robot'?"
    >>> suggest("cat", ["robot", "pack"])
    'choose from: robot, pack'
    """
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    if not by_folded:
        return "there are none to choose from"
    listed = ", ".join(list(by_folded.values())[:_MOST_LISTED])
    return f"choose from: {listed}{', ...' if len(by_folded) > _MOST_LISTED else ''}"
