import json
import math

import pytest
from numbers_config import courier

from alp_ros import AlpError
from alp_ros.formats.config import config_to_data, dump_config, parse_config
from alp_ros.model.arithmetic import Estimate
from alp_ros.model.parser import parse_formula
from alp_ros.model.spelling import Speller

DOMAIN = courier().domain
STATE = {**DOMAIN.initial, "held(red)": 1, "at(red)": 0}


def truth(text, margin=0.0, **changes):
    formula = parse_formula(text, DOMAIN.variables)
    assert parse_formula(Speller(DOMAIN.variables).formula(formula), DOMAIN.variables) == formula
    return formula.evaluate(DOMAIN.scope(STATE | changes, margin=margin))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("battery >= 80", True),
        ("battery > 80", False),
        ("15 <= battery", True),
        ("battery = 80 and battery != 79.5", True),
        ("battery-2*distance(robot, lab)<=54->robot=lab", False),
        ("(battery + 20) / 2 = 50", True),
        ("2 * -(weight(red) - weight(green)) * 0.5 = 5", True),
        ("-battery < -1e1", True),
        ("load + 0.1 + 0.2 <= 0.3", True),
        ("not battery < 15", True),
        ("distance(ward, dock) = 5", True),
        ("count(b in box, held(b)) = 1", True),
        ("count(b in box, at(b) = robot or weight(b) > 5) < 2", False),
        ("forall(b in box, held(b) -> at(b) = robot)", True),
        ("not exists(b in box, weight(b) > 5 and at(b) = lab)", False),
        ("forall(p in place, exists(b in box, at(b) = p))", True),
        ("exists(p in place, count(b in box, at(b) = p) > 1)", False),
    ],
)
def test_a_formula_has_its_truth_and_is_written_so_that_it_reads_back(text, expected):
    assert truth(text) is expected


def test_what_is_not_known_leaves_a_formula_open_only_where_it_matters():
    unread = {"held(blue)": None, "battery": None}
    assert truth("battery >= 15", **unread) is None
    assert truth("count(b in box, held(b)) <= 2", **unread) is True
    assert truth("count(b in box, held(b)) <= 1", **unread) is None
    assert truth("count(b in box, held(b)) = 0", **unread) is False
    assert truth("exists(b in box, held(b))", **unread) is True
    assert truth("forall(b in box, b = green or held(b))", **unread) is None


def test_a_margin_leaves_a_comparison_open_near_its_threshold():
    answers = [truth("battery >= 15", 3, battery=Estimate(n, 1.0)) for n in (11, 13, 17, 19)]
    assert answers == [False, None, None, True]


