"""Which parts of a config may change while a stored model carries on."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from alp_ros.formats.config import Config
from alp_ros.formats.config.domain import check_value_name
from alp_ros.learner import Learner
from alp_ros.learning.settings import TRUST_PARAMETERS
from alp_ros.model.edits import Edit
from alp_ros.model.sensor import Noise
from alp_ros.store.journal import Change, as_change


def differing_knowledge(one: Config, other: Config) -> list[str]:
    """The sections that differ among those that learning builds on. Statistics do not count."""
    ours, theirs = _knowledge(one), _knowledge(other)
    return [section for section in ours if ours[section] != theirs[section]]


def is_export_of(config: Config, model: Config, store_format: int) -> bool:
    """Format 1 did not keep the constraints that its learner proposed, which came last."""
    if store_format == 1:
        kept = config.domain.constraints[: len(model.domain.constraints)]
        config = dataclasses.replace(
            config, domain=dataclasses.replace(config.domain, constraints=kept)
        )
    return not differing_knowledge(config, model)


def running_config(prior: Config, latest: Config) -> Config:
    """The prior, with those parts of the latest config that have no bearing on a replay."""
    now = latest.domain
    return Config(
        dataclasses.replace(
            prior.domain, forbidden=now.forbidden, keep=now.keep, ignored=now.ignored
        ),
        latest.sensing,
        prior.learning.replace(exploration=latest.learning.exploration),
        latest.commands,
    )


def changes_asked(config: Config, last: Config, learner: Learner) -> Iterator[Change]:
    """What the learner must be told so that it follows the config, given the one before it."""
    trust = {key: getattr(config.learning, key) for key in TRUST_PARAMETERS}
    if learner.config.learning.replace(**trust) != learner.config.learning:
        yield {"tune": trust}
    learned = learner.domain
    yield from ({"action": a} for a in config.domain.actions if a not in learned.actions)
    for domain, names in config.domain.variables.names.items():
        before = last.domain.variables.names.get(domain, {})
        edited = {value: name for value, name in names.items() if before.get(value) != name}
        stored = learned.variables.names.get(domain, {})
        taken = {name: value for value, name in stored.items() if value not in edited}
        for value, name in edited.items():
            check_value_name(name, domain, taken, may_be_number=stored.get(value) == name)
            yield as_change(Edit("name", domain, value, name=name))


def _knowledge(config: Config) -> dict[str, object]:
    domain, variables = config.domain, config.domain.variables
    return {
        "variables": (variables.declared, variables.parameters, variables.numbers),
        "domains": variables.domains,
        "constraints": domain.constraints,
        "rules": {action: rules for action, rules in domain.actions.items() if rules},
        "parameters": domain.parameters,
        "assumed": domain.assumed,
        "exogenous": domain.exogenous,
        "durations": domain.durations,
        "goals": domain.goals,
        "distances": domain.distances,
        "sensors": {
            name: dataclasses.replace(sensor, counts={}, noise=Noise())
            for name, sensor in domain.sensors.items()
        },
        "preset": config.learning.preset,
        "seed": config.learning.seed,
    }
