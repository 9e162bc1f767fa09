"""Windows, the first look, held values, time jumps, limits and health."""

import math
import tracemalloc

import pytest
from recordings import POSE, Rig, cdr, nanoseconds, number, pose, standard_types, text

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.sensing.spec import Source, TimerCompletion

FLOAT = "std_msgs/msg/Float64"
LEVEL = {"level": Source("level", FLOAT)}
HELD = {"level": Source("level", FLOAT, hold=True)}


def test_a_window_gives_the_median_of_what_arrives_after_settling():
    rig = Rig(LEVEL, settle=0.2, window=0.3)
    rig.done(10, "fill")
    for time, value in [(10.1, -99), (10.2, 1), (10.3, 500), (10.49, 2)]:
        rig.send(time, "level", number(value))
    assert rig.assembler.deadline == nanoseconds(10.5)
    assert rig.take(10.499) == []
    rig.send(10.5, "level", number(-99))
    assert rig.assembler.ready[0].time == 10
    assert rig.take(10.5) == [("fill", {"level": 2})]
    assert rig.assembler.deadline is None


def test_the_next_completion_closes_a_window_early():
    rig = Rig(LEVEL, settle=0, window=5)
    rig.done(0, "a")
    rig.send(1, "level", number(1))
    rig.done(2, "b")
    rig.done(2, "c")
    rig.send(3, "level", number(3))
    assert rig.take(7) == [("a", {"level": 1}), ("b", {}), ("c", {"level": 3})]


def test_header_stamps_change_nothing():
    rig = Rig({"x": Source("pose", POSE, "pose.position.x")}, settle=0)
    rig.done(100, "go")
    for x, stamp in enumerate([0, 2_000_000_000, 5]):
        rig.send(100.1, "pose", pose(x, stamp=stamp))
    assert rig.take(101) == [("go", {"x": 1})]


def test_the_first_look_takes_each_topic_from_when_it_is_first_heard():
    rig = Rig({**LEVEL, "heat": Source("heat", FLOAT)})
    rig.send(0, "level", number(1))
    rig.send(0.5, "level", number(99))
    rig.send(1, "heat", number(20))
    assert rig.take(1.29) == []
    assert rig.take(1.3) == [(None, {"level": 1, "heat": 20})]


def test_the_first_look_does_not_wait_for_ever_nor_past_an_action():
    sources = {**LEVEL, "heat": Source("heat", FLOAT)}
    rig = Rig(sources)
    rig.send(0, "level", number(1))
    assert rig.take(3) == [(None, {"level": 1})]
    rig = Rig(sources)
    rig.send(0, "level", number(1))
    rig.done(0.1, "go")
    assert rig.take(3) == [(None, {"level": 1}), ("go", {})]


@pytest.mark.parametrize(("sources", "expected"), [(LEVEL, {}), (HELD, {"level": 7})])
def test_only_a_held_sensor_answers_from_before_its_window(sources, expected):
    rig = Rig(sources)
    rig.send(0, "level", number(1))
    rig.send(5, "level", number(7))
    rig.done(500, "wait")
    assert rig.take(501)[1:] == [("wait", expected)]


def test_unusable_messages_are_left_out_of_the_median():
    rig = Rig(LEVEL, settle=0)
    rig.done(0, "go")
    for message in (number(math.nan), b"junk", number(4), number(math.inf)):
        rig.send(0.1, "level", message)
    assert rig.take(1) == [("go", {"level": 4})]


def test_an_angle_has_its_median_on_the_circle():
    rig = Rig({"yaw": Source("pose", POSE, "pose.orientation.yaw")}, family="circular")
    for yaw in (3.0, 3.1, -3.1, -3.0, -2.9):
        rig.send(0, "pose", pose(0, yaw=yaw))
    assert rig.take(1) == [(None, {"yaw": pytest.approx(-3.1)})]


def test_a_label_is_the_commonest():
    rig = Rig({"tag": Source("tag", "std_msgs/msg/String")}, family="categorical")
    for tag in ("007", "007", "b"):
        rig.send(0, "tag", text(tag))
    assert rig.take(1) == [(None, {"tag": "007"})]


def test_no_action_is_reported_across_a_jump_back_and_nothing_is_held_across_it():
    rig = Rig(HELD)
    rig.send(100, "level", number(1))
    rig.done(101, "before")
    rig.done(5, "across")
    rig.done(6, "after")
    assert rig.take(7) == [
        (None, {"level": 1}),
        ("before", {"level": 1}),
        (None, {}),
        ("after", {}),
    ]
    assert rig.assembler.jumps == 1


