"""Plans with numbers, counts and `keep`."""

import dataclasses
import random

import pytest
from deliveries import Deliveries
from numbers_config import COURIER, courier

from alp_ros import AlpError, Learner
from alp_ros.formats.config import parse_config
from alp_ros.model.arithmetic import Estimate
from alp_ros.model.parser import parse_formula
from alp_ros.planning.keep import also_keeping
from alp_ros.planning.mission import Mission
from alp_ros.planning.reachability import is_out_of_reach
from alp_ros.planning.search import best_plan, find_plan, keep_obstacle
from alp_ros.planning.space import START, StateSpace

WARD, LAB = 1, 2


def task(goal, *changes, keep=(), **state):
    domain = also_keeping(courier(*changes).domain, keep)
    return domain, {**domain.initial, **state}, parse_formula(goal, domain.variables)


def plan(*arguments, **options):
    return find_plan(*task(*arguments, **options))


def config(text):
    return parse_config(text, "test.yaml").domain


def solve(domain, goal, **state):
    return best_plan(domain, {**domain.initial, **state}, parse_formula(goal, domain.variables))


@pytest.mark.parametrize(
    ("battery", "expected"),
    [(44.0, ["go(lab)"]), (43.0, ["charge", "go(lab)"])],  # it takes 26.5, give or take 0.8
)
def test_it_charges_only_where_the_margin_needs_it(battery, expected):
    assert plan("robot = lab", battery=battery) == expected


def test_the_margin_grows_along_the_plan():
    errand = "held(red) and robot = dock"  # two trips of 10.5, each give or take 0.33
    assert "charge" in plan(errand, battery=15 + 21 + 1.2)
    assert "charge" not in plan(errand, battery=15 + 21 + 1.5)


def test_a_goal_on_a_number_is_met_and_the_forecast_has_every_number():
    found = best_plan(*task("held(green) and battery >= 80"))
    assert found.actions == ["go(lab)", "pick(green)", "go(dock)", "charge"]
    assert [state["battery"] for state in found.states] == [53.5, 53.5, 27, 100]
    assert [state["load"] for state in found.states] == [0, 7, 7, 7]
    assert found.states[2]["battery"].spread == pytest.approx(2**0.5 * 0.801, abs=0.01)


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("load >= 6", ["go(lab)", "pick(green)"]),
        ("load = 5", ["go(ward)", "pick(blue)", "pick(red)"]),
        ("count(b in box, held(b)) = 2", ["go(ward)", "pick(blue)", "pick(red)"]),
        ("exists(b in box, held(b) and weight(b) > 5)", ["go(lab)", "pick(green)"]),
        ("forall(b in box, at(b) = ward)", ["go(lab)", "go(ward)", "pick(green)"]),
    ],
)
def test_goals_with_sums_counts_and_quantifiers(goal, expected):
    assert sorted(plan(goal)) == sorted(expected)


def test_a_number_in_forbidden_and_in_assumed():
    heavy = ("keep:", "forbidden: {go: load > 4}\nkeep:")
    assert plan("at(green) = dock", *heavy) is None
    assert plan("at(red) = dock and at(blue) = dock", *heavy).count("go(dock)") == 2
    wary = ("  pick:\n", "  pick:\n    assumed: battery >= 75\n")
    assert plan("held(red)", *wary) == ["charge", "go(ward)", "pick(red)"]


def test_a_quantified_keep_changes_the_order():
    goal = "at(green) = dock and at(red) = dock"
    apart = "forall(b in box, not (held(b) and weight(b) > 5 and robot = ward))"
    found = best_plan(*task(goal, keep=[apart], robot=LAB, battery=100.0))
    assert not any(state["held(green)"] and state["robot"] == WARD for state in found.states)
    assert "go(ward)" in found.actions


SLIPPERY = """
domains: {place: [top, ledge, path, pit, foot]}
variables: {robot: place, battery: number}
initial: {robot: top, battery: 50}
actions:
  jump:
    - when: robot = top
      then: {robot: foot}
      chance: 0.999
      others: [{chance: 0.001, then: {robot: pit}}]
  climb: [{when: robot = pit, then: {robot: top}}]
  walk:
    - {when: robot = top, then: {robot: path}, chance: 0.5}
    - {when: robot = path, then: {robot: foot}}
    - {when: true, then: {battery: battery - 2}}
"""


