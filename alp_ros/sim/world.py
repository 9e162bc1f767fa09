"""The robot, the pack and the cat in their flat, one action at a time."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping

from alp_ros.errors import AlpError, suggest
from alp_ros.sim.flat import MOVES, Flat
from alp_ros.sim.settings import WorldSettings

ACTIONS = (*MOVES, "L", "U")
SENSORS = ("x", "y", "tag", "weight")

Readings = dict[str, float]

_WILD_MARGIN = 2.0  # how far outside the flat a wild position can fall, in metres
_WILDEST_WEIGHT = 3.0


class World:
    """The keywords are the fields of `WorldSettings`. The same ones always give the same run.

    The robot starts in the south-west room and the pack in the south-east one, as in the paper.

    >>> world = World(noise=0)
    >>> world.act("E")
    {'x': 1.5, 'y': 0.5, 'tag': 0.0, 'weight': 0.0}
    >>> world.state
    {'robot': 1, 'pack': 2, 'loaded': 0}
    """

    def __init__(self, **settings: float) -> None:
        self.settings = WorldSettings(**settings)  # type: ignore[arg-type]
        self.flat = Flat(self.settings.width, self.settings.height)
        self.flat.build_walls(self.settings.walls, self.stream("walls"))
        self.robot = 0
        self.pack = self.flat.width - 1
        self.cat = len(self.flat.rooms) - self.flat.width
        self.carries_pack = False
        self.carries_cat = False
        self._mishaps = self.stream("mishaps")
        self._whims = self.stream("cat")
        self._noise = self.stream("noise")

    def stream(self, purpose: str) -> random.Random:
        """Random numbers for one purpose, so that an extra look changes nothing that happens."""
        return random.Random(f"{purpose} {self.settings.seed}")

    @property
    def state(self) -> dict[str, int]:
        """The truth. As in the paper, `loaded` counts what the robot carries, the cat included."""
        loaded = self.carries_pack + self.carries_cat
        return {"robot": self.robot, "pack": self.pack, "loaded": loaded}

    def states(self) -> Iterator[dict[str, int]]:
        """Every state that the flat can be in without the cat's help."""
        for robot in self.flat.rooms:
            yield from ({"robot": robot, "pack": pack, "loaded": 0} for pack in self.flat.rooms)
            yield {"robot": robot, "pack": robot, "loaded": 1}

    def successor(self, state: Mapping[str, int], action: str) -> dict[str, int]:
        """What the action does to one of `states` when nothing goes wrong."""
        check_action(action)
        robot, pack, loaded = state["robot"], state["pack"], state["loaded"]
        if action in MOVES:
            robot = self.flat.beyond(robot, action)
            pack = robot if loaded else pack
        else:
            loaded = int(action == "L" and robot == pack)
        return {"robot": robot, "pack": pack, "loaded": loaded}

    def would_leave(self, action: str) -> bool:
        """Whether the action is a move through an open door."""
        return action in MOVES and self.flat.beyond(self.robot, action) != self.robot

    def act(self, action: str) -> Readings:
        """Carry out the action, with its mishaps, and read the sensors."""
        check_action(action)
        leaves = self.would_leave(action)
        if not (leaves and self._mishaps.random() < self.settings.failed_moves):
            if leaves and self.carries_pack and self._mishaps.random() < self.settings.drops:
                self.drop_pack()
            after = self.successor({**self.state, "loaded": self.carries_pack}, action)
            self.robot, self.pack = after["robot"], after["pack"]
            self.carries_pack = bool(after["loaded"])
        self._move_cat()
        return self.look()

    def look(self) -> Readings:
        """A fresh draw from the paper's densities, with each error scaled by `noise`."""
        rng, noise = self._noise, self.settings.noise
        x, y = self.flat.centre(self.robot)
        tag_error = min(noise * rng.betavariate(1, 5), 1.0)
        load = self.state["loaded"]
        weight = rng.gammavariate(100 * load, 0.01) if load else rng.gammavariate(1, 0.1)
        readings = {
            "x": x + noise * rng.gauss(0, 0.25),
            "y": y + noise * rng.gauss(0, 0.25),
            "tag": 1 - tag_error if self.robot == self.pack else tag_error,
            "weight": max(load + noise * (weight - load), 0.0),
        }
        for sensor in SENSORS:
            if rng.random() < self.settings.wild:
                readings[sensor] = rng.uniform(*self._wild_range(sensor))
        return readings

    def random_actions(self) -> Iterator[str]:
        """An endless seeded walk."""
        rng = self.stream("actions")
        while True:
            yield rng.choice(ACTIONS)

    def drop_pack(self) -> None:
        """Make a carried pack fall where the robot stands."""
        self.carries_pack = False

    def _move_cat(self) -> None:
        """It rides for one action and jumps off. Otherwise it wanders, and may jump on."""
        if self.carries_cat:
            self.cat, self.carries_cat = self.robot, False
            return
        self.cat = self.flat.beyond(self.cat, self._whims.choice(tuple(MOVES)))
        self.carries_cat = self.cat == self.robot and self._whims.random() < self.settings.cat

    def _wild_range(self, sensor: str) -> tuple[float, float]:
        return {
            "x": (-_WILD_MARGIN, self.flat.width + _WILD_MARGIN),
            "y": (-_WILD_MARGIN, self.flat.height + _WILD_MARGIN),
            "tag": (0.0, 1.0),
            "weight": (0.0, _WILDEST_WEIGHT),
        }[sensor]


def check_action(action: str) -> None:
    if action not in ACTIONS:
        raise AlpError(f"the simulated robot cannot do {action!r}; {suggest(action, ACTIONS)}")
