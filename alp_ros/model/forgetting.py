"""A domain for another site: its rules, without the values of some of its domains."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping

from alp_ros.errors import AlpError, suggest
from alp_ros.model import formula as f
from alp_ros.model.densities import Categorical, Density, Initialiser, Mixture, Numeric, Vector
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.rules import Rule
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import AFTER, split_call
from alp_ros.model.variables import Variables


def forget(domain: Domain, names: Collection[str]) -> Domain:
    """The domain without those domains' values, and without all that speaks of one.

    A domain that a variable ranges over keeps one blank value, and any other none.
    """
    old = domain.variables
    for name in names:
        _check(name, old)
    blank = {name: (0,) if name in old.declared.values() else () for name in names}
    variables = dataclasses.replace(
        old,
        domains={**old.domains, **blank},
        names={d: named for d, named in old.names.items() if d not in names},
        reserved={d: highest for d, highest in old.reserved.items() if d not in names},
    )
    site = _Site(old, names, {})
    inside = {action: site.within(domain.parameters.get(action, {})) for action in domain.actions}
    assumed = {a: f.all_of(inside[a].general(f.conjuncts(x))) for a, x in domain.assumed.items()}
    forbidden = {
        action: f.any_of(inside[action].general(x.operands if isinstance(x, f.Or) else [x]))
        for action, x in domain.forbidden.items()
    }
    sensors = {name: site.sensor(sensor) for name, sensor in domain.sensors.items()}
    return dataclasses.replace(
        domain,
        variables=variables,
        initial=_initial(domain, variables, names),
        constraints=site.general(domain.constraints),
        actions={action: inside[action].rules(rules) for action, rules in domain.actions.items()},
        sensors={name: sensor for name, sensor in sensors.items() if sensor},
        forbidden={action: where for action, where in forbidden.items() if where != f.FALSE},
        assumed={action: given for action, given in assumed.items() if given != f.TRUE},
        durations={a: inside[a].duration(duration) for a, duration in domain.durations.items()},
        exogenous=site.rules(domain.exogenous),
    )


def _check(name: str, variables: Variables) -> None:
    own = [domain for domain in variables.domains if not variables.is_boolean(domain)]
    if name in own:
        return
    if variables.is_boolean(name):
        raise AlpError(f"{name} is built in, and is the same at every site")
    if (domain := variables.domain_of_term(name)) in own:
        raise AlpError(f"{name!r} is a variable; give its domain, {domain!r}")
    raise AlpError(f"{name!r} is not a domain; {suggest(name, own)}")


def _initial(domain: Domain, variables: Variables, names: Collection[str]) -> dict[str, int | None]:
    """The first variable that is sensed directly starts in the blank value, and so defines it.

    What else a sensor can tell is left for the first look.
    """
    sensed = {item for sensor in domain.sensors.values() for item in sensor.given}
    initial = {
        variable: None if variable in sensed or kind in names else domain.initial.get(variable)
        for variable, kind in variables.domain_of.items()
        if variable in variables.declared
    }
    for name in names:
        candidates = [variable for variable in initial if variables.declared[variable] == name]
        if candidates:
            initial[min(candidates, key=lambda variable: variable not in sensed)] = 0
    return {**dict.fromkeys(variables.domain_of), **initial}


@dataclasses.dataclass(frozen=True)
class _Site:
    """Tells what belongs to the old site from what holds anywhere."""

    variables: Variables
    forgotten: Collection[str]
    parameters: f.Parameters

    def within(self, parameters: f.Parameters) -> _Site:
        return dataclasses.replace(self, parameters={**self.parameters, **parameters})

    def general(self, formulas: Iterable[f.Formula]) -> tuple[f.Formula, ...]:
        return tuple(formula for formula in formulas if not self._is_local(formula))

    def rules(self, rules: Iterable[Rule]) -> tuple[Rule, ...]:
        return tuple(kept for rule in rules if (kept := self.within(rule.each)._rule(rule)))

    def duration(self, duration: Duration) -> Duration:
        """One that depends on the site keeps its mean, as a guess that no try stands behind."""
        keys = tuple(term for term in duration.keys if not self._names_a_value(term))
        if keys == duration.keys and not any(map(self._is_forgotten, keys)):
            return duration
        return Duration(duration.seconds, keys=keys)

    def sensor(self, sensor: Sensor) -> Sensor | None:
        """None for a sensor of one forgotten object."""
        inner = self.within(sensor.parameters)
        terms = [item for item in sensor.given if isinstance(item, str)]
        equalities = [item for item in sensor.given if isinstance(item, f.Same)]
        if any(map(inner._names_a_value, terms)) or any(map(inner._is_local, equalities)):
            return None
        if not any(map(inner._is_forgotten, terms)):
            return sensor
        return dataclasses.replace(sensor, known={}, new=_spread(sensor.known) or sensor.new)

    def _rule(self, rule: Rule) -> Rule | None:
        effects = [pair for _, then in rule.outcomes for pair in then.items()]
        keys = rule.table.keys if rule.table else ()
        terms = [*keys, *(term for pair in effects for term in pair if isinstance(term, str))]
        if (
            self._is_local(rule.when)
            or any(map(self._names_a_value, terms))
            or any(self._is_forgotten(term) for term, to in effects if not isinstance(to, str))
        ):
            return None
        if (table := rule.table) is None:
            return rule
        columns = [*keys, *(term for term, to in effects if to == table.term)]
        rows = {} if any(map(self._is_forgotten, columns)) else table.rows
        return dataclasses.replace(rule, table=dataclasses.replace(table, rows=rows))

    def _is_forgotten(self, term: str) -> bool:
        return f.term_domain(term, self.variables, self.parameters) in self.forgotten

    def _is_local(self, formula: f.Formula) -> bool:
        compared = (atom.variable for atom in f.atoms(formula) if isinstance(atom, f.Is))
        return any(map(self._is_forgotten, compared)) or any(
            map(self._names_a_value, f.variables_in(formula))
        )

    def _names_a_value(self, term: str) -> bool:
        head, arguments = split_call(term.removesuffix(AFTER))
        pairs = zip(self.variables.parameters.get(head, ()), arguments, strict=False)
        return any(
            domain in self.forgotten if argument.isdecimal() else self._names_a_value(argument)
            for domain, argument in pairs
        )


def _spread(known: Mapping[tuple[int, ...], Density]) -> Initialiser:
    """The median of the densities' spreads, as a sensor's `new`."""
    parts = [part for density in known.values() for part in _main_parts(density)]
    sigmas = [part.moments[1] for part in parts if isinstance(part, Numeric)]
    if sigmas := [sigma for sigma in sigmas if math.isfinite(sigma)]:
        return {"sigma": float(f"{statistics.median(sigmas):.3g}")}
    errors = [1 - max(p.chances.values(), default=0) for p in parts if isinstance(p, Categorical)]
    error = float(f"{statistics.median(errors):.3g}") if errors else 0.0
    return {"error": error} if 0 < error < 1 else {}


def _main_parts(density: Density) -> Iterator[Density]:
    if isinstance(density, Mixture):
        yield from _main_parts(density.parts[density.shares.index(max(density.shares))])
    else:
        yield from density.elements if isinstance(density, Vector) else [density]
