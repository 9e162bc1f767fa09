"""Chooses the values that one review takes on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.group import Group
from alp_ros.learning.robust.model import Model
from alp_ros.learning.robust.structure.columns import Block
from alp_ros.learning.robust.values import UNKNOWN, Values

_ENOUGH_ROWS = 24  # to refit a density, however many older readings it has


class Selection(NamedTuple):
    values: list[int]
    complete: list[int]
    """Those of them that have most of their readings in the history."""
    pinned: list[int]
    """Those that must stay, and stay apart."""
    trusts_births: bool
    """The readings fit a configured spread, so births find the values with little help."""


def select(model: Model, slot: int, values: Values, blocks: list[Block]) -> Selection:
    groups = [model.perception.channels[block.channel].group for block in blocks]
    trusts_births = any(map(_fits_configured_spread, groups))
    # Until places are seen again, a path through them looks like one wide place.
    fewest = tuning.SIGHTINGS if len(values.candidates) > len(values.confirmed) else 2
    seen, counts = np.unique(model.history.states.array[:, slot], return_counts=True)
    components, complete = {}, set()
    for value, count in zip(seen.tolist(), counts.tolist(), strict=True) if blocks else ():
        if value == UNKNOWN or (trusts_births and count < fewest and value in values.candidates):
            continue
        members = groups[0].members.get(blocks[0].key(value), [])
        half = sum([groups[0].weights.item(member) for member in members]) / 2
        if count >= min(half, _ENOUGH_ROWS):
            components[value] = members[0] if members else 0
        if count >= half:
            complete.add(value)
    chosen = list(components)
    if len(chosen) > tuning.REVIEWED_VALUES and groups[0].keys:
        chosen = _neighbourhood(groups[0], components, values)
    # A part of a world has too few of its transitions to overrule a confirmation.
    is_part = trusts_births and len(values.confirmed) > tuning.REVIEWED_VALUES
    pinned = values.confirmed if is_part else values.pinned | (values.confirmed - complete)
    pinned = pinned.union(model.goals[model.layout.variables[slot].domain].stations.values())
    return Selection(
        chosen,
        [value for value in chosen if value in complete],
        [value for value in chosen if value in pinned],
        trusts_births,
    )


def _fits_configured_spread(group: Group) -> bool:
    """A tolerance alone leaves open how widely the goals of one place scatter."""
    spreads, is_given = group.noise.spreads, group.noise.configured_variance > 0
    return bool((spreads.has_configured_sigma & is_given & (group.pooled <= spreads.guess)).any())


def _neighbourhood(group: Group, components: dict[int, int], values: Values) -> list[int]:
    """In a large world, the values around one that is too wide, or else around the newest."""
    ids, moments = list(components), group.moments.take(list(components.values()))
    excess = (moments.scatter / group.pooled - 2 * moments.count).max(axis=1)
    centre = max(range(len(ids)), key=lambda place: values.numbers.get(ids[place], -1))
    if excess.max() > 2 * tuning.SIGNIFICANT:
        centre = int(np.argmax(excess))
    gaps = moments.mean - moments.mean[centre]
    nearest = np.argsort((gaps * gaps / group.pooled).sum(axis=1), kind="stable")
    return sorted(ids[place] for place in nearest[: tuning.REVIEWED_VALUES])
