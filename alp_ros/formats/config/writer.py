"""A domain in the config's format: as plain data, and as YAML that people can edit."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import yaml

from alp_ros.model.densities import Density, Mixture
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Same, to_text
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.variables import State, Variables

_NEVER_WRAP = 2**30


class Line(dict[Any, Any]):
    """A mapping that is written on one line."""


class Row(list[Any]):
    """A list that is written on one line."""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(Line, lambda d, x: d.represent_mapping("tag:yaml.org,2002:map", x, True))
_Dumper.add_representer(Row, lambda d, x: d.represent_sequence("tag:yaml.org,2002:seq", x, True))
_Dumper.add_representer(
    str,
    lambda d, x: d.represent_scalar("tag:yaml.org,2002:str", x, None if x.isprintable() else '"'),
)


def to_yaml(sections: Mapping[str, Any]) -> str:
    style: Any = {"sort_keys": False, "allow_unicode": True, "width": _NEVER_WRAP}
    blocks = (yaml.dump({name: data}, Dumper=_Dumper, **style) for name, data in sections.items())
    # A bare no-break space could be read as layout.
    return "\n".join(blocks).replace("\xa0", r"\_")


def domain_data(domain: Domain, sources: Mapping[str, Any]) -> dict[str, Any]:
    """The domain's sections, with each sensor's source where it has one."""
    variables = domain.variables
    return {
        "domains": Line({name: _values(name, variables) for name in variables.domains}),
        "variables": Line(variables.domain_of),
        **_unless_empty(names={name: dict(names) for name, names in variables.names.items()}),
        "initial": _assignment(domain.initial, variables),
        "constraints": [to_text(constraint, variables) for constraint in domain.constraints],
        "actions": {
            action: [_rule(rule, variables) for rule in rules]
            for action, rules in domain.actions.items()
        },
        **_unless_empty(forbidden={a: to_text(f, variables) for a, f in domain.forbidden.items()}),
        "sensors": {name: _sensor(s, sources.get(name)) for name, s in domain.sensors.items()},
    }


def _unless_empty(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _values(domain: str, variables: Variables) -> Any:
    values = variables.domains[domain]
    listed = len(values) if values == tuple(range(len(values))) else Row(map(int, values))
    if domain in variables.reserved:
        return {"values": listed, "reserved": int(variables.reserved[domain])}
    return listed


def _assignment(state: State, variables: Variables) -> Line:
    return Line(
        (variable, None if value is None else variables.name_of(variable, value) or int(value))
        for variable, value in state.items()
    )


def _rule(rule: Rule, variables: Variables) -> Line:
    data = Line(when=to_text(rule.when, variables), then=_assignment(rule.values, variables))
    if rule.held or rule.failed:
        data.update(held=int(rule.held), failed=int(rule.failed))
    return data


def _sensor(sensor: Sensor, source: Any) -> dict[str, Any]:
    return _unless_empty(
        source=source,
        given=Row(to_text(item) if isinstance(item, Same) else item for item in sensor.given),
        family=sensor.family,
        new=_numbers(sensor.new),
        known={_key(key, sensor): _density(sensor.known[key]) for key in sorted(sensor.known)},
    )


def _key(key: Key, sensor: Sensor) -> int | str:
    entries = [
        bool(entry) if isinstance(item, Same) else int(entry)
        for item, entry in zip(sensor.given, key, strict=True)
    ]
    return ", ".join(str(entry).lower() for entry in entries) if entries[1:] else entries[0]


def _density(density: Any) -> Any:
    if isinstance(density, Mixture):
        pairs: zip[tuple[float, Density]] = zip(density.shares, density.parts, strict=True)
        return [Line(share=float(share), **_density(part)) for share, part in pairs]
    return _numbers({f.name: getattr(density, f.name) for f in dataclasses.fields(density)})


def _numbers(numbers: Mapping[str, Any]) -> Line:
    """As Python's own floats, since neither YAML nor JSON knows all of numpy's."""
    return Line(
        (key, _numbers(number) if isinstance(number, Mapping) else float(number))
        for key, number in numbers.items()
    )
