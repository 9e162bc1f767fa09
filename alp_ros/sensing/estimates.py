"""How an estimator says that it is lost: by a null quaternion, or by a huge variance."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from alp_ros.sensing.fields import QUATERNION, Field
from alp_ros.sensing.validity import Check, NoReadingError

HARMLESS_VARIANCE = 0.5
"""In SI units. A variance up to this is never huge, however small the usual one is."""
_TIMES_USUAL = 25
_PLACEHOLDER = 1e3  # estimators that are lost send 9999 or the like
_REMEMBERED = 1_000
_POINTS = ("geometry_msgs/msg/Point", "geometry_msgs/msg/Vector3")
AXES = {
    **dict.fromkeys(("x", "longitude", "roll"), 0),
    **dict.fromkeys(("y", "latitude", "pitch"), 1),
    **dict.fromkeys(("z", "altitude", "yaw", "w"), 2),
}
"""Each one's row in a covariance of three rows."""
TURNING = ("orientation", "rotation", "angular")
"""They have the last three rows of a covariance of six."""


def variance_limit(variances: Collection[float]) -> float:
    """Above this, one of them is huge. The usual one is the lower quartile.

    Odometry's variance grows without bound, and some drivers always send a large one, so no
    fixed limit would do.

    >>> variance_limit([0.01, 0.01, 25]), variance_limit([1e6, 1e6])
    (0.5, 25000000.0)
    """
    usual = sorted(variances)[(len(variances) - 1) // 4] if variances else math.inf
    return max(HARMLESS_VARIANCE, _TIMES_USUAL * usual)


class VarianceCheck:
    """For one sensor, whose earlier variances it remembers unless it is given a limit."""

    def __init__(self, inner: Check, field: str, index: int | None, limit: float | None) -> None:
        self._inner, self._field, self._index, self._limit = inner, field, index, limit
        self._name = field if index is None else f"{field}[{index}]"
        self.variances: deque[float] = deque(maxlen=_REMEMBERED)
        self._harmless = limit or HARMLESS_VARIANCE
        self._first = 0.0
        self._accepted = math.nan
        """Variances just below this need no new judgement, while none is harmless."""

    @property
    def doubt(self) -> str:
        """Not empty if the first readings turned out to be the ones to leave out."""
        if self._first <= variance_limit(self.variances):
            return ""
        return (
            f"its first readings were used with a {self._name} of {self._first:g}, which later "
            f"fell to {min(self.variances):g}; to leave out such readings, set max_variance"
        )

    def __call__(self, message: Any, name: str) -> Any:
        reading, given = self._inner(message, name), getattr(message, self._field)
        variance = float(given if self._index is None else given[self._index])
        if variance <= self._harmless:
            self._accepted = math.nan
            self.variances.append(variance)
        elif self._accepted / 2 <= variance <= self._accepted:
            self.variances.append(variance)
        elif not math.isnan(variance):
            self._judge(variance)
        return reading

    def _judge(self, variance: float) -> None:
        limit = self._limit or variance_limit(self.variances)
        is_huge = variance > limit or variance == math.inf
        if not (is_huge or self.variances or self._limit):
            self._first = variance
        if not is_huge or variance < _PLACEHOLDER:
            self.variances.append(variance)
        self._accepted = math.nan if is_huge else min(limit, 1.5 * variance)
        if is_huge:
            raise NoReadingError(
                f"{self._name} is {variance:g}, so the estimate is lost; "
                "to use it all the same, set max_variance higher"
            )


class OrientationCheck:
    """A null quaternion marks a lost pose, unless this publisher never sets its orientation."""

    def __init__(self, field: str) -> None:
        self._field = field
        self._is_usually_set: bool | None = None

    def __call__(self, message: Any, name: str) -> Any:
        point, turn = getattr(message, name), getattr(message, self._field)
        if abs(turn.w or turn.z or turn.y or turn.x) > 0:  # false for NaN too
            self._is_usually_set = True
        elif self._is_usually_set is None and (point.x or point.y or point.z):
            self._is_usually_set = False
        elif self._is_usually_set is not False:
            raise NoReadingError(f"{self._field} is a null quaternion, so the estimate is lost")
        return point


def checked(
    check: Check, fields: Mapping[str, Field], names: Sequence[str], limit: float | None
) -> Check:
    """The check of the field `names[0]`, with what the `fields` beside it say of it.

    The other names are the rest of the path. This goes by a type's shape, so it serves vendors'
    types too.
    """
    name = names[0]
    if name in ("position", "translation") and fields[name].type in _POINTS:
        turns = [each for each in TURNING if fields.get(each) == Field(QUATERNION)]
        check = OrientationCheck(turns[0]) if turns else check
    place = _variance_place(fields, names)
    return VarianceCheck(check, *place, limit) if place else check


def _variance_place(
    fields: Mapping[str, Field], names: Sequence[str]
) -> tuple[str, int | None] | None:
    """The field with the reading's variance, and its place in that field if it is a matrix."""
    name, axis = names[0], AXES.get(names[-1])
    if fields.get("variance") == Field("number") == fields[name] and name != "variance":
        return "variance", None
    owner = "position" if name in ("latitude", "longitude", "altitude") else name
    if axis is not None:
        if fields.get(own := f"{owner}_covariance") == Field("number", True, 9):
            return own, 4 * axis
        if fields.get("covariance") == Field("number", True, 36) and names[1:]:
            return "covariance", 7 * (axis + 3 * (names[-2] in TURNING))
    return None
