"""A domain in the config's format: as plain data, and as YAML that people can edit."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import yaml

from alp_ros.formats.config.yaml_tree import reads_as_number
from alp_ros.model import rules as model
from alp_ros.model.arithmetic import Amount
from alp_ros.model.densities import Mixture, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration, Trip
from alp_ros.model.formula import TRUE, Same
from alp_ros.model.names import call
from alp_ros.model.observation import Goal, Reading
from alp_ros.model.sensor import Key, Noise, Sensor
from alp_ros.model.spelling import IDENTIFIER, KEYWORDS, Speller
from alp_ros.model.terms import TableValue, Term, Value
from alp_ros.model.variables import NUMBER_WORD, Variables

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
    domains = {name: _values(name, variables) for name in own}
    names = {d: dict(n) for d, n in variables.names.items() if not _is_listed(d, variables)}
    kinds = {**variables.declared, **dict.fromkeys(variables.numbers, NUMBER_WORD)}
    declared = {call(v, variables.parameters.get(v, ())): d for v, d in kinds.items()}
    given = Line(
        (name, Row(sorted(map(int, set(variables.domains[name]).difference(learned)))))
        for name, learned in variables.learned.items()
    )
    plain, tables = Speller(variables), _Tables(variables)
    inside = {a: plain.within(domain.parameters.get(a, {})) for a in domain.actions}
    initial = {
        variable: _value(Value(value, variables.domain_of[variable]), plain)
        if value is not None and variable in variables.domain_of
        else value
        for variable, value in domain.initial.items()
        if value is not None or variable in kinds
    }
    return {
        "domains": Line(domains),
        "variables": declared if variables.parameters else Line(declared),
        **_unless_empty(names=names, given_values=given),
        "initial": initial if variables.parameters else Line(initial),
        "constraints": [plain.formula(constraint) for constraint in domain.constraints],
        "actions": {a: _action(a, domain, inside[a], tables) for a in domain.actions},
        **_unless_empty(
            forbidden={
                action: inside[action].formula(where) for action, where in domain.forbidden.items()
            },
            keep=[plain.formula(kept) for kept in domain.keep],
            exogenous=[_rule(rule, plain, tables) for rule in domain.exogenous],
            tables=tables.rows,
            no_effect=tables.no_effect,
            durations={a: _duration(d, inside[a]) for a, d in domain.durations.items()},
            goals={name: _goals(name, own, plain) for name, own in domain.goals.items()},
            distances=Line((name, Row(axes)) for name, axes in domain.distances.items()),
        ),
        "sensors": {
            name: _sensor(sensor, sources.get(name), plain.within(sensor.parameters))
            for name, sensor in domain.sensors.items()
        },
        **_unless_empty(ignored=Row(domain.ignored)),
    }


def _value(value: Value, speller: Speller) -> int | str:
    """As `Vocabulary` reads it back."""
    if speller.variables.is_boolean(value.domain):
        return bool(value.number)
    name = speller.variables.names.get(value.domain, {}).get(value.number)
    return int(value.number) if name is None or name in speller.parameters else name


def _effect(then: model.Effect, lookup: str, speller: Speller) -> Line:
    """`lookup` is the rule's table with its keys."""

    def result(to: Term) -> Any:
        if isinstance(to, Amount):
            value = speller.term(to) if to.value.parts else to.value.constant
            spreads = _unless_empty(spread=to.spread, relative_spread=to.relative_spread)
            return Line(value=value, **spreads) if spreads else value
        if isinstance(to, Value | TableValue):
            return _value(to, speller) if isinstance(to, Value) else lookup
        text, names = speller.term(to), speller.variables.names.get(to.domain, {}).values()
        while text in names and text not in speller.parameters:
            text = f"({text})"
        return text

    return Line((speller.term(variable), result(to)) for variable, to in then.items())


