"""Domains with parameters, tables and chances, in the forms that the learner publishes."""

import dataclasses
import random

from by_name import LOOKED_UP, ByName, flat, store_room

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.rules import Outcome, Row, Rule
from alp_ros.model.variables import Variables
from alp_ros.sim.flat import MOVES

HELD = store_room.equal("held(b)", 1)


def depot(places=4, boxes=2, *, chance=1.0, ring=False):
    """Box n is `box_n` and lies at place n + 1. In a ring, only neighbours are linked."""
    variables = Variables(
        {
            "place": tuple(range(places)),
            "box": tuple(range(boxes)),
            "weight": (0, 1),
            "bool": (0, 1),
        },
        {"robot": "place", "load": "weight", "at": "place", "held": "bool"},
        {"box": {n: f"box_{n}" for n in range(boxes)}},
        parameters={"at": ("box",), "held": ("box",)},
        has_bool=True,
    )
    initial = dict.fromkeys(variables.domain_of, 0)
    initial |= {f"at(box_{n})": (n + 1) % places for n in range(boxes)}
    rows = {
        (p, (p + d) % places): Row(held=50, chance=chance) for p in range(places) for d in (1, -1)
    }
    linked = store_room.table("linked", ("robot", "to"), rows) if ring else None
    can_lift = f.And((store_room.equal("robot", "at(b)"), store_room.equal("load", 0)))
    actions = {
        "go": (
            store_room.rule(f.TRUE, {"robot": "to"}, 50, chance=chance, table=linked),
            store_room.rule(HELD, {"at(b)": "robot'"}, 50, each={"b": "box"}),
        ),
        "pick": (store_room.rule(can_lift, {"held(b)": 1, "load": 1}, 50, chance=chance),),
        "drop": (store_room.rule(HELD, {"held(b)": 0, "load": 0}, 50, chance=chance),),
    }
    parameters = {"go": {"to": "place"}, "pick": {"b": "box"}, "drop": {"b": "box"}}
    return Domain(variables, initial, actions=actions, parameters=parameters)


def delivery(box, place):
    return f.And((store_room.equal(f"at({box})", place), store_room.equal(f"held({box})", 0)))


def tabled_flat(world, chance=0.98):
    actions = {
        "L": (flat.rule(flat.equal("robot", "pack"), {"loaded": 1}, 50, chance=chance),),
        "U": (flat.rule(flat.equal("loaded", 1), {"loaded": 0}, 50, chance=chance),),
    }
    for move in MOVES:
        doors = {room: world.flat.beyond(room, move) for room in world.flat.rooms}
        rows = {(room,): Row(to, 50, 1, chance) for room, to in doors.items() if to != room}
        table = flat.table(f"{move}_leads", ("robot",), rows)
        actions[move] = (
            flat.rule(f.TRUE, {"robot": LOOKED_UP}, table=table),
            flat.rule(flat.equal("loaded", 1), {"pack": "robot'"}, 50),
        )
    domains = {"room": tuple(world.flat.rooms), "load": (0, 1)}
    variables = Variables(domains, {"robot": "room", "pack": "room", "loaded": "load"})
    return Domain(variables, world.state, actions=actions)


def blocks(count=3):
    """Every precondition is assumed, as after a log with no failed try."""
    variables = Variables(
        {"block": tuple(range(count)), "bool": (0, 1)},
        dict.fromkeys(("on", "clear", "down", "holding", "empty"), "bool"),
        {"block": {n: "abcdefghijklmnop"[n] for n in range(count)}},
        parameters={"on": ("block", "block")}
        | dict.fromkeys(("clear", "down", "holding"), ("block",)),
        has_bool=True,
    )
    names = ByName(variables, x="block", y="block")
    schemas = {
        "lift": ("clear(x) down(x) empty", "holding(x)", "clear(x) down(x) empty"),
        "lower": ("holding(x)", "clear(x) down(x) empty", "holding(x)"),
        "stack": ("holding(x) clear(y)", "clear(x) on(x,y) empty", "holding(x) clear(y)"),
        "unstack": ("on(x,y) clear(x) empty", "holding(x) clear(y)", "on(x,y) clear(x) empty"),
    }
    actions, assumed, parameters = {}, {}, {}
    for name, texts in schemas.items():
        needs, adds, deletes = ([t.replace(",", ", ") for t in text.split()] for text in texts)
        assumed[name] = f.all_of(names.equal(term, 1) for term in needs)
        actions[name] = (
            names.rule(f.TRUE, dict.fromkeys(adds, 1) | dict.fromkeys(deletes, 0), 50),
        )
        parameters[name] = dict.fromkeys("xy" if "stack" in name else "x", "block")
    initial = {v: int(v.startswith(("clear", "down", "empty"))) for v in variables.domain_of}
    return Domain(variables, initial, actions=actions, parameters=parameters, assumed=assumed)


