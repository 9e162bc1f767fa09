"""What the models and journals of formats 1 and 2 leave unsaid. It is frozen with them."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence

from alp_ros.model.domain import Domain
from alp_ros.model.variables import State


def object_name(kind: str, text: str, domain: str | None, value: int | None) -> str | None:
    """An object's name stood only in its event's text, where another value had its number."""
    name = text.removeprefix(f"new {domain} ")
    return name if kind == "value_added" and name not in (text, str(value)) else None


def with_statistics(model: Domain, prior: Domain, states: Sequence[State]) -> Domain:
    """Marks the values that were learned, and counts each density's readings in these states."""
    variables, sensors = model.variables, dict(model.sensors)
    for domain, values in variables.domains.items():
        unnamed = set(values) - set(variables.names.get(domain, {}))
        given = prior.variables.domains[domain] if prior.means_its_values(domain) else ()
        variables = variables.with_domain(domain, learned=unnamed - set(given))
    for name, sensor in sensors.items():
        keys = Counter(sensor.key(variables.scope(state)) for state in states)
        counts = {key: keys[key] for key in sensor.known if keys[key]}
        sensors[name] = dataclasses.replace(sensor, counts=counts)
    return dataclasses.replace(model, variables=variables, sensors=sensors)
