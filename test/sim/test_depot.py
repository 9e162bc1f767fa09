import dataclasses
import math
import statistics
from collections import defaultdict
from itertools import chain, groupby, islice

import pytest
from by_name import store_room

from alp_ros import AlpError, Learner
from alp_ros.sim.depot.trial import DepotTrial, rule_accuracy
from alp_ros.sim.depot.truth import true_domain
from alp_ros.sim.depot.world import Depot

TROUBLED = {"aisles": True, "slips": 0.3, "aborts": 0.1, "doors": 0.4, "slow": 0.3}


def test_a_box_is_carried_to_another_place():
    depot = Depot(noise=0)
    start, goal = depot.shelved["red"], (depot.shelved["red"] + 1) % 8
    seen = [depot.act(a) for a in (f"go({start})", "pick(red)", f"go({goal})", "drop(red)")]
    assert [each.action for each in seen] == ["go", "pick(red)", "go", "drop(red)"]
    assert [each.readings["weight"] for each in seen] == [0, 2, 2, 0]
    assert [each.readings["grip(red)"] for each in seen] == [-80, -40, -40, -80]
    assert (seen[2].readings["to.x"], seen[2].readings["to.y"]) == depot.site.points[goal]
    assert (depot.state["at(red)"], depot.look()["rssi(red)"]) == (goal, -50)


@pytest.mark.parametrize("settings", [{}, {"aborts": 0.3}, TROUBLED])
def test_the_true_domain_has_the_worlds_effects_chances_and_times(settings):
    depot = Depot(places=5, **settings)
    domain = true_domain(depot)
    misses, times = defaultdict(list), []
    for action in islice(depot.random_actions(), 2000):
        before = depot.state
        seen = depot.act(action)
        outcomes = domain.outcomes(before, action)
        assert depot.state in [state for _, state in outcomes]
        stays = sum(chance for chance, state in outcomes if state == before)
        if stays < 1:
            misses[action[:2]].append((depot.state == before) - stays)
            assert seen.aborted == (depot.state == before)
        times.append(seen.seconds / domain.seconds(action, before))
    assert [statistics.fmean(m) for m in misses.values()] == pytest.approx([0] * 3, abs=0.08)
    assert statistics.fmean(times) == pytest.approx(1, abs=0.01)


def test_the_score_tells_the_true_domain_from_a_wrong_one():
    depot = Depot(**TROUBLED)
    domain, numbers = true_domain(depot), {place: place for place in depot.site.places}
    assert rule_accuracy(domain, depot, numbers) == 1
    two_at_once = dataclasses.replace(
        domain.actions["pick"][0], when=store_room.equal("robot", "at(b)")
    )
    for wrong in ({"pick": (two_at_once,)}, {"go": domain.actions["go"][:1]}):
        mistaken = dataclasses.replace(domain, actions={**domain.actions, **wrong})
        assert rule_accuracy(mistaken, depot, numbers) < 0.8
    assert rule_accuracy(true_domain(Depot()), depot, numbers) < 0.5


@pytest.mark.parametrize("places", [1, 2, 7, 40])
def test_a_tour_takes_in_every_place(places):
    depot = Depot(places=places, **TROUBLED)
    visited = {0}
    for action in depot.tour():
        depot.act(action)
        visited.add(depot.robot)
    assert visited == set(range(places))


def test_a_working_robot_never_tries_in_vain():
    depot = Depot(aisles=True)
    seen = [depot.act(action) for action in islice(depot.working_actions(), 300)]
    assert not any(each.aborted for each in seen)
    assert {each.action[:2] for each in seen} == {"go", "pi", "dr"}


def test_a_stranded_robot_is_at_no_place_and_keeps_its_box():
    depot = Depot(places=2, boxes=1, aborts=1, strands=1)
    depot.shelved["red"] = 0
    assert [depot.act(a).aborted for a in ("pick(red)", "go(1)", "drop(red)")] == [0, 1, 1]
    assert depot.state == {"robot": None, "loaded": 1, "at(red)": None, "held(red)": 1}


