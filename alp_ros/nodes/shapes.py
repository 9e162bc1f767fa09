"""The few kinds of marker that the nodes draw with."""

from __future__ import annotations

from typing import TYPE_CHECKING

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

if TYPE_CHECKING:
    from alp_ros.formats.config import Config
    from alp_ros.report.places import Layout

Colour = tuple[float, float, float, float]
Position = tuple[float, float, float]

_TEXT = (1.0, 1.0, 1.0, 1.0)
_DEFAULT_FRAME = "map"


def frame_of(config: Config, layout: Layout | None) -> str:
    """The frame that the places' positions are in."""
    source = config.sensing.sources.get(layout.x_sensor) if layout else None
    return source.parent if source and source.parent else _DEFAULT_FRAME


def shape(
    frame: str, group: str, number: int, kind: int, at: Position, size: Position, colour: Colour
) -> Marker:
    """The stamp stays zero, which viewers take as "the latest transform"."""
    marker = Marker(ns=group, id=number, type=kind, action=Marker.ADD)
    marker.header.frame_id = frame
    marker.pose.position = _point(at)
    marker.scale = Vector3(x=float(size[0]), y=float(size[1]), z=float(size[2]))
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=colour[3])
    return marker


def label(frame: str, group: str, number: int, text: str, at: Position) -> Marker:
    marker = shape(frame, group, number, Marker.TEXT_VIEW_FACING, at, (0, 0, 0.12), _TEXT)
    marker.text = text
    return marker


def lines(frame: str, group: str, ends: list[Position], width: float, colour: Colour) -> Marker:
    """A segment for each two ends."""
    marker = shape(frame, group, 0, Marker.LINE_LIST, (0, 0, 0), (width, 0, 0), colour)
    marker.points = [_point(end) for end in ends]
    return marker


def _point(at: Position) -> Point:
    return Point(x=float(at[0]), y=float(at[1]), z=float(at[2]))
