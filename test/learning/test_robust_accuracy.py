"""The default preset finds the true domain, and says how sure it is."""

import math

import pytest
from by_name import to_text
from flat_trials import CALM, GLITCHY, NOISY, events, learner_from, trial

from alp_ros import Learner
from alp_ros.formats.config import dump_config, load_config, parse_config
from alp_ros.model.formula import all_of, holds
from alp_ros.model.solver import find_conflict
from alp_ros.sim.trial import Trial, translated
from alp_ros.sim.world import World
from examples.tank import Tank


@pytest.fixture(scope="module")
def calm():
    return trial(**CALM, seed=1).wander(2000)


@pytest.fixture(scope="module")
def noisy():
    return trial(**NOISY, seed=2).wander(3000)


@pytest.mark.parametrize("config", ["rpc_flat", "rpc_scratch"])
@pytest.mark.parametrize("noise", [CALM, NOISY, GLITCHY], ids=["calm", "noisy", "glitchy"])
def test_it_learns_the_flat(config, noise):
    run = trial(config, **noise, seed=3).wander(2000)
    assert len(run.learner.values("robot")) == 6
    assert run.state_accuracy() >= 0.95
    assert run.rule_accuracy() >= 0.98


def test_rules_generalise_to_states_that_were_never_visited():
    run = trial(**NOISY, width=5, height=5, walls=0.2, seed=4).wander(6000)
    visited = {tuple(truth.values()) for truth in run.truths}
    assert len(visited) < 0.75 * len(list(run.world.states()))
    assert len(run.learner.values("robot")) == 25
    assert run.rule_accuracy() >= 0.98


@pytest.mark.parametrize("seed", range(3))
def test_a_first_load_is_believed_after_many_tries_away_from_the_pack(seed):
    run = trial(seed=seed)
    run.world.pack = 1
    run.act(["L", "U"] * 30 + ["E", "U"])
    assert run.truths[-1] == {"robot": 1, "pack": 1, "loaded": 0}
    assert run.act(["L"]).steps[-1].state["loaded"] != run.steps[-2].state["loaded"]


def test_a_sweep_that_never_stands_still_finds_every_room_and_its_doors():
    sweep = (["E"] * 19 + ["N"] + ["W"] * 19 + ["N"]) * 8 + ["S"] * 15
    run = trial(**CALM, width=20, height=16, seed=5).act(sweep * 4)
    assert len(run.learner.values("robot")) == 320
    last_lap = run.steps[-len(sweep) :]
    foreseen = sum(step.predicted["robot"] == step.state["robot"] for step in last_lap)
    assert foreseen >= 0.98 * len(sweep)


def test_a_rare_value_is_found_among_many_steps_of_a_skewed_one():
    run = trial(width=2, height=1, seed=6)
    for _ in range(3):
        run.act(["W"] * 1500 + ["E", "L", "L", "L", "L", "U"])
    assert len(run.learner.values("loaded")) == 2
    assert run.steps[-1].state["loaded"] == 0


@pytest.mark.parametrize("declared", [0.05, 0.33])
def test_a_misjudged_spread_in_the_config_is_outgrown(declared):
    text = dump_config(load_config("rpc_scratch")).replace("sigma: 0.25", f"sigma: {declared}")
    run = Trial(learner_from(text), World(noise=0.7, seed=7)).wander(2000)
    assert len(run.learner.values("robot")) == 6
    assert run.rule_accuracy() >= 0.98


def test_the_rules_follow_a_door_that_closes():
    run = trial(**NOISY, seed=8).wander(2000)
    run.world.flat.close_door(1, 4)
    assert run.rule_accuracy() < 0.95
    assert run.wander(600).rule_accuracy() >= 0.98


def test_the_calm_flat_reads_as_few_rules_with_their_evidence(calm):
    rules = [rule for rules in calm.learner.domain.actions.values() for rule in rules]
    assert len(rules) == 10  # each move takes the robot and the pack, and then there are L and U
    assert all(row.held > 3 * row.failed for rule in rules for row in rule.by_row())


@pytest.mark.parametrize("steps", [150, 400, 2000])
def test_no_proposed_constraint_is_false(steps):
    for seed in range(4):
        run = trial(**CALM, seed=seed).explore(min(steps, 400)).wander(max(steps - 400, 0))
        numbers = run.numbers()
        for constraint in run.learner.domain.constraints:
            states = (translated(state, numbers) for state in run.world.states())
            assert all(holds(constraint, state) for state in states), to_text(constraint)


def test_it_proposes_that_a_loaded_robot_is_with_the_pack(calm):
    loaded = calm.numbers()["loaded"][1]
    constraints = [to_text(constraint) for constraint in calm.learner.domain.constraints]
    assert constraints == [f"loaded = {loaded} -> robot = pack"]


@pytest.mark.parametrize("config", ["rpc_flat", "rpc_scratch"])
def test_every_published_domain_is_deterministic_and_loads_as_a_prior(config):
    run = trial(config, **GLITCHY, seed=9)
    for _ in range(12):
        learned = run.wander(60).learner.config
        assert parse_config(dump_config(learned), "learned").domain == learned.domain
        for rules in learned.domain.actions.values():
            assert not find_conflict(rules, learned.domain.constraints, learned.domain.variables)


def test_a_learned_domain_carries_on_as_the_next_prior(calm):
    learner = learner_from(dump_config(calm.learner.config))
    run = Trial(learner, World(**CALM, seed=10)).wander(300)
    assert learner.values("robot") == calm.learner.values("robot")
    assert run.rule_accuracy() == 1


