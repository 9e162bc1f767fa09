"""`alp init`: write a commented config from what a bag or a CSV log holds."""

from __future__ import annotations

import argparse
import dataclasses
import json
import logging
import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from alp_ros.cli.defaults import VARIABLE, inner_servers_note, numeric_sensors, survey_csv
from alp_ros.errors import AlpError
from alp_ros.formats.bag.navigation import (
    NAVIGATE_TO_POSE,
    PARAMETER,
    Navigation,
    find_navigation,
)
from alp_ros.formats.bag.recording import Bag, is_bag
from alp_ros.formats.bag.survey import SCAN, Survey
from alp_ros.formats.config.sensing import spec_data
from alp_ros.formats.csv.headings import ACTION
from alp_ros.formats.text import printable
from alp_ros.sensing.paths import item_name
from alp_ros.sensing.spec import Completion, SensingSpec, Source, TimerCompletion

_log = logging.getLogger(__name__)

_MOTIONS_WORTH_LEARNING = 10
_PLAIN = re.compile(r"[A-Za-z_/][\w/.]*", re.ASCII)
_NOT_TEXT = frozenset({"null", "true", "false", "yes", "no", "on", "off"})


@dataclass
class _Sensor:
    name: str
    family: str = "gaussian"
    source: Source | None = None


@dataclass
class _Draft:
    sensors: list[_Sensor]
    spare_sensors: list[_Sensor]
    completions: list[Completion] = field(default_factory=list)
    spare_completions: list[Completion] = field(default_factory=list)
    note: str = ""
    """Why some servers are spare."""
    navigation: Navigation | None = None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a bag's folder or file, or a CSV file")
    add("--out", type=Path, metavar="FILE", help="a new file (default: standard output)")


def run(arguments: argparse.Namespace) -> int:
    log, out = arguments.log, arguments.out
    if out and out.exists():
        raise AlpError(f"{out} already exists; remove it or choose another name")
    if is_bag(log):
        with closing(Bag(log)) as bag:
            draft = _draft_for_bag(bag)
    else:
        draft = _draft_for_csv(log)
    text = "\n".join(_lines(draft, log)) + "\n"
    if out is None:
        print(text, end="")
        return 0
    out.parent.mkdir(parents=True, exist_ok=True)
    with out.open("x", encoding="utf-8") as file:
        file.write(text)
    print(printable(f"Wrote {out}. Next: alp learn {log} --config {out} --out DIR"))
    return 0


def _draft_for_bag(bag: Bag) -> _Draft:
    survey = Survey(bag)
    pose = [_Sensor(name, source=source) for name, source in survey.pose().items()]
    others = [_heading(each.source) for each in pose[:1] if each.source and _has_yaw(each.source)]
    taken = {each.name for each in pose + others}
    for source, family in survey.other_sensors():
        if not any(each.source and each.source.topic == source.topic for each in pose):
            name = re.sub(r"\W", "_", f"{source.topic}/{item_name(source.field)}".strip("/"))
            while name in taken:
                name += "_"
            taken.add(name)
            others.append(_Sensor(name, family, source))
    if not pose and not others:
        raise AlpError(
            f"{bag.path}: no topic has readings that vary and can be decoded; if the bag lacks a "
            f"type's definition, source the workspace that has it. {bag.listing()}"
        )
    scans = [each for each in others if each.source and each.source.type == SCAN]
    chosen = pose or scans[:1] or others
    draft = _Draft(chosen, [each for each in others if each not in chosen])
    draft.completions, draft.note = survey.completions(), inner_servers_note(survey)
    draft.spare_completions += survey.inner_servers()
    if navigation := find_navigation(survey, survey.pose()):
        draft.navigation, draft.completions = navigation, list(navigation.completions)
    if draft.note:
        _log.warning("%s: %s", bag.path, draft.note)
    if velocity := survey.velocity():
        is_best = not draft.completions and velocity[1] >= _MOTIONS_WORTH_LEARNING
        (draft.completions if is_best else draft.spare_completions).append(velocity[0])
    (draft.spare_completions if draft.completions else draft.completions).append(TimerCompletion(1))
    return draft


def _has_yaw(x: Source) -> bool:
    return x.field.endswith(("position.x", "translation.x"))


