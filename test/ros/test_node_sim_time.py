import csv
import itertools

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from lift import EVERY_STATE, HEIGHT, lift_config
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosbags.rosbag2 import Reader
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from alp_ros.formats.config import load_config
from alp_ros.nodes.learner.sim_clock import SimClock
from alp_ros.nodes.runtime import RELIABLE
from alp_ros.sensing.installed import InstalledTypes
from alp_ros.sim.recording import write_bag
from alp_ros.sim.world import World
from alp_ros.store import Store


def clock_at(nanoseconds):
    return Clock(clock=Time(nanoseconds=nanoseconds).to_msg())


@pytest.fixture
def stepped(ros, make_lift):
    """A lift after its first look, and a way to set the time in milliseconds."""
    clock = ros.node.create_publisher(Clock, "/clock", RELIABLE)
    lift = make_lift(lift_config({**HEIGHT, "hold": False}, settle=0.1, window=0.6))
    lift.add_sensor()
    lift.launch(autostart=True, use_sim_time=True)
    lift.diagnosis("sensors", lambda status: "nothing has come on /clock" in status.message)

    def at(milliseconds):
        clock.publish(clock_at(milliseconds * 10**6))

    times = itertools.count(1000, 10)
    lift.stream_until(lift.story, lambda: at(next(times)))
    lift.diagnosis("completions", lambda status: status.message == "listening")
    return lift, at


def test_windows_follow_the_clock_through_a_pause(stepped):
    lift, at = stepped
    at(50_000)
    lift.announce("up", 2)
    at(50_050)
    lift.sense(2)  # while settling
    at(50_300)
    lift.sense(1)
    for _ in range(2):  # a second apart
        assert lift.diagnosis("learner")[1]["steps"] == "1"
    at(50_701)
    lift.sense(2)  # too late
    assert lift.state(1)["time"] == 50
    assert lift.story() == [(None, 0), ("up", 1)]


@pytest.mark.parametrize("later", [5_000, 120_000], ids=["a loop", "another bag"])
def test_nothing_is_learned_across_a_jump(stepped, later):
    lift, at = stepped

    def act(time, action, floor):
        at(time)
        lift.done.publish(String(data=action))
        at(time + 200)
        lift.sense(floor)
        at(time + 800)

    act(50_000, "up", 1)
    act(later, "up", 0)
    act(later + 2_000, "up", 1)
    lift.state(3)
    assert lift.story() == [(None, 0), ("up", 1), (None, 0), ("up", 1)]
    lift.diagnosis("completions", lambda status: status.values[-1].value == "1")


def test_a_bag_played_to_the_node_gives_what_alp_learn_gives(ros, alp, tmp_path):
    world, bag, out = World(seed=3), tmp_path / "bag", tmp_path / "out"
    write_bag(world, itertools.islice(world.random_actions(), 120), bag)
    config = "rpc_flat"
    assert alp("learn", bag, "--config", config, "--out", out).status == 0
    with (out / "states.csv").open() as file:
        rows = list(csv.DictReader(file))

    states = ros.listen_json("/alp/state", EVERY_STATE)
    types = InstalledTypes(deserialize_message)
    with Reader(bag) as reader:
        clock = ros.node.create_publisher(Clock, "/clock", RELIABLE)
        topics = {c.topic: types.message_class(c.msgtype) for c in reader.connections}
        del topics["/rpc_sim/truth"]
        model = tmp_path / "live.db"
        node = ros.start("alp_node", config=config, model=model, autostart=True, use_sim_time=True)
        node.wait_for_log("active")
        publishers = {topic: ros.publisher(topic, kind) for topic, kind in topics.items()}
        heard = ros.listen("/diagnostics", DiagnosticArray)

        def has_found_the_publishers():
            clock.publish(clock_at(reader.start_time))
            told = str(heard[-1:])
            return "listening" in told and "nothing publishes" not in told

        ros.wait_for(has_found_the_publishers, "the node to find the publishers")
        completions, now = 0, None
        for connection, time, data in reader.messages():
            if time != now:
                clock.publish(clock_at(now := time))
            if connection.topic == "/action_done":
                completions += 1
                ros.wait_for(lambda n=completions: len(states) >= n, "the node to keep up")
            if connection.topic in publishers:
                publishers[connection.topic].publish(bytes(data))
    ros.wait_for(lambda: len(states) == len(rows), "the last state")

    assert [state["action"] or "" for state in states] == [row["action"] for row in rows]
    same = [
        all(row[name] == ("" if value is None else str(value)) for name, value in live.items())
        for row, live in zip(rows, (state["state"] for state in states), strict=True)
    ]
    assert sum(same) >= 0.99 * len(rows)
    with Store.read(model) as live:
        learned = load_config(out / "domain.yaml").domain.variables.domains
        assert live.learner.domain.variables.domains == learned
    assert len(learned["room"]) > 4


@pytest.mark.parametrize("rate", [0.1, 1, 20])
def test_time_runs_on_between_steady_ticks_at_any_rate(rate):
    clock, period = SimClock(window=1_000_000), 25_000_000
    assert clock.at(0) is None
    for tick in range(3):
        clock.tick(tick * period, round(tick * period * rate))
    assert clock.at(round(2.5 * period)) == pytest.approx(2.5 * period * rate)
    assert clock.at(1000 * period) == pytest.approx(3 * period * rate)  # the ticks have stopped


def test_time_stands_between_ticks_that_every_window_has_one_of():
    clock = SimClock(window=100)
    for tick in range(4):
        clock.tick(10 * tick, 100 * tick)
    assert clock.at(35) == 300


@pytest.mark.parametrize("last", [200, 5000, 0], ids=["paused", "sought", "looped"])
def test_time_stands_at_a_tick_that_breaks_the_pace(last):
    clock = SimClock(window=50)
    for received, time in enumerate([0, 100, 200, last]):
        clock.tick(10 * received, time)
    assert clock.at(35) == last
