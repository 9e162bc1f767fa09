"""Pieces of a commented config. Whatever a name holds, it stays on its line."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Mapping

_PLAIN = re.compile(r"[A-Za-z_/][\w/.]*( = \w+)?", re.ASCII)
_NOT_TEXT = frozenset({"null", "true", "false", "yes", "no", "on", "off"})


def comment(text: str) -> list[str]:
    return textwrap.wrap(_one_line(text), 100, initial_indent="# ", subsequent_indent="# ")


def remark(text: str) -> str:
    """A comment for the end of a line."""
    return f"  # {_one_line(text)}" if text else ""


def flow(data: object) -> str:
    if isinstance(data, Mapping):
        return "{" + ", ".join(f"{scalar(key)}: {flow(each)}" for key, each in data.items()) + "}"
    if isinstance(data, list):
        return "[" + ", ".join(map(flow, data)) + "]"
    return scalar(data)


def scalar(value: object) -> str:
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _NOT_TEXT:
        return value
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