def test_a_rare_side_outcome_may_not_break_keep():
    assert solve(config(SLIPPERY), "robot = foot").actions == ["jump"]
    assert solve(config(SLIPPERY + "keep: [robot != pit]"), "robot = foot").actions == ["walk"] * 2


def test_retries_use_up_a_number_and_widen_its_margin():
    domain = config(SLIPPERY + "keep: [robot != pit, battery >= 10]")
    last = solve(domain, "robot = foot").states[-1]["battery"]
    assert (last, last.spread) == pytest.approx((44, 8**0.5))  # one failure, with a variance of 2
    assert solve(domain, "robot = foot", battery=24.0) is None
    assert solve(domain, "robot = foot", battery=25.0).chance == 1


def test_no_plan_gains_charge_from_a_try_that_does_nothing():
    fitted = "      - {when: true, then: {battery: battery + 0.5}}\n      - {each"
    assert plan("battery >= 80.4", "      - {each", fitted) == ["charge"]
    assert plan("battery >= 80.4", "      - {each", fitted, robot=WARD) == ["go(dock)", "charge"]


def test_what_drains_by_itself_is_counted():
    idling = ("keep:", "exogenous: [{when: true, then: {battery: battery - 5}}]\nkeep:")
    assert plan("robot = lab", *idling, battery=44.0) == ["charge", "go(lab)"]


def test_from_a_broken_state_it_goes_back_first_even_if_the_goal_holds():
    back = ["go(dock)", "charge", "go(ward)"]
    assert plan("held(red)", robot=WARD, battery=12.0) == [*back, "pick(red)"]
    assert plan("robot = ward", robot=WARD, battery=12.0) == back


def test_the_way_back_breaks_nothing_more():
    state = {"robot": WARD, "battery": 12.0, "held(red)": 1, "load": 2.0}
    found = plan("true", keep=["not (robot = dock and held(red))"], **state)
    assert found == ["drop(red)", "go(dock)", "charge"]


def test_a_robot_just_short_of_its_margin_may_still_go_to_charge():
    assert plan("robot = lab", robot=WARD, battery=26.3) == ["go(dock)", "charge", "go(lab)"]
    assert plan("robot = lab", robot=WARD, battery=26.0) is None


@pytest.mark.parametrize(
    ("case", "says"),
    [
        (task("robot = lab", keep=["battery >= 90"]), "every known way to the goal could break"),
        (task("true", keep=["battery >= 120"]), "`battery >= 120` of `keep` is broken, and no"),
        (task("true", keep=["load <= 9"], load=None), "`load <= 9` of `keep` may be broken"),
        (task("battery > 100"), None),
    ],
)
def test_where_keep_is_why_there_is_no_plan_it_is_named(case, says):
    assert find_plan(*case) is None
    assert says in keep_obstacle(*case) if says else not keep_obstacle(*case)


def test_a_counter_that_is_read_with_noise_reaches_its_goal():
    domain = config("""
domains: {dial: [a, b, c]}
variables: {value(dial): number}
initial: {value(a): 0, value(b): 0, value(c): 0}
actions:
  up:
    parameters: {d: dial}
    rules: [{when: value(d) <= 19.5, then: {value(d): {value: value(d) + 1, spread: 0.01}}}]
  down:
    parameters: {d: dial}
    rules: [{when: value(d) >= 0.5, then: {value(d): value(d) - 1}}]
""")
    found = solve(domain, "value(a) + 8.5 <= value(b) and value(b) + 8.5 <= value(c)")
    assert sorted(found.actions) == ["up(b)"] * 9 + ["up(c)"] * 18
    with pytest.raises(AlpError, match=r"value\(a\) is not known exactly.*give a range"):
        solve(domain, "value(a) = 3", **{"value(a)": Estimate(0.01, 0.05)})


def test_it_docks_no_more_than_it_must():
    docked = 0
    for seed in range(8):
        world = Deliveries(seed, places=10, boxes=3, room=2, drain=3.5)
        found = best_plan(world.domain, world.domain.initial, world.formula())
        assert (found and found.seconds) == pytest.approx(world.least_seconds())
        assert not found or min(s["battery"] for s in world.states(found.actions)) >= 15
        docked += bool(found and "dock" in found.actions)
    assert docked >= 4


