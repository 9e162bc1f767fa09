"""The message types that are installed, as the Python classes that ROS generates."""

from __future__ import annotations

import importlib
import pkgutil
import re
from collections.abc import Callable, Mapping
from typing import Any

from alp_ros.errors import AlpError, suggest
from alp_ros.sensing.fields import Decoder, Field, primitive

_ARRAY = re.compile(r"sequence<(?P<item>.+?)(, (?P<bound>\d+))?>|(?P<fixed>.+)\[(?P<length>\d+)\]")
_ACTION_PART = re.compile(r"(\w+)_(Goal|Result|Feedback|FeedbackMessage)")


class InstalledTypes:
    def __init__(self, deserialize: Callable[[bytes, Any], Any]) -> None:
        """`deserialize` is rclpy's `deserialize_message`, which this layer may not import."""
        self._deserialize = deserialize

    def message_class(self, type_name: str) -> Any:
        package, kind, name = type_name.split("/")
        try:
            module = importlib.import_module(f"{package}.{kind}")
        except ImportError:
            hint = suggest(package, _message_packages())
            raise AlpError(
                f"the type {type_name} is not installed; source the workspace that has "
                f"{package}, or correct the name: {hint}"
            ) from None
        classes = {key: each for key, each in vars(module).items() if _is_message(each)}
        # An action's parts, such as its feedback, are not exported by their package.
        if (part := _ACTION_PART.fullmatch(name)) and (action := getattr(module, part[1], None)):
            classes[name] = getattr(importlib.import_module(action.__module__), name, None)
        if not _is_message(classes.get(name)):
            hint = suggest(name, classes)
            raise AlpError(
                f"{package}/{kind} has no message type {name!r}; its types are "
                f"{', '.join(classes) or 'none'}{'; ' + hint if '?' in hint else ''}"
            )
        return classes[name]

    def fields(self, type_name: str) -> Mapping[str, Field]:
        described = self.message_class(type_name).get_fields_and_field_types()
        return {name: _field(text) for name, text in described.items()}

    def decoder(self, type_name: str) -> Decoder:
        message_class, deserialize = self.message_class(type_name), self._deserialize
        return lambda data: deserialize(data, message_class)


def _is_message(candidate: object) -> bool:
    return hasattr(candidate, "get_fields_and_field_types")


def _message_packages() -> list[str]:
    names = {module.name for module in pkgutil.iter_modules()}
    return sorted(name for name in names if name.endswith(("_msgs", "_interfaces")))


def _field(text: str) -> Field:
    """Read a field's type as a generated class spells it.

    >>> _field("sequence<geometry_msgs/Point, 3>")
    Field(type='geometry_msgs/msg/Point', is_array=True, length=3)
    >>> _field("string<22>")
    Field(type='string', is_array=False, length=None)
    """
    if array := _ARRAY.fullmatch(text):
        length = array["bound"] or array["length"]
        item = _field(array["item"] or array["fixed"])
        return Field(item.type, True, int(length) if length else None)
    package, _, name = text.rpartition("/")
    if not package:
        return Field(primitive(name))
    return Field(f"{package}/{'action' if _ACTION_PART.fullmatch(name) else 'msg'}/{name}")
