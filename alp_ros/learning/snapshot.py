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
from collections.abc import Iterable
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from alp_ros.model.arithmetic import Estimate
from alp_ros.model.terms import Term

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
    seen, terms = {id(outside): 0}, dict[Term, int]()
    copies = []  # kept alive, so that no other object gets the id of one

    def each(items: Iterable[Any]) -> list[Any]:
        return [item if type(item) in _PLAIN else visit(item) for item in items]

    def visit(item: Any) -> Any:
        kind: type = type(item)
        if isinstance(item, Estimate):
            return ["estimate", visit(float(item)), visit(item.spread)]
        if isinstance(item, float):
            return float(item) if math.isfinite(item) else ["float", repr(float(item))]
        if isinstance(item, tuple):
            return ["tuple" if kind is tuple else _name(kind), *each(item)]
        if id(item) in seen:
            return ["same", seen[id(item)]]
        if isinstance(item, Term) and item in terms:  # every action has every variable's
            return ["term", terms[item]]
        if kind.__module__.startswith("alp_ros.") and not isinstance(item, type):
            return instance(item)
        if isinstance(item, list | set | dict):
            seen[id(item)] = len(seen)
            parts = chain(*item.items()) if isinstance(item, dict) else item
            return [kind.__name__, *each(sorted(item, key=repr) if kind is set else parts)]
        if isinstance(item, np.ndarray):
            packed = base64.b64encode(zlib.compress(item.tobytes(), 1)).decode()
            return ["array", item.dtype.str, list(item.shape), packed]
        if isinstance(item, range):
            return ["range", item.start, item.stop]
        if isinstance(item, frozenset):
            return ["frozenset", *each(sorted(item, key=repr))]
        return ["class", _name(item)] if isinstance(item, type) else item.item()

    def instance(item: Any) -> list[Any]:
        kind = item.__class__
        if not _is_frozen(kind):
            seen[id(item)] = len(seen)
        if slots := _slots(kind):
            return [_name(kind), *each([getattr(item, name) for name in slots])]
        fields = _fields(item)
        if _is_frozen(kind):
            fields = {name: dict(v) if type(v) is dict else v for name, v in fields.items()}
        copies.append(fields)
        data = [_name(kind), *each(chain(*fields.items()))]
        if isinstance(item, Term):
            terms[item] = len(terms)
        return data

    return visit(root)


def decode(data: Any, outside: object) -> Any:
    seen, terms = [outside], list[Term]()

    def each(items: list[Any]) -> list[Any]:
        return [visit(item) if type(item) is list else item for item in items]

    def visit(item: list[Any]) -> Any:
        kind, *parts = item
        match kind:
            case "tuple":
                return tuple(each(parts))
            case "same":
                return seen[parts[0]]
            case "term":
                return terms[parts[0]]
            case "float":
                return float(parts[0])
            case "estimate":
                return Estimate(*each(parts))
            case "array":
                packed = zlib.decompress(base64.b64decode(parts[2]))
                return np.frombuffer(packed, parts[0]).reshape(parts[1]).copy()
            case "range":
                return range(*parts)
            case "frozenset":
                return frozenset(each(parts))
            case "class":
                return _class(parts[0])
        return instance(_CONTAINERS.get(kind) or _class(kind), parts)

    def instance(cls: Any, parts: list[Any]) -> Any:
        if issubclass(cls, tuple):
            return cls(*each(parts))
        built = cls.__new__(cls)
        if not _is_frozen(cls):
            seen.append(built)
        flat = each(parts)
        if cls in (list, set):
            (built.extend if cls is list else built.update)(flat)
        elif slots := _slots(cls):
            for name, value in zip(slots, flat, strict=True):
                object.__setattr__(built, name, value)
        elif hasattr(built, "__setstate__"):
            built.__setstate__(dict(zip(flat[::2], flat[1::2], strict=True)))
        else:
            pairs = zip(flat[::2], flat[1::2], strict=True)
            dict.update(built if isinstance(built, dict) else vars(built), pairs)
        if isinstance(built, Term):
            terms.append(built)
        return built

    return visit(data)


@cache
def _slots(kind: type) -> tuple[str, ...]:
    return tuple(getattr(kind, "__slots__", ()))


def _fields(item: Any) -> dict[str, Any]:
    if "__getstate__" in vars(type(item)):
        return dict(item.__getstate__())
    cached = _cached(item.__class__)
    return {name: value for name, value in vars(item).items() if name not in cached}


@cache
def _cached(kind: type) -> frozenset[str]:
    members = (pair for base in kind.__mro__ for pair in vars(base).items())
    return frozenset(name for name, member in members if isinstance(member, cached_property))


@cache
def _is_frozen(kind: type) -> bool:
    """Such an object is a value, and whether two are one makes no difference."""
    return bool(getattr(getattr(kind, "__dataclass_params__", None), "frozen", False))


@cache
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
