import itertools
import math

import pytest
from scipy import stats

from alp_ros import AlpError
from alp_ros.sim.world import ACTIONS, SENSORS, World

FETCH = "EEL"


def after(actions, **settings):
    world = World(**settings)
    for action in actions:
        world.act(action)
    return world


def walk(world, steps):
    for action in itertools.islice(world.random_actions(), steps):
        before = world.state
        readings = world.act(action)
        yield before, action, world.state, readings


def reachable(flat):
    seen, frontier = {0}, [0]
    for room in frontier:
        for other in {flat.beyond(room, move) for move in "NSEW"} - seen:
            seen.add(other)
            frontier.append(other)
    return seen


def test_the_default_is_the_papers_flat():
    world = World()
    assert world.state == {"robot": 0, "pack": 2, "loaded": 0}
    assert world.cat == 3
    assert world.flat.doors() == [(0, 1), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (4, 5)]
    assert len(list(world.states())) == 42


@pytest.mark.parametrize(
    ("actions", "state"),
    [
        ("W", (0, 2, 0)),
        ("L", (0, 2, 0)),
        ("EEE", (2, 2, 0)),
        ("EEL", (2, 2, 1)),
        ("EELL", (2, 2, 1)),
        ("EELNW", (4, 4, 1)),
        ("EELNUS", (2, 5, 0)),
    ],
)
def test_actions_do_what_the_paper_says(actions, state):
    assert tuple(after(actions).state.values()) == state


@pytest.mark.parametrize(
    ("actions", "sensor", "density"),
    [
        ("E", "x", stats.norm(1.5, 0.25)),
        ("E", "y", stats.norm(0.5, 0.25)),
        ("E", "tag", stats.beta(1, 5)),
        ("EE", "tag", stats.beta(5, 1)),
        ("EE", "weight", stats.gamma(1, scale=0.1)),
        ("EEL", "weight", stats.gamma(100, scale=0.01)),
    ],
)
def test_readings_follow_the_papers_densities(actions, sensor, density):
    world = after(actions)
    assert stats.kstest([world.look()[sensor] for _ in range(3000)], density.cdf).pvalue > 0.01


def test_loud_noise_keeps_readings_in_their_ranges():
    for *_, readings in walk(World(noise=20), 500):
        assert 0 <= readings["tag"] <= 1
        assert readings["weight"] >= 0


def test_a_calm_run_follows_successor():
    world = World(width=4, height=3, walls=0.3)
    for before, action, state, _ in walk(world, 3000):
        assert state == world.successor(before, action)


def test_a_seed_fixes_the_run_and_looking_changes_nothing():
    settings = {"failed_moves": 0.2, "drops": 0.2, "cat": 0.5, "wild": 0.1, "walls": 0.2}
    run = list(walk(World(**settings), 300))
    assert run == list(walk(World(**settings), 300))
    assert run != list(walk(World(**settings, seed=1), 300))
    watched = World(**settings)
    for _, action, state, _ in run:
        watched.look()
        watched.act(action)
        assert watched.state == state


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("walls", "built"), [(0, 0), (0.25, 10), (1, 16)])
def test_walls_never_cut_a_room_off(seed, walls, built):
    flat = World(width=5, height=5, walls=walls, seed=seed).flat
    assert len(flat.walls) == built
    assert len(reachable(flat)) == 25


def test_a_door_closes_both_ways():
    world = World()
    world.flat.close_door(1, 0)
    assert (world.flat.beyond(0, "E"), world.flat.beyond(1, "W")) == (0, 1)
    with pytest.raises(AlpError, match="no open door between rooms 2 and 3"):
        world.flat.close_door(2, 3)


def test_moves_fail_at_their_rate():
    world = World(failed_moves=0.2)
    failed = [
        state == before
        for before, action, state, _ in walk(world, 5000)
        if action in "NSEW" and world.successor(before, action) != before
    ]
    assert sum(failed) / len(failed) == pytest.approx(0.2, abs=0.03)


def test_wild_readings_come_at_their_rate():
    world = World(noise=0, wild=0.1)
    exact = World(noise=0).look()
    for sensor in SENSORS:
        wild = sum(world.look()[sensor] != exact[sensor] for _ in range(3000))
        assert wild / 3000 == pytest.approx(0.1, abs=0.02)


def test_a_falling_pack_stays_in_the_room_that_the_robot_leaves():
    assert after(FETCH + "W", drops=1).state == {"robot": 1, "pack": 2, "loaded": 0}
    assert after(FETCH + "E", drops=1).state == {"robot": 2, "pack": 2, "loaded": 1}


def test_the_pack_can_be_made_to_fall():
    world = after(FETCH + "W")
    world.drop_pack()
    world.act("W")
    assert world.state == {"robot": 0, "pack": 1, "loaded": 0}


def test_the_cat_adds_to_the_load_and_moves_nothing():
    world, calm = World(cat=1, noise=0), World()
    loads = set()
    for _, action, state, readings in walk(world, 2000):
        calm.act(action)
        assert state == {**calm.state, "loaded": calm.state["loaded"] + world.carries_cat}
        assert readings["weight"] == state["loaded"]
        loads.add(state["loaded"])
    assert loads == {0, 1, 2}


def test_a_flat_of_one_room_works():
    assert after(ACTIONS, width=1, height=1, walls=1).state == {"robot": 0, "pack": 0, "loaded": 0}


@pytest.mark.parametrize(
    "bad", [{"width": 0}, {"height": 2.5}, {"noise": math.nan}, {"cat": True}, {"drops": "1"}]
)
def test_a_bad_setting_is_refused_by_name(bad):
    with pytest.raises(AlpError, match=f"{next(iter(bad))} must be"):
        World(**bad)


def test_an_unknown_action_is_refused():
    with pytest.raises(AlpError, match="cannot do 'jump'; choose from: N, S, E, W, L, U"):
        World().act("jump")
