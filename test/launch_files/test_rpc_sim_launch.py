import unittest

import launch_testing
import pytest
import rpc_scenarios as scenario
from launch_case import LaunchCase, launched
from launch_testing.asserts import assertExitCodes


@pytest.mark.launch_test
def generate_test_description():
    return launched("rpc_sim.launch.py", lambda folder: scenario.QUICK)


class TestExploring(LaunchCase):
    def test_it_learns_rooms_c_and_f_and_says_so(self, proc_output):
        scenario.becomes_active(self.ros)
        scenario.learns_rooms_c_and_f(self.ros)
        proc_output.assertWaitFor("new room", process="alp_node", timeout=scenario.PATIENCE)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_all_three_nodes_exit_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 3
        assertExitCodes(proc_info)
