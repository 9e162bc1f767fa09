"""The depot as the domain that an expert would write."""

from __future__ import annotations

from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.formula import TRUE, And, Is, Same
from alp_ros.model.rules import Row, Rule, Table
from alp_ros.model.terms import After, Parameter, Value
from alp_ros.model.variables import BOOL, Variables
from alp_ros.sim.depot.world import HANDLING_SECONDS, REFUSAL_SECONDS, Depot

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
    return Domain(
        variables,
        depot.state,
        actions={"go": (drive, carry), "pick": (pick,), "drop": (drop,)},
        parameters={"go": {"to": "place"}, "pick": {"b": "box"}, "drop": {"b": "box"}},
        durations={
            "go": Duration(REFUSAL_SECONDS, keys=(robot, to), rows=trips),
            **{name: Duration(seconds) for name, seconds in HANDLING_SECONDS.items()},
        },
    )
