"""`alp init`: write a commented config from what a bag or a CSV log holds."""

from __future__ import annotations

import argparse
import dataclasses
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from alp_ros.cli.defaults import VARIABLE, csv_sensors, inner_servers_note, survey_csv
from alp_ros.cli.offering import named_batteries, named_offers, owner_of
from alp_ros.cli.proposing import (
    dependence_lines,
    find_variables,
    summary,
    switch_lines,
    variable_lines,
)
from alp_ros.cli.yaml_text import comment, flow, remark, scalar
from alp_ros.discovery.naming import PLACE, ROBOT, pose_name, poses
from alp_ros.discovery.proposal import Dependence, Proposal
from alp_ros.errors import AlpError
from alp_ros.formats.bag.navigation import (
    NAVIGATE_TO_POSE,
    PARAMETER,
    Navigation,
    find_navigation,
)
from alp_ros.formats.bag.offers import SCAN
from alp_ros.formats.bag.recording import Bag, is_bag
from alp_ros.formats.bag.survey import Survey
from alp_ros.formats.config import parse_config
from alp_ros.formats.config.sensing import spec_data
from alp_ros.formats.csv.columns import Columns
from alp_ros.formats.csv.headings import ACTION, folded
from alp_ros.formats.csv.numbers import is_missing
from alp_ros.formats.text import printable
from alp_ros.model.observation import HEADING
from alp_ros.model.variables import NUMBER_WORD
from alp_ros.sensing.spec import Completion, SensingSpec, Source, TimerCompletion

_log = logging.getLogger(__name__)

_MOTIONS_WORTH_LEARNING = 10
_UNTRIED_LISTED = 40
_DURATION = re.compile(r"(action)?duration(s|secs?|seconds|ms)?")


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
    pose: Sequence[str] = ()
    navigation: Navigation | None = None
    trips: Sequence[str] = ()
    """The actions of a CSV log that are aimed at a place."""
    duration_column: str = ""
    untried: Sequence[str] = ()
    """The fields that were not looked at, each with the reason."""
    numbers: dict[str, Source] = field(default_factory=dict)
    """Variables that are numbers, each with a sensor of its own name."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a bag's folder or file, or a CSV file")
    add("--out", type=Path, metavar="FILE", help="a new file (default: standard output)")


def run(arguments: argparse.Namespace) -> int:
    log, out = arguments.log, arguments.out
    if out and out.exists():
        raise AlpError(f"{out} already exists; remove it or choose another name")
    text, found = write_up([log])
    if out is None:
        print(text, end="")
        return 0
    save(text, out)
    print(printable(f"{found}Wrote {out}. Next: alp learn {log} --config {out} --out DIR"))
    return 0


def write_up(logs: Sequence[Path], timer: TimerCompletion | None = None) -> tuple[str, str]:
    """The config's text, and a line that names its variables if any were found."""
    log = logs[0]
    if is_bag(log):
        with closing(Bag(log)) as bag:
            draft = _draft_for_bag(bag)
    else:
        draft = _draft_for_csv(log)
    if timer:
        draft.completions, draft.navigation, draft.trips = [timer], None, ()
    every = draft.sensors + draft.spare_sensors
    whole = dataclasses.replace(draft, sensors=every, spare_sensors=[], numbers={})
    config = parse_config(_text(whole, log, Proposal()), f"the config for {log}")
    proposal = find_variables(logs, config, draft.pose)
    if proposal.refusal:
        _log.warning("%s: %s", log, _fallback(proposal))
        return _text(draft, log, proposal), ""
    draft.sensors = [each for each in every if each.name in proposal.sensors]
    draft.spare_sensors = [each for each in every if each.name not in proposal.sensors]
    draft.numbers = {
        name + "_level" * (name in proposal.variables): source
        for name, source in draft.numbers.items()
    }
    return _text(draft, log, proposal), summary(proposal, draft.numbers) + "\n"


def save(text: str, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)


def _fallback(proposal: Proposal) -> str:
    return f"no variables can be told apart, so there is one: {proposal.refusal}"


