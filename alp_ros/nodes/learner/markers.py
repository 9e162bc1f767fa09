"""What was learned, drawn for RViz and Foxglove: places, doors, objects and the robot."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from visualization_msgs.msg import Marker, MarkerArray

from alp_ros.model.variables import State
from alp_ros.nodes.shapes import Colour, frame_of, label, lines, shape
from alp_ros.report.numbers import number_text
from alp_ros.report.places import Layout, find_layout

if TYPE_CHECKING:
    from alp_ros.formats.config import Config

_PLACE = (0.0, 0.45, 0.7, 0.35)
_DOOR = (0.34, 0.71, 0.91, 1.0)
_CURRENT = (0.9, 0.62, 0.0, 0.8)
_OBJECT = (0.84, 0.37, 0.0, 1.0)
_OBJECT_SIZE = (0.12, 0.12, 0.12)
_LEAST_SIZE = 0.1  # metres; an exact sensor would otherwise give places too small to see


class DomainMarkers:
    """Build one when the domain changes, and draw it at each step."""

    def __init__(self, config: Config) -> None:
        self._layout = find_layout(config)
        self._variables = config.domain.variables
        self._frame = frame_of(config, self._layout)
        self._fixed: list[Marker] = []
        if self._layout is not None:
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
        """The current place, and an object on each place that another variable has as its value."""
        if (layout := self._layout) is None:
            return
        if (here := state.get(layout.variable)) is not None and here in layout.places:
            yield self._disc("state", 0, here, _CURRENT, height=0.02)
            plain = (v for v in self._variables.numbers if v not in self._variables.parameters)
            for row, variable in enumerate(plain):
                text = f"{variable} = {number_text(state.get(variable))}"
                above = layout.places[here].x, layout.places[here].y + 0.15 * (row + 1), 0.2
                yield label(self._frame, "numbers", row, text, above)
        domain_of, rows = self._variables.domain_of_name, Counter[int]()
        fellows = [each for each in state if domain_of(each) == domain_of(layout.variable)]
        for number, variable in enumerate(fellows, start=1):
            if (value := state[variable]) is not None and value in layout.places:
                rows[value] += 1
                x, y = layout.places[value].x, layout.places[value].y - 0.15 * rows[value]
                yield label(self._frame, "state", number, variable, (x, y, 0.2))
                if variable != layout.variable:
                    at = x, y, _OBJECT_SIZE[2] / 2
                    yield shape(
                        self._frame, "objects", number, Marker.CUBE, at, _OBJECT_SIZE, _OBJECT
                    )

    def _disc(self, group: str, number: int, value: int, colour: Colour, height: float) -> Marker:
        """An ellipse that reaches one spread from the place's centre."""
        assert self._layout is not None
        place = self._layout.places[value]
        size = (max(2 * place.sigma_x, _LEAST_SIZE), max(2 * place.sigma_y, _LEAST_SIZE), height)
        centre = (place.x, place.y, height)
        return shape(self._frame, group, number, Marker.CYLINDER, centre, size, colour)
