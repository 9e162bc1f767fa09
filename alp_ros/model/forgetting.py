"""A domain for another site: its rules, without the values of some of its domains."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections.abc import Collection, Iterator, Mapping

from alp_ros.errors import AlpError, suggest
from alp_ros.model.densities import (
    Categorical,
    Density,
    Initialiser,
    Mixture,
    Numeric,
    Vector,
    significant,
)
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.pruning import Pruner
from alp_ros.model.sensor import Noise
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
        learned={d: values for d, values in old.learned.items() if d not in names},
    )
    kept = Pruner(lambda value: value.domain in names).domain(domain)
    sensors, durations = dict(kept.sensors), dict(kept.durations)
    for name, sensor in sensors.items():
        if any(term.domain in names for term in sensor.terms):
            new = _spread(domain.sensors[name].known) or sensor.new
            sensors[name] = dataclasses.replace(sensor, new=new, noise=Noise())
    for action, duration in durations.items():
        ends = duration.trip.distance.children if duration.trip else ()
        if any(term.domain in names for term in (*duration.keys, *ends)):
            # Its mean and its pace are kept as a guess, which no try stands behind.
            durations[action] = Duration(duration.seconds, keys=duration.keys, trip=duration.trip)
    initial = _initial(domain, variables, names)
    return dataclasses.replace(
        kept, variables=variables, initial=initial, sensors=sensors, durations=durations
    )


def _check(name: str, variables: Variables) -> None:
    own = [domain for domain in variables.domains if not variables.is_boolean(domain)]
    if name in own:
        return
    if variables.is_boolean(name):
        raise AlpError(f"{name} is built in, and is the same at every site")
    if (domain := variables.domain_of_name(name)) in own:
        raise AlpError(f"{name!r} is a variable; give its domain, {domain!r}")
    raise AlpError(f"{name!r} is not a domain; {suggest(name, own)}")


def _initial(domain: Domain, variables: Variables, names: Collection[str]) -> dict[str, int | None]:
    """The first variable that is sensed directly starts in the blank value, and so defines it.

    What else a sensor can tell is left for the first look.
    """
    sensed = domain.sensed
    initial = {
        variable: None if variable in sensed or kind in names else domain.initial.get(variable)
        for variable, kind in variables.domain_of.items()
        if variable in variables.declared
    }
    for name in names:
        candidates = [variable for variable in initial if variables.declared[variable] == name]
        if candidates:
            initial[min(candidates, key=lambda variable: variable not in sensed)] = 0
    return {**dict.fromkeys(variables.in_state), **initial}


def _spread(known: Mapping[tuple[int, ...], Density]) -> Initialiser:
    """The median of the densities' spreads, as a sensor's `new`."""
    parts = [part for density in known.values() for part in _main_parts(density)]
    sigmas = [part.moments[1] for part in parts if isinstance(part, Numeric)]
    if sigmas := [sigma for sigma in sigmas if math.isfinite(sigma)]:
        return {"sigma": significant(statistics.median(sigmas), 3)}
    errors = [1 - max(p.chances.values(), default=0) for p in parts if isinstance(p, Categorical)]
    error = significant(statistics.median(errors), 3) if errors else 0.0
    return {"error": error} if 0 < error < 1 else {}


def _main_parts(density: Density) -> Iterator[Density]:
    if isinstance(density, Mixture):
        yield from _main_parts(density.parts[density.shares.index(max(density.shares))])
    else:
        yield from density.elements if isinstance(density, Vector) else [density]
