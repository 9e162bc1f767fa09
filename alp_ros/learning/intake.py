"""Checks what a caller observed, and makes it a clean observation. A refusal changes nothing."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.learning.loop import Preset
from alp_ros.model.densities import Mixture, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.names import call, quoted, split_call, unquoted
from alp_ros.model.observation import HEADING, Observation, Reading, label

_LARGEST_READING = 1e100


class Intake:
    """For one observation."""

    def __init__(self, prior: Domain, preset: Preset[Any], lengths: Mapping[str, int]) -> None:
        """`lengths` has that of each sensor's readings so far, with 0 for a single number."""
        self._prior, self._preset, self._known_lengths = prior, preset, lengths
        self.lengths: dict[str, int] = {}
        """Of the sensors that are read for the first time."""
        self.objects: dict[tuple[str, str], None] = {}
        """The domain and the name of each that is new."""

    def observation(
        self, action: object, readings: Any, failed: object, aborted: object, seconds: object
    ) -> Observation:
        is_aborted = aborted is not False and _flag("aborted", aborted)
        is_failed = (failed is not False and _flag("failed", failed)) or is_aborted
        if not hasattr(readings, "items"):
            raise refusal("the readings must be a mapping by sensor", readings)
        name = None if action is None else self.action(action)
        clean = {}
        for text, given in readings.items():
            if self._is_plain(text):
                key = sensor = text
            elif isinstance(text, str) and self._prior.ignores(text):
                continue
            else:
                key, sensor = self._reading_name(text, name)
            if given is not None and (reading := self._reading(sensor, text, given)) is not None:
                clean[key] = reading
        return Observation(name, clean, is_failed, is_aborted, _seconds(seconds))

    def action(self, action: object) -> str:
        """Where a sensor can tell an argument, it may be left to the readings."""
        if not isinstance(action, str) or not action.strip():
            raise AlpError(f"an action needs a name, not {action!r}; None is a first look")
        name, arguments = split_call(action)
        if not (parameters := self._prior.parameters.get(name)):
            if len(action) > limits.NAME_LENGTH:
                raise AlpError(f"an action's name is limited to {limits.NAME_LENGTH} characters")
            return _encodable(action)
        if not arguments and all(map(self._is_sensed, parameters.values())):
            return name
        return self._call(action, parameters, is_reading=False)

    def _is_plain(self, text: str) -> bool:
        return (sensor := self._prior.sensors.get(text)) is not None and not sensor.parameters

    def _is_sensed(self, domain: str) -> bool:
        plain = self._prior.variables.plain
        return any(plain[name].domain == domain for name in self._prior.sensed & plain.keys())

    def _reading_name(self, text: object, action: str | None) -> tuple[str, str]:
        """The reading's name, spelled in the one way, and its sensor."""
        sensors = self._prior.sensors
        if isinstance(text, str):
            if (head := split_call(text)[0]) in sensors and sensors[head].parameters:
                return self._call(text, sensors[head].parameters, is_reading=True), head
            parameter, dot, sensor = text.partition(".")
            is_heading = sensor == HEADING and sensor not in sensors
            if dot and (is_heading or self._is_plain(sensor)) and self._prior.parameters:
                own = self._prior.parameters.get(split_call(action or "")[0], {})
                if parameter not in own:
                    raise AlpError(
                        f"{text!r} reads an argument, but {action or 'a first look'} has no "
                        f"parameter {parameter!r}; {suggest(parameter, own)}"
                    )
                terms = () if is_heading else sensors[sensor].terms
                domains = [term.domain for term in terms if not term.children]
                if own[parameter] not in domains and not is_heading:
                    raise AlpError(f"{text!r} cannot tell a {own[parameter]}: {sensor} reads none")
                return text, sensor
        raise AlpError(f"{text!r} is not a sensor; {suggest(str(text), sensors)}")

    def _call(self, text: str, parameters: Mapping[str, str], *, is_reading: bool) -> str:
        head, arguments = split_call(text)
        if len(arguments) != len(parameters) or "" in arguments:
            wanted = call(head, (f"{name}: {domain}" for name, domain in parameters.items()))
            raise AlpError(f"{text!r} has the wrong number of arguments for {wanted}")
        pairs = zip(parameters.values(), arguments, strict=True)
        return call(head, [self._argument(text, domain, a, is_reading) for domain, a in pairs])

    def _argument(self, text: str, domain: str, argument: str, is_reading: bool) -> str:
        if not (name := unquoted(argument)).isprintable():  # a config could not hold it
            name = "".join(filter(str.isprintable, " ".join(name.split())))
            argument = quoted(name)
        if not name.strip():
            raise AlpError(f"in {text!r}, an object has no name")
        variables = self._preset.variables()
        value = variables.value_of(domain, argument)
        if value is not None and variables.names.get(domain, {}).get(value) == name:
            return quoted(name)
        # A reader's tag may well be called 7. Its own object is then no unnamed value.
        is_tag = is_reading and domain not in variables.declared.values()
        is_known = value is not None and self._preset.has_value(domain, value)
        if is_known and not (is_tag and value in variables.names.get(domain, {})):
            return str(value)
        is_number = value is not None and not is_tag
        if (is_number or variables.is_boolean(domain)) and (domain, name) not in self.objects:
            raise AlpError(f"in {text!r}, {name} is not a value of {domain}")
        homes = [d for d, names in variables.names.items() if name in names.values()]
        homes += [d for d, other in self.objects if other == name and d != domain]
        if homes and not name.isdecimal():
            raise AlpError(f"in {text!r}, {name} is a {homes[0]}, and not a {domain}")
        if len(name) > limits.NAME_LENGTH:
            raise AlpError(f"an object's name is limited to {limits.NAME_LENGTH} characters")
        self.objects[domain, name] = None
        self.check_room(text)
        return quoted(name)

    def check_room(self, text: str) -> None:
        variables = self._preset.variables()
        sizes = {domain: len(values) for domain, values in variables.domains.items()}
        for domain, _ in self.objects:
            sizes[domain] += 1
        ground = sum(math.prod(sizes[d] for d in own) for own in variables.parameters.values())
        if (
            max(sizes.values(), default=0) > limits.VALUES_IN_A_DOMAIN
            or ground > limits.GROUND_VARIABLES
        ):
            raise AlpError(f"cannot add the object in {text!r}: there are too many already")

    def _reading(self, sensor: str, text: str, given: Any) -> Reading | None:
        if (known := self._prior.sensors.get(sensor)) and known.family == "categorical":
            return _label(text, given)
        if known and known.number:
            return _number(text, given)
        reading: Reading | None
        try:
            if isinstance(given, float | str | bytes) or not np.ndim(given):
                length, reading = 0, float(given)
                reading = reading if abs(reading) < _LARGEST_READING else None  # false for NaN too
            else:
                length, reading = len(given), self._vector(given)
        except (TypeError, ValueError, OverflowError):
            remedy = "give a number, or make its family categorical"
            raise AlpError(f"sensor {text!r} read {reprlib.repr(given)}; {remedy}") from None
        if reading is not None and (usual := self._known_lengths.get(sensor)) != length:
            usual = self.lengths.setdefault(sensor, length) if usual is None else usual
            if usual != length:
                now, before = (f"{n} numbers" if n else "one number" for n in (length, usual))
                raise AlpError(f"sensor {text!r} read {now}, but its readings have {before}")
        return reading

    def _vector(self, given: Sequence[Any]) -> tuple[float, ...] | None:
        vector = np.array(given, dtype=float)
        if vector.ndim > 1 or self._preset.settings.preset == "paper":
            raise TypeError
        if len(vector) > limits.COLUMNS:
            raise AlpError(f"a vector is limited to {limits.COLUMNS} numbers, not {len(vector)}")
        is_usable = np.abs(vector) < _LARGEST_READING
        return tuple(np.where(is_usable, vector, np.nan).tolist()) if is_usable.any() else None


