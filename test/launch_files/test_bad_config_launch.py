import pytest
import rpc_scenarios as scenario
from launch_case import LaunchCase, launched


@pytest.mark.launch_test
def generate_test_description():
    return launched("alp.launch.py", lambda folder: {"config": folder / "absent.yaml"})


class TestBadConfig(LaunchCase):
    def test_the_reason_is_shown_and_the_node_stays_up(self, proc_output):
        proc_output.assertWaitFor("absent.yaml", process="alp_node", timeout=scenario.PATIENCE)
        assert self.ros.lifecycle_state() == "unconfigured"
