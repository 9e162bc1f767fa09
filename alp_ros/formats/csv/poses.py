"""Which columns belong to one pose, by their names: its axes, quaternion and variances."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from alp_ros.formats.csv.headings import words

_AXIS = re.compile(
    r"[tp]?[xyz]|lat(itude)?|lon(g|gitude)?|alt(itude)?|yaw|theta|heading|roll|pitch"
)
_TURN = re.compile(r"q|quat|quaternion|orientation|ori|rotation|rot")
_PART_OF_TURN = re.compile(r"q[xyzw]|[xyzw0-3]")
_VARIANCE = re.compile(r"cov|covariance|var|variance")
_DIAGONAL = re.compile(r"xx|yy|zz")
_OF_ANY_POSE = re.compile(r"field|pose|position|pos|transform|translation|linear|angular|\d+")


@dataclass
class PoseColumns:
    """Each is a list of places."""

    axes: list[int] = field(default_factory=list)
    quaternion: list[int] = field(default_factory=list)
    variances: list[int] = field(default_factory=list)
    """With the whole of a covariance."""
    diagonal: list[int] = field(default_factory=list)
    """Those of `variances` that are no covariance between two axes."""


def poses_among(names: Sequence[str]) -> list[PoseColumns]:
    """Those that have a quaternion or a variance.

    >>> poses_among(["t", "odom.x", "arm.x", "odom.covariance[0]", "odom.covariance[1]"])
    [PoseColumns(axes=[1], quaternion=[], variances=[3, 4], diagonal=[3])]
    """
    poses: dict[frozenset[str], PoseColumns] = defaultdict(PoseColumns)
    indices: dict[int, list[int]] = {}
    for place, name in enumerate(names):
        if not (parts := words(name)):
            continue
        last = parts[-1]
        if at := [n for n, part in enumerate(parts) if _VARIANCE.fullmatch(part)]:
            rest = parts[at[0] + 1 :]
            indices[place] = [int(part) for part in rest if part.isdecimal()]
            has_axis = any(_AXIS.fullmatch(p) or _DIAGONAL.fullmatch(p) for p in parts)
            if parts[at[0]] != "var" or has_axis:  # var1 is a variable
                is_cross = last in ("xy", "xz", "yz")
                pose = poses[_owner(parts[: at[0]] + rest[: len(rest) - is_cross])]
                pose.variances.append(place)
                pose.diagonal += [place] * (not is_cross)
        elif _PART_OF_TURN.fullmatch(last) and (last[0] == "q" or any(map(_TURN.fullmatch, parts))):
            poses[_owner(parts[:-1])].quaternion.append(place)
        elif _AXIS.fullmatch(last):
            poses[_owner(parts)].axes.append(place)
    for pose in poses.values():
        if len(pose.quaternion) != 4:
            pose.axes, pose.quaternion = pose.axes + pose.quaternion, []
        size = 6 if any(indices[each][:1] > [8] for each in pose.variances) else 3
        pose.diagonal = [each for each in pose.diagonal if _is_on_diagonal(indices[each], size)]
    return [each for each in poses.values() if each.quaternion or (each.axes and each.variances)]


def _owner(parts: Sequence[str]) -> frozenset[str]:
    """The words that say whose pose it is, such as a topic's."""
    patterns = _AXIS, _TURN, _DIAGONAL, _OF_ANY_POSE
    return frozenset(part for part in parts if not any(each.fullmatch(part) for each in patterns))


def _is_on_diagonal(index: Sequence[int], size: int) -> bool:
    if len(index) == 1:
        return index[0] % (size + 1) == 0 or index[0] == 7
    return len(set(index)) < 2