def test_a_silent_robot_reports_no_failure():
    assert not Depot(silent=1).act("drop(red)").aborted


@pytest.mark.parametrize("action", ["go", "go(8)", "go(red)", "pick(0)", "pick(red, blue)", "N"])
def test_an_unknown_action_is_refused(action):
    with pytest.raises(AlpError):
        Depot().act(action)


def test_the_robot_stops_short_on_the_side_that_it_came_from():
    depot = Depot(noise=0)
    (x, y), goal = depot.position, depot.site.points[1]
    depot.act("go(1)")
    assert depot.robot == 1
    assert math.dist(depot.position, goal) == pytest.approx(0.22)
    assert math.dist(depot.position, (x, y)) == pytest.approx(math.dist(goal, (x, y)) - 0.22)


def test_in_an_outage_many_trips_in_a_row_abort_at_once():
    depot = Depot(outages=0.02)
    trips = [depot.act(f"go({number % 8})") for number in range(300)]
    runs = [list(run) for aborted, run in groupby(trips, lambda trip: trip.aborted) if aborted]
    assert runs[:-1]
    assert all(len(run) >= 10 and max(trip.seconds for trip in run) < 0.1 for run in runs[:-1])


def test_a_flat_battery_strands_the_robot_and_only_the_dock_charges():
    depot = Depot(battery=True, drain=10, dock=1, short=0, noise=0)
    metres = math.dist(*depot.site.points[:2])
    assert depot.act("charge").aborted
    assert depot.act("go(1)").readings["battery"] == pytest.approx(95 - 10 * metres, abs=3)
    assert depot.act("charge").readings["battery"] == 100
    trips = [depot.act(f"go({place})") for place in (7, 0, 7)]
    assert [trip.aborted for trip in trips] == [False, True, True]
    assert (depot.battery, trips[1].readings["x"]) == pytest.approx((0, trips[2].readings["x"]))


@pytest.mark.parametrize("settings", [{}, {**TROUBLED, "dock": 5}])
def test_a_working_robot_fills_its_drawer_and_never_runs_flat(settings):
    depot = Depot(boxes=8, drawer=3, battery=True, **settings)
    domain, states, misses = true_domain(depot), [], []
    for action in islice(chain(depot.tour(), depot.working_actions()), 600):
        before = {name: depot.state[name] for name in domain.initial}
        if not depot.act(action).aborted:
            after = {name: depot.state[name] for name in domain.initial}
            foreseen = [s for _, s in domain.outcomes(before, action)]
            (same,) = (s for s in foreseen if {**s, "battery": after["battery"]} == after)
            misses.append(same["battery"] - after["battery"])
        states.append((depot.battery, len(depot.carried)))
    assert 5 < min(states)[0] < 70
    assert max(boxes for _, boxes in states) == 3
    assert statistics.fmean(map(abs, misses)) < 0.3
    numbers = {place: place for place in depot.site.places}
    assert rule_accuracy(domain, depot, numbers) == 1
    roomier = Depot(boxes=8, drawer=4, battery=True, **settings)
    assert rule_accuracy(true_domain(roomier), depot, numbers) < 0.9


@pytest.mark.parametrize("settings", [{"battery": True, "dock": 8}, {"dock": 1}, {"drain": 2}])
def test_a_dock_needs_a_place_and_a_battery(settings):
    with pytest.raises(AlpError, match="dock"):
        Depot(**settings)


def test_a_plan_learned_from_a_shift_charges_in_time():
    depot = Depot(places=6, boxes=8, drawer=2, battery=True, drain=4)
    trial = DepotTrial(Learner.from_config("depot_battery"), depot).survey().work(400)
    assert trial.state_accuracy() > 0.95
    plan = trial.learner.plan(f"forall(b in box, at(b) = {trial.numbers()[5]} and not held(b))")
    trial.obey(plan)
    assert "charge" in plan
    assert depot.shelved == dict.fromkeys(depot.boxes, 5)
    assert min(truth["battery"] for truth in trial.truths[-len(plan) :]) >= 15
