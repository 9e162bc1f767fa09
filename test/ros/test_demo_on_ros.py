import subprocess
import sys
from pathlib import Path

import pytest

from alp_ros import AlpError
from alp_ros.nodes.demo import three_nodes
from alp_ros.sim import demo

ROOT = Path(__file__).parents[2]


def test_the_demo_learns_the_flat_and_delivers(tmp_path):
    command = [sys.executable, ROOT / "scripts" / "demo.py", "--report", tmp_path / "report.html"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert (ended.returncode, ended.stderr) == (0, ""), ended.stdout
    lines = ended.stdout.splitlines()
    assert "three ROS 2 nodes" in lines[0]
    assert any(line.lstrip().startswith("* ") for line in lines)
    assert lines[-2].startswith("Delivered: ")
    assert 'id="states"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_node_that_exits_ends_the_demo_with_its_log(tmp_path):
    with pytest.raises(AlpError, match="explore must be a whole number"), three_nodes() as stage:
        demo.play(stage, tmp_path / "report.html", exploring_actions=-2)
