"""Many jobs in one plan, and goals that have none."""

import dataclasses
import itertools
import statistics

import pytest
from deliveries import Deliveries
from lifted_domains import depot, random_lifted

from alp_ros.formats.config import parse_config
from alp_ros.model import formula as f
from alp_ros.model.parser import parse_formula
from alp_ros.model.terms import Parameter
from alp_ros.planning import search
from alp_ros.planning.projection import is_refuted
from alp_ros.planning.replay import steadier
from alp_ros.planning.routes import Routes, position_of
from alp_ros.planning.search import best_plan, intended_state
from alp_ros.planning.space import START, StateSpace


def planned(world, goal=None, state=None):
    return best_plan(world.domain, state or world.domain.initial, world.formula(goal))


@pytest.mark.parametrize("room", [1, 2, 4])
def test_a_small_round_is_the_quickest(room):
    for world in (Deliveries(seed, 9, 5, room) for seed in range(3)):
        plan = planned(world)
        assert world.domain.holds(world.formula(), world.states(plan.actions)[-1])
        assert plan.seconds == pytest.approx(world.least_seconds())


def test_a_long_round_is_quicker_than_always_going_to_the_nearest_stop():
    ratios = []
    for world in (Deliveries(seed, 25, 14) for seed in range(3)):
        plan = planned(world)
        assert world.domain.holds(world.formula(), world.states(plan.actions)[-1])
        assert not plan.is_best
        ratios.append(plan.seconds / world.least_seconds(is_greedy=True))
    assert statistics.mean(ratios) < 0.92


def test_a_long_round_charges_on_its_way():
    world = Deliveries(0, 20, 12, drain=1.2)
    states = world.states(actions := planned(world).actions)
    assert world.domain.holds(world.formula(), states[-1])
    assert min(state["battery"] for state in states) >= 15
    used = sum(max(a["battery"] - b["battery"], 0) for a, b in itertools.pairwise(states))
    assert 1 <= actions.count("dock") <= used // 85 + 1


def test_boxes_that_need_not_be_put_down_may_come_in_any_order():
    for world in (Deliveries(seed, 9, 4) for seed in range(3)):
        there = " and ".join(f"at({box}) = {trip[1]}" for box, trip in world.trips.items())
        assert planned(world, there).seconds < world.least_seconds()


def test_planning_afresh_at_each_step_takes_no_longer_than_the_first_plan():
    for world in (Deliveries(seed, 11, 4, drain=1.2, chance=0.9) for seed in range(2)):
        state, times = world.domain.initial, []
        while (plan := planned(world, state=state)).actions:
            times.append(plan.seconds)
            assert len(times) < 2 or times[-1] < times[-2]
            state = intended_state(world.domain, state, plan.actions[0])


def test_a_plan_is_said_to_be_the_best_only_where_that_is_proved():
    assert planned(Deliveries(0, 5, 2)).is_best
    assert not planned(Deliveries(0, 12, 6)).is_best


