"""What `alp init` offers from a bag that has no pose, and a log in which nothing recurs."""

import math
import random

import numpy as np
import pytest
from recordings import (
    header,
    joints,
    make,
    quaternion,
    scan,
    text,
    transforms,
    vector,
    walk,
    write_bag,
)

from alp_ros.formats.config import load_config, parse_config


def sources(alp, tmp_path, topic, message):
    readings = [(n / 10, topic, message(n)) for n in range(40)]
    endings = [(n + 0.05, "/action_done", text("a")) for n in range(4)]
    bag = write_bag(tmp_path / "run", sorted(readings + endings, key=lambda each: each[0]))
    return parse_config(alp("init", bag).out, "init").sensing.sources


def test_a_scan_is_offered_whole(alp, tmp_path):
    found = sources(alp, tmp_path, "/scan", lambda n: scan(1, 2, 1 + n // 20))
    assert [(each.topic, each.field, each.length) for each in found.values()] == [
        ("/scan", "ranges", 3)
    ]


def test_joints_are_offered_by_name(alp, tmp_path):
    def shuffled(n):
        return joints(hip=n, knee=-n) if n % 2 else joints(knee=-n, hip=n)

    fields = {each.field for each in sources(alp, tmp_path, "/joint_states", shuffled).values()}
    assert fields
    assert fields <= {"position[name=hip]", "position[name=knee]"}


def test_a_new_value_at_nearly_every_step_gets_a_warning(alp, tmp_path, caplog):
    (config := tmp_path / "robot.yaml").write_text(
        "{domains: {p: 1}, variables: {r: p}, sensors: {x: {given: r, new: {sigma: 0.1}}}}"
    )
    rows = "".join(f"go,{n * 37 % 101 * 10}\n" for n in range(40))
    (log := tmp_path / "log.csv").write_text("action,x\n" + rows)
    assert alp("learn", log, "--config", config, "--out", tmp_path / "out").status == 0
    assert "brought a new value of p" in caplog.text


def toggling(tmp_path, messages):
    """`messages` gives topics and messages, from the state and a draw of noise."""
    chance, rows, state = random.Random(0), [], 0
    for step in range(60):
        action = chance.choice(["wait", "off" if state else "on"])
        state = {"on": 1, "off": 0}.get(action, state)
        rows += [(step, "/action_done", text(action))] * (step > 0)
        for tenth in range(10):
            sent = messages(state, lambda: chance.gauss(0, 0.01))
            rows += [(step + 0.01 + tenth / 10, topic, each) for topic, each in sent.items()]
    return write_bag(tmp_path / "run", rows)


def stamped(frame="map", x=0.0, z=0.0, turn=None):
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, 0.0, z), turn or quaternion())
    return make("geometry_msgs/PoseStamped", header(frame), place)


def battery(current):
    cells = np.zeros(0, np.float32)
    rest = 0, 0, 0, 0, 0, 0, 0, False, cells, cells, "", ""
    return make("sensor_msgs/BatteryState", header(), 24.0, 0.0, current, *rest)


def array(*numbers):
    layout = make("std_msgs/MultiArrayLayout", [], 0)
    return make("std_msgs/Float32MultiArray", layout, np.array(numbers, np.float32))


def link(parent, child, z):
    place = make("geometry_msgs/Transform", vector(z=z), quaternion())
    moved = make("geometry_msgs/TransformStamped", header(parent), child, place)
    return make("tf2_msgs/TFMessage", [moved])


def tilted(angle):
    return make("geometry_msgs/Quaternion", 0.0, math.sin(angle / 2), 0.0, math.cos(angle / 2))


def wrapped(angle, turn=math.tau):
    return math.remainder(angle, turn)


