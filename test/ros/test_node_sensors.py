import math
import random

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from lift import HEIGHT, lift_config
from sensor_msgs.msg import Imu, JointState, LaserScan
from std_msgs.msg import Bool, Float64, Int32, String
from watched import Watched

from alp_ros.nodes.runtime import LATCHED, RELIABLE, SENSOR
from alp_ros.store import Store


def stored_readings(path):
    with Store.read(path) as store:
        return [record.observation.readings for record in store.history()]


def sensor(kind, topic, field, family="gaussian", **source):
    source = {"topic": topic, "type": kind, "field": field, "hold": True, **source}
    spread = {"new": {"sigma": 1}} if family != "categorical" else {}
    return {"source": source, "given": ["floor"], "family": family, **spread}


def test_any_installed_type_is_read_whatever_its_stamp(ros, make_lift, tmp_path):
    config = lift_config()
    config["sensors"].update(
        gap=sensor("sensor_msgs/msg/LaserScan", "scan", "ranges[1]", scale=100, offset=1),
        winch=sensor("sensor_msgs/msg/JointState", "joints", "position[-1]"),
        yaw=sensor("sensor_msgs/msg/Imu", "imu", "orientation.yaw", "circular"),
        noise=sensor("sensor_msgs/msg/Imu", "imu", "orientation_covariance[4]"),
        door=sensor("std_msgs/msg/Bool", "door", "data", "categorical"),
        tag=sensor("std_msgs/msg/String", "tag", "data", "categorical"),
    )
    imu = Imu(orientation_covariance=[float(n) for n in range(9)])
    imu.orientation.z, imu.orientation.w = math.sin(0.75), math.cos(0.75)
    imu.header.stamp.sec = 2**31 - 1
    messages = {
        "scan": LaserScan(ranges=[9.0, 0.5]),
        "joints": JointState(position=[1.0, 2.0, 3.0]),
        "imu": imu,
        "door": Bool(data=True),
        "tag": String(data="E2 00 ü"),
    }
    lift = make_lift(config).start(model=tmp_path / "model.db")
    for topic, message in messages.items():
        ros.publisher(topic, type(message)).publish(message)
    lift.diagnosis("sensors", lambda status: status.level == DiagnosticStatus.OK)
    lift.act("up", 1)
    assert stored_readings(tmp_path / "model.db")[-1] == {
        "height": 10,
        "gap": 51,
        "winch": 3,
        "yaw": pytest.approx(1.5),
        "noise": 4,
        "door": "1",
        "tag": "E2 00 ü",
    }


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("qos", [SENSOR, RELIABLE], ids=["best_effort", "reliable"])
def test_a_sensor_of_either_reliability_gets_through(make_lift, qos, hold):
    lift = make_lift(lift_config({**HEIGHT, "hold": hold})).launch()
    assert lift.transition("configure", "activate")
    lift.add_sensor(qos=qos)
    lift.sense(2)
    assert lift.look()["state"] == {"floor": 2}


def test_completions_of_both_reliabilities_count_once_each(ros, make_lift):
    lift = make_lift().start()
    careless = ros.publisher("/action_done", String, SENSOR)
    ros.wait_for(lambda: lift.done.get_subscription_count() == 2, "both subscriptions")
    for number, publisher in enumerate([careless, lift.done, lift.done, careless], start=1):
        publisher.publish(String(data="down"))
        lift.state(number)
    lift.act("up", 1)
    assert [action for action, _ in lift.story()] == [None, *["down"] * 4, "up"]


def test_a_latched_completion_from_before_the_start_does_not_count(make_lift):
    lift = make_lift(completion_qos=LATCHED)
    lift.done.publish(String(data="down"))
    lift.start().act("up", 1)
    assert lift.story() == [(None, 0), ("up", 1)]


def test_the_pose_that_amcl_latched_before_the_start_is_held(ros, make_lift):
    kind = "geometry_msgs/msg/PoseWithCovarianceStamped"
    source = {"topic": "amcl_pose", "type": kind, "field": "pose.pose.position.z", "hold": True}
    lift = make_lift(lift_config(source))
    lift.add_sensor(PoseWithCovarianceStamped, LATCHED, "amcl_pose")
    pose = PoseWithCovarianceStamped()
    pose.pose.pose.position.z = 20.0
    lift.sensor.publish(pose)
    lift.launch(autostart=True).state(0)
    ros.wait_for(lift.done.get_subscription_count)
    lift.done.publish(String(data="up"))
    lift.state(1)
    assert lift.story() == [(None, 2), ("up", 2)]


