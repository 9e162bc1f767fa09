import runpy
import sys
from pathlib import Path

from alp_ros.sim import demo

SCRIPT = Path(__file__).parents[2] / "scripts" / "demo.py"


def test_with_no_ros_the_demo_says_so_learns_the_flat_and_delivers(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "alp_ros.nodes.demo", raising=False)
    monkeypatch.setitem(sys.modules, "rclpy", None)  # so that importing it fails
    assert runpy.run_path(str(SCRIPT))["main"]() == 0
    lines = capsys.readouterr().out.splitlines()
    assert "runs in one process" in lines[1]
    (rooms,) = (line for line in lines if line.startswith("Its rooms lie in:"))
    assert sorted(room[-1] for room in rooms.split(",")) == list("ABCDEF")
    assert {"Constraints", "Rules"} <= set(lines)
    assert lines[-1].startswith("Delivered: ")


def test_the_verdict_is_the_simulators(capsys):
    class Idle(demo.OneProcess):
        def pursue(self, goal):
            pass

    assert not demo.play(Idle(), exploring_actions=0)
    assert "Not delivered: the simulator has the pack in room C." in capsys.readouterr().out
