"""The paper preset where the paper is silent."""

import itertools
import json
import math
import random

import pytest
from small_domains import assignments, disagree, satisfying

from alp_ros import AlpError, Learner, limits
from alp_ros.formats.config import dump_config, parse_config
from alp_ros.model import formula as f
from alp_ros.model.densities import Gaussian
from alp_ros.sim.world import World

AT_HOME = {"x": 0.5, "y": 0.5, "tag": 0.0, "weight": 0.0}


def flat(**learning):
    return Learner.from_config("rpc_flat", preset="paper", **learning)


def config(sensor, learning=(), **sections):
    data = {"domains": {"place": 1}, "variables": {"at": "place"}, "actions": {"go": []}}
    data["sensors"] = {"s": {"given": ["at"], **sensor}}
    data["learning"] = {"preset": "paper", **dict(learning)}
    return parse_config(json.dumps(data | sections), "test")


def visit(learner, *readings):
    return [learner.observe("go", {"s": reading}).state["at"] for reading in readings]


def kinds(step):
    return {event.kind for event in step.events}


def test_with_no_readings_the_prediction_stands():
    step = flat().observe("E", {"x": math.nan})
    assert step.state == step.predicted == {"robot": 1, "pack": 1, "loaded": 0}


def test_a_first_look_keeps_what_the_sensors_leave_open_and_teaches_no_rule():
    for seed in range(5):
        learner = flat(seed=seed, alpha=0)
        step = learner.observe(None, AT_HOME | {"y": 1.5})
        assert (step.state, step.events) == ({"robot": 2, "pack": 1, "loaded": 0}, ())
        assert learner.domain.actions == flat().domain.actions


def test_a_failed_action_moves_the_state_and_teaches_no_rule():
    learner = flat(alpha=0)
    assert learner.observe("E", {}, failed=True).state["robot"] == 0
    step = learner.observe("E", AT_HOME | {"y": 1.5}, failed=True)
    assert (step.state["robot"], step.events) == (2, ())
    assert learner.domain.actions == flat().domain.actions


def test_a_new_action_is_learned():
    learner = flat()
    assert "rule_revised" in kinds(learner.observe("jump", AT_HOME | {"x": 1.5, "y": 1.5}))
    assert learner.successor({"robot": 0, "pack": 1, "loaded": 0}, "jump")["robot"] == 3


def test_a_rule_that_is_revised_and_revised_back_is_whole_again():
    learner, back = flat(alpha=0, beta=1), (None, AT_HOME)
    for action, readings in [("E", AT_HOME), back, ("E", AT_HOME | {"x": 1.5, "tag": 1})]:
        step = learner.observe(action, readings)
    assert "rule_revised" in kinds(step)
    whens = [{rule.when for rule in each.domain.actions["E"]} for each in (learner, flat())]
    assert whens[0] == whens[1]


def test_a_new_value_that_the_new_state_does_not_use_is_constrained_out():
    learner = flat(beta=1, delta=0.9)
    step = learner.observe("U", AT_HOME | {"tag": 0.5})
    assert learner.values("robot") == [0, 1, 2, 3, 4]
    assert step.state == {"robot": 0, "pack": 1, "loaded": 0}
    assert len(satisfying(learner.domain.constraints, learner.domain.variables)) == 20


def test_rules_that_exclude_each_other_only_over_two_values_stay_apart():
    rules = [{"when": "at != 0", "then": {"at": 0}}, {"when": "at != 1", "then": {"at": 1}}]
    known = {value: {"mean": value, "sigma": 0.1} for value in (0, 1)}
    learner = Learner(
        config({"known": known}, {"alpha": 1}, domains={"place": 2}, actions={"go": rules})
    )
    assert visit(learner, 1, 0, 5) == [1, 0, 2]
    domain = learner.domain
    assert not any(disagree(domain.actions["go"], s) for s in assignments(domain.variables))
    assert [learner.successor({"at": value}, "go")["at"] for value in (0, 1)] == [1, 0]


@pytest.mark.parametrize(
    ("family", "new", "readings"),
    [
        ("gaussian", {"sigma": 0.1}, [0, 1, 0.02, 1]),
        ("circular", {"sigma": 0.1}, [3.13, 0, -3.13, math.tau]),
        ("beta", {"sigma": 0.1}, [0, 1, -0.01, 1.2]),
        ("gamma", {"scale": 0.01}, [-0.001, 1, 0, 1.02]),
        ("categorical", {"error": 0.05}, ["dock", True, "dock", 1.0]),
    ],
)
def test_every_family_learns_from_scratch_and_resumes(family, new, readings):
    prior = config({"family": family, "new": new}, {"beta": 0.9})
    learner = Learner(prior)
    assert visit(learner, *readings) == [0, 1, 0, 1]
    assert learner.plan("at = 0") == ["go"]
    restored = Learner.restore(prior, json.loads(json.dumps(learner.snapshot())))
    assert (restored.config, restored.rivals()) == (learner.config, learner.rivals())
    assert parse_config(dump_config(learner.config), "learned") == learner.config


