import pytest
import rpc_scenarios as scenario
from launch_case import LaunchCase, launched

from alp_ros.sim.recording import write_bag
from alp_ros.sim.world import World


@pytest.mark.launch_test
def generate_test_description():
    def arguments(folder):
        tour = "EENWWS" * 6
        write_bag(World(noise=0.3), tour, folder / "tour", storage="sqlite3")
        return {"config": "rpc_flat", "bag": folder / "tour", "rate": 2}

    return launched("replay.launch.py", arguments)


class TestReplay(LaunchCase):
    def test_it_learns_rooms_c_and_f_on_the_bags_clock(self):
        scenario.learns_rooms_c_and_f(self.ros)
        assert self.ros.get_parameter("use_sim_time") is True
