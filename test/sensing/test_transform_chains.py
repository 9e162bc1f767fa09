import math
import random

import numpy as np
import pytest
from recordings import STORE, Rig, cdr, header, make, transforms, vector
from scipy.spatial.transform import Rotation

from alp_ros.formats.bag.file import Topic
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.sensing.spec import Source

QUARTER = math.pi / 2


def frames(parent, child, **options):
    fields = {"x": "translation.x", "y": "translation.y", "yaw": "rotation.yaw"}
    sources = {
        name: Source(parent=parent, child=child, field=path, **options)
        for name, path in fields.items()
    }
    return Rig(sources, settle=0)


def test_a_chain_joins_static_slow_and_fast_links():
    rig = frames("map", "laser")
    rig.send(0, "/tf_static", transforms(("base_link", "laser", 0.5, 0, 0)))
    rig.send(0, "/tf", transforms(("map", "odom", 99, 99, 0)))
    rig.send(1, "/tf", transforms(("/map", "odom", 10, 0, QUARTER)))
    for tick in range(3000):  # the slow link must outlast any flood of others
        rig.send(2 + tick / 1000, "/tf", transforms(("base_link", "wheel", 0, 0, tick)))
    rig.done(6, "go")
    for x in (1, 2, 50):
        rig.send(6.1, "/tf", transforms(("odom", "base_link", x, 0, 0)))
    assert rig.take(7)[-1] == ("go", pytest.approx({"x": 10, "y": 2.5, "yaw": QUARTER}))


def test_publishers_whose_messages_look_alike_are_kept_apart():
    rig = frames("robot1", "robot2", hold=True)
    rig.send(0, "/tf", transforms(("world", "other0", 0, 0, 0)))
    rig.send(5, "/tf", transforms(("world", "robot1", 1, 0, 0)))
    rig.send(5, "/tf", transforms(("world", "robot2", 4, 0, 0)))
    rig.done(6, "go")
    assert rig.take(7)[-1][1]["x"] == 3


def test_a_chain_up_and_down_the_tree_agrees_with_matrices():
    generator, links, matrices = random.Random(0), [], {"root": np.eye(4)}
    for parent, child in [("root", "a"), ("a", "b"), ("b", "c"), ("a", "d"), ("d", "e")]:
        shift, turn = ([generator.gauss(0, 1) for _ in range(n)] for n in (3, 4))
        link = make(
            "geometry_msgs/Transform", vector(*shift), make("geometry_msgs/Quaternion", *turn)
        )
        links.append(make("geometry_msgs/TransformStamped", header(parent), child, link))
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(turn).as_matrix(), shift
        matrices[child] = matrices[parent] @ matrix
    rig = frames("c", "e")
    rig.send(0, "/tf", make("tf2_msgs/TFMessage", links))
    true = np.linalg.inv(matrices["c"]) @ matrices["e"]
    expected = {"x": true[0, 3], "y": true[1, 3], "yaw": math.atan2(true[1, 0], true[0, 0])}
    assert rig.take(1) == [(None, pytest.approx(expected))]


@pytest.mark.parametrize("hold", [False, True])
def test_a_chain_that_stands_still_answers_only_if_held(hold):
    rig = frames("odom", "base", hold=hold)
    rig.send(0, "/tf", transforms(("odom", "base", 1, 2, 0)))
    rig.done(5, "go")
    rig.send(5.1, "/tf", transforms(("base", "wheel", 0, 0, 0)))
    assert rig.take(6)[-1] == ("go", {"x": 1, "y": 2, "yaw": 0} if hold else {})


def test_static_transforms_outlive_a_jump_in_time_and_others_do_not():
    rig = frames("map", "base")
    rig.send(100, "/tf_static", transforms(("map", "odom", 10, 0, 0)))
    rig.send(100, "/tf", transforms(("odom", "base", 1, 0, 0)))
    rig.send(0, "/tf", transforms(("odom", "base", 2, 0, 0)))
    assert [readings["x"] for _, readings in rig.take(1)] == [11, 12]
    rig = frames("map", "base")
    rig.send(100, "/tf", transforms(("map", "odom", 10, 0, 0)))
    rig.send(0, "/tf", transforms(("odom", "base", 2, 0, 0)))
    assert rig.take(1) == []


