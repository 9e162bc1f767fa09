"""The search for variables: the order of its moves, and when it gives up.

A structure is scored by the marginal likelihood of the log under its labels,

    log p(labels | actions) + log p(readings | labels),

and a move is kept where it raises that.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TypeVar

import numpy as np

from alp_ros.discovery import naming, tuning
from alp_ros.discovery.clusters import clusters
from alp_ros.discovery.columns import Actions, Column, Trips, columns_of
from alp_ros.discovery.grouping import attach, derive, factorise, join
from alp_ros.discovery.hidden import find_place, find_switch
from alp_ros.discovery.poses import join_axes
from alp_ros.discovery.proposal import Dependence, Proposal, propose
from alp_ros.discovery.screening import screen
from alp_ros.discovery.structure import Reason, Structure
from alp_ros.discovery.transitions import Track
from alp_ros.model.observation import Observation

Progress = Callable[[float], None]
T = TypeVar("T")


def discover(
    log: Sequence[Observation],
    families: Mapping[str, str],
    *,
    pose: Sequence[str] = (),
    parameters: Mapping[str, Iterable[str]] = MappingProxyType({}),
    progress: Progress = lambda _: None,
) -> Proposal:
    """`families` has each sensor to look at. Those of `pose` give the robot's place.

    `parameters` has those of each action that is aimed at a place, as readings like `to.x` tell.
    """
    if len(log) < tuning.FEWEST_STEPS:
        steps = f"{len(log)} step{'s' * (len(log) != 1)}"
        return Proposal(refusal=f"it has only {steps}, and needs {tuning.FEWEST_STEPS} or more")
    families = dict(
        sorted(families.items())
    )  # so that the order of a log's columns decides nothing
    columns = {name: columns_of(name, family, log) for name, family in families.items()}
    doubts = {name: _doubt(name, each) for name, each in columns.items()}
    columns = {name: [] if doubts[name] else each for name, each in columns.items()}
    numeric = (name for name in families if families[name] == "gaussian" and name not in pose)
    poses: list[Sequence[str]] = [*([pose] if pose else []), *naming.poses(numeric)]
    group_of = {name: tuple(group) for group in poses for name in group}
    groups = dict.fromkeys(group_of.get(name, (name,)) for name in families)
    units = [unit for group in groups if (unit := [c for name in group for c in columns[name]])]

    actions = _with_trips(Actions.of(log), log, pose, parameters)
    structure = search(actions, units, set(pose), progress)
    for name in families:
        structure.reasons.setdefault(name, Reason(doubts[name]))
    proposal = propose(structure, poses)
    refusal = _refusal(structure)
    if parameters and not any(columns[name] for name in pose):
        refusal = "the robot's pose never changes"
    if refusal:
        return dataclasses.replace(proposal, variables={}, sensors={}, refusal=refusal)
    return _with_whole_pose(proposal, pose, is_aimed_at=bool(parameters))


def _with_trips(
    actions: Actions,
    log: Sequence[Observation],
    pose: Sequence[str],
    parameters: Mapping[str, Iterable[str]],
) -> Actions:
    if not parameters:
        return actions
    names = {f"{name}.{axis}" for each in parameters.values() for name in each for axis in pose}
    axes = [column for name in sorted(names) for column in columns_of(name, "gaussian", log)]
    goals = np.zeros_like(actions.codes)
    if axes:
        goals = np.where(axes[0].seen, clusters(axes).labels + 1, 0)
    return dataclasses.replace(actions, trips=Trips(frozenset(parameters), goals))


def _with_whole_pose(proposal: Proposal, pose: Sequence[str], *, is_aimed_at: bool) -> Proposal:
    """A goal needs every axis, even one that never changed along a corridor."""
    sensors = dict(proposal.sensors)
    if given := next((sensors[name].given for name in pose if name in sensors), None):
        for name in pose:
            sensors.setdefault(name, Dependence(given, "it never changed, but is part of the pose"))
            # Goals that are picked by hand scatter, and make a place seem narrower than it is.
            if is_aimed_at:
                sensors[name] = dataclasses.replace(sensors[name], sigma=None)
    left_out = {name: why for name, why in proposal.left_out.items() if name not in sensors}
    return dataclasses.replace(proposal, sensors=sensors, left_out=left_out)


def search(
    actions: Actions, units: Sequence[Sequence[Column]], pose: set[str], progress: Progress
) -> Structure:
    """The columns of one unit, such as a pose or a vector, always have the same parents."""

    def shown(items: Sequence[T], start: float, end: float) -> Iterator[T]:
        for number, item in enumerate(items := list(items)):
            progress(start + (end - start) * number / len(items))
            yield item

    def is_pose(variable: Track) -> bool:
        return any(column.sensor in pose for column in structure.showing(variable))

    structure = Structure(actions)
    for unit in shown(units, 0, 0.5):
        screen(structure, unit, keep=unit[0].sensor in pose)
        structure.tied.update(column.sensor for column in unit if unit[1:])
    parts = {column: track for track in structure.variables for column in structure.showing(track)}
    join(structure, lambda share: progress(0.5 + 0.3 * share))
    for variable in shown(structure.variables, 0.8, 0.85):
        columns = structure.showing(variable)
        is_tied = any(column.sensor in structure.tied for column in columns)
        if columns[1:] and structure.is_free(variable) and not is_tied:
            factorise(structure, variable, list(dict.fromkeys(parts[c] for c in columns)))
    for variable in shown(sorted(structure.variables, key=lambda each: -each.size), 0.85, 0.9):
        if structure.is_free(variable) and not is_pose(variable):
            derive(structure, variable)
    for unit in units:
        if not any(column.sensor == unit[0].sensor for column in structure.given):
            attach(structure, unit)
    join_axes(structure)
    for variable in shown(structure.variables, 0.9, 0.95):
        if variable.size == 2 and structure.is_free(variable) and not is_pose(variable):
            find_place(structure, variable)
    for variable in shown(structure.variables, 0.95, 1):
        while structure.showing(variable) and find_switch(structure, variable):
            pass
    return structure


def _doubt(sensor: str, columns: Sequence[Column]) -> str:
    """Why a sensor is not searched, if it is not."""
    if not columns:
        return "it has no readings that vary"
    if "truth" in naming.words(sensor):
        return "by its name it is a ground truth, which a robot does not have"
    if len(columns[0].labels) > tuning.MOST_VALUES:
        return f"it has {len(columns[0].labels)} different labels, as a text or a counter does"
    return ""


def _refusal(structure: Structure) -> str:
    clear = [
        variable
        for variable in structure.variables
        if any(structure.reasons[c.sensor].gain is not None for c in structure.showing(variable))
    ]
    if not clear:
        return "no sensor's readings rest at a few values that its past or the actions explain"
    codes = structure.actions.codes
    for variable in clear:
        tries = np.unique(codes * variable.size + variable.before, return_counts=True)[1]
        if (tries == 1).sum() <= tuning.UNTRIED_SHARE * len(codes):
            return ""
    return "it is too short for the values in it: many actions were tried only once at a value"
