"""The plan and the goal, drawn over the learner's places."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config
from alp_ros.model.formula import required
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import State
from alp_ros.nodes.runtime import LATCHED
from alp_ros.nodes.shapes import Position, frame_of, label, lines, shape
from alp_ros.report.places import find_layout

_PLAN = (0.0, 0.62, 0.45, 1.0)
_GOAL = (0.8, 0.47, 0.65, 0.9)
_ROW = 0.15  # metres between two lines of text
_RIVALS = 2


class MarkerTopic:
    """It draws only for a viewer, since that takes time in proportion to the plan."""

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._view: MissionMarkers | None = None
        self._drawn: object = None

    def show(
        self, config: Config | None, goal: str | None, state: State, actions: Sequence[str]
    ) -> None:
        if config is None or goal is None:
            if self._drawn is not None:
                self._drawn = None
                self._publisher.publish(_nothing())
        elif self._drawn != (goal, state, actions) and self._publisher.get_subscription_count():
            if self._view is None or self._view.config is not config:
                self._view = MissionMarkers(config)
            self._drawn = goal, state, actions
            self._publisher.publish(self._view.draw(goal, state, actions))


def _nothing() -> MarkerArray:
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL)])


class MissionMarkers:
    def __init__(self, config: Config) -> None:
        self.config = config
        self._layout = layout = find_layout(config)
        self._places = layout.places if layout else {}
        self._frame = frame_of(config, layout)

    def draw(self, goal: str, state: State, actions: Sequence[str]) -> MarkerArray:
        """The whole picture, which replaces the last. The actions begin in the state."""
        picture = _nothing()
        if self._layout is not None:
            picture.markers += self._route(self._layout.variable, state, actions)
            with suppress(AlpError):  # the status says what is wrong with the goal
                picture.markers += self._goal(self._layout.variable, goal, state)
        return picture

    def _route(self, robot: str, state: State, actions: Sequence[str]) -> Iterator[Marker]:
        """A line for each move, and at each place the actions that end there."""
        ends: list[Position] = []
        steps: dict[int, list[str]] = {}
        for number, action in enumerate(actions, start=1):
            before, state = state.get(robot), self._after(state, action)
            if (here := state.get(robot)) is not None and here in self._places:
                steps.setdefault(here, []).append(f"{number}. {action}")
                if before is not None and before != here and before in self._places:
                    ends += [self._at(before, 0.06), self._at(here, 0.06)]
        if ends:
            yield lines(self._frame, "plan", ends, 0.05, _PLAN)
        for place, texts in steps.items():
            above = self._at(place, 0.1, north=_ROW * (len(texts) + 1) / 2)
            yield label(self._frame, "steps", place, "\n".join(texts), above)

    def _after(self, state: State, action: str) -> State:
        """A try that changes nothing is repeated, so the plan goes on from one that works."""
        outcomes = self.config.domain.outcomes(state, action, _RIVALS)
        return next((after for _, after in outcomes if after != state), state)

    def _goal(self, robot: str, goal: str, state: State) -> Iterator[Marker]:
        """A flag on each place that the goal names, or else where the robot is."""
        variables = self.config.domain.variables
        wanted = required(parse_formula(goal, variables)).items()
        named = {value for term, value in wanted if term.domain == variables.domain_of[robot]}
        flagged = named or [state.get(robot)]
        for place in (each for each in self._places if each in flagged):
            pole = self._at(place, 0.25)
            yield shape(self._frame, "goal", place, Marker.CYLINDER, pole, (0.06, 0.06, 0.5), _GOAL)
            yield label(self._frame, "goal text", place, goal, self._at(place, 0.6))

    def _at(self, place: int, height: float, north: float = 0.0) -> Position:
        return self._places[place].x, self._places[place].y + north, height
