import dataclasses
import heapq
import random

import pytest
from by_name import ByName, flat
from small_domains import assignments, random_domain, random_formula
from true_flat import true_domain

from alp_ros import Learner
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.parser import parse_formula
from alp_ros.model.rules import Rule
from alp_ros.model.variables import Variables
from alp_ros.planning import strategy
from alp_ros.planning.search import find_plan
from alp_ros.planning.space import rule_cost
from alp_ros.sim.world import World

FLAT = true_domain(World())


def plan(domain, goal, **changes):
    return find_plan(domain, {**domain.initial, **changes}, parse_formula(goal, domain.variables))


def allowed(domain, state, action):
    return not f.holds(domain.forbidden.get(action, f.FALSE), state)


def step_cost(domain, state, action):
    applying = [rule for rule in domain.actions[action] if f.holds(rule.when, state)]
    return max((rule_cost(rule) for rule in applying if state | rule.values != state), default=1)


def follow(domain, state, actions):
    cost = 0
    for action in actions:
        assert allowed(domain, state, action)
        cost, state = cost + step_cost(domain, state, action), domain.successor(state, action)
    return cost, state


def least_cost(domain, goal):
    states = assignments(domain.variables)
    queue, done = [(0, states.index(domain.initial))], set()
    while queue:
        cost, number = heapq.heappop(queue)
        if f.holds(goal, state := states[number]):
            return cost
        if number not in done:
            done.add(number)
            for action in (a for a in domain.actions if allowed(domain, state, a)):
                more, after = follow(domain, state, [action])
                heapq.heappush(queue, (cost + more, states.index(after)))
    return None


def random_task(rng):
    domain = random_domain(rng, constrained=False, forbidding=True)
    actions = {
        action: tuple(Rule(r.when, r.then, rng.randrange(9), rng.randrange(3)) for r in rules)
        for action, rules in domain.actions.items()
    }
    return dataclasses.replace(domain, actions=actions), random_formula(rng, domain.variables)


@pytest.mark.parametrize("exact", [True, False])
def test_a_plan_is_found_wherever_one_exists(monkeypatch, exact):
    if not exact:
        monkeypatch.setattr(strategy, "EXACT_STATES", 0)
    lengths = set()
    for domain, goal in map(random_task, map(random.Random, range(400))):
        found, least = find_plan(domain, domain.initial, goal), least_cost(domain, goal)
        assert (found is None) == (least is None)
        if found is not None:
            cost, end = follow(domain, domain.initial, found)
            assert f.holds(goal, end)
            assert cost == pytest.approx(least) or not exact
        lengths.add(None if found is None else len(found))
    assert lengths >= {None, 0, 1, 2, 3}


def test_a_plan_from_a_partial_state_works_however_it_is_completed():
    planned = 0
    for domain, goal in map(random_task, map(random.Random, range(300))):
        if found := find_plan(domain, domain.initial | {"c": None}, goal):
            planned += 1
            for value in domain.variables.values("c"):
                assert f.holds(goal, follow(domain, domain.initial | {"c": value}, found)[1])
    assert planned > 10


def test_an_unknown_value_blocks_only_the_goals_that_need_it():
    assert plan(FLAT, "robot = 2", pack=None) == ["E", "E"]
    assert plan(FLAT, "loaded = 1", pack=None) is None
    assert plan(FLAT, "pack != 0", pack=None) is None


@pytest.mark.parametrize(
    ("held", "failed", "expected"),
    [(30, 0, ["jump"]), (0, 0, ["E", "E"]), (10, 10, ["E", "E"]), (3, 0, ["jump"])],
)
def test_a_shortcut_is_taken_only_once_it_is_tested(held, failed, expected):
    jump = flat.rule(flat.equal("robot", 0), {"robot": 2}, held, failed)
    domain = dataclasses.replace(FLAT, actions={**FLAT.actions, "jump": (jump,)})
    assert plan(domain, "robot = 2") == expected


def test_a_forbidden_action_is_avoided_even_where_it_only_might_be_forbidden():
    forbidden = {"E": parse_formula("robot = 0 and pack = 2", FLAT.variables)}
    domain = dataclasses.replace(FLAT, forbidden=forbidden)
    assert plan(domain, "robot = 1", pack=5) == ["E"]
    assert plan(domain, "robot = 1") == plan(domain, "robot = 1", pack=None) == ["N", "E", "S"]


@pytest.fixture(scope="module")
def building():
    return true_domain(World(width=30, height=30))


@pytest.mark.parametrize(
    ("goal", "shortest"),
    [("pack = 870 and loaded = 0", 89), ("pack = 870 and loaded = 0 and robot = 0", 118)],
)
def test_a_delivery_across_900_rooms(building, goal, shortest):
    found = plan(building, goal)
    end = follow(building, building.initial, found)[1]
    assert f.holds(parse_formula(goal, building.variables), end)
    assert len(found) == shortest


def test_the_search_ends_where_a_large_domain_has_no_plan(building, monkeypatch):
    assert plan(building, "pack = 1 and pack = 2") is None
    monkeypatch.setattr(strategy, "MOST_STATES", 5000)
    one_way = dataclasses.replace(building, forbidden={"N": flat.equal("loaded", 1)})
    assert plan(one_way, "pack = 870") is None


def test_twenty_variables_of_ten_values_are_never_listed():
    names = [f"v{number}" for number in range(20)]
    variables = Variables({"digit": tuple(range(10))}, dict.fromkeys(names, "digit"))
    digits = ByName(variables)
    actions = {
        v: tuple(digits.rule(digits.equal(v, n), {v: n + 1}) for n in range(9)) for v in names
    }
    domain = Domain(variables, dict.fromkeys(names, 0), actions=actions)
    assert sorted(plan(domain, " and ".join(f"{v} = 9" for v in names))) == sorted(names * 9)


def test_the_learner_plans_from_its_current_state():
    learner = Learner.from_config("rpc_flat", preset="paper")
    assert learner.plan("pack = 0 and loaded = 0") == ["E", "L", "W", "U"]
    learner.observe("E", {})
    assert learner.plan("pack = 0 and loaded = 0") == ["L", "W", "U"]
    assert learner.plan("robot = pack") == []
    assert learner.plan("loaded = 1 and robot != pack") is None
