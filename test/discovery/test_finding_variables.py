"""What the search finds in the logs of small machines."""

import itertools
import math
import random

import pytest
from machines import crane, grid, locked_door, press, wall_follower

from alp_ros.discovery.search import discover
from alp_ros.discovery.structure import Switch
from alp_ros.model.observation import Observation

PRESS = {"height": ("height",), "clamp_gap": ("clamp",), "clamp_force": ("clamp",)}


def found(log, **families):
    steps = [Observation(action, readings) for action, readings, _ in log]
    return discover(steps, dict.fromkeys(log[0][1], "gaussian") | families)


def parents(proposal):
    return {name: each.given for name, each in proposal.sensors.items()}


def test_sensors_that_change_together_share_a_variable_named_after_them():
    proposal = found(press())
    assert parents(proposal) == PRESS
    assert proposal.variables["height"].evidence.startswith("3 values in height")
    assert proposal.sensors["height"].sigma == pytest.approx(3, rel=0.15)


def test_noise_a_creep_and_a_constant_are_left_out_each_with_its_reason():
    clock = itertools.count()
    proposal = found(
        press(
            hum=lambda _, chance: chance.gauss(0, 1),
            battery=lambda _, chance: chance.gauss(12 - next(clock) / 300, 0.02),
            serial=lambda *_: 7.0,
        )
    )
    assert parents(proposal) == PRESS
    assert proposal.left_out["hum"].startswith("noise")
    assert "creeps" in proposal.left_out["battery"]
    assert "no readings that vary" in proposal.left_out["serial"]


def test_gaps_and_false_readings_do_not_change_what_is_found():
    log, chance = press(), random.Random(1)
    for _, readings, _ in log[1:]:
        if chance.random() < 0.2:
            del readings["clamp_gap"]
        if chance.random() < 0.02:
            readings["height"] = chance.choice([math.inf, 1e300, 2**31, chance.uniform(-500, 500)])
    assert parents(found(log)) == PRESS


def test_labels_angles_and_vectors_join_the_variable_that_they_show():
    log = press(
        lamp=lambda state, _: ["green", "red"][state["clamp"]],
        crank=lambda s, chance: math.remainder(chance.gauss(math.pi + 2 * s["ram"], 0.1), math.tau),
        profile=lambda state, chance: tuple(chance.gauss(n * state["ram"], 0.1) for n in range(3)),
    )
    proposal = found(log, lamp="categorical", crank="circular")
    given = parents(proposal)
    assert len(proposal.variables) == 2
    assert given["lamp"] == given["clamp_gap"] != given["crank"]
    assert given["crank"] == given["profile"] == given["height"]


def test_a_sensor_of_two_things_depends_on_both():
    log = press(current=lambda state, chance: chance.gauss(state["ram"] + 3 * state["clamp"], 0.1))
    given = parents(found(log))
    assert sorted(given.pop("current")) == ["clamp", "height"]
    assert given == PRESS


def test_a_hidden_place_explains_a_sensor_of_nearness():
    proposal = found(crane())
    assert parents(proposal)["beam"] == ("rail = beam_at",)
    assert proposal.variables["beam_at"].domain == proposal.variables["rail"].domain
    assert proposal.sensors["beam"].known[True]["mean"] == pytest.approx(0.5, abs=0.05)


def test_a_hidden_switch_explains_when_an_action_works():
    _, hidden = found(locked_door()).variables.values()
    assert hidden.switch == Switch(sets="lock", clears="unlock")


def test_a_short_log_is_refused():
    proposal = found(press(steps=20))
    assert not proposal.variables
    assert "only 21 steps" in proposal.refusal


def test_readings_that_move_freely_form_no_states():
    chance, distance, log = random.Random(0), 1.0, []
    for _ in range(800):
        action = chance.choice(["nearer", "farther"])
        distance += chance.gauss(0.05 if action == "farther" else -0.05, 0.03)
        log.append((action, {"sonar": chance.gauss(distance, 0.01)}, {}))
    proposal = found(log)
    assert not proposal.variables
    assert "rest at a few values" in proposal.refusal


def test_a_wall_follower_s_sonars_form_no_states():
    proposal = found(wall_follower())
    assert not proposal.variables
    assert all("moves freely" in reason for reason in proposal.left_out.values())


def test_a_steady_motion_is_not_taken_for_levels_that_drift():
    chance = random.Random(0)
    log = [("tick", {"north": chance.gauss(math.sin(n / 60), 0.004)}, {}) for n in range(400)]
    assert "moves freely" in found(log).left_out["north"]


@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_reading_that_flickers_as_it_creeps_is_left_out(seed):
    chance, ripple, log = random.Random(seed), 0.0, []
    for step in range(2000):
        ripple = 0.7 * ripple + chance.gauss(0, 0.006)
        volts = 0.02 * round((12.24 - step / 50_000 + ripple) / 0.02)
        log.append((chance.choice("ab"), {"battery": volts}, {}))
    assert "creeps" in found(log).left_out["battery"]


def test_exact_readings_are_states_where_they_are_modes_or_the_actions_select_them():
    modes, mode = random.Random(1), [0]

    def read_mode(*_):
        mode[0] = modes.randrange(3) if modes.random() < 0.15 else mode[0]
        return float(mode[0])

    log = press(mode=read_mode)
    for _, readings, state in log:
        readings["height"] = 500.0 + state["ram"]
    assert parents(found(log)) == PRESS | {"mode": ("mode",)}


def has_wall(*way):
    return way in {((1, 0), (2, 0)), ((0, 2), (1, 2)), ((1, 0), (1, 1)), ((3, 1), (3, 2))}


def is_interlocked(start, end):
    """A hoist travels only when it is up, and is lowered only at the ends of its rail."""
    return start[1] != 0 if start[1] == end[1] else start[0] not in (0, 3)


def test_walls_show_that_two_unnamed_columns_are_one_pose():
    proposal = found(grid(has_wall))
    (place,) = proposal.variables.values()
    assert place.evidence.startswith("12 values in a, b")
    assert "walls" in proposal.sensors["b"].evidence


def test_an_open_grid_is_one_pose_by_its_names():
    assert parents(found(grid(names="xy"))) == {"x": ("robot",), "y": ("robot",)}


@pytest.mark.parametrize(
    "machine",
    [{}, {"stopped": is_interlocked}, {"stopped": has_wall, "spreads": (0.1, 3)}],
    ids=["independent", "interlocked", "in other units"],
)
def test_two_axes_of_a_machine_stay_apart(machine):
    assert parents(found(grid(**machine))) == {"a": ("a",), "b": ("b",)}


def test_only_a_positive_reading_with_a_long_tail_is_called_gamma():
    log = press(
        leak=lambda state, chance: (
            chance.expovariate(10) + 3 * state["clamp"] * chance.gauss(1, 0.1)
        ),
        signed=lambda state, chance: chance.expovariate(10) + 3 * state["clamp"] - 1,
        flag=lambda state, _: float(state["clamp"]),
    )
    families = {name: each.family for name, each in found(log).sensors.items()}
    assert families == dict.fromkeys([*PRESS, "signed", "flag"], "") | {"leak": "gamma"}
