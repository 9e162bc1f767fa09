"""The exported PDDL in unified-planning and Fast Downward."""

import dataclasses
import importlib
import itertools
import random

import pytest
from by_name import ByName, flat, store_room
from lifted_domains import blocks, delivery, depot
from small_domains import odd_names
from true_flat import true_domain

from alp_ros import AlpError, Learner
from alp_ros.model import formula as f
from alp_ros.model.duration import Duration
from alp_ros.model.parser import parse_formula
from alp_ros.planning.pddl import Pddl
from alp_ros.planning.planners import choose_planner
from alp_ros.planning.search import best_plan, intended_state
from alp_ros.sim.world import World
from bench.planning import fast_downward as run_on_files

FLAT = true_domain(World())
BUILDING = {"width": 5, "height": 5, "walls": 0.2, "seed": 1}


@pytest.fixture(scope="module")
def fast_downward(unavailable):
    try:
        return choose_planner("fast-downward")
    except AlpError as error:
        return unavailable(str(error))


@pytest.fixture(scope="module")
def parse(fast_downward):
    reader = importlib.import_module("unified_planning.io").PDDLReader
    return lambda pddl: reader().parse_problem_string(pddl.domain_text(), pddl.problem_text())


@pytest.mark.parametrize("dialect", ["plain", "durative"])
@pytest.mark.parametrize(
    ("domain", "goal"),
    [
        (FLAT, "pack = 0 and robot != 1"),
        (FLAT, "robot = pack or loaded = 1"),
        (odd_names(), "at = 3"),
        (dataclasses.replace(FLAT, actions={}, initial={}), None),
        (dataclasses.replace(FLAT, initial={"robot": 9, "pack": None, "loaded": 0}), None),
    ],
    ids=["negation", "disjunction", "odd names", "nothing known", "provisional"],
)
def test_both_dialects_parse_and_need_nothing_beyond_typed_strips(parse, domain, goal, dialect):
    pddl = Pddl(domain, goal and parse_formula(goal, domain.variables), dialect)
    problem = parse(pddl)
    assert [action.name for action in problem.actions] == list(pddl.operators())
    timed = (
        {"CONTINUOUS_TIME", "INT_TYPE_DURATIONS"}
        if dialect == "durative" and pddl.operators()
        else set()
    )
    assert (
        problem.kind.features - {"REAL_TYPE_DURATIONS"} == {"ACTION_BASED", "FLAT_TYPING"} | timed
    )


@pytest.fixture(scope="module")
def learned():
    """The building as it was learned, and the learner's value for each true one."""
    world, learner = World(**BUILDING, noise=0.4), Learner.from_config("rpc_scratch")
    learner.observe(None, world.look())
    rooms, loads = {}, {}
    for action in itertools.islice(world.random_actions(), 6000):
        state = learner.observe(action, world.act(action)).state
        rooms[world.robot], loads[world.state["loaded"]] = state["robot"], state["loaded"]
    assert sorted(rooms.values()) == learner.values("robot")
    assert len(rooms) == 25
    return learner.domain, {"robot": rooms, "pack": rooms, "loaded": loads}


@pytest.mark.parametrize("seed", range(20))
def test_fast_downward_solves_random_goals_in_a_learned_building(fast_downward, learned, seed):
    (domain, ours), world, rng = learned, World(**BUILDING, noise=0), random.Random(seed)
    world.robot, world.pack, pack, robot = rng.sample(range(25), 4)
    wanted = {"pack": pack, "loaded": 0} | ({"robot": robot} if seed % 2 else {})
    goal = f.all_of(
        flat.equal(variable, ours[variable][value]) for variable, value in wanted.items()
    )
    start = {variable: ours[variable][value] for variable, value in world.state.items()}
    _, plan = run_on_files(Pddl(dataclasses.replace(domain, initial=start), goal))
    for action in plan:
        world.act(action)
    assert wanted.items() <= world.state.items()


@pytest.mark.parametrize("goal", ["robot = pack and pack != 2 or robot = 5 and pack = 4", "true"])
def test_helper_operators_are_left_out_of_a_plan(fast_downward, goal):
    world, goal = World(noise=0), parse_formula(goal, FLAT.variables)
    for action in fast_downward(FLAT, world.state, goal):
        world.act(action)
    assert f.holds(goal, world.state)


@pytest.mark.parametrize("goal", ["false", "loaded = 1 and robot != pack"])
def test_an_impossible_goal_has_no_plan(fast_downward, goal):
    assert fast_downward(FLAT, FLAT.initial, parse_formula(goal, FLAT.variables)) is None


def test_odd_names_come_back_as_they_were(fast_downward):
    domain = odd_names()
    assert (
        fast_downward(domain, domain.initial, ByName(domain.variables).equal("at", 9))
        == list(domain.actions)[:9]
    )


def test_the_command_leaves_the_folder_as_it_was(fast_downward, alp, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "output.sas").write_text("mine")
    outcome = alp("plan", "rpc_flat", "loaded = 1", "--planner", "fast-downward")
    assert (outcome.status, outcome.out) == (0, "E\nL\n")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"output.sas": "mine"}


def timed_ring():
    """The short way from 0 to 1 is slower than the way round."""
    go = Duration(2, keys=store_room.terms("robot", "to"), rows={(0, 1): Duration(60)})
    durations = {"go": go, "pick": Duration(4.5)}
    return dataclasses.replace(depot(6, 2, chance=0.8, ring=True), durations=durations)


@pytest.mark.parametrize(
    ("domain", "goal"),
    [
        (timed_ring(), "at(box_0) = 4 and not held(box_0) and at(box_1) != 2"),
        (depot(), "at(box_0) = at(box_1) and robot = 3"),
        (blocks(), "on(a, b) and on(b, c) and not clear(c)"),
    ],
    ids=["aisles", "carried", "blocks"],
)
def test_plans_with_arguments_reach_the_goal(fast_downward, parse, domain, goal):
    goal, state = parse_formula(goal, domain.variables), domain.initial
    for action in fast_downward(domain, state, goal):
        state = intended_state(domain, state, action)
    assert domain.holds(goal, state)
    assert "CONTINUOUS_TIME" in parse(Pddl(domain, goal, "durative")).kind.features


def test_the_optimal_plan_by_action_costs_is_the_quickest(fast_downward):
    domain, goal = timed_ring(), delivery(0, 3)
    _, plan = run_on_files(Pddl(domain, goal, "costs"), "seq-opt-lmcut")
    assert plan == best_plan(domain, domain.initial, goal).actions
    assert plan[0] == "go(5)"
