import json
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from made_up_runs import AWKWARD, awkward_model, building_text, building_walk, record

from alp_ros.formats.config import find_config, load_config, parse_config
from alp_ros.learning.step import Event
from alp_ros.report.changes import changes
from alp_ros.report.dot import to_dot
from alp_ros.report.page import render_page
from alp_ros.report.relabelling import STRAY, UNKNOWN
from alp_ros.report.run import read_run
from alp_ros.report.summary import summary
from alp_ros.report.text import describe
from alp_ros.report.transitions import transitions

SMALL = "domains: {d: [0, 1, 4, 5, 6, 7]}\nvariables: {a: d, b: d}\n"


def small(text=""):
    return parse_config(SMALL + text, "small")


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def test_a_carried_pack_has_the_robots_doors():
    domain = load_config("rpc_flat").domain
    doors = transitions(domain, "robot")
    assert (len(doors), doors[0, 1], doors[3, 1]) == (8, ["E"], ["S"])
    assert transitions(domain, "pack") == doors


@pytest.mark.parametrize(
    ("when", "origins"),
    [
        ("a = 1", [1]),
        ("a = 1 or a = 4 or a = 0", [1, 4]),
        ("a = b and b = 5", [5]),
        ("b = 5", [None]),
        ("a != 4", [None]),
        ("true", [None]),
        ("a = 0", []),
    ],
)
def test_where_a_rule_leads_from(when, origins):
    domain = small(f"actions: {{go: [{{when: {when}, then: {{a: 0}}}}]}}").domain
    assert transitions(domain, "a") == {(origin, 0): ["go"] for origin in origins}


def test_old_answers_are_told_in_todays_values():
    merges = [Event("value_merged", "", "d", 2, 3), Event("value_merged", "", "d", 3, 4)]
    added = [Event("value_added", "", "d", 4), Event("value_added", "", "d", 9)]
    history = [record(n, {"a": value, "b": None}) for n, value in enumerate([2, 3, 9, 1])]
    run = read_run(small().domain, [*history, record(4, {"a": 4, "b": 0}, events=merges + added)])
    assert run.states["a"].tolist() == [4, 4, STRAY, 1, 4]
    assert run.states["b"].tolist() == [UNKNOWN] * 4 + [0]
    assert "20% of the steps were answered with" in " ".join(
        summary(small().domain, None, run, []).trust
    )
    assert run.discoveries == {"d": [(4, 4)]}


def test_answers_from_before_a_split_go_to_the_part_that_fits():
    known = ", ".join(f"{value}: {{mean: {value}, sigma: 0.2}}" for value in (0, 1, 4, 5))
    domain = small(f"sensors: {{x: {{given: a, known: {{{known}}}}}}}").domain
    splits = {3: [Event("value_split", "", "d", 1, 0)], 5: [Event("value_split", "", "d", 4, 1)]}
    history = [
        record(n, {"a": 0, "b": 0}, readings={"x": x}, events=splits.get(n, ()))
        for n, x in enumerate([0.1, 0.9, 5, None, 1, 1, 1])
    ]
    run = read_run(domain, history)
    assert run.states["a"].tolist() == [0, 1, 4, 0, 0, 0, 0]
    assert run.states["b"].tolist() == [0] * 7


def test_accuracy_counts_only_predictions_that_could_be_checked():
    domain = small("constraints: [a = 1 -> b = 0]").domain
    run = read_run(
        domain,
        [
            record(0, {"a": 0, "b": None}, action=None),
            record(1, {"a": 1, "b": 0}, {"a": 1, "b": None}),
            record(2, {"a": 1, "b": 0}, {"a": 4, "b": 0}, failed=True),
            record(3, {"a": 1, "b": 0}, {"a": 1, "b": 0}),
            record(4, {"a": 1, "b": 5}, {"a": 1, "b": 0}),
            record(5, {"a": 1, "b": None}, {"a": 1, "b": 5}),
        ],
    )
    assert (
        "75.0% of the last 6 steps, and 50.0% of those in which"
        in summary(domain, None, run, []).trust[0]
    )
    assert run.evidence(domain.constraints[0]) == (3, 1)


