"""Lays the readings of several sensors side by side, as one row of warped numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np

from alp_ros.learning.robust.emissions.warps import LABEL_SPACING, UNWARPED, edge, warp
from alp_ros.learning.robust.rows import Floats, Mask
from alp_ros.model.observation import Reading
from alp_ros.model.sensor import Sensor


class Elements:
    """A sensor gets its columns when it is first read, since only then is its length known."""

    def __init__(self, sensors: Mapping[str, Sensor]) -> None:
        self.families = {name: sensor.family for name, sensor in sensors.items()}
        self.floors = {name: edge(sensor) for name, sensor in sensors.items()}
        self.columns: dict[str, range] = {}
        self.vectors: set[str] = set()
        self.codes: dict[str, dict[str, int]] = {}
        self.width = 0

    def allot(self, sensor: str, length: int | None) -> None:
        """Give a sensor its columns. A length of None is a single number or label."""
        if sensor not in self.columns:
            self.columns[sensor] = range(self.width, self.width + (length or 1))
            self.width += length or 1
            if length is not None:
                self.vectors.add(sensor)

    def code(self, sensor: str, label: str) -> float:
        codes = self.codes.setdefault(sensor, {})
        return LABEL_SPACING * codes.setdefault(label, len(codes))

    def row(self, readings: Mapping[str, Reading]) -> Floats:
        for sensor, reading in readings.items():
            if sensor not in self.columns:
                self.allot(sensor, len(reading) if isinstance(reading, tuple) else None)
        row = [math.nan] * self.width
        for sensor, reading in readings.items():
            columns, family = self.columns[sensor], self.families[sensor]
            floor = self.floors[sensor]
            if isinstance(reading, str):
                row[columns.start] = self.code(sensor, reading)
            elif isinstance(reading, tuple):
                is_plain = family in UNWARPED
                warped = reading if is_plain else [warp(family, n, floor) for n in reading]
                row[columns.start : columns.stop] = warped
            else:
                row[columns.start] = warp(family, reading, floor)
        return np.array(row)

    def label_counts(self) -> Floats:
        """By column, the labels that it has had."""
        counts = np.zeros(self.width)
        for sensor, codes in self.codes.items():
            counts[self.columns[sensor]] = len(codes)
        return counts

    def of(self, sensors: Iterable[str]) -> Mask:
        mask = np.zeros(self.width, dtype=bool)
        for columns in filter(None, map(self.columns.get, sensors)):
            mask[columns.start : columns.stop] = True
        return mask

    def of_family(self, family: str) -> Mask:
        return self.of(name for name, own in self.families.items() if own == family)
