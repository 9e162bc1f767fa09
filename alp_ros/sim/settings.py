"""What can be varied in the simulated flat. Each field is a node parameter and a command flag."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from alp_ros.errors import AlpError

_LONGEST_SIDE = 300
_LARGEST_SEED = 2**63 - 1  # the most that a ROS parameter holds


def _setting(default: float, least: float, most: float, meaning: str) -> Any:
    return field(default=default, metadata={"range": (least, most), "meaning": meaning})


@dataclass(frozen=True)
class WorldSettings:
    """The defaults give the paper's flat and densities, with no mishaps.

    >>> WorldSettings(walls=2)
    Traceback (most recent call last):
    alp_ros.errors.AlpError: walls must be a number from 0 to 1, not 2
    """

    width: int = _setting(3, 1, _LONGEST_SIDE, "rooms from west to east")
    height: int = _setting(2, 1, _LONGEST_SIDE, "rooms from south to north")
    walls: float = _setting(0.0, 0, 1, "share of doorways walled up; no room is ever cut off")
    noise: float = _setting(1.0, 0, 100, "spread of the readings, as a multiple of the paper's")
    wild: float = _setting(0.0, 0, 1, "chance that a reading has nothing to do with the state")
    failed_moves: float = _setting(0.0, 0, 1, "chance that a move leaves the robot where it was")
    drops: float = _setting(0.0, 0, 1, "chance that a carried pack falls as the robot leaves")
    cat: float = _setting(0.0, 0, 1, "chance that the cat jumps on when it meets the robot")
    seed: int = _setting(0, 0, _LARGEST_SEED, "seed of the walls, the mishaps and the noise")

    def __post_init__(self) -> None:
        for setting in dataclasses.fields(self):
            given = getattr(self, setting.name)
            least, most = setting.metadata["range"]
            whole = isinstance(setting.default, int)
            typed = isinstance(given, Integral if whole else Real) and not isinstance(given, bool)
            if not (typed and least <= given <= most):
                wanted = f"{'a whole' if whole else 'a'} number from {least} to {most}"
                raise AlpError(f"{setting.name} must be {wanted}, not {given!r}")
            object.__setattr__(self, setting.name, int(given) if whole else float(given))
