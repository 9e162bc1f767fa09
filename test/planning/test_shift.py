"""Jobs in one round, a plan that is kept, and the idle goal, in a world that follows its model."""

import dataclasses
import json
import math

import pytest
from deliveries import HANDLING, Deliveries

from alp_ros.formats.config import parse_config
from alp_ros.model.parser import parse_formula
from alp_ros.planning.search import best_plan, find_plan, intended_state
from alp_ros.planning.shift import NEWS_SECONDS, Idling, Shift

DOCKING = Idling("battery >= 90", "battery < 40")


class Run:
    def __init__(self, idling=None, planner=best_plan, max_actions=50, **settings):
        self.site = Deliveries(1, places=5, boxes=3, **settings)
        self.domain, self.state = self.site.domain, dict(self.site.domain.initial)
        self.now, self.sent, self.searches = 0.0, [], 0

        def counted(*task):
            self.searches += 1
            return planner(*task)

        self.shift = Shift(counted, max_actions, idling, lambda: self.now)

    def text(self, box):
        return f"at({box}) = {self.site.trips[box][1]} and not held({box})"

    def order(self, box):
        return self.shift.add(self.text(box))

    def think(self):
        self.shift.review(dict(self.state), lambda: self.domain)
        while self.shift.active and self.shift.needs_look:
            self.shift.note_look()
            self.shift.review(dict(self.state), lambda: self.domain)

    def go(self, most=60, *, works=True):
        for _ in range(most):
            self.think()
            if not self.shift.plan:
                break
            self.sent.append(self.shift.take(None))
            if works:
                self.state = intended_state(self.domain, self.state, self.sent[-1])
            else:
                self.state = self.domain.outcomes(self.state, self.sent[-1])[-1][1]
        self.think()

    def wait_out_news(self):
        self.think()
        self.now += NEWS_SECONDS
        self.think()

    def set_boxes(self, *boxes, catches_up=True):
        """As `tell` and `retire` do. The published domain may come later than the state."""
        names = {n: b for n, b in self.site.domain.variables.names["box"].items() if b in boxes}
        variables = self.site.domain.variables.with_domain("box", names, names)
        known = {**self.site.domain.initial, **self.state}
        self.state = {name: known[name] for name in variables.in_state}
        if catches_up:
            self.domain = dataclasses.replace(self.domain, variables=variables)


def ending(job):
    return job.status.status, job.status.reason


DONE = ("reached", "the goal holds")


@pytest.mark.parametrize("planner", [best_plan, find_plan])
def test_the_forecast_has_the_time_and_the_charge_of_what_is_left(planner):
    run = Run(planner=planner, drain=1.0)
    run.order("b0")
    run.think()
    whole = run.shift.forecast
    assert whole.is_best == (planner is best_plan)
    states = run.site.states(whole.actions)
    seconds = map(run.domain.seconds, whole.actions, states)
    assert whole.seconds == pytest.approx(sum(seconds))
    assert whole.numbers == {"battery": pytest.approx([s["battery"] for s in states[1:]])}
    run.go(len(whole.actions) - 1)
    assert run.shift.forecast[:2] == (("drop(b0)",), pytest.approx(HANDLING))


def test_a_foreseen_failure_is_retried_with_no_search_until_it_has_become_unlikely():
    run = Run(chance=0.6, drain=0.1)
    run.order("b0")
    run.go(3, works=False)
    assert (run.searches, len(set(run.sent))) == (1, 1)
    assert run.shift.status.reason == f"trying {run.sent[0]} again"
    run.go(1, works=False)
    assert run.searches == 2


def test_a_changed_model_costs_a_search_only_where_it_breaks_the_plan():
    run = Run()
    job = run.order("b0")
    run.go(1)
    run.domain = dataclasses.replace(run.domain)
    run.go(1)
    assert (run.searches, run.shift.forecast.is_best) == (1, False)
    closed = parse_formula("true", run.domain.variables)
    run.domain = dataclasses.replace(run.domain, forbidden={"drop": closed})
    run.go()
    assert (ending(job), len(run.sent)) == (("gave_up", "no plan is known"), 2)


