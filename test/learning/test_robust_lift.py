"""A lift that moves only with its door shut, under configs that leave different things out."""

import random

import pytest
from flat_trials import learner_from

FLOORS = 5
VARIABLES = "variables: {floor: floor, door: door}\n"
FROM_SCRATCH = VARIABLES + "domains: {floor: 1, door: 1}\n"
SENSORS = """
sensors:
  height: {given: [floor], new: {sigma: 0.1}}
  gap: {given: [door], new: {sigma: 0.02}}
"""


def ride(learner, steps, seed, *, ahead=False):
    """Gives each true floor and door with its last answer."""
    noise, floor, door, answers = random.Random(seed), 0, 0, {}
    for step in range(steps):
        action = noise.choice(["up", "down", "open", "close"]) if step else None
        door = {"open": 1, "close": 0}.get(action, door)
        if not door:
            floor = min(max(floor + {"up": 1, "down": -1}.get(action, 0), 0), FLOORS - 1)
        readings = {"height": noise.gauss(3 * floor, 0.1), "gap": noise.gauss(0.8 * door, 0.02)}
        if ahead:
            readings["ahead"] = noise.gauss(2 + floor if door else 0.5, 0.05)
        answers[floor, door] = tuple(learner.observe(action, readings).state.values())
    return answers


def sizes(learner):
    return len(learner.values("floor")), len(learner.values("door"))


@pytest.mark.parametrize("seed", range(2))
def test_with_no_spread_given_a_floor_is_not_split_by_the_door(seed):
    learner = learner_from(FROM_SCRATCH + SENSORS.replace(", new: {sigma: 0.1}", ""))
    ride(learner, 1500, seed)
    assert sizes(learner) == (FLOORS, 2)


@pytest.mark.parametrize("seed", range(4))
def test_a_sensor_that_hangs_on_two_variables_invents_no_value(seed):
    third = "  ahead: {given: [floor, door], new: {sigma: 0.05}}\n"
    learner = learner_from(FROM_SCRATCH + SENSORS + third)
    answers = ride(learner, 800, seed, ahead=True)
    assert sizes(learner) == (FLOORS, 2)
    for (floor, door), key in answers.items():
        mean, _ = learner.domain.sensors["ahead"].known[key].moments
        assert mean == pytest.approx(2 + floor if door else 0.5, abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_values_with_no_density_keep_the_meaning_that_the_rules_give_them(seed):
    def moves(step):
        starts = (floor for floor in range(FLOORS) if 0 <= floor + step < FLOORS)
        rules = (f"{{when: floor = {n} and door = 0, then: {{floor: {n + step}}}}}" for n in starts)
        return ", ".join(rules)

    learner = learner_from(f"""{VARIABLES}{SENSORS}
domains: {{floor: {FLOORS}, door: 2}}
initial: {{floor: 0, door: 0}}
actions:
  open: [{{when: true, then: {{door: 1}}}}]
  close: [{{when: true, then: {{door: 0}}}}]
  up: [{moves(1)}]
  down: [{moves(-1)}]
""")
    answers = ride(learner, 300, seed)
    assert list(answers) == list(answers.values())


def test_a_first_look_does_not_take_the_name_of_another_place():
    learner = learner_from("""
        domains: {place: 3}
        variables: {robot: place}
        sensors: {x: {given: [robot], new: {sigma: 0.1}}}
        actions:
          go_0: [{when: true, then: {robot: 0}}]
          go_1: [{when: true, then: {robot: 1}}]
          go_2: [{when: true, then: {robot: 2}}]
    """)
    learner.observe(None, {"x": 6.0})
    places = [0, 1, 2, 1, 0, 2, 0, 2, 1]
    answers = [learner.observe(f"go_{n}", {"x": 3.0 * n}).state["robot"] for n in places]
    assert answers[3:] == places[3:]
    assert learner.values("robot") == [0, 1, 2]
