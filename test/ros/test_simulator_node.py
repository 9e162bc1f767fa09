import itertools

import pytest
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Empty, Float64, String
from visualization_msgs.msg import MarkerArray

from alp_ros.nodes.runtime import LATCHED, SENSOR
from alp_ros.sim.world import World


class Driver:
    def __init__(self, ros):
        self._ros = ros
        self._truths = ros.listen_json("rpc_sim/truth", LATCHED)
        self.commands = ros.publisher("action_command", String)
        self._sent = 0

    def do(self, actions):
        """The true state once they are done."""
        for action in actions:
            self.commands.publish(String(data=action))
        self._sent += len(actions)
        self._ros.wait_for(lambda: self._truths and self._truths[-1]["step"] == self._sent)
        return self._truths[-1]["state"]


def test_the_robot_moves_while_its_sensors_stream(ros):
    simulator = ros.start("rpc_sim", speed=2, noise=0)
    xs = ros.listen("pose", PoseStamped, convert=lambda m: m.pose.position.x)
    tags = ros.listen("rfid", Float64, SENSOR, lambda m: m.data)
    forces = ros.listen("load_cell", WrenchStamped, SENSOR, lambda m: m.wrench.force.z)
    done = ros.listen("action_done", String, convert=lambda m: m.data)
    pictures = ros.listen("rpc_sim/markers", MarkerArray, LATCHED)
    driver = Driver(ros)
    ros.wait_for(lambda: xs and tags and forces and pictures)
    assert (xs[-1], tags[-1], forces[-1]) == (0.5, 0, 0)

    driver.commands.publish(String(data="fly"))
    simulator.wait_for_log("cannot do 'fly'")
    assert driver.do("EEL") == {"robot": 2, "pack": 2, "loaded": 1}
    ros.wait_for(lambda: len(done) == 3 and (xs[-1], tags[-1], forces[-1]) == (2.5, 1, 9.81))
    assert done == ["E", "E", "L"]
    assert xs == sorted(xs)
    assert set(xs) - {0.5, 1.5, 2.5}

    def rooms():
        drawn = {marker.ns: marker.pose.position for marker in pictures[-1].markers}
        return {name: World().flat.room_at(at.x, at.y) for name, at in drawn.items()}

    ros.wait_for(lambda: rooms()["robot"] == 2)
    assert rooms()["pack"] == 2
    assert set(rooms()) == {"walls", "robot", "pack", "cat"}
    assert simulator.stop() == 0
    assert "Traceback" not in simulator.log


def test_parameters_give_the_same_world_as_keywords(ros):
    settings = {"width": 4, "height": 3, "walls": 0.3, "failed_moves": 0.3, "cat": 1, "seed": 7}
    ros.start("rpc_sim", speed=1000, rate=200, **settings)
    driver, world = Driver(ros), World(**settings)
    for action in itertools.islice(world.random_actions(), 60):
        world.act(action)
        assert driver.do(action) == world.state


def test_the_pack_falls_on_request(ros):
    simulator = ros.start("rpc_sim", speed=50)
    driver = Driver(ros)
    ros.publisher("rpc_sim/drop_pack", Empty).publish(Empty())
    simulator.wait_for_log("the pack is loose")
    assert driver.do("EELW") == {"robot": 1, "pack": 2, "loaded": 0}


def test_under_sim_time_the_simulator_is_the_clock(ros):
    ros.start("rpc_sim", speed=50, use_sim_time=True)
    times = ros.listen("/clock", Clock, SENSOR, lambda m: m.clock.sec + m.clock.nanosec / 1e9)
    assert Driver(ros).do("E")["robot"] == 1
    ros.wait_for(lambda: len(times) > 5)
    assert times == sorted(set(times))
    assert times[-1] < 3600


@pytest.mark.parametrize("bad", [{"width": 0}, {"speed": 0}])
def test_a_bad_parameter_is_one_message(ros, bad):
    simulator = ros.start("rpc_sim", **bad)
    assert simulator.wait() == 2
    assert f"parameter {next(iter(bad))} must be" in simulator.log
    assert "Traceback" not in simulator.log
