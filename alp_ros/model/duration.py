"""How long an action takes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from alp_ros.model.arithmetic import Distance, Estimate, Sum, linear
from alp_ros.model.terms import After, Scope, Term


@dataclass(frozen=True)
class Trip:
    """A duration that grows with a distance, as `3 + 2 * distance(robot, to)` does."""

    action: str
    distance: Distance
    """Its end may be `robot'`, which is where the action is likeliest to lead if it works."""
    constant: float
    rate: float
    """The seconds for each unit of distance."""
    relative_spread: float = 0.0
    """The standard deviation of one try, as a share of its seconds."""

    @property
    def value(self) -> Sum:
        return linear([(self.rate, self.distance)], self.constant)

    def seconds(self, scope: Scope) -> float | None:
        """None where the distance is not known."""
        if isinstance(end := self.distance.end, After) and end.text not in scope.arguments:
            scope = scope.bound({end.text: scope.site.ending(self.action, end.variable, scope)})
        length = self.distance.evaluate(scope)
        return None if length is None else self.constant + self.rate * length


@dataclass(frozen=True)
class Duration:
    seconds: float
    """The mean of one try, whether or not it works."""
    error: float = 0.0
    """The standard error of that mean."""
    count: int = 0
    """The tries that were timed."""
    keys: tuple[Term, ...] = ()
    """The terms that its rows go by, such as `robot` and `to`."""
    rows: Mapping[tuple[int, ...], Duration] = field(default_factory=dict)
    """By the values of those terms."""
    trip: Trip | None = None
    """For where there is no row. Where its distance is not known either, the mean serves."""

    @property
    def estimate(self) -> Estimate:
        """The seconds, with the standard deviation of one try."""
        return Estimate(self.seconds, self.error * math.sqrt(self.count or 1))

    def in_context(self, scope: Scope) -> Duration:
        """A trip needs a scope that knows distances, such as `Domain.scope` gives."""
        key = tuple([value for term in self.keys if (value := term.evaluate(scope)) is not None])
        if key in self.rows or not self.trip or (seconds := self.trip.seconds(scope)) is None:
            return self.rows.get(key, self)
        error = self.trip.relative_spread * seconds / math.sqrt(self.count or 1)
        return Duration(seconds, error, self.count)
