"""`tell`, `retire` and `goal_from`."""

import itertools
import json
import math

import pytest

from alp_ros import AlpError, Learner
from alp_ros.formats.config import dump_config, load_config, parse_config
from alp_ros.sim.depot.world import Depot

WARD = """
domains: {place: [lab, ward, twin], box: [red, green]}
variables:
  robot: place
  at(box): place
  held(box): bool
  on(box, box): bool
  open(place): bool
  battery: number
  weight(box): number
initial: {robot: lab, at(green): ward}
actions:
  go: {parameters: {to: place}, rules: {when: true, then: {robot: to}}}
  pick: {parameters: {b: box}, rules: {when: at(b) = robot, then: {held(b): true}}}
  wave: {when: held(red), then: {robot: ward}}
constraints: [not (held(red) and held(green))]
sensors:
  x:
    given: [robot]
    known: {lab: {mean: 0, sigma: 0.1}, ward: {mean: 5, sigma: 0.1}, twin: {mean: 5, sigma: 0.1}}
  sign:
    given: [robot]
    family: categorical
    known: {lab: {chances: {L: 0.98}}, ward: {chances: {W: 0.98}}, twin: {chances: {T: 0.98}}}
  scan:
    given: [robot]
    known: {lab: {mean: [1, 2, null], sigma: 0.1}, ward: {mean: [3, 1, 2], sigma: 0.1}}
  light:
    given: [robot]
    known:
      lab: [{share: 0.8, mean: 100, sigma: 2}, {share: 0.2, mean: 10, sigma: 2}]
      ward: {mean: 50, sigma: 2}
  rssi:
    parameters: {b: box}
    given: [at(b) = robot]
    known: {true: {mean: -50, sigma: 4}, false: {mean: -80, sigma: 4}}
  touch:
    parameters: {a: box, b: box}
    given: ["on(a, b)"]
    known: {true: {mean: 1, sigma: 0.1}, false: {mean: 0, sigma: 0.1}}
  gauge: {given: [battery], new: {sigma: 0.5}}
"""
LAB, WARD_PLACE = 0, 1


def ward(more=""):
    return Learner(parse_config(WARD + more, "ward.yaml"))


def saved(learner):
    return json.dumps(learner.snapshot())


@pytest.fixture(scope="module")
def depot():
    """Gives a learner that has worked in a depot, afresh at each call."""
    config, world = load_config("depot"), Depot(places=4, boxes=2)
    learner = Learner(config)
    learner.observe(None, world.look())
    for action in itertools.islice(world.random_actions(), 400):
        learner.observe(**vars(world.act(action)))
    snapshot = saved(learner)
    return lambda: Learner.restore(config, json.loads(snapshot))


@pytest.mark.parametrize(
    ("news", "changes"),
    [
        ("at(p9) = ward and not held(p9)", {"at(p9)": 1, "held(p9)": 0}),
        ("held(p9) != true", {"held(p9)": 0}),
        ("not (held(p9) or held(red))", {"held(p9)": 0, "held(red)": 0}),
        ("forall(b in box, not held(b))", {"held(red)": 0, "held(green)": 0}),
        ("on(a, b) and not on(b, a)", {"on(a, b)": 1, "on(b, a)": 0}),
        ("at(green) = robot", {"at(green)": 0}),
        ("robot = at(p9)", {"at(p9)": 0}),
        ("at(p9) = robot and robot = ward", {"at(p9)": 1, "robot": 1}),
        ("at(p9) = at(green) and at(green) = robot", {"at(p9)": 0, "at(green)": 0}),
        ("open(at(red)) and at(red) = twin", {"at(red)": 2, "open(twin)": 1}),
        ("robot != lab", {"robot": None}),
        ("robot != ward", {}),
        ("at(0) = twin", {"at(0)": 2}),
        ('at("robot") = ward and at("a, b") = lab', {"at(robot)": 1, 'at("a, b")': 0}),
        ("at(päck 1-a) = ward", {"at(päck 1-a)": 1}),
        ("battery = 80 and weight(p9) = 2.5", {"battery": 80, "weight(p9)": 2.5}),
        ("battery >= 70 and battery <= 80", {"battery": 75}),
    ],
)
def test_news_sets_what_it_says_and_nothing_else(news, changes):
    learner = ward()
    before = learner.state
    learner.tell(news)
    assert {v: now for v, now in learner.state.items() if now != before.get(v)} == changes
    assert parse_config(dump_config(learner.config), "again").domain.initial == learner.state


