"""Every kind of bag gives the same observations, and a broken one gives what it has."""

import dataclasses
import itertools
import random
import shutil
import sqlite3
import struct
from contextlib import closing

import lz4.frame
import pytest
from recordings import POSE, START, STORE, cdr, nanoseconds, pose, text, transforms, walk, write_bag
from rosbags.highlevel import AnyReader

from alp_ros.cli.defaults import config_over
from alp_ros.errors import AlpError
from alp_ros.formats.bag.file import decompress
from alp_ros.formats.bag.log import BagLog
from alp_ros.formats.bag.recording import Bag
from alp_ros.formats.bag.salvage import salvage
from alp_ros.sensing.spec import (
    SensingSpec,
    ServerCompletion,
    Source,
    TimerCompletion,
    TopicCompletion,
    VelocityCompletion,
)

X = Source("pose", POSE, "pose.position.x")
DONE = TopicCompletion("action_done")
ACTIONS = "EEW" * 30
LONG = "E" * 400


def observe(path, source=X, *completions):
    config = config_over(["x"], SensingSpec({"x": source}, completions or (DONE,)))
    with closing(Bag(path)) as bag:
        log = BagLog(bag, config).read(lambda _: None)
        return [(seen.action, seen.readings.get("x")) for _, seen in log]


def expected(actions, x=0):
    places = [x + actions[:n].count("E") - actions[:n].count("W") for n in range(len(actions) + 1)]
    return list(zip([None, *actions], places, strict=True))


def write_mcap(path, messages, definitions=None, compression="ZSTD", **options):
    """With the reference writer. A message is one of rosbags', or a type and its bytes."""
    mcap = pytest.importorskip("mcap.writer")
    options = {"chunk_size": 2_000, "compression": mcap.CompressionType[compression], **options}
    with path.open("wb") as file:
        writer, channels = mcap.Writer(file, **options), {}
        writer.start("ros2")
        for seconds, topic, message in messages:
            is_raw = isinstance(message, tuple)
            kind, data = message if is_raw else (message.__msgtype__, cdr(message))
            if topic not in channels:
                if (described := (definitions or {}).get(kind)) is None:
                    described = STORE.generate_msgdef(kind, ros_version=2)[0]
                schema = writer.register_schema(kind, "ros2msg", described.encode())
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            time = START * 10**9 + nanoseconds(seconds)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def only_file(bag):
    return next(p for p in bag.iterdir() if p.suffix != ".yaml") if bag.is_dir() else bag


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])


KINDS = [
    ("mcap", None),
    ("mcap", "STORAGE"),
    ("mcap", "FILE"),
    ("sqlite3", None),
    ("sqlite3", "FILE"),
    ("sqlite3", "MESSAGE"),
    ("ros1", None),
    ("ros1", "BZ2"),
    ("ros1", "LZ4"),
]


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_each_kind_opens_as_a_folder_a_file_or_without_metadata(
    tmp_path, caplog, storage, compression
):
    bag = write_bag(tmp_path / "run.bag", walk(ACTIONS), storage, compression)
    bag = bag.rename(tmp_path / "odd name #1?")
    assert observe(bag) == observe(only_file(bag)) == expected(ACTIONS)
    if bag.is_dir():
        assert observe(bag / "metadata.yaml") == expected(ACTIONS)
        (bag / "metadata.yaml").write_text("{[cut short")
        assert observe(bag) == expected(ACTIONS)
        (bag / "metadata.yaml").unlink()
        assert observe(bag) == expected(ACTIONS)
        assert len(list(bag.iterdir())) == 1
    assert caplog.text == ""


MCAP_OPTIONS = [
    {"compression": "LZ4"},
    {"compression": "ZSTD"},
    {"compression": "NONE"},
    {"use_chunking": False},
    {"repeat_channels": False, "repeat_schemas": False},
    {"repeat_schemas": False},
]


@pytest.mark.parametrize("options", MCAP_OPTIONS)
def test_each_layout_of_mcap_opens(tmp_path, caplog, options):
    assert observe(write_mcap(tmp_path / "a.mcap", walk(ACTIONS), **options)) == expected(ACTIONS)
    assert caplog.text == ""


def check_is_a_beginning(found, share, log):
    assert len(found) > len(LONG) * share
    assert found[:-1] == expected(LONG)[: len(found) - 1]
    assert log.count("is cut short") == 1


