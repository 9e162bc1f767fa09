"""The pose of one frame in another, chained from the latest transforms on /tf and /tf_static."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from alp_ros.sensing.channels import MESSAGES_IN_A_WINDOW, Channel, undecodable
from alp_ros.sensing.fields import Decoder
from alp_ros.sensing.spec import Source

TRANSFORM = "geometry_msgs/msg/Transform"
_MOST_FRAMES = 10_000
_MOST_UNDECODED = 1_000
_FRAMES_LISTED = 20


class Vector(NamedTuple):
    x: float
    y: float
    z: float


class Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float

    def times(self, other: Quaternion) -> Quaternion:
        (x, y, z, w), (a, b, c, d) = self, other
        return Quaternion(
            w * a + x * d + y * c - z * b,
            w * b - x * c + y * d + z * a,
            w * c + x * b - y * a + z * d,
            w * d - x * a - y * b - z * c,
        )

    def inverse(self) -> Quaternion:
        return Quaternion(-self.x, -self.y, -self.z, self.w)

    def rotate(self, vector: Vector) -> Vector:
        return Vector(*self.times(Quaternion(*vector, 0.0)).times(self.inverse())[:3])


class Transform(NamedTuple):
    """It has the fields of the message of that name, so a field path reads either."""

    translation: Vector = Vector(0.0, 0.0, 0.0)
    rotation: Quaternion = Quaternion(0.0, 0.0, 0.0, 1.0)

    @classmethod
    def of(cls, message: Any) -> Transform:
        t, q = message.translation, message.rotation
        norm = math.hypot(q.x, q.y, q.z, q.w) or math.nan
        rotation = Quaternion(q.x / norm, q.y / norm, q.z / norm, q.w / norm)
        return cls(Vector(t.x, t.y, t.z), rotation)

    def times(self, other: Transform) -> Transform:
        (x, y, z), (a, b, c) = self.translation, self.rotation.rotate(other.translation)
        return Transform(Vector(x + a, y + b, z + c), self.rotation.times(other.rotation))

    def inverse(self) -> Transform:
        rotation = self.rotation.inverse()
        x, y, z = rotation.rotate(self.translation)
        return Transform(Vector(-x, -y, -z), rotation)


class _Link(NamedTuple):
    parent: str
    message: Any
    is_static: bool


class FrameTree:
    """Each frame's latest pose in its parent."""

    def __init__(self) -> None:
        self.links: dict[str, _Link] = {}

    def update(self, message: Any, *, is_static: bool = False) -> set[str]:
        """Take in a TFMessage, and tell which frames it moved."""
        moved = set()
        for stamped in message.transforms:
            child, parent = stamped.child_frame_id.lstrip("/"), stamped.header.frame_id.lstrip("/")
            self.links.pop(child, None)
            self.links[child] = _Link(parent, stamped.transform, is_static)
            moved.add(child)
        while len(self.links) > _MOST_FRAMES:
            del self.links[next(iter(self.links))]
        return moved

    def chain(self, parent: str, child: str) -> tuple[list[str], list[str]] | None:
        """The frames from each end up to, but without, the ancestor that they share."""
        up, down = self.ancestry(parent), self.ancestry(child)
        if up[-1] != down[-1]:
            return None
        while up and down and up[-1] == down[-1]:
            del up[-1], down[-1]
        return up, down

    def pose(self, up: list[str], down: list[str]) -> Transform:
        return self._from_ancestor(up).inverse().times(self._from_ancestor(down))

    def ancestry(self, frame: str) -> list[str]:
        line = {frame: None}
        while (link := self.links.get(frame)) and link.parent not in line:
            frame = link.parent
            line[frame] = None
        return list(line)

    def _from_ancestor(self, frames: list[str]) -> Transform:
        pose = Transform()
        for frame in frames:
            pose = Transform.of(self.links[frame].message).times(pose)
        return pose


