"""Cuts a path into places. It has no gaps to cut at, and no second visit to learn from."""

from __future__ import annotations

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, visits

_SHORTEST = 3  # steps
_LENGTH = 0.7  # times the root of the steps, so a longer path has both more and longer stretches


def with_passages(group_of: Array, is_read: Array) -> Array:
    """Steps in a row that are each somewhere new make a group."""
    group_of, loose = group_of.copy(), np.flatnonzero(is_read & (group_of == NOWHERE))
    for run in np.split(loose, np.flatnonzero(np.diff(loose) > 1) + 1):
        if len(run) >= _SHORTEST:
            group_of[run] = group_of.max() + 1
    return group_of


def in_stretches(group_of: Array, lump_of: Array) -> Array:
    """A group whose lumps were each passed through once is cut between them."""
    length = max(_LENGTH * np.sqrt(len(group_of)), _SHORTEST)
    cut = group_of.copy()
    for group in range(group_of.max() + 1):
        in_order = dict.fromkeys(lump_of[group_of == group].tolist())
        stages = [(group_of == group) & (lump_of == lump) for lump in in_order]
        if sum(map(visits, stages)) > len(stages) + 1:
            continue
        label, behind, ahead = group, 0, np.sum(group_of == group)
        for stage in stages:
            if behind >= length and ahead >= max(length / 2, _SHORTEST):
                label, behind = cut.max() + 1, 0
            cut[stage] = label
            behind, ahead = behind + stage.sum(), ahead - stage.sum()
    return cut