def configured_lengths(prior: Domain) -> dict[str, int]:
    lengths = {}
    for name, sensor in prior.sensors.items():
        if (density := next(iter(sensor.known.values()), None)) is not None:
            part = density.parts[0] if isinstance(density, Mixture) else density
            lengths[name] = len(part.elements) if isinstance(part, Vector) else 0
    return lengths


def refusal(demand: str, given: object) -> AlpError:
    return AlpError(f"{demand}, not {reprlib.repr(given)}")


def require(given: object, kind: Any, demand: str) -> None:
    if not isinstance(given, kind):
        raise refusal(demand, given)


def plain(given: Any) -> Any:
    """Python's own type for a numpy scalar or a 0-d array."""
    return given.item() if getattr(given, "ndim", None) == 0 and hasattr(given, "item") else given


def _encodable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no file can hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _flag(name: str, given: object) -> bool:
    require(plain(given), int | float | None, f"{name} must be True or False")
    return bool(given)


def _seconds(given: object) -> float | None:
    if given is None:
        return None
    number = plain(given)
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if not is_number or not 0 <= number < _LARGEST_READING:
        raise refusal("seconds must be a number that is not negative", given)
    return float(number)


def _number(sensor: str, reading: Any) -> float | None:
    try:
        if isinstance(reading, float) or not np.ndim(reading):
            number = float(reading)
            return number if abs(number) < _LARGEST_READING else None  # false for NaN too
        kind, remedy = "a vector", "give one of its elements"
    except (TypeError, ValueError, OverflowError):
        kind, remedy = (
            "no number",
            "for a label, give it a finite variable and a family categorical",
        )
    problem = f"sensor {sensor!r} reads a number, but {reprlib.repr(reading)} is {kind}"
    raise AlpError(f"{problem}; {remedy}")


def _label(sensor: str, reading: object) -> str | None:
    if isinstance(reading, str):
        return label(_encodable(reading))
    number = plain(reading)
    try:
        return label(number) if isinstance(number, str | int) or math.isfinite(number) else None
    except (TypeError, ValueError, OverflowError):
        remedy = "give a label as text or a number, such as bytes(tag).hex()"
        raise AlpError(f"sensor {sensor!r} read {reprlib.repr(reading)}; {remedy}") from None
