"""Reading a config's sensors: what each depends on, and its densities."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection
from typing import Any

from alp_ros.formats.config.domain import read_parameters
from alp_ros.formats.config.vocabulary import Vocabulary
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.model.densities import FAMILIES, Categorical, Density, Family, Mixture, Vector
from alp_ros.model.formula import Same
from alp_ros.model.observation import label
from alp_ros.model.sensor import Key, Noise, Sensor
from alp_ros.model.terms import NUMBER, Parameter, Term, Value

_ROUNDING = 1e-3  # how far chances written to a few places may stray from a sum of 1
_SMALLEST, _LARGEST = 1e-150, 1e150  # their squares are still ordinary floats


def sensor_fields(node: Node) -> Fields:
    return node.fields(
        required=["given"], optional=["parameters", "source", "family", "new", "noise", "known"]
    )


def read_sensor(sensor: str, fields: Fields, vocabulary: Vocabulary) -> Sensor:
    parameters = read_parameters(sensor, fields, vocabulary)
    vocabulary = vocabulary.within(parameters)
    given = _given(fields["given"], vocabulary)
    name = fields["family"].choice(FAMILIES, "a family") if "family" in fields else Sensor.family
    family = FAMILIES[name]
    if any(isinstance(item, Term) and item.domain == NUMBER for item in given):
        _check_reads_a_number(sensor, given, name, fields)
    new = _initialiser(fields["new"], family) if "new" in fields else {}
    known: dict[Key, Density] = {}
    counts: dict[Key, int] = {}
    for key_node, node in fields["known"].pairs() if "known" in fields else ():
        key = _key(key_node, given, vocabulary)
        if key in known:
            raise key_node.error(f"{key_node.content} already has a density; keep one of them")
        density = dataclasses.replace(node, label=f"a {name} density")
        known[key], count = (_mixture if node.is_list else _density)(density, family)
        counts.update({key: count} if count else {})
    noise = _noise(fields["noise"]) if "noise" in fields else Noise()
    return Sensor(given, name, new, known, parameters, counts, noise)


def read_ignored(section: Node, sensors: Collection[str]) -> tuple[str, ...]:
    for item in section.items():
        if item.name() in sensors:
            raise item.error(f"{item.name()!r} is a sensor; remove it from `sensors` or from here")
    return tuple(dict.fromkeys(item.name() for item in section.items()))


def _check_reads_a_number(
    sensor: str, given: tuple[Term | Same, ...], family: str, fields: Fields
) -> None:
    if given[1:]:
        raise fields["given"].error(f"{sensor} reads a number, so it can be given nothing else")
    if not all(isinstance(argument, Parameter | Value) for argument in given[0].children):
        raise fields["given"].expected("a number whose arguments are parameters or values")
    if family != Sensor.family:
        raise fields["family"].error(f"{sensor} reads a number, so its family must be gaussian")
    if "known" in fields:
        remedy = "give its noise as `new: {sigma: 0.5}`, or leave that to be learned"
        raise fields["known"].error(f"{sensor} reads a number, which has no densities; {remedy}")


def _noise(node: Node) -> Noise:
    fields = node.fields(optional=[field.name for field in dataclasses.fields(Noise)])
    readings, outliers = (fields[k].whole() if k in fields else 0 for k in ("readings", "outliers"))
    false_elements, dimensions = (
        _positive(fields[key]) if key in fields else 0.0 for key in ("false_elements", "dimensions")
    )
    gains = fields["drift"].items() if "drift" in fields else []
    for gain in gains:
        if not 0 <= gain.number() <= 1:
            raise gain.expected("a gain from 0 to 1")
    misses = fields["tolerance"].items() if "tolerance" in fields else []
    tolerance = tuple(miss.number() and _positive(miss) for miss in misses)
    drift = tuple(gain.number() for gain in gains)
    entries = fields["covariance"].items() if "covariance" in fields else []
    covariance = tuple(entry.number() for entry in entries)
    ends = tuple(end.number() for end in fields["range"].items()) if "range" in fields else ()
    if ends and (len(ends) != 2 or ends[0] > ends[1]):
        raise fields["range"].expected("the least and the most, as in [0, 100]")
    return Noise(readings, outliers, false_elements, drift, dimensions, tolerance, covariance, ends)


def _given(node: Node, vocabulary: Vocabulary) -> tuple[Term | Same, ...]:
    given: list[Term | Same] = []
    for item in node.items():
        if "=" not in item.text("a variable"):
            given.append(vocabulary.any_term(item))
        elif isinstance(same := vocabulary.formula(item), Same) and same.left != same.right:
            given.append(same)
        else:
            raise item.expected("a variable, or an equality between two variables")
        if given[-1] in given[:-1]:
            raise item.error(f"{item.content!r} is given twice; keep one of them")
    if not given:
        raise node.error("`given` is empty; list the variables that the reading depends on")
    return tuple(given)


def _key(node: Node, given: tuple[Term | Same, ...], vocabulary: Vocabulary) -> Key:
    texts = [part.strip() for part in node.text().split(",")] if given[1:] else [node.text()]
    if len(texts) != len(given):
        raise node.expected(f"{len(given)} entries joined by commas, one for each item of `given`")
    entries = [dataclasses.replace(node, content=text) for text in texts]
    return tuple(
        int(entry.truth()) if isinstance(item, Same) else vocabulary.numbered(entry, item.domain)
        for item, entry in zip(given, entries, strict=True)
    )


def _initialiser(node: Node, family: type[Family]) -> dict[str, float]:
    fields = node.fields(optional=family.initialiser_keys)
    if len(fields) > 1:
        raise node.error(f"`new` takes either {' or '.join(fields)}; keep one of them")
    if "error" in fields and not 0 < fields["error"].number() < 1:
        raise fields["error"].expected("a chance between 0 and 1")
    return {key: _positive(field) for key, field in fields.items()}


def _mixture(node: Node, family: type[Family]) -> tuple[Density, int]:
    shares, parts, count = [], [], 0
    for item in node.items():
        part = dataclasses.replace(item, label="a part of a mixture")
        fields = part.fields(required=["share", *_parameters(family)], optional=["count"])
        count += _count(fields)
        shares.append(_positive(fields.pop("share")))
        parts.append(_build(family, fields))
    if not math.isclose(sum(shares), 1, abs_tol=_ROUNDING * len(shares)):
        raise node.error(f"the shares of a mixture must add up to 1, not {sum(shares):g}")
    return Mixture(tuple(shares), tuple(parts)), count


def _density(node: Node, family: type[Family]) -> tuple[Density, int]:
    """With the readings behind it."""
    fields = node.fields(required=_parameters(family), optional=["count"])
    count = _count(fields)
    return _build(family, fields), count


def _count(fields: Fields) -> int:
    return fields.pop("count").whole() if "count" in fields else 0


def _parameters(family: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(family)]


def _build(family: type[Family], fields: Fields) -> Family:
    if family is Categorical:
        return Categorical(_chances(fields["chances"]))
    if any(node.is_list for node in fields.values()):
        return _vector(family, fields)
    return family(**{key: _parameter(key, node) for key, node in fields.items()})


def _vector(family: Any, fields: Fields) -> Vector:
    """A list has a number for each element, or null. A number alone serves them all."""
    lists = {key: node.items() for key, node in fields.items() if node.is_list}
    first = next(iter(lists))
    size = len(lists[first])
    columns = []
    for key in _parameters(family):
        nodes = lists.get(key, [fields[key]] * size)
        if not nodes or len(nodes) != size:
            needed = f"as many numbers as `{first}` ({size})" if size else "some numbers"
            raise fields[key].error(f"`{key}` needs {needed}, but has {len(nodes)}")
        columns.append(
            [math.nan if n.is_null and key in lists else _parameter(key, n) for n in nodes]
        )
    return Vector(tuple(map(family, *columns)))


def _parameter(key: str, node: Node) -> float:
    return node.number() if key == "mean" else _positive(node)


def _positive(node: Node) -> float:
    number = node.number()
    if not _SMALLEST <= number <= _LARGEST:
        raise node.expected("a number above 0" if number <= 0 else "a less extreme number")
    return number


def _chances(node: Node) -> dict[str, float]:
    chances: dict[str, float] = {}
    for key, chance in node.pairs():
        if label(key.text()) in chances:
            raise key.error(f"{key.content!r} is a label that is already listed; keep one of them")
        chances[label(key.text())] = _positive(chance)
    if sum(chances.values()) > 1 + _ROUNDING:
        raise node.error(f"the chances may add up to 1 at most, not {sum(chances.values()):g}")
    return chances