def _draft_for_bag(bag: Bag) -> _Draft:
    survey = Survey(bag)
    pose = [_Sensor(name, source=source) for name, source in survey.pose().items()]
    floor = [_Sensor(name, each.family, each.source) for name, each in survey.floor().items()]
    others = [_heading(each.source) for each in pose[:1] if each.source and _has_yaw(each.source)]
    known = {each.name: each.source for each in pose + floor + others if each.source}
    numbers = named_batteries(survey, known)
    offers, untried = named_offers(survey, known | numbers)
    others += (_Sensor(name, each.family, each.source) for name, each in offers.items())
    if not (pose or others or numbers):
        raise AlpError(
            f"{bag.path}: no topic has readings that vary and can be decoded. "
            + "".join(f"{why}. " for why in untried[:_UNTRIED_LISTED])
            + bag.listing()
        )
    scans = [each for each in others if each.source and each.source.type == SCAN]
    firsts: dict[str, _Sensor] = {}
    for each in others:
        firsts.setdefault(owner_of(each.source) if each.source else "", each)
    chosen = pose + floor or scans[:1] or list(firsts.values())
    draft = _Draft(chosen, [each for each in others if each not in chosen])
    draft.pose, draft.untried, draft.numbers = [each.name for each in pose], untried, numbers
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
    families = csv_sensors(columns)
    numeric = [_Sensor(name, family) for name, family in families.items()]
    labels = [
        _Sensor(c.name, "categorical") for c in columns.likely_labels() if c.name not in families
    ]
    if not numeric and not labels:
        raise columns.error("no column holds readings; log a column for each sensor")
    draft = _Draft(numeric, labels) if numeric else _Draft(labels, [])
    if not columns.find(ACTION):
        if not columns.time():
            raise columns.error("there is no column `action`, nor a column `time`; add either")
        draft.completions.append(TimerCompletion(1))
    else:
        _take_out_action_columns(draft, columns)
    return draft


def _take_out_action_columns(draft: _Draft, columns: Columns) -> None:
    """An action's goal and its duration are logged beside the readings, but are none."""
    names = [each.name for each in draft.sensors]
    taken = [name for name in names if _DURATION.fullmatch(folded(name))][: len(names) > 1]
    draft.duration_column = "".join(taken)
    for pose in poses(names):
        goal = [f"{PARAMETER}.{axis}" for axis in pose]
        is_aimed_at = pose_name(pose) == ROBOT and set(goal) <= set(names)
        if is_aimed_at and (trips := _actions_with(goal[0], columns)):
            draft.pose, draft.trips, taken = pose, trips, [*taken, *goal, f"{PARAMETER}.{HEADING}"]
            break
    draft.sensors = [each for each in draft.sensors if each.name not in taken]


def _actions_with(name: str, columns: Columns) -> list[str]:
    """Those with a cell in this column. One that is logged as `go(3)` has its arguments already."""
    action, column = columns.find(ACTION), columns.find(name)
    assert action
    assert column
    rows = (cells for _, cells in columns.table.rows())
    aimed = (row.get(action.place, "") for row in rows if not is_missing(row.get(column.place, "")))
    return list({each.casefold(): each for each in aimed if each.isidentifier()}.values())


def _text(draft: _Draft, log: Path, proposal: Proposal) -> str:
    return "\n".join(_lines(draft, log, proposal)) + "\n"


