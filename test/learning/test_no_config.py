"""The robust preset where no config says how widely a value's readings spread."""

import dataclasses
import json
import math
import random
from collections import Counter
from itertools import groupby, islice

import pytest

from alp_ros import Learner
from alp_ros.cli.defaults import config_over
from alp_ros.formats.config import Config, load_config
from alp_ros.model.domain import Domain
from alp_ros.model.sensor import Sensor
from alp_ros.model.terms import Variable
from alp_ros.model.variables import Variables
from alp_ros.sensing.spec import SensingSpec
from alp_ros.sim.world import World


def walk(read, places=4, steps=400, seed=0):
    """(place, action, readings) along a row of places. `read` takes the place, step and rng."""
    rng, place, run = random.Random(seed), 0, []
    for step in range(steps):
        move = rng.choice((-1, 1))
        place = min(max(place + move, 0), places - 1)
        run.append((place, "east" if move > 0 else "west", named(read(place, step, rng))))
    return run


def named(readings):
    return {f"s{i}": reading for i, reading in enumerate(readings)}


def flat(sensors, steps, **settings):
    world, run = World(**settings), []
    for action in islice(world.random_actions(), steps):
        readings = world.act(action)
        run.append((world.state, action, {name: readings[name] for name in sensors}))
    return run


def no_config(run):
    return config_over(run[0][2], SensingSpec())


def learn(run, config=None, variable="state"):
    learner = Learner(config or no_config(run))
    return learner, [learner.observe(*step[1:]).state[variable] for step in run]


def share_right(truths, answers):
    """In the second half, with each answer standing for one truth and each truth for one answer."""
    half = len(answers) // 2
    pairs = Counter(zip(truths[half:], answers[half:], strict=True))
    right, matched = 0, []
    for (truth, answer), count in pairs.most_common():
        if all(truth != t and answer != a for t, a in matched):
            matched.append((truth, answer))
            right += count
    return right / pairs.total()


def assert_found(run, least=0.97, config=None):
    learner, answers = learn(run, config)
    truths = [step[0] for step in run]
    assert len(learner.values("state")) == len(set(truths))
    assert share_right(truths, answers) >= least
    return learner, answers


def clean(place, _, rng):
    return [10 * place + rng.gauss(0, 1), rng.gauss(0, 1)]


def lumpy(place, _, rng):
    """A third of the time, a place reads just as the next one does."""
    return [rng.gauss(8 * ((place + rng.choice((0, 0, 1))) % 4), 1), rng.gauss(0, 1)]


READINGS = {
    "whole numbers": lambda p, _, rng: [round(rng.gauss(4 * p, 0.7))],
    "no noise": lambda p, _, rng: [p],
    "a constant column": lambda p, _, rng: [7.0, rng.gauss(8 * p, 1)],
    "drift past the next place": lambda p, t, rng: [rng.gauss(8 * p + 0.02 * t, 1)],
    "a draining battery": lambda p, t, rng: [rng.gauss(8 * p, 1), rng.gauss(-0.2 * t, 1)],
    "a clock": lambda p, t, rng: [rng.gauss(8 * p, 1), 2.0 * t],
    "an odometer": lambda p, t, rng: [rng.gauss(8 * p, 1), t + rng.uniform(0, 0.9)],
    "a slow swing": lambda p, t, rng: [rng.gauss(8 * p, 1), rng.gauss(20 * math.sin(t / 90), 1)],
    "columns of noise": lambda p, _, rng: [rng.gauss(8 * p * (i == 0), 1) for i in range(6)],
    "two clusters a place": lambda p, _, rng: [rng.gauss(8 * p + rng.choice((0, 50)), 1)],
    "places that overlap": lambda p, _, rng: [rng.gauss(2.5 * p, 1)],
    "shared clusters": lumpy,
    "missing readings": lambda p, _, rng: [
        rng.gauss(mean, 1) if rng.random() > 0.2 else None for mean in (8 * p, 8 * (p % 2))
    ],
    "absurd readings": lambda p, _, rng: [
        rng.gauss(8 * p, 1) if rng.random() > 0.01 else rng.uniform(-1e6, 1e6)
    ],
}


@pytest.mark.parametrize("kind", READINGS)
def test_the_places_of_a_walk_are_found(kind):
    assert_found(walk(READINGS[kind], steps=600))


