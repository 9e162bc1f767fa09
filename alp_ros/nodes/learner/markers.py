"""What was learned, drawn for RViz and Foxglove: the places, the doors and the current state."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from visualization_msgs.msg import Marker, MarkerArray

from alp_ros.model.variables import State
from alp_ros.nodes.shapes import Colour, label, lines, shape
from alp_ros.report.places import Layout, find_layout

if TYPE_CHECKING:
    from alp_ros.formats.config import Config

_PLACE = (0.0, 0.45, 0.7, 0.35)
_DOOR = (0.34, 0.71, 0.91, 1.0)
_CURRENT = (0.9, 0.62, 0.0, 0.8)
_DEFAULT_FRAME = "map"
_LEAST_SIZE = 0.1  # metres; an exact sensor would otherwise give places too small to see


class DomainMarkers:
    """Build one when the domain changes, and draw it at each step."""

    def __init__(self, config: Config) -> None:
        self._layout = find_layout(config)
        self._variables = config.domain.variables
        self._frame = _DEFAULT_FRAME
        self._fixed: list[Marker] = []
        if self._layout is not None:
            source = config.sensing.sources.get(self._layout.x_sensor)
            if source is not None and source.parent:
                self._frame = source.parent
            self._fixed = [Marker(action=Marker.DELETEALL), *self._map(self._layout)]

    def draw(self, state: State) -> MarkerArray:
        """The whole picture, which replaces the last. Empty where no position is sensed."""
        return MarkerArray(markers=[*self._fixed, *self._state(state)])

    def _map(self, layout: Layout) -> Iterable[Marker]:
        places = layout.places
        for value, place in places.items():
            yield self._disc("places", value, value, _PLACE, height=0.01)
            name = self._variables.name_of(layout.variable, value) or str(value)
            yield label(self._frame, "names", value, name, (place.x, place.y, 0.1))
        if ends := [(places[end].x, places[end].y, 0.03) for door in layout.doors for end in door]:
            yield lines(self._frame, "doors", ends, 0.02, _DOOR)

    def _state(self, state: State) -> Iterable[Marker]:
        """The current place, and a label on each place that another variable has as its value."""
        if (layout := self._layout) is None:
            return
        if (here := state.get(layout.variable)) is not None and here in layout.places:
            yield self._disc("state", 0, here, _CURRENT, height=0.02)
        domain_of = self._variables.domain_of
        fellows = [v for v in domain_of if domain_of[v] == domain_of[layout.variable]]
        for row, variable in enumerate(fellows, start=1):
            if (value := state.get(variable)) is not None and value in layout.places:
                place = layout.places[value]
                position = (place.x, place.y - 0.15 * row, 0.1)
                yield label(self._frame, "state", row, variable, position)

    def _disc(self, group: str, number: int, value: int, colour: Colour, height: float) -> Marker:
        """An ellipse that reaches one spread from the place's centre."""
        assert self._layout is not None
        place = self._layout.places[value]
        size = (max(2 * place.sigma_x, _LEAST_SIZE), max(2 * place.sigma_y, _LEAST_SIZE), height)
        centre = (place.x, place.y, height)
        return shape(self._frame, group, number, Marker.CYLINDER, centre, size, colour)
