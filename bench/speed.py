"""The CPU time of a step: beside the first release, and as the world grows."""

from __future__ import annotations

import itertools
import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from alp_ros import Learner
from alp_ros.formats.config import parse_config
from alp_ros.sim.world import World
from bench.halls import Hall
from bench.learning import walk

FIRST_RELEASE = "eb864bd"
ROOT = Path(__file__).parent.parent
SEEDS = range(3)
ACTIONS = 3_000
TURN = 50  # steps. A machine's speed wavers, so the two releases take turns

# It runs under either release, so it uses only what both have.
TIMER = """
import json, sys, time
from alp_ros import Learner
from alp_ros.cli.defaults import config_over
from alp_ros.sensing.spec import SensingSpec
learners = []
for log in map(json.loads, sys.stdin):
    if log[0][0] is None:
        bare = config_over(log[0][1], SensingSpec())
        learners = Learner.from_config("rpc_scratch"), Learner(bare)
    for learner in learners:
        began = time.process_time()
        for action, readings in log:
            learner.observe(action, readings)
        print(time.process_time() - began, flush=True)
"""
SHELVES = """
domains: {place: 1, box: []}
variables: {robot: place, at(box): place}
actions: {go: {parameters: {to: place}}}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -50, sigma: 4}, false: {mean: -80, sigma: 4}}
"""


def seconds_of(learner: Learner, log) -> np.ndarray:
    marks = [time.process_time()]
    for action, readings, *_ in log:
        learner.observe(action, readings)
        marks.append(time.process_time())
    return np.diff(marks)


def against_first_release() -> None:
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"commit {FIRST_RELEASE} is not in this clone, so it is not compared")
        return
    with tempfile.TemporaryDirectory() as old, ExitStack() as stack:
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        timers = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", TIMER], cwd=tree, **pipes))
            for tree in (ROOT, old)
        ]
        seconds = np.zeros((2, 2))
        for seed in SEEDS:
            log = [step[:2] for step in walk(seed, ACTIONS)]
            for start in range(0, len(log), TURN):
                for timer, totals in zip(timers, seconds, strict=True):
                    print(json.dumps(log[start : start + TURN]), file=timer.stdin, flush=True)
                    totals += [float(timer.stdout.readline()) for _ in totals]
    now, then = seconds * 1e3 / (len(SEEDS) * (ACTIONS + 1))
    for name, new, first in zip(("spreads given", "no config"), now, then, strict=True):
        print(f"the flat, {name}: {new:.2f} ms a step, {new / first:.2f}x {FIRST_RELEASE}'s")


def wandering(world, actions: int):
    return [
        (action, world.act(action)) for action in itertools.islice(world.random_actions(), actions)
    ]


def as_it_grows() -> None:
    small, large = World(noise=0.4), World(noise=0.4, width=30, height=30)
    few, many = (Learner.from_config("rpc_scratch") for _ in range(2))
    sweep = (["E"] * 29 + ["N"] + ["W"] * 29 + ["N"]) * 15 + ["S"] * 29
    early = seconds_of(many, [(action, large.act(action)) for action in sweep * 4])
    flat = seconds_of(few, wandering(small, ACTIONS))
    base, wide = (
        seconds_of(*run) for run in ((few, wandering(small, 2000)), (many, wandering(large, 2000)))
    )
    print(f"{len(many.values('robot'))} rooms against 6: {wide.mean() / base.mean():.2f}x a step")
    hall = Hall(senses="laser", told=None)
    laser = seconds_of(hall.learner(), wandering(hall, ACTIONS))
    print(f"a 360-beam scan against the flat: {laser.mean() / flat.mean():.2f}x a step")
    runs = {"the flat": flat, "900 rooms": np.append(early, wide), "the laser": laser}
    print("the longest step:", ", ".join(f"{n} {s.max() * 1e3:.0f} ms" for n, s in runs.items()))


def for_each_reading(boxes: int) -> float:
    random, log = np.random.default_rng(0), []
    homes = random.integers(10, size=boxes)
    for place in random.integers(10, size=300):
        signals = random.normal(np.where(homes == place, -50, -80), 4)
        readings = {f"rssi(box_{box})": signal for box, signal in enumerate(signals.tolist())}
        log.append(("go", {"x": random.normal(2 * place, 0.1), **readings}))
    return seconds_of(Learner(parse_config(SHELVES, "the shelves")), log)[100:].mean() / (boxes + 1)


def main() -> None:
    against_first_release()
    as_it_grows()
    print(
        f"300 boxes against 3: {for_each_reading(300) / for_each_reading(3):.2f}x for each reading"
    )


if __name__ == "__main__":
    main()
