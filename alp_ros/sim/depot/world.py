"""The robot and the boxes in their depot, one action at a time."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from alp_ros.errors import AlpError, suggest
from alp_ros.model.names import call, quoted, split_call, unquoted
from alp_ros.model.observation import Observation
from alp_ros.model.variables import State
from alp_ros.sim.depot.site import Point, Site
from alp_ros.sim.settings import DepotSettings

ACTIONS = ("go", "pick", "drop")
HANDLING_SECONDS = {"pick": 4.0, "drop": 3.0}
CHARGE, CHARGING_SECONDS = "charge", 30.0
FULL = 100.0
"""The battery is in percent."""
SETTING_OFF = 0.5
"""A trip drains as much as so many more metres would."""
DRAIN_SPREAD = 0.03
"""Of one trip's drain, as a share of it."""
REFUSAL_SECONDS = 2.0
"""How long it takes to find that there is no way to a place."""
UNHEARD = -80.0
"""In dBm: what an antenna makes of a tag that is out of its range."""

_COLOURS = ("red", "green", "blue", "yellow", "white", "black", "orange", "purple")
_NEAR, _GRIPPED = -50.0, -40.0  # dBm
_BOX_KILOGRAMS = 2.0
_TRIES = 10
_OUTAGE_GOALS, _AT_ONCE_SECONDS = (10, 30), 0.01
_SPREADS = {"position": 0.1, "weight": 0.15, "signal": 4.0, "seconds": 0.1, "battery": 0.3}
_RESERVE = 20.0  # percent that the robot means to have left when it reaches the dock
_WORTH_CHARGING = 70.0


class Attempt(NamedTuple):
    """How a try at an action turns out."""

    works: bool
    aborted: bool
    """Whether the robot says that it gave up."""
    seconds: float
    ends_at: Point


