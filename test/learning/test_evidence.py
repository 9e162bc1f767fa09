"""Rules go no further than the tries behind them."""

import itertools
import random

import pytest
from flat_trials import learner_from
from sites import Rover, carried_on

NAMES = [f"w{number}" for number in range(20)]
WAYPOINTS = f"""
domains: {{place: [{", ".join(NAMES)}]}}
variables: {{robot: place}}
actions: {{go: {{parameters: {{to: place}}}}}}
sensors: {{node: {{given: [robot], family: categorical}}}}
"""


def drive(learner, stops):
    for stop in stops:
        learner.observe(f"go(w{stop})", {"node": f"w{stop}"})
    return learner


def round_the_ring(rng, trips):
    return [stop % 20 for stop in itertools.accumulate(rng.choices([-1, 1, 1], k=trips))]


def plan_from(learner, start, end):
    learner.observe(None, {"node": f"w{start}"})
    return learner.plan(f"robot = w{end}")


def test_a_robot_that_keeps_to_edges_gets_plans_along_them():
    learner = drive(learner_from(WAYPOINTS), round_the_ring(random.Random(0), 200))
    assert plan_from(learner, 2, 5) == ["go(w3)", "go(w4)", "go(w5)"]
    later = drive(carried_on(learner), [1, 2, 11, 12, 13, 7, 8])
    assert plan_from(later, 1, 12) == ["go(w2)", "go(w11)", "go(w12)"]


@pytest.mark.parametrize("seed", range(5))
def test_a_robot_that_drives_at_random_shows_no_such_limit(seed):
    stops = random.Random(seed).choices(range(20), k=260)
    start, end = min(set(itertools.permutations(range(20), 2)) - set(itertools.pairwise(stops)))
    assert plan_from(drive(learner_from(WAYPOINTS), stops), start, end) == [f"go(w{end})"]


def test_a_given_table_keeps_its_untried_rows_and_gains_no_others():
    rows = [[f"w{a}", f"w{b}"] for n in range(5) for a, b in ((n, n + 1), (n + 1, n))]
    rule = "rules: {table: 'linked(robot, to)', then: {robot: to}}"
    text = WAYPOINTS.replace("{to: place}", f"{{to: place}}, {rule}")
    learner = drive(learner_from(f"{text}tables: {{linked: {rows}}}"), [0, 1, 2, 3, 2, 1] * 40)
    assert plan_from(learner, 1, 5) == ["go(w2)", "go(w3)", "go(w4)", "go(w5)"]


def test_an_exact_label_is_believed_where_trips_end_elsewhere():
    learner, rng = learner_from(WAYPOINTS), random.Random(1)
    for goal in round_the_ring(rng, 500):
        end = goal if rng.random() < 0.8 else rng.randrange(20)
        label = f"w{end}" if rng.random() < 0.9 else None
        state = learner.observe(f"go(w{goal})", {"node": label}).state
        assert label is None or state == {"robot": end}
    assert learner.values("robot") == list(range(20))


def test_one_trip_that_missed_its_goal_is_no_way_anywhere():
    learner = drive(learner_from(WAYPOINTS), round_the_ring(random.Random(2), 200))
    learner.observe(None, {"node": "w3"})
    learner.observe("go(w3)", {"node": "w12"})
    assert len(plan_from(learner, 3, 12)) == 9


def test_an_action_that_was_only_ever_done_at_one_place_assumes_that_place():
    text = WAYPOINTS.replace("{robot: place}", "{robot: place, full: bool}").replace(
        "sensors: {", "sensors: {lamp: {given: [full], family: categorical, known: KNOWN}, "
    )
    known = "{true: {chances: {green: 0.99}}, false: {chances: {red: 0.99}}}"
    learner = learner_from(text.replace("KNOWN", known))
    for stop in random.Random(3).choices(range(20), k=200):
        learner.observe(f"go(w{stop})", {"node": f"w{stop}", "lamp": "red"})
        if stop == 7:
            learner.observe("charge", {"node": "w7", "lamp": "green"})
    learner.observe("go(w2)", {"node": "w2", "lamp": "red"})
    assert learner.plan("full") == ["go(w7)", "charge"]


@pytest.mark.parametrize("seed", range(3))
def test_a_gate_that_matters_at_one_place_is_a_condition_there(seed):
    learner = learner_from("""
domains: {cell: 1}
variables: {robot: cell, raised: bool}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  gate: {given: [raised], known: {true: {mean: 1, sigma: 0.1}, false: {mean: 0, sigma: 0.1}}}
""")
    rng, cell, raised, refusals, values = random.Random(seed), 0, True, 0, {}
    while refusals < 5 or learner.steps < 800:
        action = rng.choices(["on", "back", "raise", "lower"], [10, 10, 8, 1])[0]
        raised = {"raise": True, "lower": False}.get(action, raised)
        is_refused = (cell, action, raised) == (4, "on", False)
        refusals += is_refused
        cell = min(max(cell + {"on": not is_refused, "back": -1}.get(action, 0), 0), 9)
        readings = {"x": rng.gauss(cell, 0.1), "gate": rng.gauss(raised, 0.1)}
        values[cell] = learner.observe(action, readings).state["robot"]
    for model in (learner, carried_on(learner)):
        ends = {
            (cell, raised): model.outcomes({"robot": values[cell], "raised": raised}, "on")
            for cell, raised in itertools.product(range(9), (0, 1))
        }
        for (cell, raised), [(chance, state), *_] in ends.items():
            assert state["robot"] == values[cell + ((cell, raised) != (4, 0))]
            assert chance > 0.9


def test_an_action_that_was_heard_once_works_only_where_it_was_tried():
    robot = Rover(0).wander(400)
    robot.cell = (1, 2)
    robot.observe(None, robot.read())
    robot.move("right", heard="rihgt")
    robot.wander(30).cell = (0, 0)
    robot.observe(None, robot.read())
    assert sorted(robot.learner.plan(f"robot = {robot.values[2, 2]}")) == ["right"] * 2 + ["up"] * 2
    (event,) = robot.events("action_heard_once")
    assert event.subject == "rihgt"
    assert "did you mean 'right'?" in event.text


def seconds_after(durations):
    learner = learner_from(WAYPOINTS)
    for stop, seconds in durations:
        learner.observe(f"go(w{stop})", {"node": f"w{stop}"}, seconds=seconds)
    return [learner.domain.seconds(f"go(w{stop})", {"robot": 1 - stop}) for stop in (0, 1)]


def test_one_pause_is_left_out_of_a_duration_and_frequent_delays_are_not():
    rng = random.Random(0)
    usual = [(n % 2, (10, 80)[n % 2] * rng.gauss(1, 0.05)) for n in range(60)]
    assert seconds_after([*usual, (0, 95), (1, 5000)]) == pytest.approx([10, 80], rel=0.05)
    delayed = [(stop, 70 if n % 10 == 0 else seconds) for n, (stop, seconds) in enumerate(usual)]
    assert seconds_after(delayed) == pytest.approx([20.3, 80], rel=0.05)
