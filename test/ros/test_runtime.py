import itertools
import math
import os
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from motor import Motor
from ros_graph import Graph

from alp_ros.nodes.isolation import private_graph


def test_whole_and_fractional_numbers_serve_for_each_other(ros):
    node = ros.start("plain_node", speed=1, rooms=4.0)
    node.wait_for_log("speed 1.0, rooms 4")
    assert ros.set_parameters("/plain", speed=2).successful
    for bad in (3, -0.1, math.nan, True, "1", None):
        result = ros.set_parameters("/plain", speed=bad)
        assert not result.successful
        assert "speed must be a number from 0 to 2" in result.reason
    assert ros.get_parameter("speed", "/plain") == 2
    assert not ros.set_parameters("/plain", rooms=5).successful


def test_a_bad_parameter_at_the_start_is_one_message(ros):
    node = ros.start("plain_node", rooms=2.5)
    assert node.wait() == 2
    assert "rooms must be a whole number of at least 1, not 2.5" in node.log
    assert "Traceback" not in node.log


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_one_signal_stops_a_node_that_is_idle(ros, number):
    node = ros.start("plain_node")
    assert ros.get_parameter("rooms", "/plain") == 6
    assert node.stop(number) == 0
    assert "destroyed" in node.log
    assert "Traceback" not in node.log


def test_signals_during_the_exit_change_nothing(ros):
    node = ros.start("plain_node")
    node.wait_for_log("speed")
    for number in itertools.islice(itertools.cycle([signal.SIGINT, signal.SIGTERM]), 10**6):
        node.popen.send_signal(number)
        if node.popen.poll() is not None:
            break
    assert node.wait() == 0
    assert "destroyed" in node.log
    assert "Traceback" not in node.log


LATE_SIGNAL = """
import atexit, ctypes, signal
from alp_ros.nodes import signals

# These run last, when signals are already ignored.
atexit.register(int, "another fault")
atexit.register(lambda: (handler(signal.SIGTERM), print("delivered")))
signals.catch()
ctypes.pythonapi.PyOS_getsig.restype = ctypes.CFUNCTYPE(None, ctypes.c_int)
handler = ctypes.pythonapi.PyOS_getsig(signal.SIGTERM)
"""


def test_a_signal_on_its_way_as_the_exit_begins_is_no_error():
    ended = subprocess.run([sys.executable, "-c", LATE_SIGNAL], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "delivered\n")
    assert "Signal" not in ended.stderr
    assert "another fault" in ended.stderr


def test_a_closed_graph_leaves_no_server_for_the_next_test_on_its_domain(ros, tmp_path):
    def servers():
        return ros.node.count_publishers("/motor/_action/status")

    with closing(Graph(tmp_path)) as earlier:
        motor = Motor(earlier)
        ros.wait_for(servers, "the server")
    ros.wait_for(lambda: not servers(), f"{motor} to go, though it is still referred to")


def test_private_graphs_never_share_a_domain():
    def claim(depth):
        if depth == 0:
            return []
        with private_graph() as domain:
            assert os.environ["ROS_DOMAIN_ID"] == str(domain)
            return [domain, *claim(depth - 1)]

    before = dict(os.environ)
    assert len(set(claim(30))) == 30
    assert dict(os.environ) == before
