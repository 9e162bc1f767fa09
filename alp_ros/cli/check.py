"""`alp check`: read a config as the learner would, and say what it holds."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Mapping

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, load_config
from alp_ros.learner import Learner
from alp_ros.model.domain import Domain
from alp_ros.model.names import call
from alp_ros.model.optimiser import Effort, TooHardError
from alp_ros.model.rules import Rule
from alp_ros.model.solver import solve_terms, with_spare_objects
from alp_ros.model.terms import Variable, find
from alp_ros.model.variables import Variables
from alp_ros.planning.breaches import breaches
from alp_ros.planning.keep import spelled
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
    variables, sources = domain.variables, config.sensing.sources
    sizes = [
        f"{call(name, variables.parameters.get(name, ()))} ({_size(kind, variables)})"
        for name, kind in variables.declared.items()
    ]
    sizes += [f"{call(n, variables.parameters.get(n, ()))} (a number)" for n in variables.numbers]
    sensors = [
        call(name, sensor.parameters) + (f" (on {sources[name].topic})" if name in sources else "")
        for name, sensor in domain.sensors.items()
    ]
    actions = [call(name, domain.parameters.get(name, ())) for name in domain.actions]
    kinds = dict.fromkeys(kind for kinds in variables.parameters.values() for kind in kinds)
    objects = [f"{kind} ({len(variables.domains[kind]) or 'none yet'})" for kind in kinds]
    rules = [rule for _, rule, _ in _rules(domain)]
    tables = {rule.table.name for rule in rules if rule.table}
    return [
        f"variables: {', '.join(sizes)}",
        *([f"objects: {', '.join(objects)}"] if objects else []),
        f"sensors: {', '.join(sensors) or 'none'}",
        f"actions: {', '.join(actions) or 'none yet'}",
        counted(len(rules), "rule")
        + (f", {counted(len(tables), 'table')}" if tables else "")
        + f" and {counted(len(domain.constraints), 'constraint')}",
        *([f"keep: {spelled(domain, domain.keep)}"] if domain.keep else []),
        f"preset: {config.learning.preset}",
    ]


def _size(domain: str, variables: Variables) -> str:
    if variables.is_boolean(domain):
        return "true or false"
    return counted(len(variables.domains[domain]), "value")


def _rules(domain: Domain) -> Iterator[tuple[str, Rule, Mapping[str, str]]]:
    """Each rule with what messages call it, and the parameters that it may speak of."""
    for action, rules in domain.actions.items():
        for number, rule in enumerate(rules, start=1):
            parameters = {**domain.parameters.get(action, {}), **rule.each}
            yield f"rule {number} of {action}", rule, parameters
    for number, rule in enumerate(domain.exogenous, start=1):
        yield f"exogenous rule {number}", rule, rule.each


def _doubts(config: Config) -> Iterator[str]:
    """What is allowed, but is more often a slip than a wish."""
    domain, variables = config.domain, config.domain.variables
    sensed = {v.name for sensor in domain.sensors.values() for v in find(Variable, *sensor.given)}
    for variable in (*variables.declared, *variables.numbers):
        if variable not in sensed:
            yield f"no sensor is given {variable}, so only the rules can tell its value"
    if unsourced := [name for name in domain.sensors if name not in config.sensing.sources]:
        yield f"no `source` for {', '.join(unsourced)}, so neither a topic nor a bag can feed that"
    try:
        yield from _contradictions(domain, Effort(limits.SOLVER_EFFORT / 2))
    except TooHardError:
        yield "the rules and constraints are too many or too hard to tell if each rule can apply"


def _contradictions(domain: Domain, effort: Effort) -> Iterator[str]:
    variables = domain.variables
    if solve_terms(domain.constraints, variables, domain.initial, effort=effort) is None:
        yield "the initial state breaks the constraints"
    if broken := [part for part in domain.keep if domain.holds(part, domain.initial) is False]:
        yield f"the initial state breaks {spelled(domain, broken)} of `keep`"
    for name, rule, parameters in _rules(domain):
        if rule.held or rule.failed:
            continue
        roomy = with_spare_objects(variables, parameters, effort)
        formulas = [rule.when, *domain.constraints]
        if solve_terms(formulas, roomy, effort=effort) is None:
            yield f"{name} applies in no state"
    for action, constraint in breaches(domain, effort):
        yield (
            f"{action} can break the constraint {spelled(domain, [constraint])}. Plans do not heed "
            "constraints; if this must never happen, list it under `keep`"
        )
