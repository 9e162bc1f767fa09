import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lift import HEIGHT, lift_config
from std_msgs.msg import Int32, String

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def test_all_transitions_and_an_inactive_node_learns_nothing(ros, make_lift):
    lift = make_lift().launch()
    assert ros.lifecycle_state() == "unconfigured"
    assert ros.node.count_publishers("/alp/state") == 0
    assert lift.transition("configure")
    assert ros.lifecycle_state() == "inactive"
    assert lift.transition("activate")
    lift.look()
    lift.act("up", 1)

    assert lift.transition("deactivate")
    lift.announce("up", 2)
    assert lift.diagnosis("learner", lambda status: status.message == "inactive")[1]["steps"] == "2"
    assert lift.transition("activate")
    lift.state(2)  # the held height serves for a first look
    lift.act("down", 1)
    assert lift.story() == [(None, 0), ("up", 1), (None, 2), ("down", 1)]

    assert lift.transition("deactivate", "cleanup")
    ros.wait_for(lambda: ros.node.count_publishers("/alp/state") == 0, "the topics to go")
    ros.wait_for(lambda: lift.sensor.get_subscription_count() == 0, "the subscription to go")
    assert lift.transition("configure", "activate", "shutdown")
    assert ros.lifecycle_state() == "finalized"
    assert lift.process.stop() == 0


def test_every_invalid_request_is_answered_with_failure(ros, make_lift):
    lift = make_lift().launch()
    valid = {
        "unconfigured": {Transition.TRANSITION_CONFIGURE, 5},
        "inactive": {Transition.TRANSITION_CLEANUP, Transition.TRANSITION_ACTIVATE, 6},
        "active": {Transition.TRANSITION_DEACTIVATE, 7},
        "finalized": set(),
    }
    for (state, allowed), onward in zip(
        valid.items(), ["configure", "activate", "shutdown", None], strict=True
    ):
        for request in [*({*range(13), 60, 255} - allowed), "dance", "transition_success"]:
            assert not ros.transition(request), (state, request)
        assert ros.lifecycle_state() == state
        assert onward is None or ros.transition(onward)
    assert (
        "refused transition 2: the node is unconfigured; valid now: configure" in lift.process.log
    )
    assert "Traceback" not in lift.process.log


def test_a_bad_config_fails_configure_with_the_reason_and_can_be_mended(ros, make_lift, tmp_path):
    lift = make_lift().launch(config="", model=tmp_path / "model.db")
    ros.publisher("/count", Int32, subscribers=0)
    pose = {"topic": "pose", "type": "geometry_msgs/msg/PoseStamped"}
    assert not lift.transition("configure")
    assert "there is no such store" in lift.process.log
    assert ros.set_parameters(config=str(lift.config_path)).successful
    for config, reasons in [
        (lift_config(windw=1), ["lift.yaml", "did you mean 'window'"]),
        (lift_config({**HEIGHT, "type": "std_msgs/msg/Flaot64"}), ["Flaot64", "Float32, "]),
        (lift_config({**HEIGHT, "type": "acme_msgs/msg/Height"}), ["acme_msgs", "not installed"]),
        (lift_config({**pose, "field": "pose.place.x"}), ["'place'", "position", "orientation"]),
        (lift_config({**pose, "field": "pose.position"}), ["pose.position", "z"]),
        (lift_config({**HEIGHT, "topic": "count"}), ["/count is published as std_msgs/msg/Int32"]),
    ]:
        lift.write_config(config)
        logged = len(lift.process.log)
        assert not lift.transition("configure")
        assert ros.lifecycle_state() == "unconfigured"
        for reason in reasons:
            assert reason in lift.process.log[logged:]
    status, _ = lift.diagnosis("learner", lambda status: "/count" in status.message)
    assert status.level == DiagnosticStatus.ERROR
    assert not (tmp_path / "model.db").exists()
    assert "Traceback" not in lift.process.log

    lift.write_config(lift_config())
    assert lift.transition("configure", "activate")
    lift.look()
    assert lift.act("up", 1)["step"] == 1


