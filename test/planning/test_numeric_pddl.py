"""The export of numbers, counts, quantifiers and `keep`, read by an independent interpreter."""

import random

import numeric_text
import pytest
import strips_text
from numbers_config import COURIER, courier

from alp_ros import AlpError
from alp_ros.model import formula as f
from alp_ros.model.arithmetic import Estimate
from alp_ros.model.parser import parse_formula
from alp_ros.planning.pddl import Pddl, robot_actions

EXACT = COURIER.replace(", spread: 0.1, relative_spread: 0.03", "")
KEEP = "keep: [battery >= 15]"
CAPACITY = "count(x in box, held(x)) < 2"
CONDITIONS = [
    "count(x in box, held(x)) = 1",
    "not exists(x in box, held(x))",
    "count(x in box, at(x) = robot) != 2",
    "count(x in box, at(x) = lab and not held(x)) <= 1",
    "count(x in box, at(x) != robot) >= 1",
    "count(x in box, held(x)) + count(x in box, at(x) = dock) <= 2",
    "forall(x in box, not (weight(x) > 2.5 and held(x) and robot = lab))",
    "exists(x in box, exists(y in box, held(x) and held(y) and weight(x) < 3 and weight(y) > 5))",
    "forall(x in box, distance(at(x), dock) < 10 or not held(x))",
    "battery - 2 * distance(robot, dock) >= 10",
    "load <= 5 or robot = ward",
    "distance(at(red), robot) <= 6",
    "not (held(red) and at(blue) = dock) and robot != lab",
]


def rounded(state):
    return frozenset((key, round(number, 2)) for key, number in state.items())


def assert_agrees(domain, steps=25, seed=0):
    """Along a walk, the same actions are open, with the same results."""
    pddl, rng, state = Pddl(domain), random.Random(seed), domain.initial
    operators, entries, keep = (
        list(numeric_text.ground(pddl)),
        pddl.operators(),
        f.all_of(domain.keep),
    )
    for _ in range(steps):
        afters = {
            a: domain.successor(state, a)
            for a in domain.ground_actions()
            if domain.allows(a, state)
        }
        afters = {
            a: after for a, after in afters.items() if after != state and domain.holds(keep, after)
        }
        expected = [
            (a, rounded(numeric_text.state_of(pddl.problem_text(s)))) for a, s in afters.items()
        ]
        now = numeric_text.state_of(pddl.problem_text(state))
        found = [
            (robot_actions(entries, [step])[0], rounded(after))
            for step, after in numeric_text.successors(operators, now)
            if after != now
        ]
        assert sorted(action for action, _ in found) == sorted(afters)
        assert set(found) == set(expected)
        state = rng.choice(list(afters.values())) if afters else domain.initial
    return pddl


def exact(*changes):
    return courier(*changes, text=EXACT).domain


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_condition_means_the_same_in_a_rule_and_in_keep(condition):
    assert_agrees(exact(CAPACITY, f"({condition})", KEEP, ""), 12)
    domain = exact(KEEP, f"keep: ['{condition}']")
    if not domain.holds(domain.keep[0], domain.initial):
        domain = exact(KEEP, f"keep: ['not ({condition})']")
    assert_agrees(domain, 12)


def test_forbidden_and_assumed_take_numbers_and_changes_add_up():
    domain = exact(
        "  go:\n",
        "  go:\n    assumed: battery > 40\n",
        KEEP,
        "forbidden: {go: load > 4 and to = lab}",
        "      - {each:",
        "      - {when: load > 0, then: {battery: battery - 0.5 * load}}\n      - {each:",
    )
    assert_agrees(domain, 40)


def test_a_condition_on_a_distance_can_be_a_static_fact():
    near = "when: robot != to and (distance(robot, to) < 10 or robot = lab)"
    changes = "when: robot != to", near, "at(b): to", "at(b): robot'"
    assert list(assert_agrees(exact(*changes)).operators()) == ["go", "pick", "drop", "charge"]
    drain = "      - {when: true, then: {battery: battery - 1}}\n      - {each:"
    pddl = Pddl(exact(*changes, "      - {each:", drain))
    assert list(pddl.operators()) == ["go", "pick", "drop", "charge"]


def test_a_duration_in_an_effect_is_a_function_of_the_trip():
    timed = "durations: {go: {seconds: 9, trip: '3 + distance(robot, to)'}}\n"
    domain = exact("2 * distance(robot, to)}", "0.5 * duration}", "sensors:", f"{timed}sensors:")
    assert_agrees(domain)
    state = numeric_text.state_of(Pddl(domain, None, "durative").problem_text())
    assert state["go_seconds", "dock", "ward"] == state["go_duration", "dock", "ward"] == 8
    with pytest.raises(AlpError, match="'go' needs its `duration`"):
        Pddl(exact("2 * distance(robot, to)}", "0.5 * duration}"))