def test_a_message_that_is_a_little_late_is_no_jump():
    rig = Rig(LEVEL, settle=0)
    rig.done(10, "go")
    rig.send(9.8, "level", number(1))
    assert rig.take(11) == [("go", {"level": 1})]
    assert rig.assembler.jumps == 0


def test_a_clock_that_leaps_from_zero_does_not_tick_for_every_year_between():
    rig = Rig(HELD, TimerCompletion(1))
    rig.send(0, "level", number(1))
    rig.send(1.7e9, "level", number(2))
    assert rig.take(1.7e9 + 2.5) == [(None, {"level": 2}), ("tick", {"level": 2})]


def test_a_restart_looks_again_with_the_held_values():
    rig = Rig(HELD)
    rig.send(0, "level", number(1))
    rig.done(5, "dropped")
    rig.assembler.restart(nanoseconds(5.2))
    assert rig.take(6) == [(None, {"level": 1})]
    rig.done(7, "kept")
    assert rig.take(8) == [("kept", {"level": 1})]


def test_after_a_restart_the_look_waits_for_a_topic_that_is_slower_than_the_window():
    rig = Rig(LEVEL, window=0.3)
    rig.send(0, "level", number(1))
    rig.assembler.restart(nanoseconds(0.5))
    rig.send(1, "level", number(2))
    assert rig.take(2) == [(None, {"level": 2})]


def test_past_the_limit_on_pending_completions_the_chain_is_broken_and_it_is_said():
    rig, message = Rig(LEVEL), cdr(text("go"))
    for _ in range(limits.PENDING_COMPLETIONS + 1):
        rig.send(0, "action_done", message)
    with pytest.raises(AlpError, match="10000 completions are waiting"):
        rig.done(0, "next")
    assert len(rig.assembler.ready) == limits.PENDING_COMPLETIONS
    rig.assembler.ready.clear()
    assert rig.take(1) == [(None, {})]
    assert rig.assembler.dropped == 1


def test_messages_outside_a_window_are_never_decoded():
    types, decoded = standard_types(), []
    real = types.decoder

    def counting(kind):
        return lambda data: decoded.append(kind) or real(kind)(data)

    types.fields(FLOAT)
    types.decoder = counting
    rig = Rig(LEVEL, types=types, window=0.25)
    for tenth in range(1000):
        rig.send(tenth / 10, "level", number(1))
    assert len(decoded) == 3


@pytest.mark.parametrize("count", [20, 2_500])
def test_decoding_ahead_changes_no_reading(count):
    def taken(is_idle):
        rig = Rig(LEVEL, window=1)
        for index in range(count):
            rig.send(index / count, "level", b"garbled" if index == 3 else number(index))
            if is_idle and index % 7 == 0:
                rig.assembler.decode_ahead()
        return rig.take(2)

    ((_, readings),) = taken(is_idle=True)
    assert readings["level"] > 0
    assert [(None, readings)] == taken(is_idle=False)


def test_a_flood_into_one_window_takes_bounded_memory():
    rig = Rig(LEVEL, window=1000)
    tracemalloc.start()
    for _ in range(20_000):
        rig.send(0, "level", bytes(1000))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 2_000_000


def test_health_names_what_is_wrong_with_each_sensor():
    names = ("fine", "silent", "stopped", "slow", "garbled")
    sources = {name: Source(name, FLOAT) for name in names}
    rig = Rig({**sources, "held": Source("held", FLOAT, hold=True)}, settle=0)
    rig.send(0, "held", number(1))
    rig.send(0, "stopped", number(1))
    rig.send(19, "slow", number(1))
    rig.done(20, "go")
    rig.send(20, "fine", number(1))
    rig.send(20, "garbled", b"junk")
    rig.take(21)
    health = rig.health(21)
    assert {name: each.status for name, each in health.items()} == {
        "fine": "ok",
        "silent": "silent",
        "stopped": "stale",
        "slow": "stale",
        "garbled": "faulty",
        "held": "ok",
    }
    assert health["stopped"].detail == "no message on stopped for 21 s"
    assert "lengthen window, or set hold" in health["slow"].detail
    assert "cannot be decoded" in health["garbled"].detail
