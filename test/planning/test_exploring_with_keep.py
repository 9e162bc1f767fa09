"""An exploring robot keeps to `keep`, with rules that are given and rules that it learns."""

import json
import math
import random

import pytest
from numbers_config import courier

from alp_ros import AlpError, Learner
from alp_ros.formats.config import parse_config

SPOTS = {"dock": (0, 0), "hall": (6, 0), "ward": (6, 8), "lab": (14, 3), "icu": (0, 11)}


class Rover:
    """Its learner is told the places, and none of the rules."""

    def __init__(self, keep, exploration="directed", seed=0, battery=100.0):
        self.place, self.battery, self.rng = "dock", battery, random.Random(seed)
        self.lowest, self.actions = battery, []
        sensors = {
            axis: {
                "given": ["robot"],
                "known": {name: {"mean": at[n], "sigma": 0.1} for name, at in SPOTS.items()},
            }
            for n, axis in enumerate("xy")
        }
        config = {
            "domains": {"place": list(SPOTS), "tool": ["mop"]},
            "variables": {"robot": "place", "battery": "number", "wear(tool)": "number"},
            "initial": {"robot": "dock"},
            "actions": {"go": {"parameters": {"to": "place"}}, "charge": []},
            "sensors": {**sensors, "percent": {"given": ["battery"]}},
            "keep": keep,
            "learning": {"exploration": exploration, "seed": seed},
        }
        self.learner = Learner(parse_config(json.dumps(config), "rover"))
        self.learner.observe(None, self.read())

    def read(self):
        x, y = (self.rng.gauss(each, 0.1) for each in SPOTS[self.place])
        return {"x": x, "y": y, "percent": self.rng.gauss(self.battery, 0.2)}

    def act(self, action):
        if action == "charge":
            self.battery = 100.0 if self.place == "dock" else self.battery
        else:
            metres = math.dist(SPOTS[self.place], SPOTS[action[3:-1]])
            self.place, self.battery = action[3:-1], self.battery - metres * self.rng.gauss(1, 0.03)
        self.lowest = min(self.lowest, self.battery)
        self.actions.append(action)
        return self.read()

    def explore(self, steps):
        return list(self.learner.run(self.act, steps))

    def show_the_dock(self):
        for place in ("hall", "ward", "lab", "icu"):
            for action in (f"go({place})", "charge", "go(dock)", "charge"):
                self.learner.observe(action, self.act(action))


@pytest.mark.parametrize("exploration", ["directed", "random"])
def test_it_goes_back_to_the_dock_in_time(exploration):
    rover = Rover(["battery >= 30"], exploration)
    rover.show_the_dock()
    rover.actions.clear()
    rover.explore(80)
    assert 30 <= rover.lowest < 60
    assert set(rover.actions) == {"charge", *(f"go({place})" for place in SPOTS)}


@pytest.mark.parametrize("exploration", ["directed", "random"])
def test_it_does_not_try_a_trip_that_would_break_keep_if_it_worked(exploration):
    rover = Rover(["robot != icu"], exploration)
    rover.explore(40)
    assert "go(icu)" not in rover.actions
    assert "go(lab)" in rover.actions


def test_a_battery_does_not_stop_it_from_finishing():
    rover = Rover([])
    rover.show_the_dock()
    assert any(rover.learner.is_explored() for _ in rover.learner.run(rover.act, 150))


def test_from_a_broken_state_it_takes_the_way_back():
    config = courier("{robot: dock,", "{robot: lab,", "battery: 80", "battery: 9")
    assert Learner(config).explore() == "go(dock)"


@pytest.mark.parametrize(
    ("battery", "says"),
    [(9, "no known actions restore it"), (15.2, "no action is known to make up battery")],
)
def test_it_says_when_nothing_is_allowed(battery, says):
    text = f"""
domains: {{place: 3}}
variables: {{robot: place, battery: number}}
initial: {{robot: 0, battery: {battery}}}
keep: [battery >= 15]
actions:
  go:
    parameters: {{to: place}}
    rules: [{{when: true, then: {{robot: to, battery: battery - 1}}}}]
"""
    with pytest.raises(AlpError, match=says):
        Learner(parse_config(text, "flat.yaml")).explore()