def test_a_capacity_is_a_counter_and_the_domain_names_no_box():
    pddl = assert_agrees(exact())
    assert list(pddl.operators()) == ["go", "pick", "drop", "charge"]
    assert "(<= (count_held) 1)" in pddl.domain_text()
    assert "green" not in pddl.domain_text()


def test_a_limit_at_every_place_names_none():
    pddl = assert_agrees(
        exact(KEEP, "keep: ['forall(p in place, count(x in box, at(x) = p) <= 2)']")
    )
    assert "ward" not in pddl.domain_text()
    assert list(pddl.operators()) == ["go", "pick", "drop", "charge"]


def test_a_quantifier_that_no_counter_can_follow_is_written_out():
    assert_agrees(exact(KEEP, "keep: ['forall(x in box, held(x) -> weight(x) + 3 >= load)']"))


def test_a_capacity_of_one_is_a_fact():
    domain = exact(CAPACITY, "count(x in box, held(x)) < 1")
    pddl = assert_agrees(domain)
    assert "count_held" not in pddl.numbers
    assert ("none_held",) in strips_text.facts(pddl.problem_text())
    with pytest.raises(AlpError, match=r"held\(x\)\)` is 2"):
        pddl.problem_text({**domain.initial, "held(red)": 1, "held(blue)": 1})


def test_a_count_in_doubt_is_taken_at_its_worst_and_an_unknown_number_has_no_value():
    domain = exact()
    state = {**domain.initial, "held(red)": None, "load": None}
    values = numeric_text.state_of(Pddl(domain).problem_text(state))
    assert values["count_held",] == 1
    assert ("load",) not in values


def test_keep_has_a_margin_of_three_spreads():
    pddl = Pddl(domain := courier().domain)
    operators = list(numeric_text.ground(pddl))

    def can_go(battery):
        state = numeric_text.state_of(pddl.problem_text({**domain.initial, "battery": battery}))
        return ("go", "ward", "dock") in dict(numeric_text.successors(operators, state))

    needed = 15 + 10.5 + 3 * (0.1 + 0.03 * 10.5)
    assert [can_go(needed + more) for more in (-0.01, 0.01)] == [False, True]
    assert [can_go(Estimate(needed + more, 1)) for more in (2.9, 3.1)] == [False, True]


def test_a_drain_that_comes_by_itself_counts_and_a_failure_is_no_operator():
    events = "exogenous: [{when: true, then: {battery: battery - 1}}]\n"
    pddl = Pddl(exact("sensors:", f"{events}sensors:"))
    assert list(pddl.operators()) == ["go", "pick", "drop", "charge"]
    assert pddl.domain_text().count("(decrease (battery) 1)") == 2


def test_a_sure_drain_does_not_hide_a_move_that_seldom_works():
    drain = "      - {when: true, then: {battery: battery - 1}}\n"
    domain = exact(
        "      - {each:",
        f"{drain}      - {{each:",
        "to\n        then",
        "to\n        chance: 0.3\n        then",
        "at(b): to",
        "at(b): robot'",
    )
    assert "(robot_is ?to)" in Pddl(domain).domain_text()


def test_what_pddl_cannot_say_is_named():
    many = ", ".join(f"b{n}" for n in range(20))
    domain = exact("green]", f"green, {many}]", CAPACITY, "count(x in box, weight(x) > load) < 2")
    with pytest.raises(AlpError, match=r"`count\(x in box, load - weight\(x\) < 0\)`.*'pick'"):
        Pddl(domain)
    (caveat,) = Pddl(exact("battery: 80", "battery: 8")).caveats
    assert "`keep`" in caveat


@pytest.mark.parametrize(
    ("goal", "written"),
    [
        ("battery >= 40 and at(red) = lab", {(">=", ("battery",), "40"), ("at", "red", "lab")}),
        ("forall(b in box, at(b) = lab)", {("at", box, "lab") for box in ("red", "blue", "green")}),
        ("exists(b in box, held(b))", {(">", ("count_held",), "0")}),
    ],
)
def test_a_goal_needs_no_helper(goal, written):
    domain = exact()
    pddl = Pddl(domain, parse_formula(goal, domain.variables))
    assert strips_text.goal(pddl.problem_text()) == written
    assert None not in pddl.operators().values()
