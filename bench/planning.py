"""Deliveries in a flat and in a depot: the built-in search against Fast Downward on the export.

Fast Downward's time is that of its own process on files that are already written, with the
`lama-first` settings that unified-planning gives it. The search's includes indexing the rules.
"""

from __future__ import annotations

import copy
import dataclasses
import importlib.util
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from alp_ros.formats.config import parse_config
from alp_ros.model.arithmetic import Distance
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration, Trip
from alp_ros.model.formula import Formula
from alp_ros.model.parser import parse_formula
from alp_ros.model.terms import Parameter
from alp_ros.planning.mission import Mission
from alp_ros.planning.pddl import Pddl, robot_actions
from alp_ros.planning.search import find_plan
from alp_ros.sim.flat import MOVES
from alp_ros.sim.world import World

SIDE = 30
NORTH_WEST = SIDE * (SIDE - 1)
WALLS = (0.0, 0.3)
PLACES, BOXES = 200, 50
RUNS = 3
FLAT_TARGET, DEPOT_TARGET = 1.0, 0.03
ROUND_PLACES, ROUND_BOXES, DRAWER = 30, 20, 3
LAMA_SECONDS = 30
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


def shift(seed: int) -> tuple[Domain, str]:
    """Every box has somewhere to go. The drawer's load is finite, as Fast Downward needs."""
    rng, tested = random.Random(seed), {"held": 50}
    trips = {f"box_{n}": rng.sample(range(ROUND_PLACES), 2) for n in range(ROUND_BOXES)}

    def handling(when: str, held: bool, loads: range) -> dict[str, object]:
        rules = [
            {"when": f"{when} and load = {n}", "then": {"held(b)": held, "load": n + 2 * held - 1}}
            for n in loads
        ]
        return {"parameters": {"b": "box"}, "rules": [rule | tested for rule in rules]}

    def axis() -> dict[str, object]:
        known = {p: {"mean": rng.uniform(0, 25), "sigma": 0.1} for p in range(ROUND_PLACES)}
        return {"given": ["robot"], "known": known}

    move = {"when": "true", "then": {"robot": "to"}}
    carry = {"each": {"b": "box"}, "when": "held(b)", "then": {"at(b)": "robot'"}}
    initial = {f"at({box})": start for box, (start, _) in trips.items()}
    config = {
        "domains": {"place": ROUND_PLACES, "box": list(trips), "level": DRAWER + 1},
        "variables": {"robot": "place", "load": "level", "at(box)": "place", "held(box)": "bool"},
        "initial": {"robot": 0, "load": 0, **initial, **{f"held({box})": False for box in trips}},
        "actions": {
            "go": {"parameters": {"to": "place"}, "rules": [move | tested, carry | tested]},
            "pick": handling("robot = at(b) and not held(b)", True, range(DRAWER)),
            "drop": handling("held(b)", False, range(1, DRAWER + 1)),
        },
        "sensors": {"x": axis(), "y": axis()},
    }
    domain = parse_config(json.dumps(config), "the shift").domain
    way = Distance(domain.variables.plain["robot"], Parameter("to", "place"))
    durations = {
        "go": Duration(25, trip=Trip("go", way, 2, 1.5)),
        "pick": Duration(5),
        "drop": Duration(5),
    }
    goal = " and ".join(f"at({box}) = {end} and not held({box})" for box, (_, end) in trips.items())
    return dataclasses.replace(domain, durations=durations), goal


def search(domain: Domain, goal: Formula) -> tuple[float, list[str] | None]:
    unindexed, began = dataclasses.replace(domain), time.perf_counter()
    plan = find_plan(unindexed, domain.initial, goal)
    return time.perf_counter() - began, plan


def fast_downward(
    pddl: Pddl, alias: str = "lama-first", limit: int = FAST_DOWNWARD_SECONDS
) -> tuple[float, list[str] | None]:
    """A search that goes on improving its plan gives the last."""
    package = importlib.util.find_spec("up_fast_downward")
    assert package and package.origin
    driver = Path(package.origin).parent / "downward" / "fast-downward.py"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.pddl").write_text(pddl.domain_text())
        Path(folder, "problem.pddl").write_text(pddl.problem_text())
        options = f"--overall-time-limit {limit} --alias {alias}"
        command = [sys.executable, str(driver), *options.split(), "domain.pddl", "problem.pddl"]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, capture_output=True)
        seconds = time.perf_counter() - began
        if not (plans := sorted(Path(folder).glob("sas_plan*"), key=lambda p: (len(p.name), p))):
            return seconds, None
        lines = plans[-1].read_text().splitlines()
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


def seconds_of(domain: Domain, goal: Formula, plan: list[str] | None) -> float:
    """What the robot would take, once the plan is seen to reach the goal."""
    state, seconds = domain.initial, 0.0
    for action in plan or ():
        seconds += domain.seconds(action, state) or 0.0
        state = domain.successor(state, action)
    if plan is None or not domain.holds(goal, state):
        raise RuntimeError(f"this plan does not deliver: {plan}")
    return seconds


