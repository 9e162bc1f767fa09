"""What the learner objects to, of the commands that the executive intends."""

import pytest

from alp_ros.formats.config import parse_config
from alp_ros.nodes.learner.gate import Gate

CONFIG = parse_config(
    """
domains: {place: 3, box: [red, green], position: [shut, open]}
variables: {robot: place, door: position, lit: bool, at(box): place, held(box): bool}
actions:
  go:
    parameters: {to: place}
    rules:
      - {when: robot = 0, then: {robot: to}}
      - {each: {b: box}, when: held(b), then: {at(b): to}}
  pick: {parameters: {b: box}, rules: {when: at(b) = robot, then: {held(b): true}}}
  ring: []
forbidden: {go: door = open}
sensors:
  x:
    given: robot
    source: {topic: x, type: std_msgs/msg/Float64}
    known: {0: {mean: 0, sigma: 0.2}, 1: {mean: 4, sigma: 0.2}, 2: {mean: 4, sigma: 0.2}}
  y:
    given: robot
    source: {topic: y, type: std_msgs/msg/Float64}
    known: {0: {mean: 0, sigma: 0.2}, 1: {mean: 0, sigma: 0.2}, 2: {mean: 3, sigma: 0.2}}
  badge: {given: robot, family: categorical, source: {topic: badge, type: std_msgs/msg/String}}
  gap:
    given: door
    source: {topic: gap, type: std_msgs/msg/Float64}
    known: {shut: {mean: 0, sigma: 0.1}, open: {mean: 1, sigma: 0.1}}
  lux: {given: lit, source: {topic: lux, type: std_msgs/msg/Float64}}
  rssi:
    parameters: {b: box}
    given: robot = at(b)
    source: {topic: tags, type: reader/msg/Tag, object: id, field: rssi, unheard: -80}
    known: {true: {mean: -50, sigma: 4}, false: {mean: -80, sigma: 4}}
""",
    "robot.yaml",
)
STATE = {"robot": 0, "door": 0, "lit": 1, "at(red)": 0, "at(green)": 1}
STATE |= {"held(red)": 0, "held(green)": 0}
READINGS = {"x": 0.0, "y": 0.0, "gap": 0.0, "lux": 9.0, "rssi(red)": -50.0, "rssi(green)": -80.0}


def gate(action, state=(), confidence=(), before=(), now=(), **options):
    """A reading of None is a missing one."""

    def readings(changes):
        return {name: r for name, r in {**READINGS, **dict(changes)}.items() if r is not None}

    state = {**STATE, **dict(state)}
    return Gate(
        CONFIG, action, state, dict(confidence), 0.75, readings(before), readings(now), **options
    )


NOTHING = dict.fromkeys(READINGS)


@pytest.mark.parametrize(
    ("action", "case", "says"),
    [
        ("go(1)", {"state": {"door": 1}}, "forbidden where door = open"),
        ("go(1)", {"state": {"door": None}}, "forbidden where door = open"),
        ("go(1)", {"confidence": {"door": 0.7}}, "the confidence in door is 0.70"),
        ("go(1)", {"now": {"gap": None}}, "no fresh reading of gap;"),
        ("go(1)", {"before": {"gap": None}}, "no fresh reading of gap;"),
        ("go(1)", {"now": {"gap": 1.0}}, "gap no longer fit the value of door"),
        ("go(1)", {"before": {"gap": 1.0}, "now": {"gap": 1.0}}, "no longer fit"),
        ("go(1)", {"state": {"door": 7}, "before": {"gap": 0.5}, "now": {"gap": 1.0}}, "no longer"),
        ("go(1)", {"now": {"x": 4.0}}, "x, y no longer fit the value of robot"),
        ("go(1)", {"now": {"x": None}}, "no fresh reading of x;"),  # y is the same at 0 and 1
        ("pick(red)", {"now": {"rssi(red)": -80.0}}, "no longer fit the value of at(red)"),
        ("pick(red)", {"now": {"rssi(red)": None}}, "no fresh reading of rssi(red);"),
        ("ring", {"now": NOTHING}, "no fresh reading of x, y"),
        ("go(1)", {"before": NOTHING, "now": NOTHING, "is_first": True}, "reading of gap;"),
    ],
)
def test_an_objection_names_its_cause(action, case, says):
    assert says in gate(action, **case).objection()


@pytest.mark.parametrize(
    ("action", "case"),
    [
        ("go(1)", {}),  # though no badge is in reach
        ("go(1)", {"now": {"lux": None, "rssi(red)": None}, "confidence": {"lit": 0.5}}),
        ("go(1)", {"now": {"y": None}}),  # x alone tells place 0 from the others
        ("go(1)", {"before": {"x": 4.0}, "now": {"x": 4.0}}),  # the learner has weighed that
        ("go(1)", {"state": {"door": 7}, "before": {"gap": 0.5}, "now": {"gap": 0.52}}),
        ("pick(red)", {"now": {"gap": 1.0, "rssi(green)": None}}),
        ("pick(red)", {"before": NOTHING, "now": NOTHING, "is_first": True}),
    ],
)
def test_what_an_action_does_not_rest_on_does_not_stop_it(action, case):
    assert (gate(action, **case).objection(), gate(action, **case).doubt()) == ("", "")


@pytest.mark.parametrize(
    ("action", "confidence", "says"),
    [
        ("go(1)", {"robot": 0.5}, "the confidence in robot is 0.50, and min_confidence is 0.75"),
        ("pick(red)", {"at(red)": 0.6}, "the confidence in at(red) is 0.60"),
        ("pick(green)", {}, "no longer expects it to work here"),
    ],
)
def test_a_plan_needs_more_than_an_exploration(action, confidence, says):
    assert gate(action, confidence=confidence).objection() == ""
    assert says in gate(action, confidence=confidence).doubt()