def test_a_fine_sensor_that_settles_anew_at_each_visit_has_one_value_for_each_place():
    rng, place, level, run = random.Random(0), 0, 0.0, []
    for action in rng.choices(["wait", "east", "west"], [8, 1, 1], k=600):
        if action != "wait" and 0 <= (moved := place + (1 if action == "east" else -1)) < 3:
            place, level = moved, rng.gauss(moved, 0.02)
        run.append((place, action, {"height": rng.gauss(level, 0.0001)}))
    assert_found(run, least=0.9)


@pytest.mark.parametrize("seed", range(1, 9))
def test_shared_clusters_are_found_within_300_steps(seed):
    assert_found(walk(lumpy, steps=600, seed=seed))


def test_the_rules_follow_the_values_found():
    run = walk(lumpy, steps=600)
    learner, answers = assert_found(run)
    numbers = [
        Counter(a for a, step in zip(answers[300:], run[300:], strict=True) if step[0] == place)
        for place in range(4)
    ]
    row = [tally.most_common(1)[0][0] for tally in numbers]
    assert [learner.successor({"state": n}, "east")["state"] for n in row] == [*row[1:], row[3]]
    assert [learner.successor({"state": n}, "west")["state"] for n in row] == [row[0], *row[:3]]


@pytest.mark.parametrize("seed", range(3))
def test_clean_clusters_are_found_within_a_few_visits(seed):
    assert_found(walk(clean, places=3, steps=60, seed=seed), least=0.95)


def test_readings_that_repeat_exactly_are_no_states_of_their_own():
    rng = random.Random(0)
    pools = [[[rng.gauss(3 * p, 1) for _ in range(8)] for _ in range(30)] for p in range(3)]
    assert_found(walk(lambda p, _, rng: rng.choice(pools[p]), places=3, steps=700))


def test_a_constant_reading_in_one_state_does_not_split_the_other():
    rng = random.Random(0)
    levels = [rng.gauss(0.5, 0.01) if step % 2 else 2.0 for step in range(200)]
    assert_found([(t % 2, "ab"[t % 2], {"s0": level}) for t, level in enumerate(levels)])


def test_noise_alone_is_one_state():
    assert_found(walk(clean, places=1, steps=300), least=0.99)


@pytest.mark.parametrize("stays", [0.0, 0.9])
def test_clusters_are_states_where_the_actions_say_nothing(stays):
    rng, place, run = random.Random(0), 0, []
    for step in range(400):
        place = place if rng.random() < stays else rng.randrange(4)
        run.append((place, "tick", named(clean(place, step, rng))))
    assert_found(run)


@pytest.mark.parametrize("kind", ["whole numbers", "shared clusters"])
@pytest.mark.parametrize(("unit", "offset"), [(1000.0, 0.0), (1e-6, 0.0), (1.8, 1e4)])
def test_units_and_offsets_change_no_answer(kind, unit, offset):
    run = walk(READINGS[kind], steps=150)
    scaled = [(p, a, {**r, "s0": unit * r["s0"] + offset}) for p, a, r in run]
    assert learn(scaled)[1] == learn(run)[1]


def test_a_place_that_is_reached_late_is_added_and_the_others_keep_their_numbers():
    run = walk(clean, places=3, steps=300)
    there = next(i for i in reversed(range(300)) if run[i][0] == 0)
    run = run[: there + 1] + walk(clean, places=4, steps=400, seed=1)
    learner, answers = assert_found(run)
    assert set(answers[there - 100 : there]) < set(learner.values("state"))


def test_a_path_is_cut_into_places_in_its_order():
    """A robot stands, drives most of a circle, and stands again."""
    rng = random.Random(0)
    angles = [0.0] * 8 + [i / 16 for i in range(80)] + [5.0] * 8
    poses = [[rng.gauss(f(angle), 1e-3) for f in (math.cos, math.sin)] for angle in angles]
    learner, _ = learn([(None, "tick", named(pose)) for pose in poses])
    assert 5 <= len(learner.values("state")) <= 20
    x, y = (sensor.known for sensor in learner.domain.sensors.values())
    likeliest = [max(x, key=lambda k: x[k].log_pdf(a) + y[k].log_pdf(b)) for a, b in poses]
    stays = [key for key, _ in groupby(likeliest)]
    assert len(stays) == len(set(stays)) == len(x)


def test_the_flat_is_found_from_its_positions():
    run = [(state["robot"], *rest) for state, *rest in flat("xy", 700, seed=1)]
    assert_found(run)