@pytest.mark.parametrize(
    ("news", "why"),
    [
        ("at(p9) = attic", "'attic' is not a value"),
        ("open(attic)", "'attic' is not a value"),
        ("at(lab) = ward", "lab is a place"),
        ('at("") = ward', "printable"),
        ("at(hled(red)) = ward", "not a value of box"),
        ("at(p9) = lab and at(p9) = ward", "contradicts itself"),
        ("at(p9) = lab and at(p8) = ward and at(p8) = at(p9)", "contradicts itself"),
        ("held(p9) and not held(p9)", "contradicts itself"),
        ("battery > 20 and battery < 10", "contradicts itself"),
        ("held(red) and held(green)", "breaks the constraint"),
        ("at(p9) = lab or at(p9) = ward", "does not say"),
        ("at(p9) = at(red)", "says nothing"),
        ("battery >= 40", "does not say what battery is"),
        ("count(b in box, held(b)) = 1", "does not say what a number is"),
        ("", "did not expect"),
        ({"robot": 1}, "must be a formula"),
    ],
)
def test_bad_news_is_refused_and_changes_nothing(news, why):
    learner = ward()
    before = saved(learner)
    with pytest.raises(AlpError, match=why):
        learner.tell(news)
    assert saved(learner) == before


@pytest.mark.parametrize("preset", ["paper", "robust"])
def test_a_told_move_is_not_put_down_to_the_next_action(preset):
    learner = Learner.from_config("rpc_flat", preset=preset, epsilon=0.999)
    for room in [0, 1, 3, 2] * 8:
        learner.tell(f"robot = {room} and pack = {room} and loaded = 0")
        step = learner.observe("wait", learner.expected_readings(learner.state))
        assert step.state == step.predicted == {"robot": room, "pack": room, "loaded": 0}
    assert (learner.domain.actions["wait"], learner.domain.exogenous) == ((), ())


def test_news_of_an_object_teaches_no_rule():
    learner = ward()
    for place in ["lab", "ward"] * 20:
        learner.tell(f"at(p9) = {place}")
        step = learner.observe("wait", {"x": 0, "rssi(p9)": -50 if place == "lab" else -80})
        assert step.state["at(p9)"] == (LAB if place == "lab" else WARD_PLACE)
    assert (learner.domain.actions["wait"], learner.domain.exogenous) == ((), ())


def test_what_a_retired_object_taught_stays(depot):
    learner = depot()
    here, there = learner.state["robot"], learner.values("robot")[0]
    there = there if there != here else learner.values("robot")[1]
    for box in ("red", "green"):
        learner.retire(box)
    assert not [variable for variable in learner.state if "(" in variable]
    assert "red" not in dump_config(learner.config).split()
    learner.tell(f"at(p9) = {here} and not held(p9) and not loaded")
    plan = learner.plan(f"at(p9) = {there} and not held(p9)")
    assert (plan[0], plan[-2:]) == ("pick(p9)", [f"go({there})", "drop(p9)"])


def test_a_name_that_comes_back_is_a_new_object():
    learner = ward()
    learner.retire("green")
    with pytest.raises(AlpError, match="has left"):
        learner.retire("green")
    with pytest.raises(AlpError, match="green"):
        learner.plan("held(green)")
    step = learner.observe(None, {"x": 0, "rssi(green)": -80})
    assert step.state["at(green)"] != WARD_PLACE
    assert [(e.kind, e.value) for e in step.events] == [("value_retired", 1), ("value_added", 2)]
    assert step.events[0].text == "box green has left"


def test_rules_and_constraints_that_name_an_object_go_with_it():
    learner = ward()
    learner.retire("red")
    domain = parse_config(dump_config(learner.config), "again").domain
    assert (domain.actions["wave"], domain.constraints) == ((), ())
    assert learner.plan("held(green)") == ["go(ward)", "pick(green)"]


