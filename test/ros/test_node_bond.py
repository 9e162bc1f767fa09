"""The learner as Nav2's lifecycle manager hears it."""

import signal

import pytest


@pytest.fixture
def beats(ros, unavailable):
    try:
        from bond.msg import Status
    except ImportError:
        unavailable("needs bond: `make interfaces`, or a workspace that has it")
    return ros.listen("/tower/bond", Status)


def test_each_activation_has_a_bond_that_lasts_until_its_end(ros, make_lift, beats):
    lift = make_lift(namespace="/tower").launch()
    assert lift.transition("configure")
    ros.wait_for(lambda: ros.node.count_publishers("/tower/bond"), "the bond's publisher")
    assert beats == []
    instances = set()
    for end in (lambda: lift.transition("deactivate"), lambda: lift.process.stop(signal.SIGTERM)):
        assert lift.transition("activate")
        ros.wait_for(lambda: len(beats) >= 3, "three heartbeats")
        end()
        ros.wait_for(lambda: not beats[-1].active, "the bond's end")
        assert [each.active for each in beats] == [True] * (len(beats) - 1) + [False]
        ((name, instance),) = {(each.id, each.instance_id) for each in beats}
        assert (name, instance in instances) == ("alp", False)
        instances.add(instance)
        beats.clear()
    assert lift.process.wait() == 0
