"""Messages that say they are not valid, items that are picked by name, and vectors."""

import math

import numpy as np
import pytest
from recordings import Rig, header, joints, make, quaternion, scan, transforms, vector

from alp_ros.sensing.spec import Source

INF, NAN = math.inf, math.nan


def fix(status):
    state = make("sensor_msgs/NavSatStatus", status, 1)
    return make("sensor_msgs/NavSatFix", header(), state, 48.0, 11.0, 500.0, np.zeros(9), 0)


def sonar(distance, least=0.25, most=4.0):
    return make("sensor_msgs/Range", header(), 0, 0.5, least, most, distance)


def imu_with_no_orientation():
    unknown, known = np.array([-1.0] + [0.0] * 8), np.zeros(9)
    parts = quaternion(), unknown, vector(z=0.5), known, vector(), known
    return make("sensor_msgs/Imu", header(), *parts)


def battery(present):
    measures, cells = [12.0, *[NAN] * 6], np.zeros(0, np.float32)
    rest = 0, 0, 0, present, cells, cells, "", ""
    return make("sensor_msgs/BatteryState", header(), *measures, *rest)


def read(field, *windows, **keys):
    """The reading of each window, which is a message or a list of them, and the rig."""
    windows = [each if isinstance(each, list) else [each] for each in windows]
    rig = Rig({"s": Source("topic", windows[0][0].__msgtype__, field, **keys)}, settle=0)
    for second, messages in enumerate(windows):
        rig.done(second, "a")
        for message in messages:
            rig.send(second + 0.1, "topic", message)
    return [readings.get("s") for _, readings in rig.take(len(windows))], rig


@pytest.mark.parametrize(
    ("message", "field", "expected"),
    [
        (fix(0), "latitude", 48),
        (fix(-1), "latitude", None),
        (fix(-1), "status.status", -1),
        (sonar(1.5), "range", 1.5),
        (sonar(INF), "range", 4),
        (sonar(-INF), "range", 0.25),
        (sonar(0.0), "range", None),
        (sonar(9.0), "range", None),
        (sonar(NAN), "range", None),
        (sonar(-INF, 0.5, 0.5), "range", 0),
        (sonar(INF, 0.5, 0.5), "range", 0.5),
        (sonar(9.0, 0.0, 0.0), "range", 9),
        (scan(1, INF), "ranges[1]", 4),
        (scan(0, 1), "ranges[0]", None),
        (imu_with_no_orientation(), "orientation.yaw", None),
        (imu_with_no_orientation(), "angular_velocity.z", 0.5),
        (battery(present=True), "voltage", 12),
        (battery(present=True), "percentage", None),
        (battery(present=False), "voltage", None),
    ],
)
def test_a_message_means_what_its_type_defines(message, field, expected):
    assert read(field, message)[0] == [expected]


def test_raw_takes_the_field_as_it_is_and_otherwise_the_cause_is_told():
    assert read("latitude", fix(-1), raw=True)[0] == [48]
    assert "no fix" in read("latitude", fix(-1))[1].health(1)["s"].detail


def test_an_item_of_a_parallel_array_is_picked_by_name_in_any_order():
    messages = joints(hip=1, knee=2), joints(knee=3, hip=4), joints(wheel=5)
    readings, rig = read("position[name=knee]", *messages, [joints(knee=6), joints(wheel=7)])
    assert readings == [2, 3, None, 6]
    assert rig.assembler.warnings == {}


def test_an_item_of_an_array_of_messages_is_picked_by_its_own_field():
    arm, leg = ("base", "arm", 1, 0, 0), ("base", "leg", 2, 0, 0)
    field = "transforms[child_frame_id=leg].transform.translation.x"
    messages = transforms(arm, leg), transforms(leg, arm), transforms(arm)
    assert read(field, *messages)[0] == [2, 2, None]


def test_an_index_whose_name_varies_gets_a_warning_with_the_remedy():
    steady = read("position[0]", joints(hip=1, knee=2), joints(hip=3, knee=4))[1]
    assert steady.assembler.warnings == {}
    varied = read("position[0]", joints(hip=1, knee=2), joints(knee=3, hip=4))[1]
    assert "position[name=hip]" in varied.assembler.warnings["s"]


def test_a_scan_is_one_reading_with_a_median_for_each_beam():
    window = [scan(1, INF, NAN, 0), scan(3, INF, 2, 0), scan(2, 1, NAN, 0)]
    (reading,), _ = read("ranges", window)
    assert reading == pytest.approx((2, 4, 2, NAN), nan_ok=True)


def test_a_scan_with_another_number_of_beams_is_spread_over_the_same_arc():
    assert read("ranges", scan(1, 2), scan(1, 1, 3, 3))[0] == [(1, 2), (1, 3)]


def test_a_vector_of_joints_keeps_each_in_its_place():
    readings, _ = read("position", joints(knee=2, hip=1), [joints(hip=3), joints(knee=4)])
    assert readings == [(1, 2), (3, 4)]
