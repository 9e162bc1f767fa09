"""A node's parameters in a ROS parameter file, which may be shared with the rest of the robot."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from alp_ros.errors import AlpError

_SECTION = "ros__parameters"
_WILDCARDS = {"**": "(/[^/]+)*", "*": "/[^/]+"}


def parameters_in(path: Path, namespace: str, node: str) -> dict[str, Any]:
    """As in Nav2, a name with no leading slash also holds in the namespace.

    A section that names the node comes before one with a wildcard.
    """
    try:
        data = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise AlpError(f"params_file {path} cannot be read: {error}") from None
    if not (sections := list(_sections(data, ""))):
        raise AlpError(f"params_file {path} has no `{node}: {{{_SECTION}: ...}}`, nor any other")
    full_name = "/" + f"{namespace.strip('/')}/{node}".lstrip("/")
    found: dict[str, Any] = {}
    for name, parameters in sorted(sections, key=lambda section: "*" not in section[0]):
        pattern = "".join(_WILDCARDS.get(p, re.escape(f"/{p}")) for p in name.split("/") if p)
        if name == node or re.fullmatch(pattern, full_name):
            found.update(parameters)
    return found


def _sections(data: object, name: str) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for key, inner in data.items() if isinstance(data, Mapping) else ():
        if key != _SECTION:
            yield from _sections(inner, f"{name}/{key}" if name else str(key))
        elif name and isinstance(inner, Mapping):
            yield name, inner
