"""Makes a review's groups the values of a variable, under the numbers they had where possible."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from alp_ros.learning.robust.cell import Cell, Lump, Readings
from alp_ros.learning.robust.factor import Factor
from alp_ros.learning.robust.layout import Ids
from alp_ros.learning.robust.memory import Memory
from alp_ros.learning.robust.regrouping.arrays import NOWHERE, visits
from alp_ros.learning.robust.regrouping.decoding import decode
from alp_ros.learning.robust.regrouping.review import OFTEN, Grouping
from alp_ros.learning.robust.regrouping.window import Column, Window
from alp_ros.learning.robust.second_thoughts import confirm
from alp_ros.learning.robust.twins import merger_events
from alp_ros.learning.robust.values import Value
from alp_ros.learning.step import Event

_FEW = 8  # steps
_SAMPLE = 150  # the latest readings of a lump, from which its densities are fitted


class Adoption:
    """The window is the whole history as it is now, with the steps that came during the review."""

    def __init__(self, memory: Memory, factor: Factor, window: Window, grouping: Grouping) -> None:
        assert factor.sole is not None
        self._memory, self._factor, self._variable = memory, factor, factor.sole
        self._values = memory.values.of[factor.sole]
        self._records = list(memory.history)
        self._window, self._grouping = window, grouping
        self._groups, self._lumps = decode(window, grouping)
        held = [record.state[self._variable] for record in self._records]
        self._steps: list[tuple[int | None, int]] = list(
            zip(held, self._groups.tolist(), strict=True)
        )
        """The value that each step was taken for, and its group."""
        self._overlaps = Counter(self._steps)
        self._homes = self._find_homes()
        self._events: list[Event] = []

    def ordinary_steps(self) -> set[int]:
        """Those that a value from an earlier review explains. Ask before carrying out."""
        known = [home for id_, home in self._homes.items() if self._values.by_id[id_].reviewed]
        rows = np.flatnonzero(np.isin(self._groups, known) & (self._lumps != NOWHERE))
        return {self._records[row].step for row in rows}

    def carry_out(self, columns: Sequence[Column], alpha: float) -> list[Event]:
        for column, variance in zip(columns, self._grouping.variance, strict=True):
            if column.label is None:
                self._factor.scales[column.sensor].assume(float(variance) * column.unit**2)
        owners = {}
        for group in np.unique(self._groups[self._groups != NOWHERE]).tolist():
            owners[group] = self._owner(group)
            self._refit(owners[group], group, columns)
        self._rewrite({group: v.id for group, v in owners.items()}, self._merge(owners), alpha)
        return self._events

    def _find_homes(self) -> dict[int, int]:
        """The group of each value's earlier steps, so that a number stays with its first place.

        A value has none if no group explains it, or if too little of it is left to judge by.
        """
        groups: dict[int, list[int]] = {}
        for id_, group in self._steps:
            if id_ is not None:
                groups.setdefault(id_, []).append(group)
        homes, has_forgotten = {}, self._records[0].step > 0
        for id_, found in groups.items():
            [(home, _)] = Counter(found[: max(len(found) // 2, _FEW)]).most_common(1)
            is_glimpse = len(found) < min(_FEW, self._values.by_id[id_].sightings / 2)
            is_most = 2 * self._overlaps[id_, home] > np.sum(self._groups == home)
            if home != NOWHERE and (is_most or not (has_forgotten and is_glimpse)):
                homes[id_] = home
        return homes

    def _owner(self, group: int) -> Value:
        values, overlaps = self._values, self._overlaps
        if claims := [values.by_id[id_] for id_, home in self._homes.items() if home == group]:
            owner = max(claims, key=lambda v: (v.pinned, v.confirmed, overlaps[v.id, group], -v.id))
        else:
            owner = self._unread_value() or values.add(self._memory.steps - 1)
            source = max(self._homes, key=lambda id_: overlaps[id_, group], default=None)
            if source is not None and overlaps[source, group] and values.by_id[source].confirmed:
                name, old, new = values.name, values.by_id[source].number, values.number(owner)
                text = f"{name} {old} was two; the other is {name} {new}"
                self._events.append(Event("value_split", text, name, new, old))
        was_confirmed, added = owner.confirmed, confirm(values, owner)
        self._events += [] if was_confirmed else [added]
        return owner

    def _unread_value(self) -> Value | None:
        """One that the config promised, and that no reading has filled yet."""
        cells, values = self._factor.cells, self._values.by_id.values()
        unread = (v for v in values if (v.id,) not in cells and v.id not in self._homes)
        return next((value for value in unread if value.confirmed), None)

    def _refit(self, value: Value, group: int, columns: Sequence[Column]) -> None:
        is_own, lumps = self._groups == group, []
        for lump in np.unique(self._lumps[is_own & (self._lumps != NOWHERE)]):
            rows = np.flatnonzero(self._lumps == lump)
            sample = [self._steadied(row, columns) for row in rows[-_SAMPLE:]]
            lumps.append(Lump.of(self._factor.scales, sample))
            lumps[-1].weight = float(len(rows))
        rows = np.flatnonzero(is_own)
        self._factor.put((value.id,), Cell(lumps, len(rows), self._memory.steps - 1))
        self._factor.shelved.discard((value.id,))
        value.reviewed |= visits(is_own) >= OFTEN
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

    def _merge(self, owners: dict[int, Value]) -> dict[int, int]:
        """Drop the values that lost their group to another. Gives each one's heir."""
        heirs = {}
        for id_, home in self._homes.items():
            value, owner = self._values.by_id[id_], owners[home]
            if value is not owner and not value.pinned:
                heirs[id_], owner.first_step = owner.id, min(owner.first_step, value.first_step)
                self._events += merger_events(self._values, owner, value)
                self._memory.forget(self._values, value)
        return heirs

    def _rewrite(self, owners: dict[int, int], heirs: dict[int, int], alpha: float) -> None:
        memory, variable, first = self._memory, self._variable, self._records[0].step
        sharing = memory.layout.sharing(self._values.name)
        regrouped = {*owners.values(), *heirs, None}

        def reread(step: int, state: Ids) -> Ids:
            new = state
            if heirs:
                new = tuple(heirs.get(v, v) if i in sharing else v for i, v in enumerate(state))  # type: ignore[arg-type]
            if step >= first:
                held, group = self._steps[step - first]
                id_ = owners.get(group) if held in regrouped else None
                if id_ not in (None, new[variable]):
                    new = memory.relabelled(self._records[step - first], new, variable, id_)
            return state if new == state else new

        memory.reinterpret(reread, 0, alpha)
