"""One source gives a reading for each tag, and a tag that is not heard says something too."""

import numpy as np
import pytest
from recordings import Rig, header, joints, make, standard_types

from alp_ros.errors import AlpError
from alp_ros.formats.config import dump_config, parse_config
from alp_ros.sensing.assembler import Assembler

CONFIG = """
domains: {place: 1, box: [red]}
variables: {robot: place, at(box): place}
sensors:
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    source: {topic: tags, %s}
settle: 0
"""
SINGLE = "type: sensor_msgs/Temperature, field: temperature, object: header.frame_id, unheard: -90"
ARRAY = "type: sensor_msgs/JointState, field: 'position[*]', object: 'name[*]', unheard: -90"


def sighting(tag, signal):
    """Any type with an id and a number will do."""
    return make("sensor_msgs/Temperature", header(tag), signal, 0.0)


def reader(source):
    config, rig = parse_config(CONFIG % source, "tags.yaml"), Rig({})
    rig.assembler = Assembler(config.sensing, config.domain.sensors, standard_types())
    rig.assembler.know(config.domain.variables)
    return rig


def window(rig, second, *messages):
    rig.done(second, "go")
    for message in messages:
        rig.send(second + 0.1, "tags", message)
    return rig.take(second + 0.9)[-1][1]


def test_each_tag_has_its_median_and_a_new_one_is_missed_from_then_on():
    rig = reader(SINGLE)
    heard = [sighting("blue", signal) for signal in (-40, -80, -42)]
    assert window(rig, 0, *heard) == {"rssi(red)": -90, "rssi(blue)": -42}
    assert window(rig, 1, sighting("red", -50)) == {"rssi(red)": -50, "rssi(blue)": -90}


def test_tags_that_have_left_are_neither_missed_nor_remembered(monkeypatch):
    monkeypatch.setattr("alp_ros.sensing.tags._MOST_IDS", 3)
    monkeypatch.setattr("alp_ros.sensing.readers._MOST_OBJECTS", 3)
    rig, red_alone = reader(ARRAY), parse_config(CONFIG % ARRAY, "tags.yaml").domain.variables
    for second in range(10):
        heard = window(rig, second, joints(**{f"p{second}": -40}))
        assert heard == {"rssi(red)": -90, f"rssi(p{second})": -40}
        rig.assembler.know(red_alone)


def test_an_empty_array_shows_a_live_reader_and_silence_shows_nothing():
    rig = reader(ARRAY)
    assert window(rig, 0, joints(red=-40, blue=-60)) == {"rssi(red)": -40, "rssi(blue)": -60}
    assert window(rig, 1, joints()) == {"rssi(red)": -90, "rssi(blue)": -90}
    assert window(rig, 2) == {}


def test_a_heartbeat_shows_a_silent_reader_to_be_alive_for_a_while():
    rig = reader(SINGLE + ", heartbeat: alive")
    rig.send(0, "alive", b"")
    assert window(rig, 1) == {"rssi(red)": -90}
    assert window(rig, 5) == {}


def test_a_window_that_is_cut_short_misses_no_tag():
    rig = reader(SINGLE)
    rig.done(0, "go")
    rig.send(0.05, "tags", sighting("blue", -40))
    rig.done(0.1, "go")
    assert rig.take(0.2) == [("go", {"rssi(blue)": -40})]


def test_a_tag_with_no_valid_signal_is_not_called_absent():
    assert window(reader(SINGLE), 0, sighting("red", float("nan"))) == {}


@pytest.mark.parametrize(
    ("tag", "reading"), [("E200", "rssi(red)"), ("17", "rssi(box_17)"), ("a, b", 'rssi("a, b")')]
)
def test_an_id_becomes_a_name(tag, reading):
    assert window(reader(SINGLE + ", names: {E200: red}"), 0, sighting(tag, -40))[reading] == -40


def test_the_source_survives_being_written_and_read():
    config = parse_config(CONFIG % (ARRAY + ", names: {007: red}, heartbeat: alive"), "tags.yaml")
    assert parse_config(dump_config(config), "again").sensing == config.sensing


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("type: std_msgs/Float64", "needs `object`"),
        (ARRAY.replace("position[*]", "position"), r"both need \[\*\]"),
        (SINGLE + ", hold: true", "one sighting alone"),
        (SINGLE.replace("unheard: -90", "heartbeat: alive"), "needs `unheard`"),
    ],
)
def test_a_source_that_cannot_work_is_refused(source, message):
    with pytest.raises(AlpError, match=message):
        reader(source)


@pytest.mark.parametrize("tag", ["e2001a", "E2:00:1A", "0xE2001a", "e2 00 1a", "RED"])
def test_an_id_matches_its_name_however_it_is_spelt(tag):
    rig = reader(SINGLE + ", names: {E2001A: red}")
    assert window(rig, 0, sighting(tag, -40)) == {"rssi(red)": -40}


@pytest.mark.parametrize(
    ("kind", "numbers", "name"),
    [
        ("Int32", [10], "red"),
        ("Int32", [16], "green"),
        ("UInt16", [26], "blue"),
        ("Int64", [3, 16], "green"),
        ("Int32", [4, 3], "box_3_4"),
        ("UInt8", [16], "red"),
    ],
)
def test_a_list_of_integers_is_numbers_and_only_bytes_are_hex(kind, numbers, name):
    layout = make("std_msgs/MultiArrayLayout", [], 1)
    message = make(f"std_msgs/{kind}MultiArray", layout, np.array(numbers, kind.lower()))
    source = f"type: std_msgs/{kind}MultiArray, field: layout.data_offset, object: data"
    rig = reader(source + ", names: {10: red, 16: green, 0x1A: blue}")
    assert window(rig, 0, message) == {f"rssi({name})": 1}


def test_names_that_match_no_id_while_others_are_heard_get_a_warning():
    rig = reader(SINGLE + ", names: {7: red}")
    window(rig, 0, sighting("tag36h11:7", -40))
    assert "never heard (7), and not some that were (tag36h11:7)" in rig.assembler.warnings["rssi"]
