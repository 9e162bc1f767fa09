import dataclasses
import math

import pytest

from alp_ros.formats.config import load_config, parse_config
from alp_ros.model.densities import Gaussian, Mixture
from alp_ros.report.places import Place, find_layout

POSE = "source: {topic: %s, type: nav_msgs/msg/Odometry, field: %s}"


def config(first="x", second="y", sources=("", ""), given="spot", actions="{}"):
    known = "known: {0: {mean: 0, sigma: 1}, 1: {mean: 4, sigma: 2}, 2: {mean: 8, sigma: 1}}"
    one, other = (f"{source}, " if source else "" for source in sources)
    text = f"""
        domains: {{site: 3}}
        variables: {{spot: site, home: site}}
        actions: {actions}
        sensors:
          {first}: {{{one}given: [spot], {known}}}
          {second}: {{{other}given: [{given}], {known}}}
    """
    return parse_config(text, "test")


def test_the_papers_prior_has_four_rooms_in_a_square():
    layout = find_layout(load_config("rpc_flat"))
    assert (layout.variable, layout.x_sensor, layout.y_sensor) == ("robot", "x", "y")
    assert layout.places[2] == Place(0.5, 1.5, 0.25, 0.25)
    there = {(0, 1): ("E",), (2, 3): ("E",), (0, 2): ("N",), (1, 3): ("N",)}
    back = {(1, 0): ("W",), (3, 2): ("W",), (2, 0): ("S",), (3, 1): ("S",)}
    assert layout.doors == there | back


def test_a_value_with_no_density_is_no_place():
    assert find_layout(load_config("rpc_scratch")).places == {}


@pytest.mark.parametrize("names", [("X", "Y"), ("pos_x", "pos_y"), ("x_m", "y_m")])
def test_a_position_is_known_by_its_names(names):
    layout = find_layout(config(*names))
    assert (layout.x_sensor, layout.y_sensor) == names


def test_a_position_is_known_by_its_fields():
    sources = [POSE % ("odom", f"pose.pose.position.{axis}") for axis in "yx"]
    layout = find_layout(config("north", "east", sources))
    assert (layout.x_sensor, layout.y_sensor) == ("east", "north")


@pytest.mark.parametrize(
    "other",
    [
        {"first": "force_x", "second": "force_y"},
        {"given": "home"},
        {
            "first": "a",
            "second": "b",
            "sources": [POSE % ("odom", f"twist.twist.linear.{a}") for a in "xy"],
        },
        {
            "first": "a",
            "second": "b",
            "sources": [POSE % (a, f"pose.pose.position.{a}") for a in "xy"],
        },
    ],
)
def test_other_pairs_of_sensors_are_no_position(other):
    assert find_layout(config(**other)) is None


@pytest.mark.parametrize(
    ("when", "origins"),
    [
        ("spot = 0 and home = 1", {0}),
        ("(spot = 0 or spot = 1) and home = 1", {0, 1}),
        ("spot != 0", {1}),
        ("'true'", {0, 1}),
        ("home = 1", set()),
    ],
)
def test_doors_come_from_where_a_rule_applies(when, origins):
    layout = find_layout(config(actions=f"{{dock: [{{when: {when}, then: {{spot: 2}}}}]}}"))
    assert layout.doors == {(origin, 2): ("dock",) for origin in origins}


def test_a_lumpy_place_has_the_moments_of_its_mixture():
    plain = config()
    lumpy = Mixture((0.5, 0.5), (Gaussian(0, 1), Gaussian(2, 1)))
    x = dataclasses.replace(plain.domain.sensors["x"], known={(0,): lumpy})
    domain = dataclasses.replace(plain.domain, sensors={**plain.domain.sensors, "x": x})
    layout = find_layout(dataclasses.replace(plain, domain=domain))
    assert layout.places == {0: Place(1, 0, math.sqrt(2), 1)}
