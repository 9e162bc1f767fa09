"""A learner's private state as plain JSON data, and back. Shared objects stay shared.

It is a cache for the very code that wrote it, which `code_version` tells. Whatever stands in a
`cached_property` is left out, and is worked out again. Only this package's classes are ever built.
"""

from __future__ import annotations

import base64
import hashlib
import importlib
import math
import zlib
from collections import Counter
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGES = ("learning", "model", "planning")
_CONTAINERS: dict[str, Any] = {"list": list, "set": set, "dict": dict, "Counter": Counter}
_PLAIN = frozenset({str, int, bool, type(None)})


@cache
def code_version() -> str:
    """Changes with any source that a snapshot or an answer rests on, so nobody has to remember."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    paths = (path for name in _PACKAGES for path in sorted((root / name).rglob("*.py")))
    for path in (root / "learner.py", *paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def encode(root: object, outside: object) -> Any:
    """`outside` is left out, and `decode` is given it again."""
    seen = {id(outside): 0}
    copies = []  # kept alive, so that no other object gets the id of one

    def visit(item: Any) -> Any:
        if (kind := type(item)) in _PLAIN:
            return item
        if isinstance(item, float):
            return float(item) if math.isfinite(item) else ["float", repr(float(item))]
        if isinstance(item, tuple):
            return ["tuple" if kind is tuple else _name(kind), *map(visit, item)]
        if id(item) in seen:
            return ["same", seen[id(item)]]
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, np.ndarray):
            packed = base64.b64encode(zlib.compress(item.tobytes(), 1)).decode()
            return ["array", item.dtype.str, list(item.shape), packed]
        if isinstance(item, range):
            return ["range", item.start, item.stop]
        if isinstance(item, frozenset):
            return ["frozenset", *map(visit, sorted(item, key=repr))]
        if isinstance(item, type):
            return ["class", _name(item)]
        if not _is_frozen(kind):
            seen[id(item)] = len(seen)
        if isinstance(item, list | set):
            return [kind.__name__, *map(visit, item if kind is list else sorted(item, key=repr))]
        if isinstance(item, dict):
            return [kind.__name__, *[visit(part) for pair in item.items() for part in pair]]
        fields = _fields(item)
        if _is_frozen(kind):
            fields = {name: dict(v) if type(v) is dict else v for name, v in fields.items()}
        copies.append(fields)
        return [_name(kind), *[visit(part) for pair in fields.items() for part in pair]]

    return visit(root)


def decode(data: Any, outside: object) -> Any:
    seen: list[Any] = [outside]

    def visit(item: Any) -> Any:
        if type(item) is not list:
            return item
        kind, *parts = item
        match kind:
            case "tuple":
                return tuple(map(visit, parts))
            case "same":
                return seen[parts[0]]
            case "float":
                return float(parts[0])
            case "array":
                packed = zlib.decompress(base64.b64decode(parts[2]))
                return np.frombuffer(packed, parts[0]).reshape(parts[1]).copy()
            case "range":
                return range(*parts)
            case "frozenset":
                return frozenset(map(visit, parts))
            case "class":
                return _class(parts[0])
        cls: Any = _CONTAINERS.get(kind) or _class(kind)
        if issubclass(cls, tuple):
            return cls(*map(visit, parts))
        built, flat = cls.__new__(cls), map(visit, parts)
        if not _is_frozen(cls):
            seen.append(built)
        if cls in (list, set):
            (built.extend if cls is list else built.update)(flat)
        elif isinstance(built, dict):
            dict.update(built, zip(flat, flat, strict=True))
        else:
            for name, value in zip(flat, flat, strict=True):
                object.__setattr__(built, name, value)
        return built

    return visit(data)


def _fields(item: Any) -> dict[str, Any]:
    if "__getstate__" in vars(type(item)):
        return dict(item.__getstate__())
    names, cached = getattr(item, "__slots__", None) or vars(item), _cached(item.__class__)
    return {name: getattr(item, name) for name in names if name not in cached}


@cache
def _cached(kind: type) -> frozenset[str]:
    members = (pair for base in kind.__mro__ for pair in vars(base).items())
    return frozenset(name for name, member in members if isinstance(member, cached_property))


def _is_frozen(kind: type) -> bool:
    """Such an object is a value, and whether two are one makes no difference."""
    return bool(getattr(getattr(kind, "__dataclass_params__", None), "frozen", False))


def _name(kind: type) -> str:
    return f"{kind.__module__.removeprefix('alp_ros.')}.{kind.__name__}"


@cache
def _class(name: str) -> type:
    module, _, attribute = name.rpartition(".")
    if module.partition(".")[0] in _PACKAGES:
        found = getattr(importlib.import_module(f"alp_ros.{module}"), attribute, None)
        if isinstance(found, type) and _name(found) == name:
            return found
    raise ValueError(f"a snapshot cannot hold a {name}")
