"""YAML as a tree of text that knows its lines.

Nothing is typed until its reader says what it expects. So `1e-3` can be a number, and `on`,
`no` and `007` can be names, which YAML 1.1's own typing does not allow.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from alp_ros import limits
from alp_ros.errors import AlpError, suggest

_NULLS = ("", "~", "null", "Null", "NULL")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"([-+]?\d{1,40})(\.0*)?", re.ASCII)
_EXCERPT = 60


class PlacedError(AlpError):
    """A fault whose message already names the file and the line."""

    def __init__(self, origin: str, line: int, problem: str) -> None:
        super().__init__(f"{origin}, line {line}: {problem}")


@dataclass(slots=True)
class Node:
    content: str | list[Node] | dict[str, tuple[Node, Node]]
    """A scalar's text, a list's items, or a mapping's keys and values by the key's text."""
    origin: str
    line: int
    quoted: bool = False
    label: str = "the file"
    """What messages call the node: the key that it stands under."""

    def error(self, problem: str) -> PlacedError:
        return PlacedError(self.origin, self.line, problem)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this node's place to the errors of code that knows no file."""
        try:
            yield
        except PlacedError:
            raise
        except AlpError as error:
            raise self.error(str(error)) from None

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.content in _NULLS

    @property
    def is_list(self) -> bool:
        return isinstance(self.content, list)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.content, dict)

    @property
    def is_whole(self) -> bool:
        return isinstance(self.content, str) and bool(_WHOLE.fullmatch(self.content.strip()))

    def text(self, expected: str = "text") -> str:
        if not isinstance(self.content, str) or self.is_null:
            raise self.expected(expected)
        return self.content

    def name(self) -> str:
        name = self.text("a name")
        if not name.strip():
            raise self.expected("a name")
        if len(name) > limits.NAME_LENGTH:
            raise self.error(f"a name is limited to {limits.NAME_LENGTH} characters; shorten it")
        return name

    def number(self) -> float:
        text = self.text("a number").strip().replace("\N{MINUS SIGN}", "-")
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.expected("a number, such as 0.25 or 1e-3")
        return float(text)

    def whole(self, least: float = 0, most: float = math.inf) -> int:
        found = _WHOLE.fullmatch(self.text("a whole number").strip())
        if not found:
            raise self.expected("a whole number")
        if not least <= int(found[1]) <= most:
            bounds = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
            raise self.expected(f"a whole number {bounds}")
        return int(found[1])

    def truth(self) -> bool:
        truth = _TRUTHS.get(self.text("true or false").strip().lower())
        if truth is None:
            raise self.expected("true or false")
        return truth

    def choice(self, choices: Collection[str], what: str) -> str:
        """One of the choices, in any letter case that leaves no doubt."""
        text = self.text(what)
        if text in choices:
            return text
        alike = [choice for choice in choices if choice.casefold() == text.strip().casefold()]
        if len(alike) != 1:
            raise self.error(f"{text[:_EXCERPT]!r} is not {what}; {suggest(text, choices)}")
        return alike[0]

    def items(self) -> list[Node]:
        """A list's items. One item may stand without its brackets."""
        if isinstance(self.content, list):
            return self.content
        return [] if self.is_null else [self]

    def pairs(self) -> list[tuple[Node, Node]]:
        if isinstance(self.content, dict):
            return list(self.content.values())
        if self.is_null:
            return []
        raise self.expected("`key: value` pairs, with a space after each colon")

    def by_choice(self, choices: Collection[str], what: str) -> dict[str, Node]:
        """A mapping whose keys are among the choices."""
        found: dict[str, Node] = {}
        for key, value in self.pairs():
            if value.is_null and key.content not in choices:
                _refuse_split_pair(key)
            choice = key.choice(choices, what)
            if choice in found:
                raise key.error(f"{choice!r} is given twice; keep one of them")
            found[choice] = value
        return found

    def fields(self, *, required: Collection[str] = (), optional: Collection[str] = ()) -> Fields:
        """A mapping with fixed keys. An optional key with no value counts as absent."""
        found = self.by_choice([*required, *optional], f"a key of {self.label}")
        for key in required:
            if key not in found:
                raise self.error(f"{self.label} has no `{key}`; add it")
        return {key: node for key, node in found.items() if key in required or not node.is_null}

    def expected(self, what: str) -> PlacedError:
        if isinstance(self.content, str):
            found = "nothing" if self.is_null else repr(self.content[:_EXCERPT])
        else:
            found = "a list" if self.is_list else "a mapping"
        return self.error(f"{self.label} needs {what}, but has {found}")


Fields = dict[str, Node]


def reads_as_number(name: str) -> bool:
    """Whether a value's name, such as 7 or -1, looks like a value's number."""
    return bool(_WHOLE.fullmatch(name.strip())) or name.strip().isdecimal()


def _refuse_split_pair(key: Node) -> None:
    """Inside braces, `{mean: 0,5}` and `{mean:0.5}` each make a key with no value."""
    if key.is_whole:
        raise key.error(f"{key.content} stands alone after a comma; write decimals with a point")
    if ":" in key.content:
        raise key.error(f"{key.content!r} needs a space after its colon")
