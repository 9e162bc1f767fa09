"""Seeded runs for the store's tests. As a script, it is the process that they kill."""

import dataclasses
import itertools
import json
import sys

from alp_ros.formats.config import load_config
from alp_ros.learner import Learner
from alp_ros.model.observation import Observation
from alp_ros.sim.world import World
from alp_ros.store import Store, kept_learner


def flat_config(preset="robust"):
    config = load_config("rpc_flat")
    trust = {"epsilon": 0.999} if preset == "paper" else {}
    return dataclasses.replace(config, learning=config.learning.replace(preset=preset, **trust))


def walk(steps, seed=0):
    world = World(noise=0.4, seed=seed)
    actions = itertools.islice(world.random_actions(), steps - 1)
    return [Observation(None, world.look()), *(Observation(a, world.act(a)) for a in actions)]


def learned(config, observations):
    """What a learner that was never stored makes of them."""
    learner = Learner(config)
    for seen in observations:
        learner.observe(seen.action, seen.readings, failed=seen.failed)
    return learner


def fill(path, config, observations):
    with Store.open(path, config) as store, store.batch():
        return [store.observe(seen) for seen in observations]


def write_and_publish(path, preset, steps):
    """Carry on to that step, printing each answer as a node would publish it."""
    # Checkpoints come every few steps, so that some kills fall within one.
    kept_learner._LEARNING_PER_CHECKPOINT = kept_learner._LEAST_SECONDS_OF_LEARNING = 0.001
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
