"""`alp check`: read a config as the learner would, and say what it holds."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, load_config
from alp_ros.learner import Learner
from alp_ros.model.formula import Same
from alp_ros.model.solver import find_assignment
from alp_ros.report.text import counted, paragraphs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="a YAML file, or a shipped config's name")


def run(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config)
    try:
        Learner(config)
    except AlpError as error:
        raise AlpError(f"{arguments.config}: {error}") from None
    sections = {f"{arguments.config} is a valid config": _contents(config)}
    if doubts := list(_doubts(config)):
        sections["Worth a look"] = doubts
    print(paragraphs(sections))
    return 0


def _contents(config: Config) -> list[str]:
    domain = config.domain
    variables = domain.variables
    sizes = [f"{v} ({counted(len(variables.values(v)), 'value')})" for v in variables.domain_of]
    sources = config.sensing.sources
    sensors = [f"{s} (on {sources[s].topic})" if s in sources else s for s in domain.sensors]
    rules = sum(map(len, domain.actions.values()))
    return [
        f"variables: {', '.join(sizes)}",
        f"sensors: {', '.join(sensors) or 'none'}",
        f"actions: {', '.join(domain.actions) or 'none yet'}",
        f"{counted(rules, 'rule')} and {counted(len(domain.constraints), 'constraint')}",
        f"preset: {config.learning.preset}",
    ]


def _doubts(config: Config) -> Iterator[str]:
    """What is allowed, but is more often a slip than a wish."""
    domain, variables = config.domain, config.domain.variables
    given = [item for sensor in domain.sensors.values() for item in sensor.given]
    sensed = {
        v for item in given for v in ([item.left, item.right] if isinstance(item, Same) else [item])
    }
    for variable in variables.domain_of:
        if variable not in sensed:
            yield f"no sensor is given {variable}, so only the rules can tell its value"
    if unsourced := [name for name in domain.sensors if name not in config.sensing.sources]:
        yield f"no `source` for {', '.join(unsourced)}, so neither a topic nor a bag can feed that"
    if find_assignment(domain.constraints, variables, domain.initial) is None:
        yield "the initial state breaks the constraints"
    for action, rules in domain.actions.items():
        for number, rule in enumerate(rules, start=1):
            is_untested = not rule.held and not rule.failed
            if is_untested and find_assignment([rule.when, *domain.constraints], variables) is None:
                yield f"rule {number} of {action} applies in no state"
