"""Keeps a term such as `on(a, b)` whole inside `{}` and `[]`, where YAML cuts it at the comma."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

_TERM = re.compile(r"\w\(")
_MOST_PIECES = 1_000


def with_whole_terms(events: Iterable[Any]) -> Iterator[Any]:
    """The parser's events, with the pieces of each such term joined."""
    opened: list[Any] = []
    pieces: list[Any] = []
    depth = 0
    surplus = 0  # empty values still to come: in a mapping, each cut makes a key with no value
    for event in events:
        is_plain = isinstance(event, yaml.ScalarEvent) and not event.style
        goes_on = is_plain and 0 < len(pieces) < _MOST_PIECES
        if pieces and not (goes_on and event.start_mark.line == pieces[0].start_mark.line):
            yield from pieces  # the bracket was only part of some text
            pieces = []
        if pieces:
            pieces.append(event)
            depth += _depth(event.value)
            if depth <= 0:
                texts = [piece.value for piece in pieces if piece.value]
                if isinstance(opened[-1], yaml.MappingStartEvent):
                    surplus = 2 * len(texts) - len(pieces) - 1
                pieces[0].value = ", ".join(texts)
                yield pieces[0]
                pieces = []
        elif surplus and is_plain and not event.value:
            surplus -= 1
        elif is_plain and _depth(event.value) > 0 and _may_be_cut(event.value, opened):
            pieces, depth = [event], _depth(event.value)
        else:
            surplus = 0
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append(event)
            elif isinstance(event, yaml.CollectionEndEvent):
                opened.pop()
            yield event


def _may_be_cut(text: str, opened: list[Any]) -> bool:
    return bool(opened and opened[-1].flow_style and _TERM.search(text))


def _depth(text: str) -> int:
    return text.count("(") - text.count(")")
