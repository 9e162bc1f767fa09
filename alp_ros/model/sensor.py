"""One factor of the perception function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from alp_ros.model.densities import Density, Initialiser
from alp_ros.model.formula import Same
from alp_ros.model.terms import NUMBER, Scope, Term, Variable

Key = tuple[int, ...]
"""An entry for each item of `given`: a variable's value, or 1 or 0 as an equality holds."""


@dataclass(frozen=True)
class Noise:
    """What has been learned of a sensor's errors, whatever the state."""

    readings: int = 0
    outliers: int = 0
    """Of those, the ones that were false as a whole."""
    false_elements: float = 0.0
    """The share of its elements that were false, summed over the other readings."""
    drift: tuple[float, ...] = ()
    """For each element, the gain with which its offset is tracked. One that only creeps has 1."""
    dimensions: float = 0.0
    """How many independent elements its group's reading is worth. 0 where that is not known."""
    tolerance: tuple[float, ...] = ()
    """For each element, how far from a goal the robot usually stops. 0 where that is not known."""
    covariance: tuple[float, ...] = ()
    """If the sensors with its parents err together: its rows of their covariance, end to end."""
    range: tuple[float, ...] = ()
    """If it reads a number: the least and the most that this has been."""


@dataclass(frozen=True)
class Sensor:
    given: tuple[Term | Same, ...]
    """What the reading depends on: variables, and equalities between variables."""
    family: str = "gaussian"
    new: Initialiser = field(default_factory=dict)
    """Empty where the spread is to be estimated from the readings."""
    known: Mapping[Key, Density] = field(default_factory=dict)
    """A key may have no density yet: the first reading under it supplies one."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """Each with its domain. There is a sensor for each choice of values, and all share `known`."""
    counts: Mapping[Key, int] = field(default_factory=dict)
    """The readings behind each density that was learned."""
    noise: Noise = Noise()

    @property
    def terms(self) -> list[Term]:
        """Those that it reads directly, and not through an equality."""
        return [item for item in self.given if isinstance(item, Term)]

    @cached_property
    def number(self) -> Variable | None:
        """The number that it reads, if it does. Its noise is then `new`, and it has no density."""
        first = self.given[0] if self.given else None
        return first if isinstance(first, Variable) and first.domain == NUMBER else None

    def key(self, scope: Scope) -> Key | None:
        """Which density applies. None where a value is not known."""
        key = []
        for item in self.given:
            if (entry := item.evaluate(scope)) is None:
                return None
            key.append(int(entry))
        return tuple(key)
