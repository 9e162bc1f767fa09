"""One factor of the perception function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from alp_ros.model.densities import Density, Initialiser
from alp_ros.model.formula import Same
from alp_ros.model.variables import State

Key = tuple[int, ...]
"""An entry for each item of `given`: a variable's value, or 1 or 0 as an equality holds."""


@dataclass(frozen=True)
class Sensor:
    given: tuple[str | Same, ...]
    """What the reading depends on: variables, and equalities between variables."""
    family: str = "gaussian"
    new: Initialiser = field(default_factory=dict)
    """Empty where the spread is to be estimated from the readings."""
    known: Mapping[Key, Density] = field(default_factory=dict)
    """A key may have no density yet: the first reading under it supplies one."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """Each with its domain. There is a sensor for each choice of values, and all share `known`."""

    def key(self, state: State) -> Key | None:
        """Which density applies in a state or `Scope`. None where a value is not known."""
        key = []
        for item in self.given:
            if isinstance(item, Same):
                left, right = state.get(item.left), state.get(item.right)
                entry = None if left is None or right is None else int(left == right)
            else:
                entry = state.get(item)
            if entry is None:
                return None
            key.append(entry)
        return tuple(key)
