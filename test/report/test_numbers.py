"""Numbers in `alp show` and in the report."""

import random
import re

import pytest
from numbers_config import courier

from alp_ros.formats.config import parse_config
from alp_ros.learning.step import Step
from alp_ros.model.observation import Observation
from alp_ros.model.parser import parse_formula
from alp_ros.report.dot import to_dot
from alp_ros.report.explanation import explain
from alp_ros.report.numbers import PlainSpeller
from alp_ros.report.page import render_page
from alp_ros.report.run import read_run
from alp_ros.report.text import describe
from alp_ros.store import Record

SCALES = """
domains: {box: 300}
variables: {charge: number, weight(box): number, wear: number}
keep: [charge >= 15]
actions: {go: [{when: true, then: {charge: charge - 1}}]}
sensors:
  gauge: {given: [charge], new: {sigma: 0.1}}
  scale: {parameters: {b: box}, given: [weight(b)], new: {sigma: 0.1}}
"""


def history(charges, boxes=0):
    """Each step foretells a fall of 1, give or take 0.1. No weight changes."""
    noise, before = random.Random(0), None
    for number, charge in enumerate(charges):
        weights = {f"weight({box})": noise.gauss(box, 0.1) for box in range(boxes)}
        state = {"charge": noise.gauss(charge, 0.05), **weights, "wear": 0.0}
        readings = {name.replace("weight", "scale"): value for name, value in weights.items()}
        seen = Observation(before and "go", {"gauge": state["charge"], **readings}, seconds=1.0)
        foretold = before and {**before, "charge": before["charge"] - 1}
        spread = dict.fromkeys(state, 0.1)
        yield Record(seen, None, Step(number, seen.action, state, {}, foretold, (), spread, spread))
        before = state


def test_rules_noise_and_what_has_no_evidence_are_in_words():
    domain = courier("{sigma: 0.3}}", "{sigma: 0.3}, noise: {range: [22.5, 100]}}").domain
    text = re.sub(" +", " ", describe(domain))
    for line in (
        "battery falls by 2 * distance(robot, to) + 0.5 (+- 0.1 and 3% of the change)",
        "(for at most 1 box x: held(x)) then held(b) = true, load rises by weight(b)",
        "load falls by weight(b)",
        "battery becomes 100",
        "robot = dock, battery = 80, load = 0",
        "weight(red) = 2, weight(blue) = 3, weight(green) = 7",
        "battery read by percentage with a noise of 0.3; seen from 22.5 to 100\n",
        "weight(box) no sensor reads it; no rule changes it\n",
        "Keep\n battery >= 15",
    ):
        assert line in text


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("count(x in box, held(x)) <= 2.5", "(for at most 2 box x: held(x))"),
        ("count(x in box, held(x)) > 1", "(for at least 2 box x: held(x))"),
        ("count(x in box, held(x)) < 1", "(for no box x: held(x))"),
        ("not exists(x in box, at(x) = lab)", "not (for some box x: at(x) = lab)"),
        ("forall(x in box, weight(x) < 5)", "(for every box x: weight(x) < 5)"),
        ("count(x in box, held(x)) < load", "count(x in box, held(x)) < load"),
    ],
)
def test_a_quantifier_is_in_words(formula, words):
    variables = courier().domain.variables
    assert PlainSpeller(variables).formula(parse_formula(formula, variables)) == words


def test_a_config_with_counts_has_a_page_and_its_graphs():
    config = courier()
    page = render_page(config, None, ())
    assert "No sensor reads load, so nothing checks it" in page
    assert "no reading to judge by" in page
    assert 'label="pick"' in to_dot(config.domain)


def test_a_number_is_right_within_its_spread_and_only_where_it_is_read():
    charges = [30 - step - 5 * (step >= 12) for step in range(20)]
    run = read_run(parse_config(SCALES, "").domain, history(charges))
    assert [step for step in range(1, 20) if not run.right[step]] == [12]
    assert run.changed[1:].all()
    assert run.numbers.score("charge") == "within its spread in 94.7% of 19 predictions"
    assert run.numbers.score("wear") == "no reading to judge by"


def test_a_large_family_gets_few_plots_and_no_more_false_misses():
    config, charges = parse_config(SCALES, ""), range(30, 10, -1)
    assert read_run(config.domain, history(charges, boxes=300)).right[1:].all()
    page = render_page(config, None, history(charges, boxes=300))
    plotted = re.findall(r'aria-label="([^:"]*): Steps', page)
    assert plotted == ["charge", "weight(0)", "weight(1)", "weight(2)", "wear"]
    assert "Not shown: 297 other numbers" in page
    assert "predictions; it never changed" in page
    assert re.search(r"The run broke “charge &gt;= 15” at [45] steps", page)


def test_a_number_that_stood_still_is_a_gap_and_its_action_is_idle():
    config = parse_config(SCALES, "")
    assert "Record steps in which charge changes" in render_page(config, None, history([50] * 9))
    assert read_run(config.domain, history([50] * 9)).efforts["go"].idle == 8


def test_an_object_that_was_named_later_keeps_its_readings():
    config = parse_config(SCALES + "names: {box: {0: red}}", "")
    tracks = read_run(config.domain, history([50, 49, 48], boxes=1)).numbers.tracks
    assert [point.reading for point in tracks["weight(red)"]] == pytest.approx([0] * 3, abs=0.4)


def test_a_step_is_explained_by_the_numbers_that_moved():
    domain = parse_config(SCALES, "").domain
    first, record = history([50, 49], boxes=300)
    record.step.state["weight(299)"] += 5
    answered = re.search(
        "answered.*", explain(record, first.step.state, [], domain, domain.variables)
    )
    assert "weight(299) = 30" in answered[0]
    assert answered[0].count("weight") < 6
