"""Formulas and densities as plain JSON data for snapshots, exactly and with no parsing."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from alp_ros.model import densities, fitting, formula, rules

# Stored models hold these tags, so they must never change.
_BY_TAG: dict[str, Any] = {
    "is": formula.Is,
    "same": formula.Same,
    "not": formula.Not,
    "and": formula.And,
    "or": formula.Or,
    "implies": formula.Implies,
    "rule": rules.Rule,
    "mixture": densities.Mixture,
    "statistics": fitting.Statistics,
    **densities.FAMILIES,
}
_TAGS = {kind: tag for tag, kind in _BY_TAG.items()}


def pack(item: Any) -> Any:
    """Lists keep the order that a writer of JSON objects might not.

    >>> pack(formula.Not(formula.Is("robot", 2)))
    ['not', ['is', 'robot', 2]]
    """
    if type(item) in _TAGS:
        fields = (getattr(item, field.name) for field in dataclasses.fields(item))
        return [_TAGS[type(item)], *map(pack, fields)]
    if isinstance(item, Mapping):
        return ["mapping", *([pack(key), pack(value)] for key, value in item.items())]
    if isinstance(item, tuple | list):
        return ["sequence", *map(pack, item)]
    return item


def unpack(data: Any) -> Any:
    """The inverse of `pack`, with a tuple for every sequence."""
    if not isinstance(data, list):
        return data
    tag, *fields = data
    if tag == "mapping":
        return {unpack(key): unpack(value) for key, value in fields}
    if tag == "sequence":
        return tuple(map(unpack, fields))
    return _BY_TAG[tag](*map(unpack, fields))
