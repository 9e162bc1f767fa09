"""Deliveries in a flat and in a depot: the built-in search against Fast Downward on the export.

Fast Downward's time is that of its own process on files that are already written, with the
`lama-first` settings that unified-planning gives it. The search's includes indexing the rules.
"""

from __future__ import annotations

import copy
import dataclasses
import importlib.util
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from alp_ros.formats.config import parse_config
from alp_ros.model.domain import Domain
from alp_ros.model.formula import Formula
from alp_ros.model.parser import parse_formula
from alp_ros.planning.pddl import Pddl, robot_actions
from alp_ros.planning.search import find_plan
from alp_ros.sim.flat import MOVES
from alp_ros.sim.world import World

SIDE = 30
NORTH_WEST = SIDE * (SIDE - 1)
WALLS = (0.0, 0.3)
PLACES, BOXES = 200, 50
RUNS = 3
TARGET = 1.0
FAST_DOWNWARD_SECONDS = 60


def true_domain(world: World) -> Domain:
    """The flat's rules, in the form that the learner gives them."""
    actions = {
        "L": [{"when": "robot = pack", "then": {"loaded": 1}}],
        "U": [{"when": "loaded = 1", "then": {"loaded": 0}}],
    }
    for move in MOVES:
        actions[move] = [
            {"when": f"robot = {room}{carrying}", "then": {moved: beyond}, "held": 50}
            for room in world.flat.rooms
            if (beyond := world.flat.beyond(room, move)) != room
            for moved, carrying in (("robot", ""), ("pack", " and loaded = 1"))
        ]
    config = {
        "domains": {"room": len(world.flat.rooms), "load": 2},
        "variables": {"robot": "room", "pack": "room", "loaded": "load"},
        "initial": world.state,
        "constraints": ["loaded = 1 -> robot = pack"],
        "actions": actions,
    }
    return parse_config(json.dumps(config), "the flat").domain


def depot(chance: float) -> Domain:
    """Box n lies at place n + 1. `chance` is that of each rule."""
    tested = {"held": 50, "chance": chance}
    boxes = [f"box_{n}" for n in range(BOXES)]
    carry = {"each": {"b": "box"}, "when": "held(b)", "then": {"at(b)": "robot'"}, **tested}
    move = {"when": "true", "then": {"robot": "to"}}
    pick = {"when": "robot = at(b) and not loaded", "then": {"held(b)": True, "loaded": True}}
    drop = {"when": "held(b)", "then": {"held(b)": False, "loaded": False}}
    initial = {f"at({box})": n + 1 for n, box in enumerate(boxes)}
    initial |= {f"held({box})": False for box in boxes}
    config = {
        "domains": {"place": PLACES, "box": boxes},
        "variables": {"robot": "place", "loaded": "bool", "at(box)": "place", "held(box)": "bool"},
        "initial": {"robot": 0, "loaded": False, **initial},
        "actions": {
            "go": {
                "parameters": {"to": "place"},
                "rules": [move | tested, carry],
            },
            "pick": {"parameters": {"b": "box"}, "rules": [pick | tested]},
            "drop": {"parameters": {"b": "box"}, "rules": [drop | tested]},
        },
    }
    return parse_config(json.dumps(config), "the depot").domain


def search(domain: Domain, goal: Formula) -> tuple[float, list[str] | None]:
    unindexed, began = dataclasses.replace(domain), time.perf_counter()
    plan = find_plan(unindexed, domain.initial, goal)
    return time.perf_counter() - began, plan


def fast_downward(pddl: Pddl, alias: str = "lama-first") -> tuple[float, list[str] | None]:
    package = importlib.util.find_spec("up_fast_downward")
    assert package and package.origin
    driver = Path(package.origin).parent / "downward" / "fast-downward.py"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.pddl").write_text(pddl.domain_text())
        Path(folder, "problem.pddl").write_text(pddl.problem_text())
        options = f"--overall-time-limit {FAST_DOWNWARD_SECONDS} --alias {alias}"
        command = [sys.executable, str(driver), *options.split(), "domain.pddl", "problem.pddl"]
        began = time.perf_counter()
        status = subprocess.run(command, cwd=folder, capture_output=True).returncode
        seconds = time.perf_counter() - began
        if status:
            return seconds, None
        lines = Path(folder, "sas_plan").read_text().splitlines()
    steps = (line.strip("()").split() for line in lines if line.startswith("("))
    return seconds, robot_actions(pddl.operators(), steps)


def check(world: World, plan: list[str] | None) -> int:
    """The plan's length. A time counts only if its plan delivers."""
    world = copy.deepcopy(world)
    for action in plan or ():
        world.act(action)
    if plan is None or world.pack != NORTH_WEST or world.carries_pack:
        raise RuntimeError(f"this plan does not deliver: {plan}")
    return len(plan)


def compare(
    title: str, domain: Domain, goal: Formula, length: Callable[[list[str] | None], int]
) -> None:
    pddl = Pddl(domain, goal)
    # In turns, so that a change in the machine's load falls on both alike.
    runs = [(search(domain, goal), fast_downward(pddl)) for _ in range(RUNS)]
    (ours, our_length), (theirs, their_length) = (
        (statistics.median(s for s, _ in results), max(length(plan) for _, plan in results))
        for results in zip(*runs, strict=True)
    )
    print(
        f"{title}: built-in {ours:.2f} s ({our_length} actions), Fast Downward {theirs:.2f} s "
        f"({their_length} actions): {ours / theirs:.2f}x, target at most {TARGET:g}x",
        flush=True,
    )


def measure_flat(walls: float) -> None:
    world = World(width=SIDE, height=SIDE, walls=walls)
    domain = true_domain(world)
    goal = parse_formula(f"pack = {NORTH_WEST} and loaded = 0", domain.variables)
    title = f"a delivery across {SIDE * SIDE} rooms, {walls:.0%} of doors walled up"
    compare(title, domain, goal, lambda plan: check(world, plan))


def measure_depot(chance: float) -> None:
    domain, last = depot(chance), BOXES - 1
    goal = parse_formula(f"at({last}) = {PLACES - 1} and not held({last})", domain.variables)

    def length(plan: list[str] | None) -> int:
        state = domain.initial
        for action in plan or ():
            state = domain.successor(state, action)
        if plan is None or not domain.holds(goal, state):
            raise RuntimeError(f"this plan does not deliver: {plan}")
        return len(plan)

    title = f"a delivery among {PLACES} places and {BOXES} boxes, rules that hold {chance:.0%}"
    compare(title, domain, goal, length)


def main() -> None:
    if importlib.util.find_spec("up_fast_downward") is None:
        print("planning: skipped; it needs `pip install up-fast-downward`")
        return
    for walls in WALLS:
        measure_flat(walls)
    for chance in (1.0, 0.98):
        measure_depot(chance)


if __name__ == "__main__":
    main()
