"""The perception function, as groups of sensors that depend on the same variables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from alp_ros.learning.robust.cell import Cell, Lump, Readings
from alp_ros.learning.robust.index import Index
from alp_ros.learning.robust.layout import Ids, Layout
from alp_ros.learning.robust.scale import Scale
from alp_ros.model.formula import Same
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Key, Sensor

_MOST_SCANNED = 8  # cells; more are looked up in the index
_MOST_SCANNED_UNDECLARED = 32  # such cells may be lumpy, and an index misses their tails
_BUCKET = 4  # spreads
_NEGLIGIBLE = 1e-4


class Factor:
    def __init__(self, sensors: Mapping[str, Sensor], layout: Layout) -> None:
        given = next(iter(sensors.values())).given
        self.items: list[tuple[int, int | None]] = [
            (layout.index[item.left], layout.index[item.right])
            if isinstance(item, Same)
            else (layout.index[item], None)
            for item in given
        ]
        self.direct = [(place, a) for place, (a, b) in enumerate(self.items) if b is None]
        """The variables whose values are in the key, each with its place there."""
        self.variables = sorted({v for item in self.items for v in item if v is not None})
        self.sole = self.direct[0][1] if len(self.direct) == len(given) == 1 else None
        """The variable, where the sensors depend on its value and nothing else."""
        self.scales = [Scale(name, sensor) for name, sensor in sensors.items()]
        self.cells: dict[Key, Cell] = {}
        self.shelved: set[Key] = set()
        """Cells of long shots, which only the hypotheses that hold them can reach."""
        self.tolerance = 0.0
        """The novelty that known values' own readings reach, where their densities fit loosely."""
        self.last_novelty = 0.0
        """That of the latest readings, before the tolerance."""
        is_declared = all(scale.declared for scale in self.scales)
        self._most_scanned = _MOST_SCANNED if is_declared else _MOST_SCANNED_UNDECLARED
        self._index = Index(self.scales, self._bucket_widths())
        for key in dict.fromkeys(key for sensor in sensors.values() for key in sensor.known):
            densities = [sensor.known.get(key) for sensor in sensors.values()]
            self.put(key, Cell.from_densities(self.scales, densities))

    def key(self, state: Ids) -> Any:
        """A hidden variable that is not known is out of sight, and so equal to no other."""
        if self.sole is not None:
            return (state[self.sole],)
        return tuple(
            [
                state[a] if b is None else int(state[a] == state[b] and state[a] is not None)
                for a, b in self.items
            ]
        )

    def select(self, readings: Mapping[str, Reading]) -> Readings:
        return [(i, readings[s.name]) for i, s in enumerate(self.scales) if s.name in readings]

    def weigh(self, readings: Readings) -> Likelihoods:
        """Take in a step's readings, and score the cells near them."""
        for sensor, reading in readings:
            scale = self.scales[sensor]
            was_constant = not scale.sigma
            scale.note(reading)
            if was_constant and scale.sigma:
                self._refit_all(sensor)
        if len(self.cells) > self._most_scanned:
            pairs = zip(self._index.widths, self._bucket_widths(), strict=True)
            if any(not now / 2 <= then <= now * 2 for then, now in pairs):
                self._reindex(self._bucket_widths())
        return Likelihoods(self, [pair for pair in readings if self.scales[pair[0]].is_telling])

    def near(self, readings: Readings) -> list[Key]:
        few = len(self.cells) <= self._most_scanned
        keys = list(self.cells) if few else self._index.near(readings)
        return [key for key in keys if key not in self.shelved] if self.shelved else keys

    def seed(self, key: Key, readings: Readings, step: int) -> None:
        """Algorithm 3: give a key its first density."""
        self.put(key, Cell([Lump.of(self.scales, [readings])], 1, step))

    def refit(self, key: Key, samples: list[Readings]) -> None:
        """Fit a cell afresh, without the readings that are wild for it."""
        cell = self.cells[key]
        if len(cell.lumps) == 1:
            tame = [cell.lumps[0].tame(readings) for readings in samples]
            if len({sensor for readings in tame for sensor, _ in readings}) == len(self.scales):
                self.put(key, Cell([Lump.of(self.scales, tame)], cell.visits, cell.fitted_to))

    def put(self, key: Key, cell: Cell) -> None:
        self.cells[key] = cell
        self._index.file(key, cell)

    def remove(self, key: Key) -> Cell:
        self._index.remove(key)
        self.shelved.discard(key)
        return self.cells.pop(key)

    def learn(self, key: Key, readings: Readings, step: int, beta: float) -> None:
        def count_wild(scale: Scale) -> None:
            """A reading that fits another value was more likely a brief visit there."""
            near = (self.cells[other] for other in self.near(readings))
            scale.wild_count += not any(c.visits > 1 and c.explains(readings) for c in near)

        cell = self.cells[key]
        if (
            self.sole is None
            and cell.visits == 1
            and cell.fitted_to >= 0
            and not cell.explains(readings)
        ):
            self.seed(key, readings, step)  # its one reading was wild, or of another state
        elif step > cell.fitted_to and cell.learn(readings, beta, count_wild):
            self._index.file(key, cell)

    def keys_with(self, variables: list[int], value: int) -> list[Key]:
        """The keys in which one of the variables has the value."""
        if self.sole is not None:
            return [(value,)] if self.sole in variables and (value,) in self.cells else []
        places = [place for place, variable in self.direct if variable in variables]
        return [key for key in self.cells if any(key[place] == value for place in places)]

    def substitute(self, key: Key, variables: list[int], old: int, new: int) -> Key:
        places = {place for place, variable in self.direct if variable in variables}
        return tuple(new if v == old and place in places else v for place, v in enumerate(key))

    def _refit_all(self, sensor: int) -> None:
        for cell in self.cells.values():
            for lump in cell.lumps:
                lump.estimates[sensor].fit()
        self._reindex(self._bucket_widths())

    def _bucket_widths(self) -> list[float]:
        return [_BUCKET * scale.sigma for scale in self.scales]

    def _reindex(self, widths: list[float]) -> None:
        self._index = Index(self.scales, widths)
        for key, cell in self.cells.items():
            self._index.file(key, cell)

    def snapshot(self) -> dict[str, Any]:
        return {
            "scales": [scale.snapshot() for scale in self.scales],
            "cells": [[list(key), cell.snapshot()] for key, cell in self.cells.items()],
            "shelved": [list(key) for key in sorted(self.shelved)],
            "tolerance": self.tolerance,
            "buckets": list(self._index.widths),
        }

    def restore(self, data: dict[str, Any]) -> None:
        for scale, saved in zip(self.scales, data["scales"], strict=True):
            scale.restore(saved)
        self.cells = {tuple(key): Cell.restore(self.scales, cell) for key, cell in data["cells"]}
        self.shelved = {tuple(key) for key in data["shelved"]}
        self.tolerance = data["tolerance"]
        self._reindex(data["buckets"])