def test_no_numeric_goal_that_can_be_reached_is_taken_for_out_of_reach():
    domain, rng, refused = courier().domain, random.Random(0), 0
    space, nodes = (
        StateSpace(domain, domain.initial, parse_formula("load > 0", domain.variables)),
        [],
    )
    for _ in range(60):
        nodes.append(
            rng.choice(space.steps(nodes[-1] if nodes else START) or space.steps(START)).outcomes[
                0
            ][1]
        )
    for left in ("battery", "load", "count(b in box, held(b))", "weight(red) - load"):
        for text in (f"{left} {sign} {n}" for sign in ("<", "=", ">=") for n in (0, 2, 100, 101)):
            goal = parse_formula(text, domain.variables)
            if is_out_of_reach(StateSpace(domain, domain.initial, goal), START):
                assert not any(domain.holds(goal, space.state(node)) for node in nodes), text
                refused += 1
    assert refused >= 6


def test_the_learner_adds_to_the_configs_keep(caplog):
    learner = Learner(courier())
    assert learner.plan("robot = lab") == ["go(lab)"]
    assert learner.plan("robot = lab", keep="battery >= 60") == ["charge", "go(lab)"]
    assert learner.plan("robot = lab", keep=["battery >= 60", "robot != lab"]) is None
    assert "every known way to the goal could break" in caplog.text
    with pytest.raises(AlpError, match="no state can keep"):
        learner.plan("robot = lab", keep="battery < 10")
    with pytest.raises(AlpError, match=r"keep, column 1: 'batery'"):
        learner.plan("robot = lab", keep="batery > 1")
    with pytest.raises(AlpError, match="keep must be a formula"):
        learner.plan("robot = lab", keep=15)


def test_the_command_shows_each_numbers_course_and_where_it_leaves_what_was_seen(alp, tmp_path):
    seen = COURIER.replace("new: {sigma: 0.3}", "new: {sigma: 0.3}, noise: {range: [75, 100]}")
    (path := tmp_path / "courier.yaml").write_text(seen)
    outcome = alp("plan", path, "robot = lab", "--keep", "battery >= 60")
    assert outcome.out == "charge\ngo(lab)\n"
    assert "Expected battery: 80 now, and after each step 100, 73.50 +- 0.80." in outcome.err
    assert "Step 2 takes battery to 73.50 +- 0.80, outside all that was ever seen" in outcome.err
    outcome = alp("plan", path, "robot = lab", "--keep", "battery >= 79")
    assert (outcome.status, "could break" in outcome.err) == (1, True)


@pytest.mark.parametrize(
    ("constraint", "breaker"),
    [
        ("not (robot = lab and held(red))", "rule 1 of go"),
        ("battery >= 20", "rule 1 of go"),
        ("count(b in box, held(b)) <= 1", "rule 1 of pick"),
        ("count(b in box, held(b)) <= 2", None),
        ("battery <= 100", None),
        ("forall(b in box, held(b) -> at(b) = robot)", None),
        ("battery >= 15", None),
    ],
)
def test_check_warns_of_a_rule_that_can_break_a_constraint(alp, tmp_path, constraint, breaker):
    (path := tmp_path / "courier.yaml").write_text(f"{COURIER}constraints: ['{constraint}']")
    out = " ".join(alp("check", path).out.split())
    assert "battery (a number)" in out
    assert f"{breaker} can break the constraint" in out if breaker else "can break" not in out
    assert ("list it under `keep`" in out) == bool(breaker)


@pytest.mark.parametrize(
    ("battery", "is_kept", "reason"),
    [(39.0, True, ""), (38.6, True, ""), (30.0, False, "replanned after a surprise")],
)
def test_a_mission_keeps_its_plan_while_the_battery_is_near_its_forecast(battery, is_kept, reason):
    domain, state, _ = task("true", battery=50.0)
    mission = Mission(find_plan, 20)
    mission.pursue("held(red) and robot = lab")
    mission.note_look()
    mission.review(state, lambda: domain)
    assert mission.take(None) == "go(ward)"
    has_planned = mission.review({**state, "robot": WARD, "battery": battery}, lambda: domain)
    assert (has_planned, "charge" in mission.plan) == (not is_kept, not is_kept)
    assert mission.status.reason == reason


def test_a_mission_gives_keep_as_its_reason_for_having_no_plan():
    domain, state, _ = task("true")
    mission = Mission(find_plan, 20)
    mission.pursue("robot = lab")
    mission.note_look()
    no_dock = dataclasses.replace(domain, actions={"go": domain.actions["go"]})
    mission.review({**state, "battery": 9.0}, lambda: no_dock)
    assert "no known actions restore it" in mission.status.reason
