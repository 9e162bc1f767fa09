"""What a config may hold that the paper's algorithm has no procedure for."""

from __future__ import annotations

from collections.abc import Iterator

from alp_ros.errors import AlpError
from alp_ros.model.densities import Mixture, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.formula import opaque_parts


def check_within_the_paper(prior: Domain) -> None:
    for feature in _extensions(prior):
        raise AlpError(f"the paper preset cannot learn with {feature}; use `preset: robust`")


def _extensions(prior: Domain) -> Iterator[str]:
    variables = prior.variables
    yield from (f"parameters, which the variable {name} has" for name in variables.parameters)
    yield from (f"parameters, which the action {name} has" for name in prior.parameters)
    for name, sensor in prior.sensors.items():
        if sensor.parameters:
            yield f"parameters, which the sensor {name} has"
        for density in sensor.known.values():
            if isinstance(density.parts[0] if isinstance(density, Mixture) else density, Vector):
                yield f"vector readings, which the sensor {name} has"
    yield from (f"numbers, such as {name}" for name in variables.numbers)
    conditions = (rule.when for rules in prior.actions.values() for rule in rules)
    if any(map(opaque_parts, (*prior.constraints, *conditions))):
        yield "a quantifier or a comparison of numbers in a rule or a constraint"
    if variables.has_bool:
        yield "the built-in bool, which cannot grow as one declared with `bool: 2` can"
    yield from (f"an assumed precondition, which {name} has" for name in prior.assumed)
    if prior.exogenous:
        yield "exogenous rules"
    for name, rules in prior.actions.items():
        for rule in rules:
            if rule.each:
                yield f"parameters, which a rule of {name} has under `each`"
            if rule.table:
                yield f"a table, which a rule of {name} has"
            if rule.chance < 1 or rule.others:
                yield f"chances, which a rule of {name} has"
            if len(rule.then) != len(rule.values):
                yield f"an effect that is not a value, which a rule of {name} has"
