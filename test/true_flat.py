"""The simulator's flat as a domain whose rules are right and well tested."""

from by_name import flat

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.variables import Variables
from alp_ros.sim.flat import MOVES

HELD = 50


def true_domain(world):
    carrying, beside = flat.equal("loaded", 1), flat.equal("robot", "pack")
    actions = {"L": [(beside, {"loaded": 1})], "U": [(carrying, {"loaded": 0})]}
    for move in MOVES:
        doors = [(room, world.flat.beyond(room, move)) for room in world.flat.rooms]
        doors = [(flat.equal("robot", room), beyond) for room, beyond in doors if beyond != room]
        actions[move] = [(here, {"robot": beyond}) for here, beyond in doors]
        actions[move] += [(f.And((here, carrying)), {"pack": beyond}) for here, beyond in doors]
    domains = {"room": tuple(world.flat.rooms), "load": (0, 1)}
    return Domain(
        Variables(domains, {"robot": "room", "pack": "room", "loaded": "load"}),
        world.state,
        (f.Implies(carrying, beside),),
        {
            action: tuple(flat.rule(*rule, HELD) for rule in rules)
            for action, rules in actions.items()
        },
    )