def compare(
    title: str,
    domain: Domain,
    goal: Formula,
    length: Callable[[list[str] | None], int],
    target: float,
) -> None:
    pddl = Pddl(domain, goal)
    # In turns, so that a change in the machine's load falls on both alike.
    runs = [(search(domain, goal), fast_downward(pddl)) for _ in range(RUNS)]
    (ours, our_length), (theirs, their_length) = (
        (statistics.median(s for s, _ in results), max(length(plan) for _, plan in results))
        for results in zip(*runs, strict=True)
    )
    print(
        f"{title}: built-in {ours:.3f} s ({our_length} actions), Fast Downward {theirs:.2f} s "
        f"({their_length} actions): {ours / theirs:.3f}x, target at most {target:g}x",
        flush=True,
    )


def measure_flat(walls: float) -> None:
    world = World(width=SIDE, height=SIDE, walls=walls)
    domain = true_domain(world)
    goal = parse_formula(f"pack = {NORTH_WEST} and loaded = 0", domain.variables)
    title = f"a delivery across {SIDE * SIDE} rooms, {walls:.0%} of doors walled up"
    compare(title, domain, goal, lambda plan: check(world, plan), FLAT_TARGET)


def measure_depot(chance: float) -> None:
    domain, last = depot(chance), BOXES - 1
    goal = parse_formula(f"at({last}) = {PLACES - 1} and not held({last})", domain.variables)

    def length(plan: list[str] | None) -> int:
        seconds_of(domain, goal, plan)
        return len(plan or ())

    title = f"a delivery among {PLACES} places and {BOXES} boxes, rules that hold {chance:.0%}"
    compare(title, domain, goal, length, DEPOT_TARGET)


def measure_round() -> None:
    domain, text = shift(0)
    goal = parse_formula(text, domain.variables)
    pddl = Pddl(domain, goal, "costs")
    runs = [(*search(domain, goal), *fast_downward(pddl)) for _ in range(RUNS)]
    fresh, first_time = (statistics.median(run[n] for run in runs) for n in (0, 2))
    plan, first, last = runs[0][1], runs[0][3], fast_downward(pddl, "lama", LAMA_SECONDS)[1]
    ours, early, late = (seconds_of(domain, goal, each) for each in (plan, first, last))
    print(
        f"a round of {ROUND_BOXES} boxes: built-in {fresh:.2f} s, Fast Downward's first plan "
        f"{first_time:.2f} s: {fresh / first_time:.2f}x, target at most 1x\n"
        f"  the round takes {ours:.0f} s, Fast Downward's first {early:.0f} s, and lama's best in "
        f"{LAMA_SECONDS} s {late:.0f} s: {ours / late:.2f}x, target below 1x"
    )
    mission = Mission(find_plan, max_actions=1000)
    mission.pursue(text)
    mission.note_look()
    mission.review(state := domain.initial, lambda: domain)
    began, steps = time.perf_counter(), len(mission.plan) - 1
    for _ in range(steps):
        state = domain.successor(state, mission.take(None) or "")
        mission.review(state, lambda: domain)
    share = (time.perf_counter() - began) / steps / fresh
    print(f"  the next action after an expected step: {share:.4f} of that, target at most 0.02")
    tracemalloc.start()
    search(domain, goal)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    print(
        f"  the search allocates at most {megabytes:.0f} MB, target 300",
        flush=True,
    )
    tracemalloc.stop()


def measure_refusals() -> None:
    domain, _ = shift(0)
    held = [f"held(box_{n})" for n in range(DRAWER + 1)]
    moved = "at(box_0) = 1 and not held(box_0)"
    cases = {
        "one box more than fits": (" and ".join(held[1:]), " and ".join(held)),
        "a box in two places": (moved, f"{moved} and at(box_0) = 2"),
    }
    for title, texts in cases.items():
        goals = [parse_formula(text, domain.variables) for text in texts]
        possible, impossible = ([search(domain, goal) for _ in range(RUNS)] for goal in goals)
        if not possible[0][1] or impossible[0][1] is not None:
            raise RuntimeError(f"wrong answers for {texts}")
        yes, no = (statistics.median(s for s, _ in runs) for runs in (possible, impossible))
        print(
            f"{title}: refused in {no:.3f} s, and a possible goal planned in {yes:.3f} s: "
            f"{no / yes:.2f}x, target at most 2x",
            flush=True,
        )


def main() -> None:
    if importlib.util.find_spec("up_fast_downward") is None:
        print("planning: skipped; it needs `pip install up-fast-downward`")
        return
    for walls in WALLS:
        measure_flat(walls)
    for chance in (1.0, 0.98):
        measure_depot(chance)
    measure_round()
    measure_refusals()


if __name__ == "__main__":
    main()