def test_a_transform_is_chained_through_latched_static_ones(ros, make_lift, tmp_path):
    tf = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs comes with ROS, and has no wheel")

    def link(parent, child, height):
        transform = TransformStamped(child_frame_id=child)
        transform.header.frame_id, transform.transform.translation.z = parent, height
        return tf.TFMessage(transforms=[transform])

    source = {"parent": "map", "child": "cabin", "field": "translation.z"}
    lift = make_lift(lift_config(source, completions=[{"every": 0.1}], window=0.1))
    for static in (link("map", "shaft", 3.0), link("hook", "cabin", -1.0)):
        ros.node.create_publisher(tf.TFMessage, "/tf_static", LATCHED).publish(static)
    lift.add_sensor(tf.TFMessage, topic="tf")
    lift.message = lambda _: link("shaft", "hook", 18.0)
    lift.launch(autostart=True, model=tmp_path / "model.db")
    lift.stream_until(lambda: 2 in [floor for _, floor in lift.story()])
    assert {"height": 20} in stored_readings(tmp_path / "model.db")


def test_diagnostics_name_a_silent_sensor_and_say_why(ros, make_lift):
    config = lift_config()
    config["sensors"]["load"] = sensor("std_msgs/msg/Float64", "scales", "data")
    lift = make_lift(config).start()
    lift.act("up", 1)
    lift.act("up", 0)
    # Until the sensors are next examined, their status is still that from before the first step.
    status, values = lift.diagnosis(
        "sensors", lambda status: status.values and status.values[-1].value
    )
    assert (status.level, status.message) == (DiagnosticStatus.WARN, "load is silent")
    assert values["height"] == "ok"
    assert values["load"] == "silent: nothing publishes /scales"
    assert values["left out of the last step"] == "load"

    status, values = lift.diagnosis("learner", lambda status: status.values[0].value == "3")
    assert (status.level, status.message) == (DiagnosticStatus.OK, "active")
    assert values["surprise rate"] == "0.33"
    assert 0 < float(values["step time, median (ms)"]) <= float(values["step time, longest (ms)"])

    wrong = ros.publisher("/scales", Int32, subscribers=0)
    why = "silent: /scales is published as std_msgs/msg/Int32, not as std_msgs/msg/Float64"
    lift.diagnosis("sensors", lambda status: why in [each.value for each in status.values])
    ros.node.destroy_publisher(wrong)
    ros.publisher("/scales", Float64).publish(Float64(data=math.nan))
    lift.diagnosis("sensors", lambda status: status.message == "all heard")
    lift.act("up", 1)
    lift.diagnosis("sensors", lambda status: status.message == "load is faulty")


def test_diagnostics_name_a_sensor_that_has_stopped(make_lift):
    lift = make_lift(lift_config({**HEIGHT, "hold": False})).start()
    status, _ = lift.diagnosis("sensors", lambda status: status.message == "height is stale")
    assert status.level == DiagnosticStatus.WARN
    lift.done.publish(String(data="up"))
    assert lift.state(1)["action"] == "up"


def test_a_frozen_sensor_is_reported_and_stops_the_executive_until_it_moves(ros, make_lift):
    lift, rng = make_lift().start(), random.Random(0)
    for _ in range(40):
        lift.act("up", rng.gauss(1, 0.03))
        lift.act("down", stuck := rng.gauss(0, 0.03))
    for _ in range(8):
        lift.act("up", stuck)
        lift.act("down", stuck)
    status, _ = lift.diagnosis("learner", lambda status: status.level == DiagnosticStatus.WARN)
    assert "height has repeated one reading" in status.message
    ros.wait_for(lambda: any(each["kind"] == "sensor_frozen" for each in lift.events), "the event")

    executive = Watched(ros)
    executive.ask("floor = 2")
    assert "no fresh reading of height" in executive.wait_for("gave_up")["reason"]
    assert executive.commands == []

    lift.act("up", 1.01)
    lift.diagnosis("learner", lambda status: status.level == DiagnosticStatus.OK)
