"""A field is read alike from ROS's generated classes and from a bag's types."""

import math

import numpy as np
import pytest
from recordings import POSE, Rig, header, make, number, pose, standard_types, text

from alp_ros.errors import AlpError
from alp_ros.sensing.installed import InstalledTypes
from alp_ros.sensing.spec import Source

JOINTS = make(
    "sensor_msgs/JointState", header(), ["hip", "knee"], np.array([0.5, 1.5]), *[np.zeros(0)] * 2
)
PATH = make("nav_msgs/Path", header(), [pose(1), pose(2, yaw=-2)])
LAYOUT = make("std_msgs/MultiArrayLayout", [], 0)
BYTES = make("std_msgs/UInt8MultiArray", LAYOUT, np.array([226, 0, 7], np.uint8))


@pytest.fixture(scope="module")
def installed(unavailable):
    try:
        from rclpy.serialization import deserialize_message
    except ImportError:
        unavailable("rclpy is not installed")
    return InstalledTypes(deserialize_message)


@pytest.fixture(params=["recorded", "installed"])
def types(request):
    return standard_types() if request.param == "recorded" else request.getfixturevalue("installed")


@pytest.mark.parametrize(
    ("message", "keys", "family", "expected"),
    [
        (pose(1.5), {"field": "pose.position.x"}, "gaussian", 1.5),
        (number(100), {"scale": 0.01, "offset": -3}, "gaussian", -2.0),
        (pose(0, yaw=2.5), {"field": "pose.orientation.yaw"}, "circular", pytest.approx(2.5)),
        (number(270), {"scale": math.pi / 180}, "circular", pytest.approx(-math.pi / 2)),
        (JOINTS, {"field": "position[1]"}, "gaussian", 1.5),
        (JOINTS, {"field": "position[2]"}, "gaussian", None),
        (JOINTS, {"field": "name[-1]"}, "categorical", "knee"),
        (PATH, {"field": "poses[-1].pose.orientation.yaw"}, "gaussian", pytest.approx(-2)),
        (make("std_msgs/Bool", True), {}, "categorical", "1"),
        (make("std_msgs/Bool", True), {}, "beta", 1.0),
        (make("std_msgs/Byte", 100), {}, "gaussian", 100.0),
        (make("std_msgs/UInt64", 2**63 + 1), {}, "categorical", str(2**63 + 1)),
        (number(7), {}, "categorical", "7"),
        (number(math.nan), {}, "categorical", None),
        (BYTES, {}, "categorical", "226 0 7"),
        (text("x" * 999), {}, "categorical", "x" * 200),
    ],
)
def test_a_field_is_read(types, message, keys, family, expected):
    rig = Rig({"it": Source("t", message.__msgtype__, **keys)}, family=family, types=types)
    rig.done(0, "go")
    rig.send(0.2, "t", message)
    ((_, readings),) = rig.take(1)
    assert readings.get("it") == expected
    assert type(readings.get("it", 0.0)) in (float, str)


@pytest.mark.parametrize(
    ("kind", "field", "message"),
    [
        (POSE, "pose.postion.x", "fields are position, orientation; did you mean 'position'"),
        (POSE, "data", "PoseStamped has no field 'data'; its fields are header, pose"),
        (POSE, "pose.position", "choose from: pose.position.x, pose.position.y, pose.position.z"),
        (POSE, "pose.orientation", "pose.orientation.w, pose.orientation.yaw"),
        (POSE, "pose.position.x.y", "end the path at pose.position.x"),
        (POSE, "pose[0].position.x", "pose is not an array"),
        (POSE, "header.frame_id", "make the sensor's family categorical"),
        ("sensor_msgs/JointState", "position[nmae=hip]", "nor an array beside it; use name"),
        ("sensor_msgs/LaserScan", "ranges[name=a]", r"by number, as in ranges\[0\]"),
        ("nav_msgs/Path", "poses.pose.position.x", r"as in poses\[0\]"),
        ("nav_msgs/Odometry", "pose.covariance[36]", "its items are 0 to 35"),
    ],
)
def test_a_wrong_field_is_refused_with_the_valid_ones(types, kind, field, message):
    with pytest.raises(AlpError, match=f"sensor 'it': .*{message}"):
        Rig({"it": Source("t", kind, field)}, types=types)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("geometry_msgs/PoseStampd", "its types are .*Twist.*did you mean 'PoseStamped'"),
        ("geometry_msg/Pose", "is not installed; .*did you mean 'geometry_msgs'"),
    ],
)
def test_a_wrong_type_is_refused_with_the_valid_ones(installed, kind, message):
    with pytest.raises(AlpError, match=message):
        Rig({"it": Source("t", kind)}, types=installed)


def test_the_feedback_of_an_action_can_be_a_sensor(installed):
    from rclpy.serialization import serialize_message

    kind = "test_msgs/action/Fibonacci_FeedbackMessage"
    rig = Rig({"it": Source("t", kind, "feedback.sequence[-1]")}, types=installed)
    message = installed.message_class(kind)()
    message.feedback.sequence = [1, 2, 3]
    rig.send(0, "t", serialize_message(message))
    assert rig.take(1) == [(None, {"it": 3})]
