"""The trust parameters keep the paper's meaning, and a run can be repeated and resumed."""

import json
import random

import pytest
from flat_trials import CALM, GLITCHY, events, learner_from, trial

from alp_ros import AlpError, Learner
from alp_ros.formats.config import load_config

PRIOR = load_config("rpc_flat").domain


def test_at_alpha_1_the_rules_never_change():
    run = trial("rpc_flat", {"alpha": 1}, **CALM).wander(400)
    assert len(run.learner.values("robot")) == 6
    for action, rules in run.learner.domain.actions.items():
        assert {(r.when, *r.then.items()) for r in rules} == {
            (r.when, *r.then.items()) for r in PRIOR.actions[action]
        }


def test_a_lower_alpha_gives_up_a_rule_sooner():
    def failures_until_revised(alpha):
        run = trial("rpc_flat", {"alpha": alpha}, **CALM).act(["E", "W"] * 10)
        run.world.flat.close_door(0, 1)
        for failures in range(40):
            if run.learner.successor(run.steps[-1].state, "E")["robot"] == 0:
                return failures
            run.act(["E", "U"])
        return 40

    eager, usual, cautious = map(failures_until_revised, (0.01, 0.5, 0.95))
    assert 0 < eager < usual < cautious


def test_at_beta_1_the_known_densities_never_change():
    sensors = trial("rpc_flat", {"beta": 1}, **CALM).wander(400).learner.domain.sensors
    for name, sensor in PRIOR.sensors.items():
        for key, density in sensor.known.items():
            assert sensors[name].known[key].moments == pytest.approx(density.moments)


def test_densities_follow_the_readings():
    sensors = trial("rpc_flat", **CALM).wander(1500).learner.domain.sensors
    assert sensors["x"].known[(0,)].moments == pytest.approx((0.5, 0.1), abs=0.04)


@pytest.mark.parametrize(("delta", "room"), [(0, 0), (0.5, 1)])
def test_delta_weighs_the_prediction_against_a_doubtful_reading(delta, room):
    run = trial("rpc_flat", {"delta": delta}).act(["E", "W"] * 20)
    readings = {"x": 0.9, "y": 0.5, "tag": 0.1, "weight": 0.1}
    assert run.learner.observe("E", readings).state["robot"] == room


def test_at_epsilon_1_no_value_is_added():
    run = trial("rpc_flat", {"epsilon": 1}, **CALM).wander(400)
    assert run.learner.values("robot") == [0, 1, 2, 3]
    assert {step.state["robot"] for step in run.steps} <= {0, 1, 2, 3, None}


def test_a_scale_that_reads_exactly_zero_when_empty_is_the_priors_empty():
    learner = Learner.from_config("rpc_flat")
    readings = {"x": 0.5, "y": 0.5, "tag": 0.1, "weight": 0.0}
    assert {learner.observe("U", readings).state["loaded"] for _ in range(20)} == {0}


def test_a_failed_action_moves_the_state_and_teaches_no_rule():
    run = trial("rpc_flat", **CALM)
    for _ in range(20):
        step = run.learner.observe("E", run.world.look(), failed=True)
    assert step.state["robot"] == 0
    assert run.learner.successor(step.state, "E")["robot"] == 1
    assert run.learner.observe("E", run.world.act("N"), failed=True).state["robot"] == 2


def test_a_number_is_never_used_twice():
    run = trial(**GLITCHY, seed=1).wander(3000)
    gone = set()
    for step in run.steps:
        assert not gone & {("room", step.state["robot"]), ("load", step.state["loaded"])}
        gone |= {
            (event.subject, event.value)
            for event in step.events
            if event.kind in ("value_merged", "value_retired")
        }
    assert gone


@pytest.mark.parametrize("config", ["rpc_flat", "rpc_scratch"])
def test_a_learner_restored_at_any_step_carries_on_identically(config):
    whole, broken = (trial(config, **GLITCHY, width=4, height=3, seed=2) for _ in range(2))
    prior, chooser = load_config(config), random.Random(0)
    while len(whole.steps) < 1300:
        saved = json.loads(json.dumps(broken.learner.snapshot()))
        broken.learner = Learner.restore(prior, saved)
        actions = chooser.choice([1, 3, 10, 60])
        for run in (whole, broken):
            run.explore(1).wander(actions)
    assert broken.steps == whole.steps
    assert broken.learner.snapshot() == whole.learner.snapshot()


def test_what_is_remembered_stops_growing():
    run, sizes = trial(**GLITCHY, seed=3), []
    for _ in range(2):
        run.wander(8000)
        while "window.Window" in (saved := json.dumps(run.learner.snapshot())):  # a review's copy
            run.wander(20)
        sizes.append(len(saved))
    assert sizes[1] < 1.25 * sizes[0]


