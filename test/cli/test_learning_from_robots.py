"""From a robot's recording to a model: trips, scans and tags."""

import csv
import math
import random

from nav2_recordings import PLACES, Traffic
from recordings import joints, pose, scan, text, write_bag

from alp_ros.formats.config import load_config

TAGS = """
domains: {place: 1, box: []}
variables: {robot: place, at(box): place}
sensors:
  x:
    given: [robot]
    new: {sigma: 0.1}
    source: {topic: pose, type: geometry_msgs/PoseStamped, field: pose.position.x}
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -45, sigma: 3}, false: {mean: -90, sigma: 3}}
    source:
      {topic: tags, type: sensor_msgs/JointState, field: "position[*]", object: "name[*]",
       unheard: -90}
"""


def learn(alp, out, *arguments):
    outcome = alp("learn", *arguments, "--out", out)
    assert outcome.status == 0, outcome.err
    with (out / "states.csv").open() as states:
        return list(csv.DictReader(states))


def shuttle(path, steps, messages):
    """The robot goes to and fro between places 0 and 1. `messages` are what it hears at each."""
    recorded = []
    for step in range(steps):
        if step:
            recorded.append((step, "/action_done", text("WE"[step % 2])))
        recorded += [(step + 0.2, topic, message) for topic, message in messages(step % 2)]
    return write_bag(path, recorded)


def test_watching_nav2_teaches_one_trip_to_each_place(alp, tmp_path):
    bag, config, out = Traffic("plan").tour(40).write(tmp_path / "run"), tmp_path / "c", tmp_path
    alp("init", bag, "--out", config)
    here = learn(alp, out, bag, "--config", config)[-1]
    variables = load_config(out / "domain.yaml").domain.variables
    (variable,) = variables.declared
    assert len(variables.values(variable)) == len(PLACES)
    for place in set(variables.values(variable)) - {int(here[variable])}:
        assert alp("plan", out, f"{variable} = {place}").out == f"go({place})\n"


def test_scans_alone_tell_places_apart_and_the_bag_counts_once(alp, tmp_path):
    noise = random.Random(0)

    def beams(place):
        ranges = (noise.gauss(2 + math.sin(n / 3 + 2 * place), 0.03) for n in range(40))
        return [("/scan", scan(*ranges, math.nan, math.inf))]

    bag, config = shuttle(tmp_path / "run", 80, beams), tmp_path / "robot.yaml"
    alp("init", bag, "--out", config)
    (variable,) = load_config(config).domain.variables.declared
    states = [row[variable] for row in learn(alp, tmp_path / "out", bag, "--config", config)]
    assert states[-1] != states[-2]
    assert states[-20:] == states[-2:] * 10
    assert len(learn(alp, tmp_path / "out", bag)) == 80


def test_a_csv_log_of_scans_counts_once(alp, tmp_path):
    rows = "".join(f'go,"[{n % 2}.{n % 7}, inf, nan, 2]"\n' for n in range(30))
    (log := tmp_path / "log.csv").write_text("action,scan\n" + rows)
    assert len(learn(alp, tmp_path / "out", log)) == 30
    assert len(learn(alp, tmp_path / "out", log)) == 30


def test_tags_become_boxes_at_the_places_where_they_are_heard(alp, tmp_path):
    def heard(place):
        return [("/pose", pose(3 * place)), ("/tags", joints(**{["red", "blue"][place]: -45}))]

    (config := tmp_path / "robot.yaml").write_text(TAGS)
    bag = shuttle(tmp_path / "run", 30, heard)
    *_, before, last = learn(alp, tmp_path / "out", bag, "--config", config)
    assert before["robot"] != last["robot"]
    assert (last["at(red)"], last["at(blue)"]) == (before["robot"], last["robot"])

    (log := tmp_path / "later.csv").write_text("action,x,rssi(red)\n,0,-45\nE,3,-90\n")
    last = learn(alp, tmp_path / "out", log)[-1]
    assert (last["at(red)"], last["at(blue)"]) == (before["robot"], "")
