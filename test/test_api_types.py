"""The Python API refuses a wrong type with AlpError, and takes numpy's for Python's own."""

import numpy as np
import pytest

from alp_ros import AlpError, Learner

CONFIG = """
domains: {s: 1}
variables: {s: s}
actions: [up]
sensors:
  x: {given: [s], new: {sigma: 0.1}}
  tag: {given: [s], family: categorical}
"""
PAIR = np.array([1.0, 2.0])
WRONG = {
    "bytes label": lambda it: it.observe("new", {"tag": b"\x04\xa2"}),
    "list label": lambda it: it.observe("up", {"tag": [4, 162]}),
    "array label": lambda it: it.observe("up", {"tag": PAIR}),
    "array number": lambda it: it.observe("up", {"x": PAIR}),
    "list of readings": lambda it: it.observe("up", [1.0, 0]),
    "array action": lambda it: it.observe(PAIR, {}),
    "array failed": lambda it: it.observe("new", {}, failed=PAIR),
    "act returns nothing": lambda it: list(it.run(lambda _: None, 1)),
    "act is no function": lambda it: it.run({}, 1),
    "fractional steps": lambda it: it.run(lambda _: {}, 1.5),
    "mapping goal": lambda it: it.plan({"s": 0}),
    "list variable": lambda it: it.values(["s"]),
    "no state": lambda it: it.successor(None, "up"),
    "list value": lambda it: it.successor({"s": [0]}, "up"),
    "array action to predict": lambda it: it.successor({"s": 0}, PAIR),
    "mapping config": lambda _: Learner.from_config({"domains": {"a": 1}}),
    "path to the constructor": lambda _: Learner("rpc_flat"),
    "list setting": lambda _: Learner.from_config("rpc_flat", preset=["paper"]),
}


@pytest.fixture
def config(tmp_path):
    (tmp_path / "c.yaml").write_text(CONFIG)
    return tmp_path / "c.yaml"


@pytest.mark.parametrize("case", WRONG)
def test_a_wrong_type_is_refused_and_changes_nothing(config, case):
    learner = Learner.from_config(config)
    learner.observe(None, {"x": 0, "tag": "a"})
    before = learner.snapshot()
    with pytest.raises(AlpError):
        WRONG[case](learner)
    assert learner.snapshot() == before


@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int64, np.array])
def test_numpy_scalars_teach_what_plain_numbers_do(config, kind):
    plain, other = Learner.from_config(config), Learner.from_config(config)
    for number in (7.0, 7.0, 3.0, 7.0):
        plain.observe("up", {"x": number, "tag": number})
        other.observe("up", {"x": kind(number), "tag": kind(number)}, failed=np.False_)
    assert other.snapshot() == plain.snapshot()
