"""How long an action takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from alp_ros.model.terms import Scope, Term


@dataclass(frozen=True)
class Duration:
    seconds: float
    """The mean of one try, whether or not it works."""
    error: float = 0.0
    """The standard error of that mean."""
    count: int = 0
    """The tries that were timed."""
    keys: tuple[Term, ...] = ()
    """The terms that it depends on, such as `robot` and `to`."""
    rows: Mapping[tuple[int, ...], Duration] = field(default_factory=dict)
    """By the values of those terms. Where there is no row, the overall mean serves."""

    def in_context(self, scope: Scope) -> Duration:
        key = tuple([value for term in self.keys if (value := term.evaluate(scope)) is not None])
        return self.rows.get(key, self)
