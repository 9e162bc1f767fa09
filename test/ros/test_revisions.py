"""Which changes of a published domain the executive parses it again for."""

import copy

import pytest

from alp_ros.nodes.executive.revisions import is_revised

RULE = {
    "when": "battery >= 20.5",
    "then": {"held": 1, "battery": {"value": "battery - 3 * distance(robot, to)", "spread": 0.5}},
    "chance": 0.9,
    "held": 40,
}
DOMAIN = {
    "initial": {"robot": 0},
    "keep": ["battery >= 15"],
    "actions": {"go": [RULE]},
    "goals": {"place": {"0": {"x": 4.0}}},
    "sensors": {"x": {"known": {"0": {"mean": 400.0, "sigma": 0.2, "count": 9}}}},
}


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        ("initial robot", 3, False),
        ("actions go 0 held", 41, False),
        ("actions go 0 chance", 0.905, False),
        ("actions go 0 chance", 0.8, True),
        ("actions go 0 when", "battery >= 20.6", True),
        ("actions go 0 then held", 0, True),
        ("actions go 0 then battery value", "battery - 3.02 * distance(robot, to)", False),
        ("actions go 0 then battery value", "battery - 3.3 * distance(robot, to)", True),
        ("actions go 0 then battery value", "battery + 3 * distance(robot, to)", True),
        ("actions go 0 then battery spread", 0.7, True),
        ("keep 0", "battery >= 15.1", True),
        ("goals place 0 x", 4.01, True),
        ("sensors x known 0 mean", 400.02, False),
        ("sensors x known 0 mean", 400.5, True),
        ("forbidden", {"go": "true"}, True),
    ],
)
def test_only_counts_and_a_small_drift_are_passed_over(path, value, expected):
    part = new = copy.deepcopy(DOMAIN)
    *steps, last = path.split()
    for step in steps:
        part = part[int(step) if isinstance(part, list) else step]
    part[int(last) if isinstance(part, list) else last] = value
    assert is_revised(DOMAIN, new) == expected
