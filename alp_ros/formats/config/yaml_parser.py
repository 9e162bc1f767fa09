"""YAML text to a tree, within limits on its depth and on what aliases may repeat."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config.allowance import Allowance
from alp_ros.formats.config.yaml_terms import with_whole_terms
from alp_ros.formats.config.yaml_tree import Node, PlacedError

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DEEPEST = 20  # a config itself needs 6
_JSON_ESCAPE = re.compile(r"\\\\|(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})")
_LAYOUT_SPACES = re.compile(r"^[ \xa0-]+|[:,][ \xa0]+|\xa0+#", re.MULTILINE)
_STANDARD_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "map", "seq")


def parse_yaml(text: str, origin: str, allowance: Allowance | None = None) -> Node:
    """The one document in the text.

    >>> parse_yaml("on: 1e-3", "example.yaml").fields(required=["on"])["on"].number()
    0.001
    """
    if re.match(r'\s*{\s*"', text):  # JSON, whose surrogate pairs YAML does not know
        text = _JSON_ESCAPE.sub(
            lambda pair: json.loads(f'"{pair[1]}"') if pair[1] else pair[0], text
        )
    elif "\xa0" in text:  # as in text that was copied from a web page
        text = _LAYOUT_SPACES.sub(lambda spaces: spaces[0].replace("\xa0", " "), text)
    try:
        composer = _Composer(text, origin, allowance or Allowance())
        documents = [node for node in composer.documents() if not node.is_null]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, origin) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise PlacedError(origin, line, "there is a control character here; remove it") from None
    if not documents:
        raise AlpError(f"{origin}: the file is empty; `alp init` writes a config to start from")
    if len(documents) > 1:
        raise documents[1].error("a second document starts here; remove the `---` above it")
    return documents[0]


class _Composer:
    def __init__(self, text: str, origin: str, allowance: Allowance) -> None:
        self._events: Iterator[Any] = with_whole_terms(yaml.parse(text, _Loader))
        self._origin, self._allowance = origin, allowance
        self._anchors: dict[str, tuple[Node, int, int]] = {}
        self._aliases = 0
        self._size = 0
        """Roughly the length of the text so far, were its aliases written out."""

    def documents(self) -> Iterator[Node]:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                yield self._node(event, "the file", depth=0)

    def _node(self, event: Any, label: str, depth: int) -> Node:
        node = Node("", self._origin, event.start_mark.line + 1, label=label)
        if isinstance(event, yaml.AliasEvent):
            return self._repeat(str(event.anchor), node)
        if depth > _DEEPEST:
            raise node.error(f"this is nested more than {_DEEPEST} deep; check the brackets")
        if event.tag and event.tag.removeprefix(_STANDARD_TAG) not in _PLAIN_TAGS:
            raise node.error(f"a config has no tags such as {event.tag!r}; quote it or remove it")
        size_before, items_before = self._size, self._allowance.used
        self._allowance.use(1, node)
        self._size += 1
        if isinstance(event, yaml.ScalarEvent):
            node.quoted = bool(event.style) or event.tag == f"{_STANDARD_TAG}str"
            node.content = event.value if node.quoted else event.value.replace("\xa0", " ").strip()
            self._size += len(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            node.content = [self._node(item, label, depth + 1) for item in self._until_end()]
        else:
            node.content = self._mapping(label, depth + 1)
        if event.anchor:
            items = self._allowance.used - items_before
            self._anchors[event.anchor] = node, self._size - size_before, items
        return node

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, label: str, depth: int) -> dict[str, tuple[Node, Node]]:
        pairs: dict[str, tuple[Node, Node]] = {}
        merged: list[Node] = []
        for event in self._until_end():
            key = self._node(event, f"a key of {label}", depth)
            if key.is_list:
                key.content = ", ".join(item.text() for item in key.items())
            merges = key.content == "<<" and not key.quoted
            key.quoted = True  # a key is text, even `null`
            text = key.text()
            value = self._node(next(self._events), f"`{text[: limits.NAME_LENGTH]}`", depth)
            if merges:
                merged += value.items()
            elif text in pairs:
                first = pairs[text][0].line
                raise key.error(f"{text!r} is already given on line {first}; keep one of them")
            else:
                pairs[text] = key, value
        for key, value in (pair for mapping in merged for pair in mapping.pairs()):
            pairs.setdefault(key.text(), (key, value))
        return pairs

    def _repeat(self, anchor: str, place: Node) -> Node:
        if anchor not in self._anchors:
            raise place.error(f"*{anchor} refers to nothing above it; mark that with &{anchor}")
        node, size, items = self._anchors[anchor]
        self._aliases += 1
        self._size += size
        if self._aliases > limits.YAML_ALIASES:
            raise place.error(f"the limit is {limits.YAML_ALIASES} aliases; write some out")
        if self._size > limits.CONFIG_BYTES:
            limit = f"{limits.CONFIG_BYTES // 2**20} MiB"
            raise place.error(f"the aliases make the config larger than the limit of {limit}")
        self._allowance.use(items, place)
        return dataclasses.replace(node, label=place.label)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, origin: str) -> PlacedError:
    lines = text.split("\n")
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    line = lines[number]
    problem = f"this is not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != number:
        problem += f", {error.context} from line {error.context_mark.line + 1}"
    if "\t" in line[: len(line) - len(line.lstrip())]:
        remedy = "indent with spaces, not tabs"
    elif line.startswith("```"):
        remedy = "remove the Markdown fences"
    else:
        remedy = "check the indentation, brackets and colons, and start any comment with #"
    return PlacedError(origin, number + 1, f"{problem}; {remedy}")
