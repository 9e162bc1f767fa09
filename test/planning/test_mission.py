import dataclasses

import pytest
from true_flat import true_domain

from alp_ros.planning.mission import Mission, Status
from alp_ros.planning.search import find_plan
from alp_ros.sim.world import World

DELIVERY = "pack = 0 and loaded = 0"


class Run:
    """A mission in a noise-free flat, with advice that is always to go north."""

    def __init__(self, max_actions=50):
        self.world, self.mission = World(noise=0), Mission(find_plan, max_actions)
        self.domain, self.sent, self.plans_made = true_domain(self.world), "", 0
        self.looks = 0

    def go(self, most=100):
        for _ in range(most):
            self.plans_made += self.mission.review(self.world.state, lambda: self.domain)
            while self.mission.active and self.mission.needs_look:
                self.mission.note_look()
                self.looks += 1
                self.plans_made += self.mission.review(self.world.state, lambda: self.domain)
            if not self.mission.active:
                break
            self.sent += self.mission.take("N")
            self.world.act(self.sent[-1])
        return self.mission.status


@pytest.fixture
def run():
    return Run()


def test_it_does_nothing_until_told(run):
    assert (run.go(), run.sent) == (Status("idle"), "")


def test_a_plan_that_goes_as_expected_is_made_once_and_checked_at_its_end(run):
    run.mission.pursue(DELIVERY)
    assert run.go() == Status("reached", DELIVERY, 6, "the goal holds")
    assert (run.sent, run.plans_made, run.looks) == ("EELWWU", 3, 2)


def test_it_goes_back_for_a_dropped_pack(run):
    run.mission.pursue(DELIVERY)
    run.go(4)
    run.world.drop_pack()
    run.world.pack = 2
    assert run.go(1).reason == "replanned after a surprise"
    assert run.go().status == "reached"
    assert run.sent == "EELW" + "ELWWU"


def test_it_explores_until_a_plan_is_known(run):
    whole = run.domain
    run.domain = dataclasses.replace(whole, actions={})
    run.mission.pursue("robot = 4")
    assert run.go(1) == Status("exploring", "robot = 4", 1, "no plan is known")
    run.domain = whole
    assert (run.go().status, run.sent) == ("reached", "NE")


def test_it_waits_for_advice_without_counting_an_action(run):
    run.mission.explore(1)
    assert (run.mission.take(None), run.mission.status.actions) == (None, 0)


def test_exploring_ends_and_then_the_goal_gets_its_own_allowance():
    run = Run(max_actions=1)
    run.mission.explore(3)
    assert run.go() == Status("idle", None, 3, "explored for 3 actions")
    run.mission.explore(2, then="robot = 4")
    assert (run.go().status, run.sent) == ("reached", "NNN" + "NN" + "E")
    run.mission.explore(-1)
    assert run.go(30) == Status("exploring", None, 30)


@pytest.mark.parametrize(
    ("goal", "why"), [(DELIVERY, "a plan is known"), ("false", "no plan is known")]
)
def test_it_gives_up_with_a_reason(goal, why):
    run = Run(max_actions=4)
    run.mission.pursue(goal)
    assert run.go() == Status("gave_up", goal, 4, f"the goal was not reached in 4 actions; {why}")
    assert (len(run.sent), run.mission.plan) == (4, [])


def test_a_bad_goal_is_refused_and_ends_the_one_before(run):
    run.mission.pursue(DELIVERY)
    run.go(1)
    run.mission.pursue("pakc = 0")
    status = run.go()
    assert (status.status, run.sent) == ("refused", "E")
    assert "did you mean 'pack'?" in status.reason


def test_it_gives_up_where_the_goals_value_has_gone(run):
    run.mission.pursue("robot = 5")
    run.go(1)
    run.domain, run.world.robot = true_domain(World(width=2)), 0
    status = run.go()
    assert status.status == "gave_up"
    assert "'5' is not a value of robot" in status.reason
