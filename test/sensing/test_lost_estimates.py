"""A message that says that its estimate is lost gives no reading."""

import math

import numpy as np
import pytest
from recordings import Rig, header, make, quaternion, twist, vector
from scipy.spatial.transform import Rotation

from alp_ros.errors import AlpError
from alp_ros.sensing.spec import Source

NULL = make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 0.0)


def read(field, *messages, **keys):
    rig = Rig({"s": Source("topic", messages[0].__msgtype__, field, **keys)}, settle=0)
    for second, message in enumerate(messages):
        rig.done(second, "a")
        rig.send(second + 0.1, "topic", message)
    return [readings.get("s") for _, readings in rig.take(len(messages))], rig


def place(x, turn=None):
    point = make("geometry_msgs/Point", x, 0.0, 0.0)
    return make("geometry_msgs/Pose", point, turn or quaternion())


def matrix(size, variance, row=0):
    return np.diag([variance if each == row else 0.01 for each in range(size)]).ravel()


def estimate(variance, row=0):
    return make("geometry_msgs/PoseWithCovariance", place(1), matrix(6, variance, row))


def speed(variance):
    return make("geometry_msgs/TwistWithCovariance", twist(turn=1), matrix(6, variance, 5))


def fix(variance):
    status = make("sensor_msgs/NavSatStatus", 0, 1)
    return make("sensor_msgs/NavSatFix", header(), status, 1, 0, 0, matrix(3, variance, 1), 2)


def imu(variance):
    known = np.zeros(9)
    parts = quaternion(1), matrix(3, variance, 2), vector(), known, vector(), known
    return make("sensor_msgs/Imu", header(), *parts)


def heat(variance):
    return make("sensor_msgs/Temperature", header(), 1.0, variance)


@pytest.mark.parametrize(
    ("message", "field"),
    [
        (estimate, "pose.position.x"),
        (speed, "twist.angular.z"),
        (fix, "latitude"),
        (imu, "orientation.yaw"),
        (heat, "temperature"),
    ],
)
def test_a_variance_far_above_the_usual_gives_no_reading(message, field):
    readings, rig = read(field, *map(message, (0.01, 0.2, 0.02, math.inf, 4)))
    assert readings == pytest.approx([1, 1, 1, None, None])
    assert "variance" in rig.health(5)["s"].detail


@pytest.mark.parametrize(
    "messages",
    [
        [estimate(1e6)] * 5,
        [estimate(0.01), estimate(1e6, row=2)],
        [estimate(0.3 * second) for second in range(1, 200)],
    ],
    ids=["always large", "on another axis", "growing"],
)
def test_a_variance_that_is_usual_or_of_another_field_does_no_harm(messages):
    readings, rig = read("pose.position.x", *messages)
    assert (set(readings), rig.assembler.warnings) == ({1}, {})


def test_a_long_loss_never_becomes_the_usual():
    assert read("pose.position.x", estimate(0.01), *[estimate(9999)] * 20)[0] == [1, *[None] * 20]


def test_a_log_that_starts_lost_gets_a_warning_and_max_variance_mends_it():
    messages = [*map(estimate, (9, 0.01, 0.01))]
    assert "set max_variance" in read("pose.position.x", *messages)[1].assembler.warnings["s"]
    assert read("pose.position.x", *messages, max_variance=1)[0] == [None, 1, 1]
    assert read("pose.position.x", *messages[::-1], max_variance=10)[0] == [1, 1, 1]
    with pytest.raises(AlpError, match="has no variance"):
        read("position.x", place(1), max_variance=1)


def test_a_null_quaternion_gives_no_position_unless_the_publisher_never_sets_one():
    lost = place(0, NULL), place(2), place(2, NULL), place(0)
    assert read("position.x", *lost)[0] == [None, 2, None, 0]
    assert read("position.x", *lost, raw=True)[0] == [0, 2, 2, 0]
    assert read("position.x", place(2, NULL), place(0, NULL))[0] == [2, 0]
    links = [
        make("geometry_msgs/Transform", vector(x), q) for x, q in [(1, quaternion()), (1, NULL)]
    ]
    assert read("translation.x", *links)[0] == [1, None]


def test_a_quaternion_gives_its_three_angles():
    angles = {"roll": 0.3, "pitch": -0.7, "yaw": 2.0}
    parts = 2 * Rotation.from_euler("xyz", [*angles.values()]).as_quat()
    message = make("geometry_msgs/Quaternion", *parts)
    assert {name: read(name, message)[0][0] for name in angles} == pytest.approx(angles)


def test_messages_in_several_frames_get_a_warning_unless_a_sensor_reads_the_frame():
    kind = "geometry_msgs/PoseStamped"
    floors = [make(kind, header(frame), place(1)) for frame in ("f1/map", "f2/map")]
    warning = read("pose.position.x", *floors)[1].assembler.warnings["s"]
    assert "header.frame_id (f1/map, f2/map)" in warning
    fields = {"x": "pose.position.x", "floor": "header.frame_id"}
    rig = Rig(
        {name: Source("t", kind, path) for name, path in fields.items()}, family="categorical"
    )
    for message in floors:
        rig.send(0, "t", message)
    assert rig.take(1)
    assert rig.assembler.warnings == {}