def test_a_missing_link_is_named_with_the_frames_heard_even_in_a_cycle():
    rig = frames("map", "a")
    rig.send(0, "/tf", transforms(("a", "b", 0, 0, 0), ("b", "a", 0, 0, 0)))
    assert rig.take(1) == []
    detail = "/tf: no transforms lead from map to a; the frames heard are a, b"
    assert rig.health(1)["x"] == ("faulty", detail)


@pytest.mark.parametrize("parent", ["map", "odom", "world", "earth0"])
def test_publishers_are_kept_apart_in_ros1_messages_too(parent):
    kind = "tf2_msgs/msg/TFMessage"
    source = Source(parent="a", child="b", field="translation.x", hold=True)
    topic = Topic("/tf", kind, "ros1", "geometry_msgs/TransformStamped[] transforms")
    types = RecordedTypes([topic, Topic("action_done", "std_msgs/msg/String", "cdr")])
    rig = Rig({"x": source}, types=types)
    rig.done(0, "go")
    for child, x in (("a", 1), ("b", 4)):
        data = cdr(transforms((parent, child, x, 0, 0)))
        rig.send(0, "/tf", bytes(STORE.cdr_to_ros1(data, kind)))
    assert rig.take(1) == [("go", {"x": 3})]


def x_each_second(rig, links, seconds):
    """`links` gives those to send at a time. They go out at 10 Hz, each in its own message."""
    for tick in range(10 * seconds):
        if tick % 10 == 0:
            rig.done(tick / 10, "go")
        for number, (parent, child, x) in enumerate(links(tick / 10)):
            rig.send(tick / 10 + number / 100, "/tf", transforms((parent, child, x, 0, 0)))
    return [readings.get("x") for action, readings in rig.take(seconds)]


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("silent", range(3))
def test_a_link_that_falls_silent_gives_no_reading_wherever_it_is(silent, hold):
    chain = [("map", "odom", 1), ("odom", "base", 2), ("base", "tag", 4)]

    def links(time):
        return [link for place, link in enumerate(chain) if place != silent or not 2 <= time < 4]

    assert x_each_second(frames("map", "tag", hold=hold), links, 5) == [7, 7, None, None, 7]
    rig = frames("map", "tag", hold=hold)
    x_each_second(rig, links, 4)
    assert "from {} to {} has fallen silent".format(*chain[silent]) in rig.health(4)["x"].detail
    assert x_each_second(frames("map", "tag", raw=True), links, 5) == [7] * 5


def test_a_slow_link_is_silent_only_by_its_own_rate():
    def links(time):
        return [("map", "odom", 1)] * (time % 3 == 0.5 and time < 13) + [("odom", "base", 2)]

    assert x_each_second(frames("map", "base"), links, 21) == [None, *[3] * 18, None, None]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_joined", [False, True])
def test_of_two_parents_the_nearer_is_used_with_a_warning(order, is_joined):
    rig = frames("odom", "base")
    rig.send(0, "/tf_static", transforms(*[("odom", "camera", 0, 0, 0)] * is_joined))
    rivals = [("odom", "base", 4), ("camera", "base", 9)][::order]
    assert x_each_second(rig, lambda _: rivals, 3)[-3:] == [4, 4, 4]
    assert "base has several parents at once (camera, odom)" in rig.assembler.warnings["x"]


def test_a_frame_that_is_handed_from_parent_to_parent_follows_the_latest():
    def links(time):
        holder = "hand" if 3 <= time < 6 else "map"
        return [("map", "hand", 10), (holder, "cup", 1)]

    rig = frames("map", "cup")
    assert x_each_second(rig, links, 8) == [1, 1, 1, 11, 11, 11, 1, 1]
    assert rig.assembler.warnings == {}
