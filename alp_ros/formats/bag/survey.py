"""What a bag offers a config: its pose, its other readings, and its signs that an action ended."""

from __future__ import annotations

import itertools
import random
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.formats.bag.links import Links
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.formats.bag.offers import Offer, TopicFields
from alp_ros.formats.bag.recording import Bag
from alp_ros.formats.bag.servers import (
    NAVIGATORS,
    is_among,
    of_other_robots,
    outermost,
    recorded_goals,
)
from alp_ros.sensing.completions import SECOND, VelocityDetector
from alp_ros.sensing.endings import parse_ending
from alp_ros.sensing.goals import Goal
from alp_ros.sensing.senders import FRAME, sender_fields
from alp_ros.sensing.spec import (
    ACTIONLIB_STATUSES,
    BATTERY,
    STRING,
    TRANSFORMS,
    VELOCITIES,
    Completion,
    SensingSpec,
    ServerCompletion,
    Source,
    TopicCompletion,
    VelocityCompletion,
)

_POSES = {  # best first: a localiser does not drift as odometry does
    "geometry_msgs/msg/PoseWithCovarianceStamped": "pose.pose.position.",
    "geometry_msgs/msg/PoseStamped": "pose.position.",
    "nav_msgs/msg/Odometry": "pose.pose.position.",
    "geometry_msgs/msg/Pose": "position.",
    "geometry_msgs/msg/Pose2D": "",
    "turtlesim/msg/Pose": "",
    "turtlesim_msgs/msg/Pose": "",
    "geometry_msgs/msg/TransformStamped": "transform.translation.",
    "geometry_msgs/msg/PointStamped": "point.",
    "sensor_msgs/msg/NavSatFix": None,
}
_NOT_THE_ROBOT = re.compile(
    r"goal|initial|target|setpoint|clicked|waypoint|lookahead|truth|dock_pose|staging"
)
_NOT_A_SENSOR = re.compile(
    r"/_|(^|/)(rosout\w*|clock|\w*events?|diagnostics\w*|\w*description|action_report)(/|$)"
    r"|/(goal_pose|current_goal|goal|initialpose|behavior_tree_log|bond)$"
)
_ODOMETRY = "nav_msgs/msg/Odometry"
_DONE = "action_done"
_NOT_READINGS = (
    *(TRANSFORMS, ACTIONLIB_STATUSES, *VELOCITIES),
    *("nav_msgs/msg/Path", "nav_msgs/msg/OccupancyGrid", "visualization_msgs/msg/MarkerArray"),
)
_SURVEYED_MESSAGES = 50_000
_KEPT_MESSAGES = 200
_KEPT_BYTES = 2**20
# Of the messages. A floor's frame changes less often, and a fleet's more often.
_TURNS, _SPARSE_TURNS = 0.2, 0.45
_LEAST_CLIMB = 0.5  # in metres
_HEIGHT_BINS = 15
_RESTING = 0.7  # of the time, a robot that changes floors is at a few heights


_Pose = tuple[dict[str, Source], dict[str, Offer]]
"""Its axes, and what tells its floor."""


