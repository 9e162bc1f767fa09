import pytest

from alp_ros.errors import AlpError
from alp_ros.sim.depot import state_file
from alp_ros.sim.depot.world import Depot


def test_a_new_depot_carries_on_with_the_box_in_its_gripper(tmp_path):
    old, new = Depot(), Depot()
    old.act(f"go({old.shelved['red']})")
    old.act("pick(red)")
    state_file.save(old, tmp_path / "state.json")
    state_file.load(new, tmp_path / "state.json")
    assert (new.state, new.position, new.carried) == (old.state, old.position, ["red"])


def test_another_file_or_another_depots_is_refused(tmp_path):
    path = tmp_path / "state.json"
    path.write_text("my notes")
    with pytest.raises(AlpError, match="not a depot's state file"):
        state_file.load(Depot(), path)
    state_file.save(Depot(boxes=2), path)
    with pytest.raises(AlpError, match="other settings"):
        state_file.load(Depot(boxes=3), path)