def test_changes_from_the_prior():
    text = find_config("rpc_flat").read_text()
    prior = parse_config(text, "prior").domain
    for old, new in [
        ("room: 4", "room: 5"),
        ("robot = 0, then: {robot: 1}", "robot = 1, then: {robot: 4}"),
        ("robot = 0 and loaded = 1", "loaded = 1 and robot = 0"),
        ("0: {mean: 0.5", "0: {mean: 0.51"),
        ("shape: 100", "shape: 200"),
    ]:
        text = text.replace(old, new)
    learned = parse_config(text, "learned").domain
    graphs = {variable: transitions(learned, variable) for variable in learned.initial}
    assert changes(prior, learned, graphs) == {
        "New values": ["room 4"],
        "New transitions": ["robot: 1 → 4 by E"],
        "Transitions that are gone": ["robot: 0 → 1 by E"],
        "Prior rules that were rewritten or dropped": ["E: when robot = 0 then robot = 1"],
        "Densities that moved": ["weight where loaded = 1: 1.00 +- 0.10 → 2.00 +- 0.14"],
    }


def test_nine_hundred_rooms_and_200_000_steps_fit_in_ten_megabytes():
    model = parse_config(building_text(30), "building")
    page = render_page(
        model, parse_config(building_text(2), "prior").domain, building_walk(30, 200_000)
    )
    assert len(page.encode()) < 10**7
    assert "After 200,000 steps, the model knows 900 values of room (896 new)" in page
    assert page.count("<td>robot = 899</td>") >= 2


def test_a_domain_with_no_pose_and_no_history():
    page = render_page(parse_config(building_text(5, axes="uv"), "building"), None, ())
    assert sections(page) == ["transitions", "sensors", "rules"]


ODD_SENSORS = """
sensors:
  constant: {given: a, known: {0: {mean: 1e15, sigma: 1e-9}}}
  silent: {given: a}
  unmodelled: {given: b}
  yaw: {given: [a, a = b], family: circular, known: {'0, true': {mean: 3.1, sigma: 0.2}}}
  spiky: {given: a, family: gamma, known: {0: {shape: 0.01, scale: 1}}}
  lumpy: {given: a, known: {0: [{share: 0.5, mean: 0, sigma: 1}, {share: 0.5, mean: 9, sigma: 1}]}}
  tag: {given: a, family: categorical}
  x: {given: a, known: {0: {mean: 0, sigma: 1}}}
  y: {given: a, known: {0: {mean: 0, sigma: 1}}}
"""


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("steps", [1, 50])
def test_odd_readings_are_drawn(steps):
    readings = {"constant": 1e15, "unmodelled": 0, "yaw": -3.1, "spiky": -1.0, "tag": 7.0}
    wild = [math.nan, None, 1e300, 1e99, -math.inf]
    history = [
        record(n, {"a": 0, "b": 0}, None, {**readings, "x": wild[n % 5], "lumpy": np.float64(n)})
        for n in range(steps)
    ]
    page = render_page(small(ODD_SENSORS), None, history)
    assert sections(page) == ["places", "transitions", "sensors", "rules", "states"]
    assert re.search("There was never a reading from silent(, x)? and y", page)
    assert not re.search(r'[ "]-?(nan|inf)\b', page)


def test_the_same_run_gives_the_same_page():
    model = parse_config(building_text(2), "building")
    assert render_page(model, None, building_walk(2, 50)) == render_page(
        model, None, building_walk(2, 50)
    )


def test_the_terminal_gets_no_control_character():
    text = describe(awkward_model().domain)
    assert "\x1b" not in text
    assert "厨房\\x1b[31m" in text


def test_graphviz_shows_names_as_they_are(unavailable):
    if not shutil.which("dot"):
        unavailable("Graphviz is not installed")
    source = to_dot(awkward_model().domain).encode()
    drawn = json.loads(
        subprocess.run(["dot", "-Tjson"], input=source, capture_output=True, check=True).stdout
    )
    texts = [op["text"] for node in drawn["objects"] for op in node["_ldraw_"] if op["op"] == "T"]
    assert texts == ["_place", *AWKWARD]
    assert len(drawn["edges"]) == len(AWKWARD)
