import unittest

import launch_testing
import pytest
import rpc_scenarios as scenario
from launch_case import LaunchCase, launched
from launch_testing.asserts import assertExitCodes


@pytest.mark.launch_test
def generate_test_description():
    def arguments(folder):
        model = folder / "my model: 1.db"
        return {"config": "rpc_scratch", "model": model, "namespace": "a/b", "use_sim_time": True}

    return launched("alp.launch.py", arguments)


class TestLearnerAlone(LaunchCase):
    def test_it_becomes_active_with_each_argument(self, folder):
        scenario.becomes_active(self.ros, "/a/b")
        assert scenario.latest_config(self.ros, "/a/b")().domain.variables.values("robot") == (0,)
        assert (folder / "my model: 1.db").exists()
        assert self.ros.get_parameter("use_sim_time", "/a/b/alp") is True


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_only_node_exits_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 1
        assertExitCodes(proc_info)
