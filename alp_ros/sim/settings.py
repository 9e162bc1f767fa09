"""What can be varied in a simulated world. Each field is a node parameter and a command flag."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from alp_ros.errors import AlpError

_LONGEST_SIDE = 300
_MOST_PLACES = 1_000
_MOST_BOXES = 1_000
_LARGEST_SEED = 2**63 - 1  # the most that a ROS parameter holds
_KINDS: dict[type, tuple[Any, str]] = {
    bool: (bool, "true or false"),
    int: (Integral, "a whole number from {} to {}"),
    float: (Real, "a number from {} to {}"),
}


def _setting(default: float, least: float, most: float, meaning: str) -> Any:
    return field(default=default, metadata={"range": (least, most), "meaning": meaning})


@dataclass(frozen=True)
class Settings:
    """Checks each field against the type of its default, and against its range."""

    def __post_init__(self) -> None:
        for setting in dataclasses.fields(self):
            given = getattr(self, setting.name)
            kind: type = type(setting.default)
            least, most = setting.metadata["range"]
            number, wanted = _KINDS[kind]
            typed = isinstance(given, number) and isinstance(given, bool) == (kind is bool)
            if not (typed and least <= given <= most):
                wanted = wanted.format(least, most)
                raise AlpError(f"{setting.name} must be {wanted}, not {given!r}")
            object.__setattr__(self, setting.name, kind(given))


@dataclass(frozen=True)
class WorldSettings(Settings):
    """The defaults give the paper's flat and densities, with no mishaps.

    >>> WorldSettings(walls=2)
    Traceback (most recent call last):
    alp_ros.errors.AlpError: walls must be a number from 0 to 1, not 2
    """

    width: int = _setting(3, 1, _LONGEST_SIDE, "rooms from west to east")
    height: int = _setting(2, 1, _LONGEST_SIDE, "rooms from south to north")
    walls: float = _setting(0.0, 0, 1, "share of doorways walled up; no room is ever cut off")
    noise: float = _setting(1.0, 0, 100, "spread of the readings, as a multiple of the usual")
    wild: float = _setting(0.0, 0, 1, "chance that a reading has nothing to do with the state")
    failed_moves: float = _setting(0.0, 0, 1, "chance that a move leaves the robot where it was")
    drops: float = _setting(0.0, 0, 1, "chance that a carried pack falls as the robot leaves")
    cat: float = _setting(0.0, 0, 1, "chance that the cat jumps on when it meets the robot")
    seed: int = _setting(0, 0, _LARGEST_SEED, "seed of the layout, the mishaps and the noise")


@dataclass(frozen=True)
class DepotSettings(Settings):
    """The defaults give a small depot in which nothing goes wrong. Nav2 too stops short."""

    places: int = _setting(8, 1, _MOST_PLACES, "places at which the robot stops")
    boxes: int = _setting(3, 0, _MOST_BOXES, "tagged boxes")
    aisles: bool = _setting(False, 0, 1, "a place can be reached only from its neighbours")
    noise: float = _setting(1.0, 0, 100, "spread of the readings, as a multiple of the usual")
    slips: float = _setting(0.0, 0, 1, "chance that the gripper misses a box")
    aborts: float = _setting(0.0, 0, 1, "chance that any trip is given up")
    doors: float = _setting(0.0, 0, 1, "share of ways with a door that is shut 4 times in 10")
    slow: float = _setting(0.0, 0, 1, "share of ways on which the robot crawls")
    strands: float = _setting(0.0, 0, 1, "chance that a trip which is given up ends half way")
    silent: float = _setting(0.0, 0, 1, "chance that a failure is reported as a success")
    short: float = _setting(0.22, 0, 0.5, "metres by which the robot stops short of a goal")
    outages: float = _setting(0.0, 0, 1, "chance that a trip finds the navigation down for a while")
    drawer: int = _setting(1, 1, _MOST_BOXES, "boxes that the robot can carry at once")
    battery: bool = _setting(False, 0, 1, "driving drains a battery, and `charge` fills it")
    drain: float = _setting(0.8, 0, 100, "percent of the battery that a metre takes")
    dock: int = _setting(0, 0, _MOST_PLACES - 1, "the place at which the robot can charge")
    seed: int = _setting(0, 0, _LARGEST_SEED, "seed of the layout, the mishaps and the noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dock >= self.places:
            raise AlpError(f"dock must be a place from 0 to {self.places - 1}, not {self.dock}")
        if not self.battery and (self.drain, self.dock) != (DepotSettings.drain, 0):
            raise AlpError("drain and dock need a battery; set `battery` too")
