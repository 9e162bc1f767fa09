"""The tree of frames: each one's latest pose in its parent, and how often that is sent."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from alp_ros.sensing.completions import SECOND

TIMES_KEPT = 17
_MOST_FRAMES = 10_000
_MOST_PARENTS = 4
_MOST_LINES = 16
_GAPS_TO_SILENCE = 2
_FEWEST_GAPS = 3
_PATIENCE = 10 * SECOND  # while a link's rate is not known; as long as tf2 keeps a transform
_BURST = SECOND // 1000  # messages this close came together, and tell nothing of the rate
_TURN = 2 * SECOND  # a frame that leaves its parent and is back this soon has two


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


class Link:
    def __init__(self, parent: str, child: str) -> None:
        self.parent, self.child = parent, child
        self.message: Any = None
        self.times: list[int] = []
        """When its last few messages came. Empty if it is static."""
        self.has_rival = False
        """Another parent claims the child at the same time."""
        self._patience: float | None = None

    def hear(self, message: Any, times: Sequence[int]) -> None:
        self.message, self._patience = message, None
        if not times:
            self.times.clear()
        for time in times:
            bisect.insort(self.times, time)
        del self.times[:-TIMES_KEPT]

    def is_silent(self, now: int) -> bool:
        """Whether it is overdue, by the upper quartile of the gaps between its messages."""
        if not self.times or self.times[-1] >= now:
            return False
        if self._patience is None:
            gaps = sorted(b - a for a, b in itertools.pairwise(self.times) if b - a > _BURST)
            self._patience = _GAPS_TO_SILENCE * gaps[3 * (len(gaps) - 1) // 4] if gaps else 0
            if len(gaps) < _FEWEST_GAPS:
                self._patience = max(self._patience, _PATIENCE)
        return now - self.times[-1] > self._patience

    def takes_turns_with(self, other: Link) -> bool:
        """It does not where the child was handed from one parent to the other."""
        if not (self.times and other.times):
            return bool(self.times or other.times)
        older, newer = sorted((self.times, other.times))
        turns = sorted([*((time, 0) for time in older), *((time, 1) for time in newer)])
        runs = [list(run) for _, run in itertools.groupby(turns, lambda turn: turn[1])]
        return any(b[0][0] - a[-1][0] < _TURN for a, b in zip(runs, runs[2:], strict=False))


class Chain(NamedTuple):
    """The links from each of two frames up to the ancestor that they share."""

    up: list[Link]
    down: list[Link]

    @property
    def links(self) -> list[Link]:
        return self.up + self.down

    def silent(self) -> Link | None:
        """A link that stopped while the others went on."""
        links = [link for link in self.links if link.times]
        newest = max([link.times[-1] for link in links], default=0)
        return next((link for link in links if link.is_silent(newest)), None)

    def pose(self) -> Transform:
        down = _from_ancestor(self.down)
        return _from_ancestor(self.up).inverse().times(down) if self.up else down


class FrameTree:
    def __init__(self) -> None:
        self.links: dict[str, dict[str, Link]] = {}
        """By child and then by parent. The last of a child's is its latest."""
        self._chains: dict[tuple[str, str], Chain | None] = {}

    def update(self, message: Any, times: Sequence[int]) -> set[Link]:
        """Take in a TFMessage, with no times if it is static. Gives the links that it moved."""
        moved = set()
        for stamped in message.transforms:
            child, parent = stamped.child_frame_id.lstrip("/"), stamped.header.frame_id.lstrip("/")
            own = self.links[child] = self.links.pop(child, {})
            if parent not in own or len(own) > 1:
                self._chains.clear()
            link = own[parent] = own.pop(parent) if parent in own else Link(parent, child)
            link.hear(stamped.transform, times)
            if len(own) > 1:
                _find_rivals(link, own)
            moved.add(link)
        while len(self.links) > _MOST_FRAMES:
            del self.links[next(iter(self.links))]
        return moved

    def forget(self) -> None:
        """Static transforms stay, since they are sent only once."""
        self._chains.clear()
        self.links = {
            child: static
            for child, own in self.links.items()
            if (static := {parent: link for parent, link in own.items() if not link.times})
        }

    def frames(self) -> set[str]:
        return {*self.links, *itertools.chain(*self.links.values())}

    def rival_parents(self, child: str) -> list[str]:
        return [link.parent for link in self._present(child) if link.has_rival]

    def chain(self, parent: str, child: str) -> Chain | None:
        """Where a frame has rival parents, the shortest."""
        if (parent, child) not in self._chains:
            lines = itertools.product(self.lines(parent), self.lines(child))
            chains = [_joined(a, b) for a, b in lines if root(parent, a) == root(child, b)]
            self._chains[parent, child] = min(chains, key=lambda c: len(c.links), default=None)
        return self._chains[parent, child]

    def lines(self, frame: str) -> list[list[Link]]:
        """Each way from the frame up to a root. There is one, unless there are rival parents."""
        found: list[list[Link]] = []
        waiting: list[list[Link]] = [[]]
        while waiting and len(found) < _MOST_LINES:
            line = waiting.pop()
            passed = {frame, *(link.parent for link in line)}
            onward = [
                each for each in self._present(root(frame, line)) if each.parent not in passed
            ]
            waiting += ([*line, link] for link in reversed(onward))
            if not onward:
                found.append(line)
        return found

    def _present(self, child: str) -> list[Link]:
        """Its latest link, and that one's rivals."""
        own = list(self.links.get(child, {}).values())
        if own and own[-1].has_rival:
            return sorted((link for link in own if link.has_rival), key=lambda link: link.parent)
        return own[-1:]


def root(frame: str, line: Sequence[Link]) -> str:
    return line[-1].parent if line else frame


def _find_rivals(link: Link, own: dict[str, Link]) -> None:
    if len(own) > _MOST_PARENTS:
        del own[next(iter(own))]
    for other in own.values():
        is_known = other is link or (link.has_rival and other.has_rival)
        if not is_known and link.takes_turns_with(other):
            link.has_rival = other.has_rival = True


def _joined(up: list[Link], down: list[Link]) -> Chain:
    while up and down and up[-1] is down[-1]:
        up, down = up[:-1], down[:-1]
    return Chain(up, down)


def _from_ancestor(links: list[Link]) -> Transform:
    pose = Transform()
    for link in links:
        pose = Transform.of(link.message).times(pose)
    return pose
