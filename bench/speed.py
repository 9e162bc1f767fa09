"""The CPU time of a step: in the flat, and as the world grows."""

from __future__ import annotations

import itertools
import time

import numpy as np

from alp_ros import Learner
from alp_ros.cli.defaults import config_over
from alp_ros.formats.config import load_config, parse_config
from alp_ros.sensing.spec import SensingSpec
from alp_ros.sim.world import World
from bench.halls import Hall
from bench.learning import walk

SEEDS = range(3)
ACTIONS = 3_000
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


def in_the_flat() -> None:
    logs = [list(walk(seed, ACTIONS)) for seed in SEEDS]
    configs = load_config("rpc_scratch"), config_over(logs[0][0][1], SensingSpec())
    seconds = [[seconds_of(Learner(config), log).mean() for config in configs] for log in logs]
    given, bare = 1e3 * np.mean(seconds, axis=0)
    print(f"the flat: {given:.2f} ms a step, and with no config {bare / given:.2f}x that")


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
    hall = Hall(senses="laser", given=None)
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
    in_the_flat()
    as_it_grows()
    print(
        f"300 boxes against 3: {for_each_reading(300) / for_each_reading(3):.2f}x for each reading"
    )


if __name__ == "__main__":
    main()