def _row_key(terms: Iterable[Term], values: Iterable[int], variables: Variables) -> int | str:
    def entry(term: Term, value: int) -> str:
        if variables.is_boolean(term.domain):
            return "true" if value else "false"
        return variables.spelled(term.domain, value)

    text = ", ".join(map(entry, terms, values))
    return int(text) if text.isdecimal() and str(int(text)) == text else text


class _Tables:
    """The sections `tables` and `no_effect`, gathered from the rules."""

    def __init__(self, variables: Variables) -> None:
        self.rows: dict[str, Any] = {}
        self.no_effect: dict[str, Any] = {}
        self._variables = variables

    def add(self, name: str, rows: dict[Any, Any], no_effect: Line) -> str:
        """The name that the rows stand under: their own, if that is a word and is free."""
        stem = re.sub(r"\W", "_", name)
        stem = stem if IDENTIFIER.fullmatch(stem) and stem.lower() not in KEYWORDS else f"_{stem}"
        for free in itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2))):
            if not self._variables.declares(free) and (
                free not in self.rows
                or (self.rows[free], self.no_effect.get(free, {})) == (rows, no_effect)
            ):
                break
        self.rows[free] = rows
        self.no_effect.update(_unless_empty(**{free: no_effect}))
        return free


def _unless_empty(**entries: Any) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value}


def _is_listed(domain: str, variables: Variables) -> bool:
    """Whether it is written as a list of names, as objects are."""
    values, names = variables.domains[domain], variables.names.get(domain, {})
    is_argument = any(domain in domains for domains in variables.parameters.values())
    if any(map(reads_as_number, names.values())):
        return False
    return is_argument and values == tuple(range(len(names))) == tuple(sorted(names))


def _values(domain: str, variables: Variables) -> Any:
    values = variables.domains[domain]
    listed: Any = Row(map(int, values))
    if _is_listed(domain, variables):
        listed = Row(variables.names[domain][value] for value in values)
    elif values and values == tuple(range(len(values))):
        listed = len(values)
    if domain in variables.reserved:
        return Line(values=listed, reserved=int(variables.reserved[domain]))
    return listed


def _action(name: str, domain: Domain, speller: Speller, tables: _Tables) -> Any:
    rules = [_rule(rule, speller, tables) for rule in domain.actions[name]]
    data = _unless_empty(parameters=Line(speller.parameters))
    if name in domain.assumed:
        data["assumed"] = speller.formula(domain.assumed[name])
    return {**data, "rules": rules} if data else rules


def _rule(rule: model.Rule, speller: Speller, tables: _Tables) -> Line:
    speller = speller.within(rule.each)
    data, lookup = Line(_unless_empty(each=Line(rule.each))), ""
    if table := rule.table:
        key = partial(_row_key, table.keys, variables=speller.variables)
        rows = {key(k): _row(table.rows[k], rule, speller) for k in sorted(table.rows)}
        no_effect = Line((key(k), int(table.no_effect[k])) for k in sorted(table.no_effect))
        name = tables.add(table.name, rows, no_effect)
        data["table"] = lookup = call(name, map(speller.term, table.keys))
    if not table or rule.when != TRUE:
        data["when"] = speller.formula(rule.when)
    data["then"] = _effect(rule.then, lookup, speller)
    others = [{"chance": float(p), "then": _effect(o, lookup, speller)} for p, o in rule.others]
    return Line({**data, **_odds(rule, others)})


def _row(row: model.Row, rule: model.Rule, speller: Speller) -> Line:
    def value(number: int) -> int | str:
        return _value(Value(number, min(v.domain for v in rule.given_by_rows)), speller)

    odds = _odds(row, [{"chance": float(p), "value": value(to)} for p, to in row.others])
    return Line(odds if row.value is None else {"value": value(row.value), **odds})


