"""What a bag offers a config: its pose, its other readings, and its signs that an action ended."""

from __future__ import annotations

import dataclasses
import itertools
import random
import re
import statistics
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.formats.bag.recording import Bag
from alp_ros.formats.bag.servers import NAVIGATORS, of_other_robots, outermost, recorded_goals
from alp_ros.model.observation import label
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.completions import SECOND, VelocityDetector
from alp_ros.sensing.endings import parse_ending
from alp_ros.sensing.fields import QUATERNION, Field
from alp_ros.sensing.frames import FrameTree, root
from alp_ros.sensing.goals import Goal
from alp_ros.sensing.paths import FieldPath, is_path, item_name, naming_key
from alp_ros.sensing.readers import make_reader
from alp_ros.sensing.spec import (
    ACTIONLIB_STATUSES,
    LONGEST_VECTOR,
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
from alp_ros.sensing.validity import NoReadingError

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
SCAN = "sensor_msgs/msg/LaserScan"
_ODOMETRY = "nav_msgs/msg/Odometry"
_NOT_READINGS = (
    *(TRANSFORMS, ACTIONLIB_STATUSES, *VELOCITIES),
    *("nav_msgs/msg/Path", "nav_msgs/msg/OccupancyGrid", "visualization_msgs/msg/MarkerArray"),
)
_BASES = ("base_link", "base_footprint")
_SURVEYED_MESSAGES = 50_000
_KEPT_MESSAGES = 200
_KEPT_BYTES = 2**20
_DEEPEST_FIELD = 6
_NAMES_TRIED = 30


@dataclass
class _Heard:
    count: int = 0
    last: int = 0
    longest_gap: int = 0
    kept: list[tuple[int, bytes]] = field(default_factory=list)
    """Drawn at random, in order: every n-th could miss one of two publishers that take turns."""
    stride: int = 1
    chance: random.Random = field(default_factory=lambda: random.Random(0))

    def take(self, time: int, data: bytes) -> None:
        if self.count:
            self.longest_gap = max(self.longest_gap, time - self.last)
        if self.chance.random() * self.stride < 1:
            self.kept.append((time, data))
            if len(self.kept) > min(_KEPT_MESSAGES, 2 + _KEPT_BYTES // (len(data) + 1)):
                self.kept = sorted(self.chance.sample(self.kept, (len(self.kept) + 1) // 2))
                self.stride *= 2
        self.count, self.last = self.count + 1, time


class Survey:
    """Topics with no message, or that cannot be decoded, are never offered."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._types = RecordedTypes(bag.topics.values())

    def pose(self) -> dict[str, Source]:
        """The sensors of the robot's place, from its best pose topic or else from transforms."""
        return dict(self._pose)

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
    def _pose(self) -> dict[str, Source]:
        if not (found := self._pose_from_topics()):
            return self._pose_from_transforms()
        navigates = any(server.rpartition("/")[2] in NAVIGATORS for server in self.goals)
        if navigates and (x := found.get("x")) and x.type == _ODOMETRY:
            # Goals lie in the map, and SLAM may give the pose in it on /tf alone.
            in_map = self._pose_from_transforms()
            if in_map and in_map["x"].parent != self.frame(x):
                return in_map
        return found

    def _pose_from_topics(self) -> dict[str, Source]:
        names = [name for name in self._of_type(_POSES) if not _NOT_THE_ROBOT.search(name)]
        heard, kinds = self._listen(names), list(_POSES)

        def merit(name: str) -> tuple[bool, int, bool, int]:
            count, kind = heard[name].count, self._bag.topics[name].type
            return count >= 10, -kinds.index(kind), "filtered" in name, count

        for name in sorted(heard, key=merit, reverse=True):
            kind = self._bag.topics[name].type
            if (stem := _POSES[kind]) is None:
                paths = {"latitude": "latitude", "longitude": "longitude"}
            else:
                paths = {"x": f"{stem}x", "y": f"{stem}y"}
            with suppress(AlpError):
                hold, messages = _is_sparse(heard[name]), self._decoded(name, heard[name])
                found = {key: Source(name, kind, path, hold=hold) for key, path in paths.items()}
                if all(self._samples(each, "gaussian", messages) for each in found.values()):
                    return found
        return {}

    def other_sensors(self) -> Iterator[tuple[Source, str]]:
        """For each topic, or each item that it names, the first field that varies, and a family."""
        done = {each.topic for each in self.completions() if isinstance(each, TopicCompletion)}
        names = [
            name
            for name, topic in self._bag.topics.items()
            if topic.type not in _NOT_READINGS and not _NOT_A_SENSOR.search(name)
        ]
        for name, heard in sorted(self._listen(set(names) - done).items()):
            with suppress(AlpError):
                yield from self._varying_fields(name, heard)

    def completions(self) -> list[Completion]:
        """The topics on which the robot says that an action has ended, but for inner servers."""
        found: list[Completion] = [ServerCompletion(each) for each in self._outermost]
        for name in self._of_type((STRING,)):
            if name.rpartition("/")[2] == "action_done":
                with suppress(AlpError):
                    found.append(TopicCompletion(name))
        return found

    def inner_servers(self) -> list[ServerCompletion]:
        """Those that ended no goal, ran inside another server's goals, or are another robot's."""
        return [ServerCompletion(server) for server in self.goals if server not in self._outermost]

    @cached_property
    def _outermost(self) -> list[str]:
        others = of_other_robots(self.goals, next((each.topic for each in self._pose.values()), ""))
        return outermost({name: each for name, each in self.goals.items() if name not in others})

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
        heard: dict[str, _Heard] = {}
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
        for _, data in heard.kept:
            with suppress(Exception):  # each decoder fails in its own ways
                messages.append(decode(data))
        return messages

    def _pose_from_transforms(self) -> dict[str, Source]:
        for name in self._of_type((TRANSFORMS,)):
            if name.endswith("_static"):
                continue
            tree = FrameTree()
            with suppress(AlpError):
                for topic, heard in self._listen(
                    {name, f"{name}_static"} & {*self._bag.topics}
                ).items():
                    for message in self._decoded(topic, heard):
                        tree.update(message, ())
                for base in sorted(tree.links, key=lambda frame: not frame.endswith(_BASES[0])):
                    if base.endswith(_BASES):
                        top = root(base, tree.lines(base)[0])
                        return {
                            axis: Source(
                                name,
                                field=f"translation.{axis}",
                                hold=True,
                                parent=top,
                                child=base,
                            )
                            for axis in "xy"
                        }
        return {}

    def _varying_fields(self, name: str, heard: _Heard) -> Iterator[tuple[Source, str]]:
        kind, messages = self._bag.topics[name].type, self._decoded(name, heard)
        if kind == SCAN:
            scan = Source(name, kind, "ranges", hold=_is_sparse(heard))
            if lengths := [len(v) for _, v in self._samples(scan, "gaussian", messages)]:
                length = min(statistics.mode(lengths), LONGEST_VECTOR)
                yield dataclasses.replace(scan, length=length), "gaussian"
            return
        served: set[str] = set()
        for path, leaf in self._leaves([Field(kind)], "", messages):
            source, item = Source(name, kind, path), item_name(path)
            if item in served or (served and not item):
                continue
            family = "categorical" if leaf in ("string", "boolean") else "gaussian"
            family = "circular" if path.endswith(".yaw") else family
            seen = set(self._samples(source, family, messages))
            # A type with one field has no better one.
            if len(seen) > 1 or (seen and path == "data"):
                yield dataclasses.replace(source, hold=_is_sparse(heard)), family
                if not item:
                    return
                served.add(item)

    def _samples(self, source: Source, family: str, messages: Sequence[Any]) -> list[Any]:
        reader, found = make_reader(source, Sensor((), family), source.type, self._types), []
        for message in messages:
            with suppress(NoReadingError):
                found.append(reader.sample(message))
        return found

    def _leaves(
        self, kinds: list[Field], stem: str, messages: Sequence[Any]
    ) -> Iterator[tuple[str, str]]:
        """The paths below the last of `kinds`, each with its type, but for the names of items."""
        kind = kinds[-1].type
        fields = {"yaw": Field("number")} if kind == QUATERNION else self._types.fields(kind)
        for name, each in fields.items():
            if each.type.endswith(("/Header", "/Time")) or stem.count(".") > _DEEPEST_FIELD:
                continue
            here, items = [*kinds, each], [""]
            if each.is_array:
                items = self._items(here, stem, name, messages)
                here.append(Field(each.type))
            for path in (stem + name + item for item in items):
                if each.is_message:
                    yield from self._leaves(here, f"{path}.", messages)
                else:
                    yield path, each.type

    def _items(
        self, kinds: list[Field], stem: str, name: str, messages: Sequence[Any]
    ) -> list[str]:
        """How to pick an array's items: by name if they have names, as their order may change."""
        if (key := naming_key(kinds, self._types)) == name:
            return []
        if key is not None:
            for where in (f"{stem}{name}[*].{key}", f"{stem}{key}"):
                with suppress(AlpError):
                    path = FieldPath(where, kinds[0].type, self._types)
                    names = {label(n) for each in messages for n in path.follow_or(each, ())}
                    items = [f"[{key}={each}]" for each in sorted(names)]
                    if items := [each for each in items if is_path(name + each)]:
                        return items[:_NAMES_TRIED]
        return ["[0]"]


def _is_sparse(heard: _Heard) -> bool:
    return heard.count < 2 or heard.longest_gap > SensingSpec().window * SECOND


def frame_of(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", "")).lstrip("/")