@pytest.mark.parametrize("share", [0.5, 0.83])
@pytest.mark.parametrize(("storage", "compression"), [k for k in KINDS if k[1] in (None, "BZ2")])
def test_a_truncated_bag_gives_what_it_has_and_says_so(
    tmp_path, caplog, storage, compression, share
):
    bag = write_bag(tmp_path / "run.bag", walk(LONG), storage, compression)
    cut(only_file(bag), share)
    check_is_a_beginning(observe(bag), share / 2, caplog.text)


@pytest.mark.parametrize("options", MCAP_OPTIONS)
def test_a_truncated_mcap_of_each_layout_gives_what_it_has(tmp_path, caplog, options):
    bag = write_mcap(tmp_path / "a.mcap", walk(LONG), **options)
    cut(bag, 0.5)
    check_is_a_beginning(observe(bag), 0.4, caplog.text)


@pytest.mark.parametrize("compression", ["STORAGE", "FILE"])
def test_a_truncated_compressed_stream_gives_its_whole_blocks(tmp_path, caplog, compression):
    bag = write_bag(tmp_path / "run", walk(LONG), "mcap", compression)
    cut(only_file(bag), 0.4)
    check_is_a_beginning(observe(bag), 0.2, caplog.text)


def test_a_large_truncated_database_gives_what_it_has(tmp_path, caplog):
    """The inner pages of its tree are written after the rows that they lead to."""
    bag = write_bag(tmp_path / "run", walk(LONG), "sqlite3")
    with closing(sqlite3.connect(only_file(bag))) as database, database:
        rows = database.execute("SELECT topic_id, timestamp, data FROM messages").fetchall()
        database.execute("DELETE FROM messages")
        database.commit()
        database.execute("VACUUM")
        for topic, time, data in rows:
            for row in ((topic, time, data), (99, time, bytes(900))):
                database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)
    cut(only_file(bag), 0.3)
    check_is_a_beginning(observe(bag), 0.25, caplog.text)


def test_rows_after_a_hole_in_a_database_are_used_but_not_joined_to_those_before(tmp_path, caplog):
    bag = write_bag(tmp_path / "run", walk(LONG), "sqlite3")
    data = bytearray(only_file(bag).read_bytes())
    hole = len(data) // 2 // 4096 * 4096
    data[hole : hole + 4 * 4096] = bytes(4 * 4096)
    only_file(bag).write_bytes(data)
    seen = observe(bag)
    assert len(seen) > 370
    assert seen[-1] == ("E", 400)
    assert [action for action, _ in seen].count(None) >= 2
    assert all(b - a == 1 for (_, a), (action, b) in itertools.pairwise(seen) if action and b)
    assert "is damaged" in caplog.text


def test_an_lz4_chunk_of_over_64_mib_is_whole(tmp_path):
    chunk = bytes(range(256)) * (70 * 2**12)
    assert decompress(tmp_path, "lz4", lz4.frame.compress(chunk)) == chunk


def test_rows_salvaged_from_pages_are_those_that_sqlite_reads(shared):
    path = shared / "data/gazebo_db3/walker_bag_0.db3"
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        rows = database.execute("SELECT id, timestamp, topic_id, data FROM messages").fetchall()
    assert list(salvage(path)) == rows


@pytest.mark.parametrize("size", [4_040, 4_050, 4_600, 8_200, 70_000])
def test_a_message_that_spans_pages_is_salvaged(tmp_path, size):
    message = text("".join(random.Random(0).choices("abc", k=size)))
    bag = write_bag(tmp_path / "run", [(0, "/long", message)], "sqlite3")
    assert [row.data for row in salvage(only_file(bag))] == [cdr(message)]


def test_a_database_whose_recorder_died_is_read_with_its_write_ahead_log(tmp_path):
    bag = write_bag(tmp_path / "run", walk("EE"), "sqlite3")
    with closing(sqlite3.connect(only_file(bag))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "UPDATE messages SET data = ? WHERE data = ?", (cdr(pose(9)), cdr(pose(2)))
        )
        database.commit()
        shutil.copytree(bag, tmp_path / "copy")
    assert observe(tmp_path / "copy")[-1] == ("E", 9)


