import json
import random

import numpy as np
import pytest
import yaml
from by_name import flat

from alp_ros.formats.config import Config, config_to_data, dump_config, load_config, parse_config
from alp_ros.learning.settings import Settings
from alp_ros.model import densities as d
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Variable
from alp_ros.model.variables import Variables

AWKWARD = [
    *["on", "null", "~", "<<", "1e3", "0x1F", "a: b", "- x", "#1", "*all", "it's", '"so"', "and"],
    *["robot", "a, b", " padded ", "{x}", "<script>", "=SUM(A1)", "Küche", "厨房", "🤖", "x" * 200],
]


def random_density(rng, family):
    first, second = rng.uniform(0.1, 9), 10 ** rng.uniform(-20, 20)
    if family == "categorical":
        return d.Categorical({name.strip(): 0.3 for name in rng.sample(AWKWARD, 3)})
    return d.FAMILIES[family](first, second)


def random_sensor(rng, rooms):
    family = rng.choice(list(d.FAMILIES))
    given = tuple(
        rng.sample([*flat.terms("robot", "pack"), flat.equal("robot", "pack")], rng.randint(1, 3))
    )
    known = {}
    for _ in range(rng.randrange(4)):
        key = tuple(rng.choice((0, 1) if isinstance(item, f.Same) else rooms) for item in given)
        parts = random_density(rng, family), random_density(rng, family)
        known[key] = rng.choice([parts[0], d.Mixture((0.3, 0.7), parts)])
    return Sensor(given, family, {d.FAMILIES[family].initialiser_keys[-1]: rng.random()}, known)


def random_config(seed):
    rng = random.Random(seed)
    rooms = tuple(sorted(rng.sample(range(7), 5)))
    names = dict(zip(rng.sample(rooms, 3), rng.sample(AWKWARD, 3), strict=True))
    reserved = rng.choice([{}, {"room": 11}])
    variables = Variables(
        {"room": rooms}, {"robot": "room", "pack": "room"}, {"room": names}, reserved
    )
    actions = {
        action: tuple(
            flat.rule(
                flat.equal("robot", room),
                {"pack": rng.choice(rooms)},
                rng.randrange(3),
                rng.randrange(2),
            )
            for room in rng.sample(rooms, rng.randrange(4))
        )
        for action in rng.sample([*AWKWARD, "7", "two\nlines", "\x1b[0m", "a:\xa0\x85\u2028b"], 4)
    }
    actions["reset"] = (
        flat.rule(f.TRUE, {"robot": rooms[0], "pack": rooms[1]}),
        flat.rule(f.FALSE, {}),
    )
    domain = Domain(
        variables,
        {"robot": rng.choice(rooms), "pack": None},
        (f.Implies(flat.equal("pack", rng.choice(rooms)), f.Not(flat.equal("robot", "pack"))),),
        actions,
        {name: random_sensor(rng, rooms) for name in rng.sample(AWKWARD, 3)},
        {rng.choice(list(actions)): flat.equal("robot", rng.choice(rooms))},
    )
    return Config(domain, learning=Settings(alpha=rng.random(), seed=-seed))


@pytest.mark.parametrize("seed", range(100))
def test_a_config_reads_back_equal_from_yaml_and_from_json(seed):
    config = random_config(seed)
    assert parse_config(dump_config(config), "yaml") == config
    assert parse_config(json.dumps(config_to_data(config)), "json") == config


@pytest.mark.parametrize("name", ["rpc_flat", "rpc_scratch"])
def test_the_shipped_configs_read_back_equal(name):
    config = load_config(name)
    assert parse_config(dump_config(config), name) == config


def test_other_yaml_readers_see_the_same_data():
    config = random_config(0)
    assert yaml.safe_load(dump_config(config)) == config_to_data(config)


def test_numpy_numbers_are_written_as_numbers():
    sensor = Sensor(
        (Variable("v", "d"),), known={(np.int64(1),): d.Gaussian(np.float64(1.5), np.float32(2))}
    )
    config = Config(
        Domain(Variables({"d": (0, 1)}, {"v": "d"}), {"v": np.int64(1)}, sensors={"x": sensor})
    )
    assert "1: {mean: 1.5, sigma: 2.0}" in dump_config(config)