class Depot:
    """The keywords are the fields of `DepotSettings`. The same ones always give the same run.

    >>> depot = Depot(places=4, boxes=1, noise=0)
    >>> depot.state
    {'robot': 0, 'loaded': 0, 'at(red)': 2, 'held(red)': 0}
    >>> depot.act("pick(red)").aborted, depot.act("go(2)").aborted, depot.act("pick(red)").aborted
    (True, False, False)
    >>> depot.look()["weight"]
    2.0
    """

    def __init__(self, *, names: Sequence[str] | None = None, **settings: float) -> None:
        """`names` gives the boxes, in the place of `boxes`."""
        self.settings = DepotSettings(**settings)  # type: ignore[arg-type]
        self.site = Site(self.settings)
        self.boxes = list(_names(self.settings.boxes) if names is None else names)
        shelving = self.stream("boxes")
        self.shelved = {box: shelving.choice(self.site.places) for box in self.boxes}
        """The place of each box that the robot does not hold."""
        self.carried: list[str] = []
        self.parcels: set[str] = set()
        """The boxes that came later, and will leave."""
        self.battery = FULL
        """Without the setting `battery` it stays full."""
        self.position = self.site.points[0]
        self.robot: int | None = 0
        """None between places."""
        self._mishaps = self.stream("mishaps")
        self._noise = self.stream("noise")
        self._outages, self._goals_to_abort = self.stream("outages"), 0
        self._wear, self._drain = self.stream("drain"), 0.0
        self.is_down = False
        """Whether the last trip met an outage."""

    def stream(self, purpose: str) -> random.Random:
        """Random numbers for one purpose, so that an extra look changes nothing that happens."""
        return random.Random(f"{purpose} {self.settings.seed}")

    @property
    def state(self) -> dict[str, Any]:
        state: dict[str, Any] = {"robot": self.robot, "loaded": int(bool(self.carried))}
        state |= {about("at", box): self.shelved.get(box, self.robot) for box in self.boxes}
        state |= {about("held", box): int(box in self.carried) for box in self.boxes}
        return state | ({"battery": self.battery} if self.settings.battery else {})

    def successor(self, state: State, action: str) -> dict[str, int | None]:
        """What the action does to the robot and the boxes when nothing goes wrong."""
        name, argument = self.parse(action)
        robot, after = state["robot"], dict(state)
        carried = [box for box in self.boxes if state[about("held", box)]]
        if name == "go":
            if robot is None or self.site.is_linked(robot, int(argument)):
                after |= dict.fromkeys(["robot", *(about("at", b) for b in carried)], int(argument))
        elif name != CHARGE and robot is not None and state[about("at", argument)] == robot:
            has_room = len(carried) < self.settings.drawer
            if argument in carried if name == "drop" else has_room:
                after[about("held", argument)] = int(name == "pick")
                after["loaded"] = int(name == "pick" or len(carried) > 1)
        return after

    def act(self, action: str) -> Observation:
        """Carry out `go(3)`, `pick(red)`, `drop(red)` or `charge`, and report it as a robot would.

        A robot has no numbers for places, so it reports `go`, with the goal as `to.x` and `to.y`.
        """
        name, argument = self.parse(action)
        goal = {}
        if name == "go":
            point = self.site.points[int(argument)]
            attempt, action = self.try_trip(point), name
            self.move_to(attempt.ends_at)
            goal = {"to.x": point[0], "to.y": point[1]}
        elif name == CHARGE:
            if (attempt := self.try_charging()).works:
                self.charge()
        elif (attempt := self.try_handling(name, argument)).works:
            self.handle(name, argument)
        aborted = attempt.aborted
        return Observation(action, goal | self.look(), aborted, aborted, attempt.seconds)

    def try_trip(self, goal: Point) -> Attempt:
        """Draw how a trip from here turns out. Nothing moves yet, but setting off takes charge."""
        attempt = self._trip(goal)
        if not self.settings.battery or self.is_down:
            return attempt
        self._drain = self.settings.drain * self._wear.gauss(1, DRAIN_SPREAD)
        self._use(SETTING_OFF)
        needed = self._drain * math.dist(self.position, attempt.ends_at)
        if needed <= self.battery:
            return attempt
        share = self.battery / needed
        stop = between(self.position, attempt.ends_at, share)
        return self._attempt(False, max(share * attempt.seconds, REFUSAL_SECONDS), stop)

    def _trip(self, goal: Point) -> Attempt:
        start, end = self.position, self.site.place_at(goal)
        if not self._goals_to_abort and self._outages.random() < self.settings.outages:
            self._goals_to_abort = self._outages.randint(*_OUTAGE_GOALS)
        self.is_down = self._goals_to_abort > 0
        if self.is_down:
            self._goals_to_abort -= 1
            return Attempt(False, True, _AT_ONCE_SECONDS, start)
        if self.robot is None or end is None:
            way = self.site.open_floor(start, goal)
        elif (linked := self.site.way(self.robot, end)) is None:
            return self._attempt(False, REFUSAL_SECONDS, start)
        else:
            way = linked
        if self._mishaps.random() < way.chance:
            metres = max(math.dist(start, goal), self.settings.short, 1e-9)
            stop = between(goal, start, self.settings.short / metres)
            return self._attempt(True, way.seconds, stop)
        is_stranded = self._mishaps.random() < self.settings.strands
        return self._attempt(False, way.seconds, between(start, goal, 0.5 * is_stranded))

    def has_path(self, goal: Point) -> bool:
        end = self.site.place_at(goal)
        return self.robot is None or end is None or self.site.way(self.robot, end) is not None

    def try_handling(self, name: str, box: str) -> Attempt:
        """Draw how a pick or a drop turns out. A box can be put down only at a place."""
        if name == "drop":
            works = box in self.carried and self.robot is not None
        else:
            works = self._has_room() and box in self.shelved and self.is_near(box)
            works = works and self._mishaps.random() >= self.settings.slips
        return self._attempt(works, HANDLING_SECONDS[name], self.position)

    def try_charging(self) -> Attempt:
        works = self.robot == self.settings.dock
        return self._attempt(works, CHARGING_SECONDS if works else REFUSAL_SECONDS, self.position)

    def charge(self) -> None:
        self.battery = FULL

    def move_to(self, point: Point) -> None:
        self._use(math.dist(self.position, point))
        self.position, self.robot = point, self.site.place_at(point)

    def handle(self, name: str, box: str) -> None:
        if box not in self.boxes:  # a parcel that was taken away meanwhile
            return
        if name == "pick":
            self.carried.append(box)
            del self.shelved[box]
        elif self.robot is not None:
            self.carried.remove(box)
            self.shelved[box] = self.robot

    def add_parcel(self, name: str, place: int) -> None:
        self.boxes.append(name)
        self.parcels.add(name)
        self.shelved[name] = place

    def remove_parcel(self, name: str) -> None:
        self.boxes.remove(name)
        self.parcels.remove(name)
        if self.shelved.pop(name, None) is None:
            self.carried.remove(name)

    def look(self) -> dict[str, float]:
        """A fresh reading of every sensor, with each error scaled by `noise`."""
        x, y = self.localise()
        readings = {"x": x, "y": y, "weight": self.weigh()}
        for box in self.boxes:
            near, gripped = _NEAR if self.is_near(box) else UNHEARD, box in self.carried
            readings[about("rssi", box)] = self._blurred(near, "signal")
            readings[about("grip", box)] = self._blurred(_GRIPPED if gripped else UNHEARD, "signal")
        return readings | ({"battery": self.gauge()} if self.settings.battery else {})

    def gauge(self) -> float:
        return self._blurred(self.battery, "battery")

    def localise(self) -> Point:
        x, y = self.position
        return self._blurred(x, "position"), self._blurred(y, "position")

    def weigh(self) -> float:
        return self._blurred(_BOX_KILOGRAMS * len(self.carried), "weight")

    def listen(self) -> tuple[dict[str, float], dict[str, float]]:
        """The tags that the robot's antenna hears, and those that the gripper's does."""
        near = {box: self._blurred(_NEAR, "signal") for box in filter(self.is_near, self.boxes)}
        return near, {box: self._blurred(_GRIPPED, "signal") for box in self.carried}

    def is_near(self, box: str) -> bool:
        return box in self.carried or self.shelved[box] == self.robot

    def random_actions(self) -> Iterator[str]:
        """An endless seeded walk. Half of its picks and drops are of a box within reach."""
        rng = self.stream("actions")
        while True:
            name = rng.choice(("go", *ACTIONS)) if self.boxes else "go"
            if self.settings.battery and rng.random() < 0.1:
                yield CHARGE
            elif name == "go":
                near = self._ways_on() if rng.random() < 0.5 else ()
                yield from self._go(rng.choice(near or self.site.places))
            else:
                boxes = list(filter(self.is_near, self.boxes)) if rng.random() < 0.5 else ()
                yield about(name, rng.choice(boxes or self.boxes))

    def working_actions(self) -> Iterator[str]:
        """An endless seeded shift of a robot that knows its job, and tries only what can work."""
        rng = self.stream("work")
        while True:
            near = list(filter(self.is_near, self.boxes)) if self.robot is not None else []
            if self.robot == self.settings.dock and self.battery < _WORTH_CHARGING:
                yield CHARGE
            elif near and rng.random() < 0.5:
                free = [box for box in near if box in self.shelved]
                if free and self._has_room():
                    yield about("pick", rng.choice(free))
                else:
                    yield about("drop", self.carried[0])
            else:
                yield from self._go(rng.choice(self._ways_on() or self.site.places))

    def tour(self) -> Iterator[str]:
        """Drive to every place. A trip that fails is tried again, a few times."""
        for place in self.site.tour(self.robot or 0):
            yield from self._go(place, _TRIES)

    def parse(self, action: str) -> tuple[str, str]:
        """The action's name and its one argument, which `charge` lacks."""
        if action == CHARGE and self.settings.battery:
            return action, ""
        name, arguments = split_call(action)
        if name not in ACTIONS or len(arguments) != 1:
            known = "go(PLACE), pick(BOX), drop(BOX)" + f", {CHARGE}" * self.settings.battery
            raise AlpError(f"the depot's robot does {known}, not {action!r}")
        argument = unquoted(arguments[0])
        if name != "go":
            self.check_box(argument)
        elif not (argument.isdecimal() and int(argument) in self.site.places):
            raise AlpError(f"the places are 0 to {self.site.places[-1]}, not {argument!r}")
        return name, argument

    def check_box(self, box: str) -> None:
        if box not in self.shelved and box not in self.carried:
            raise AlpError(f"there is no box {box!r}; {suggest(box, self.boxes)}")

    def _go(self, place: int, tries: int = 1) -> Iterator[str]:
        """By way of the dock, if the battery would not last from there to the dock."""
        dock, stops = self.settings.dock, [place]
        if self.settings.battery and self.battery - self._drain_via(place) < _RESERVE:
            for stop in [dock] if self.robot is None else self.site.route(self.robot, dock):
                yield from self._drive(stop, _TRIES)
            if self.robot == dock:
                yield CHARGE
                stops = self.site.route(dock, place)
        for stop in stops:
            yield from self._drive(stop, tries)

    def _drive(self, place: int, tries: int) -> Iterator[str]:
        for _ in range(tries):
            yield call("go", [place])
            if self.robot == place:
                break

    def _drain_via(self, place: int) -> float:
        stops = [place, *self.site.route(place, self.settings.dock)]
        legs = itertools.pairwise([self.position, *(self.site.points[stop] for stop in stops)])
        return self.settings.drain * sum(SETTING_OFF + math.dist(*leg) for leg in legs)

    def _use(self, metres: float) -> None:
        self.battery = max(self.battery - self._drain * metres, 0.0)

    def _has_room(self) -> bool:
        return len(self.carried) < self.settings.drawer

    def _ways_on(self) -> list[int]:
        return [] if self.robot is None else self.site.neighbours(self.robot)

    def _attempt(self, works: bool, seconds: float, ends_at: Point) -> Attempt:
        aborted = not works and self._mishaps.random() >= self.settings.silent
        shape = _SPREADS["seconds"] ** -2
        return Attempt(works, aborted, self._mishaps.gammavariate(shape, seconds / shape), ends_at)

    def _blurred(self, truth: float, kind: str) -> float:
        return truth + self.settings.noise * self._noise.gauss(0, _SPREADS[kind])


def about(head: str, box: str) -> str:
    """The name of a box's variable, sensor or action."""
    return call(head, [quoted(box)])


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _names(count: int) -> list[str]:
    return [*_COLOURS[:count], *(f"box_{number}" for number in range(len(_COLOURS), count))]
