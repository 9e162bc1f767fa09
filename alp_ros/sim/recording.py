"""A random walk through the world, written as a CSV log or a ROS 2 bag."""

from __future__ import annotations

import csv
import itertools
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from alp_ros.sim.robot import FRAME, GRAVITY, Robot
from alp_ros.sim.world import SENSORS, Readings, World

ACTION_SECONDS = 1.0
REST_SECONDS = 1.0
"""How long a recorded robot stands after each action, for a learner's window to fill."""

_NANOSECONDS = 10**9
_START = 1_700_000_000 * _NANOSECONDS  # any fixed date, so that a seed fixes the whole bag
_BAG_VERSION: Final = 8  # the oldest that rosbags writes
_TOPICS = {
    "/pose": "geometry_msgs/msg/PoseStamped",
    "/rfid": "std_msgs/msg/Float64",
    "/load_cell": "geometry_msgs/msg/WrenchStamped",
    "/action_done": "std_msgs/msg/String",
    "/rpc_sim/truth": "std_msgs/msg/String",
}


def write_log(world: World, actions: Iterable[str], path: Path) -> None:
    """A first look, and then a row for each action. `alp learn` skips the `true_` columns."""
    with path.open("x", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["action", *SENSORS, *(f"true_{name}" for name in world.state)])
        for action in itertools.chain([None], actions):
            readings = world.look() if action is None else world.act(action)
            rounded = (round(readings[sensor], 6) for sensor in SENSORS)
            rows.writerow([action, *rounded, *world.state.values()])


def write_bag(
    world: World, actions: Iterable[str], path: Path, *, rate: float = 20.0, storage: str = "mcap"
) -> None:
    """What `rpc_sim` would publish, with each sensor at `rate` messages a second."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    plugin = StoragePlugin[storage.upper()]
    with Writer(path, version=_BAG_VERSION, storage_plugin=plugin) as bag:
        connections = {
            topic: bag.add_connection(topic, kind, typestore=store)
            for topic, kind in _TOPICS.items()
        }
        for time, topic, message in _messages(store.types, world, actions, rate):
            bag.write(connections[topic], time, store.serialize_cdr(message, _TOPICS[topic]))


def _messages(
    types: Any, world: World, actions: Iterable[str], rate: float
) -> Iterator[tuple[int, str, object]]:
    text = types["std_msgs/msg/String"]
    robot = Robot(world, ACTION_SECONDS)
    waiting = iter(actions)
    rest_ends: float | None = REST_SECONDS
    yield _START, "/rpc_sim/truth", text(json.dumps(robot.truth))
    for tick in itertools.count():
        now = tick / rate
        time = _START + round(now * _NANOSECONDS)
        for topic, message in _sensor_messages(types, time, robot.read(now)):
            yield time, topic, message
        if (done := robot.finish(now)) is not None:
            yield time, "/rpc_sim/truth", text(json.dumps(robot.truth))
            yield time, "/action_done", text(done)
            rest_ends = now + REST_SECONDS
        elif rest_ends is not None and now >= rest_ends:
            if (action := next(waiting, None)) is None:
                return
            robot.command(action, now)
            rest_ends = None


def _sensor_messages(types: Any, time: int, readings: Readings) -> Iterator[tuple[str, object]]:
    def geometry(kind: str, *fields: object) -> object:
        return types[f"geometry_msgs/msg/{kind}"](*fields)

    header = types["std_msgs/msg/Header"]
    stamp = types["builtin_interfaces/msg/Time"](*divmod(time, _NANOSECONDS))
    position = geometry("Point", readings["x"], readings["y"], 0.0)
    pose = geometry("Pose", position, geometry("Quaternion", 0.0, 0.0, 0.0, 1.0))
    force = geometry("Vector3", 0.0, 0.0, GRAVITY * readings["weight"])
    wrench = geometry("Wrench", force, geometry("Vector3", 0.0, 0.0, 0.0))
    yield "/pose", geometry("PoseStamped", header(stamp, FRAME), pose)
    yield "/rfid", types["std_msgs/msg/Float64"](readings["tag"])
    yield "/load_cell", geometry("WrenchStamped", header(stamp, ""), wrench)
