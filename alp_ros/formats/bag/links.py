"""What a sample of a bag's transforms offers: the robot's pose, and other frames that move."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from alp_ros.formats.bag.offers import Offer, numeric_offer, varies
from alp_ros.sensing.fields import ANGLES
from alp_ros.sensing.frames import Chain, FrameTree, Link, Transform, root
from alp_ros.sensing.spec import Source

_BASES = ("base_link", "base_footprint")
_ON_THE_MAP = ("translation.x", "translation.y", "rotation.yaw")
_ROOTS = ("map", "world", "odom")


class Links:
    def __init__(self, topic: str, messages: Sequence[Any], static: Sequence[Any]) -> None:
        self.topic, tree = topic, FrameTree()
        self._poses: dict[Link, list[Transform]] = defaultdict(list)
        for message in static:
            tree.update(message, ())
        for number, message in enumerate(messages):
            for link in sorted(tree.update(message, (number,)), key=lambda each: each.child):
                self._poses[link].append(Transform.of(link.message))
        bases = (frame for base in _BASES for frame in tree.links if frame.endswith(base))
        self._base = next(bases, "")
        self._line = min(tree.lines(self._base), key=lambda line: _rank(root(self._base, line)))
        self._of_pose: list[Transform] = []
        if self._line:
            for message in messages:
                tree.update(message, (len(messages),))
                self._of_pose.append(Chain([], self._line).pose())

    def pose(self) -> dict[str, Source]:
        if not self._line:
            return {}
        x = Source(self.topic, hold=True, parent=self._line[-1].parent, child=self._base)
        return {axis: replace(x, field=f"translation.{axis}") for axis in "xy"}

    def heights(self) -> list[float]:
        return [z for each in self._of_pose if math.isfinite(z := each.translation.z)]

    def varying(self) -> Iterator[Offer]:
        """The robot's height and tilt, and the fields of each link that is no part of its pose."""
        if pose := self.pose():
            offers = _varying(pose["x"], self._of_pose)
            yield from (each for each in offers if each.source.field not in _ON_THE_MAP)
        of_robot = {link.child for link in self._line}
        for link, poses in self._poses.items():
            if link.child not in of_robot and link.parent and link.parent != link.child:
                yield from _varying(Source(self.topic, parent=link.parent, child=link.child), poses)


def _rank(frame: str) -> int:
    """Of several roots, a map's is the best."""
    name = frame.rpartition("/")[2]
    return _ROOTS.index(name) if name in _ROOTS else len(_ROOTS)


def _varying(source: Source, poses: Sequence[Transform]) -> Iterator[Offer]:
    fields = {f"translation.{a}": [getattr(each.translation, a) for each in poses] for a in "xyz"}
    for name, angle in ANGLES.items():
        fields[f"rotation.{name}"] = [angle(each.rotation) for each in poses]
    for path, found in fields.items():
        if varies(readings := [*filter(math.isfinite, found)]):
            yield numeric_offer(replace(source, field=path), readings)