def _lines(draft: _Draft, log: Path, proposal: Proposal) -> Iterator[str]:
    yield from comment(f"Written by `alp init` from {scalar(log.resolve().name)}.")
    yield ""
    variable, domain = (ROBOT, PLACE) if draft.navigation or draft.trips else (VARIABLE, VARIABLE)
    if proposal.variables:
        variable = next(iter(proposal.variables))
        yield from variable_lines(proposal, draft.numbers)
    else:
        yield from _one_variable(proposal, variable, domain, draft.numbers)
    yield ""
    trips = [line for action in draft.trips for line in _trip_lines(action)]
    if draft.navigation:
        trips += [*_trip_lines(draft.navigation.action), *_driving_lines(draft.navigation)]
    if actions := [*trips, *switch_lines(proposal)]:
        yield from ("actions:", *actions, "")
    yield from comment(
        "`given` lists what a reading depends on. A sensor's `new: {sigma: 0.25}` says how widely "
        "the readings of one value spread; without it, that is estimated."
    )
    yield "sensors:"
    spare = Dependence((variable,), "")
    for sensor in draft.sensors:
        lines = _sensor_lines(sensor, proposal.sensors.get(sensor.name, spare))
        yield from (f"  {line}" for line in lines)
    for name, source in draft.numbers.items():
        unit = "in percent" if source.field == "percentage" else f"its {source.field}"
        lines = _sensor_lines(_Sensor(name, source=source), Dependence((name,), unit))
        yield from (f"  {line}" for line in lines)
    if draft.spare_sensors:
        yield "  # Also found, and left out:"
    for sensor in draft.spare_sensors:
        lines = _sensor_lines(sensor, spare, proposal.left_out.get(sensor.name, ""))
        yield from (f"  # {line}" for line in lines)
    if draft.untried:
        yield ""
        yield from comment("Not tried:")
        yield from (remark(f"  {why}").lstrip() for why in draft.untried[:_UNTRIED_LISTED])
        if more := len(draft.untried[_UNTRIED_LISTED:]):
            yield f"#   and {more:,} more"
    if draft.duration_column:
        yield from ("", f"duration_column: {scalar(draft.duration_column)}  # of each action")
    if draft.completions:
        yield ""
        yield from comment("What says that an action has ended. Each one is a step of learning.")
        yield from comment(draft.note)
        yield "completions:"
        yield from (f"  - {flow(spec_data(each))}" for each in draft.completions)
        yield from (f"  # - {flow(spec_data(each))}" for each in draft.spare_completions)
    if draft.numbers or any(sensor.source for sensor in draft.sensors):
        yield ""
        yield from comment(
            "After an action, wait `settle` seconds, and take each sensor's median over `window`. "
            "A source with `hold` gives its last value if the window has no message."
        )
        yield f"settle: {SensingSpec().settle}"
        yield f"window: {SensingSpec().window}"


def _one_variable(
    proposal: Proposal, variable: str, domain: str, numbers: Iterable[str]
) -> Iterator[str]:
    yield from comment(
        f"In this log {_fallback(proposal)}. It starts with the one value 0, and learning adds the "
        "others. Record more, or give each thing that changes by itself, such as a place and a "
        "door, a variable of its own."
    )
    yield f"domains: {{{domain}: 1}}"
    yield f"variables: {flow({variable: domain, **dict.fromkeys(numbers, NUMBER_WORD)})}"
    yield f"initial: {{{variable}: 0}}"


def _trip_lines(action: str) -> Iterator[str]:
    """An entry of `actions`."""
    yield f"  {scalar(action)}:  # a trip to a place"
    yield f"    parameters: {{{PARAMETER}: {PLACE}}}"


def _driving_lines(navigation: Navigation) -> Iterator[str]:
    if navigation.server:
        yield f"    server: {navigation.server}  # how alp_executive drives, once it is asked to"
        yield f"    type: {NAVIGATE_TO_POSE}"
        yield "    goal:"
        yield f"      pose.header.frame_id: {scalar(navigation.frame)}"
        yield from (f"      pose.pose.position.{axis}: ${PARAMETER}.{axis}" for axis in "xy")
        yield f"      pose.pose.orientation: ${PARAMETER}.{HEADING}  # as remembered"


def _sensor_lines(sensor: _Sensor, dependence: Dependence, note: str = "") -> Iterator[str]:
    yield f"{scalar(sensor.name)}:{remark(note)}"
    if sensor.source:
        yield f"  source: {flow(spec_data(sensor.source))}"
    yield from (f"  {line}" for line in dependence_lines(dependence))
    why = "its readings are positive, with a long upper tail" if dependence.family else ""
    yield f"  family: {dependence.family or sensor.family}{remark(why)}"