class Likelihoods(dict[Key, float]):
    """The likelihood of one step's readings under each key, as a share of the best one."""

    def __init__(self, factor: Factor, readings: Readings) -> None:
        self.factor, self.readings = factor, readings
        cells = factor.cells
        scores = {key: cells[key].log_likelihood(readings) for key in factor.near(readings)}
        nearest = max(scores, key=scores.__getitem__, default=None)
        scales = [factor.scales[sensor] for sensor, _ in readings]
        if nearest is None:
            novel = self._top = sum(math.log(scale.novel) for scale in scales)
            best, factor.last_novelty = -math.inf, 0.0
        else:
            # A new value may differ from its neighbour in one sensor and share the rest.
            share = 1 / max(len(readings), 1)
            densities = cells[nearest].nearest(readings).densities(readings)
            novel = 0.0
            for scale, density in zip(scales, densities, strict=True):
                novel += math.log(share * scale.novel + (1 - share) * density)
            best = scores[nearest]
            factor.last_novelty = novel - best
            novel -= factor.tolerance
            self._top = max(best, novel)
        self.novelty = novel - best
        """The log odds of a new value against the best known one, on the readings alone."""
        self.novel = math.exp(novel - self._top)
        """For a key that has no density yet."""
        for key, score in scores.items():
            self[key] = math.exp(score - self._top)
        self.likely = [key for key, likelihood in self.items() if likelihood > _NEGLIGIBLE]

    def __missing__(self, key: Key) -> float:
        cell = self.factor.cells.get(key)
        score = None if cell is None else cell.log_likelihood(self.readings) - self._top
        likelihood = self[key] = self.novel if score is None else math.exp(min(score, 50.0))
        return likelihood


def group_sensors(sensors: Mapping[str, Sensor], layout: Layout) -> list[Factor]:
    groups: dict[tuple[str | Same, ...], dict[str, Sensor]] = {}
    for name, sensor in sensors.items():
        if sensor.given:
            groups.setdefault(sensor.given, {})[name] = sensor
    return [Factor(group, layout) for group in groups.values()]
