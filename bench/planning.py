"""A delivery across 900 learned rooms: the built-in search against Fast Downward on the export.

Fast Downward's time is that of its own process on files that are already written, with the
`lama-first` settings that unified-planning gives it. The search's includes indexing the rules.
"""

from __future__ import annotations

import copy
import dataclasses
import importlib.util
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from alp_ros import Learner
from alp_ros.model.domain import Domain
from alp_ros.model.formula import And, Formula, Is
from alp_ros.planning.pddl import Pddl
from alp_ros.planning.search import find_plan
from alp_ros.sim.world import World

SIDE = 30
NOISE = 0.4
RUNS = 3
TARGET = 1.0
FAST_DOWNWARD_SECONDS = 60


def tour() -> str:
    """Through every door with the pack and without, to end where the robot and the pack began."""
    across = SIDE - 1
    rows = ("E" * across + "W" * across + "N") * SIDE + "S" * across
    columns = ("N" * across + "S" * across + "E") * SIDE + "W" * across
    fetch = "E" * across + "LU" * 5 + "WLUE" * 5 + "L" + "W" * across
    put_back = "E" * across + "U" + "W" * across
    return (rows + columns) * 2 + fetch + rows + columns + put_back


def learn(world: World) -> tuple[Domain, Formula]:
    """What the tour teaches, and the goal of the pack in the north-west corner."""
    learner = Learner.from_config("rpc_scratch")
    learner.observe(None, world.look())
    ours = {}
    for action in tour():
        state = learner.observe(action, world.act(action)).state
        ours[world.robot] = state["robot"]
    room, empty = ours[SIDE * (SIDE - 1)], state["loaded"]
    assert room is not None and empty is not None
    return learner.domain, And((Is("pack", room), Is("loaded", empty)))


def search(domain: Domain, goal: Formula) -> tuple[float, list[str] | None]:
    unindexed, began = dataclasses.replace(domain), time.perf_counter()
    plan = find_plan(unindexed, domain.initial, goal)
    return time.perf_counter() - began, plan


def fast_downward(pddl: Pddl) -> tuple[float, list[str] | None]:
    package = importlib.util.find_spec("up_fast_downward")
    assert package and package.origin
    driver = Path(package.origin).parent / "downward" / "fast-downward.py"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.pddl").write_text(pddl.domain_text())
        Path(folder, "problem.pddl").write_text(pddl.problem_text())
        options = f"--overall-time-limit {FAST_DOWNWARD_SECONDS} --alias lama-first"
        command = [sys.executable, str(driver), *options.split(), "domain.pddl", "problem.pddl"]
        began = time.perf_counter()
        status = subprocess.run(command, cwd=folder, capture_output=True).returncode
        seconds = time.perf_counter() - began
        if status:
            return seconds, None
        lines = Path(folder, "sas_plan").read_text().splitlines()
    operators = (line.strip("()").split()[0] for line in lines if line.startswith("("))
    return seconds, [action for name in operators if (action := pddl.actions[name])]


def outcome(world: World, plan: list[str] | None) -> str:
    if plan is None:
        return "NO PLAN"
    world = copy.deepcopy(world)
    for action in plan:
        world.act(action)
    delivered = world.pack == SIDE * (SIDE - 1) and not world.carries_pack
    return f"{len(plan)} actions that {'deliver' if delivered else 'DO NOT DELIVER'}"


def main() -> None:
    if importlib.util.find_spec("up_fast_downward") is None:
        print("planning: skipped; it needs `pip install up-fast-downward`")
        return
    world = World(width=SIDE, height=SIDE, noise=NOISE)
    domain, goal = learn(world)
    pddl = Pddl(domain, goal)
    rooms, rules = len(domain.variables.values("robot")), sum(map(len, domain.actions.values()))
    print(
        f"{rooms} rooms and {rules} rules were learned, and export as {len(pddl.actions)} operators"
    )

    # In turns, so that a change in the machine's load falls on both alike.
    runs = [(search(domain, goal), fast_downward(pddl)) for _ in range(RUNS)]
    medians = []
    for name, results in zip(("built-in", "Fast Downward"), zip(*runs, strict=True), strict=True):
        medians.append(statistics.median(seconds for seconds, _ in results))
        print(f"{name}: {medians[-1]:.2f} s (median of {RUNS}), {outcome(world, results[0][1])}")
    print(f"planning a delivery: {medians[0] / medians[1]:.2f}x, target at most {TARGET:g}x")


if __name__ == "__main__":
    main()
