"""The true flat, with the robot, the pack and the cat, drawn for RViz and Foxglove."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from visualization_msgs.msg import Marker, MarkerArray

from alp_ros.nodes.shapes import Colour, Position, lines, shape
from alp_ros.sim.flat import MOVES, Flat
from alp_ros.sim.robot import FRAME

_WALL = (0.8, 0.8, 0.8, 1.0)
_ROBOT = (0.84, 0.37, 0.0, 1.0)
_PACK = (0.0, 0.62, 0.45, 1.0)
_CAT = (0.8, 0.47, 0.65, 1.0)


class WorldMarkers:
    def __init__(self, flat: Flat) -> None:
        self._flat = flat
        self._walls = lines(FRAME, "walls", list(_wall_ends(flat)), 0.04, _WALL)

    def draw(self, state: Mapping[str, int], cat: int) -> MarkerArray:
        """Each has a corner of its room, which leaves the middle to the learner's markers."""
        robot = self._figure("robot", Marker.CYLINDER, state["robot"], (-0.3, 0.3), _ROBOT)
        pack = self._figure("pack", Marker.CUBE, state["pack"], (0.3, 0.3), _PACK)
        pet = self._figure("cat", Marker.SPHERE, cat, (0.3, -0.3), _CAT)
        return MarkerArray(markers=[self._walls, robot, pack, pet])

    def _figure(
        self, name: str, kind: int, room: int, corner: tuple[float, float], colour: Colour
    ) -> Marker:
        x, y = self._flat.centre(room)
        at = (x + corner[0], y + corner[1], 0.1)
        return shape(FRAME, name, 0, kind, at, (0.2, 0.2, 0.2), colour)


def _wall_ends(flat: Flat) -> Iterator[Position]:
    """The two ends of each side of a room that has no door."""
    for room in flat.rooms:
        x, y = flat.centre(room)
        for move, (east, north) in MOVES.items():
            if flat.beyond(room, move) == room:
                yield x + (east - north) / 2, y + (north - east) / 2, 0.0
                yield x + (east + north) / 2, y + (north + east) / 2, 0.0