def _heading(x: Source) -> _Sensor:
    path = x.field.replace("position.x", "orientation.yaw").replace("translation.x", "rotation.yaw")
    return _Sensor("heading", "circular", dataclasses.replace(x, field=path))


def _draft_for_csv(path: Path) -> _Draft:
    columns = survey_csv(path)
    numeric = [_Sensor(name) for name in numeric_sensors(columns)]
    labels = [_Sensor(column.name, "categorical") for column in columns.likely_labels()]
    if not numeric and not labels:
        raise columns.error("no column holds readings; log a column for each sensor")
    draft = _Draft(numeric, labels) if numeric else _Draft(labels, [])
    if not columns.find(ACTION):
        if not columns.time():
            raise columns.error("there is no column `action`, nor a column `time`; add either")
        draft.completions.append(TimerCompletion(1))
    return draft


def _lines(draft: _Draft, log: Path) -> Iterator[str]:
    yield from _comment(f"Written by `alp init` from {_scalar(log.resolve().name)}.")
    yield ""
    yield from _comment(
        "One variable, which starts with the one value 0; learning adds the others. Give each "
        "thing that changes by itself, such as a place and a door, a variable of its own."
    )
    yield f"domains: {{{VARIABLE}: 1}}"
    yield f"variables: {{{VARIABLE}: {VARIABLE}}}"
    yield f"initial: {{{VARIABLE}: 0}}"
    yield ""
    if draft.navigation:
        yield "actions:"
        yield from _trip_lines(draft.navigation, VARIABLE)
        yield ""
    yield from _comment(
        "`given` lists the variables that a reading depends on. How widely the readings of one "
        "value spread is estimated; to say it yourself, add to a sensor `new: {sigma: 0.25}`."
    )
    yield "sensors:"
    for sensor in draft.sensors:
        yield from (f"  {line}" for line in _sensor_lines(sensor))
    if draft.spare_sensors:
        yield "  # Also found, though any other field of them may suit you better:"
    for sensor in draft.spare_sensors:
        yield from (f"  # {line}" for line in _sensor_lines(sensor))
    if draft.completions:
        yield ""
        yield from _comment("What says that an action has ended. Each one is a step of learning.")
        yield from _comment(draft.note)
        yield "completions:"
        yield from (f"  - {_flow(each)}" for each in draft.completions)
        yield from (f"  # - {_flow(each)}" for each in draft.spare_completions)
    if any(sensor.source for sensor in draft.sensors):
        yield ""
        yield from _comment(
            "After an action, wait `settle` seconds, and take each sensor's median over `window`. "
            "A source with `hold` gives its last value if the window has no message."
        )
        yield f"settle: {SensingSpec().settle}"
        yield f"window: {SensingSpec().window}"


def _trip_lines(navigation: Navigation, places: str) -> Iterator[str]:
    """An entry of `actions`. `places` is the domain of the variable that the pose depends on."""
    yield f"  {_scalar(navigation.action)}:  # a trip to a place"
    yield f"    parameters: {{{PARAMETER}: {_scalar(places)}}}"
    if navigation.server:
        yield f"    server: {navigation.server}  # how alp_executive drives, once it is asked to"
        yield f"    type: {NAVIGATE_TO_POSE}"
        yield "    goal:"
        yield f"      pose.header.frame_id: {_scalar(navigation.frame)}"
        yield from (f"      pose.pose.position.{axis}: ${PARAMETER}.{axis}" for axis in "xy")
        yield f"      # pose.pose.orientation: ${PARAMETER}.heading  # with the sensor heading"


def _sensor_lines(sensor: _Sensor) -> Iterator[str]:
    yield f"{_scalar(sensor.name)}:"
    if sensor.source:
        yield f"  source: {_flow(sensor.source)}"
    yield f"  given: [{VARIABLE}]"
    yield f"  family: {sensor.family}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def _flow(spec: Source | Completion) -> str:
    return _nested(spec_data(spec))


def _nested(data: object) -> str:
    if not isinstance(data, Mapping):
        return _scalar(data)
    return "{" + ", ".join(f"{key}: {_nested(each)}" for key, each in data.items()) + "}"


def _scalar(value: object) -> str:
    """YAML for a value, on one line whatever it holds."""
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _NOT_TEXT:
        return value
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
