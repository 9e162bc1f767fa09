import runpy
import sys
from pathlib import Path

from alp_ros.sim import demo

SCRIPT = Path(__file__).parents[2] / "scripts" / "demo.py"


def test_with_no_ros_the_demo_says_so_learns_the_flat_and_delivers(monkeypatch, capsys, tmp_path):
    monkeypatch.delitem(sys.modules, "alp_ros.nodes.demo", raising=False)
    monkeypatch.setitem(sys.modules, "rclpy", None)  # so that importing it fails
    report = tmp_path / "new" / "report.html"
    assert runpy.run_path(str(SCRIPT))["main"](report) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "runs in one process" in lines[1]
    (rooms,) = (line for line in lines if line.startswith("Its rooms lie in:"))
    assert sorted(room[-1] for room in rooms.split(",")) == list("ABCDEF")
    assert "  300 of 300" in lines
    rules = [" ".join(line.split()) for line in lines if " then " in line]
    assert {"L when robot = pack then loaded = 1", "N when loaded = 1 then pack = robot'"} <= set(
        rules
    )
    assert sum(" then robot goes " in rule for rule in rules) == 4
    assert len(lines) < 50
    assert max(map(len, lines[2:-1])) <= 100
    assert lines[-2].startswith("Delivered: ")
    assert lines[-1].endswith(str(report))
    assert 'id="states"' in report.read_text(encoding="utf-8")


def test_the_verdict_is_the_simulators(capsys, tmp_path):
    class Idle(demo.OneProcess):
        def pursue(self, goal):
            pass

    assert not demo.play(Idle(), tmp_path / "report.html", exploring_actions=0)
    assert "Not delivered: the simulator has the pack in room C." in capsys.readouterr().out


def test_a_merge_is_told_only_of_a_room_that_was_announced(capsys):
    narrator = demo.Narrator()
    narrator.event("value_added", "new room 4", 4)
    narrator.event("value_merged", "room 6 is room 4", 6)
    narrator.event("value_merged", "room 4 is room 1", 4)
    assert capsys.readouterr().out.split("*")[1:] == [" new room 4\n      ", " room 4 is room 1\n"]