def test_nothing_is_learned_across_a_damaged_chunk(tmp_path, caplog):
    bag = write_mcap(tmp_path / "a.mcap", walk(LONG), compression="NONE")
    bag.write_bytes(bag.read_bytes().replace(cdr(pose(200)), cdr(pose(-7))))
    found = observe(bag)
    assert found[-1] == ("E", 400)
    assert [action for action, _ in found].count(None) == 2
    pairs = itertools.pairwise(found)
    assert all(x == before + 1 for (_, before), (action, x) in pairs if action and x)
    assert "is damaged" in caplog.text


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_random_damage_never_gives_a_traceback(tmp_path, storage):
    file = only_file(write_bag(tmp_path / "run.bag", walk("EW"), storage))
    whole, generator, outcomes = file.read_bytes(), random.Random(0), set()
    for _ in range(40):
        data = bytearray(whole[: generator.choice([len(whole), generator.randrange(len(whole))])])
        for _ in range(5):
            data[generator.randrange(len(data))] = generator.randrange(256)
        file.write_bytes(data)
        try:
            outcomes.add(bool(observe(file)))
        except AlpError as error:
            assert str(file) in str(error)
            outcomes.add(False)
    assert outcomes == {True, False}


def write_split(folder, parts):
    messages = list(walk(ACTIONS))
    folder.mkdir()
    size = len(messages) // parts + 1
    for part in range(parts):
        write_mcap(folder / f"run_{part}.mcap", messages[part * size : (part + 1) * size])
    return folder


def test_a_split_bag_is_one_log_in_the_order_of_its_numbers(tmp_path):
    assert observe(write_split(tmp_path / "run", 12)) == expected(ACTIONS)


def test_a_lost_part_of_a_split_bag_breaks_the_chain(tmp_path, caplog):
    bag = write_split(tmp_path / "run", 3)
    paths = [f"run/run_{part}.mcap" for part in range(3)]
    (bag / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information: {{relative_file_paths: {paths}}}"
    )
    (bag / "run_1.mcap").unlink()
    assert [action for action, _ in observe(bag)].count(None) == 2
    assert "run_1.mcap: the file is missing" in caplog.text


def test_a_recording_that_was_paused_is_two_logs(tmp_path):
    bag = write_bag(tmp_path / "run", [*walk("EE"), *walk("W", start=300, x=50)])
    assert observe(bag) == expected("EE") + expected("W", 50)
    assert [x for _, x in observe(bag, X, TimerCompletion(1))] == [1, 2, 49]


def test_a_held_sensor_may_be_silent_for_long(tmp_path):
    bag = write_bag(tmp_path / "run", [*walk("EE"), *walk("W", start=300, x=2)])
    assert observe(bag, dataclasses.replace(X, hold=True)) == expected("EEW")


def test_two_recordings_in_one_folder_are_two_logs(tmp_path):
    write_bag(tmp_path / "1.bag", walk("EE"), "ros1")
    write_bag(tmp_path / "2.bag", walk("W", start=3600, x=50), "ros1")
    assert observe(tmp_path, dataclasses.replace(X, hold=True)) == expected("EE") + expected(
        "W", 50
    )


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_time_that_jumps_back_starts_another_log(tmp_path, caplog, storage):
    bag = write_bag(tmp_path / "run.bag", [*walk("EEE"), *walk("WW", x=50)], storage)
    assert observe(bag) == expected("EEE") + expected("WW", 50)
    assert "jumps in time: 1" in caplog.text


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_bag_written_topic_after_topic_is_put_in_order(tmp_path, storage, reverse):
    messages = sorted(walk(ACTIONS), key=lambda message: message[1], reverse=reverse)
    assert observe(write_bag(tmp_path / "run.bag", messages, storage)) == expected(ACTIONS)


VENDOR = "acme_msgs/msg/Gauge"
IDL = "module acme_msgs { module msg { struct Gauge { double level; }; }; };"
LEVEL = Source("gauge", VENDOR, "level")


def gauge_bag(tmp_path, definition):
    data = b"\0\1\0\0" + struct.pack("<ddd", 4, 5, 6)[: 24 if "Point" in definition else 8]
    messages = [(0, "/gauge", (VENDOR, data)), *walk("E")]
    return write_mcap(tmp_path / "a.mcap", messages, {VENDOR: definition})


@pytest.mark.parametrize(
    ("definition", "field"),
    [
        ("float64 level", "level"),
        (f"{'=' * 80}\nIDL: {VENDOR}\n{IDL}\n", "level"),
        ("geometry_msgs/Point at", "at.x"),  # with no definition of Point
    ],
)
def test_a_vendors_type_is_read_by_its_recorded_definition(tmp_path, definition, field):
    assert observe(gauge_bag(tmp_path, definition), Source("gauge", VENDOR, field))[0] == (None, 4)