@dataclass
class _Heard:
    count: int = 0
    last: int = 0
    longest_gap: int = 0
    kept: list[tuple[int, bytes, bytes]] = field(default_factory=list)
    """Each with its time and the message before it.

    Drawn at random, in order: every n-th could miss one of two publishers that take turns.
    """
    latest: bytes = b""
    stride: int = 1
    chance: random.Random = field(default_factory=lambda: random.Random(0))

    def take(self, time: int, data: bytes) -> None:
        if self.count:
            self.longest_gap = max(self.longest_gap, time - self.last)
        if self.chance.random() * self.stride < 1:
            self.kept.append((time, data, self.latest or data))
            if len(self.kept) > min(_KEPT_MESSAGES, 2 + _KEPT_BYTES // (len(data) + 1)):
                self.kept = sorted(self.chance.sample(self.kept, (len(self.kept) + 1) // 2))
                self.stride *= 2
        self.count, self.last, self.latest = self.count + 1, time, data


class Survey:
    """Topics with no message, or that cannot be decoded, are never offered."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._types = RecordedTypes(bag.topics.values())
        self._heard: dict[frozenset[str], dict[str, _Heard]] = {}
        self.untried: list[str] = []
        """What `other_sensors` has passed over, each with the reason."""

    def pose(self) -> dict[str, Source]:
        """The sensors of the robot's place, from its best pose topic or else from transforms."""
        return dict(self._pose[0])

    def floor(self) -> dict[str, Offer]:
        """What else tells the place on a site with floors: the pose's height, and its frame."""
        return dict(self._pose[1])

    def frame(self, pose: Source) -> str:
        """The frame that a pose is given in. Empty if it does not say."""
        if pose.parent:
            return pose.parent
        messages = self.sample(pose.topic, pose.type)[1]
        return frame_of(messages[-1]) if messages else ""

    def sample(self, name: str, kind: str) -> tuple[int, list[Any]]:
        """How many messages a topic of that type has at least, and some of them."""
        if name in self._of_type((kind,)) and (heard := self._listen([name]).get(name)):
            with suppress(AlpError):
                return heard.count, self._decoded(name, heard)
        return 0, []

    def named_endings(self) -> Iterator[tuple[int, str]]:
        """The first names on `action_done`, with their times."""
        topics = {each.topic for each in self.completions() if isinstance(each, TopicCompletion)}
        messages = (each for batch in self._bag.batches(topics) for each in batch.messages)
        for time, _, data in itertools.islice(messages, _SURVEYED_MESSAGES if topics else 0):
            with suppress(Exception):  # each decoder fails in its own ways
                yield time, parse_ending(self._types.decoder(STRING)(data).data).action

    @cached_property
    def _pose(self) -> _Pose:
        if not (found := self._pose_from_topics())[0]:
            return self._pose_from_transforms()
        navigates = any(is_among(server, NAVIGATORS) for server in self.goals)
        if navigates and (x := found[0].get("x")) and x.type == _ODOMETRY:
            # Goals lie in the map, and SLAM may give the pose in it on /tf alone.
            in_map = self._pose_from_transforms()
            if in_map[0] and in_map[0]["x"].parent != self.frame(x):
                return in_map
        return found

    def _pose_from_topics(self) -> _Pose:
        names = [name for name in self._of_type(_POSES) if not _NOT_THE_ROBOT.search(name)]
        heard, kinds = self._listen(names), list(_POSES)

        def merit(name: str) -> tuple[bool, int, bool, int]:
            count, kind = heard[name].count, self._bag.topics[name].type
            return count >= 10, -kinds.index(kind), "filtered" in name, count

        for name in sorted(heard, key=merit, reverse=True):
            if (stem := _POSES[self._bag.topics[name].type]) is None:
                paths = {"latitude": "latitude", "longitude": "longitude"}
            else:
                paths = {"x": f"{stem}x", "y": f"{stem}y"}
            with suppress(AlpError):
                fields = self._fields(name, heard[name])
                found = {key: fields.read(path) for key, path in paths.items()}
                if all(readings for _, readings in found.values()):
                    floor = _height(*fields.read(f"{stem}z")) if stem else {}
                    if self._changes_frame(name, heard[name], fields.messages):
                        floor["frame"] = Offer(fields.read(FRAME)[0], "categorical")
                    return {key: source for key, (source, _) in found.items()}, floor
        return {}, {}

    def _pose_from_transforms(self) -> _Pose:
        for links in self._links:
            if pose := links.pose():
                return pose, _height(replace(pose["x"], field="translation.z"), links.heights())
        return {}, {}

    def other_sensors(self) -> Iterator[Offer]:
        """Each field that varies, on every topic and in every transform."""
        done = {each.topic for each in self.completions() if isinstance(each, TopicCompletion)}
        names = [
            name
            for name, topic in self._bag.topics.items()
            if topic.type not in _NOT_READINGS and not _NOT_A_SENSOR.search(name)
        ]
        self.untried += (f"{space}: it is another robot" for space in self.other_robots)
        names = [name for name in names if not self._is_anothers(name)]
        for name, heard in sorted(self._listen(set(names) - done).items()):
            try:
                fields = self._fields(name, heard)
                senders = sender_fields(self._types.fields(self._bag.topics[name].type))
                for offer in fields.varying():
                    if (path := offer.source.field) in senders and self._take_turns(
                        name, heard, path
                    ):
                        self.untried.append(f"{name} {path}: several senders take turns")
                    else:
                        yield offer
                self.untried += fields.untried
            except AlpError as error:
                self.untried.append(str(error))
        for links in self._links:
            if not self._is_anothers(links.topic):
                yield from links.varying()

    def batteries(self) -> list[Source]:
        """How full each of the robot's is."""
        names = [name for name in self._of_type((BATTERY,)) if not self._is_anothers(name)]
        found: list[Source] = []
        for name, heard in sorted(self._listen(names).items()):
            with suppress(AlpError):  # `other_sensors` tells of it
                fields = self._fields(name, heard)
                found += filter(None, [fields.level()])
                self.untried += fields.untried
        return found

    def completions(self) -> list[Completion]:
        """The topics on which the robot says that an action has ended, but for inner servers."""
        found: list[Completion] = [ServerCompletion(each) for each in self._outermost]
        for name in self._of_type((STRING,)):
            if is_among(name, [_DONE]) and not self._is_anothers(name):
                with suppress(AlpError):
                    found.append(TopicCompletion(name))
        return found

    def inner_servers(self) -> list[ServerCompletion]:
        """Those that ended no goal, ran inside another server's goals, or are another robot's."""
        return [ServerCompletion(server) for server in self.goals if server not in self._outermost]

    @cached_property
    def _outermost(self) -> list[str]:
        return outermost({n: each for n, each in self.goals.items() if not self._is_anothers(n)})

    @cached_property
    def other_robots(self) -> list[str]:
        """In a fleet's bag, their namespaces."""
        endings = [*self.goals, *(name for name in self._bag.topics if is_among(name, [_DONE]))]
        others = of_other_robots(endings, next((each.topic for each in self.pose().values()), ""))
        return sorted(set(map(_namespace, others)))

    def _is_anothers(self, name: str) -> bool:
        return _namespace(name) in self.other_robots

    @cached_property
    def goals(self) -> dict[str, list[Goal]]:
        return recorded_goals(self._bag, self._types)

    def velocity(self) -> tuple[VelocityCompletion, int] | None:
        """The likeliest command topic, and how many motions a sample of it shows."""
        heard = self._listen([name for name in self._of_type(VELOCITIES) if "cmd" in name])
        for name in sorted(heard, key=len):
            with suppress(AlpError):
                spec = VelocityCompletion(name, self._bag.topics[name].type)
                detector, messages = VelocityDetector(spec), self._decoded(name, heard[name])
                return spec, sum(len(detector.hear(0, message)) for message in messages)
        return None

    def _of_type(self, types: Collection[str]) -> list[str]:
        return sorted(name for name, topic in self._bag.topics.items() if topic.type in types)

    def _listen(self, names: Collection[str]) -> dict[str, _Heard]:
        """Read enough of the bag to have heard each topic, and a good part of most."""
        if (key := frozenset(names)) in self._heard:
            return self._heard[key]
        heard = self._heard[key] = {}
        for messages, _, _ in self._bag.batches(set(names)) if names else ():
            for time, name, data in messages:
                if name not in heard:
                    heard[name] = _Heard()
                heard[name].take(time, data)
            is_enough = sum(each.count for each in heard.values()) > _SURVEYED_MESSAGES
            if is_enough and len(heard) == len(names):
                break
        return heard

    def _decoded(self, name: str, heard: _Heard) -> list[Any]:
        decode, messages = self._types.decoder(self._bag.topics[name].type), []
        for _, data, _ in heard.kept:
            with suppress(Exception):  # each decoder fails in its own ways
                messages.append(decode(data))
        return messages

    def _fields(self, name: str, heard: _Heard) -> TopicFields:
        topic = Source(name, self._bag.topics[name].type, hold=_is_sparse(heard))
        return TopicFields(topic, self._types, self._decoded(name, heard))

    def _changes_frame(self, name: str, heard: _Heard, messages: Sequence[Any]) -> bool:
        frames = set(map(frame_of, messages)) - {""}
        return len(frames) > 1 and not self._take_turns(name, heard, FRAME)

    def _take_turns(self, name: str, heard: _Heard, path: str) -> bool:
        """Whether the field often differs from one message to the next."""
        decode, get, turns = self._types.decoder(self._bag.topics[name].type), attrgetter(path), 0
        for _, data, before in heard.kept:
            with suppress(Exception):  # each decoder fails in its own ways
                turns += get(decode(data)) != get(decode(before))
        return turns > (_SPARSE_TURNS if _is_sparse(heard) else _TURNS) * len(heard.kept)

    @cached_property
    def _links(self) -> list[Links]:
        found = []
        for name in self._of_type((TRANSFORMS,)):
            if not name.endswith("_static"):
                with suppress(AlpError):
                    heard = self._listen({name, f"{name}_static"} & {*self._bag.topics})
                    sample = {topic: self._decoded(topic, each) for topic, each in heard.items()}
                    found.append(
                        Links(name, sample.get(name, []), sample.get(f"{name}_static", []))
                    )
        return found


def _height(source: Source, heights: Sequence[float]) -> dict[str, Offer]:
    """Empty unless it rests at levels: a height that only drifts would make false places."""
    span = max(heights, default=0) - min(heights, default=0)
    if not span > _LEAST_CLIMB:
        return {}
    lowest = min(heights)
    bins = Counter(round((each - lowest) / span * _HEIGHT_BINS) for each in heights)
    resting = sum(count for _, count in bins.most_common(_HEIGHT_BINS // 2))
    return {"z": Offer(source)} if resting > _RESTING * len(heights) else {}


def _namespace(name: str) -> str:
    return "/" + name.lstrip("/").partition("/")[0]


def _is_sparse(heard: _Heard) -> bool:
    return heard.count < 2 or heard.longest_gap > SensingSpec().window * SECOND


def frame_of(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", "")).lstrip("/")
