"""What the search found, under names and in the sensors' own units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from alp_ros.discovery import tuning
from alp_ros.discovery.columns import Column, Floats, Labels
from alp_ros.discovery.emissions import Block, fit_mixtures
from alp_ros.discovery.naming import PLACE, ROBOT, Names, pose_name, shared_words, times
from alp_ros.discovery.structure import (
    Equality,
    Parents,
    Reason,
    Structure,
    Switch,
    key_labels,
    tracks_in,
)
from alp_ros.discovery.transitions import Track


@dataclass(frozen=True)
class Variable:
    domain: str
    evidence: str
    initial: int | None = 0
    switch: Switch | None = None


@dataclass(frozen=True)
class Dependence:
    given: tuple[str, ...]
    evidence: str
    sigma: float | None = None
    known: Mapping[bool, object] = field(default_factory=dict)
    """For an equality, the densities as a config spells them. They say which side is "equal"."""
    family: str = ""
    """One that suits the readings better than the family that they were read with."""


@dataclass(frozen=True)
class Proposal:
    variables: Mapping[str, Variable] = field(default_factory=dict)
    sensors: Mapping[str, Dependence] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    """The other sensors, each with the reason."""
    refusal: str = ""
    """Why there are no variables."""


def propose(structure: Structure, poses: Sequence[Sequence[str]]) -> Proposal:
    claims, names, domains = Names(), dict[Track, str](), dict[Track, str]()
    hosts = {
        parent.right: parent.left
        for parents in structure.given.values()
        for parent in parents
        if isinstance(parent, Equality)
    }
    wishes = {track: _wishes(structure, track, poses) for track in structure.variables}
    order = sorted(wishes, key=lambda each: (each in hosts, wishes[each] != (ROBOT, PLACE)))
    for track in order:
        name, domain = wishes[track]
        names[track] = claims.claim(name)
        domains[track] = domains[hosts[track]] if track in hosts else claims.claim(domain)

    variables = {
        names[track]: Variable(
            domains[track],
            _evidence(structure, track, names),
            initial=None if track in hosts else 0,
            switch=structure.switches.get(track),
        )
        for track in order
    }
    sensors = {
        column.sensor: _dependence(column, parents, structure.reasons[column.sensor], names)
        for column, parents in structure.given.items()
    }
    left_out = {
        sensor: _said(reason, names)
        for sensor, reason in structure.reasons.items()
        if isinstance(sensor, str) and sensor not in sensors
    }
    return Proposal(variables, sensors, left_out)


def _wishes(structure: Structure, track: Track, poses: Sequence[Sequence[str]]) -> tuple[str, str]:
    """For the names of a variable and of its domain."""
    if switch := structure.switches.get(track):
        return f"after_{switch.sets}", f"{switch.sets}_switch"
    if not (sensors := _sensors(structure, track)):
        signal = next(c for c, parents in structure.given.items() if track in tracks_in(parents))
        return f"{signal.sensor}_at", ""
    for pose in poses:
        if set(pose) & set(sensors):
            name = pose_name(pose)
            return name, PLACE if name == ROBOT else f"{name}_place"
    shared = [word for word in shared_words(sensors) if not word.isdigit() or not sensors[1:]]
    name = "_".join(shared or sensors[:2])
    return name, f"{name}_level"


def _sensors(structure: Structure, track: Track) -> list[str]:
    return list(dict.fromkeys(column.sensor for column in structure.showing(track)))


def _evidence(structure: Structure, track: Track, names: Mapping[Track, str]) -> str:
    if track in structure.reasons:
        return _said(structure.reasons[track], names)
    actions = structure.actions
    changes = Counter(actions.names[code] for code in actions.codes[track.changes > 0] if code)
    causes = [name for name, often in changes.most_common() if often > max(changes.values()) / 8]
    after = (
        f", mostly after {_listed(causes)}" if 0 < len(causes) < len(set(actions.names[1:])) else ""
    )
    return (
        f"{track.size} value{'s' * (track.size > 1)} in {_listed(_sensors(structure, track))}; "
        f"it changed {times(int(track.changes.sum()))}{after}"
    )


def _listed(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _said(reason: Reason, names: Mapping[Track, str]) -> str:
    text = reason.text.format(*(names[each] for each in reason.variables), *reason.words)
    return text if reason.gain is None else f"{text} ({reason.gain:+.0f})"


def _dependence(
    column: Column, parents: Parents, reason: Reason, names: Mapping[Track, str]
) -> Dependence:
    given = tuple(" = ".join(names[track] for track in tracks_in((each,))) for each in parents)
    evidence = _said(reason, names)
    if isinstance(parents[0], Equality):
        known = {side: _density(column, parents[0].labels, side) for side in (True, False)}
        return Dependence(given, evidence, known=known)
    if column.labels or column.is_element or reason.gain is None:
        return Dependence(given, evidence)
    labels = key_labels(parents)
    family = "gamma" if _is_skewed_from_zero(column, labels) else ""
    return Dependence(given, evidence, _spread(column, labels), family=family)


def _is_skewed_from_zero(column: Column, labels: Labels) -> bool:
    """Whether a cube root, as for a Gamma, takes away most of the skew in the values' readings.

    Under a Gaussian with a given spread, the learner would take such a tail for another value.
    """
    if column.family != "gaussian" or column.drifts:
        return False
    block, labels = Block([column], column.fresh), labels[column.fresh]
    inliers = fit_mixtures(block, labels).inliers
    readings = column.origin + column.scale * block.readings[inliers, 0]
    if readings.min(initial=0) < -column.least_spread * column.scale:
        return False
    plain, rooted = (_skew_cost(each, labels[inliers]) for each in (readings, np.cbrt(readings)))
    return plain > 2 * rooted + tuning.EVIDENCE


def _skew_cost(readings: Floats, labels: Labels) -> float:
    """About what a Gaussian for each value loses in log likelihood by ignoring its skew."""
    groups = (readings[labels == label] for label in np.unique(labels))
    scores = ((each - each.mean()) / each.std() for each in groups if np.ptp(each) > 0)
    return float(sum(len(each) * np.mean(each**3) ** 2 / 12 for each in scores))


def _spread(column: Column, labels: Labels) -> float:
    """Of a value's readings around their mean, without the outliers."""
    block, labels = Block([column], column.fresh), labels[column.fresh]
    totals = block.totals(labels, int(labels.max()) + 1, fit_mixtures(block, labels).inliers)
    counts, _, scatters = block.moments(totals)
    pooled = np.sqrt(scatters.sum() / max(counts.sum() - len(counts), 1))
    return float(f"{max(pooled, column.least_spread) * column.scale:.2g}")


def _density(column: Column, labels: Labels, side: bool) -> object:
    rows = column.fresh & (labels == side)
    if column.labels:
        counts = np.bincount(column.readings[rows].astype(np.int64), minlength=len(column.labels))
        chances = np.floor(1000 * (counts + 0.5) / (counts.sum() + len(counts))) / 1000
        return {"chances": {k: float(p) for k, p in zip(column.labels, chances, strict=True) if p}}
    block, same = Block([column], rows), np.zeros(rows.sum(), np.int64)
    fit = block.gaussians(block.totals(same, 1, fit_mixtures(block, same).inliers))
    sigma = float(np.sqrt(fit.variances[0, 0]) * column.scale)
    digits = 1 - int(np.floor(np.log10(sigma)))
    mean = float(column.origin + fit.means[0, 0] * column.scale)
    return {"mean": round(mean, digits), "sigma": round(sigma, digits)}
