"""Actions with arguments, objects, vectors, chances and durations, through the Python API."""

import json
import math
import random

import pytest
from by_name import store_room, to_text
from flat_trials import learner_from

from alp_ros import AlpError, Learner
from alp_ros.formats.config import dump_config, parse_config

STORE = """
domains: {place: 1, box: [red, green]}
variables: {robot: place, at(box): place, held(box): bool}
actions:
  go: {parameters: {to: place}}
  pick: {parameters: {b: box}}
  drop: {parameters: {b: box}}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -50, sigma: 3}, false: {mean: -80, sigma: 3}}
  grip:
    parameters: {b: box}
    given: [held(b)]
    known: {true: {mean: 1, sigma: 0.1}, false: {mean: 0, sigma: 0.1}}
"""
ONE_SENSOR = "{domains: {d: 1}, variables: {v: d}, sensors: {s: {given: [v], new: {sigma: 0.1}}}}"


class Store:
    """Five places, 3 m apart, and a robot that can hold any number of boxes."""

    def __init__(self, grip=1.0):
        self.learner, self.random, self.grip = learner_from(STORE), random.Random(0), grip
        self.robot, self.at, self.held = 0, {"red": 1, "green": 3}, set()
        self.step = self.learner.observe(None, self.read())
        for place in [1, 2, 3, 4, 0] * 4:
            self.go(place)

    def read(self):
        gauss = self.random.gauss
        readings = {"x": gauss(3 * self.robot, 0.1)}
        for box, place in self.at.items():
            readings[f"rssi({box})"] = gauss(-50 if place == self.robot else -80, 3)
            readings[f"grip({box})"] = gauss(box in self.held, 0.1)
        return readings

    def go(self, place):
        seconds, self.robot = 2.0 + 5 * abs(place - self.robot), place
        self.at.update(dict.fromkeys(self.held, place))
        self.step = self.learner.observe(
            "go", {"to.x": 3.0 * place, **self.read()}, seconds=seconds
        )

    def handle(self, verb, box):
        if verb == "drop":
            self.held.discard(box)
        elif self.at[box] == self.robot and self.random.random() < self.grip:
            self.held.add(box)
        self.step = self.learner.observe(f"{verb}({box})", self.read())

    def work(self, actions, *, in_vain=True):
        for _ in range(actions):
            verb, box = self.random.choice(["go", "pick", "drop"]), self.random.choice([*self.at])
            can = box in self.held if verb == "drop" else self.at[box] == self.robot
            if verb == "go":
                self.go(self.random.choice([self.at[box], self.random.randrange(5)]))
            elif in_vain or can:
                self.handle(verb, box)
        return self


@pytest.fixture(scope="module")
def store():
    return Store().work(400)


def state_of(learner, robot, red, *, held=0):
    state = dict.fromkeys(learner.state, 0)
    return {**state, "robot": robot, "at(red)": red, "held(red)": held}


def test_a_goals_readings_give_its_argument(store):
    assert store.learner.values("at(red)") == [0, 1, 2, 3, 4]
    again = Store()
    again.go(2)
    assert again.step.action == "go(2)"
    assert again.step.state == {
        "robot": 2,
        "at(red)": 1,
        "at(green)": 3,
        "held(red)": 0,
        "held(green)": 0,
    }
    assert again.learner.expected_readings({"robot": 2}) == {"x": pytest.approx(6, abs=0.15)}


def test_a_goal_with_no_readings_is_where_it_ended():
    run = Store()
    run.robot = 3
    assert run.learner.observe("go", run.read()).action == "go(3)"


def test_the_rules_are_few_and_hold_for_a_box_that_is_new():
    run = Store().work(400)
    assert [len(rules) for rules in run.learner.domain.actions.values()] == [2, 1, 1]
    run.at["blue, big"], run.held = 4, set()
    run.at = {json.dumps(box) if "," in box else box: place for box, place in run.at.items()}
    for place in (0, 4, 0):
        run.go(place)
    plan = run.learner.plan('at("blue, big") = 2 and held("blue, big") = false')
    assert plan == ["go(4)", 'pick("blue, big")', "go(2)", 'drop("blue, big")']


def test_a_log_with_no_failed_try_gives_assumed_preconditions():
    learner = Store().work(400, in_vain=False).learner
    assert to_text(learner.domain.assumed["pick"]) == "robot = at(b)"
    assert learner.successor(state_of(learner, 0, 1), "pick(red)")["held(red)"] == 0


def test_an_unreliable_grip_has_its_chance_and_is_planned_with():
    learner = Store(grip=0.4).work(1200).learner
    outcomes = learner.outcomes(state_of(learner, 1, 1), "pick(red)")
    assert [(round(chance, 1), state["held(red)"]) for chance, state in outcomes] == [
        (0.6, 0),
        (0.4, 1),
    ]


def test_a_duration_is_learned_for_each_trip(store):
    domain = store.learner.domain
    assert domain.durations["go"].keys == store_room.terms("robot", "to")
    # It follows the distance, which is only as exact as the places' readings.
    assert domain.seconds("go(3)", state_of(store.learner, 2, 0)) == pytest.approx(7, rel=0.01)


def test_a_learned_domain_loads_as_a_prior_with_the_same_rules(store):
    config = parse_config(dump_config(store.learner.config), "learned")
    assert Learner(config).domain.actions == store.learner.domain.actions


