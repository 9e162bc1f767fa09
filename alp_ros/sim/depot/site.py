"""The depot's floor: where the places are, and the ways between them."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from alp_ros.sim.settings import DepotSettings

Point = tuple[float, float]

REACH = 0.75
"""The robot is at a place when it is within this many metres of it."""

_PITCH = 3.0  # metres between rows, and between columns
_OFF_GRID = 0.5
_CROSSINGS = 0.3  # the share of places, besides a row's first, that open on the next row
_SPEED, _CRAWL = 0.5, 0.125  # metres a second
_TURNING_SECONDS = 2.0
_DOOR_SHUT = 0.4


class Way(NamedTuple):
    chance: float
    """Of getting through."""
    seconds: float


class Site:
    """Places stand in rows, and are numbered row by row from the south-west."""

    def __init__(self, settings: DepotSettings) -> None:
        self._settings = settings
        self.places = range(settings.places)
        rng = random.Random(f"site {settings.seed}")
        width = math.ceil(math.sqrt(settings.places))

        def near(line: int) -> float:
            return round(_PITCH * line + rng.uniform(-_OFF_GRID, _OFF_GRID), 2)

        self.points: list[Point] = [(near(p % width), near(p // width)) for p in self.places]
        self.aisles = {(place - 1, place) for place in self.places if place % width}
        """Pairs of neighbours, the lower number first. They leave no place cut off."""
        for place in self.places[width:]:
            if place % width == 0 or rng.random() < _CROSSINGS:
                self.aisles.add((place - width, place))

    def place_at(self, point: Point) -> int | None:
        nearest = min(self.places, key=lambda place: math.dist(self.points[place], point))
        return nearest if math.dist(self.points[nearest], point) <= REACH else None

    def covers(self, point: Point) -> bool:
        """Whether the point is on the map, which reaches a row's width beyond the places."""
        axes = zip(point, zip(*self.points, strict=True), strict=True)
        return all(min(axis) - _PITCH <= at <= max(axis) + _PITCH for at, axis in axes)

    def is_linked(self, start: int, end: int) -> bool:
        return not self._settings.aisles or (min(start, end), max(start, end)) in self.aisles

    def way(self, start: int, end: int) -> Way | None:
        """None where no aisle links the two. A way is the same in both directions."""
        if start == end:
            return Way(1.0, _TURNING_SECONDS)
        if not self.is_linked(start, end):
            return None
        rng = random.Random(f"way {self._settings.seed} {min(start, end)} {max(start, end)}")
        has_door, is_slow = rng.random() < self._settings.doors, rng.random() < self._settings.slow
        chance = (1 - self._settings.aborts) * (1 - _DOOR_SHUT * has_door)
        metres = math.dist(self.points[start], self.points[end])
        return Way(chance, _TURNING_SECONDS + metres / (_CRAWL if is_slow else _SPEED))

    def open_floor(self, start: Point, end: Point) -> Way:
        """The way between two points of which one is at no place."""
        return Way(1 - self._settings.aborts, _TURNING_SECONDS + math.dist(start, end) / _SPEED)

    def neighbours(self, place: int) -> list[int]:
        return [other for other in self.places if other != place and self.is_linked(place, other)]

    def route(self, start: int, end: int) -> list[int]:
        """The fewest stops that lead from one place to another, without the first."""
        routes, frontier = {start: list[int]()}, deque([start])
        while end not in routes:
            here = frontier.popleft()
            for place in self.neighbours(here):
                if place not in routes:
                    routes[place] = [*routes[here], place]
                    frontier.append(place)
        return routes[end]

    def tour(self, start: int) -> Iterator[int]:
        """The stops of a drive that takes in every place, depth first along the ways."""
        seen, trail = {start}, [start]
        while len(seen) < len(self.places):
            fresh = next((p for p in self.neighbours(trail[-1]) if p not in seen), None)
            if fresh is None:
                trail.pop()
            else:
                seen.add(fresh)
                trail.append(fresh)
            yield trail[-1]
