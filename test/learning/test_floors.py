import pytest
from sites import Tower


@pytest.fixture(scope="module", params=range(2))
def tower(request):
    return Tower(request.param).work(700)


def places(tower):
    """By floor and spot."""
    learner = tower.learner
    return {
        (floor, spot): int(learner.goal_from({"x": x, "y": y, "z": 3.5 * floor}).split("=")[1])
        for floor in (0, 1)
        for spot, (x, y) in enumerate(Tower.SPOTS)
    }


def test_clicked_stations_on_two_floors_are_told_apart(tower):
    assert sorted(places(tower).values()) == tower.learner.values("robot")


def test_a_lift_goes_both_ways_and_is_called_nowhere_else(tower):
    place = places(tower)
    ends = {key: tower.learner.successor({"robot": place[key]}, "ride")["robot"] for key in place}
    assert ends == place | {(0, 0): place[1, 0], (1, 0): place[0, 0]}


def test_from_a_trip_that_was_cut_short_it_plans_on_and_keeps_its_charge(tower):
    place, learner = places(tower), tower.learner
    tower.go(1)
    floor = tower.floor
    assert tower.go(2, share=0.37) not in learner.values("robot")
    plan = learner.plan(f"robot = {place[1 - floor, 3]}", keep="charge >= 10")
    assert plan[0] in (f"go({place[floor, 1]})", f"go({place[floor, 2]})")
    assert plan[1:] == [f"go({place[floor, 0]})", "ride", f"go({place[1 - floor, 3]})"]
    assert (
        learner.plan(f"robot = {place[floor, 2]}", keep=f"charge >= {tower.charge - 0.5}") is None
    )


def test_one_wrong_start_does_not_make_a_second_lift():
    tower = Tower(5).work(700)
    tower.go(3)
    tower.floor, tower.spot, tower.pose = 1 - tower.floor, 0, Tower.SPOTS[0]
    tower.observe("ride", tower.read())  # the trip to the lift is missing from the log
    place = places(tower.work(700))
    for floor in (0, 1):
        start = {"robot": place[floor, 3]}
        assert tower.learner.successor(start, "ride")["robot"] == place[floor, 3]
