"""Names with arguments, such as `at(red)`, `go(3)` and `on(a, b)`.

States, actions and readings spell an argument as its value's name, or its number if it has none.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|[(),]|[^(),"]+|"')
_NEEDS_QUOTES = re.compile(r'[(),"]|^\s|\s$')
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d\uff0c", "()[],")


def call(head: str, arguments: Iterable[object]) -> str:
    """
    >>> call("on", ["a", 2]), call("robot", [])
    ('on(a, 2)', 'robot')
    """
    inside = ", ".join(map(str, arguments))
    return f"{head}({inside})" if inside else head


@lru_cache(maxsize=1 << 17)
def split_call(text: str) -> tuple[str, tuple[str, ...]]:
    """The head and the arguments as they are spelled. Text of another shape is all head.

    >>> split_call('on(a,"b, c")'), split_call("open(at(b))"), split_call("E")
    (('on', ('a', '"b, c"')), ('open', ('at(b)',)), ('E', ()))
    """
    head, bracket, rest = text.partition("(")
    if not head or not bracket or not rest.endswith(")"):
        return text, ()
    arguments, depth = [""], 0
    for piece in _PIECE.findall(rest[:-1]):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += piece
    spelled = tuple(argument.strip() for argument in arguments)
    return head.rstrip(), () if spelled == ("",) else spelled


def quoted(name: str) -> str:
    """A name as an argument: in double quotes if it could be taken for punctuation."""
    return json.dumps(name, ensure_ascii=False) if _NEEDS_QUOTES.search(name) else name


def unquoted(argument: str) -> str:
    try:
        return str(json.loads(argument)) if argument.startswith('"') else argument
    except ValueError:
        return argument


def with_plain_brackets(text: str) -> str:
    """In place of the full-width brackets and commas that East Asian keyboards give."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def loosely(name: str) -> str:
    """Without its letter case, its extra spaces, and the ways in which Unicode can spell it."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Spellings:
    """A name that is loosely the same as an earlier one is that one, unless both were added."""

    def __init__(self, known: Iterable[str], loose: Callable[[str], str] = loosely) -> None:
        self._exact: set[str] = set()
        self._loose: dict[str, str] = {}
        self._loosely = loose
        for name in known:
            self.add(name)

    def add(self, name: str) -> None:
        self._exact.add(name)
        self._loose.setdefault(self._loosely(name), name)

    def find(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(self._loosely(name))

    def spelt(self, name: str) -> str:
        return self.find(name) or self._loose.setdefault(self._loosely(name), name)
