"""A config as a whole: finding its file, and reading and writing its sections."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.formats.config.allowance import Allowance
from alp_ros.formats.config.commands import Command, read_commands, with_commands
from alp_ros.formats.config.domain import action_fields, read_domain
from alp_ros.formats.config.goals import read_goals, with_distances
from alp_ros.formats.config.sensing import SENSING_SECTIONS, read_sensing, sensing_data, spec_data
from alp_ros.formats.config.sensors import read_ignored, read_sensor, sensor_fields
from alp_ros.formats.config.variables import read_variables
from alp_ros.formats.config.vocabulary import Vocabulary
from alp_ros.formats.config.writer import Line, domain_data, to_yaml
from alp_ros.formats.config.yaml_parser import parse_yaml
from alp_ros.formats.config.yaml_tree import Node
from alp_ros.formats.text import read_text
from alp_ros.learning.settings import Settings
from alp_ros.model.domain import Domain
from alp_ros.sensing.spec import SensingSpec

_REQUIRED = ("domains", "variables")
_OPTIONAL = (
    "names",
    "given_values",
    "initial",
    "constraints",
    "actions",
    "forbidden",
    "keep",
    "exogenous",
    "tables",
    "no_effect",
    "durations",
    "goals",
    "distances",
    "sensors",
    "ignored",
    "learning",
)


@dataclass(frozen=True)
class Config:
    domain: Domain
    sensing: SensingSpec = field(default_factory=SensingSpec)
    learning: Settings = field(default_factory=Settings)
    commands: Mapping[str, Command] = field(default_factory=dict)
    """How the executive carries out each action that has a `server`."""


def load_config(config: str | os.PathLike[str]) -> Config:
    """Read a config file, or a shipped one by its name.

    >>> list(load_config("rpc_flat").domain.actions)
    ['N', 'S', 'E', 'W', 'L', 'U']
    """
    path = find_config(config)
    return parse_config(read_text(path, limits.CONFIG_BYTES), str(path), limits.CONFIG_ITEMS)


def find_config(config: str | os.PathLike[str]) -> Path:
    path = Path(os.path.expanduser(config))  # noqa: PTH111 (pathlib raises on an unknown user)
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (and on an overlong name)
        return path
    shipped = _shipped()
    if name := next((n for n in shipped if os.fspath(config) in (n, f"{n}.yaml")), None):
        return shipped[name]
    hint = suggest(path.stem, shipped)
    raise AlpError(f"{config}: there is no such file, nor a shipped config of that name; {hint}")


def parse_config(text: str, origin: str, most_items: float = math.inf) -> Config:
    """Read a config from YAML or JSON text. Messages call the text `origin`.

    Its size is not bounded unless asked, since a store must open however large it has grown.
    """
    allowance = Allowance(most_items)
    root = dataclasses.replace(parse_yaml(text, origin, allowance), label="a config")
    _refuse_parameter_file(root)
    sections = root.fields(required=_REQUIRED, optional=(*_OPTIONAL, *SENSING_SECTIONS))
    vocabulary = Vocabulary(read_variables(sections), allowance)
    listed = sections["sensors"].pairs() if "sensors" in sections else []
    if len(listed) > limits.SENSORS:
        problem = f"there are {len(listed):,} sensors; the limit is {limits.SENSORS:,}"
        raise sections["sensors"].error(f"{problem}, so read an array as one vector")
    fields = {key.name(): sensor_fields(node) for key, node in listed}
    sensors = {name: read_sensor(name, sensor, vocabulary) for name, sensor in fields.items()}
    sources = {name: sensor["source"] for name, sensor in fields.items() if "source" in sensor}
    goals = read_goals(sections["goals"], sensors, vocabulary) if "goals" in sections else {}
    domain = dataclasses.replace(read_domain(sections, vocabulary), sensors=sensors, goals=goals)
    domain = with_distances(domain, sections, vocabulary)
    if "ignored" in sections:
        domain = dataclasses.replace(domain, ignored=read_ignored(sections["ignored"], sensors))
    return Config(
        domain,
        read_sensing(sections, sources),
        _settings(sections["learning"]) if "learning" in sections else Settings(),
        read_commands(action_fields(sections), domain),
    )


def config_to_data(config: Config) -> dict[str, Any]:
    """The config as data for `json.dumps`, whose output `parse_config` reads."""
    sources = {name: spec_data(source) for name, source in config.sensing.sources.items()}
    domain = domain_data(config.domain, sources)
    return {
        **domain,
        "actions": with_commands(domain["actions"], config.commands),
        **sensing_data(config.sensing),
        "learning": Line(dataclasses.asdict(config.learning)),
    }


def dump_config(config: Config) -> str:
    return to_yaml(config_to_data(config))


def _shipped() -> dict[str, Path]:
    """They lie beside the package in a checkout, and in share/ after pip or colcon."""
    package = Path(__file__).resolve().parents[2]
    folders = [prefix / "share" / package.name / "config" for prefix in package.parents]
    if (package.parent / "resource" / package.name).is_file():
        folders.insert(0, package.parent / "config")
    folder = next((folder for folder in folders if folder.is_dir()), None)
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))} if folder else {}


def _refuse_parameter_file(root: Node) -> None:
    for _, section in root.pairs():
        if section.is_mapping and "ros__parameters" in section.content:
            remedy = "give the YAML file that describes the domain, such as `alp init` writes"
            raise section.error(f"this is a ROS parameter file, not a config; {remedy}")


def _settings(section: Node) -> Settings:
    settings = Settings()
    for key, node in section.fields(optional=dataclasses.asdict(settings)).items():
        default = getattr(settings, key)
        if isinstance(default, str):
            value: object = node.text().strip().lower()
        else:
            value = node.number() if isinstance(default, float) else node.whole(least=-(2**63))
        with node.blamed():
            settings = settings.replace(**{key: value})
    return settings
