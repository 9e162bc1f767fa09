"""A bag's message types: from its own definitions, else the standard ones, else installed ones."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from alp_ros.errors import AlpError
from alp_ros.formats.bag.file import Topic
from alp_ros.sensing.fields import Decoder, Field, primitive

_IDL_START = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)
_TYPE = re.compile(r"\w+/msg/\w+")
_PLACEHOLDER = "structure_needs_at_least_one_member"


class RecordedTypes:
    """Only the types that are asked for are parsed, so a topic that is not needed does no harm."""

    def __init__(self, topics: Iterable[Topic]) -> None:
        self._topics = {topic.type: topic for topic in topics}
        self._definitions: dict[str, Any] = {}
        self._decoders: dict[str, Decoder] = {}

    def fields(self, type_name: str) -> Mapping[str, Field]:
        if type_name not in self._definitions:
            self.decoder(type_name)
        _, fields = self._definitions[type_name]
        return {name: _field(described) for name, described in fields if name != _PLACEHOLDER}

    def decoder(self, type_name: str) -> Decoder:
        if type_name not in self._decoders:
            self._decoders[type_name] = self._make_decoder(self._topics[type_name])
        return self._decoders[type_name]

    def _make_decoder(self, topic: Topic) -> Decoder:
        if topic.encoding not in ("cdr", "ros1"):
            raise AlpError(f"{topic.name} is encoded as {topic.encoding!r}; use a ROS topic")
        recorded, needed = _parse(topic.definition, topic.type), {}
        waiting = [topic.type]
        while waiting:
            if (name := waiting.pop()) not in needed:
                needed[name] = recorded.get(name) or _look_elsewhere(name, topic)
                parts = (_field(described) for _, described in needed[name][1])
                waiting += [part.type for part in parts if part.is_message]
        store = get_typestore(Stores.EMPTY)
        try:
            store.register(needed)
            store.get_msgdef(topic.type)
        except Exception as error:  # rosbags compiles the definition, and fails in many ways
            raise AlpError(
                f"{topic.name}: {topic.type} cannot be decoded ({error}); use another topic"
            ) from None
        self._definitions.update(needed)
        deserialize = store.deserialize_ros1 if topic.encoding == "ros1" else store.deserialize_cdr
        return lambda data: deserialize(data, topic.type)


def _parse(text: str, type_name: str) -> dict[str, Any]:
    """The definitions that can be made out. Any others are looked for elsewhere."""
    found: dict[str, Any] = {}
    if _IDL_START.match(text) or re.search(r"^\s*module \w+ *\{", text, re.MULTILINE):
        for part in _IDL_START.split(text):
            with suppress(Exception):
                found.update(get_types_from_idl(part))
    elif text.strip():
        with suppress(Exception):
            found.update(get_types_from_msg(text, type_name))
    return found


def _look_elsewhere(name: str, topic: Topic) -> Any:
    # Bags have carried their definitions since Iron, so one without is likely from Humble.
    stores = (
        [Stores.ROS1_NOETIC] if topic.encoding == "ros1" else [Stores.ROS2_HUMBLE, Stores.LATEST]
    )
    for store in stores:
        if name in _standard(store):
            return _standard(store)[name]
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        path = Path(prefix, "share", f"{name}.msg")
        if prefix and _TYPE.fullmatch(name) and path.is_file():
            text = path.read_text(encoding="utf-8", errors="replace")
            if definition := _parse(text, name).get(name):
                return definition
    raise AlpError(
        f"{topic.name} cannot be decoded, since the bag has no usable definition of {name}; "
        f"source the workspace that has {name.partition('/')[0]}, or use another topic"
    )


@cache
def _standard(store: Stores) -> Mapping[str, Any]:
    return get_typestore(store).fielddefs


def _field(described: Any) -> Field:
    kind, detail = described
    if kind == Nodetype.BASE:
        return Field(primitive(detail[0]))
    if kind == Nodetype.NAME:
        return Field(detail)
    return Field(_field(detail[0]).type, True, detail[1] or None)
