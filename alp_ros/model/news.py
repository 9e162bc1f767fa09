"""News from outside: a formula that says what some variables are now, or an object's leaving."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from alp_ros import limits
from alp_ros.errors import AlpError, suggest
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Compare
from alp_ros.model.domain import Domain
from alp_ros.model.edits import Edit
from alp_ros.model.grammar import Token, tree_of
from alp_ros.model.names import split_call, unquoted
from alp_ros.model.parser import parse_formula
from alp_ros.model.simplify import unquantified
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import State, Term, Value, Variable, find
from alp_ros.model.variables import Variables

_EXAMPLE = "`at(p9) = 2 and not held(p9)`"


@dataclass(frozen=True)
class News:
    objects: list[tuple[str, str]]
    """The domain and the name of each that is new."""
    values: dict[str, Any]
    """By ground variable. None where the news only says that it is not what it was."""


def read_news(text: str, domain: Domain, state: State) -> News:
    """Refused if it contradicts itself, or makes the state break a constraint."""
    objects = _new_objects(tree_of(text), domain)
    variables = with_objects(domain.variables, objects)
    wider, spell = replace(domain, variables=variables), Speller(variables).formula
    parts = list(_literals(unquantified(parse_formula(text, variables), variables), variables))
    values = _values(parts, variables, state)
    after = {**state, **values}
    for part in parts:
        if wider.holds(part, after) is False:
            raise AlpError(f"the news contradicts itself at `{spell(part)}`")
    for constraint in domain.constraints:
        if wider.holds(constraint, after) is False and domain.holds(constraint, state) is not False:
            remedy = "tell the other variables in it too, or correct the news"
            raise AlpError(f"the news breaks the constraint `{spell(constraint)}`; {remedy}")
    return News(objects, values)


def told(domain: Domain, text: str) -> Domain:
    """The domain as it starts after the news."""
    news = read_news(text, domain, domain.initial)
    wider = replace(domain, variables=with_objects(domain.variables, news.objects))
    return wider.starting_in({**domain.initial, **news.values})


def retirement(name: str, domain: Domain) -> list[Edit]:
    """Refused if there is no such object, or the domain cannot do without it."""
    variables = domain.variables
    names = {d: own for d, own in variables.names.items() if _has_objects(d, domain)}
    if not (found := values_named(name, names)):
        known = (each for own in names.values() for each in own.values())
        raise AlpError(f"{name!r} is not a known object, or has left; {suggest(name, known)}")
    needs = {
        "`keep`": domain.keep,
        "`forbidden`": domain.forbidden.values(),
        **{f"sensor {text!r}": sensor.given for text, sensor in domain.sensors.items()},
    }
    for value in found:
        if (
            len(variables.domains[value.domain]) == 1
            and value.domain in variables.declared.values()
        ):
            raise AlpError(f"{name} is the only {value.domain}, and a variable needs one")
        for part, expressions in needs.items():
            if value in find(Value, *expressions):
                raise AlpError(f"{name} cannot be retired, since the config's {part} names it")
    return [Edit("retire", value.domain, value.number, name=name) for value in found]


def with_objects(variables: Variables, objects: Iterable[tuple[str, str]]) -> Variables:
    for domain, name in objects:
        value = variables.next_value(domain)
        names = {**variables.names.get(domain, {}), value: name}
        variables = variables.with_domain(domain, (*variables.domains[domain], value), names)
    return variables


def values_named(name: str, names: Mapping[str, Mapping[int, str]]) -> list[Value]:
    return [Value(v, d) for d, own in names.items() for v, each in own.items() if each == name]


def _has_objects(kind: str, domain: Domain) -> bool:
    """What a sensor locates is a place, even where there is an `open(place)`."""
    plain = domain.variables.plain
    is_located = any(plain[name].domain == kind for name in domain.sensed & plain.keys())
    return domain.variables.has_objects(kind) and not is_located


def _takes_new_names(kind: str, domain: Domain) -> bool:
    """Where they are also a variable's values, a slip would add one, unless each has a tag."""
    is_tagged = any(kind in sensor.parameters.values() for sensor in domain.sensors.values())
    is_value = kind in domain.variables.declared.values()
    return _has_objects(kind, domain) and (is_tagged or not is_value)


def _arguments(token: Token, variables: Variables) -> Iterator[tuple[str, str]]:
    """Each that is a value, as it is spelled, after its domain."""
    for operand in token.operands:
        yield from _arguments(operand, variables)
    family, arguments = split_call(token.text)
    for argument, kind in zip(arguments, variables.parameters.get(family, ()), strict=False):
        if argument.endswith(")") or variables.declares(argument):
            yield from _arguments(Token(argument, token.position), variables)
        else:
            yield kind, argument