def test_the_rooms_are_found_on_a_timer_too():
    run = [(state["robot"], "tick", readings) for state, _, readings in flat("xy", 900)]
    assert_found(run, least=0.85)


def test_the_flat_with_every_sensor_has_states_that_mostly_lie_in_one_room():
    """The few steps with a load do not suffice to tell all their rooms apart."""
    run = flat(["x", "y", "tag", "weight"], 800, seed=1)
    learner, answers = learn(run)
    rooms = {}
    for (state, _, _), answer in zip(run[400:], answers[400:], strict=True):
        rooms.setdefault(answer, Counter())[state["robot"]] += 1
    assert sum(max(tally.values()) for tally in rooms.values()) >= 0.9 * 400
    assert 6 <= len(learner.values("state")) <= 18


def test_a_world_too_large_to_search_is_still_found():
    run = flat("xy", 2000, width=8, height=7, noise=0.3, seed=1)
    learner, answers = learn(run)
    assert share_right([state["robot"] for state, _, _ in run], answers) >= 0.95
    assert 54 <= len(learner.values("state")) <= 58


@pytest.mark.parametrize("unscaled", [["y"], ["weight"], ["x", "y", "weight"]], ids="+".join)
def test_a_config_may_leave_out_some_scales(unscaled):
    config = load_config("rpc_scratch")
    sensors = dict(config.domain.sensors)
    sensors.update({name: dataclasses.replace(sensors[name], new={}) for name in unscaled})
    config = dataclasses.replace(config, domain=dataclasses.replace(config.domain, sensors=sensors))
    run, learner = flat(sensors, 800, seed=1), Learner(config)
    states = [learner.observe(*step[1:]).state for step in run]
    for variable, size in (("robot", 6), ("loaded", 2)):
        truths = [state[variable] for state, _, _ in run]
        assert share_right(truths, [state[variable] for state in states]) >= 0.95
        assert len(learner.values(variable)) == size


def config_of(*families, values=(0,)):
    sensors = named(Sensor((Variable("state", "state"),), family) for family in families)
    domain = Domain(Variables({"state": values}, {"state": "state"}), {"state": 0}, sensors=sensors)
    return Config(domain, SensingSpec())


def test_an_angle_is_one_value_on_both_sides_of_its_seam():
    run = walk(lambda p, _, rng: [math.remainder(rng.gauss(p * math.pi / 2, 0.1), math.tau)])
    assert_found(run, config=config_of("circular"))


def test_a_label_tells_apart_what_a_number_does_not():
    run = walk(lambda p, _, rng: [rng.gauss(10 * (p // 2), 1), "ab"[p % 2]])
    assert_found(run, config=config_of("gaussian", "categorical"))


def test_values_that_the_config_promised_are_used_first():
    config = config_of("gaussian", values=(0, 1, 2, 3))
    learner, _ = assert_found(walk(READINGS["no noise"], steps=100), config=config)
    assert learner.values("state") == [0, 1, 2, 3]


def test_no_value_is_added_where_epsilon_forbids_it():
    run = walk(clean, steps=100)
    learner = Learner(no_config(run))
    learner.tune(epsilon=1)
    assert {learner.observe(*step[1:]).state["state"] for step in run} == {0}


def test_the_learned_domain_serves_as_the_next_config():
    learner, _ = assert_found(walk(clean))
    again, _ = assert_found(walk(clean, seed=1), config=learner.config)
    assert again.values("state") == learner.values("state")


def test_a_snapshot_carries_on_identically_even_from_within_a_review():
    def read(place, step, rng):
        return [*lumpy(place, step, rng), None if step % 7 == 0 else rng.gauss(-0.2 * step, 1)]

    run = walk(read, steps=330)
    config = no_config(run)
    unbroken, resumed, within = Learner(config), Learner(config), 0
    for number, (_, action, readings) in enumerate(run):
        assert resumed.observe(action, readings) == unbroken.observe(action, readings)
        if number % 11 == 0:
            saved = json.loads(json.dumps(resumed.snapshot(), allow_nan=False))
            within += "structure.window.Window" in json.dumps(saved)
            resumed = Learner.restore(config, saved)
    assert within >= 2
    assert resumed.domain == unbroken.domain


def test_a_log_that_is_learned_many_times_keeps_its_values():
    run = walk(clean, places=3, steps=90)
    back = [(place, "west", named(clean(place, 0, random.Random(place)))) for place in (1, 0)]
    assert_found((run + back[2 - run[-1][0] :]) * 8)
