import subprocess
import sys
from pathlib import Path

import pytest

from alp_ros import AlpError
from alp_ros.nodes.demo import three_nodes
from alp_ros.sim import demo

ROOT = Path(__file__).parents[2]


def test_the_demo_learns_the_flat_and_delivers():
    command = [sys.executable, ROOT / "scripts" / "demo.py"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert (ended.returncode, ended.stderr) == (0, ""), ended.stdout
    lines = ended.stdout.splitlines()
    assert "three ROS 2 nodes" in lines[0]
    assert any(line.lstrip().startswith("* ") for line in lines)
    assert lines[-1].startswith("Delivered: ")


def test_a_node_that_exits_ends_the_demo_with_its_log():
    with pytest.raises(AlpError, match="explore must be a whole number"), three_nodes() as stage:
        demo.play(stage, exploring_actions=-2)
