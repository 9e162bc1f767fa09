import math

import pytest
from recordings import Rig, header, make, number, statuses, twist

from alp_ros.errors import AlpError
from alp_ros.sensing.endings import Ended, ending_text
from alp_ros.sensing.spec import (
    SensingSpec,
    ServerCompletion,
    Source,
    TimerCompletion,
    TopicCompletion,
    VelocityCompletion,
)

EXECUTING, CANCELING, SUCCEEDED, CANCELED, ABORTED = 2, 3, 4, 5, 6
STATUS = "/nav/dock/_action/status"


def actions(rig, seconds):
    return [action for action, _ in rig.take(seconds)]


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        (" ", "a message is empty"),
        ("x" * 201, "limited to 200 characters"),
        ("{'action': 'go'}", "not valid JSON"),
        ('{"action": 3}', "must be a name"),
        ('{"action": "go", "faild": true}', "unknown key 'faild'"),
        ('{"action": "go", "failed": "no"}', "true or false"),
        ('{"action": "go", "seconds": -1}', "at least 0"),
        ('{"action": "go", "seconds": NaN}', "at least 0"),
    ],
)
def test_a_bad_action_name_is_reported_and_the_next_is_taken(name, fault):
    rig = Rig({})
    rig.done(0, name)
    rig.done(1, " dock\n")
    assert actions(rig, 2) == ["dock"]
    assert fault in rig.assembler.faults["action_done"]


@pytest.mark.parametrize(
    "ended",
    [
        Ended("go(3)"),
        Ended('{"go": 3}'),
        Ended('{"action": "a name"}'),
        Ended("größe", failed=True),
        Ended("go", True, True, 0.0),
    ],
)
def test_a_topic_can_say_how_an_action_ended_and_plain_names_stay(ended):
    rig = Rig({})
    rig.done(0, ending_text(ended))
    rig.assembler.finish()
    ((_, seen),) = rig.assembler.ready
    assert (seen.action, seen.failed, seen.aborted, seen.seconds) == ended[:4]


def test_each_goal_counts_once_and_only_success_teaches():
    rig = Rig({}, ServerCompletion("/nav/dock"))
    arrays = [
        [(1, SUCCEEDED), (2, ABORTED), (3, EXECUTING)],  # latched, from before we joined
        [(1, SUCCEEDED), (2, ABORTED), (3, SUCCEEDED)],
        [(3, SUCCEEDED), (4, CANCELING)],
        [(3, SUCCEEDED), (4, CANCELED), (5, ABORTED)],
        [],
        [(3, SUCCEEDED), (6, SUCCEEDED)],
    ]
    for second, goals in enumerate(arrays):
        rig.send(second, STATUS, statuses(*goals))
    rig.assembler.finish()
    assert [(time, seen.action, seen.failed) for time, seen in rig.assembler.ready] == [
        (1, "dock", False),
        (3, "dock", True),
        (3, "dock", True),
        (5, "dock", False),
    ]


def test_goals_count_again_when_a_bag_loops():
    rig = Rig({"level": Source("level", "std_msgs/Float64")}, ServerCompletion("/nav/dock", "go"))
    for _ in range(2):
        rig.send(0, "level", number(1))
        rig.send(1, STATUS, statuses((1, EXECUTING)))
        rig.send(9, STATUS, statuses((1, SUCCEEDED)))
    assert actions(rig, 10) == [None, "go", None, "go"]


@pytest.mark.parametrize("stamped", [False, True])
def test_velocity_commands_are_cut_into_motions(stamped):
    kind = "geometry_msgs/TwistStamped" if stamped else "geometry_msgs/Twist"
    rig = Rig({}, VelocityCompletion("cmd_vel", kind))
    commands = [
        twist(0.2),
        twist(0.25, 0.1),  # steering while it drives
        twist(0.02, 1.0),
        twist(math.nan),
        twist(0.001, -0.002),
        twist(-0.1),
        twist(turn=-0.5),
        twist(aside=0.3),
        twist(),
    ]
    for tenth, command in enumerate(commands):
        rig.send(tenth / 10, "cmd_vel", make(kind, header(), command) if stamped else command)
    assert actions(rig, 60) == ["forward", "left", "stop", "back", "right", "left"]


def test_a_motion_ends_when_its_commands_cease():
    rig = Rig({}, VelocityCompletion("cmd_vel", timeout=2))
    rig.send(0, "cmd_vel", twist(1))
    rig.send(1.5, "cmd_vel", twist(1))
    rig.send(9, "cmd_vel", twist(1))
    rig.assembler.finish()
    assert [(t, seen.action) for t, seen in rig.assembler.ready] == [(3.5, "forward"), (9, "stop")]


def test_a_timer_ticks_without_drift_or_settling_and_its_first_tick_is_the_first_look():
    rig = Rig({"level": Source("level", "std_msgs/Float64")}, TimerCompletion(0.1), settle=5)
    for tick in range(1001):
        rig.send(tick / 10, "level", number(tick))
    expected = [("tick" if tick > 1 else None, {"level": tick}) for tick in range(1, 1001)]
    assert rig.take(100.1) == expected


def test_kinds_can_be_mixed():
    rig = Rig({}, TopicCompletion("action_done"), TimerCompletion(10, "wait"))
    rig.done(0, "a")
    rig.done(15, "b")
    assert actions(rig, 21) == ["a", "wait", "b", "wait"]


def test_each_topic_is_subscribed_to_once_with_what_it_needs():
    sources = {
        "speed": Source("cmd_vel", "geometry_msgs/Twist", "linear.x", hold=True),
        "x": Source(parent="map", child="base", field="translation.x"),
    }
    rig = Rig(sources, VelocityCompletion("cmd_vel"), ServerCompletion("/nav/dock"))
    assert {s.topic: (s.completion, s.latched, s.hold) for s in rig.assembler.subscriptions} == {
        "cmd_vel": (False, False, True),
        "/tf": (False, False, False),
        "/tf_static": (False, True, False),
        STATUS: (True, True, False),
    }


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Source("pose"), "needs a topic and a type"),
        (lambda: Source("my pose", "a/B"), "is not a ROS name"),
        (lambda: Source("pose", "PoseStamped"), "type must be a name such as"),
        (lambda: Source("pose", "a/B", "x..y"), "field must be a path"),
        (lambda: Source("pose", "a/B", scale=math.nan), "scale must be a number"),
        (lambda: Source(parent="map"), "child needs a name"),
        (lambda: TimerCompletion(0), "every must be a number from 0.001"),
        (lambda: VelocityCompletion("cmd_vel", "a/B"), "a velocity cannot be"),
        (lambda: SensingSpec(window=-1), "window must be a number"),
        (lambda: SensingSpec({}, (TopicCompletion("a"),) * 2), "lists 'a' twice"),
        (lambda: SensingSpec({"x": Source("a", "a/B"), "y": Source("a", "a/C")}), "one type"),
    ],
)
def test_a_bad_spec_is_refused(build, message):
    with pytest.raises(AlpError, match=message):
        build()
