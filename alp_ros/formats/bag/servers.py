"""Which of a bag's action servers do the robot's actions, and which only serve another."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from alp_ros.errors import AlpError
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.formats.bag.recording import Bag
from alp_ros.sensing.goals import Goal, Goals
from alp_ros.sensing.spec import (
    ACTIONLIB_STATUSES,
    ACTIONLIB_SUFFIX,
    GOAL_STATUSES,
    STATUS_SUFFIX,
    ServerCompletion,
)

NAVIGATORS = ("navigate_to_pose", "navigate_through_poses", "move_base")
WAYPOINT_FOLLOWERS = ("follow_waypoints", "follow_gps_waypoints", "FollowWaypoints")
"""Each sends a navigator one goal for each leg."""
_SUFFIXES = {GOAL_STATUSES: STATUS_SUFFIX, ACTIONLIB_STATUSES: ACTIONLIB_SUFFIX}
_SURVEYED_ARRAYS = 5_000  # of each server: an array may list hundreds of goals


def recorded_goals(bag: Bag, types: RecordedTypes) -> dict[str, list[Goal]]:
    """By server, from the start of the bag. One that was still running ends at infinity."""
    servers = {}
    for name, topic in sorted(bag.topics.items()):
        if topic.type in _SUFFIXES and name.endswith(suffix := _SUFFIXES[topic.type]):
            with suppress(AlpError):
                server = ServerCompletion(name.removesuffix(suffix)).server
                servers[name] = server, types.decoder(topic.type), Goals()
    found: dict[str, list[Goal]] = {server: [] for server, _, _ in servers.values()}
    counts = dict.fromkeys(servers, 0)
    for messages, _, _ in bag.batches(servers) if len(servers) else ():
        for time, name, data in messages:
            server, decode, goals = servers[name]
            counts[name] += 1
            if counts[name] <= _SURVEYED_ARRAYS:
                with suppress(Exception):  # each decoder fails in its own ways
                    found[server] += goals.update(time, decode(data))
        if min(counts.values()) > _SURVEYED_ARRAYS:
            break
    for server, _, goals in servers.values():
        if found[server]:
            found[server] += goals.running.values()
    return found


def is_among(server: str, names: Collection[str]) -> bool:
    """In whichever namespace."""
    return server.rpartition("/")[2] in names


def of_other_robots(servers: Collection[str], own_topic: str) -> set[str]:
    """In a fleet's bag: those in a namespace that repeats a server of the topic's namespace."""
    spaces: dict[str, set[str]] = {}
    for server in servers:
        space, _, rest = server.lstrip("/").partition("/")
        if rest:
            spaces.setdefault(space, set()).add(rest)
    own = own_topic.lstrip("/").partition("/")[0]
    others = {space for space in spaces if space != own and spaces[space] & spaces.get(own, set())}
    return {server for server in servers if server.lstrip("/").partition("/")[0] in others}


def outermost(goals: Mapping[str, Sequence[Goal]]) -> list[str]:
    """The servers most of whose goals ran inside no other's. Idle ones only if all are idle.

    A tour is no step, and nor is a goal that holds tours: their legs are.
    """
    spans = {server: _Spans(each) for server, each in goals.items()}
    if any(goals[server] for server in goals if is_among(server, NAVIGATORS)):
        followers = [server for server in goals if is_among(server, WAYPOINT_FOLLOWERS)]
        tours = [goal for server in followers for goal in goals[server]]
        spans = {
            server: each
            for server, each in spans.items()
            if is_among(server, NAVIGATORS)
            or not (server in followers or any(map(each.enclose, tours)))
        }

    def is_inner(server: str, goal: Goal) -> bool:
        return any(each.enclose(goal) for other, each in spans.items() if other != server)

    chosen = [
        server
        for server, own in goals.items()
        if server in spans and 2 * sum(is_inner(server, goal) for goal in own) < len(own)
    ]
    return chosen or list(goals)


class _Spans:
    def __init__(self, goals: Sequence[Goal]) -> None:
        ordered = sorted(goals, key=lambda goal: goal.began)
        self._starts = [goal.began for goal in ordered]
        self._last_to_end = list(itertools.accumulate(ordered, _later_to_end))

    def enclose(self, goal: Goal) -> bool:
        """Judged by its middle, since two servers' statuses may arrive a little out of order."""
        middle = goal.began if goal.ended == math.inf else (goal.began + goal.ended) / 2
        if not (count := bisect.bisect_right(self._starts, middle)):
            return False
        outer = self._last_to_end[count - 1]
        is_longer = (outer.ended - outer.began, -outer.began) > (
            goal.ended - goal.began,
            -goal.began,
        )
        return outer.ended >= middle and is_longer


def _later_to_end(first: Goal, second: Goal) -> Goal:
    return first if first.ended > second.ended else second
