"""The learner's private state as plain JSON data, and back. Shared objects stay shared.

It is a cache for one version of the learner. Only this package's own classes are ever built.
"""

from __future__ import annotations

import base64
import math
import sys
import zlib
from typing import Any

import numpy as np

_OWN = ("alp_ros.learning.robust.", "alp_ros.model.")


def encode(root: object, outside: object) -> Any:
    """`outside` is left out, and `decode` is given it again."""
    seen = {id(outside): 0}

    def visit(item: Any) -> Any:
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, float) and not math.isfinite(item):
            return ["float", repr(item)]
        if item is None or isinstance(item, str | int | float):
            return item
        if isinstance(item, np.ndarray):
            packed = base64.b64encode(zlib.compress(item.tobytes(), 1)).decode()
            return ["array", item.dtype.str, list(item.shape), packed]
        if isinstance(item, range):
            return ["range", item.start, item.stop]
        if isinstance(item, tuple):
            return ["tuple" if type(item) is tuple else _name(item), *map(visit, item)]
        if isinstance(item, frozenset):
            return ["frozenset", *map(visit, sorted(item, key=repr))]
        if id(item) in seen:
            return ["same", seen[id(item)]]
        seen[id(item)] = len(seen)
        if isinstance(item, list):
            return ["list", *map(visit, item)]
        if isinstance(item, set):
            return ["set", *map(visit, sorted(item, key=repr))]
        pairs = item if isinstance(item, dict) else vars(item)
        kind = "dict" if pairs is item else _name(item)
        return [kind, *(visit(part) for pair in pairs.items() for part in pair)]

    return visit(root)


def decode(data: Any, outside: object) -> Any:
    seen: list[Any] = [outside]

    def visit(item: Any) -> Any:
        if not isinstance(item, list):
            return item
        kind, *parts = item
        match kind:
            case "float":
                return float(parts[0])
            case "array":
                packed = zlib.decompress(base64.b64decode(parts[2]))
                return np.frombuffer(packed, parts[0]).reshape(parts[1]).copy()
            case "range":
                return range(*parts)
            case "same":
                return seen[parts[0]]
            case "tuple":
                return tuple(map(visit, parts))
            case "frozenset":
                return frozenset(map(visit, parts))
        cls: Any = {"list": list, "set": set, "dict": dict}.get(kind) or _class(kind)
        if issubclass(cls, tuple):
            return cls(*map(visit, parts))
        seen.append(built := cls.__new__(cls))
        if cls in (list, set):
            (built.extend if cls is list else built.update)(map(visit, parts))
        else:
            flat = map(visit, parts)
            (built if cls is dict else vars(built)).update(zip(flat, flat, strict=True))
        return built

    return visit(data)


def _name(item: object) -> str:
    return f"{type(item).__module__}.{type(item).__name__}"


def _class(name: str) -> type:
    module, _, attribute = name.rpartition(".")
    cls = getattr(sys.modules.get(module), attribute, None)
    if not isinstance(cls, type) or not cls.__module__.startswith(_OWN):
        raise ValueError(f"a snapshot cannot hold a {name}")
    return cls
