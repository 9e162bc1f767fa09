"""Between a group's components and the densities of a config."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.emissions.gaussians import Moments
from alp_ros.learning.robust.emissions.group import Group
from alp_ros.learning.robust.emissions.warps import (
    LABEL_SPACING,
    LABEL_VARIANCE,
    unwarped,
    warped_moments,
)
from alp_ros.model.densities import (
    FAMILIES,
    Categorical,
    Density,
    Family,
    Mixture,
    Numeric,
    Vector,
    rounded,
    significant,
)
from alp_ros.model.sensor import Key, Noise, Sensor

Component = tuple[float, dict[int, tuple[float, float]]]
"""A component's share, and its mean and variance by column."""
_MOST_COMPONENTS = 32  # for one key; independent mixtures multiply


def load(group: Group, sensors: Mapping[str, Sensor], weight: float) -> None:
    """Give the group the configured densities. One with no count is worth `weight` readings."""
    counts: dict[Key, float] = {}
    by_key: dict[Key, list[Component]] = {}
    for name, sensor in sensors.items():
        for key, density in sensor.known.items():
            counts[key] = max(counts.get(key, 0), sensor.counts.get(key, 0))
            so_far, parts = by_key.get(key, [(1.0, {})]), _components(group, name, density)
            if [share for share, _ in parts] == [share for share, _ in so_far]:
                joined = [(p, a | b) for (p, a), (_, b) in zip(so_far, parts, strict=True)]
            else:
                joined = [(p * q, a | b) for p, a in so_far for q, b in parts]
            by_key[key] = sorted(joined, key=lambda part: -part[0])[:_MOST_COMPONENTS]
    group.widen()
    _load_covariance(group, sensors)
    found = [(key, part) for key, parts in by_key.items() for part in parts]
    moments = Moments(*np.zeros((3, len(found), group.elements.width)))
    for member, (key, (share, columns)) in enumerate(found):
        count = max(counts[key] * share, 1) if counts[key] else 1 + weight * share
        for column, (mean, variance) in columns.items():
            moments.count[member, column], moments.mean[member, column] = count, mean
            moments.scatter[member, column] = variance * (count - 1)
    freedom = np.maximum(moments.count - 1, 0).sum(axis=0)
    scatter = moments.scatter * np.where(group.elements.of_family("gamma"), moments.mean**4, 1.0)
    group.noise.configured_variance = scatter.sum(axis=0) / np.where(freedom > 0, freedom, np.nan)
    weights = np.array([(counts[key] or 1 + weight) * share for key, (share, _) in found])
    group.add([key for key, _ in found], moments, weights)
    group.refresh()
    group.next_refresh = 0


def _components(group: Group, sensor: str, density: Density) -> list[Component]:
    elements = group.elements
    if isinstance(density, Mixture):
        return [
            (share * inner, columns)
            for share, part in zip(density.shares, density.parts, strict=True)
            for inner, columns in _components(group, sensor, part)
        ]
    elements.allot(sensor, len(density.elements) if isinstance(density, Vector) else None)
    columns = elements.columns[sensor]
    if isinstance(density, Categorical):
        total = sum(density.chances.values())
        return [
            (chance / total, {columns.start: (elements.code(sensor, label), LABEL_VARIANCE)})
            for label, chance in density.chances.items()
            if chance
        ] or [(1.0, {})]
    assert isinstance(density, Vector | Numeric)
    numeric = density.elements if isinstance(density, Vector) else (density,)
    pairs = zip(columns, numeric, strict=False)
    return [(1.0, {c: warped_moments(one) for c, one in pairs if not math.isnan(one.moments[0])})]


def published(group: Group, name: str, sensor: Sensor, keys: Mapping[Key, Key]) -> Sensor:
    """The configured sensor as it is now. `keys` has the group's own key for each public one."""
    known, counts = {}, {}
    for public, key in sorted(keys.items()):
        if public in sensor.known and key not in group.touched and not group.noise.drifts:
            known[public], counts[public] = sensor.known[public], sensor.counts.get(public, 0)
        elif density := _density(group, name, key):
            known[public] = rounded(density)
            counts[public] = round(group.weights[group.members[key]].sum())
    counts = {key: count for key, count in counts.items() if count}
    return dataclasses.replace(
        sensor, known=known, counts=counts, noise=_noise(group, name, sensor)
    )


def _noise(group: Group, name: str, sensor: Sensor) -> Noise:
    if (columns := group.elements.columns.get(name)) is None:
        return sensor.noise
    noise = group.noise
    gains, tolerance = noise.gain[columns], noise.tolerance[columns]
    return Noise(
        round(noise.readings),
        round(noise.outliers),
        round(noise.false_elements, 1),
        tuple(gains.tolist()) if gains.any() else (),
        significant(noise.dimensions, 2) if noise.dimensions > tuning.LEAST_DIMENSIONS else 0.0,
        tuple(significant(miss, 2) for miss in tolerance.tolist()) if tolerance.any() else (),
        _covariance(group, columns),
    )


def _covariance(group: Group, rows: range) -> tuple[float, ...]:
    if (covariance := group.noise.covariance) is None:
        return ()
    entries = covariance[np.ix_(rows, _in_order(group))].ravel().tolist()
    return tuple(significant(entry, 8) for entry in entries)  # a close tie needs many digits


def _load_covariance(group: Group, sensors: Mapping[str, Sensor]) -> None:
    """It is left out if the sensors have been edited so that it no longer fits them."""
    entries, order = [n for s in sensors.values() for n in s.noise.covariance], _in_order(group)
    if len(entries) == len(order) ** 2 > 1:
        covariance = np.zeros((len(order), len(order)))
        covariance[np.ix_(order, order)] = np.reshape(entries, covariance.shape)
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(covariance)
            group.noise.covariance = covariance


def _in_order(group: Group) -> list[int]:
    """The columns as the config has the sensors, and not as they were first read."""
    elements = group.elements
    return [column for name in elements.families for column in elements.columns.get(name, ())]


def _density(group: Group, sensor: str, key: Key) -> Density | None:
    """What the sensor now reads under a key, drift included. None if it was never read there."""
    if (columns := group.elements.columns.get(sensor)) is None:
        return None
    members = [m for m in group.members.get(key, ()) if group.moments.count[m, columns].any()]
    if not members:
        return None
    shares = (group.weights[members] / group.weights[members].sum()).tolist()
    moments, family = group.moments.take(members), group.elements.families[sensor]
    means = (moments.mean + group.noise.offset)[:, columns].tolist()
    if family == "categorical":
        labels, chances = list(group.elements.codes[sensor]), Counter[str]()
        error = group.initialisers[sensor].get("error", Categorical.DEFAULT_ERROR)
        for share, (code,) in zip(shares, means, strict=True):
            chances[labels[round(code / LABEL_SPACING)]] += share * (1 - error)
        return Categorical(dict(chances))
    variances = group.noise.spreads.variance(moments, group.pooled)[:, columns].tolist()
    parts: list[Family] = []
    unread = FAMILIES[family](math.nan, math.nan)  # type: ignore[call-arg]
    assert isinstance(unread, Numeric)
    for row in zip(moments.count[:, columns].tolist(), means, variances, strict=True):
        numeric = tuple(
            unwarped(family, mean, variance) if count else unread
            for count, mean, variance in zip(*row, strict=True)
        )
        parts.append(Vector(numeric) if sensor in group.elements.vectors else numeric[0])
    return parts[0] if len(parts) == 1 else Mixture(tuple(shares), tuple(parts))