class TransformChannel(Channel):
    """The sensors that read transforms from one topic.

    A slow link, such as map to odom, may send nothing during a window. So the last message of
    each publisher is kept, and decoded when a window needs it.
    """

    def __init__(self, decode: Decoder) -> None:
        super().__init__(decode)
        self._tree = FrameTree()
        self._earlier: dict[tuple[int, bytes], bytes] = {}
        self._fault = ""

    def add(self, now: int, data: bytes) -> None:
        self.heard = now
        if not self.opens <= now < self.closes:
            self._keep(data)
            return
        if len(self._window) == MESSAGES_IN_A_WINDOW:
            self._keep(self._window.popleft())
        self._window.append(data)

    def add_static(self, now: int, data: bytes) -> None:
        self._apply(data, is_static=True)

    def decode_ahead(self) -> None:
        """Transforms are applied in order, when the window closes."""

    def discard(self) -> None:
        while self._window:
            self._keep(self._window.popleft())
        super().discard()

    def forget(self) -> None:
        """Static transforms stay, since they are sent only once."""
        super().forget()
        self._earlier.clear()
        links = self._tree.links
        self._tree.links = {frame: link for frame, link in links.items() if link.is_static}

    def _keep(self, data: bytes) -> None:
        key = (len(data), _first_frames(data))
        self._earlier.pop(key, None)
        self._earlier[key] = data
        if len(self._earlier) > _MOST_UNDECODED:
            self._catch_up()

    def _catch_up(self) -> None:
        for data in self._earlier.values():
            self._apply(data)
        self._earlier.clear()

    def _apply(self, data: bytes, *, is_static: bool = False) -> set[str]:
        try:
            return self._tree.update(self._decode(data), is_static=is_static)
        except Exception as error:  # each decoder fails in its own ways
            self._fault = undecodable(error)
            return set()

    def _samples(self) -> dict[str, list[Any]]:
        self._catch_up()
        poses: dict[tuple[str, str], list[Transform]] = {
            (each.source.parent, each.source.child): [] for each in self.readers.values()
        }
        while self._window:
            moved = self._apply(self._window.popleft())
            for frames, found in poses.items():
                if (chain := self._tree.chain(*frames)) and not all(map(moved.isdisjoint, chain)):
                    found.append(self._tree.pose(*chain))
        samples = {}
        for sensor, reader in self.readers.items():
            source = reader.source
            if found := poses[source.parent, source.child] or self._standing(sensor, source):
                samples[sensor] = self._read(sensor, found, "")
        return samples

    def _standing(self, sensor: str, source: Source) -> list[Transform]:
        """The pose when no link of its chain was sent during the window, if it may be used."""
        tree = self._tree
        if (chain := tree.chain(source.parent, source.child)) is None:
            if tree.links or self._fault:
                self.faults[sensor] = (
                    f"no transforms lead from {source.parent} to {source.child}; "
                    f"{self._fault or 'the frames heard are ' + _listed(tree.links.items())}"
                )
            return []
        is_fixed = all(tree.links[frame].is_static for side in chain for frame in side)
        return [tree.pose(*chain)] if source.hold or is_fixed else []


def _listed(links: Iterable[tuple[str, _Link]]) -> str:
    frames = sorted({frame for child, link in links for frame in (child, link.parent)})
    return ", ".join(frames[:_FRAMES_LISTED]) + ", ..." * (len(frames) > _FRAMES_LISTED)


def _first_frames(data: bytes) -> bytes:
    """The first two frame names of a TFMessage, which tell its publisher, without decoding it.

    In both CDR and ROS 1 they start at byte 16, each after its length. CDR pads the first.
    """
    try:
        end = 20 + data[16]  # the low byte, since a frame's name is short
        start = end + -end % 4 if data[1] else end
        return data[16:end] + data[start : start + 4 + data[start]] if end > 20 else data
    except IndexError:
        return data