def test_a_sliding_puzzle_is_not_taken_for_a_round():
    rows = [
        (a, b) for a in range(6) for b in range(6) if abs(a // 3 - b // 3) + abs(a % 3 - b % 3) == 1
    ]
    beside = " or ".join("(gap = {} and at(t) = {})".format(*row) for row in rows)
    domain = parse_config(
        f"""
domains: {{cell: 6, tile: 5}}
variables: {{gap: cell, at(tile): cell}}
initial: {{gap: 5, at(0): 0, at(1): 1, at(2): 2, at(3): 3, at(4): 4}}
actions:
  slide: {{parameters: {{t: tile}}, rules: [{{when: {beside}, then: {{gap: at(t), at(t): gap}}}}]}}
""",
        "puzzle.yaml",
    ).domain
    goal = parse_formula(
        "at(0) = 1 and at(1) = 2 and at(2) = 0 and at(3) = 3 and gap = 5", domain.variables
    )
    assert not Routes(StateSpace(domain, domain.initial, goal), position_of(domain)).is_pure
    assert best_plan(domain, domain.initial, goal).is_best


def test_an_action_that_handles_a_box_is_a_stop_even_if_it_sets_the_position():
    world = Deliveries(0, 9, 5)
    [drop], variables = world.domain.actions["drop"], world.domain.variables
    stays = {variables.plain["robot"]: variables.apply("at", [Parameter("b", "box")])}
    rules = {**world.domain.actions, "drop": (dataclasses.replace(drop, then=drop.then | stays),)}
    domain = dataclasses.replace(world.domain, actions=rules)
    plan = best_plan(domain, domain.initial, world.formula())
    assert plan.seconds == pytest.approx(world.least_seconds())


def test_a_goal_that_counts_many_boxes_is_met():
    world, goal = Deliveries(0, 20, 12), "count(b in box, at(b) = 3 and not held(b)) >= 6"
    actions = planned(world, goal).actions
    assert world.domain.holds(world.formula(goal), world.states(actions)[-1])
    assert sum(action.startswith("pick") for action in actions) <= 6


def test_a_box_that_would_be_lost_on_another_errand_is_dealt_with_first():
    domain = parse_config(
        """
domains: {place: 9, box: [a, b]}
variables: {robot: place, at(box): place, held(box): bool}
initial: {robot: 0, at(a): 5, held(a): false, at(b): 0, held(b): true}
forbidden: {drop: robot != at(x)}
actions:
  go:
    parameters: {to: place}
    rules:
      - {when: true, then: {robot: to}}
      - {each: {x: box}, when: held(x) and at(x) = robot and to != 5, then: {at(x): to}}
  pick: {parameters: {x: box}, rules: [{when: at(x) = robot, then: {held(x): true}}]}
  drop: {parameters: {x: box}, rules: [{when: held(x), then: {held(x): false}}]}
""",
        "snag.yaml",
    ).domain
    goal = parse_formula(
        "at(a) = 6 and not held(a) and at(b) = 7 and not held(b)", domain.variables
    )
    actions = best_plan(domain, domain.initial, goal).actions
    assert actions == ["go(7)", "drop(b)", "go(5)", "pick(a)", "go(6)", "drop(a)"]


def test_the_rest_of_the_last_plan_stands_only_if_it_is_quicker_and_still_works():
    world = Deliveries(0, 9, 2)
    task, best = (world.domain, world.domain.initial, world.formula()), planned(world).actions
    detour = ["go(8)", "go(7)", *best]
    assert steadier(*task, detour, ["go(0)", *best]) == best
    assert steadier(*task, best, ["go(0)", *detour]) == best
    assert steadier(*task, detour, ["go(0)", *best[:-1]]) == detour
    assert steadier(*task, detour, ["go(0)", "go(99)", "fly"]) == detour


def test_rare_slips_add_little_to_the_time_of_a_long_round():
    world = Deliveries(0, 15, 8)
    move, carry = world.domain.actions["go"]
    slipping = {**world.domain.actions, "go": (move, dataclasses.replace(carry, chance=0.99))}
    domain = dataclasses.replace(world.domain, actions=slipping)
    assert (
        1
        < best_plan(domain, domain.initial, world.formula()).seconds / planned(world).seconds
        < 1.05
    )


def test_a_round_fetches_a_key_and_visits_each_room():
    domain = parse_config(
        """
domains: {place: 30}
variables: {robot: place, has_key: bool, seen(place): bool}
initial: {robot: 0, has_key: false}
actions:
  go:
    parameters: {to: place}
    rules: [{when: to != 7 or has_key, then: {robot: to, seen(to): true}}]
  take: [{when: robot = 20, then: {has_key: true}}]
""",
        "patrol.yaml",
    ).domain
    goal = parse_formula("forall(p in place, seen(p))", domain.variables)
    actions = best_plan(domain, domain.initial, goal).actions
    assert sorted(actions) == sorted([*(f"go({n})" for n in range(30)), "take"])


@pytest.mark.parametrize(
    ("domain", "goal"),
    [
        (Deliveries(0, 20, 10).domain, "held(b0) and held(b1) and held(b2) and held(b3)"),
        (Deliveries(0, 20, 10).domain, "count(b in box, held(b)) >= 4"),
        (Deliveries(0, 20, 10).domain, "at(b0) = 1 and at(b0) = 2"),
        (Deliveries(0, 20, 10, drain=1.0).domain, "at(b0) = 1 and battery > 100"),
        (Deliveries(0, 20, 10, drain=1.0).domain, "at(b0) = 1 and battery < 10"),
        (depot(25, 10), "held(box_0) and held(box_1)"),
    ],
)
def test_parts_that_cannot_be_met_together_are_refused_after_few_steps(monkeypatch, domain, goal):
    space = StateSpace(domain, domain.initial, parse_formula(goal, domain.variables))
    monkeypatch.setattr(search, "StateSpace", lambda *_: space)
    assert best_plan(domain, domain.initial, space.goal) is None
    assert space.work < 2_000


def test_no_goal_that_can_be_reached_is_refuted():
    refuted = 0
    for seed in range(40):
        domain = random_lifted(seed, chancy=True, unknown=seed % 3 == 0)
        space, nodes = StateSpace(domain, domain.initial, f.TRUE), [START]
        for node in itertools.islice(nodes, 40):
            nodes += {to for step in space.steps(node) for _, to in step.outcomes} - set(nodes)
        states = [space.state(node) for node in nodes]
        for one, other in itertools.combinations(("r", "lit", "on(red)", "at(1)", "open(3)"), 2):
            goal = parse_formula(f"{one} = 1 and {other} = 0", domain.variables)
            if is_refuted(StateSpace(domain, domain.initial, goal)):
                assert not any(domain.holds(goal, state) for state in states), (seed, goal)
                refuted += 1
    assert refuted > 50
