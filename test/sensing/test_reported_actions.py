"""A recording of the executive at work, in which its reports say when actions end."""

import json
from contextlib import closing
from dataclasses import replace

import pytest
from recordings import pose, text, write_bag

from alp_ros.formats.bag.log import BagLog
from alp_ros.formats.bag.recording import Bag
from alp_ros.formats.config import parse_config
from alp_ros.sensing.endings import Ended
from alp_ros.sensing.reports import Report

CONFIG = """
domains: {place: 1}
variables: {robot: place}
actions: {go: {parameters: {to: place}}}
sensors:
  x:
    given: robot
    source: {topic: /r1/pose, type: geometry_msgs/msg/PoseStamped, field: pose.position.x}
completions: [{topic: /r1/action_done}]
"""
POSES = [(tenth / 10, "/r1/pose", pose(4 * (tenth >= 30))) for tenth in range(70)]


def trip(topic, action="go"):
    intended = Report("a" * 32, "intended", f"{action}(3)", "navigate_to_pose")
    ending = Ended(action, seconds=2.0, arguments={"to.x": 4.0})
    ended = replace(intended, phase="ended", ending=ending)
    reports = [(1, intended), (2, replace(intended, phase="running")), (3, ended), (4, ended)]
    reports += [(5, Report("b" * 32, "look"))]
    return [(time, topic, text(json.dumps(report.data()))) for time, report in reports]


def observations(tmp_path, messages):
    write_bag(tmp_path / "bag", sorted([*POSES, *messages], key=lambda each: each[0]))
    with closing(Bag(tmp_path / "bag")) as bag:
        log = BagLog(bag, parse_config(CONFIG, "robot.yaml"))
        return [sensed.observation for sensed in log.read(lambda _: None)]


@pytest.mark.parametrize("others", [[], trip("/r2/action_report", "fly")])
def test_a_repeated_report_is_one_step_and_a_look_follows_nothing(tmp_path, others):
    first, gone, look = observations(tmp_path, trip("/r1/action_report") + others)
    assert (first.action, look.action, look.readings) == (None, None, {"x": 4})
    assert (first.failed, look.failed) == (False, True)  # only the first begins a new run
    assert (gone.action, gone.readings, gone.seconds) == ("go", {"x": 4, "to.x": 4}, 2)


def test_another_robots_executive_is_not_heard(tmp_path):
    messages = [*trip("/r2/action_report"), (3, "/r1/action_done", text("dock"))]
    assert [each.action for each in observations(tmp_path, messages)] == [None, "dock"]
