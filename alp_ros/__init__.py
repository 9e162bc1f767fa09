"""Learn a planning domain from a robot's actions and sensor readings."""

from __future__ import annotations

from typing import TYPE_CHECKING

from alp_ros.errors import AlpError

if TYPE_CHECKING:
    from alp_ros.learner import Learner

__all__ = ["AlpError", "Learner"]


def __getattr__(name: str) -> type[Learner]:
    # Imported on first use, so that `alp --help` does not wait for numpy.
    if name == "Learner":
        from alp_ros.learner import Learner

        return Learner
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
