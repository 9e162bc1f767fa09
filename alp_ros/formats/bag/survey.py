"""What a bag offers a config: its pose, its other readings, and its signs that an action ended."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from alp_ros.errors import AlpError
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.formats.bag.recording import Bag
from alp_ros.sensing.completions import SECOND, VelocityDetector
from alp_ros.sensing.fields import QUATERNION, Field, FieldReader
from alp_ros.sensing.spec import (
    GOAL_STATUSES,
    STATUS_SUFFIX,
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
from alp_ros.sensing.transforms import FrameTree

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
_NOT_THE_ROBOT = re.compile(r"goal|initial|target|setpoint|clicked|waypoint|lookahead|truth")
_NOT_A_SENSOR = re.compile(
    r"/_|(^|/)(rosout\w*|clock|\w*events?|diagnostics\w*|\w*description)(/|$)"
)
_BASES = ("base_link", "base_footprint")
_SURVEYED_MESSAGES = 50_000
_KEPT_MESSAGES = 200
_KEPT_BYTES = 2**20
_DEEPEST_FIELD = 6


@dataclass
class _Heard:
    count: int = 0
    last: int = 0
    longest_gap: int = 0
    kept: list[tuple[int, bytes]] = field(default_factory=list)
    """Evenly spread over what was heard."""
    stride: int = 1

    def take(self, time: int, data: bytes) -> None:
        if self.count:
            self.longest_gap = max(self.longest_gap, time - self.last)
        if self.count % self.stride == 0:
            self.kept.append((time, data))
            if len(self.kept) > min(_KEPT_MESSAGES, 2 + _KEPT_BYTES // (len(data) + 1)):
                self.kept, self.stride = self.kept[::2], self.stride * 2
        self.count, self.last = self.count + 1, time


class Survey:
    """Topics with no message, or that cannot be decoded, are never offered."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._types = RecordedTypes(bag.topics.values())

    def pose(self) -> dict[str, Source]:
        """The sensors of the robot's place, from its best pose topic or else from transforms."""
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
                self._types.decoder(kind)
                hold = _is_sparse(heard[name])
                return {key: Source(name, kind, path, hold=hold) for key, path in paths.items()}
        return self._pose_from_transforms()

    def other_sensors(self) -> Iterator[tuple[Source, str]]:
        """For each topic, the first field that varies, and a family for it."""
        done = {each.topic for each in self.completions() if isinstance(each, TopicCompletion)}
        names = [
            name
            for name, topic in self._bag.topics.items()
            if topic.type not in (TRANSFORMS, *VELOCITIES) and not _NOT_A_SENSOR.search(name)
        ]
        for name, heard in sorted(self._listen(set(names) - done).items()):
            with suppress(AlpError):
                if found := self._varying_field(name, heard):
                    yield found

    def completions(self) -> list[Completion]:
        """The topics on which the robot says that an action has ended."""
        found: list[Completion] = []
        for name in self._of_type((STRING, GOAL_STATUSES)):
            with suppress(AlpError):
                if name.endswith(STATUS_SUFFIX):
                    found.append(ServerCompletion(name))
                elif name.rpartition("/")[2] == "action_done":
                    found.append(TopicCompletion(name))
        return found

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

    def _decoded(self, name: str, heard: _Heard) -> list[object]:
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
                        tree.update(message)
                for base in sorted(tree.links, key=lambda frame: not frame.endswith(_BASES[0])):
                    if base.endswith(_BASES):
                        root = tree.ancestry(base)[-1]
                        return {
                            axis: Source(
                                name,
                                field=f"translation.{axis}",
                                hold=True,
                                parent=root,
                                child=base,
                            )
                            for axis in "xy"
                        }
        return {}

    def _varying_field(self, name: str, heard: _Heard) -> tuple[Source, str] | None:
        kind, messages = self._bag.topics[name].type, self._decoded(name, heard)
        # Some scanners' angles vary too, and they are listed before the ranges.
        for path, leaf in sorted(self._leaves(kind), key=lambda leaf: leaf[0] != "ranges[0]"):
            source = Source(name, kind, path)
            family = "categorical" if leaf in ("string", "boolean") else "gaussian"
            family = "circular" if path.endswith(".yaw") else family
            reader = FieldReader(source, family, kind, self._types)
            seen = set(map(reader.read, messages)) - {None}
            # A type with one field has no better one.
            if len(seen) > 1 or (seen and path == "data"):
                return dataclasses.replace(source, hold=_is_sparse(heard)), family
        return None

    def _leaves(self, kind: str, stem: str = "") -> Iterator[tuple[str, str]]:
        fields = {"yaw": Field("number")} if kind == QUATERNION else self._types.fields(kind)
        for name, each in fields.items():
            path = stem + name + "[0]" * each.is_array
            if not each.is_message:
                yield path, each.type
            elif not each.type.endswith(("/Header", "/Time")) and stem.count(".") < _DEEPEST_FIELD:
                yield from self._leaves(each.type, f"{path}.")


def _is_sparse(heard: _Heard) -> bool:
    return heard.count < 2 or heard.longest_gap > SensingSpec().window * SECOND