def test_an_unexpected_error_in_a_transition_reaches_the_log(ros, make_lift):
    """DDS refuses a second type on a topic that the node itself subscribes to."""
    lift = make_lift(lift_config({**HEIGHT, "topic": "~/events"})).launch()
    ros.node.destroy_subscription(next(iter(ros.node.subscriptions)))
    assert not lift.transition("configure")
    assert "configure failed: RCLError" in lift.process.log
    assert ros.lifecycle_state() == "unconfigured"
    lift.write_config(lift_config())
    assert lift.transition("configure", "activate")


@needs_proc
def test_100_cycles_under_traffic_leak_nothing(ros, make_lift, tmp_path):
    lift = make_lift().start(model=tmp_path / "model.db")
    process = Path(f"/proc/{lift.process.popen.pid}")

    def traffic():
        lift.announce("down", 0)

    def threads_at_rest():
        """A thread that has been joined is still listed until the system lets it run to its end."""
        with suppress(OSError):
            states = [(task / "status").read_text() for task in (process / "task").iterdir()]
            return all("(sleeping)" in state for state in states) and len(states)

    def cycle(times):
        for _ in range(times):
            assert lift.transition("deactivate", "cleanup", "configure", "activate")
            lift.look()
        assert lift.transition("deactivate", "cleanup")
        threads = ros.wait_for(threads_at_rest, "the node to come to rest")
        pages = int((process / "statm").read_text().split()[1])
        files = [path.resolve() for path in (process / "fd").iterdir()]
        assert lift.transition("configure", "activate")
        return pages, len(files), threads

    ros.node.create_timer(0.01, traffic)
    pages, files, threads = cycle(20)
    pages_after, files_after, threads_after = cycle(80)
    assert (files_after, threads_after) == (files, threads)
    assert pages_after < 1.05 * pages
    ros.wait_for(lambda: ros.node.count_publishers("/alp/state") == 1, "one publisher")
    ros.wait_for(lambda: ros.node.count_subscribers("/action_done") == 1, "one subscription")
    steps = [state["step"] for state in lift.states]
    assert steps == sorted(set(steps))
    assert "ERROR" not in lift.process.log


@pytest.mark.parametrize(
    "signals", [[signal.SIGINT], [signal.SIGINT, signal.SIGINT], [signal.SIGTERM]], ids=str
)
def test_a_signal_under_traffic_is_a_clean_exit(make_lift, tmp_path, signals):
    lift = make_lift().start(model=tmp_path / "model.db")
    lift.stream_until(lambda: len(lift.states) > 10, lambda: lift.done.publish(String(data="down")))
    for number in signals:
        lift.announce("down", 0)
        lift.process.popen.send_signal(number)
    assert lift.process.wait() == 0
    assert "Traceback" not in lift.process.log
    assert "ERROR" not in lift.process.log


@needs_proc
def test_a_signal_during_the_imports_is_a_clean_exit(ros, make_lift):
    process = make_lift().launch(autostart=True).process
    maps = Path(f"/proc/{process.popen.pid}/maps")
    ros.wait_for(lambda: "_rclpy" in maps.read_text(), "the imports to begin")
    assert process.stop() == 0
    assert "Traceback" not in process.log


def test_two_robots_in_two_namespaces_do_not_mix(make_lift):
    left, right = (make_lift(namespace=name).launch(autostart=True) for name in ("/a", "/b"))
    left.look()
    right.look()
    left.act("up", 1)
    right.act("down", 0)
    left.act("up", 2)
    assert left.diagnosis("learner", lambda status: status.values[0].value == "3")
    assert right.diagnosis("learner", lambda status: status.values[0].value == "2")
    assert left.story() == [(None, 0), ("up", 1), ("up", 2)]
    assert right.story() == [(None, 0), ("down", 0)]
