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
_SHORTEST_MISSPELT = 4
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


def bare(name: str) -> str:
    """Its letters and digits, without accents, and the signs that may tell `x+` from `x-`.

    >>> bare("Caf\u00e9."), bare("pick-up"), bare("go(-1)"), bare("x+")
    ('cafe', 'pickup', 'go-1', 'x+')
    >>> bare("go(1, 23)") == bare("go(12, 3)")
    False
    """
    text = re.sub(r"(?<=\d)[\W_]+(?=\d)", "+", unicodedata.normalize("NFKD", name).casefold())
    text = re.sub(r"(?<=[^\W_])-(?=[^\W_])", "", text)
    return re.sub(r"[^\w+<>-]|_", "", text) or name


def is_near_miss(name: str, other: str) -> bool:
    """Whether they differ only in their punctuation, or by one slip of a letter in a long word.

    >>> [is_near_miss(n, "go_north") for n in ("go north.", "go_nroth", "go_south", "to_north")]
    [True, True, False, False]
    """
    if bare(name) == bare(other):
        return True
    ours, theirs = (re.findall(r"[^\W\d_]+|\d+", each.casefold()) for each in (name, other))
    differing = [(a, b) for a, b in zip(ours, theirs, strict=False) if a != b]
    if len(ours) != len(theirs) or len(differing) != 1:
        return False
    one, two = differing[0]
    if len(two) < _SHORTEST_MISSPELT or not (one + two).isalpha():
        return False
    while one and two and one[0] == two[0]:
        one, two = one[1:], two[1:]
    swapped = one[1:2] + one[:1] + one[2:]
    return two in (one[1:], swapped) or two[1:] in (one, one[1:])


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
