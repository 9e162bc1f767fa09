"""How a goal ended, how long it took, what it was for, and who else told of it."""

import pytest
from recordings import POSE, Rig, header, make, nanoseconds, pose, statuses, text

from alp_ros.sensing.spec import ActionlibCompletion, ServerCompletion, Source, TopicCompletion

RUNNING, SUCCEEDED, CANCELED, ABORTED = 2, 4, 5, 6
GO, NAMES = ServerCompletion("go"), TopicCompletion("action_done")


def joined(*completions, sources=None):
    rig = Rig(sources or {}, *completions)
    for each in completions:
        if type(each) is ServerCompletion:
            rig.send(0, each.topic, statuses())
    return rig


def tell(rig, seconds, *goals, server="go"):
    rig.send(seconds, f"{server}/_action/status", statuses(*goals))


def steps(rig):
    rig.assembler.advance(nanoseconds(100))
    seen = [each.observation for each in rig.assembler.ready]
    return [(each.action, each.failed, each.aborted, each.seconds) for each in seen]


@pytest.mark.parametrize(
    ("status", "failed", "aborted"),
    [(SUCCEEDED, False, False), (CANCELED, True, False), (ABORTED, True, True)],
)
def test_a_goal_gives_its_outcome_and_its_duration(status, failed, aborted):
    rig = joined(GO)
    tell(rig, 1, (1, RUNNING))
    tell(rig, 13.5, (1, status))
    assert steps(rig) == [("go", failed, aborted, 12.5)]


def test_a_goal_that_is_aborted_for_a_newer_one_was_preempted():
    rig = joined(GO)
    tell(rig, 1, (1, RUNNING))
    tell(rig, 3, (1, RUNNING), (2, RUNNING))
    tell(rig, 3, (1, ABORTED), (2, RUNNING))
    tell(rig, 8, (1, ABORTED), (2, SUCCEEDED))
    assert steps(rig) == [("go", True, False, 2), ("go", False, False, 5)]


@pytest.mark.parametrize("seen", [(RUNNING, ABORTED), (ABORTED,)])
def test_a_preemption_that_is_refused_is_no_step(seen):
    rig = joined(GO)
    tell(rig, 1, (1, RUNNING))
    for status in seen:
        tell(rig, 3, (1, RUNNING), (2, status))
    tell(rig, 8, (1, SUCCEEDED), (2, ABORTED))
    assert steps(rig) == [("go", False, False, 7)]


def test_a_goal_that_was_not_seen_to_begin_has_no_duration():
    rig = Rig({}, GO)
    tell(rig, 1, (1, RUNNING))
    tell(rig, 3, (1, SUCCEEDED))
    assert steps(rig) == [("go", False, False, None)]


def test_actionlib_has_other_codes_and_a_rejected_goal_is_no_step():
    def array(*codes):
        ids = (make("actionlib_msgs/GoalID", header().stamp, f"g{n}") for n in range(len(codes)))
        goals = [make("actionlib_msgs/GoalStatus", *g, "") for g in zip(ids, codes, strict=True)]
        return make("actionlib_msgs/GoalStatusArray", header(), goals)

    rig = Rig({}, ActionlibCompletion("go"))
    arrays = [(), (1,), (3,), (3, 1), (3, 4), (3, 4, 5), (3, 4, 5, 1), (3, 4, 5, 2)]
    for second, codes in enumerate(arrays):
        rig.send(second, "go/status", array(*codes))
    assert steps(rig) == [("go", False, False, 1), ("go", True, True, 1), ("go", True, False, 1)]


@pytest.mark.parametrize("lag", [-0.7, -0.01, 0.01, 0.7])
def test_a_name_and_a_goal_that_end_together_are_one_step_with_the_name(lag):
    rig = joined(GO, NAMES)
    tell(rig, 1, (1, RUNNING))
    words = [(5, GO.topic, statuses((1, ABORTED))), (5 + lag, NAMES.topic, text("go_to_lab"))]
    for word in sorted(words):
        rig.send(*word)
    assert steps(rig) == [("go_to_lab", True, True, 4)]


def test_a_name_that_comes_later_is_another_step():
    rig = joined(GO, NAMES)
    tell(rig, 1, (1, RUNNING))
    tell(rig, 5, (1, SUCCEEDED))
    rig.done(6.5, "beep")
    assert [step[0] for step in steps(rig)] == ["go", "beep"]


def test_nested_goals_that_end_together_are_the_outer_ones_step():
    rig = joined(GO, ServerCompletion("follow"))
    tell(rig, 1, (1, RUNNING))
    tell(rig, 2, (2, RUNNING), server="follow")
    tell(rig, 4.99, (2, SUCCEEDED), server="follow")
    tell(rig, 5, (1, SUCCEEDED))
    assert steps(rig) == [("go", False, False, 4)]


def test_a_goal_takes_the_pose_sent_for_it_and_not_an_earlier_goals():
    go = ServerCompletion("go", arguments={"to.x": Source("goal", POSE, "pose.position.x")})
    rig = joined(go, sources={"x": Source("pose", POSE, "pose.position.x")})
    rig.send(0.9, "goal", pose(7))
    tell(rig, 1, (1, RUNNING))
    tell(rig, 5, (1, SUCCEEDED))
    tell(rig, 6, (2, RUNNING))
    tell(rig, 9, (2, SUCCEEDED))
    assert rig.take(10) == [("go", {"to.x": 7}), ("go", {})]


def test_an_argument_may_be_a_name():
    rig = joined(ServerCompletion("go", "pick", {"b": Source("target", "std_msgs/String")}))
    rig.send(0.9, "target", text("red"))
    tell(rig, 1, (1, RUNNING))
    tell(rig, 2, (1, SUCCEEDED))
    assert steps(rig) == [("pick(red)", False, False, 1)]