@pytest.mark.parametrize(
    ("text", "column", "says"),
    [
        ("battery * load > 1", 11, "a product of two variables"),
        ("battery / load > 1", 11, "only a constant other than 0"),
        ("battery / 0 > 1", 11, "only a constant other than 0"),
        ("robot >= 1", 7, "robot is one of place, and not a number"),
        ("robot = battery", 9, "robot is one of place, and not a number"),
        ("battery = robot", 11, "robot is one of place, and not a number"),
        ("battery + held(red) > 1", 11, "not a number"),
        ("battery + (robot = dock) > 1", 18, "a condition is no number"),
        ("battery", 1, "compare it"),
        ("batery > 1", 1, "did you mean 'battery'"),
        ("battery > 1e999", 11, "limited to"),
        ("battery > nan", 11, "'nan' is not a variable"),
        ("1 < battery < 2", 13, "did not expect '<'"),
        ("battery > duration", 11, "only an action's effect"),
        ("distance(robot, battery) > 1", 1, "two of one domain"),
        ("forall(held(red))", 1, "write it as in"),
        ("forall(b in boxes, held(b))", 13, "did you mean 'box'"),
        ("forall(robot in box, true)", 8, "already has a meaning"),
        ("forall(b in box, held(c))", 18, "'c' is not"),
        ("forall(b in box, held(b) and)", 29, "the end"),
        (
            "forall(a in box, exists(b in box, forall(c in box, exists(d in box, a = d))))",
            52,
            "3 deep",
        ),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(text, column, says):
    with pytest.raises(AlpError) as error:
        parse_formula(text, DOMAIN.variables)
    assert str(error.value).startswith(f"column {column}:")
    assert says in str(error.value)


def test_the_new_words_yield_to_a_configs_own_names():
    domain = parse_config(
        """
        domains: {number: 3, box: [red]}
        variables: {count(box): number, distance: number, exists(box): bool, duration: number}
        constraints: ["count(red) = distance", "exists(red) or duration = 1",
                      "count(b in box, exists(b)) <= 1"]
        """,
        "old.yaml",
    ).domain
    state = {"count(red)": 2, "distance": 2, "exists(red)": 1, "duration": 0}
    assert not domain.variables.numbers
    assert [domain.holds(constraint, state) for constraint in domain.constraints] == [True] * 3


def test_an_effect_on_a_number_has_its_mean_and_its_spread():
    after = DOMAIN.successor(DOMAIN.initial, "go(ward)")
    assert after["battery"] == pytest.approx(69.5)
    assert after["battery"].spread == pytest.approx(math.hypot(0.1, 0.03 * 10.5))
    assert DOMAIN.successor(after, "go(dock)")["battery"].spread == pytest.approx(
        math.sqrt(2) * after["battery"].spread
    )
    assert DOMAIN.successor(after, "pick(blue)")["load"] == 3


def test_a_number_that_is_set_outright_need_not_be_known_before():
    unread = {**DOMAIN.initial, "battery": None}
    assert DOMAIN.successor(unread, "charge")["battery"] == 100
    assert DOMAIN.successor(unread, "go(lab)")["battery"] is None
    assert DOMAIN.successor({**DOMAIN.initial, "robot": None}, "charge")["battery"] is None


def test_the_changes_of_several_rules_add_up():
    extra = "{each: {b: box}, when: held(b), then: {at(b): to, battery: battery - weight(b)}}"
    domain = courier("{each: {b: box}, when: held(b), then: {at(b): to}}", extra).domain
    laden = {**domain.initial, "held(red)": 1, "held(green)": 1}
    assert domain.successor(laden, "go(ward)")["battery"] == pytest.approx(69.5 - 2 - 7)


def test_an_effect_can_ask_where_its_own_rule_leads_and_how_long_it_takes():
    east = """
  east:
    - table: next(robot)
      then: {robot: next(robot), battery: "battery - distance(robot, robot')"}
  wait: [{when: true, then: {battery: battery - 0.1 * duration}}]
tables: {next: {dock: ward}}
durations: {wait: 30}
sensors:"""
    domain = courier("\nsensors:", east).domain
    assert domain.successor(domain.initial, "east")["battery"] == 75
    assert domain.successor(domain.initial, "wait")["battery"] == 77


def test_a_config_can_say_what_measures_distance():
    domain = courier("keep:", "distances: {place: [x]}\nkeep:").domain
    assert domain.successor(domain.initial, "go(ward)")["battery"] == pytest.approx(73.5)


def test_a_config_with_numbers_reads_back_from_yaml_and_from_json():
    config = courier("keep:", "distances: {place: [x]}\nkeep:")
    assert parse_config(dump_config(config), "again") == config
    assert parse_config(json.dumps(config_to_data(config)), "again") == config


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("[battery >= 15]", "[battery >= 50, 2 * battery < 100]", "no state can keep"),
        ("[battery >= 15]", '["count(b in box, held(b)) < 0"]', "no state can keep"),
        ("[battery >= 15]", '["forall(b in box, held(b))", not held(red)]', "no state can keep"),
        ("keep:", "constraints: [battery <= 10]\nkeep:", "within the constraints"),
        ("load + weight(b)", "load * weight(b)", "a product of two variables"),
        ("{battery: 100}", "{battery: dock}", "'dock' is not a variable"),
        ("{battery: 100}", "{robot: battery}", "battery is a number"),
        ("battery: 80", "battery: .nan", "needs a number"),
        ("spread: 0.1", "spread: -1", "not negative"),
        ("given: [battery]", "given: [battery, robot]", "nothing else"),
        ("new: {sigma: 0.3}", "family: gamma", "must be gaussian"),
        ("given: [robot]", "given: [robot]\n    parameters: {b: box}", "cannot be measured"),
        ("keep:", "distances: {place: [percentage]}\nkeep:", "a sensor of a place's position"),
    ],
)
def test_a_bad_config_is_refused_with_its_cause(old, new, says):
    with pytest.raises(AlpError, match=r"courier\.yaml, line") as error:
        courier(old, new)
    assert says in str(error.value)


def test_rules_that_a_threshold_keeps_apart_do_not_conflict():
    rules = "[{when: battery < 20, then: {robot: dock}}, {when: battery >= %d, then: {robot: lab}}]"
    courier("  charge:", f"  flee: {rules % 20}\n  charge:")
    with pytest.raises(AlpError, match="different values"):
        courier("  charge:", f"  flee: {rules % 19}\n  charge:")
