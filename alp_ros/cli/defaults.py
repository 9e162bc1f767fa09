"""The config that a log gets when none is given: one variable, `state`, over its readings."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from alp_ros import limits
from alp_ros.discovery.naming import poses
from alp_ros.errors import AlpError
from alp_ros.formats.bag.navigation import PARAMETER, Navigation
from alp_ros.formats.bag.survey import Survey
from alp_ros.formats.config import Config
from alp_ros.formats.csv.columns import Columns
from alp_ros.formats.csv.log import read_columns
from alp_ros.formats.csv.readings import without_index
from alp_ros.model.domain import Domain
from alp_ros.model.sensor import Sensor
from alp_ros.model.variables import Variables
from alp_ros.sensing.spec import Completion, SensingSpec, ServerCompletion

_log = logging.getLogger(__name__)

VARIABLE = "state"
_LONG_ARRAY = 32
_MOST_DOUBTS = 10


def config_over(
    sensors: Iterable[str], sensing: SensingSpec, families: Mapping[str, str] | None = None
) -> Config:
    """The sensors have no `new`, so their spreads are estimated from the readings."""
    variables = Variables({VARIABLE: (0,)}, {VARIABLE: VARIABLE})
    given, families = (variables.term(VARIABLE),), families or {}
    by_name = {name: Sensor(given, families.get(name, "gaussian")) for name in sensors}
    return Config(Domain(variables, {VARIABLE: 0}, sensors=by_name), sensing)


def config_of_pose(survey: Survey, completions: Iterable[Completion]) -> Config:
    floor = survey.floor()
    sources = survey.pose() | {name: offer.source for name, offer in floor.items()}
    families = {name: offer.family for name, offer in floor.items()}
    return config_over(sources, SensingSpec(sources, tuple(completions)), families)


def config_of_trips(survey: Survey, navigation: Navigation) -> Config:
    config, action = config_of_pose(survey, navigation.completions), navigation.action
    domain = replace(
        config.domain, actions={action: ()}, parameters={action: {PARAMETER: VARIABLE}}
    )
    return replace(config, domain=domain)


def inner_servers_note(survey: Survey) -> str:
    """Empty if nothing that tells of an action's end is left out."""
    if not (inner := [each.server for each in survey.inner_servers()]):
        others = ", ".join(survey.other_robots)
        return f"Left out as another robot's: {others}." if others else ""
    outer = [each.server for each in survey.completions() if isinstance(each, ServerCompletion)]
    return (
        f"Steps come from the outermost action server{'s' * (len(outer) > 1)}, {', '.join(outer)}. "
        f"Left out as nested, idle, a tour or another robot's: {', '.join(inner)}."
    )


def survey_csv(path: Path) -> Columns:
    return read_columns(path)


def csv_sensors(columns: Columns) -> dict[str, str]:
    """The family of each sensor that a log gets with no config."""
    names = numeric_sensors(columns)
    by_name = {column.name: column for column in columns.all}
    axes = {axis for pose in poses(names) for axis in pose}
    angles = columns.wrapping_turns([by_name[n] for n in names if n in by_name and n not in axes])
    families = dict.fromkeys(names, "gaussian")
    families.update((columns.all[place].name, "circular") for place in angles)
    return families | {column.name: "categorical" for column in columns.state_labels()}


def numeric_sensors(columns: Columns) -> list[str]:
    names = _with_long_arrays_whole([column.name for column in columns.likely_sensors()])
    if len(names) > limits.SENSORS:
        raise columns.error(
            f"{len(names):,} columns hold readings, and the limit is {limits.SENSORS:,} sensors; "
            "give a config that names fewer, or name an array's columns scan[0], scan[1], ..."
        )
    doubts = list(columns.doubts())
    if len(doubts) > _MOST_DOUBTS:
        doubts[_MOST_DOUBTS:] = [f"{len(doubts) - _MOST_DOUBTS:,} more columns are not read"]
    for doubt in doubts:
        _log.warning("%s: %s", columns.table.path, doubt)
    for name in names:
        columns.find(name)  # refuses two of one name
        if len(name) > limits.NAME_LENGTH or not name.isprintable():
            raise columns.error(
                f"{name[:50]!r} cannot name a sensor; use one line of at most "
                f"{limits.NAME_LENGTH} characters"
            )
    return names


def _with_long_arrays_whole(names: list[str]) -> list[str]:
    """A scan is one sensor. A short array's elements, such as joints, may each mean their own."""
    parts = {name: without_index(name) for name in names}
    lengths = Counter(stem for stem, index in parts.values() if index is not None)
    whole = {stem for stem in lengths if lengths[stem] >= _LONG_ARRAY and stem not in parts}
    return list(dict.fromkeys(stem if stem in whole else name for name, (stem, _) in parts.items()))


def no_numbers(columns: Columns) -> AlpError:
    names = columns.listing()
    remedy = "log a column for each sensor, or let `alp init` write a config for labels"
    return columns.error(f"none of the columns {names} holds numeric readings; {remedy}")
