"""Plans over parameters, tables, chances and durations."""

import dataclasses
import itertools
import random

import pytest
from by_name import ByName, flat, store_room
from lifted_domains import blocks, delivery, depot, permitted, random_lifted, tabled_flat

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.parser import parse_formula
from alp_ros.model.rules import Outcome
from alp_ros.model.variables import Variables
from alp_ros.planning import search, strategy
from alp_ros.planning.reachability import is_out_of_reach
from alp_ros.planning.search import best_plan, find_plan, intended_state
from alp_ros.planning.space import START, StateSpace
from alp_ros.sim.world import World

SPOTS = Variables({"spot": tuple(range(6))}, {"x": "spot"})
spots = ByName(SPOTS)


def line(**actions):
    """One variable `x`, which starts at 0. An action is its seconds and then its rules."""
    return Domain(
        SPOTS,
        {"x": 0},
        actions={name: tuple(rules) for name, (_, *rules) in actions.items()},
        durations={name: Duration(s) for name, (s, *_) in actions.items() if s is not None},
    )


def hop(start, end, chance=1.0, *others):
    mishaps = tuple(Outcome(p, spots.effect({"x": to})) for p, to in others)
    return spots.rule(spots.equal("x", start), {"x": end}, 50, chance=chance, others=mishaps)


def to(domain, spot):
    return best_plan(domain, domain.initial, spots.equal("x", spot))


def followed(domain, actions):
    state = domain.initial
    for action in actions:
        state = intended_state(domain, state, action)
    return state


def test_steps_are_the_models_own_outcomes():
    compared = 0
    for seed in range(150):
        domain = random_lifted(seed, chancy=True, unknown=seed % 3 == 0)
        space, state = StateSpace(domain, domain.initial, f.TRUE), domain.initial
        found = {
            space.name(step): {tuple(space.state(node).items()): p for p, node in step.outcomes}
            for step in space.steps(START)
        }
        assert set(found) <= set(permitted(domain, state))
        for action in permitted(domain, state):
            changed = {tuple(s.items()): p for p, s in domain.outcomes(state, action) if s != state}
            if any(v not in (None, state[name]) for s in changed for name, v in s):
                assert found[action] == pytest.approx(changed)
                compared += 1
    assert compared > 300


def test_a_grip_that_seldom_works_is_planned_with_and_its_retries_are_counted():
    plan = to(line(reach=(2, hop(0, 1)), grip=(1, hop(1, 2, 0.4))), 2)
    assert (plan.actions, plan.states) == (["reach", "grip"], [{"x": 1}, {"x": 2}])
    figures = (plan.seconds, plan.tries, plan.chance, plan.straight_through)
    assert figures == pytest.approx((4.5, 3.5, 1, 0.4))


@pytest.mark.parametrize(("chance", "expected"), [(0.3, ["round"] * 2), (0.6, ["door"])])
@pytest.mark.parametrize("seconds", [5, None])
def test_a_sticking_door_is_weighed_against_the_way_round(chance, expected, seconds):
    domain = line(door=(seconds, hop(0, 2, chance)), round=(seconds, hop(0, 1), hop(1, 2)))
    assert to(domain, 2).actions == expected


def test_a_duration_depends_on_its_context_and_an_untimed_action_takes_the_usual_time():
    domain = line(a=(1, hop(0, 1), hop(1, 2)), b=(None, hop(0, 1), hop(1, 2)))
    by_spot = Duration(
        10,
        keys=spots.terms(
            "x",
        ),
        rows={(0,): Duration(1), (1,): Duration(30)},
    )
    plan = to(dataclasses.replace(domain, durations={"a": by_spot}), 2)
    assert (plan.actions, plan.seconds) == (["a", "b"], 11)


@pytest.mark.parametrize("states", [3000, 1])
def test_a_plan_keeps_clear_of_a_dead_end_but_not_of_a_setback(monkeypatch, states):
    monkeypatch.setattr(strategy, "EXACT_STATES", states)
    monkeypatch.setattr(strategy.Strategy, "budget", lambda _, n: strategy.Budget(n, 1000))
    actions = {"jump": (1, hop(0, 2, 0.95, (0.05, 5))), "walk": (20, hop(0, 1), hop(1, 2))}
    assert to(line(**actions), 2).actions == ["walk", "walk"]
    plan = to(line(**actions, climb=(3, hop(5, 0))), 2)
    assert (plan.actions, plan.chance) == (["jump"], pytest.approx(1))
    assert plan.seconds == pytest.approx((1 + 0.05 * 3) / 0.95)


def test_a_risk_that_cannot_be_avoided_is_taken_and_told():
    plan = to(line(jump=(1, hop(0, 2, 0.6, (0.2, 5)))), 2)
    assert (plan.actions, plan.chance, plan.seconds) == (["jump"], pytest.approx(0.75), 1.25)


def test_an_action_whose_outcomes_all_help_is_not_charged_for_retries():
    domain = line(
        toss=(2, hop(0, 1, 0.5, (0.5, 2))), on=(1, hop(1, 3), hop(2, 3)), direct=(4, hop(0, 3))
    )
    assert (to(domain, 3).actions, to(domain, 3).seconds) == (["toss", "on"], pytest.approx(3))


def test_no_plan_waits_for_an_exogenous_event():
    assert to(dataclasses.replace(line(wait=(1,)), exogenous=(hop(0, 1, 0.9),)), 1) is None


