"""The depot as the domain that an expert would write."""

from __future__ import annotations

from dataclasses import replace

from alp_ros.model.arithmetic import Amount, Count, Distance, Sum, comparison, linear
from alp_ros.model.densities import Gaussian
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.formula import TRUE, And, Bound, Is, Same
from alp_ros.model.rules import Row, Rule, Table
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import After, Parameter, Value
from alp_ros.model.variables import BOOL, Variables
from alp_ros.sim.depot.world import (
    CHARGE,
    CHARGING_SECONDS,
    DRAIN_SPREAD,
    FULL,
    HANDLING_SECONDS,
    REFUSAL_SECONDS,
    SETTING_OFF,
    Depot,
)

_WELL_TESTED = 1000  # tries


def true_domain(depot: Depot) -> Domain:
    """Its places have the depot's numbers. It leaves out that a trip can end half way."""
    places, settings = depot.site.places, depot.settings
    variables = Variables(
        {"place": tuple(places), "box": tuple(range(len(depot.boxes))), BOOL: (0, 1)},
        {"robot": "place", "loaded": BOOL, "at": "place", "held": BOOL},
        {"box": dict(enumerate(depot.boxes))},
        parameters={"at": ("box",), "held": ("box",)},
        has_bool=True,
    )
    robot, loaded, to = variables.term("robot"), variables.term("loaded"), Parameter("to", "place")
    at, held = (variables.apply(family, [Parameter("b", "box")]) for family in ("at", "held"))
    false, true = Value(0, BOOL), Value(1, BOOL)
    ways = {(a, b): way for a in places for b in places if (way := depot.site.way(a, b))}
    if settings.aisles or settings.doors:
        rows = {(a, b): Row(held=_WELL_TESTED, chance=w.chance) for (a, b), w in ways.items()}
        linked = Table("linked", (robot, to), {k: r for k, r in rows.items() if k[0] != k[1]})
        drive = Rule(TRUE, {robot: to}, _WELL_TESTED, table=linked)
    else:
        drive = Rule(TRUE, {robot: to}, _WELL_TESTED, chance=1 - settings.aborts)
    carry = Rule(Is(held, 1), {at: After(robot)}, _WELL_TESTED, each={"b": "box"})
    in_reach = And((Same(robot, at), Is(loaded, 0)))
    pick = Rule(in_reach, {held: true, loaded: true}, _WELL_TESTED, chance=1 - settings.slips)
    drop = Rule(Is(held, 1), {held: false, loaded: false}, _WELL_TESTED)
    trips: dict[tuple[int, ...], Duration] = {ends: Duration(w.seconds) for ends, w in ways.items()}
    domain = Domain(
        variables,
        depot.state,
        actions={"go": (drive, carry), "pick": (pick,), "drop": (drop,)},
        parameters={"go": {"to": "place"}, "pick": {"b": "box"}, "drop": {"b": "box"}},
        durations={
            "go": Duration(REFUSAL_SECONDS, keys=(robot, to), rows=trips),
            **{name: Duration(seconds) for name, seconds in HANDLING_SECONDS.items()},
        },
    )
    domain = _with_drawer(domain, depot) if settings.drawer > 1 else domain
    return _with_battery(domain, depot) if settings.battery else domain


def _with_drawer(domain: Domain, depot: Depot) -> Domain:
    """It has no variable `loaded`, since the count of the boxes that are held says more."""
    declared = {name: of for name, of in domain.variables.declared.items() if name != "loaded"}
    variables = replace(domain.variables, declared=declared)
    (pick,), (drop,) = domain.actions["pick"], domain.actions["drop"]
    robot, x = variables.term("robot"), Bound("x", "box")
    at, held = (variables.apply(family, [Parameter("b", "box")]) for family in ("at", "held"))
    count = Count(x, Is(variables.apply("held", [x]), 1))
    has_room = And((Same(robot, at), Is(held, 0), comparison(count, "<", depot.settings.drawer)))
    handling = {
        "pick": (replace(pick, when=has_room, then={held: pick.then[held]}),),
        "drop": (replace(drop, then={held: drop.then[held]}),),
    }
    initial = {name: value for name, value in domain.initial.items() if name != "loaded"}
    actions = {**domain.actions, **handling}
    return replace(domain, variables=variables, initial=initial, actions=actions)


def _with_battery(domain: Domain, depot: Depot) -> Domain:
    """Distances go by where the places are read. It leaves out what a failed trip drains."""
    variables = replace(domain.variables, numbers=("battery",))
    robot, battery, drain = variables.term("robot"), variables.term("battery"), depot.settings.drain
    left = linear([(1, battery), (-drain, Distance(robot, After(robot)))], -drain * SETTING_OFF)
    drive, carry = domain.actions["go"]
    drained = {**drive.then, battery: Amount(left, drain * depot.settings.short, DRAIN_SPREAD)}
    charge = Rule(Is(robot, depot.settings.dock), {battery: Amount(Sum(FULL))}, _WELL_TESTED)
    sensors = {
        axis: Sensor((robot,), known={(p,): Gaussian(at, 0.1) for p, at in enumerate(positions)})
        for axis, positions in zip("xy", zip(*depot.site.points, strict=True), strict=True)
    }
    return replace(
        domain,
        variables=variables,
        sensors={**sensors, "battery": Sensor((battery,), new={"sigma": 0.3})},
        actions={**domain.actions, "go": (replace(drive, then=drained), carry), CHARGE: (charge,)},
        durations={**domain.durations, CHARGE: Duration(CHARGING_SECONDS)},
    )
