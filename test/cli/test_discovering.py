"""From a log alone to a model: `alp init`, and `alp learn --discover`."""

import csv
import random
from collections import Counter

import pytest
from machines import crane, locked_door, press, write_csv
from nav2_recordings import PLACES, Traffic
from recordings import number

from alp_ros.discovery.search import discover
from alp_ros.formats.config import load_config, parse_config
from alp_ros.model.observation import Observation


def agreement(truths, answers):
    """With each true value paired to the answer that it gets most."""
    pairs, paired = Counter(zip(truths, answers, strict=True)), {}
    for (truth, answer), _ in pairs.most_common():
        if answer not in paired.values():
            paired.setdefault(truth, answer)
    return sum(pairs[pair] for pair in paired.items()) / len(truths)


@pytest.mark.parametrize(
    ("machine", "names"),
    [
        (press, {"ram": "height", "clamp": "clamp"}),
        (crane, {"hook": "rail", "held": "strain", "crate": "beam_at"}),
        (locked_door, {"door": "angle", "locked": "after_lock"}),
    ],
)
def test_one_flag_finds_the_variables_and_learns_them(alp, tmp_path, machine, names):
    log, out = machine(), tmp_path / "out"
    outcome = alp("learn", write_csv(tmp_path / "log.csv", log), "--discover", "--out", out)
    assert outcome.status == 0, outcome.err
    assert set(load_config(out / "config.yaml").domain.variables.declared) == set(names.values())
    with (out / "states.csv").open() as states:
        rows = list(csv.DictReader(states))
    for true, name in names.items():
        truths = [state[true] for _, _, state in log[-300:]]
        assert agreement(truths, [row[name] for row in rows[-300:]]) > 0.9, true


def test_with_no_config_there_is_one_variable_and_a_hint(alp, tmp_path):
    outcome = alp("learn", write_csv(tmp_path / "log.csv", press(20)), "--out", tmp_path / "out")
    assert "alp init" in outcome.out
    assert list(load_config(tmp_path / "out/domain.yaml").domain.variables.declared) == ["state"]


def test_a_config_in_the_folder_is_not_replaced(alp, tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    outcome = alp(
        "learn", write_csv(tmp_path / "a.csv", press(20)), "--discover", "--out", tmp_path
    )
    assert (outcome.status, (tmp_path / "config.yaml").read_text()) == (2, "mine")


def test_each_choice_has_its_evidence_whatever_the_columns_are_called(alp, tmp_path):
    log = press(**{"{0}: #hum": lambda _, chance: chance.gauss(0, 1)})
    log = [(action, {f"{{1}} {k}": v for k, v in each.items()}, None) for action, each, _ in log]
    text = alp("init", write_csv(tmp_path / "log.csv", log)).out
    assert len(parse_config(text, "init").domain.sensors) == 3
    assert ["  # " in line for line in text.splitlines() if line.startswith("    given")] == [
        True
    ] * 3
    assert '# "{1} {0}: #hum":  # noise' in text


def test_a_short_log_gets_one_variable_and_the_reason(alp, tmp_path, caplog):
    text = alp("init", write_csv(tmp_path / "log.csv", press(20))).out
    assert list(parse_config(text, "init").domain.variables.declared) == ["state"]
    assert "only 21 steps" in caplog.text


@pytest.mark.parametrize("trips", [3, 120])
@pytest.mark.parametrize("goal_topic", ["goal_pose", ""])
def test_a_nav2_bag_has_a_robot_at_a_place(alp, tmp_path, trips, goal_topic):
    traffic, chance = Traffic(goal_topic).tour(trips), random.Random(0)
    hum = [(n / 4, "/hum", number(chance.gauss(0, 1))) for n in range(int(4 * traffic.time))]
    text = alp("init", traffic.write(tmp_path / "run", hum)).out
    domain = parse_config(text, "init").domain
    assert dict(domain.variables.domain_of) == {"robot": "place"}
    assert domain.parameters == {"go": {"to": "place"}}
    assert set(domain.sensors) == {"x", "y"}
    assert not any(sensor.new for sensor in domain.sensors.values())
    assert trips < 40 or not goal_topic or f"{len(PLACES)} values in x, y" in text


def test_trips_along_a_corridor_keep_both_axes_and_other_topics_get_variables():
    chance, door, log = random.Random(0), 0, []
    for step in range(200):
        goal, door = chance.choice([0.0, 3.0, 6.0]), door ^ (step % 25 == 0)
        readings = {"x": chance.gauss(goal, 0.05), "y": 0.0, "door": chance.gauss(door, 0.05)}
        log.append(Observation("go", readings | {"to.x": goal, "to.y": 0.0}))
    families = dict.fromkeys(["door", "x", "y"], "gaussian")
    proposal = discover(log, families, pose=["x", "y"], parameters={"go": ["to"]})
    assert list(proposal.variables) == ["robot", "door"]
    assert proposal.variables["robot"].domain == "place"
    assert proposal.sensors["x"].given == proposal.sensors["y"].given == ("robot",)


def test_many_goals_picked_by_hand_hide_neither_the_places_nor_another_variable():
    chance, log = random.Random(0), []
    places = [(chance.uniform(0, 60), chance.uniform(0, 40)) for _ in range(12)]
    for step in range(500):
        x, y = (chance.gauss(each, 0.2) for each in chance.choice(places))
        readings = {"x": x, "y": y, "door": step // 50 % 2}
        noisy = {name: chance.gauss(each, 0.08) for name, each in readings.items()}
        log.append(Observation("go", noisy | {"to.x": x, "to.y": y}))
    families = dict.fromkeys(["x", "y", "door"], "gaussian")
    proposal = discover(log, families, pose=["x", "y"], parameters={"go": ["to"]})
    assert list(proposal.variables) == ["robot", "door"]
    assert proposal.variables["robot"].evidence.startswith("12 values")


def test_a_log_s_goals_and_durations_belong_to_its_actions(alp, tmp_path):
    log, out = tmp_path / "depot.csv", tmp_path / "out"
    alp("simulate", "--world", "depot", "--places", 4, "--boxes", 1, "--steps", 200, "--out", log)
    assert alp("learn", log, "--discover", "--out", out).status == 0
    domain = load_config(out / "domain.yaml").domain
    assert not {"duration", "to.x", "to.y"} & set(domain.sensors)
    assert len(domain.variables.values("robot")) == 4
    assert [("robot", "to")] in [
        [(str(v), str(to)) for v, to in rule.effects] for rule in domain.actions["go"]
    ]
    assert domain.durations["go"].seconds > 2


def test_the_tail_of_an_empty_scale_is_no_load(alp, tmp_path):
    log, out = tmp_path / "flat.csv", tmp_path / "out"
    alp("simulate", "--steps", 600, "--out", log)
    assert alp("learn", log, "--discover", "--out", out).status == 0
    assert len(load_config(out / "domain.yaml").domain.variables.values("weight")) == 2


def test_a_real_battery_is_a_number(alp, shared, tmp_path):
    bag, out = shared / "data/turtlebot3_mcap", tmp_path / "out"
    assert alp("learn", bag, "--discover", "--every", 0.3, "--out", out).status == 0
    config = load_config(out / "domain.yaml")
    assert config.domain.variables.numbers == ("battery",)
    assert [n for n, s in config.sensing.sources.items() if "battery" in s.topic] == ["battery"]
