"""The learned places and the doors between them, for any domain that senses a position."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from alp_ros.model.densities import Density, Mixture, Numeric
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula, Is, atoms, holds, required
from alp_ros.model.terms import Value, Variable
from alp_ros.report.text import is_vector
from alp_ros.report.transitions import moves

if TYPE_CHECKING:
    from alp_ros.formats.config import Config

_POSITION_FIELDS = ("position", "translation", "point")
_POSITION_WORDS = {*_POSITION_FIELDS, "pose", "pos", "odom", "map", "robot", "m"}


@dataclass(frozen=True)
class Place:
    x: float
    y: float
    sigma_x: float
    sigma_y: float


@dataclass(frozen=True)
class Layout:
    variable: str
    """The variable whose values are the places."""
    x_sensor: str
    y_sensor: str
    places: Mapping[int, Place]
    doors: Mapping[tuple[int, int], tuple[str, ...]]
    """The actions that lead from one place to another."""


def find_layout(config: Config) -> Layout | None:
    """None unless two sensors read the x and y of one position, given the same one variable."""
    sensors = config.domain.sensors
    for x_name, y_name in _position_sensors(config):
        x, y = sensors[x_name], sensors[y_name]
        if x.given != y.given or len(x.given) != 1 or {x.family, y.family} != {"gaussian"}:
            continue
        if x.parameters or y.parameters or any(map(is_vector, (x, y))):
            continue
        if isinstance(given := x.given[0], Variable) and not given.arguments:
            variable = given.name
            places = {
                value: _place(x.known[value,], y.known[value,])
                for value in config.domain.variables.values(variable)
                if (value,) in x.known and (value,) in y.known
            }
            return Layout(variable, x_name, y_name, places, _doors(config.domain, variable, places))
    return None


def _position_sensors(config: Config) -> Iterator[tuple[str, str]]:
    """Pairs that are known by their message fields, and then those known by their names."""
    by_field = {}
    for name, source in config.sensing.sources.items():
        holder, _, axis = source.field.rpartition(".")
        if holder.endswith(_POSITION_FIELDS):
            by_field[(source.topic, source.parent, source.child, holder), axis] = name
    for (position, axis), name in by_field.items():
        if axis == "x" and (position, "y") in by_field:
            yield name, by_field[position, "y"]
    by_name = {_words(name): name for name in config.domain.sensors}
    for words, name in by_name.items():
        twin = tuple("y" if word == "x" else word for word in words)
        if twin != words and twin in by_name and set(words) - {"x"} <= _POSITION_WORDS:
            yield name, by_name[twin]


def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", name.casefold()))


def _place(x: Density, y: Density) -> Place:
    (mean_x, sigma_x), (mean_y, sigma_y) = _moments(x), _moments(y)
    return Place(mean_x, mean_y, sigma_x, sigma_y)


def _moments(density: Density) -> tuple[float, float]:
    if isinstance(density, Numeric):
        return density.moments
    assert isinstance(density, Mixture)
    parts = list(zip(density.shares, map(_moments, density.parts), strict=True))
    mean = sum(share * centre for share, (centre, _) in parts)
    variance = sum(share * (sigma**2 + (centre - mean) ** 2) for share, (centre, sigma) in parts)
    return mean, math.sqrt(variance)


def _doors(
    domain: Domain, variable: str, places: Mapping[int, Place]
) -> dict[tuple[int, int], tuple[str, ...]]:
    doors: dict[tuple[int, int], dict[str, None]] = {}
    for action, _, when, _, target, is_main in moves(domain, variable):
        if action is not None and is_main and isinstance(target, Value) and target.number in places:
            for origin in _origins(when, variable, places):
                if origin != target.number and origin in places:
                    doors.setdefault((origin, target.number), {})[action] = None
    return {door: tuple(actions) for door, actions in doors.items()}


def _origins(when: Formula, variable: str, places: Mapping[int, Place]) -> Iterator[int]:
    """The places where the precondition holds, and those that it names and where it may hold."""
    named = {a.value for a in atoms(when) if isinstance(a, Is) and a.term.text == variable}
    pinned = [value for term, value in required(when).items() if term.text == variable]
    for value in pinned or places:
        truth = holds(when, {variable: value})
        if truth or (truth is None and value in named):
            yield value
