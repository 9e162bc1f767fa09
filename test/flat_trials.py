"""Seeded runs in the simulated flat."""

from alp_ros import Learner
from alp_ros.formats.config import parse_config
from alp_ros.sim.trial import Trial
from alp_ros.sim.world import World

CALM = {"noise": 0.4}
NOISY = {"failed_moves": 0.02, "drops": 0.02, "cat": 0.15}
GLITCHY = {**NOISY, "noise": 0.6, "wild": 0.003}


def trial(config="rpc_scratch", learning=None, **world):
    return Trial(Learner.from_config(config, **(learning or {})), World(**world))


def learner_from(text):
    return Learner(parse_config(text, "the test"))


def events(run, *kinds):
    return [event for step in run.steps for event in step.events if event.kind in kinds]
