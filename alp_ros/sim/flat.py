"""The floor plan: a grid of rooms, each a metre square, and the walls between them."""

from __future__ import annotations

import random

from alp_ros.errors import AlpError

MOVES = {"N": (0, 1), "S": (0, -1), "E": (1, 0), "W": (-1, 0)}

Doorway = tuple[int, int]
"""Two rooms side by side, the lower number first."""


class Flat:
    """Rooms are numbered row by row from the south-west, so the paper's A to F are 0 to 5.

    >>> flat = Flat(3, 2)
    >>> flat.centre(5), flat.beyond(1, "N"), flat.beyond(2, "E")
    ((2.5, 1.5), 4, 2)
    """

    def __init__(self, width: int, height: int) -> None:
        self.width = width
        self.height = height
        self.rooms = range(width * height)
        self.walls: set[Doorway] = set()

    def centre(self, room: int) -> tuple[float, float]:
        row, column = divmod(room, self.width)
        return column + 0.5, row + 0.5

    def room_at(self, x: float, y: float) -> int | None:
        """The room that holds the point. None outside the flat."""
        inside = 0 <= x < self.width and 0 <= y < self.height
        return int(y) * self.width + int(x) if inside else None

    def beyond(self, room: int, move: str) -> int:
        """Where the move leads: the same room if a wall is in the way."""
        (x, y), (east, north) = self.centre(room), MOVES[move]
        other = self.room_at(x + east, y + north)
        return room if other is None or _doorway(room, other) in self.walls else other

    def doors(self) -> list[Doorway]:
        """The doorways that are open."""
        pairs = ((room, self.beyond(room, move)) for room in self.rooms for move in "EN")
        return [(room, other) for room, other in pairs if other != room]

    def close_door(self, room: int, other: int) -> None:
        if _doorway(room, other) not in self.doors():
            raise AlpError(f"there is no open door between rooms {room} and {other}")
        self.walls.add(_doorway(room, other))

    def build_walls(self, share: float, rng: random.Random) -> None:
        """Wall up that share of the doors, but spare a random spanning tree of the rooms."""
        doors = self.doors()
        rng.shuffle(doors)
        leaders = list(self.rooms)

        def leader(room: int) -> int:
            while leaders[room] != room:
                leaders[room] = leaders[leaders[room]]
                room = leaders[room]
            return room

        needless = []
        for room, other in doors:
            if leader(room) == leader(other):
                needless.append((room, other))
            else:
                leaders[leader(room)] = leader(other)
        rng.shuffle(needless)
        self.walls.update(needless[: round(share * len(doors))])


def _doorway(room: int, other: int) -> Doorway:
    return min(room, other), max(room, other)
