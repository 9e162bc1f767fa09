"""Durations that grow with distance."""

import dataclasses
import itertools
import math
import random
import statistics

import pytest

from alp_ros import AlpError, Learner
from alp_ros.formats.config import dump_config, parse_config
from alp_ros.model.duration import Duration
from alp_ros.model.forgetting import forget
from alp_ros.report.rules import action_texts

CONFIG = """
domains: {place: 1}
variables: {robot: place}
actions: {go: {parameters: {to: place}}}
sensors:
  x: {given: [robot], new: {sigma: 0.05}}
  y: {given: [robot], new: {sigma: 0.05}}
"""
SITE = [(0, 0), (9, 1), (4, 7), (15, 9), (22, 2), (1, 16), (12, 19), (27, 14)]
NEVER_MADE = (SITE[0], SITE[7])


def usual(start, end):
    return 3 + 2 * math.dist(start, end)


class Driver:
    def __init__(self, config=CONFIG, site=SITE, seconds=usual):
        config = parse_config(config, "site") if isinstance(config, str) else config
        self.learner, self.site, self.seconds = Learner(config), site, seconds
        self.rng, self.at, self.values = random.Random(0), site[0], {}
        self.took = {}
        self.learner.observe(None, self.read())

    def read(self):
        return {axis: self.rng.gauss(at, 0.05) for axis, at in zip("xy", self.at, strict=True)}

    def drive(self, trips, pauses=0.0):
        for _ in range(trips):
            ends = [p for p in self.site if p != self.at and {p, self.at} != set(NEVER_MADE)]
            start, self.at = self.at, self.rng.choice(ends)
            seconds = self.seconds(start, self.at) * self.rng.gauss(1, 0.08)
            seconds += 600 * (self.rng.random() < pauses)
            self.took.setdefault((start, self.at), []).append(seconds)
            readings = self.read() | {"to.x": self.at[0], "to.y": self.at[1]}
            self.values[self.at] = self.learner.observe("go", readings, seconds=seconds).state
        return self

    def expects(self, start, end):
        return self.learner.domain.seconds(f"go({self.values[end]['robot']})", self.values[start])

    @property
    def duration(self):
        return self.learner.domain.durations["go"]


@pytest.fixture(scope="module")
def driver():
    return Driver().drive(250, pauses=0.03)


def test_the_pace_carries_to_a_trip_never_made_in_spite_of_pauses(driver):
    seconds = driver.expects(*NEVER_MADE)
    assert seconds == pytest.approx(usual(*NEVER_MADE), rel=0.03)
    assert seconds.spread == pytest.approx(0.08 * seconds, rel=0.2)
    assert driver.duration.rows == {}


def test_it_is_said_in_metres_only_where_the_sensors_are_named_so():
    given = "durations: {go: {seconds: 30, trip: '3 + 2 * distance(robot, to)'}}"
    texts = [CONFIG, CONFIG.replace("x:", "lat:").replace("y:", "lon:")]
    assert [action_texts(parse_config(t + given, "").domain)[0].duration for t in texts] == [
        "3 s and 2 s a metre",
        "3 s and 2 s for each unit of lat and lon",
    ]


def test_a_slow_door_keeps_its_row_and_does_not_bend_the_line():
    door = (SITE[1], SITE[2])
    driver = Driver(seconds=lambda *ends: usual(*ends) + 60 * (ends == door)).drive(300)
    assert list(driver.duration.rows) == [tuple(driver.values[end]["robot"] for end in door)]
    assert driver.expects(*door) == pytest.approx(statistics.fmean(driver.took[door]), rel=1e-3)
    assert driver.expects(*door[::-1]) == pytest.approx(usual(*door), rel=0.05)


def test_the_pace_is_found_where_a_fifth_of_the_ways_are_slow():
    slow = set(list(itertools.permutations(SITE, 2))[2::5])
    driver = Driver(seconds=lambda *ends: usual(*ends) * (4 if ends in slow else 1)).drive(150)
    assert driver.expects(*NEVER_MADE) == pytest.approx(usual(*NEVER_MADE), rel=0.05)
    assert len(driver.duration.rows) == sum(len(driver.took.get(ends, ())) > 1 for ends in slow)


def test_times_that_owe_nothing_to_distance_have_no_pace():
    waits = dict(zip(SITE, itertools.cycle([5, 40, 20])))
    duration = Driver(seconds=lambda _, end: waits[end]).drive(150).duration
    assert (duration.trip, [key.text for key in duration.keys]) == (None, ["to"])


def test_a_stored_pace_counts_for_its_tries(driver):
    stored = parse_config(dump_config(driver.learner.config), "stored")
    assert stored.domain.durations == driver.learner.domain.durations
    slower = Driver(stored, seconds=lambda *ends: 1.1 * usual(*ends)).drive(120)
    assert slower.expects(*NEVER_MADE) == pytest.approx(1.033 * usual(*NEVER_MADE), rel=0.025)


def test_a_model_that_was_stored_with_rows_gains_a_pace_and_keeps_a_row_never_tried_again(driver):
    key = tuple(driver.values[end]["robot"] for end in NEVER_MADE)
    rows = Duration(30, 0.3, 5000, driver.duration.keys, {key: Duration(200, 2, 50)})
    config = driver.learner.config
    old = dataclasses.replace(
        config, domain=dataclasses.replace(config.domain, durations={"go": rows})
    )
    duration = Driver(old).drive(60).duration
    assert duration.trip.rate == pytest.approx(2, rel=0.1)
    assert duration.rows == rows.rows


def test_the_pace_carries_to_a_new_building(driver):
    config = driver.learner.config
    site = [(100, 0), (160, 0), (100, 45)]
    moved = Driver(dataclasses.replace(config, domain=forget(config.domain, ["place"])), site)
    assert moved.drive(12).expects(site[1], site[2]) == pytest.approx(153, rel=0.08)
    assert moved.duration.trip.rate == pytest.approx(2, rel=0.1)


def test_an_action_with_no_argument_goes_by_where_it_ends():
    learner = Learner(parse_config(CONFIG.replace("{go: {parameters: {to: place}}}", "{}"), ""))
    rng, values = random.Random(0), {}
    for start, end in itertools.pairwise([SITE[-1], *SITE * 12]):
        readings = {"x": rng.gauss(end[0], 0.05), "y": rng.gauss(end[1], 0.05)}
        seconds = usual(start, end) * rng.gauss(1, 0.05)
        values[end] = learner.observe("on" if values else None, readings, seconds=seconds).state
    domain = learner.domain
    assert str(domain.durations["on"].trip.distance) == "distance(robot, robot')"
    assert domain.seconds("on", values[SITE[-1]]) == pytest.approx(usual(*NEVER_MADE), rel=0.05)
    assert parse_config(dump_config(learner.config), "").domain.durations == domain.durations


@pytest.mark.parametrize("trip", ["7", "3 - distance(robot, to)", "distance(robot, to) - 1"])
def test_a_trip_must_grow_with_a_distance(trip):
    with pytest.raises(AlpError, match="seconds that grow with one distance"):
        parse_config(CONFIG + f"durations: {{go: {{seconds: 9, trip: '{trip}'}}}}", "")
