"""Reading a config's goals: where the robot is sent for each place, and how far that is."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping

from alp_ros.formats.config.vocabulary import Vocabulary
from alp_ros.formats.config.yaml_tree import Fields, Node
from alp_ros.model.arithmetic import Distance
from alp_ros.model.distances import locating_sensors
from alp_ros.model.domain import Domain
from alp_ros.model.observation import HEADING, Goal, Reading, label
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import find


def read_goals(
    section: Node, sensors: Mapping[str, Sensor], vocabulary: Vocabulary
) -> dict[str, dict[int, Goal]]:
    found: dict[str, dict[int, Goal]] = {}
    for domain, node in section.by_choice(vocabulary.variables.domains, "a domain").items():
        locating = [
            name
            for name, sensor in sensors.items()
            if not sensor.parameters and any(term.domain == domain for term in sensor.terms)
        ]
        names = locating if HEADING in sensors else [*locating, HEADING]
        for key, goal in node.pairs():
            if (value := vocabulary.value(key, domain)) in found.setdefault(domain, {}):
                raise key.error(f"{key.content} already has a goal; keep one of them")
            fields = goal.by_choice(names, f"a sensor that reads a {domain}")
            found[domain][value] = {n: _reading(r, sensors.get(n)) for n, r in fields.items()}
    return found


def with_distances(domain: Domain, sections: Fields, vocabulary: Vocabulary) -> Domain:
    """With the section `distances`. Each distance that the config speaks of needs a measure."""
    section, distances = sections.get("distances"), {}
    named = section.by_choice(vocabulary.variables.domains, "a domain") if section else {}
    for name, node in named.items():
        choices, what = locating_sensors(domain.sensors, name), f"a sensor of a {name}'s position"
        distances[name] = tuple(dict.fromkeys(item.choice(choices, what) for item in node.items()))
    domain = dataclasses.replace(domain, distances={d: own for d, own in distances.items() if own})
    for distance in find(Distance, *domain.expressions) if vocabulary.has_distances else ():
        if not domain.axes(name := distance.start.domain):
            problem = f"{distance} cannot be measured, since no sensor reads a {name}'s position"
            raise sections["domains"].error(f"{problem}; add one, such as x")
    return domain


def _reading(node: Node, sensor: Sensor | None) -> Reading:
    if sensor and sensor.family == "categorical":
        return label(node.text("a label"))
    if node.is_list:
        return tuple(math.nan if item.is_null else item.number() for item in node.items())
    return node.number()
