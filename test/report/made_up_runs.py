"""Models and histories that are written out, so that a test knows what a report must say."""

import json
import math
import random

from alp_ros.formats.config import parse_config
from alp_ros.learning.step import Event, Step
from alp_ros.model.observation import Observation
from alp_ros.store import Record

MOVES = {"N": (0, 1), "S": (0, -1), "E": (1, 0), "W": (-1, 0)}
AWKWARD = [
    "<script>alert(1)</script>",
    '"><img src=x>',
    "$\\frac{1$",
    "a & b \\N",
    "厨房",
    "_under",
]


def record(number, state, predicted=None, readings=None, events=(), action="go", **ending):
    step = Step(number, action, state, dict.fromkeys(state, 1.0), predicted, tuple(events))
    return Record(Observation(action, readings or {}, **ending), None, step)


def beyond(room, action, side):
    x, y = room % side + MOVES[action][0], room // side + MOVES[action][1]
    return y * side + x if 0 <= x < side and 0 <= y < side else room


def building_text(side, axes="xy"):
    """A learned square building, in the form that the learner gives its rules."""
    rooms = range(side * side)
    actions = {
        action: [
            {"when": f"robot = {room}{also}", "then": {moved: to}, "held": 40, "failed": 1}
            for room in rooms
            if (to := beyond(room, action, side)) != room
            for moved, also in (("robot", ""), ("pack", " and loaded = 1"))
        ]
        for action in MOVES
    }
    sensors = {
        axis: {
            "given": "robot",
            "known": {r: {"mean": centre(r) + 0.5, "sigma": 0.2} for r in rooms},
        }
        for axis, centre in zip(axes, (lambda r: r % side, lambda r: r // side), strict=True)
    }
    return json.dumps(
        {
            "domains": {"room": len(rooms), "load": 2},
            "variables": {"robot": "room", "pack": "room", "loaded": "load"},
            "initial": {"robot": 0, "loaded": 0},
            "constraints": ["loaded = 1 -> robot = pack"],
            "actions": actions,
            "sensors": sensors,
        }
    )


def building_walk(side, steps):
    rng, room, seen = random.Random(0), 0, {0}
    for number in range(steps):
        action = rng.choice("NSEW")
        predicted = {"robot": beyond(room, action, side), "pack": None, "loaded": 0}
        room = room if rng.random() < 0.02 else predicted["robot"]
        events = [] if room == predicted["robot"] else [Event("surprise", "it slipped", "robot")]
        if room not in seen:
            seen.add(room)
            events.append(Event("value_added", f"new room {room}", "room", room))
        readings = {"x": rng.gauss(room % side + 0.5, 0.2), "y": rng.gauss(room // side + 0.5, 0.2)}
        yield record(number, {**predicted, "robot": room}, predicted, readings, events, action)


def awkward_model():
    """Markup, quotes and TeX wherever a user can put text."""
    values = range(len(AWKWARD))
    data = {
        "domains": {AWKWARD[0]: len(AWKWARD)},
        "variables": {"_place": AWKWARD[0]},
        "names": {AWKWARD[0]: dict(enumerate(AWKWARD))},
        "initial": {"_place": 0},
        "constraints": [f"_place = 1 -> _place != {json.dumps(AWKWARD[0])}"],
        "actions": {
            f"{name}\x1b[31m": [{"when": f"_place = {value}", "then": {"_place": (value + 1) % 6}}]
            for value, name in enumerate(AWKWARD)
        },
        "sensors": {
            **{
                axis: {
                    "given": "_place",
                    "known": {v: {"mean": at(v), "sigma": 0.2} for v in values},
                }
                for axis, at in (("x", lambda v: v % 3), ("y", lambda v: v // 3))
            },
            AWKWARD[1]: {
                "given": "_place",
                "family": "categorical",
                "known": {value: {"chances": {name: 0.9}} for value, name in enumerate(AWKWARD)},
            },
        },
    }
    return parse_config(json.dumps(data), "awkward")


def awkward_walk():
    for number in range(30):
        value = number % len(AWKWARD)
        readings = {"x": value % 3, "y": value // 3, AWKWARD[1]: AWKWARD[value]}
        events = [Event("surprise", AWKWARD[value], "_place")]
        yield record(number, {"_place": value}, {"_place": value}, readings, events)


DEPOT = """
domains: {place: 3, box: [red, '<img src=x>, "b"']}
variables: {robot: place, at(box): place, held(box): bool, lit: bool}
initial: {robot: 0, at(red): 2}
constraints: [held(red) -> at(red) = robot]
actions:
  go:
    parameters: {to: place}
    rules:
      - {table: "linked(robot, to)", then: {robot: to}}
      - {each: {b: box}, when: held(b), then: {at(b): robot'}, held: 30}
  pick:
    parameters: {b: box}
    assumed: at(b) = robot
    rules: {when: not held(b), then: {held(b): true}, chance: 0.4, held: 20, failed: 30}
  beep: []
exogenous: [{when: lit, then: {lit: false}, chance: 0.05, held: 10, failed: 190}]
tables:
  linked: {"0, 1": {held: 9}, "1, 0": {held: 1}, "1, 2": {chance: 0.6, held: 24, failed: 16}}
durations:
  pick: 4
  go: {seconds: 9, error: 0.5, count: 20, by: [robot, to], rows: {"0, 1": 3, "1, 2": 30}}
sensors:
  scan: {given: robot, known: {0: {mean: [1, null, 3], sigma: 0.1}}}
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -50, sigma: 4}, false: {mean: -80, sigma: 4}}
"""


def depot_model():
    return parse_config(DEPOT, "depot")


def depot_walk():
    """The second box is first heard at the last step."""
    other = depot_model().domain.variables.spelled("box", 1)
    steps = [
        (None, 0, 0, {}),
        ("go(2)", 0, 0, {"seconds": 2.0}),
        ("go(1)", 1, 0, {"seconds": 3.0}),
        ("go(2)", 1, 0, {"seconds": 30.0, "failed": True, "aborted": True}),
        (None, 1, 0, {"failed": True}),
        ("go(2)", 2, 0, {"seconds": 30.0}),
        ("pick(red)", 2, 0, {"seconds": 4.0}),
        ("beep", 2, 0, {"seconds": 99.0}),
        ("pick(red)", 2, 1, {"seconds": 4.0}),
    ]
    for number, (action, robot, held, ending) in enumerate(steps):
        state = {"robot": robot, "lit": 0, "at(red)": 2, "held(red)": held}
        readings = {"scan": (1.0, math.nan, 3.0 + robot), "rssi(red)": -50 if robot == 2 else -80}
        if number == len(steps) - 1:
            state[f"at({other})"], readings[f"rssi({other})"] = 2, -49.0
        yield record(number, state, state, readings, action=action, **ending)