@pytest.mark.parametrize("epsilon", [0.5, 1])
def test_a_value_with_no_density_is_used_only_where_no_known_one_fits(epsilon):
    learning = {"epsilon": epsilon, "delta": 0, "beta": 1}
    learner = Learner(config({"new": {"sigma": 0.1}}, learning, domains={"place": 3}))
    first, again, second, third, back = visit(learner, 0, 0.05, 1, 2, 1)
    assert (again, back) == (first, second)
    assert sorted([first, second, third]) == learner.values("at")


def test_a_new_value_whose_sensor_was_silent_gets_its_density_later():
    learner = flat(beta=1)
    assert learner.observe("E", {"x": 2.5}).state["robot"] == 4
    assert (4,) not in learner.domain.sensors["y"].known
    learner.observe("U", {"x": 2.5, "y": 7})
    assert learner.domain.sensors["y"].known[4,] == Gaussian(7, 0.25)


def test_no_rule_is_learned_from_a_state_that_is_not_known():
    known = {value: {"mean": value, "sigma": 0.1} for value in (0, 1)}
    learner = Learner(config({"known": known}, domains={"place": 2}, initial={"at": None}))
    step = learner.observe("go", {"s": 1})
    assert (step.predicted, step.state, step.events) == ({"at": None}, {"at": 1}, ())


def test_each_lump_of_a_mixture_explains_its_readings_and_follows_them():
    lumps = [{"share": 0.5, "mean": mean, "sigma": 0.1} for mean in (0, 5)]
    learner = Learner(config({"known": {0: lumps}}, {"beta": 0.9}))
    assert visit(learner, 5.05, 5.05, 0, 2.5) == [0, 0, 0, 1]
    mixture = learner.domain.sensors["s"].known[0,]
    assert [part.mean for part in mixture.parts] == pytest.approx([0, 5.05 - 0.05 * 0.9**2])
    assert mixture.shares[1] > 0.5
    assert sum(mixture.shares) == pytest.approx(1)


@pytest.mark.parametrize(("beta", "mean", "sigma"), [(0, 2, 1), (0.5, 1.25, 0.775), (1, 0, 1)])
def test_the_beta_update_includes_the_newest_reading(beta, mean, sigma):
    learner = Learner(config({"known": {0: {"mean": 0, "sigma": 1}}}, {"beta": beta, "epsilon": 1}))
    visit(learner, 1, 3)
    assert learner.domain.sensors["s"].known[0,].moments == pytest.approx((mean, sigma))


def test_a_sensor_with_no_spread_is_refused():
    with pytest.raises(AlpError, match=r"sensor 's'.*new: \{sigma.*preset: robust"):
        Learner(config({}))


def test_a_full_domain_gains_no_value(monkeypatch):
    learner = Learner(config({"new": {"sigma": 0.1}}, {"beta": 1}))
    monkeypatch.setattr(limits, "VALUES_IN_A_DOMAIN", 2)
    assert visit(learner, 0, 1, 2, -1) == [0, 1, 1, 0]


@pytest.mark.parametrize("epsilon", [0.5, 1])
def test_twenty_variables_of_ten_values_are_never_listed(epsilon):
    names, rng = [f"v{number}" for number in range(20)], random.Random(0)
    known = {value: {"mean": value, "sigma": 0.1} for value in range(10)}
    learner = Learner(
        config(
            {},
            {"epsilon": epsilon, "beta": 1},
            domains=dict.fromkeys((f"d{name}" for name in names[1:]), 10) | {"dv0": 10},
            variables={name: f"d{name}" for name in names},
            constraints=[f"{a} = 0 -> {b} != 0" for a, b in itertools.pairwise(names)],
            sensors={f"s{name}": {"given": [name], "known": known} for name in names},
        )
    )
    for _ in range(20):
        state = {name: rng.randint(1, 11 if epsilon < 1 else 9) for name in names}
        step = learner.observe("go", {f"s{name}": value for name, value in state.items()})
        assert all(step.state[name] == value for name, value in state.items() if value < 10)
        assert all(f.holds(constraint, step.state) for constraint in learner.domain.constraints)


def test_a_domain_of_many_invented_rooms_is_read_back_and_learned_on():
    world, learner = World(drops=0.02, cat=0.15), flat(epsilon=0.5)
    for action in itertools.islice(world.random_actions(), 250):
        learner.observe(action, world.act(action))
    assert len(learner.values("robot")) > 100
    learned = parse_config(dump_config(learner.config), "learned")
    assert learned == learner.config
    successor = Learner(learned)
    for action in itertools.islice(world.random_actions(), 10):
        state = successor.observe(action, world.act(action)).state
        assert all(f.holds(constraint, state) for constraint in successor.domain.constraints)
