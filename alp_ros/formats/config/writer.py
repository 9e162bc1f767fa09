"""A domain in the config's format: as plain data, and as YAML that people can edit."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import yaml

from alp_ros.model import rules as model
from alp_ros.model.densities import Density, Mixture, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.formula import (
    IDENTIFIER,
    KEYWORDS,
    NO_PARAMETERS,
    TRUE,
    Parameters,
    Same,
    term_domain,
    term_text,
    to_text,
)
from alp_ros.model.sensor import Key, Sensor
from alp_ros.model.terms import call
from alp_ros.model.variables import Variables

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
    own = [name for name in variables.domains if not variables.is_boolean(name)]
    names = {d: dict(n) for d, n in variables.names.items() if not _is_listed(d, variables)}
    declared = {call(v, variables.parameters.get(v, ())): d for v, d in variables.declared.items()}
    plain, tables = _Speller(variables, NO_PARAMETERS), _Tables(variables)
    inside = {a: plain.within(domain.parameters.get(a, {})) for a in domain.actions}
    initial = {
        variable: None if value is None else plain.value(variable, value)
        for variable, value in domain.initial.items()
        if value is not None or variable in variables.declared
    }
    return {
        "domains": Line({name: _values(name, variables) for name in own}),
        "variables": declared if variables.parameters else Line(declared),
        **_unless_empty(names=names),
        "initial": initial if variables.parameters else Line(initial),
        "constraints": [to_text(constraint, variables) for constraint in domain.constraints],
        "actions": {a: _action(a, domain, inside[a], tables) for a in domain.actions},
        **_unless_empty(
            forbidden={
                action: to_text(where, variables, inside[action].parameters)
                for action, where in domain.forbidden.items()
            },
            exogenous=[_rule(rule, plain, tables) for rule in domain.exogenous],
            tables=tables.data,
            durations={a: _duration(d, inside[a]) for a, d in domain.durations.items()},
        ),
        "sensors": {
            name: _sensor(sensor, sources.get(name), plain.within(sensor.parameters))
            for name, sensor in domain.sensors.items()
        },
    }


@dataclasses.dataclass(frozen=True)
class _Speller:
    """Writes terms and values so that `Vocabulary` reads them back."""

    variables: Variables
    parameters: Parameters

    def within(self, parameters: Parameters) -> _Speller:
        return _Speller(self.variables, {**self.parameters, **parameters})

    def domain(self, term: str) -> str:
        return term_domain(term, self.variables, self.parameters) or ""

    def term(self, term: str) -> str:
        return term_text(term, self.variables, self.parameters)

    def value(self, term: str, value: int) -> int | str:
        if self.variables.is_boolean(self.domain(term)):
            return bool(value)
        name = self.variables.names.get(self.domain(term), {}).get(value)
        return int(value) if name is None or name in self.parameters else name

    def effect(self, then: model.Effect, renamed: Mapping[str, str]) -> Line:
        def result(variable: str, to: int | str) -> int | str:
            if not isinstance(to, str):
                return self.value(variable, to)
            text = renamed.get(to) or self.term(to)
            names = self.variables.names.get(self.domain(variable), {}).values()
            while text in names and text not in self.parameters and to not in renamed:
                text = f"({text})"
            return text

        return Line((self.term(variable), result(variable, to)) for variable, to in then.items())

    def key(self, terms: Iterable[str], values: Iterable[int]) -> int | str:
        def entry(term: str, value: int) -> str:
            if self.variables.is_boolean(self.domain(term)):
                return "true" if value else "false"
            return self.variables.spelled(self.domain(term), value)

        text = ", ".join(map(entry, terms, values))
        return int(text) if text.isdecimal() else text


class _Tables:
    """The `tables` section, gathered from the rules."""

    def __init__(self, variables: Variables) -> None:
        self.data: dict[str, Any] = {}
        self._variables = variables

    def add(self, name: str, rows: dict[Any, Any]) -> str:
        """The name that the rows stand under: their own, if that is a word and is free."""
        stem = re.sub(r"\W", "_", name)
        stem = stem if IDENTIFIER.fullmatch(stem) and stem.lower() not in KEYWORDS else f"_{stem}"
        names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        free = (name for name in names if name not in self._variables.declared)
        return next(name for name in free if self.data.setdefault(name, rows) == rows)


def _unless_empty(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _is_listed(domain: str, variables: Variables) -> bool:
    """Whether it is written as a list of names, as objects are."""
    values, names = variables.domains[domain], variables.names.get(domain, {})
    is_argument = any(domain in domains for domains in variables.parameters.values())
    return is_argument and values == tuple(range(len(names))) == tuple(sorted(names))


def _values(domain: str, variables: Variables) -> Any:
    values = variables.domains[domain]
    listed: Any = Row(map(int, values))
    if _is_listed(domain, variables):
        listed = Row(variables.names[domain][value] for value in values)
    elif values and values == tuple(range(len(values))):
        listed = len(values)
    if domain in variables.reserved:
        return {"values": listed, "reserved": int(variables.reserved[domain])}
    return listed


def _action(name: str, domain: Domain, speller: _Speller, tables: _Tables) -> Any:
    rules = [_rule(rule, speller, tables) for rule in domain.actions[name]]
    data = _unless_empty(parameters=Line(speller.parameters))
    if name in domain.assumed:
        data["assumed"] = to_text(domain.assumed[name], domain.variables, speller.parameters)
    return {**data, "rules": rules} if data else rules


def _rule(rule: model.Rule, speller: _Speller, tables: _Tables) -> Line:
    speller = speller.within(rule.each)
    data, renamed = Line(_unless_empty(each=Line(rule.each))), {}
    if table := rule.table:
        effects = (pair for _, then in rule.outcomes for pair in then.items())
        target = next((variable for variable, to in effects if to == table.term), "")
        rows = {
            speller.key(table.keys, key): _row(table.rows[key], target, speller)
            for key in sorted(table.rows)
        }
        name = tables.add(table.name, rows)
        data["table"] = renamed[table.term] = call(name, map(speller.term, table.keys))
    if not table or rule.when != TRUE:
        data["when"] = to_text(rule.when, speller.variables, speller.parameters)
    data["then"] = speller.effect(rule.then, renamed)
    others = [
        {"chance": float(p), "then": speller.effect(then, renamed)} for p, then in rule.others
    ]
    return Line({**data, **_odds(rule, others)})


def _row(row: model.Row, target: str, speller: _Speller) -> Line:
    if row.value is None or not target:
        return Line(_odds(row, []))
    others = [{"chance": float(p), "value": speller.value(target, to)} for p, to in row.others]
    return Line(value=speller.value(target, row.value), **_odds(row, others))


def _odds(rule: model.Rule | model.Row, others: list[Any]) -> dict[str, Any]:
    data: dict[str, Any] = {} if rule.chance == 1 else {"chance": float(rule.chance)}
    data.update(_unless_empty(others=others))
    if rule.held or rule.failed:
        data.update(held=int(rule.held), failed=int(rule.failed))
    return data


def _duration(duration: Duration, speller: _Speller) -> dict[str, Any]:
    data = _unless_empty(
        error=float(duration.error),
        count=int(duration.count),
        by=Row(map(speller.term, duration.keys)),
        rows={
            speller.key(duration.keys, key): _duration(duration.rows[key], speller)
            for key in sorted(duration.rows)
        },
    )
    return (dict if duration.rows else Line)({"seconds": float(duration.seconds), **data})


def _sensor(sensor: Sensor, source: Any, speller: _Speller) -> dict[str, Any]:
    def given(item: str | Same) -> str:
        if isinstance(item, Same):
            return to_text(item, speller.variables, speller.parameters)
        return speller.term(item)

    return _unless_empty(
        parameters=Line(sensor.parameters),
        source=source,
        given=Row(map(given, sensor.given)),
        family=sensor.family,
        new=_numbers(sensor.new),
        known={_key(k, sensor, speller): _density(sensor.known[k]) for k in sorted(sensor.known)},
    )


def _key(key: Key, sensor: Sensor, speller: _Speller) -> int | str:
    def is_truth(item: str | Same) -> bool:
        return isinstance(item, Same) or speller.variables.is_boolean(speller.domain(item))

    pairs = zip(sensor.given, key, strict=True)
    entries = [bool(entry) if is_truth(item) else int(entry) for item, entry in pairs]
    return ", ".join(str(entry).lower() for entry in entries) if entries[1:] else entries[0]


def _density(density: Any) -> Any:
    if isinstance(density, Mixture):
        pairs: zip[tuple[float, Density]] = zip(density.shares, density.parts, strict=True)
        return [Line(share=float(share), **_density(part)) for share, part in pairs]
    if isinstance(density, Vector):
        elements = [_density(element) for element in density.elements]
        return {
            key: Row(None if math.isnan(element[key]) else element[key] for element in elements)
            for key in elements[0]
        }
    return _numbers({f.name: getattr(density, f.name) for f in dataclasses.fields(density)})


def _numbers(numbers: Mapping[str, Any]) -> Line:
    """As Python's own floats, since neither YAML nor JSON knows all of numpy's."""
    return Line(
        (key, _numbers(number) if isinstance(number, Mapping) else float(number))
        for key, number in numbers.items()
    )
