"""Makes a review's groups the values of a variable, under the numbers they had where possible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from alp_ros.learning.robust.cell import Cell, Lump, Readings
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.regrouping.arrays import NOWHERE, Array, one_hot, visits
from alp_ros.learning.robust.regrouping.automaton import Smoother
from alp_ros.learning.robust.regrouping.review import OFTEN, Grouping
from alp_ros.learning.robust.regrouping.window import Column, Window
from alp_ros.learning.robust.second_thoughts import confirm
from alp_ros.learning.robust.twins import merger_events
from alp_ros.learning.robust.values import Value
from alp_ros.learning.step import Event

_WILD = 5.0  # spreads
_WILD_DENSITY = 1e-3  # in a column's own unit
_SURE = 0.85
_FEW = 8  # steps
_SAMPLE = 150  # the latest readings of a lump, from which its densities are fitted


class Adoption:
    """The whole history is read again under the grouping, since steps came during the review."""

    def __init__(self, memory: Memory, factor: Factor, window: Window, grouping: Grouping) -> None:
        assert factor.sole is not None
        self._memory, self._factor, self._variable = memory, factor, factor.sole
        self._values = memory.values.of[factor.sole]
        self._records = list(memory.history)
        self._window, self._grouping = window, grouping
        self._group_of, self._lump_of, self._wild = _decode(window, grouping)

    def ordinary_steps(self) -> set[int]:
        """Those that a value from an earlier review explains. Ask before carrying out."""
        homes = self._homes([record.state[self._variable] for record in self._records])
        known = [home for id_, home in homes.items() if self._values.by_id[id_].reviewed]
        rows = np.flatnonzero(np.isin(self._group_of, known) & ~self._wild.any(axis=1))
        return {self._records[row].step for row in rows}

    def carry_out(self, columns: Sequence[Column], alpha: float) -> list[Event]:
        held = [record.state[self._variable] for record in self._records]
        homes = self._homes(held)
        owners, events = self._owners(homes, held)
        heirs: dict[int, int] = {}
        for id_, home in homes.items():
            value = self._values.by_id[id_]
            if value not in owners.values() and not value.pinned:
                heirs[id_] = owners[home].id
                events += merger_events(self._values, owners[home], value)
                self._memory.forget(self._values, value)
        grouped = {owner.id for owner in owners.values()} | heirs.keys() | {None}
        ids = [
            owners[group].id if id_ in grouped and group in owners else heirs.get(id_, id_)
            for id_, group in zip(held, self._group_of.tolist(), strict=True)
        ]
        self._set_scales(columns)
        for group, owner in owners.items():
            self._refit(owner, group, columns)
        self._rewrite(ids, heirs, alpha)
        return events

    def _homes(self, held: list[int | None]) -> dict[int, int]:
        """The group of each value's earlier steps, so that a number stays with its first place.

        A value has none if no lump explains it, or if too little of it is left to judge by.
        """
        groups: dict[int, list[int]] = {}
        explained = np.where(self._wild.any(axis=1) & ~self._glitches(), NOWHERE, self._group_of)
        for id_, group in zip(held, explained.tolist(), strict=True):
            if id_ is not None:
                groups.setdefault(id_, []).append(group)
        homes = {}
        for id_, found in groups.items():
            [(home, _)] = Counter(found[: max(len(found) // 2, _FEW)]).most_common(1)
            sightings = self._values.by_id[id_].sightings
            is_glimpsed = len(found) < min(_FEW, sightings / 2) and self._records[0].step
            is_whole = 2 * found.count(home) > np.sum(self._group_of == home)
            if home != NOWHERE and (is_whole or not is_glimpsed):
                homes[id_] = home
        return homes

    def _glitches(self) -> Array:
        """The steps whose group is plain from the actions before and after, whatever was read."""
        groups, actions = self._group_of, self._window.actions
        foreseen = self._grouping.transitions[actions, np.roll(groups, 1), groups] > _SURE
        is_brief = ~np.roll(self._wild.any(axis=1), -1)
        return np.append((foreseen & np.roll(foreseen, -1) & is_brief)[:-1], False)

    def _owners(
        self, homes: dict[int, int], held: list[int | None]
    ) -> tuple[dict[int, Value], list[Event]]:
        values, owners, events = self._values, {}, []
        pairs = Counter(zip(held, self._group_of.tolist(), strict=True))
        for group in np.unique(self._group_of[~self._wild.any(axis=1)]).tolist():
            claims = [values.by_id[id_] for id_, home in homes.items() if home == group]
            unread = [v for v in values.by_id.values() if (v.id,) not in self._factor.cells]
            blanks = [v for v in unread if v not in owners.values() and v.id not in homes]
            if claims:
                owner = max(
                    claims, key=lambda v: (v.pinned, v.confirmed, pairs[v.id, group], -v.id)
                )
            else:
                owner = blanks[0] if blanks else values.add(self._memory.steps - 1)
                source = max(homes, key=lambda id_: pairs[id_, group], default=None)
                if source is not None and (old := values.by_id[source].number) is not None:
                    name, new = values.name, values.number(owner)
                    text = f"{name} {old} was two; the other is {name} {new}"
                    events.append(Event("value_split", text, name, new, old))
            was_confirmed, added = owner.confirmed, confirm(values, owner)
            events += [] if was_confirmed else [added]
            owners[group] = owner
        return owners, events

    def _set_scales(self, columns: Sequence[Column]) -> None:
        variances = np.median(self._grouping.lumps.variances, axis=0)
        for column, variance in zip(columns, variances, strict=True):
            if column.label is None:
                self._factor.scales[column.sensor].assume(float(variance) * column.unit**2)

    def _refit(self, value: Value, group: int, columns: Sequence[Column]) -> None:
        rows = np.flatnonzero(self._group_of == group)
        tame, lumps = rows[~self._wild[rows].any(axis=1)], []
        for lump in np.unique(self._lump_of[tame]):
            members = tame[self._lump_of[tame] == lump]
            sample = [self._steadied(row, columns) for row in members[-_SAMPLE:]]
            lumps.append(Lump.of(self._factor.scales, sample))
            lumps[-1].weight = float(len(members))
        self._factor.put((value.id,), Cell(lumps, len(rows), self._memory.steps - 1))
        self._factor.shelved.discard((value.id,))
        value.reviewed |= visits(self._group_of == group) >= OFTEN
        value.sightings = max(value.sightings, len(rows))
        value.first_step = min(value.first_step, self._records[rows[0]].step)
        value.last_seen = max(value.last_seen, self._records[rows[-1]].step)

    def _steadied(self, row: int, columns: Sequence[Column]) -> Readings:
        """A step's readings, less the drift since then."""
        readings = dict(self._factor.select(self._records[row].readings))
        for column, point in zip(columns, self._window.points[row].tolist(), strict=True):
            if column.label is None and column.sensor in readings:
                readings[column.sensor] = column.origin + column.unit * point
        return list(readings.items())

    def _rewrite(self, ids: list[int | None], heirs: dict[int, int], alpha: float) -> None:
        variable, first = self._variable, self._records[0].step
        sharing = self._memory.layout.sharing(self._values.name)

        def reread(step: int, state: Ids) -> Ids:
            old = state[variable]
            names = heirs if step < first or old is None else {**heirs, old: ids[step - first]}
            new = tuple(names.get(v, v) if i in sharing else v for i, v in enumerate(state))
            return state if new == state else new

        self._memory.reinterpret(reread, 0, alpha)


def _decode(window: Window, grouping: Grouping) -> tuple[Array, Array, Array]:
    """Each step's group, its lump, and which of its readings are wild there."""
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
    group_of = beliefs.argmax(axis=1)
    lump_of = np.where(grouping.groups == group_of[:, None], scores, -np.inf).argmax(axis=1)
    wild = (points - lumps.means[lump_of]) ** 2 > _WILD**2 * lumps.variances[lump_of]
    return group_of, lump_of, wild
