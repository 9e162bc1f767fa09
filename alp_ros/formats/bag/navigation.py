"""Recognises a navigation stack's bag, in which each trip is the action `go(to)`."""

from __future__ import annotations

import bisect
import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from alp_ros.formats.bag.servers import NAVIGATORS
from alp_ros.formats.bag.survey import Survey, frame_of
from alp_ros.model.observation import HEADING
from alp_ros.sensing.merging import ONE_ENDING
from alp_ros.sensing.spec import Completion, ServerCompletion, Source

PARAMETER = "to"
NAVIGATE_TO_POSE = "nav2_msgs/action/NavigateToPose"

_POSE = "geometry_msgs/msg/PoseStamped", "pose."
_FIELDS = {"x": "position.x", "y": "position.y", HEADING: "orientation.yaw"}
_GOAL_TOPICS = {  # best first: a goal with no way to it has no plan
    "goal_pose": _POSE,
    "move_base/current_goal": _POSE,
    "move_base_simple/goal": _POSE,
    "plan": ("nav_msgs/msg/Path", "poses[-1].pose."),
}


@dataclass(frozen=True)
class Navigation:
    action: str
    completions: tuple[Completion, ...]
    """All of the bag's, with the navigators' goals as the action."""
    server: str
    """The NavigateToPose server through which the robot can be driven, if there is one."""
    frame: str
    """Of the robot's pose, and so of a goal that is made from a learned place."""


def find_navigation(survey: Survey, pose: Mapping[str, Source]) -> Navigation | None:
    """None if the bag has no trips, or if the robot has a name of its own for each."""
    completions = survey.completions()
    navigators = [
        each
        for each in completions
        if isinstance(each, ServerCompletion) and each.action in NAVIGATORS
    ]
    goals = [goal for each in navigators for goal in survey.goals[each.server]]
    ends = [goal.ended for goal in goals if goal.ended < math.inf]
    if not pose or not ends or len(names := _names_of_trips(survey, ends)) > 1:
        return None
    action = next((name for name in names if "(" not in name), "go")
    # Where each floor has its own frame, a goal's position alone does not tell its place.
    frame = survey.frame(pose["x"]) if "x" in pose and "frame" not in survey.floor() else ""
    for each in navigators:
        arguments = _arguments(survey, each.server, frame) if frame else {}
        trips = dataclasses.replace(each, name=action, arguments=arguments)
        completions[completions.index(each)] = trips
    servers = [each.server for each in navigators if each.action == "navigate_to_pose" and frame]
    return Navigation(action, tuple(completions), next(iter(servers), ""), frame)


def _names_of_trips(survey: Survey, ends: Sequence[float]) -> set[str]:
    """What `action_done` says as trips end. Empty unless it speaks of most of them."""
    said, names = sorted(survey.named_endings()), []
    for end in ends:
        place = bisect.bisect_right(said, end - ONE_ENDING, key=lambda each: each[0])
        near = [each for each in said[place : place + 3] if each[0] < end + ONE_ENDING]
        if near:
            names.append(min((abs(time - end), name) for time, name in near)[1])
    return set(names) if 2 * len(names) > len(ends) else set()


def _arguments(survey: Survey, server: str, frame: str) -> dict[str, Source]:
    """From the first topic that tells of most goals, in the frame of the robot's pose."""
    for relative, (kind, stem) in _GOAL_TOPICS.items():
        topic = f"{server.rpartition('/')[0]}/{relative}"
        count, messages = survey.sample(topic, kind)
        frames = set(map(frame_of, messages)) - {""}
        if 2 * count > len(survey.goals[server]) and frames == {frame}:
            return {f"{PARAMETER}.{n}": Source(topic, kind, stem + f) for n, f in _FIELDS.items()}
    return {}
