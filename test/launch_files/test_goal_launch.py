import unittest

import launch_testing
import pytest
import rpc_scenarios as scenario
from launch_case import LaunchCase, launched
from launch_testing.asserts import assertExitCodes

from alp_ros.store import Store


@pytest.mark.launch_test
def generate_test_description():
    def arguments(folder):
        place = {"namespace": "robot1", "use_sim_time": True, "model": folder / "model.db"}
        return {**scenario.QUICK, **place, "explore": 5, "goal": scenario.DELIVERY}

    return launched("rpc_sim.launch.py", arguments)


class TestDelivering(LaunchCase):
    def test_it_delivers_in_a_namespace_on_sim_time(self):
        scenario.follows_sim_time(self.ros, "/robot1")
        scenario.delivers_the_pack(self.ros, "/robot1")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_nodes_exit_cleanly_and_the_model_is_stored(self, proc_info, folder):
        assertExitCodes(proc_info)
        with Store.open(folder / "model.db", None) as store:
            assert store.learner.state["pack"] == 0
