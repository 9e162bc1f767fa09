"""The true depot, with the robot and the boxes, drawn for RViz and Foxglove."""

from __future__ import annotations

from collections import Counter

from visualization_msgs.msg import Marker, MarkerArray

from alp_ros.nodes.shapes import lines, shape
from alp_ros.sim.depot.world import Depot
from alp_ros.sim.robot import FRAME

_AISLE = (0.8, 0.8, 0.8, 1.0)
_ROBOT = (0.84, 0.37, 0.0, 1.0)
_BOX = (0.0, 0.62, 0.45, 1.0)
_DOCK = (0.94, 0.89, 0.26, 1.0)
_SIDE = 0.25  # of a box, in metres
_SHELF = 0.5  # boxes are stacked this far east of a place, clear of the learner's markers


def draw(depot: Depot, most_boxes: int = 0) -> MarkerArray:
    """`most_boxes` were ever drawn, and those that have left are wiped out."""
    site, (x, y) = depot.site, depot.position
    markers = [shape(FRAME, "robot", 0, Marker.CYLINDER, (x, y, 0.15), (0.4, 0.4, 0.3), _ROBOT)]
    if depot.settings.aisles and site.aisles:
        ends = [(*site.points[place], 0.0) for aisle in sorted(site.aisles) for place in aisle]
        markers.append(lines(FRAME, "aisles", ends, 0.04, _AISLE))
    if depot.settings.battery:
        dock = (*site.points[depot.settings.dock], 0.0)
        markers.append(shape(FRAME, "dock", 0, Marker.CUBE, dock, (0.8, 0.8, 0.005), _DOCK))
    stacked: Counter[int | None] = Counter()
    for number, box in enumerate(depot.boxes):
        at = (x, y, 0.3 + _SIDE * (stacked[None] + 0.5))
        if (place := depot.shelved.get(box)) is not None:
            east, north = site.points[place]
            at = (east + _SHELF, north, _SIDE * (stacked[place] + 0.5))
        stacked[place] += 1
        markers.append(shape(FRAME, "boxes", number, Marker.CUBE, at, (_SIDE,) * 3, _BOX))
    for number in range(len(depot.boxes), most_boxes):
        markers.append(Marker(ns="boxes", id=number, action=Marker.DELETE))
    return MarkerArray(markers=markers)