def test_a_job_joins_the_round_and_each_leaves_it_when_done():
    run = Run(drain=2.0)
    jobs = [run.order("b0")]
    run.go(2)
    jobs += [run.order("b1"), run.order("b2")]
    run.think()
    assert {"drop(b0)", "drop(b1)", "drop(b2)"} <= set(run.shift.plan)
    left = []
    while run.shift.active:
        run.go(1)
        left.append(len(run.shift.jobs))
    assert [ending(job) for job in jobs] == [DONE] * 3
    assert (run.searches, sorted(set(left))) == (2, [0, 1, 2, 3])
    assert run.domain.holds(run.site.formula(), run.state)


def test_a_goal_that_holds_is_reported_while_the_jobs_go_on():
    run = Run()
    run.shift.pursue("held(b0)")
    run.think()
    job = run.order("b1")
    run.shift.cancel_job(run.order("b2"), "no")
    run.think()
    run.state["held(b0)"], run.state["at(b0)"] = 1, run.state["robot"]
    run.think()
    assert (run.shift.goal_ending.status, run.shift.status.goal) == ("reached", job.text)
    run.go()
    assert ending(job) == DONE
    assert not any("b2" in action for action in run.sent)


def test_a_cancelled_job_or_goal_leaves_the_others_running():
    run = Run()
    run.shift.pursue(run.text("b2"))
    first, second = run.order("b0"), run.order("b1")
    run.think()
    run.shift.cancel_job(first, "not needed")
    run.shift.cancel_goal("nor this")
    run.go()
    assert (ending(first), ending(second)) == (("cancelled", "not needed"), DONE)
    assert run.shift.goal_ending.reason == "nor this"
    assert [action for action in run.sent if "go" not in action] == ["pick(b1)", "drop(b1)"]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("at(b1) = 9", "'9' is not a value"),
        ("at(b9) = 1", "a box was retired, or has not been told: column 1: 'b9'"),
        ("at(b1) = ", "column"),
        ("at(b1) = 1 and at(b1) = 2", "it contradicts itself"),
        ("held(b1) and at(b1) = 1 and robot = 2", "it contradicts the constraint `"),
        ("at(b2) = 0", "it contradicts `at(b2) != 0` of `keep`"),
        ("held(b0)", "and not held(b0)`, which is running"),
        ("battery < 10", "it contradicts `battery >= 15` of `keep`"),
        ("held(b1) and held(b2)", "no plan is known"),
    ],
)
def test_a_bad_job_is_refused_and_leaves_the_round_alone(text, says):
    run = Run(room=1, drain=0.5)
    carried, clear = map(run.site.formula, ("held(b1) -> at(b1) = robot", "at(b2) != 0"))
    run.state["at(b2)"] = 1
    keep = (*run.domain.keep, clear)
    run.domain = dataclasses.replace(run.domain, constraints=(carried,), keep=keep)
    good = run.order("b0")
    run.go(1)
    before = run.shift.forecast, run.shift.status
    bad = run.shift.add(text)
    run.wait_out_news()
    assert bad.status.status == "refused"
    assert says in bad.status.reason
    assert (run.shift.forecast, run.shift.status) == before
    run.go()
    assert ending(good) == DONE


def test_a_job_that_overtakes_the_news_of_its_parcel_waits_for_it():
    run = Run()
    run.set_boxes("b0")
    job = run.order("b1")
    run.think()
    run.set_boxes("b0", "b1", catches_up=False)
    run.wait_out_news()
    assert (job.status.status, run.shift.status.status) == ("pending", "idle")
    run.set_boxes("b0", "b1")
    run.go()
    assert ending(job) == DONE


@pytest.mark.parametrize("catches_up", [True, False])
def test_a_job_whose_object_is_retired_ends_and_the_others_go_on(catches_up):
    run = Run()
    kept, lost = run.order("b0"), run.order("b1")
    run.go(1)
    run.set_boxes("b0", "b2", catches_up=catches_up)
    run.think()
    run.set_boxes("b0", "b2")
    run.go()
    assert (ending(kept), ending(lost)) == (DONE, ("gave_up", "b1 was retired"))


def test_objects_that_the_plan_does_not_use_come_and_go_with_no_search():
    run = Run()
    run.set_boxes("b0", "b1")
    job = run.order("b0")
    run.go(1)
    run.set_boxes("b0", "b2")
    run.go()
    assert (ending(job), run.searches) == (DONE, 1)


