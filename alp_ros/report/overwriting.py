"""Keeps a command's outputs from replacing its inputs, or a config that someone has edited."""

from __future__ import annotations

import itertools
import logging
import os
import zlib
from collections.abc import Iterable
from pathlib import Path

from alp_ros.errors import AlpError

_log = logging.getLogger(__name__)

DOMAIN, DOMAIN_BESIDE_INPUT, STATES = "domain.yaml", "domain.learned.yaml", "states.csv"
DERIVED = ("domain.pddl", "problem.pddl", "operators.json", "report.html")


def is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def refuse_to_replace(inputs: Iterable[Path], folder: Path, names: Iterable[str]) -> None:
    for path, name in itertools.product(inputs, names):
        if is_same_file(path, folder / name):
            raise AlpError(
                f"{path}: this input would be replaced by the output {name}; "
                "rename it, or give --out another folder"
            )


def stamped(config_text: str) -> str:
    """With a first line by which a later run can tell whether the rest was edited."""
    checksum = zlib.crc32(config_text.encode())
    return f"# Written by alp, which tells an edit by this checksum: {checksum:08x}\n{config_text}"


def is_as_written(path: Path) -> bool:
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    return text == stamped(text.partition("\n")[2])


def set_aside_if_edited(path: Path) -> None:
    if not path.is_file() or is_as_written(path):
        return
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (path.with_suffix(f".edited{ending}.yaml") for ending in endings)
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    _log.warning(
        "%s was edited or written by hand, so it is kept as %s; it has no effect on the model "
        "unless you give it to `alp learn` as --config, with a new --out if its values, rules, "
        "constraints or sensors differ",
        path,
        kept,
    )