def random_lifted(seed, *, chancy=False, unknown=False):
    """Each action sets each family in at most one rule, so that no two rules disagree."""
    rng = random.Random(seed)
    variables = Variables(
        {"p": (0, 1, 3), "o": (0, 1), "bool": (0, 1)},
        {"r": "p", "at": "p", "on": "bool", "lit": "bool", "open": "bool"},
        {"o": {0: "red"}},
        parameters={"at": ("o",), "on": ("o",), "open": ("p",)},
        has_bool=True,
    )

    names = ByName(variables, to="p", x="o", e="o")

    def atom(places, objects):
        places = [*places, "r", *(f"at({o})" for o in objects)]
        flags = ["lit", f"open({rng.choice(places)})", *(f"on({o})" for o in objects)]
        found = rng.choice(
            [
                names.equal(rng.choice(flags), rng.randrange(2)),
                names.equal(rng.choice(places), rng.choice((0, 1, 3))),
                names.equal(*rng.sample(places, 2)),
            ]
        )
        return f.Not(found) if rng.random() < 0.3 else found

    def condition(*terms):
        parts = [atom(*terms) for _ in range(rng.randrange(3))]
        return f.any_of(parts) if parts and rng.random() < 0.2 else f.all_of(parts)

    def rule(head, parameters):
        each = {"e": "o"} if head in ("at", "on") and rng.random() < 0.3 else {}
        places = [p for p, kind in parameters.items() if kind == "p"]
        objects = [*each] or [p for p, kind in parameters.items() if kind == "o"] or ["1"]
        arguments = {"at": objects, "on": objects, "open": [*places, "r"]}.get(head)
        target = f"{head}({rng.choice(arguments)})" if arguments else head
        options = [0, 1]
        if head in ("r", "at"):
            options = [3, *places, "r'" if head == "at" else f"at({objects[0]})"]
        made = names.rule(condition(places, objects), {target: rng.choice(options)}, 9, each=each)
        if chancy and rng.random() < 0.6:
            others = (Outcome(0.2, names.effect({target: rng.choice(options)})),) * rng.randrange(2)
            made = dataclasses.replace(made, chance=rng.choice((0.3, 0.8)), others=others)
        if head == "r" and rng.random() < 0.5:
            keys, valued = ("r", *places), rng.random() < 0.5
            cells = [k for k in variables.combinations("p" * len(keys)) if rng.random() < 0.6]
            rows = {k: Row(rng.choice((0, 1, 3)) if valued else None, 9) for k in cells}
            table = names.table(f"t{rng.randrange(10**6)}", keys, rows)
            then = names.effect({"r": LOOKED_UP}) if valued else made.then
            made = Rule(made.when, then, table=table)
        return made

    parameters = {"go": {"to": "p"}, "use": {"x": "o"}, "put": {"x": "o", "to": "p"}}
    actions = {
        name: tuple(rule(h, parameters.get(name, {})) for h in rng.sample([*variables.declared], 2))
        for name in (*parameters, "wait")
    }
    initial = {v: rng.choice(variables.values(v)) for v in variables.domain_of}
    if unknown:
        initial[rng.choice(list(initial))] = None
    return Domain(
        variables,
        initial,
        actions=actions,
        parameters=parameters,
        assumed={"put": condition(["to"], ["x"])},
        forbidden={"go": atom(["to"], ["0"])},
    )


def permitted(domain, state):
    """The ground actions that a plan may take."""
    for action in domain.ground_actions():
        name, scope = domain.bind(action, state)
        if domain.allows(action, state) and domain.assumed.get(name, f.TRUE).evaluate(scope):
            yield action