def test_a_parcel_that_is_retired_as_soon_as_it_is_delivered_counts_as_done():
    run = Run()
    job = run.order("b0")
    run.think()
    run.go(len(run.shift.plan) - 1)
    run.state = intended_state(run.domain, run.state, run.shift.take(None))
    run.shift.review(run.state, lambda: run.domain)
    run.set_boxes("b1")
    run.think()
    assert ending(job) == DONE


def test_a_job_that_loses_its_plan_ends_alone():
    run = Run()
    lost, kept = run.order("b0"), run.order("b1")
    run.think()
    run.state["at(b0)"] = None
    run.go()
    assert (ending(lost), ending(kept)) == (("gave_up", "no plan is known"), DONE)


def test_the_allowance_of_actions_starts_anew_with_each_job_that_is_done():
    run = Run(max_actions=4, room=1)
    jobs = [run.order(box) for box in run.site.trips]
    run.go()
    assert ([ending(job) for job in jobs], len(run.sent) > 4) == ([DONE] * 3, True)
    job = run.shift.add("held(b0)")
    for _ in range(5):  # of a robot that does nothing
        run.think()
        run.shift.take(None)
    assert "not reached in 4 actions" in job.status.reason


@pytest.mark.parametrize(
    ("idling", "battery", "sent"),
    [
        (DOCKING, 41.0, []),
        (DOCKING, 39.0, ["go(0)", "dock"]),
        (Idling("battery >= 90"), 80.0, ["go(0)", "dock"]),
        (Idling("battery >= 90", "battery < 5"), 14.0, ["go(0)", "dock"]),  # `keep` is broken
    ],
)
def test_an_idle_robot_sets_out_only_where_it_is_told_to(idling, battery, sent):
    run = Run(idling, drain=0.5)
    run.state.update(robot=2, battery=battery)
    assert run.shift.may_idle
    run.shift.check_idle()
    run.go()
    assert (run.sent, run.shift.may_idle, Run().shift.may_idle) == (sent, True, False)


def test_a_job_takes_the_idle_goals_place_and_a_bad_one_does_not():
    run = Run(DOCKING, drain=0.1)
    run.state.update(robot=2, battery=39.0)
    run.shift.check_idle()
    run.think()
    run.shift.add("at(b9) = 1")
    run.wait_out_news()
    assert run.shift.plan == ["go(0)", "dock"]
    job = run.order("b0")
    run.go()
    assert (ending(job), "dock" in run.sent) == (DONE, False)


@pytest.mark.parametrize("idling", [None, DOCKING])
def test_with_an_idle_goal_a_round_leaves_enough_to_reach_it(idling):
    run = Run(idling, drain=2.0)
    spots = [run.site.spots[place] for place in (0, *run.site.trips["b0"])]
    run.state["battery"] = 15.5 + 2.0 * sum(map(math.dist, spots, spots[1:]))
    job = run.order("b0")
    run.go()
    assert ending(job) == DONE
    can_charge = find_plan(run.domain, run.state, run.site.formula(DOCKING.goal)) is not None
    assert can_charge == bool(idling)


def test_an_idle_goal_with_no_plan_is_not_explored_for():
    run = Run(Idling("battery >= 101"), drain=0.1)
    run.shift.check_idle()
    run.think()
    assert (run.shift.status.status, run.shift.may_idle) == ("idle", True)
    assert "no plan is known" in run.shift.status.reason


def test_a_sure_event_beside_each_step_does_not_undo_the_plan():
    config = {
        "domains": {"level": 4},
        "variables": {"floor": "level", "tick": "bool"},
        "initial": {"floor": 0, "tick": False},
        "actions": {"up": [{"when": f"floor = {n}", "then": {"floor": n + 1}} for n in range(3)]},
        "exogenous": [{"when": f"tick = {n}", "then": {"tick": 1 - n}} for n in (0, 1)],
    }
    run = Run()
    run.domain = parse_config(json.dumps(config), "clock").domain
    run.state = run.domain.initial
    job = run.shift.add("floor = 3")
    for _ in range(3):
        run.think()
        run.state = run.domain.successor(run.state, run.shift.take(None))
    run.think()
    assert (ending(job), run.searches) == (DONE, 1)