SHOWN_IN = {
    "y": lambda s, e: {"/force": vector(e(), s + e())},
    "data[2]": lambda s, e: {"/cells": array(e(), math.nan, s + e())},
    "current": lambda s, e: {"/battery": battery(s + e())},
    "pose.position.z": lambda s, e: {"/pose": stamped(x=e(), z=3 * s + e())},
    "header.frame_id": lambda s, e: {"/pose": stamped(f"floor{s}", e())},
    "pose.orientation.pitch": lambda s, e: {"/pose": stamped(x=e(), turn=tilted(s + e()))},
    "translation.z": lambda s, e: {"/tf": link("map", "base_link", 3 * s + e())},
    "rotation.yaw": lambda s, e: {"/tf": transforms(("wall", "door", 0, 0, s + e()))},
    "position[name=a]": lambda s, e: {"/joints": joints(a=wrapped(math.pi - s + e()))},
    "data": lambda s, e: {"/compass": make("std_msgs/Float64", (90 * s + 99 * e()) % 360)},
}


@pytest.mark.parametrize("field", SHOWN_IN)
def test_a_state_is_found_in_whichever_field_shows_it(alp, tmp_path, field):
    out = tmp_path / "out"
    assert alp("learn", toggling(tmp_path, SHOWN_IN[field]), "--discover", "--out", out).status == 0
    config = load_config(out / "domain.yaml")
    (sensor,) = (name for name, each in config.sensing.sources.items() if each.field == field)
    assert len(config.domain.sensors[sensor].known) == 2
    assert config.domain.actions["on"]
    assert config.domain.actions["off"]


@pytest.mark.parametrize("field", ["pose.position.z", "header.frame_id", "translation.z"])
def test_floors_are_told_apart_with_no_config(alp, tmp_path, field):
    bag = toggling(tmp_path, SHOWN_IN[field])
    assert "2 values of state" in alp("learn", bag, "--out", tmp_path / "out").out


def test_what_is_not_tried_is_listed(alp, tmp_path):
    def messages(state, noise):
        pixels = np.full(64, state, np.uint8)
        picture = make("sensor_msgs/CompressedImage", header(), "png", pixels)
        return {"/pose": stamped(x=state + noise()), "/camera": picture}

    assert "/camera data: it is a long array" in alp("init", toggling(tmp_path, messages)).out


def test_two_robots_on_one_topic_are_not_taken_for_floors(alp, tmp_path, caplog):
    def messages(state, noise):
        return {"/pose": stamped("r1/odom" if noise() > 0 else "r2/odom", state + noise())}

    alp("learn", toggling(tmp_path, messages), "--out", tmp_path / "out")
    assert "mix several of header.frame_id (r1/odom, r2/odom)" in caplog.text


def test_a_localiser_that_starts_lost_gets_a_limit_on_its_variance(alp, tmp_path):
    ticks = iter(range(1000))

    def messages(state, noise):
        is_lost = next(ticks) < 60
        place, spread = stamped(x=9 if is_lost else state + noise()).pose, np.eye(6).ravel()
        unsure = make("geometry_msgs/PoseWithCovariance", place, spread * (8 if is_lost else 0.01))
        return {"/amcl_pose": make("geometry_msgs/PoseWithCovarianceStamped", header(), unsure)}

    alp("learn", toggling(tmp_path, messages), "--out", tmp_path / "out")
    known = load_config(tmp_path / "out/domain.yaml").domain.sensors["x"].known
    assert sorted(round(each.mean) for each in known.values()) == [0, 1]


def test_another_robots_topics_are_neither_steps_nor_sensors(alp, tmp_path, caplog):
    both = [*walk("EWEW", namespace="/r1"), *walk("EE", start=0.5, namespace="/r2")]
    bag = write_bag(tmp_path / "run", sorted(both, key=lambda each: each[0]))
    written = alp("init", bag).out
    assert [each.topic for each in parse_config(written, "").sensing.completions] == [
        "/r1/action_done"
    ]
    assert "/r2/pose" not in written
    assert "another robot's: /r2" in caplog.text
