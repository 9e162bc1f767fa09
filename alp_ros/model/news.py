"""News from outside: a formula that says what some variables are now."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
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
from alp_ros.model.spelling import Speller
from alp_ros.model.terms import State, Value, Variable, find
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
    objects = list(dict.fromkeys(_new_objects(tree_of(text), domain.variables)))
    variables = with_objects(domain.variables, objects)
    parts = f.conjuncts(f.all_of([parse_formula(text, variables)]))
    spell, scope = Speller(variables).formula, variables.scope(state)
    values = _numbers([part for part in parts if isinstance(part, Compare)], variables)
    for part in parts:
        if not isinstance(part, Compare | f.Atom) and not isinstance(f.negate(part), f.Atom):
            raise AlpError(
                f"`{spell(part)}` does not say what a variable is; write as in {_EXAMPLE}"
            )
        if isinstance(part, f.Is) and isinstance(part.term, Variable):
            values.setdefault(_name(part.term, variables, state), part.value)
    for part in parts:
        scope = variables.scope({**state, **values})
        atom = part if isinstance(part, f.Atom) else f.negate(part)
        if isinstance(atom, f.Atom) and part.evaluate(scope) is not True:
            sides = [
                (_name(t, variables, state), t) for t in atom.children if isinstance(t, Variable)
            ]
            for name, term in [side for side in sides if side[0] not in values][:1]:
                (other,) = (own for own in atom.children if own != term)
                if part is atom and other.evaluate(scope) is None:
                    raise AlpError(f"`{spell(part)}` says nothing, since {other} is not known")
                values[name] = other.evaluate(scope) if part is atom else None
    after, wider = {**state, **values}, replace(domain, variables=variables)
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
    if not (found := find_object(name, variables)):
        known = (own for d, names in _objects(variables) for own in names.values())
        raise AlpError(f"{name!r} is not a known object, or has left; {suggest(name, known)}")
    for kind, value in found:
        if variables.domains[kind] == (value,) and kind in variables.declared.values():
            raise AlpError(f"{name} is the only {kind}, and a variable needs one")
        if Value(value, kind) in find(Value, *domain.keep, *domain.forbidden.values()):
            raise AlpError(f"`keep` or `forbidden` names {name}; take it out of the config first")
    return [Edit("retire", kind, value) for kind, value in found]


def with_objects(variables: Variables, objects: Iterable[tuple[str, str]]) -> Variables:
    for domain, name in objects:
        value = variables.next_value(domain)
        names = {**variables.names.get(domain, {}), value: name}
        variables = variables.with_domain(domain, (*variables.domains[domain], value), names)
    return variables


def find_object(name: str, variables: Variables) -> list[tuple[str, int]]:
    """Its domain and its value, wherever an object has that name."""
    return [(d, v) for d, names in _objects(variables) for v, own in names.items() if own == name]


def _objects(variables: Variables) -> Iterator[tuple[str, Mapping[int, str]]]:
    return ((d, names) for d, names in variables.names.items() if variables.has_objects(d))


def _new_objects(token: Token, variables: Variables) -> Iterator[tuple[str, str]]:
    """A place is found by its readings, so only an object can be new."""
    for operand in token.operands:
        yield from _new_objects(operand, variables)
    family, arguments = split_call(token.text)
    for argument, domain in zip(arguments, variables.parameters.get(family, ()), strict=False):
        is_term = variables.declares(split_call(argument)[0])
        name, value = unquoted(argument), variables.value_of(domain, argument)
        is_known = value in variables.domains[domain] or argument.isdecimal()
        if domain not in variables.declared.values() and not (is_term or is_known):
            homes = [d for d, names in variables.names.items() if name in names.values()]
            if homes:
                raise AlpError(f"in {token.text}, {name} is a {homes[0]}, and not a {domain}")
            if not name.strip() or not name.isprintable() or len(name) > limits.NAME_LENGTH:
                raise AlpError(
                    f"an object's name needs 1 to {limits.NAME_LENGTH} printable characters"
                )
            yield domain, name


def _name(variable: Variable, variables: Variables, state: State) -> str:
    if (name := variable.ground(variables.scope(state))) is None:
        raise AlpError(f"it is not known which variable {Speller(variables).term(variable)} is")
    return name


def _numbers(comparisons: list[Compare], variables: Variables) -> dict[str, Any]:
    """Each is what it is said to be, or midway between two bounds."""
    bounds: dict[str, list[float]] = {}
    for compare in comparisons:
        ((factor, term), *others), constant = compare.excess.parts, compare.excess.constant
        if others or not isinstance(term, Variable) or find(Variable, *term.arguments):
            text = Speller(variables).formula(compare)
            raise AlpError(f"`{text}` does not say what a number is; write as in `battery = 80`")
        ends = bounds.setdefault(_name(term, variables, {}), [-math.inf, math.inf])
        ends[0] = ends[0] if compare.allows(-factor) else max(ends[0], -constant / factor)
        ends[1] = ends[1] if compare.allows(factor) else min(ends[1], -constant / factor)
    for name, ends in bounds.items():
        if not math.isfinite(sum(ends)):
            raise AlpError(f"the news does not say what {name} is; write as in `{name} = 80`")
    return {name: sum(ends) / 2 for name, ends in bounds.items()}
