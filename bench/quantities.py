"""What numbers and counts cost, and how well they are learned beside N-SAM."""

from __future__ import annotations

import compileall
import itertools
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from subprocess import PIPE

import numpy as np
import yaml

from alp_ros import Learner
from alp_ros.formats.config import config_to_data, parse_config
from alp_ros.sim.depot.world import Depot
from bench import counters
from bench.learning import walk
from bench.replay import TURNS, replay

ROOT = Path(__file__).resolve().parents[1]
BEFORE_NUMBERS = "9219aab"
ACTIONS = 1_500
REPEATS = 3
PLAIN_TARGET, BATTERY_TARGET, COUNT_TARGET = 1.05, 1.3, 1
FEW, MANY = 30, 300
DRAWER, DRAWER_ACTIONS = 3, 200
GIVEN_PICK = {
    "when": f"at(b) = robot and not held(b) and count(x in box, held(x)) < {DRAWER}",
    "then": {"held(b)": True},
}


def in_turns(*runs, repeats: int = REPEATS) -> np.ndarray:
    """Each run's seconds. A turn is the same work in every repeat, so its quickest counts."""
    seconds = [list(zip(*(run() for run in runs), strict=True)) for _ in range(repeats)]
    return np.min(seconds, axis=0).sum(axis=0)


def depot_log(depot: Depot, choose=Depot.random_actions, actions: int = ACTIONS):
    log = [(None, depot.look(), {})]
    for seen in map(depot.act, itertools.islice(choose(depot), actions)):
        log.append((seen.action, seen.readings, {"aborted": seen.aborted, "seconds": seen.seconds}))
    return log


def filling_the_drawer(depot: Depot):
    """Random actions would seldom drop one of the few boxes held, and so leave the drawer full."""
    rng = depot.stream("drawer")
    while True:
        near = [box for box, place in depot.shelved.items() if place == depot.robot]
        go = f"go({rng.choice(depot.site.places)})"
        picks = [f"pick({rng.choice(boxes or depot.boxes)})" for boxes in (near, near, depot.boxes)]
        drop = f"drop({rng.choice(depot.carried or depot.boxes)})"
        yield rng.choice([go, *picks, drop])


def depot_config(*, battery: bool, pick: dict | None = None):
    """The shipped `depot_battery`, perhaps without its battery or with a rule for `pick`."""
    config = yaml.safe_load((ROOT / "config/depot_battery.yaml").read_text("utf-8"))
    if not battery:
        del config["variables"]["battery"], config["sensors"]["battery"], config["keep"]
    if pick:
        config["actions"]["pick"]["rules"] = [pick]
    return parse_config(yaml.safe_dump(config, sort_keys=False), "the depot")


def afresh(config, log):
    return replay(Learner(config), log)


def in_tree(tree: Path, config: str, log):
    """`replay` in a process that imports alp_ros from the tree."""
    command = [sys.executable, ROOT / "bench/replay.py"]
    env = os.environ | {"PYTHONPATH": str(tree), "PYTHONHASHSEED": "0"}
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=env, text=True) as process:

        def ask(line: str) -> str:
            print(line, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        imported = ask(json.dumps([config, log]))
        assert Path(imported).is_relative_to(tree), f"alp_ros is {imported!r}, not that of {tree}"
        for _ in range(TURNS):
            yield float(ask("next"))


def export(commit: str, folder: Path) -> bool:
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return False
    if archive.returncode == 0:
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return archive.returncode == 0


def with_no_numbers() -> None:
    flat = [(action, readings, {}) for action, readings, _ in walk(0, ACTIONS)]
    sites = ("the flat", "rpc_scratch", flat), ("the depot", "depot", depot_log(Depot()))
    with tempfile.TemporaryDirectory() as folder:
        if not export(BEFORE_NUMBERS, Path(folder)):
            print(f"with no numbers: skipped, since it needs git and commit {BEFORE_NUMBERS}")
            return
        trees = ROOT, Path(folder)
        for tree in trees:  # so that neither is timed compiling what it imports late
            compileall.compile_dir(tree / "alp_ros", quiet=1)
        for site, config, log in sites:
            now, then = in_turns(*(partial(in_tree, tree, config, log) for tree in trees))
            print(
                f"{site} with no numbers: {1e3 * now / len(log):.2f} ms a step, "
                f"{now / then:.2f}x commit {BEFORE_NUMBERS} (target {PLAIN_TARGET}x)",
                flush=True,
            )


def with_a_battery() -> None:
    log = depot_log(Depot(battery=True))
    unread = [
        (action, {name: value for name, value in readings.items() if name != "battery"}, report)
        for action, readings, report in log
    ]
    tracked, plain = in_turns(
        partial(afresh, depot_config(battery=True), log),
        partial(afresh, depot_config(battery=False), unread),
    )
    print(
        f"the depot with a battery: {1e3 * tracked / len(log):.2f} ms a step, "
        f"{tracked / plain:.2f}x without (target {BATTERY_TARGET}x)",
        flush=True,
    )


def counting(config, log):
    learner = Learner(config)
    yield from replay(learner, log)
    rules = config_to_data(learner.config)["actions"]["pick"]["rules"]
    if not any("count(" in rule["when"] for rule in rules):
        print(f"with {len(log[0][1])} readings a step, no rule of pick has a count: {rules}")


def with_a_count() -> None:
    depots = (Depot(boxes=boxes, drawer=DRAWER) for boxes in (FEW, MANY))
    logs = [depot_log(depot, filling_the_drawer, DRAWER_ACTIONS) for depot in depots]
    readings = [sum(len(readings) for _, readings, _ in log) for log in logs]
    for origin, pick in (("learned", None), ("given", GIVEN_PICK)):
        config = depot_config(battery=False, pick=pick)
        few, many = (
            in_turns(*(partial(counting, config, log) for log in logs), repeats=2) / readings
        )
        print(
            f"a {origin} count over {MANY} boxes: {1e6 * many:.0f} us a reading, "
            f"{many / few:.2f}x that over {FEW} (target {COUNT_TARGET}x)",
            flush=True,
        )


def main() -> None:
    with_no_numbers()
    with_a_battery()
    with_a_count()
    counters.main()


if __name__ == "__main__":
    main()
