"""Seeded runs for the store's tests. As a script, it is the process that they kill."""

import dataclasses
import itertools
import json
import math
import random
import shutil
import sys
from pathlib import Path

from alp_ros.formats.config import load_config, parse_config
from alp_ros.learner import Learner
from alp_ros.model.observation import Observation
from alp_ros.sim.world import World
from alp_ros.store import Store, kept_learner

FIXTURES = Path(__file__).with_name("stores")
YARD = """
domains: {place: 1, box: []}
variables: {robot: place, at(box): place}
actions:
  go: {parameters: {to: place}}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  scan: {given: [robot]}
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -45, sigma: 3}, false: {mean: -90, sigma: 3}}
"""


def copied(name, folder):
    """The path of a copy of a fixture."""
    for file in FIXTURES.glob(f"{name}.db*"):
        shutil.copy(file, folder)
    return Path(folder, f"{name}.db")


def flat_config(preset="robust"):
    config = load_config("rpc_flat")
    trust = {"epsilon": 0.999} if preset == "paper" else {}
    return dataclasses.replace(config, learning=config.learning.replace(preset=preset, **trust))


def walk(steps, seed=0):
    world = World(noise=0.4, seed=seed)
    actions = itertools.islice(world.random_actions(), steps - 1)
    return [Observation(None, world.look()), *(Observation(a, world.act(a)) for a in actions)]


def yard_config():
    return parse_config(YARD, "yard")


def yard_tour(steps, boxes=("red", "green", "blue")):
    """Round three places, with a scan, a sensed argument, durations, aborts, and a box at each."""
    noise, place, tour = random.Random(0), 0, []
    for step in range(steps):
        aborted, to = step % 17 == 16, (place + 1) % 3
        place = place if aborted or not step else to
        ranges = (round(noise.gauss(2 + math.sin(n + 2 * place), 0.03), 3) for n in range(6))
        readings = {"x": round(noise.gauss(4 * place, 0.1), 3), "scan": (*ranges, math.inf)}
        for home, box in enumerate(boxes):
            if step >= 4 * home:
                readings[f"rssi({box})"] = round(noise.gauss(-45 if home == place else -90, 3), 1)
        trip = Observation("go", {**readings, "to.x": 4.0 * to}, aborted, aborted, 5.0 + to)
        tour.append(trip if step else Observation(None, readings))
    return tour


def without_origins(variables):
    """Before format 3, a model did not say which of its values were learned."""
    return dataclasses.replace(variables, learned={})


def learned(config, observations):
    """What a learner that was never stored makes of them."""
    learner = Learner(config)
    for seen in observations:
        learner.observe(**vars(seen))
    return learner


def fill(path, config, observations):
    with Store.open(path, config) as store, store.batch():
        return [store.observe(seen) for seen in observations]


def write_and_publish(path, preset, steps):
    """Carry on to that step, printing each answer as a node would publish it."""
    # Checkpoints come every few steps, so that some kills fall within one.
    kept_learner._LEARNING_PER_CHECKPOINT, kept_learner._LEAST_SECONDS_OF_LEARNING = 0.3, 0.001
    config, observations = flat_config(preset), walk(int(steps))
    Learner(config)  # imports the preset, so that no kill is spent on that
    print("opening", flush=True)
    with Store.open(path, config) as store:
        for seen in observations[store.steps :]:
            step = store.observe(seen)
            print(json.dumps([step.number, step.state]), flush=True)


if __name__ == "__main__":
    write_and_publish(*sys.argv[1:])
    sys.stdin.read()
