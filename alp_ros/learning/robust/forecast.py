"""The chances of a variable's next value, before the sensors are read."""

from __future__ import annotations

from typing import NamedTuple


class Forecast(NamedTuple):
    values: dict[int | None, float]
    follows: list[tuple[int, float]]
    """The chance of ending up equal to each earlier variable."""
    elsewhere: float
    """The chance of some other known value."""
    new: float
    tested: bool = False
    afresh: bool = False
    """Whether what was out of sight may now be in plain view, with nothing having moved."""
    premises: tuple[tuple[int, int | None], ...] = ()
    """Earlier variables that a change may hang on, each with the value that it should end on."""

    def if_failed(self, own: int | None) -> Forecast:
        """An action that gave up may have done nothing, all that it does, or something else."""
        values = {value: 0.3 * chance for value, chance in self.values.items()}
        values[own] = values.get(own, 0.0) + 0.6
        follows = [(leader, 0.3 * chance) for leader, chance in self.follows]
        return Forecast(values, follows, 0.3 * self.elsewhere + 0.08, 0.3 * self.new + 0.02)
