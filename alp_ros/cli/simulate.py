"""`alp simulate`: record a random walk through the simulated flat."""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import sys
from pathlib import Path

from alp_ros.errors import AlpError
from alp_ros.formats.text import printable
from alp_ros.sim.settings import WorldSettings
from alp_ros.sim.world import World

_RATES = (1, 1000)
_NOT_A_BAG_FOLDER = (".mcap", ".db3", ".bag", ".tsv", ".txt")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, help="a new .csv file, or else a new bag folder")
    add("--steps", type=int, default=1000, help="how many actions (default: %(default)s)")
    flat = parser.add_argument_group("the flat")
    for setting in dataclasses.fields(WorldSettings):
        flat.add_argument(
            f"--{setting.name.replace('_', '-')}",
            type=int if isinstance(setting.default, int) else float,
            default=setting.default,
            metavar="N",
            help=f"{setting.metadata['meaning']} (default: %(default)s)",
        )
    add = parser.add_argument_group("bags").add_argument
    add("--rate", type=float, default=20, metavar="HZ", help="of each sensor (default: 20)")
    add("--storage", choices=("mcap", "sqlite3"), default="mcap", help="(default: mcap)")


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from alp_ros.sim import recording

    world = World(**{s.name: getattr(arguments, s.name) for s in dataclasses.fields(WorldSettings)})
    _check(arguments)
    out: Path = arguments.out
    out.parent.mkdir(parents=True, exist_ok=True)
    actions = itertools.islice(world.random_actions(), arguments.steps)
    with tqdm(actions, total=arguments.steps, unit=" actions", delay=1, disable=None) as shown:
        if out.suffix.lower() == ".csv":
            recording.write_log(world, shown, out)
        else:
            recording.write_bag(world, shown, out, rate=arguments.rate, storage=arguments.storage)
    print(printable(f"Wrote {arguments.steps} actions in {len(world.flat.rooms)} rooms to {out}"))
    return 0


def _check(arguments: argparse.Namespace) -> None:
    out = arguments.out
    if not 0 <= arguments.steps <= sys.maxsize:
        raise AlpError(f"--steps must be a count of actions, not {arguments.steps}")
    if not _RATES[0] <= arguments.rate <= _RATES[1]:
        raise AlpError(f"--rate must be from {_RATES[0]} to {_RATES[1]}, not {arguments.rate:g}")
    if out.suffix.lower() in _NOT_A_BAG_FOLDER:
        remedy = f"give {out.with_suffix('.csv')} for a log, or {out.with_suffix('')} for a bag"
        raise AlpError(f"{out}: only CSV logs and bag folders can be written; {remedy}")
    if out.exists():
        raise AlpError(f"{out} already exists; remove it or choose another name")