@pytest.mark.parametrize(
    ("name", "more", "why"),
    [
        ("lab", "", "not a known object"),
        (3, "", "by its name"),
        ("red", "keep: [not held(red)]", "`keep` names it"),
        ("red", "forbidden: {go: held(red)}", "`forbidden` names it"),
        ("red", "  switch: {given: [held(red)]}", "'switch' names it"),
    ],
)
def test_a_refused_retirement_changes_nothing(name, more, why):
    learner = ward(more)
    before = saved(learner)
    with pytest.raises(AlpError, match=why):
        learner.retire(name)
    assert saved(learner) == before


def test_a_snapshot_between_news_and_the_next_step_carries_on_alike(depot):
    learner = depot()
    learner.tell(f"at(p9) = {learner.state['robot']}")
    learner.retire("red")
    copy = Learner.restore(load_config("depot"), json.loads(saved(learner)))
    readings = {**learner.expected_readings({"robot": learner.state["robot"]}), "grip(p9)": -40}
    assert copy.observe("pick(p9)", readings) == learner.observe("pick(p9)", readings)
    assert copy.config == learner.config


@pytest.mark.parametrize(
    ("readings", "about", "goal"),
    [
        ({"x": 0.1}, None, "robot = lab"),
        ({"x": 5}, None, "robot = ward or robot = twin"),
        ({"x": 5, "sign": "T"}, None, "robot = twin"),
        ({"scan": [1, 2, 7]}, None, "robot = lab"),
        ({"scan": [3, math.nan, 2]}, None, "robot = ward"),
        ({"light": 11}, None, "robot = lab"),
        ({"gauge": 80}, None, "battery >= 78.5 and battery <= 81.5"),
        ({"x": 0, "rssi(p9)": -50}, None, "robot = lab and at(p9) = lab"),
        ({"x": 0, "rssi(p9)": -50, "rssi(red)": -50}, "p9", "at(p9) = lab"),
        ({"x": 0, "rssi(p9)": -80}, "p9", "at(p9) != lab"),
        ({"x": 5, "rssi(p9)": -50}, "p9", "at(p9) = ward or at(p9) = twin"),
        ({"rssi(green)": -50}, "green", "at(green) = robot"),
        ({"x": 0, "rssi(robot)": -50}, "robot", 'at("robot") = lab'),
        ({"x": 0, "rssi(1234)": -50}, "1234", "at(1234) = lab"),
        ({"touch(a, b)": 1, "touch(b, a)": 0}, "a", "on(a, b) and not on(b, a)"),
    ],
)
def test_a_goal_from_readings(readings, about, goal):
    assert ward().goal_from(readings, about) == goal


@pytest.mark.parametrize(
    ("readings", "about", "why"),
    [
        ({"x": 2.5}, None, "no known state reads like x = 2.5"),
        ({"sign": "Q"}, None, "no known state"),
        ({"light": 82}, None, "no known state"),
        ({"x": 0, "sign": "W"}, None, "no known state"),
        ({"x": 0}, "red", "show nothing of red"),
        ({"x": 0, "rssi(p9)": -65}, "p9", "show nothing of p9"),
        ({"z": 0}, None, "not a sensor"),
    ],
)
def test_readings_that_show_no_known_state_are_refused(readings, about, why):
    with pytest.raises(AlpError, match=why):
        ward().goal_from(readings, about)


def test_a_goal_from_readings_is_in_learned_terms_and_changes_nothing(depot):
    learner = depot()
    before = saved(learner)
    for place in learner.values("robot"):
        readings = {**learner.expected_readings({"robot": place}), "rssi(p9)": -50, "grip(p9)": -80}
        assert learner.goal_from(readings, about="p9") == f"not held(p9) and at(p9) = {place}"
    assert saved(learner) == before


def test_the_paper_preset_reads_a_goal_too():
    learner = Learner.from_config("rpc_flat", preset="paper")
    assert learner.goal_from({"x": 1.5, "y": 1.5}) == "robot = 3"
    with pytest.raises(AlpError, match="not a known object"):
        learner.retire("pack")
