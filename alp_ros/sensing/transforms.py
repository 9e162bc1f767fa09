"""The pose of one frame in another, chained from the latest transforms on /tf and /tf_static."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from alp_ros.sensing.channels import MESSAGES_IN_A_WINDOW, Channel, undecodable
from alp_ros.sensing.fields import Decoder
from alp_ros.sensing.frames import TIMES_KEPT, FrameTree, Link, Transform
from alp_ros.sensing.spec import Source

TRANSFORM = "geometry_msgs/msg/Transform"
_MOST_UNDECODED = 1_000
_FRAMES_LISTED = 20


class TransformChannel(Channel):
    """The sensors that read transforms from one topic.

    A slow link, such as map to odom, may send nothing during a window. So the last message of
    each publisher is kept, with the times of its last few, and decoded when a window needs it.
    """

    def __init__(self, decode: Decoder) -> None:
        super().__init__(decode)
        self._tree = FrameTree()
        self._timed: deque[tuple[int, bytes]] = deque()
        """The window's messages."""
        self._earlier: dict[tuple[int, bytes], tuple[deque[int], bytes]] = {}
        self._fault = ""

    @property
    def has_something(self) -> bool:
        return bool(self._timed) or super().has_something

    def add(self, now: int, data: bytes) -> None:
        self.heard = now
        if not self.opens <= now < self.closes:
            self._keep(now, data)
            return
        if len(self._timed) == MESSAGES_IN_A_WINDOW:
            self._keep(*self._timed.popleft())
        self._timed.append((now, data))

    def add_static(self, now: int, data: bytes) -> None:
        self._apply((), data)

    def discard(self) -> None:
        while self._timed:
            self._keep(*self._timed.popleft())
        super().discard()

    def forget(self) -> None:
        super().forget()
        self._earlier.clear()
        self._tree.forget()

    def _keep(self, now: int, data: bytes) -> None:
        key = (len(data), _first_frames(data))
        before = self._earlier.pop(key, None)
        times = before[0] if before else deque(maxlen=TIMES_KEPT)
        times.append(now)
        self._earlier[key] = times, data
        if not before and len(self._earlier) > _MOST_UNDECODED:
            self._catch_up()

    def _catch_up(self) -> None:
        for times, data in self._earlier.values():
            self._apply(times, data)
        self._earlier.clear()

    def _apply(self, times: Sequence[int], data: bytes) -> set[Link]:
        try:
            return self._tree.update(self._decode(data), times)
        except Exception as error:  # each decoder fails in its own ways
            self._fault = undecodable(error)
            return set()

    def _samples(self) -> dict[str, list[Any]]:
        self._catch_up()
        poses: dict[tuple[str, str, bool], list[Transform]] = {
            (each.source.parent, each.source.child, each.source.raw): []
            for each in self.readers.values()
        }
        sent: set[Link] = set()
        while self._timed:
            now, data = self._timed.popleft()
            sent |= (moved := self._apply((now,), data))
            for (parent, child, raw), found in poses.items():
                chain = self._tree.chain(parent, child)
                if chain and not moved.isdisjoint(chain.links) and (raw or not chain.silent()):
                    found.append(chain.pose())
        samples = {}
        for sensor, reader in self.readers.items():
            source = reader.source
            found = poses[source.parent, source.child, source.raw]
            if found := self._usable(sensor, source, found, sent):
                samples[sensor] = self._read(sensor, found, "")
        return samples

    def _usable(
        self, sensor: str, source: Source, found: list[Transform], sent: set[Link]
    ) -> list[Transform]:
        """The window's poses. With none, the last pose if it may be held."""
        if (chain := self._tree.chain(source.parent, source.child)) is None:
            if not found and ((frames := self._tree.frames()) or self._fault):
                self.faults[sensor] = (
                    f"no transforms lead from {source.parent} to {source.child}; "
                    f"{self._fault or 'the frames heard are ' + _listed(frames)}"
                )
            return found
        for link in chain.links:
            if parents := self._tree.rival_parents(link.child):
                self.readers[sensor].warn(
                    f"{link.child} has several parents at once ({_listed(parents)}), and only "
                    f"{link.parent} is used; let one node publish its transform"
                )
        # The first messages of a window come before a link can be known to have stopped.
        if (late := chain.silent()) and not source.raw and not (found and late in sent):
            self.faults[sensor] = (
                f"the transform from {late.parent} to {late.child} has fallen silent; if it is "
                "sent only when it changes, set raw"
            )
            return []
        is_fixed = not any(link.times for link in chain.links)
        return found or ([chain.pose()] if source.hold or is_fixed else [])


def _listed(frames: Iterable[str]) -> str:
    ordered = sorted(frames)
    return ", ".join(ordered[:_FRAMES_LISTED]) + ", ..." * (len(ordered) > _FRAMES_LISTED)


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