def _new_objects(tree: Token, domain: Domain) -> list[tuple[str, str]]:
    """As in a reading, 7 is the tag of that name, unless the value 7 has no name."""
    variables, found = domain.variables, dict[str, str]()
    for kind, argument in _arguments(tree, variables):
        name, names = unquoted(argument), variables.names.get(kind, {})
        value = variables.value_of(kind, argument)
        is_known = value in variables.domains[kind] and names.get(value or 0, name) == name
        is_number = argument.isdecimal() and kind in variables.declared.values()
        if is_known or is_number or not _takes_new_names(kind, domain):
            continue
        if not name.strip() or not name.isprintable() or len(name) > limits.NAME_LENGTH:
            raise AlpError(f"an object's name needs 1 to {limits.NAME_LENGTH} printable characters")
        homes = [value.domain for value in values_named(name, variables.names)]
        if (home := (homes or [found.setdefault(name, kind)])[0]) != kind:
            raise AlpError(f"{name} is a {home}, and not a {kind}")
    return [(kind, name) for name, kind in found.items()]


def _literals(formula: f.Formula, variables: Variables) -> Iterator[f.Formula]:
    """The parts that must all hold."""
    match formula:
        case f.And(parts):
            for part in parts:
                yield from _literals(part, variables)
        case f.Not(f.Or(parts)):
            yield from _literals(f.And(tuple(map(f.Not, parts))), variables)
        case f.Not(f.Not(part)):
            yield from _literals(part, variables)
        case f.Not(f.Is(term, value)) if variables.is_boolean(term.domain):
            yield f.Is(term, 1 - value)
        case Compare() | f.Atom() | f.Not(f.Atom()):
            yield formula
        case _:
            text = Speller(variables).formula(formula)
            raise AlpError(f"`{text}` does not say what a variable is; write as in {_EXAMPLE}")


def _values(parts: Sequence[f.Formula], variables: Variables, state: State) -> dict[str, Any]:
    """Of two that disagree the first is taken, which leaves the other false."""
    values = _numbers([part for part in parts if isinstance(part, Compare)], variables)
    now = ChainMap(values, {**state})
    stated = [part for part in parts if isinstance(part, f.Is)]
    for part in sorted(stated, key=lambda part: len(list(find(Variable, part)))):
        values.setdefault(_name(part.term, variables, now), part.value)
    equalities = (part.children for part in parts if isinstance(part, f.Same))
    for group in _equal([[_name(term, variables, now) for term in pair] for pair in equalities]):
        sources = [name for name in group if name in values] + group
        if (value := next((now[n] for n in sources if now.get(n) is not None), None)) is None:
            raise AlpError(f"`{' = '.join(group)}` says nothing, since none of them is known")
        values.update({n: value for n in group if n not in values and now.get(n) != value})
    for denied in (part.operand for part in parts if isinstance(part, f.Not)):
        if denied.evaluate(variables.scope(now)):
            sides = (_name(t, variables, now) for t in denied.children if isinstance(t, Variable))
            values.update(dict.fromkeys([name for name in sides if name not in values][:1]))
    return values


def _equal(pairs: Sequence[Sequence[str]]) -> list[list[str]]:
    """The variables that are said to be equal. In each group, those on a left side come last."""
    groups: list[list[str]] = []
    for pair in pairs:
        joined = [name for group in groups if set(group) & set(pair) for name in group]
        groups = [group for group in groups if not set(group) & set(pair)]
        groups.append(list(dict.fromkeys([*joined, *pair])))
    lefts = {left for left, _ in pairs}
    return [sorted(group, key=lefts.__contains__) for group in groups]


def _name(term: Term, variables: Variables, state: State) -> str:
    if not isinstance(term, Variable) or (name := term.ground(variables.scope(state))) is None:
        raise AlpError(f"it is not known which variable {Speller(variables).term(term)} is")
    return name


def _numbers(comparisons: list[Compare], variables: Variables) -> dict[str, Any]:
    """Each is what it is said to be, or midway between two bounds."""
    bounds: dict[str, list[float]] = {}
    for compare in comparisons:
        parts, constant = compare.excess.parts, compare.excess.constant
        if len(parts) != 1 or not isinstance(parts[0][1], Variable):
            text = Speller(variables).formula(compare)
            raise AlpError(f"`{text}` does not say what a number is; write as in `battery = 80`")
        ((factor, term),) = parts
        ends = bounds.setdefault(_name(term, variables, {}), [-math.inf, math.inf])
        ends[0] = ends[0] if compare.allows(-factor) else max(ends[0], -constant / factor)
        ends[1] = ends[1] if compare.allows(factor) else min(ends[1], -constant / factor)
    for name, ends in bounds.items():
        if not math.isfinite(sum(ends)):
            raise AlpError(f"the news does not say what {name} is; write as in `{name} = 80`")
    return {name: sum(ends) / 2 for name, ends in bounds.items()}