def _odds(rule: model.Rule | model.Row, others: list[Any]) -> dict[str, Any]:
    data: dict[str, Any] = {} if rule.chance == 1 else {"chance": float(rule.chance)}
    data.update(_unless_empty(others=others))
    if rule.held or rule.failed:
        data.update(held=int(rule.held), failed=int(rule.failed))
    return data


def _duration(duration: Duration, speller: Speller) -> dict[str, Any]:
    data = _unless_empty(
        error=float(duration.error),
        count=int(duration.count),
        trip=duration.trip and _trip(duration.trip, speller),
        by=Row(map(speller.term, duration.keys)),
        rows={
            _row_key(duration.keys, key, speller.variables): _duration(duration.rows[key], speller)
            for key in sorted(duration.rows)
        },
    )
    is_long = duration.rows or duration.trip
    return (dict if is_long else Line)({"seconds": float(duration.seconds), **data})


def _trip(trip: Trip, speller: Speller) -> Line:
    spread = _unless_empty(relative_spread=float(trip.relative_spread))
    return Line({"value": speller.term(trip.value), **spread})


def _sensor(sensor: Sensor, source: Any, speller: Speller) -> dict[str, Any]:
    def given(item: Term | Same) -> str:
        return speller.formula(item) if isinstance(item, Same) else speller.term(item)

    return _unless_empty(
        parameters=Line(sensor.parameters),
        source=source,
        given=Row(map(given, sensor.given)),
        family=sensor.family,
        new=_numbers(sensor.new),
        noise=_noise(sensor.noise),
        known={
            _key(key, sensor, speller): _density(sensor.known[key], sensor.counts.get(key, 0))
            for key in sorted(sensor.known)
        },
    )


def _noise(noise: Noise) -> Line:
    data = dataclasses.asdict(noise)
    for key, numbers in data.items():
        if isinstance(numbers, tuple):
            data[key] = numbers[0] if len(numbers) == 1 else Row(numbers)
    return Line(_unless_empty(**data))


def _goals(domain: str, goals: Mapping[int, Goal], speller: Speller) -> dict[int | str, Line]:
    def entry(reading: Reading) -> Any:
        if isinstance(reading, tuple):
            return Row(None if math.isnan(number) else number for number in reading)
        return reading

    return {
        _value(Value(value, domain), speller): Line((n, entry(r)) for n, r in goals[value].items())
        for value in sorted(goals)
    }


def _key(key: Key, sensor: Sensor, speller: Speller) -> int | str:
    def is_truth(item: Term | Same) -> bool:
        return isinstance(item, Same) or speller.variables.is_boolean(item.domain)

    pairs = zip(sensor.given, key, strict=True)
    entries = [bool(entry) if is_truth(item) else int(entry) for item, entry in pairs]
    return ", ".join(str(entry).lower() for entry in entries) if entries[1:] else entries[0]


def _density(density: Any, count: int = 0) -> Any:
    """A mixture's readings are shared out among its parts."""
    if isinstance(density, Mixture):
        bounds = [round(count * share) for share in itertools.accumulate(density.shares[:-1])]
        counts = [max(b - a, 0) for a, b in itertools.pairwise([0, *bounds, count])]
        parts = zip(density.shares, density.parts, counts, strict=True)
        return [Line(share=float(share), **_density(part, own)) for share, part, own in parts]
    if isinstance(density, Vector):
        elements = [_density(element) for element in density.elements]
        data: dict[str, Any] = {
            key: Row(None if math.isnan(element[key]) else element[key] for element in elements)
            for key in elements[0]
        }
    else:
        data = _numbers({f.name: getattr(density, f.name) for f in dataclasses.fields(density)})
    data.update(_unless_empty(count=int(count)))
    return data


def _numbers(numbers: Mapping[str, Any]) -> Line:
    """As Python's own floats, since neither YAML nor JSON knows all of numpy's."""
    return Line(
        (key, _numbers(number) if isinstance(number, Mapping) else float(number))
        for key, number in numbers.items()
    )