def test_a_restored_learner_carries_on_identically():
    whole, broken = Store().work(60), Store().work(60)
    saved = json.loads(json.dumps(broken.learner.snapshot()))
    broken.learner = Learner.restore(parse_config(STORE, "the store"), saved)
    assert whole.work(60).learner.domain == broken.work(60).learner.domain


def test_a_first_look_forgets_what_it_has_no_reading_of():
    run = Store()
    readings = {name: r for name, r in run.read().items() if "green" not in name}
    state = run.learner.observe(None, readings).state
    assert (state["at(red)"], state["at(green)"]) == (1, None)


@pytest.mark.parametrize(("how", "works"), [({"aborted": True}, False), ({"failed": True}, True)])
def test_an_abort_counts_against_an_action_and_a_cancellation_does_not(how, works):
    learner, noise = learner_from(ONE_SENSOR), random.Random(0)
    for _ in range(6):
        home = learner.observe("back", {"s": noise.gauss(0, 0.1)}).state
        learner.observe("forth", {"s": noise.gauss(5, 0.1)})
    for _ in range(12):
        learner.observe("back", {"s": noise.gauss(0, 0.1)})
        learner.observe("forth", {"s": noise.gauss(2.5, 0.1)}, **how)
    assert len(learner.values("v")) == 2
    assert (learner.successor(home, "forth") != home) == works


@pytest.mark.parametrize(
    ("action", "readings", "more", "message"),
    [
        ("pick", {}, {}, "wrong number of arguments"),
        ("pick(red, green)", {}, {}, "wrong number of arguments"),
        ("go(red)", {}, {}, "red is a box, and not a place"),
        ("go(77)", {}, {}, "77 is not a value of place"),
        ("pick(pink)", {"from.x": 1}, {}, "no parameter 'from'"),
        ("pick(red)", {"b.x": 1}, {}, "cannot tell a box"),
        ("pick(pink)", {"rssi": 1}, {}, "wrong number of arguments"),
        ("pick(pink)", {"x": [1, 2]}, {}, "read 2 numbers, but its readings have one number"),
        ("pick(pink)", {}, {"seconds": -1}, "not negative"),
    ],
)
def test_refused_input_changes_nothing(store, action, readings, more, message):
    before = store.learner.snapshot()
    with pytest.raises(AlpError, match=message):
        store.learner.observe(action, readings, **more)
    assert store.learner.snapshot() == before


def test_an_element_that_was_never_read_has_no_density():
    learner = learner_from(ONE_SENSOR)
    for number in (1.0, 1.1, 0.9):
        learner.observe("wait", {"s": [number, math.inf, None]})
    again = Learner(parse_config(dump_config(learner.config), "learned"))
    first, *others = again.expected_readings({"v": 0})["s"]
    assert first == pytest.approx(1, abs=0.1)
    assert list(map(math.isnan, others)) == [True, True]


def test_a_merge_keeps_a_values_name():
    learner, noise = learner_from(ONE_SENSOR.replace("0.1", "0.02")), random.Random(0)
    while len(learner.values("v")) < 2:
        learner.observe("wait", {"s": noise.gauss(0, 0.3)})
    learner.name_value("d", learner.values("v")[-1], "home")
    for _ in range(400):
        learner.observe("wait", {"s": noise.gauss(0, 0.3)})
    (value,) = learner.values("v")
    assert learner.domain.variables.names == {"d": {value: "home"}}


def test_a_surprise_spells_a_fact_as_true_or_false():
    run = Store().work(300)
    run.go(run.at["red"])
    run.handle("drop", "red")
    run.grip = 0.0
    run.handle("pick", "red")
    surprises = [event.text for event in run.step.events if event.kind == "surprise"]
    assert surprises == ["after pick(red), held(red) is false, not true"]


def test_every_event_spells_values_as_a_formula_does():
    learner = learner_from("""
    domains: {room: [hall, den]}
    variables: {robot: room, lit: bool}
    initial: {robot: den, lit: false}
    constraints: ["lit -> robot = hall"]
    actions: {push: {when: not lit, then: {robot: hall}}}
    sensors:
      x: {given: [robot], known: {hall: {mean: 0, sigma: 0.1}, den: {mean: 5, sigma: 0.1}}}
      lux: {given: [lit], known: {false: {mean: 0, sigma: 0.1}, true: {mean: 5, sigma: 0.1}}}
    """)
    story = [(None, 0), *[("push", 5), ("pull", 0)] * 20]
    steps = [learner.observe(action, {"x": 5, "lux": lux}) for action, lux in story]
    assert {event.text for step in steps for event in step.events} >= {
        "after push, robot is den, not hall",
        "after push, lit is true, not false",
        "push sets lit to true where robot = den, lit = false",
        "constraint weakened: lit -> robot = hall",
    }


def test_a_goal_that_is_reached_twice_is_confirmed_and_other_places_take_three_visits():
    def places(goal):
        store = Store()
        for _ in range(2):
            store.robot = 7
            store.learner.observe("go", {"to.x": goal, **store.read()})
            store.go(0)
        return len(store.learner.values("robot"))

    assert (places(goal=21.0), places(goal=3.0)) == (6, 5)
