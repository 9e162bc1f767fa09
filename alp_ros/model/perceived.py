"""What some readings alone would show, as a formula."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import comparison
from alp_ros.model.densities import Density, significant
from alp_ros.model.distances import typical
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Term, Value, Variable, parameters_of, substituted
from alp_ros.model.variables import Variables

_Parent = Term | f.Same
_Hypothesis = tuple[float, dict[_Parent, int]]
"""Its log chance, and an entry of a key for each of the sensors' parents."""

_BEAM_WIDTH = 256
_FAR = 6.0  # spreads, beyond which a reading is not of that value
_POSSIBLE = 0.05  # a value with a smaller chance is left out
_SPREADS = 3.0  # either side of a number's reading


def perceived(
    sensors: Mapping[str, Sensor], variables: Variables, readings: Mapping[str, Reading]
) -> list[f.Formula]:
    """The parts of a conjunction. Where several values read alike, it is any of them."""
    groups: dict[tuple[_Parent, ...], dict[str, tuple[Sensor, Reading]]] = {}
    numbers: list[f.Formula] = []
    for text, reading in readings.items():
        sensor, parents = _sensor(text, sensors, variables)
        if isinstance(number := parents[0], Variable) and sensor.number:
            assert isinstance(reading, float)
            reach = _SPREADS * sensor.new.get("sigma", 0.0)
            ends = [(">=", reading - reach), ("<=", reading + reach)] if reach else [("=", reading)]
            numbers += (comparison(number, sign, significant(end, 12)) for sign, end in ends)
        else:
            groups.setdefault(parents, {})[text] = sensor, reading
    beam: list[_Hypothesis] = [(0.0, {})]
    for parents, own in sorted(groups.items(), key=lambda group: isinstance(group[0][0], f.Same)):
        keys = [(score, dict(zip(parents, key, strict=True))) for score, key in _fitting(own)]
        beam = [
            (score + more, {**entries, **key})
            for score, entries in beam
            for more, key in keys
            if all(entries.get(parent, entry) == entry for parent, entry in key.items())
        ]
        if not beam:
            shown = ", ".join(f"{text} = {reading}" for text, (_, reading) in own.items())
            raise AlpError(f"no known state reads like {shown}")
        beam = sorted(beam, key=lambda hypothesis: -hypothesis[0])[:_BEAM_WIDTH]
    return [*_parts(beam), *numbers]


def _sensor(
    text: str, sensors: Mapping[str, Sensor], variables: Variables
) -> tuple[Sensor, tuple[_Parent, ...]]:
    name, arguments = (text, ()) if text in sensors else split_call(text)
    sensor, terms = sensors[name], {}
    for parameter, argument in zip(parameters_of(sensor.parameters), arguments, strict=True):
        value = variables.value_of(parameter.domain, argument)
        terms[parameter] = Value(value or 0, parameter.domain)
    return sensor, tuple(substituted(parent, terms) for parent in sensor.given)


def _fitting(readings: Mapping[str, tuple[Sensor, Reading]]) -> Iterator[tuple[float, Any]]:
    """Each key that explains the readings, with its log chance. A common one is likelier."""
    (first, _), *_ = own = list(readings.values())
    for key in first.known:
        if all(key in sensor.known for sensor, _ in own):
            fits = [_fit(sensor.known[key], reading) for sensor, reading in own]
            if all(shortfall < _FAR**2 / 2 for _, shortfall in fits):
                is_value = not isinstance(first.given[0], f.Same) and len(first.known) > 2
                weight = math.log(1 + first.counts.get(key, 0)) if is_value else 0.0
                yield weight + sum(score for score, _ in fits), key


def _fit(density: Density, reading: Reading) -> tuple[float, float]:
    """The log density, and how far that is below the usual reading's, for each element."""
    usual, size = typical(density), 1
    if isinstance(reading, tuple) and isinstance(usual, tuple):  # on the elements that both have
        pairs = [
            (math.nan,) * 2 if math.isnan(sum(p)) else p for p in zip(reading, usual, strict=True)
        ]
        reading, usual = zip(*pairs, strict=True)
        size = max(sum(map(math.isfinite, usual)), 1)
    score, best = density.log_pdf(reading), 0.0 if usual is None else density.log_pdf(usual)
    if isinstance(reading, str):  # a label that it hardly ever gives is not its own
        return score, 0.0 if score > best + math.log(_POSSIBLE) else math.inf
    return score, (best - score) / size


def _parts(beam: list[_Hypothesis]) -> Iterator[f.Formula]:
    weights = [math.exp(score - beam[0][0]) for score, _ in beam]
    possible: dict[_Parent, list[int]] = {}
    for parent in beam[0][1]:
        chances = Counter[int]()
        for weight, (_, entries) in zip(weights, beam, strict=True):
            chances[entries[parent]] += weight / sum(weights)  # type: ignore[assignment]
        possible[parent] = sorted(
            v for v, chance in chances.items() if chance > min(_POSSIBLE, max(chances.values()) / 2)
        )
    for parent, values in possible.items():
        if isinstance(parent, Term):
            yield f.any_of(f.Is(parent, value) for value in values)
        elif len(values) == 1:
            # News sets the left side, which should be the object's and not the robot's.
            known, other = sorted(
                parent.children, key=lambda s: (s not in possible, len(s.children))
            )
            ends: list[Term] = [Value(value, known.domain) for value in possible.get(known, ())]
            if values[0]:
                yield f.any_of(f.equality(other, end) for end in ends or [known])
            else:
                yield f.negate(f.equality(other, ends[0] if len(ends) == 1 else known))
