"""Exploration by itself: it is told the true state, and its rules are written by hand."""

import dataclasses
import json
import random
from collections import Counter

import pytest
from by_name import store_room

from alp_ros import Learner
from alp_ros.learning import snapshot
from alp_ros.learning.step import Event, Step
from alp_ros.model.observation import Observation
from alp_ros.planning.doubt import Result
from alp_ros.planning.experience import Experience
from alp_ros.planning.exploration import Explorer
from alp_ros.sim.depot.truth import true_domain
from alp_ros.sim.depot.world import Depot


class Run:
    def __init__(self, depot, domain=None):
        self.depot, self.domain = depot, domain or true_domain(depot)
        self.experience, self.tries, self.predictions = Experience(self.domain), [], 0
        self.seconds = lambda action, seen: seen.seconds

    def predict(self, state, action):
        self.predictions += 1
        return self.domain.successor(state, action)

    def explorer(self):
        shuffler = random.Random(len(self.tries))
        return Explorer(self.experience, list(self.domain.actions), self.predict, shuffler)

    def act(self, action, events=()):
        before, seen = self.depot.state, self.depot.act(action)
        step = Step(0, action, self.depot.state, {}, self.domain.successor(before, action), events)
        heard = Observation(action, {}, failed=seen.aborted, seconds=self.seconds(action, seen))
        self.experience.note(before, heard, step)
        self.tries.append((before, action))

    def explore(self, actions):
        for _ in range(actions):
            self.act(self.explorer().choose(self.depot.state))
        return self

    def doubt(self, action):
        name, scope = self.domain.bind(action, state := self.depot.state)
        doubts, arguments = self.experience.doubts(name), tuple(scope.arguments.values())
        acts = self.domain.successor(state, action) != state
        return doubts.doubt(doubts.features.of(self.experience.outline, state, arguments, acts))

    def picks(self):
        """How often a pick was tried, by whether the box was in reach and the gripper free."""
        return Counter(
            (state[f"at{action[4:]}"] == state["robot"], not state["loaded"])
            for state, action in self.tries
            if action.startswith("pick") and not state[f"held{action[4:]}"]
        )


@pytest.mark.parametrize("seed", range(3))
def test_it_tries_a_pick_with_each_precondition_unmet_by_itself(seed):
    picks = Run(Depot(places=12, boxes=4, seed=seed)).explore(120).picks()
    assert {(True, True), (True, False), (False, True)} <= set(picks)


def test_it_tests_what_always_held_in_a_working_robots_log():
    run = Run(Depot(places=6, boxes=4))
    for action, _ in zip(run.depot.working_actions(), range(200), strict=False):
        run.act(action)
    assert set(run.picks()) == {(True, True)}
    assert {(True, False), (False, True)} <= set(run.explore(30).picks())


def test_it_stops_retrying_a_grip_that_slips_by_chance():
    run = Run(Depot(places=4, boxes=2, slips=0.4)).explore(300)
    assert run.explorer().advise(run.depot.state).explored


def test_it_spends_fewer_tries_on_a_slow_action():
    def picks(seconds):
        run = Run(Depot(places=6, boxes=3))
        run.seconds = lambda action, seen: seconds if action.startswith("pick") else 5.0
        return sum(action.startswith("pick") for _, action in run.explore(60).tries)

    assert picks(100.0) < 0.75 * picks(1.0)


def test_a_forbidden_argument_is_never_chosen():
    depot = Depot(places=10)
    domain = dataclasses.replace(true_domain(depot), forbidden={"go": store_room.equal("to", 3)})
    run = Run(depot, domain).explore(100)
    assert {state["robot"] for state, _ in run.tries} == set(range(10)) - {3}


@pytest.mark.parametrize(("kind", "is_kept"), [("value_merged", True), ("value_retired", False)])
def test_a_merge_keeps_the_tries_of_the_value_that_goes(kind, is_kept):
    run = Run(Depot(places=3, boxes=1))
    for action in ["go(1)", "go(0)"] * 4:
        run.act(action)
    tried, untried = run.doubt("go(1)"), run.doubt("go(2)")
    run.act("drop(red)", (Event(kind, "", "place", 1, 2),))
    assert untried > 10 * tried
    assert run.doubt("go(2)") == (tried if is_kept else untried)


def test_a_choice_weighs_no_more_tries_among_300_boxes_than_among_10():
    few, many = (Run(Depot(places=8, boxes=boxes)).explore(15) for boxes in (10, 300))
    assert many.predictions < 2 * few.predictions


def test_a_try_that_had_become_routine_is_doubted_again_once_it_surprises():
    run = Run(Depot(places=3, boxes=1))
    for action in ["go(1)", "go(0)"] * 10:
        run.act(action)
    routine, state = run.doubt("go(1)"), run.depot.state
    stuck = Step(0, "go(1)", state, {}, run.domain.successor(state, "go(1)"), ())
    run.experience.note(state, Observation("go(1)", {}), stuck)
    assert run.doubt("go(1)") > 10 * routine


def test_a_snapshot_carries_on_alike():
    first, second = (Run(Depot(aisles=True, slips=0.3)).explore(40) for _ in range(2))
    saved = json.dumps(snapshot.encode(first.experience, first.domain))
    second.experience = snapshot.decode(json.loads(saved), second.domain)
    assert first.explore(30).tries == second.explore(30).tries


def test_the_blame_for_a_surprise_is_shared_out():
    doubts = Experience(Learner.from_config("rpc_flat").domain).doubts("L")
    doubts.note((0,) * len(doubts.features.all), Result(mispredicted=True, worked=True))
    assert 0.9 < sum(view.blame for view in doubts.views) < 1