def test_a_plan_has_the_least_expected_time_by_value_iteration():
    for rng in map(random.Random, range(30)):
        actions = {
            name: (
                rng.randint(1, 9),
                *(
                    hop(x, (x + stride) % 6, rng.uniform(0.2, 0.7), (0.3, rng.randrange(6)))
                    for x in range(6)
                ),
            )
            for name, stride in (("a", 1), ("b", 2), ("c", 5))
        }
        domain, least = line(**actions), [0.0] * 6
        outcomes = {(x, a): domain.outcomes({"x": x}, a) for x in range(5) for a in actions}
        for x in [*range(5)] * 300:
            least[x] = min(
                actions[a][0] + sum(p * least[s["x"]] for p, s in outcomes[x, a]) for a in actions
            )
        assert to(domain, 5).seconds == pytest.approx(least[0], rel=1e-4)


@pytest.mark.parametrize(("places", "boxes"), [(4, 2), (200, 50)])
def test_a_delivery_puts_down_what_is_held_and_handles_no_other_box(places, boxes):
    domain = depot(places, boxes, chance=0.98)
    fetch = ["go(2)", "pick(box_1)", "go(3)", "drop(box_1)"]
    assert find_plan(domain, domain.initial, delivery(1, 3)) == fetch
    laden = {**domain.initial, "robot": 1, "held(box_0)": 1, "load": 1}
    assert sorted(find_plan(domain, laden, delivery(1, 3))) == sorted([*fetch, "drop(box_0)"])


def test_several_deliveries_in_a_large_ring_keep_to_its_links():
    domain = depot(60, 20, ring=True)
    goal = f.all_of([delivery(3, 50), delivery(10, 2), delivery(15, 30)])
    assert domain.holds(goal, followed(domain, find_plan(domain, domain.initial, goal)))


def test_a_box_that_was_never_seen_has_no_plan():
    domain = depot()
    assert find_plan(domain, {**domain.initial, "at(box_1)": None}, delivery(1, 3)) is None


@pytest.mark.parametrize(
    ("changes", "goal"),
    [
        pytest.param({"at(box_1)": 99}, delivery(1, 3), id="at a place that is not confirmed"),
        pytest.param({"at(box_1)": None}, delivery(1, 3), id="never seen"),
        pytest.param({}, delivery(1, 24), id="to a forbidden place"),
    ],
)
def test_a_goal_out_of_reach_is_refused_after_few_steps(monkeypatch, changes, goal):
    domain = dataclasses.replace(
        depot(25, 10, chance=0.98), forbidden={"go": store_room.equal("to", 24)}
    )
    space = StateSpace(domain, {**domain.initial, **changes}, goal)
    monkeypatch.setattr(search, "StateSpace", lambda *_: space)
    assert find_plan(domain, domain.initial, goal) is None
    assert space.work < strategy.EXACT_STATES


def test_no_goal_that_can_be_reached_is_taken_for_out_of_reach():
    refused = reached = 0
    for seed in range(100):
        domain = random_lifted(seed, chancy=True, unknown=seed % 3 == 0)
        space, nodes = StateSpace(domain, domain.initial, f.TRUE), [START]
        for node in itertools.islice(nodes, 40):
            nodes += {to for step in space.steps(node) for _, to in step.outcomes} - set(nodes)
        states = [space.state(node) for node in nodes]
        for name in domain.initial:
            for value in domain.variables.values(name):
                fact = parse_formula(f"{name} = {value}", domain.variables)
                for goal in (fact, f.Not(fact)):
                    is_reached = any(domain.holds(goal, state) for state in states)
                    is_refused = is_out_of_reach(StateSpace(domain, domain.initial, goal), START)
                    assert not (is_reached and is_refused), (seed, goal)
                    refused, reached = refused + is_refused, reached + is_reached
    assert min(refused, reached) > 300


def test_rules_that_only_confirm_values_take_nothing_from_a_steps_chances():
    domain = depot(4, 12)
    slip = store_room.rule(f.TRUE, {"held(b)": 0}, 1, 1, chance=0.5, each={"b": "box"})
    domain = dataclasses.replace(
        domain, actions={**domain.actions, "go": (*domain.actions["go"], slip)}
    )
    plan = best_plan(domain, domain.initial, store_room.equal("robot", 2))
    assert (plan.actions, plan.straight_through) == (["go(2)"], 1)
    laden = {**domain.initial, "held(box_0)": 1}
    outcomes = [(p, s["robot"], s["held(box_0)"]) for p, s in domain.outcomes(laden, "go(2)")]
    assert sorted(outcomes) == [(0.5, 2, 0), (0.5, 2, 1)]


def test_a_plan_keeps_to_assumed_preconditions():
    domain = blocks()
    goal = f.And(
        (
            ByName(domain.variables).equal("on(0, 1)", 1),
            ByName(domain.variables).equal("on(1, 2)", 1),
        )
    )
    plan = find_plan(domain, domain.initial, goal)
    assert plan == ["lift(b)", "stack(b, c)", "lift(a)", "stack(a, b)"]


def test_the_pack_follows_the_robot_through_a_table():
    domain = tabled_flat(World())
    goal = f.And((flat.equal("pack", 0), flat.equal("loaded", 0)))
    assert find_plan(domain, domain.initial, goal) == ["E", "E", "L", "W", "W", "U"]