def test_the_cat_and_the_falling_pack_are_surprises_and_not_rules(noisy):
    jumps = [
        step
        for step, truth, before in zip(
            noisy.steps[1001:], noisy.truths[1001:], noisy.truths[1000:], strict=False
        )
        if step.action in "NSEW" and truth["loaded"] != before["loaded"]
    ]
    told = [any(e.kind == "surprise" and e.subject == "loaded" for e in s.events) for s in jumps]
    assert len(jumps) > 30
    assert sum(told) >= 0.45 * len(jumps)  # the cat's jump off may be foreseen
    empty, carrying = (noisy.numbers()["loaded"][load] for load in (0, 1))
    for move in "NSEW":
        for room in noisy.learner.values("robot"):
            for load in (empty, carrying):
                state = {"robot": room, "pack": room, "loaded": load}
                assert noisy.learner.successor(state, move)["loaded"] == load


def test_the_cat_comes_and_goes_by_itself(noisy):
    domain, (empty, one) = noisy.learner.domain, (noisy.numbers()["loaded"][n] for n in (0, 1))
    assert not [
        rule for move in "NSEW" for rule in domain.actions[move] if "loaded" in map(str, rule.then)
    ]
    assert {empty, one} <= {rule.values.get("loaded") for rule in domain.exogenous}


def test_no_rule_sends_the_pack_where_it_was_not_seen():
    run = trial(**CALM, seed=15).explore(300)
    for _ in range(12):  # someone takes it away whenever the robot leaves it
        run.world.robot = run.world.pack = 0
        run.learner.observe(None, run.world.look())
        run.act(["U", "U"])
        run.world.pack = 5
        run.act(["N", "E", "E"])
    hall, empty = run.numbers()["robot"][0], run.numbers()["loaded"][0]
    state = {"robot": hall, "pack": hall, "loaded": empty}
    assert run.learner.successor(state, "N")["pack"] == hall


def test_a_wrong_prior_is_corrected():
    text = dump_config(load_config("rpc_flat"))
    right = "{when: robot = 0, then: {robot: 2}}"
    assert right in text
    learner = learner_from(text.replace(right, "{when: robot = 0, then: {robot: 3}}"))
    run = Trial(learner, World(seed=11)).wander(1500)
    assert learner.successor({"robot": 0, "pack": 1, "loaded": 0}, "N")["robot"] == 2
    assert run.rule_accuracy() >= 0.98


def test_a_constraint_that_the_cat_breaks_is_revised():
    run = trial("rpc_flat", cat=0.5, seed=12).wander(1500)
    assert events(run, "constraint_revised")
    (stated,) = load_config("rpc_flat").domain.constraints
    cat_on_board = {"robot": 0, "pack": 3, "loaded": 1}
    assert holds(stated, cat_on_board) is False
    assert holds(all_of(run.learner.domain.constraints), cat_on_board) is True


def test_confident_answers_are_right(noisy):
    numbers = noisy.numbers()
    for variable, number in numbers.items():
        verdicts = [
            step.state[variable] == number.get(truth[variable])
            for step, truth in zip(noisy.steps, noisy.truths, strict=True)
            if step.confidence[variable] >= 0.9
        ]
        assert len(verdicts) > 2000
        assert sum(verdicts) >= 0.95 * len(verdicts)


@pytest.mark.parametrize("gap", [None, math.nan, math.inf])
def test_a_missing_reading_is_left_out_of_its_step(gap):
    gappy, without = (trial(**CALM, seed=13).wander(300) for _ in range(2))
    readings = gappy.world.act("N")
    step = gappy.learner.observe("N", {**readings, "y": gap})
    del readings["y"]
    assert step == without.learner.observe("N", readings)
    assert step.state["robot"] == gappy.numbers()["robot"][gappy.world.robot]


@pytest.mark.parametrize("seed", range(3))
def test_it_learns_a_machine_with_a_gauge_that_is_seen_only_at_times(seed):
    run = Trial(Learner.from_config("tank"), Tank(seed)).wander(2000)
    assert [len(run.learner.values(name)) for name in run.world.state] == [2, 2, 2, 4, 2]
    assert run.state_accuracy() >= 0.95
    assert run.rule_accuracy() >= 0.98


def test_wild_readings_make_no_value():
    run = trial(**CALM, seed=14)
    wild = run.world.stream("wild weights")
    for action in "NSEWLU" * 5:
        run.wander(50)
        run.learner.observe(action, {**run.world.act(action), "weight": wild.uniform(3, 30)})
    assert len(run.learner.values("loaded")) == 2


def test_wild_readings_that_fall_together_make_no_value():
    """They come after any action. Had they always followed one, they would be its effect."""
    run = trial(**CALM, seed=14)
    wild = run.world.stream("wild weights")
    for action in "NSEWLU" * 10:
        run.wander(30)
        run.learner.observe(action, {**run.world.act(action), "weight": wild.uniform(3, 7)})
    assert len(run.learner.values("loaded")) == 2


@pytest.mark.parametrize("seed", [1, 5])
def test_the_cat_on_the_pack_is_a_value_though_it_comes_under_any_action(seed):
    run = trial(**NOISY, seed=seed).wander(2500)
    assert sum(truth["loaded"] == 2 for truth in run.truths) >= 8
    assert len(run.learner.values("loaded")) == 3


@pytest.mark.parametrize("seed", [0, 5])
def test_an_empty_scale_whose_noise_is_skewed_is_one_value(seed):
    run = trial(**CALM, seed=seed).wander(1500)
    assert not [event for event in events(run, "value_split") if event.subject == "load"]
