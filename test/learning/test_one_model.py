"""What predicts is what is published, stored and planned on."""

import random
from itertools import islice

import pytest
from flat_trials import CALM, GLITCHY, NOISY, learner_from

from alp_ros import Learner
from alp_ros.formats.config import dump_config, load_config
from alp_ros.learning.surprise import differing
from alp_ros.model.observation import Observation
from alp_ros.report.run import read_run
from alp_ros.sim.depot.trial import DepotTrial
from alp_ros.sim.depot.world import Depot
from alp_ros.sim.trial import Trial
from alp_ros.sim.world import World
from alp_ros.store import Store
from examples.tank import Tank

LIFT = """
domains: {place: 1}
variables: {robot: place}
actions: {go: {parameters: {to: place}}, ride: []}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  z: {given: [robot], new: {sigma: 0.1}}
"""


class Watched(Learner):
    """Before each step, it notes what its published domain and that domain's file say."""

    checked = 0

    def observe(self, action, readings, **more):
        before, domain = self.state, self.domain
        written = learner_from(dump_config(self.config)).domain if self.steps % 20 == 0 else domain
        step = super().observe(action, readings, **more)
        if step.predicted is not None and step.state.keys() == before.keys():
            assert step.predicted == domain.successor(before, step.action), step
            assert step.predicted == written.successor(before, step.action), step
            self.checked += 1
        return step


WORLDS = {
    "the flat from scratch": lambda seed: Trial(
        Watched.from_config("rpc_scratch"), World(**GLITCHY, seed=seed)
    ),
    "the flat from its prior": lambda seed: Trial(
        Watched.from_config("rpc_flat"), World(**NOISY, seed=seed)
    ),
    "the paper's algorithm": lambda seed: Trial(
        Watched.from_config("rpc_flat", preset="paper", epsilon=0.999), World(noise=0.4, seed=seed)
    ),
    "a tank": lambda seed: Trial(Watched.from_config("tank"), Tank(seed)),
    "a depot": lambda seed: DepotTrial(
        Watched.from_config("depot"), Depot(places=6, boxes=3, slips=0.2, seed=seed)
    ).survey(),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("world", WORLDS)
def test_each_prediction_is_the_published_models_successor(world, seed):
    run = WORLDS[world](seed).explore(40).wander(260)
    assert run.learner.checked >= 295


@pytest.mark.parametrize("seed", range(4))
def test_a_lift_that_is_only_ridden_from_its_two_landings_goes_both_ways(seed):
    """Either direction alone would pass for "it always ends up there"."""
    learner, noise, (x, z) = learner_from(LIFT), random.Random(seed), (0, 0)

    def observe(action, **goal):
        return learner.observe(action, {"x": noise.gauss(x, 0.1), "z": noise.gauss(z, 0.1), **goal})

    landings = {}
    observe(None)
    for _ in range(60):
        for x in (noise.choice([5, 10, 15]), 0):
            landings[z] = observe("go", **{"to.x": x, "to.z": z}).state
        z = 4 - z
        observe("ride")
    assert learner.successor(landings[0], "ride") == landings[4]
    assert learner.successor(landings[4], "ride") == landings[0]


def test_the_report_scores_each_step_by_the_rules_from_before_it(tmp_path):
    world, was_foretold = World(**CALM, seed=3), []
    with Store.open(tmp_path / "model.db", load_config("rpc_scratch")) as store, store.batch():
        store.observe(Observation(None, world.look()))
        for action in islice(world.random_actions(), 150):
            foretold = store.learner.domain.successor(store.learner.state, action)
            after = store.observe(Observation(action, world.act(action))).state
            was_foretold.append(not differing(foretold, after))
        assert read_run(store.learner.domain, store.history()).right[1:].tolist() == was_foretold
    assert 10 < was_foretold.count(False) < 75