@pytest.mark.parametrize("misread", [0, 0.05])
def test_each_label_of_a_tag_reader_becomes_a_value(misread):
    learner = learner_from(
        "{domains: {d: 1}, variables: {at: d}, sensors: {tag: {given: [at], family: categorical}}}"
    )
    noise, at = random.Random(0), 0
    for _ in range(600):
        move = noise.choice([-1, 0, 1])
        at = (at + move) % 10
        tag = noise.randrange(10) if noise.random() < misread else at
        learner.observe(f"move {move}", {"tag": f"tag {tag}"})
    assert len(learner.values("at")) == 10


def test_labels_and_headings_give_values():
    learner = learner_from("""
        domains: {place: 1, side: 1}
        variables: {at: place, facing: side}
        sensors:
          tag: {given: [at], family: categorical}
          yaw: {given: [facing], family: circular, new: {sigma: 0.2}}
    """)
    noise, at, facing = random.Random(0), 0, 0
    for _ in range(300):
        action = noise.choice(["next", "turn"])
        at, facing = (at + (action == "next")) % 3, (facing + (action == "turn")) % 2
        yaw = (3.14 * facing + noise.gauss(0, 0.2) + 3.14) % 6.28 - 3.14
        state = learner.observe(action, {"tag": "abc"[at], "yaw": yaw}).state
    assert (len(learner.values("at")), len(learner.values("facing"))) == (3, 2)
    assert learner.successor(learner.successor(state, "turn"), "turn") == state
    assert learner.successor(state, "next")["at"] != state["at"]


def test_the_rivals_include_states_too_faint_to_be_kept():
    rivals = trial("rpc_flat", **CALM).wander(200).learner.rivals()
    assert len({state["robot"] for state, _ in rivals}) > 1
    assert [chance for _, chance in rivals] == sorted((c for _, c in rivals), reverse=True)
    assert sum(chance for _, chance in rivals) == pytest.approx(1)


@pytest.mark.parametrize(
    ("action", "readings", "message"),
    [
        ("E", {"wieght": 1.0}, "weight"),
        ("E", {"x": "far"}, "give a number"),
        ("", {}, "needs a name"),
    ],
)
def test_refused_input_changes_nothing(action, readings, message):
    learner = trial(**CALM).wander(20).learner
    before = learner.snapshot()
    with pytest.raises(AlpError, match=message):
        learner.observe(action, readings)
    assert learner.snapshot() == before


def test_an_action_not_seen_before_is_learned():
    run = trial("rpc_flat", **CALM)
    for _ in range(5):
        run.steps.append(run.learner.observe("leap", run.world.act("E")))
        run.act(["W"])
    assert [event.subject for event in events(run, "action_added")] == ["leap"]
    assert run.learner.successor(run.steps[-1].state, "leap")["robot"] == 1


TWO_LAMPS = """
domains: {level: 2}
variables: {left: level, right: level}
sensors:
  a: {given: [left], known: {0: {mean: 0, sigma: 0.1}, 1: {mean: 1, sigma: 0.1}}}
  b: {given: [right], known: {0: {mean: 0, sigma: 0.3}, 1: {mean: 1, sigma: 0.3}}}
"""


@pytest.mark.parametrize(
    ("constraints", "reading", "right"),
    [("[]", 0.45, 0), ("[left = right]", 0.45, 1), ("[left = right]", 0.0, 0)],
)
def test_a_constraint_decides_a_doubtful_reading_but_not_a_clear_one(constraints, reading, right):
    learner = learner_from(f"{TWO_LAMPS}constraints: {constraints}")
    assert learner.observe(None, {"a": 1.0, "b": reading}).state == {"left": 1, "right": right}


LAMP = """
domains: {level: 2}
variables: {lamp: level}
sensors: {glow: {given: [lamp], known: {0: {mean: 0, sigma: 0.3}, 1: {mean: 1, sigma: 0.3}}}}
"""
FLICKERS = "exogenous: [{when: lamp = 0, then: {lamp: 1}, chance: 0.3, held: 900, failed: 2100}]"


@pytest.mark.parametrize(("exogenous", "lamp"), [("", 0), (FLICKERS, 1)])
def test_the_filter_expects_what_happens_by_itself_under_an_action_that_never_had_it(
    exogenous, lamp
):
    learner, rng = learner_from(LAMP + exogenous), random.Random(0)
    for _ in range(100):
        learner.observe("wait", {"glow": rng.gauss(0, 0.2)})
    assert learner.observe("wait", {"glow": 0.7}).state == {"lamp": lamp}
