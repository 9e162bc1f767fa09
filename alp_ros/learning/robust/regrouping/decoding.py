"""Reads a window of steps under a grouping, which may have been found on an earlier one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, one_hot
from alp_ros.learning.robust.regrouping.automaton import Smoother
from alp_ros.learning.robust.regrouping.review import Grouping
from alp_ros.learning.robust.regrouping.window import Window

_WILD = 5.0  # spreads
_WILD_DENSITY = 1e-3  # in a column's own unit
_SURE = 0.85


class Decoded(NamedTuple):
    """An entry for each step."""

    groups: Array
    """NOWHERE for a step that may well be a state which the grouping lacks."""
    lumps: Array
    """NOWHERE for a step with a wild reading."""


def decode(window: Window, grouping: Grouping) -> Decoded:
    lumps, points = grouping.lumps, window.points
    members = one_hot(grouping.groups, grouping.groups.max() + 1)
    shares = lumps.sizes / (lumps.sizes @ members)[grouping.groups]
    scores = np.tile(np.log(shares), (len(points), 1))
    for lump, (mean, variance) in enumerate(zip(lumps.means, lumps.variances, strict=True)):
        densities = np.exp(-0.5 * (points - mean) ** 2 / variance) / np.sqrt(2 * np.pi * variance)
        scores[:, lump] += np.nansum(np.log(densities + _WILD_DENSITY), axis=1)
    likelihoods = np.exp(scores - scores.max(axis=1, keepdims=True)) @ members
    smoother = Smoother(window.actions, members.shape[1])
    for _ in range(2):
        beliefs, _, _ = smoother.smooth(grouping.transitions, likelihoods)

    groups = beliefs.argmax(axis=1)
    nearest = np.where(grouping.groups == groups[:, None], scores, -np.inf).argmax(axis=1)
    is_wild = np.any((points - lumps.means[nearest]) ** 2 > _WILD**2 * lumps.variances[nearest], 1)
    is_tame = window.is_read & ~is_wild
    is_placed = ~is_wild | _is_glitch(groups, is_wild, window.actions, grouping.transitions)
    is_placed &= np.isin(groups, groups[is_tame])
    return Decoded(np.where(is_placed, groups, NOWHERE), np.where(is_tame, nearest, NOWHERE))


def _is_glitch(groups: Array, is_wild: Array, actions: Array, transitions: Array) -> Array:
    """Whether the actions into and out of each step make its group plain, whatever was read."""
    foreseen = transitions[actions, np.roll(groups, 1), groups] > _SURE
    return np.append(foreseen[:-1] & foreseen[1:] & ~is_wild[1:], False)
