import itertools

import pytest

from alp_ros.formats.config import load_config
from alp_ros.model.observation import Observation
from alp_ros.sim.world import World
from alp_ros.store import Store


@pytest.fixture(scope="session")
def flat_store(tmp_path_factory):
    """The paper's prior after 400 actions in a calm flat. Copy it before changing it."""
    path, world = tmp_path_factory.mktemp("flat") / "model.db", World(noise=0.4)
    with Store.open(path, load_config("rpc_flat")) as store, store.batch():
        store.observe(Observation(None, world.look()), time=0.0)
        for number, action in enumerate(itertools.islice(world.random_actions(), 400), start=1):
            store.observe(Observation(action, world.act(action)), time=number / 2)
    return path
