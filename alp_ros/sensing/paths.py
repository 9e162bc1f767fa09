"""Field paths, such as `pose.position.x`, `ranges[0]`, `position[name=knee]` and `tags[*].id`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from alp_ros.errors import AlpError, suggest
from alp_ros.model.observation import label
from alp_ros.sensing.estimates import VarianceCheck, checked
from alp_ros.sensing.fields import ANGLES, QUATERNION, Field, MessageTypes
from alp_ros.sensing.validity import CHECKS, NoReadingError

EVERY_ITEM = "[*]"

_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_INDEX = r"-?[0-9]{1,9}"
_KEY = rf"{_WORD}(?:\[{_INDEX}\])?(?:\.{_WORD}(?:\[{_INDEX}\])?)*"
_PART = re.compile(rf"({_WORD})(?:\[({_INDEX}|\*|{_KEY} *=[^\]]+)\])?")
_PATH = re.compile(rf"{_PART.pattern}(\.{_PART.pattern})*")
_NAMING_ARRAYS = ("name", "names", "joint_names")
_NAMING_FIELDS = ("name", "child_frame_id", "key", "id")

Trail = list[Any]
"""The message, and then each thing that the path has led to so far."""
_Step = Callable[[Trail], Any]


def is_path(text: str) -> bool:
    return _PATH.fullmatch(text) is not None and text.count(EVERY_ITEM) <= 1


def item_name(path: str) -> str:
    """The first name by which the path picks an item.

    >>> item_name("position[name=knee]"), item_name("ranges[0]")
    ('knee', '')
    """
    return next((pick.partition("=")[2] for _, pick in _PART.findall(path) if "=" in pick), "")


class FieldPath:
    """Checks a path against a message type, and then follows it in messages.

    Raises AlpError, with the valid choices, if the path is wrong.
    """

    def __init__(
        self,
        path: str,
        root: str,
        types: MessageTypes,
        *,
        raw: bool = False,
        max_variance: float | None = None,
        may_be_whole: bool = False,
    ) -> None:
        self.variance: VarianceCheck | None = None
        """Where the message gives the reading's variance."""
        self.warning = ""
        """Set once an item that is picked by its number has been seen under two names."""
        self._path, self._types, self._raw = path, types, raw
        self._steps: list[_Step] = []
        self._kinds = [Field(root)]  # of each thing in a trail
        self._every_at: int | None = None
        self._walked = ""
        parts = _PART.findall(path)
        for place, (name, selector) in enumerate(parts):
            self._add_field([each for each, _ in parts[place:]], max_variance)
            if selector:
                self._add_item(selector, name)
        self.leaf = self._kinds[-1]
        if self.leaf.is_message and not may_be_whole:
            walked = self._walked + "[0]" * self.leaf.is_array
            choices = ", ".join(f"{walked}.{name}" for name in self._fields(self.leaf.type))
            raise AlpError(f"{walked} is a whole {self.leaf.type}; choose from: {choices}")
        self.is_plural = self._every_at is not None
        """Whether it has `[*]`, so that `follow` gives a list, with None for a missing item."""
        self._item_names = self._names_beside() if self.leaf.is_array else None

    def follow(self, message: Any) -> Any:
        """Raises NoReadingError if the message lacks the field, or says that it is not valid."""
        if self._every_at is None:
            return _walk([message], self._steps)[-1]
        trail, found = _walk([message], self._steps[: self._every_at]), []
        for item in trail[-1]:
            try:
                found.append(_walk([*trail, item], self._steps[self._every_at + 1 :])[-1])
            except NoReadingError:
                found.append(None)
        return found

    def item_names(self, message: Any) -> Sequence[str]:
        """For a path that ends at an array: the names in a parallel array, if there is one."""
        if self._item_names is None or self.is_plural:
            return ()
        return list(self._item_names(_walk([message], self._steps)))

    def _add(self, step: _Step, kind: Field, text: str) -> None:
        self._steps.append(step)
        self._kinds.append(kind)
        self._walked = (self._walked + text).lstrip(".")

    def _add_field(self, names: Sequence[str], max_variance: float | None) -> None:
        """`names` is what remains of the path."""
        name, here, walked = names[0], self._kinds[-1], self._walked
        if here.is_array:
            raise AlpError(f"{walked} is an array; pick an item, as in {walked}[0]")
        if not here.is_message:
            raise AlpError(f"{walked} has no field {name!r}; end the path at {walked}")
        fields = self._fields(here.type)
        if name not in fields:
            owner = f"{walked}, a {here.type}," if walked else here.type
            hint = suggest(name, fields)
            listed = f"its fields are {', '.join(fields)}" if fields else "it has none"
            raise AlpError(
                f"{owner} has no field {name!r}; {listed}{'; ' + hint if '?' in hint else ''}"
            )
        get: Any = getattr
        if not self._raw:
            get = checked(CHECKS.get(here.type, {}).get(name, get), fields, names, max_variance)
        if isinstance(get, VarianceCheck):
            self.variance = get
        if here.type == QUATERNION and (angle := ANGLES.get(name)):
            self._add(lambda trail: angle(trail[-1]), fields[name], f".{name}")
        else:
            self._add(lambda trail: get(trail[-1], name), fields[name], f".{name}")

    def _add_item(self, selector: str, array: str) -> None:
        here = self._kinds[-1]
        if not here.is_array:
            raise AlpError(f"{self._walked} is not an array; leave out [{selector}]")
        if selector == "*":
            self._every_at = len(self._steps)
            step: _Step = list  # never called: `follow` takes each item in turn
        elif "=" in selector:
            key, _, name = selector.partition("=")
            step = self._by_name(key.strip(), label(name.strip().strip("'\"")))
        else:
            step = self._by_number(int(selector), array)
        self._add(step, Field(here.type), f"[{selector}]")

    def _by_name(self, key: str, name: str) -> _Step:
        names_in, walked = self._names(key), self._walked

        def pick(trail: Trail) -> Any:
            names = [label(each) for each in names_in(trail)]
            if name not in names:
                listed = ", ".join(names[:20]) or "none"
                raise NoReadingError(f"no item of {walked} has the {key} {name}; it has {listed}")
            return _item(trail[-1], names.index(name), walked)

        return pick

    def _by_number(self, index: int, array: str) -> _Step:
        length, walked = self._kinds[-1].length, self._walked
        if length is not None and not -length <= index < length:
            raise AlpError(f"{walked} has no item {index}; its items are 0 to {length - 1}")
        key = naming_key(self._kinds, self._types)
        # A path that reads the name itself is meant to see it vary.
        if key is None or key in (array, self._path.rpartition(".")[2]):
            return lambda trail: _item(trail[-1], index, walked)
        names_in, first = self._names(key), dict[int, str]()

        def pick(trail: Trail) -> Any:
            item = _item(trail[-1], index, walked)
            with suppress(IndexError):
                name = label(names_in(trail)[index])
                if first.setdefault(index, name) != name and not self.warning:
                    self.warning = (
                        f"the {key} of {walked}[{index}] varies: it was {first[index]}, and then "
                        f"{name}; pick the item by name, as in {walked}[{key}={first[index]}]"
                    )
            return item

        return pick

    def _names(self, key: str) -> _Step:
        """What gives the keys of the array's items: a field of each, or a parallel array."""
        array = self._kinds[-1]
        if array.is_message and re.split(r"[.\[]", key)[0] in self._fields(array.type):
            inner = FieldPath(key, array.type, self._types, raw=True)
            if inner.leaf.is_array:
                raise AlpError(f"{key} is an array, so it cannot name an item of {self._walked}")
            return lambda trail: [inner.follow_or(item, "") for item in trail[-1]]
        if (depth := _depth_of_array(key, self._kinds, self._types)) is not None:
            return lambda trail: getattr(trail[depth], key)
        likely = naming_key(self._kinds, self._types)
        remedy = f"use {likely}" if likely else f"pick one by number, as in {self._walked}[0]"
        raise AlpError(
            f"{key} is neither a field of the items of {self._walked}, nor an array beside it; "
            f"{remedy}"
        )

    def follow_or(self, message: Any, default: object) -> Any:
        try:
            return self.follow(message)
        except NoReadingError:
            return default

    def _names_beside(self) -> _Step | None:
        key = naming_key(self._kinds, self._types)
        return None if key is None else self._names(key)

    def _fields(self, type_name: str) -> Mapping[str, Field]:
        fields = self._types.fields(type_name)
        angles = ANGLES if type_name == QUATERNION else ()
        return {**fields, **dict.fromkeys(angles, Field("number"))}


def naming_key(kinds: Sequence[Field], types: MessageTypes) -> str | None:
    """What usually names the items of an array, given the kinds that lead from a message to it."""
    array = kinds[-1]
    for key in _NAMING_FIELDS if array.is_message else ():
        if (field := types.fields(array.type).get(key)) and not (
            field.is_array or field.is_message
        ):
            return key
    if array.length is not None:  # such as a covariance
        return None
    return next((k for k in _NAMING_ARRAYS if _depth_of_array(k, kinds, types) is not None), None)


def _depth_of_array(name: str, kinds: Sequence[Field], types: MessageTypes) -> int | None:
    """The nearest enclosing message that has a plain array of that name."""
    for depth in reversed(range(len(kinds) - 1)):
        if not kinds[depth].is_array:
            field = types.fields(kinds[depth].type).get(name)
            if field and field.is_array and not field.is_message:
                return depth
    return None


def _walk(trail: Trail, steps: Sequence[_Step]) -> Trail:
    for step in steps:
        trail.append(step(trail))
    return trail


def _item(array: Any, index: int, path: str) -> Any:
    try:
        return array[index]
    except IndexError:
        raise NoReadingError(f"item {index} is past the end of {path}") from None
