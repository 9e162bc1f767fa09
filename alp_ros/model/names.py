"""Names with arguments, such as `at(red)`, `go(3)` and `on(a, b)`.

States, actions and readings spell an argument as its value's name, or its number if it has none.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from functools import lru_cache

_PIECE = re.compile(r'"(?:[^"\\]|\\.)*"|[(),]|[^(),"]+|"')
_NEEDS_QUOTES = re.compile(r'[(),"]|^\s|\s$')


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
