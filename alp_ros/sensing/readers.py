"""From a window's messages to readings: a number or a label, a vector, or one for each object."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model.densities import Circular
from alp_ros.model.names import call, quoted, split_call
from alp_ros.model.observation import Reading, label
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.fields import MessageTypes
from alp_ros.sensing.paths import EVERY_ITEM, FieldPath
from alp_ros.sensing.spec import BATTERY, LONGEST_VECTOR, Source
from alp_ros.sensing.tags import TagNames
from alp_ros.sensing.validity import NoReadingError

_MOST_OBJECTS = 10_000
OVERFULL = 1.5
"""A battery's `percentage` runs from 0 to 1. Above this, its driver gives 0 to 100."""
_SCAN_FIELDS = ("ranges", "intensities")

Vector = NDArray[np.float64]


class Reader:
    """Reads a number or a label. Raises AlpError if the field does not suit the sensor."""

    def __init__(self, source: Source, family: str, path: FieldPath) -> None:
        self.source = source
        self._family, self._path = family, path
        self._is_label = family == "categorical"
        self._is_scaled = (source.scale, source.offset) != (1, 0)
        self._plain = _PLAIN[path.leaf.type]
        self._is_many = path.leaf.is_array or path.is_plural
        self._warning = ""
        if path.leaf.type == "string" and not self._is_label:
            raise AlpError(f"{source.field} is text; make the sensor's family categorical")
        if path.leaf.is_array and path.is_plural:
            raise AlpError(f"{source.field} is an array in each item; pick one, as in [0]")
        if self._is_scaled and self._is_label and (self._is_many or path.leaf.type == "string"):
            raise AlpError(f"{source.field} is not a number; leave out scale and offset")

    @property
    def warning(self) -> str:
        """Why the readings so far may not mean what the config intends."""
        return self._warning or self._path.warning

    @property
    def doubt(self) -> str:
        """What may have been amiss in a whole log, though it is usual while a robot starts."""
        return self._path.variance.doubt if self._path.variance else ""

    def warn(self, warning: str) -> None:
        self._warning = warning

    def sample(self, message: Any) -> Any:
        """What one message gives. Raises NoReadingError if that is nothing."""
        value = self._path.follow(message)
        if not self._is_many:
            return self._scalar(value)
        items = [item for item in value[: limits.NAME_LENGTH] if item is not None]
        return " ".join(label(self._plain(item)) for item in items)[: limits.NAME_LENGTH]

    def readings(
        self, sensor: str, samples: Sequence[Any], *, is_whole: bool
    ) -> dict[str, Reading]:
        """What a window gives. It is not whole if it was closed before its time."""
        return {sensor: typical(samples, self._family)} if samples else {}

    def _scalar(self, value: Any) -> Reading:
        value = self._plain(value)
        if self._is_scaled:
            value = value * self.source.scale + self.source.offset
        if isinstance(value, float) and not math.isfinite(value):
            raise NoReadingError(f"{self.source.field} is NaN or infinite")
        return label(value)[: limits.NAME_LENGTH] if self._is_label else float(value)


class PercentageReader(Reader):
    """Scaling a `percentage` that is in percent already would meet any `keep`, with no word."""

    def _scalar(self, value: Any) -> Reading:
        reading = super()._scalar(value)
        if value > OVERFULL and self.source.scale > 1 and not self._warning:
            self.warn(f"percentage is {value:.3g}, and not from 0 to 1; leave out scale")
        return reading


