"""`alp simulate`: record a run in the simulated flat or depot."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.sim.depot.world import Depot
from alp_ros.sim.settings import DepotSettings, WorldSettings
from alp_ros.sim.world import World

_SETTINGS = {
    "flat": {setting.name: setting for setting in dataclasses.fields(WorldSettings)},
    "depot": {setting.name: setting for setting in dataclasses.fields(DepotSettings)},
}
_RATES = (1, 1000)
_NOT_A_BAG_FOLDER = (".mcap", ".db3", ".bag", ".tsv", ".txt")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, help="a new .csv file, or else a new bag folder")
    add("--steps", type=int, default=1000, help="how many actions (default: %(default)s)")
    add("--world", choices=_SETTINGS, default="flat", help="(default: flat)")
    flat, depot = (parser.add_argument_group(f"the {world}") for world in _SETTINGS)
    for name, setting in {**_SETTINGS["depot"], **_SETTINGS["flat"]}.items():
        in_flat, in_depot = (name in settings for settings in _SETTINGS.values())
        group = parser if in_flat and in_depot else flat if in_flat else depot
        meaning, kind = setting.metadata["meaning"], type(setting.default)
        if kind is bool:
            group.add_argument(_flag(name), action="store_true", default=None, help=meaning)
        else:
            meaning += f" (default: {setting.default})"
            group.add_argument(_flag(name), type=kind, metavar="N", help=meaning)
    depot.add_argument("--working", action="store_true", help="try only what can work")
    add = parser.add_argument_group("bags").add_argument
    add("--rate", type=float, default=20, metavar="HZ", help="of each sensor (default: 20)")
    add("--storage", choices=("mcap", "sqlite3"), default="mcap", help="(default: mcap)")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    record = _record_depot if arguments.world == "depot" else _record_flat
    where = record(arguments, _settings(arguments))
    print(printable(f"Wrote {arguments.steps} actions {where} to {arguments.out}"))
    return 0


def _record_flat(arguments: argparse.Namespace, settings: dict[str, Any]) -> str:
    from alp_ros.sim import recording

    world = World(**settings)
    _write(recording, world, world.random_actions(), arguments)
    return f"in {len(world.flat.rooms)} rooms"


def _record_depot(arguments: argparse.Namespace, settings: dict[str, Any]) -> str:
    from alp_ros.sim.depot import recording

    depot = Depot(**settings)
    later = depot.working_actions() if arguments.working else depot.random_actions()
    _write(recording, depot, itertools.chain(depot.tour(), later), arguments)
    return f"among {len(depot.site.places)} places and {len(depot.boxes)} boxes"


def _write(writers: Any, world: object, run: Iterable[str], arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    out: Path = arguments.out
    out.parent.mkdir(parents=True, exist_ok=True)
    actions = itertools.islice(run, arguments.steps)
    with tqdm(actions, total=arguments.steps, unit=" actions", delay=1, disable=None) as shown:
        if out.suffix.lower() == ".csv":
            writers.write_log(world, shown, out)
        else:
            writers.write_bag(world, shown, out, rate=arguments.rate, storage=arguments.storage)


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given. One that belongs to the other world is refused."""
    given = {}
    for world, settings in _SETTINGS.items():
        for name in settings:
            if (value := getattr(arguments, name)) is None:
                continue
            if name not in _SETTINGS[arguments.world]:
                raise AlpError(f"{_flag(name)} needs --world {world}")
            given[name] = value
    if arguments.working and arguments.world != "depot":
        raise AlpError("--working needs --world depot")
    return given


def _flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def _check(arguments: argparse.Namespace) -> None:
    out = arguments.out
    if not 0 <= arguments.steps <= sys.maxsize:
        raise AlpError(f"--steps must be a count of actions, not {arguments.steps}")
    if not _RATES[0] <= arguments.rate <= _RATES[1]:
        raise AlpError(f"--rate must be from {_RATES[0]} to {_RATES[1]}, not {arguments.rate:g}")
    if out.suffix.lower() in _NOT_A_BAG_FOLDER:
        remedy = f"give {out.with_suffix('.csv')} for a log, or {out.with_suffix('')} for a bag"
        raise AlpError(f"{out}: only CSV logs and bag folders can be written; {remedy}")
    if arguments.world == "depot" and out.suffix.lower() != ".csv":
        raise AlpError(f"{out}: the depot is recorded as a log; give {out.with_suffix('.csv')}")
    if out.exists():
        raise AlpError(f"{out} already exists; remove it or choose another name")
