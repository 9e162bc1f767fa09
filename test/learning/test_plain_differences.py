"""What a sensor plainly tells apart stays apart, and what it does not stays together."""

import math
import random

import pytest
from flat_trials import learner_from
from sites import carried_on


def one_variable(*sensors, keys=""):
    listed = ", ".join(f"{name}: {{given: [state]{keys}}}" for name in sensors)
    return learner_from(f"domains: {{kind: 1}}\nvariables: {{state: kind}}\nsensors: {{{listed}}}")


@pytest.mark.parametrize("seed", range(3))
def test_a_brief_label_that_follows_an_action_is_a_value(seed):
    learner, rng = one_variable("fault", keys=", family: categorical"), random.Random(seed)
    answers = {"ok": set(), "jam": set()}
    for cycle in range(40):
        is_jammed = rng.random() < 0.4
        for action in ("feed", "press", "hold", "eject", "cool", "wipe", "rest"):
            label = "jam" if is_jammed and action in ("press", "hold") else "ok"
            state = learner.observe(action, {"fault": label}).state["state"]
            answers[label] |= {state} if cycle > 15 else set()
    assert sorted([*answers["ok"], *answers["jam"]]) == learner.values("state")


def test_an_exact_level_that_lasts_is_a_value():
    learner = one_variable("switch", keys=", new: {sigma: 0.05}")
    for level in ([0.0] * 70 + [1.0] * 25) * 6:
        learner.observe("tick", {"switch": level})
    assert len(learner.values("state")) == 2


def test_a_glide_from_one_level_to_another_is_not_cut_into_pieces():
    learner, rng = one_variable("heat"), random.Random(0)
    for _ in range(7):
        pace = rng.uniform(4, 7)
        for heat in [80] * 30 + [20 + 60 * math.exp(-t / pace) for t in range(1, 18)] + [20] * 30:
            learner.observe("tick", {"heat": rng.gauss(heat, 0.05)})
    assert 2 <= len(learner.values("state")) <= 5


def test_a_false_element_stays_out_of_a_density_although_its_rate_has_since_fallen():
    learner, rng = one_variable("x", "y", keys=", new: {sigma: 0.01}"), random.Random(0)
    learner.observe(None, {"x": 0.0, "y": 0.0})
    for _ in range(30):
        learner.observe("wait", {"x": rng.gauss(0, 0.01), "y": rng.gauss(0, 0.01)})
    perception = learner._preset._model.perception
    (evidence,) = perception.weigh([("x", (), 0.0), ("y", (), 50.0)], {})
    group = evidence.channel.group
    group.noise.readings += 100
    group.refresh()
    evidence.train((0,))
    assert abs(group.moments.mean[group.members[0,][0], 1]) < 0.01


def rock(learner, rng, steps):
    """A tray on three scales, which a draught moves together. Gives the late answers by corner."""
    corner, answers = 0, {0: set(), 1: set(), 2: set()}
    for step in range(steps):
        action = rng.choice(["turn", "wait"])
        corner, draught = (corner + (action == "turn")) % 3, rng.gauss(0, 0.3)
        loads = (rng.gauss(draught + 0.4 * (leg == corner), 0.02) for leg in range(3))
        state = learner.observe(action, dict(zip("abc", loads, strict=True))).state["state"]
        answers[corner] |= {state} if 2 * step > steps else set()
    return answers


@pytest.mark.parametrize("keys", ["", ", new: {sigma: 0.3}"])
def test_sensors_that_err_together_show_a_difference_smaller_than_their_spread(keys):
    learner, rng = one_variable(*"abc", keys=keys), random.Random(0)
    answers = rock(learner, rng, 600)
    assert sorted(value for own in answers.values() for value in own) == learner.values("state")
    later = carried_on(learner)
    assert rock(later, rng, 40) == answers


@pytest.mark.parametrize("spread", ["", ", new: {sigma: 0.002}"])
def test_objects_find_the_slots_that_share_a_coordinate(spread):
    sensor = f"{{parameters: {{t: tote}}, given: [at(t)]{spread}}}"
    learner = learner_from(f"""
domains: {{slot: 1, tote: [p, q, r]}}
variables: {{at(tote): slot}}
actions: {{raise: {{parameters: {{t: tote}}}}, push: {{parameters: {{t: tote}}}}}}
sensors: {{x: {sensor}, z: {sensor}}}
""")
    rng, slots, answers = random.Random(0), {"p": [0, 0], "q": [1, 0], "r": [2, 0]}, set()
    for step in range(250):
        tote, axis = rng.choice("pqr"), rng.randrange(2)
        slots[tote][axis] = (slots[tote][axis] + 1) % 3
        readings = {
            f"{name}({own})": rng.gauss(0.5 * place, 0.002)
            for own, slot in slots.items()
            for name, place in zip("xz", slot, strict=True)
        }
        state = learner.observe(f"{('push', 'raise')[axis]}({tote})", readings).state
        answers |= {(*slots[tote], state[f"at({tote})"])} if step > 130 else set()
    assert len(answers) == len({value for *_, value in answers}) == 9
    assert len(learner.values("at(p)")) == 9