class VectorReader(Reader):
    """Keeps each element in its place: by name where there are names, as in a JointState."""

    def __init__(self, source: Source, family: str, path: FieldPath) -> None:
        super().__init__(source, family, path)
        self._length = source.length
        self._names: list[str] = []
        self._is_scan = source.field.rpartition(".")[2] in _SCAN_FIELDS

    def sample(self, message: Any) -> tuple[Sequence[str], Vector]:
        items = self._path.follow(message)
        if len(items) > LONGEST_VECTOR:
            raise NoReadingError(f"{self.source.field} has over {LONGEST_VECTOR} elements")
        if self._path.leaf.type == "byte":
            items = [None if item is None else _byte(item) for item in items]
        vector = np.array(items, dtype=np.float64) * self.source.scale + self.source.offset
        vector[np.isinf(vector)] = np.nan
        if np.isnan(vector).all():
            raise NoReadingError(f"{self.source.field} has no valid element")
        names = self._path.item_names(message)
        return (names if len(set(names)) == len(vector) else ()), vector

    def readings(
        self, sensor: str, samples: Sequence[Any], *, is_whole: bool
    ) -> dict[str, Reading]:
        if not samples:
            return {}
        self._names = self._names or sorted({name for names, _ in samples for name in names})
        self._length = self._length or len(self._names) or len(samples[-1][1])
        rows = [self._fitted(self._in_order(names, vector)) for names, vector in samples]
        return {sensor: _typical_vector(np.array(rows), self._family)}

    def _in_order(self, names: Sequence[str], vector: Vector) -> Vector:
        if not names:
            return vector
        by_name = dict(zip(names, vector, strict=True))
        ordered = np.array([by_name.pop(name, np.nan) for name in self._names])
        if by_name:
            late = ", ".join(by_name)
            self._warning = f"{self.source.field} leaves out {late}, which its first reading lacked"
        return ordered

    def _fitted(self, vector: Vector) -> Vector:
        length = self._length
        if len(vector) == length:
            return vector
        if self._is_scan:  # many scanners spread a varying number of beams over the same arc
            return vector[np.arange(length) * len(vector) // length]
        if len(vector) > length and not self.source.length:
            self._warning = f"{self.source.field} is cut to its first {length} elements; set length"
        return np.concatenate([vector[:length], np.full(max(length - len(vector), 0), np.nan)])


class ObjectReader(Reader):
    """Turns sightings, each with an id, into a reading for each object, as in `rssi(red)`."""

    def __init__(
        self, source: Source, family: str, path: FieldPath, ids: FieldPath, domain: str
    ) -> None:
        super().__init__(source, family, path)
        self.domain = domain
        self._ids = ids
        self._known: dict[str, None] = {}
        self._tags = TagNames(source.names, domain)
        if path.leaf.is_array or path.is_plural != ids.is_plural:
            raise AlpError(
                f"for an array of sightings, field and object both need {EVERY_ITEM}, as in "
                f"tags{EVERY_ITEM}.rssi and tags{EVERY_ITEM}.id"
            )
        if ids.leaf.is_array and ids.leaf.type not in ("byte", "integer"):
            raise AlpError(f"{source.object} is an array; write {source.object}{EVERY_ITEM}")
        if source.hold and not path.is_plural:
            raise AlpError("hold would keep one sighting alone; leave it out")

    @property
    def doubt(self) -> str:
        return self._tags.doubt or super().doubt

    def know(self, names: Iterable[str]) -> None:
        """These are the objects that exist, so that not to hear one says something."""
        known = dict.fromkeys(names)
        self._tags.keep_only(known)
        self._known = known

    def sample(self, message: Any) -> list[tuple[str, Reading | None]]:
        """None stands for an object that was heard, but with no valid reading."""
        ids, values = self._ids.follow(message), self._path.follow(message)
        if not self._path.is_plural:
            ids, values = [ids], [values]
        if len(ids) != len(values):
            raise NoReadingError(f"{self.source.object} and {self.source.field} differ in length")
        named = zip(map(self._name, ids), values, strict=True)
        return [(name, self._valid(value)) for name, value in named if name]

    def readings(
        self, sensor: str, samples: Sequence[Any], *, is_whole: bool
    ) -> dict[str, Reading]:
        heard: dict[str, list[Reading | None]] = defaultdict(list)
        for sample in samples:
            for name, value in sample:
                heard[name].append(value)
        new = sorted(heard.keys() - self._known.keys())
        room = max(_MOST_OBJECTS - len(self._known), 0)
        if new[room:]:
            self._warning = f"objects after the first {_MOST_OBJECTS} are left out"
        self._known.update(dict.fromkeys(new[:room]))
        found: dict[str, Reading] = {}
        for name in self._known:
            if values := [value for value in heard.get(name, ()) if value is not None]:
                found[name] = typical(values, self._family)
            elif samples and is_whole and name not in heard and self.source.unheard is not None:
                found[name] = label(self.source.unheard) if self._is_label else self.source.unheard
        return {call(sensor, [quoted(name)]): reading for name, reading in found.items()}

    def _valid(self, value: Any) -> Reading | None:
        try:
            return None if value is None else self._scalar(value)
        except NoReadingError:
            return None

    def _name(self, identity: Any) -> str:
        if identity is None:
            return ""
        leaf, plain = self._ids.leaf, _PLAIN[self._ids.leaf.type]
        if leaf.is_array and (leaf.type == "byte" or getattr(identity, "itemsize", 1) == 1):
            return self._tags.of_text("".join(f"{plain(item):02x}" for item in identity))
        if leaf.type == "integer":
            return self._tags.of_numbers([*map(int, identity if leaf.is_array else [identity])])
        return self._tags.of_text(label(plain(identity)))


def make_reader(source: Source, sensor: Sensor, root: str, types: MessageTypes) -> Reader:
    """`root` is the type that the source's paths start from."""
    path = FieldPath(source.field, root, types, raw=source.raw, max_variance=source.max_variance)
    if source.max_variance and not path.variance:
        cause = "raw turns off every check" if source.raw else f"{source.field} has no variance"
        raise AlpError(f"{cause}; leave out max_variance")
    is_many = path.leaf.is_array or (path.is_plural and not source.object)
    if sensor.number and (is_many or path.leaf.type == "string"):
        kind, remedy = (
            ("an array", "pick one item") if is_many else ("text", "choose another field")
        )
        raise AlpError(f"it reads a number, but {source.field} is {kind}; {remedy}")
    if source.object:
        if len(sensor.parameters) != 1:
            raise AlpError("a source with `object` needs a sensor with one parameter, as {b: box}")
        (domain,) = sensor.parameters.values()
        ids = FieldPath(source.object, root, types, raw=True)
        return ObjectReader(source, sensor.family, path, ids, domain)
    if sensor.parameters:
        raise AlpError("it has parameters, so its source needs `object`: the field with the id")
    if (path.leaf.is_array or path.is_plural) and sensor.family != "categorical":
        return VectorReader(source, sensor.family, path)
    if source.length:
        raise AlpError(f"{source.field} is not read as a vector; leave out length")
    is_percentage = (root, source.field) == (BATTERY, "percentage")
    return (PercentageReader if is_percentage else Reader)(source, sensor.family, path)


def sensors_in(readings: Iterable[str]) -> set[str]:
    """The sensors that gave these readings, such as `rssi` for `rssi(red)`."""
    return {name for reading in readings for name in (reading, split_call(reading)[0])}


def typical(readings: Sequence[Any], family: str) -> Reading:
    """The median. For labels it is the commonest, and of those the latest.

    >>> typical([1.0, 90.0, 2.0], "gaussian"), typical(["a", "b"], "categorical")
    (2.0, 'b')
    >>> round(typical([3.0, -3.1, 3.1], "circular"), 6)
    3.1
    >>> typical([(1.0, math.nan, math.inf), (3.0, 5.0)], "gaussian")
    (2.0, 5.0, inf)
    """
    if any(isinstance(each, tuple) for each in readings):
        rows = np.full((len(readings), max(map(np.size, readings))), np.nan)
        for row, each in zip(rows, readings, strict=True):
            row[: np.size(each)] = each
        return _typical_vector(rows, family)
    if family == "categorical":
        return str(Counter(reversed(readings)).most_common(1)[0][0])
    if family == "circular":
        centre = math.atan2(sum(map(math.sin, readings)), sum(map(math.cos, readings)))
        middle = statistics.median(Circular.offset(angle, centre) for angle in readings)
        return math.remainder(centre + middle, math.tau)
    return float(statistics.median(readings))


def _typical_vector(rows: Vector, family: str) -> tuple[float, ...]:
    """Each column's median, without its NaNs."""
    if family == "circular":
        columns = [column[np.isfinite(column)].tolist() for column in rows.T]
        return tuple(float(typical(c, family)) if c else math.nan for c in columns)  # type: ignore[arg-type]
    # Sorting puts NaN last. numpy's nanmedian is slower, and warns of an empty column.
    ordered, counts = np.sort(rows, axis=0), (~np.isnan(rows)).sum(axis=0)
    each = np.arange(rows.shape[1])
    with np.errstate(invalid="ignore"):  # midway between the two infinities is NaN
        return tuple(((ordered[(counts - 1) // 2, each] + ordered[counts // 2, each]) / 2).tolist())


def _byte(value: Any) -> int:
    """rclpy gives a bytes object, and rosbags a signed number."""
    return value[0] if isinstance(value, bytes) else int(value) & 0xFF


_PLAIN: Mapping[str, Callable[[Any], Any]] = {
    "number": float,
    "integer": int,
    "boolean": int,
    "byte": _byte,
    "string": str,
}