@pytest.mark.parametrize("definition", ["", "%% not a definition", "acme_msgs/Secret level"])
def test_a_topic_that_cannot_be_decoded_matters_only_if_needed(tmp_path, definition):
    bag = gauge_bag(tmp_path, definition)
    assert observe(bag) == expected("E")
    with pytest.raises(AlpError, match=r"/gauge cannot be decoded.*workspace that has acme_msgs"):
        observe(bag, LEVEL)


def test_a_type_with_no_definition_is_looked_for_in_the_workspace(tmp_path, monkeypatch):
    (tmp_path / "share/acme_msgs/msg").mkdir(parents=True)
    (tmp_path / "share/acme_msgs/msg/Gauge.msg").write_text("float64 level\n")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert observe(gauge_bag(tmp_path, ""), LEVEL)[0] == (None, 4)


def test_a_relative_name_finds_its_one_namespace(tmp_path):
    one, two = (list(walk("EE", namespace=name)) for name in ("/r1", "/r2"))
    assert observe(write_bag(tmp_path / "one", one)) == expected("EE")
    with pytest.raises(AlpError, match="pose could be /r1/pose or /r2/pose"):
        observe(write_bag(tmp_path / "both", one + two))


@pytest.mark.parametrize(
    ("source", "completion", "message"),
    [
        (Source("odom", POSE), DONE, r"no topic odom \(for sensor 'x'\)"),
        (X, ServerCompletion("dock"), "no topic dock/_action/status.*hidden.*on purpose"),
        (Source("pose", "nav_msgs/Odometry"), DONE, f"/pose is a {POSE}, not a nav_msgs"),
    ],
)
def test_a_missing_topic_is_refused_with_what_the_bag_has(tmp_path, source, completion, message):
    with pytest.raises(AlpError, match=message) as refusal:
        observe(write_bag(tmp_path / "run", walk("E")), source, completion)
    assert f"/action_done (std_msgs/msg/String)\n  /pose ({POSE})" in str(refusal.value)


def test_one_of_several_completion_topics_may_be_absent(tmp_path, caplog):
    bag = write_bag(tmp_path / "run", walk("E"))
    assert observe(bag, X, DONE, ServerCompletion("dock")) == expected("E")
    assert "no topic dock/_action/status" in caplog.text


def test_a_transform_that_never_resolves_is_refused_with_the_frames(tmp_path):
    messages = [(second, "/tf", transforms(("odom", "base", 0, 0, 0))) for second in range(4)]
    source = Source(parent="map", child="base", field="translation.x")
    with pytest.raises(AlpError, match=r"no sensor gave a reading.\n.*frames heard are base, odom"):
        observe(write_bag(tmp_path / "run", messages), source, TimerCompletion(1))


@pytest.mark.parametrize("name", ["turtlebot3_mcap", "husky_ros1/test1.bag", "gazebo_db3"])
def test_real_bags_give_the_very_messages_that_rosbags_gives(shared, name):
    path = shared / "data" / name
    with AnyReader([path], default_typestore=STORE) as reader:
        theirs = [(time, each.topic, bytes(data)) for each, time, data in reader.messages()]
    with closing(Bag(path)) as bag:
        ours = [message for batch in bag.batches(set(bag.topics)) for message in batch.messages]
    assert sorted(ours) == sorted(theirs)


def test_a_real_transform_agrees_with_the_odometry(shared):
    bag, timer = shared / "data/turtlebot3_mcap", TimerCompletion(1)
    by_topic = observe(bag, Source("odom", "nav_msgs/Odometry", "pose.pose.position.x"), timer)
    by_frames = observe(bag, Source(parent="odom", child="base_link", field="translation.x"), timer)
    assert len(by_topic) == 62
    assert [x for _, x in by_frames] == pytest.approx([x for _, x in by_topic], abs=0.03)


@pytest.mark.parametrize("name", ["turtlebot3_mcap", "gazebo_db3"])
def test_real_velocity_commands_of_either_type_are_cut(shared, name):
    source = Source("odom", "nav_msgs/Odometry", "pose.pose.position.x")
    found = observe(shared / "data" / name, source, VelocityCompletion("cmd_vel"))
    assert "forward" in [action for action, _ in found]
