"""CSV logs as robots write them: lost poses, wrapping angles, fleets, samples and slips."""

import csv
import math
import random

import pytest

from alp_ros.cli.defaults import config_over, csv_sensors, survey_csv
from alp_ros.formats.config import load_config, parse_config
from alp_ros.formats.csv.log import CsvLog
from alp_ros.sensing.spec import SensingSpec, TimerCompletion

DEPOT = """
domains: {place: 1, box: [red, green]}
variables: {robot: place, at(box): place}
actions:
  go: {parameters: {to: place}}
  pick: {parameters: {b: box}}
sensors:
  x: {given: [robot], new: {sigma: 0.1}}
  rssi: {parameters: {b: box}, given: [robot = at(b)]}
"""


@pytest.fixture
def save(tmp_path):
    def write(header, rows, name="log.csv"):
        with (path := tmp_path / name).open("w", encoding="utf-8") as file:
            csv.writer(file).writerows([header.split(","), *rows])
        return path

    return write


def read(path, config=None):
    sensors = csv_sensors(survey_csv(path))
    config = config or config_over(sensors, SensingSpec({}, (TimerCompletion(1),)), sensors)
    return [each.observation for each in CsvLog(path, config).read(lambda _: None)]


@pytest.mark.parametrize(
    ("header", "good", "lost"),
    [
        ("x,qx,qy,qz,qw", (0, 0, 0, 1), (0, 0, 0, 0)),
        (
            "pose.position.x," + ",".join(f"pose.orientation.{each}" for each in "xyzw"),
            (0, 0, 0, 1),
            (0, 0, 0, 0),
        ),
        ("field.pose.pose.position.x,field.pose.covariance0", (0.01,), (25,)),
        ("/p/pose/position/x,/p/covariance[1],/p/covariance[7]", (-3, 0.01), (3, 25)),
        ("x,cov_xx", (1,), (9999,)),
        ("lat,position_covariance", ("[1, 0, 0]",), ("[400, 0, 0]",)),
    ],
)
def test_a_lost_pose_gives_no_reading(save, caplog, header, good, lost):
    rows = [("go", 7, 2, *good), ("go", 7, 0, *lost), ("go", 8, 3, *good)]
    seen, axis = read(save(f"action,arm.x,{header}", rows)), header.partition(",")[0]
    assert [each.readings.get(axis) for each in seen] == [2, None, 3]
    assert seen[1].readings == {"arm.x": 7}
    assert "left out as lost" in caplog.text


def test_a_quaternion_that_is_never_set_and_a_variance_that_is_always_large_do_no_harm(save):
    seen = read(save("action,x,qx,qy,qz,qw,var_x", [("go", x, 0, 0, 0, 0, 1e6) for x in (1, 5)]))
    assert [each.readings["x"] for each in seen] == [1, 5]


def test_a_quaternion_and_its_negative_read_alike(save):
    turns = [(0, 1), (1, 0.01), (-1, 0.01), (-0.6, 0.8)]
    seen = read(save("action,qx,qy,qz,qw", [("go", 0, 0, *each) for each in turns]))
    assert [each.readings["qz"] for each in seen] == [0, 1, 1, -0.6]


@pytest.mark.parametrize("options", [(), ("--discover",)])
@pytest.mark.parametrize(
    ("start", "turn"), [(-math.pi, math.tau), (0, math.tau), (-180, 360), (0, 360)]
)
def test_an_angle_that_rests_on_its_seam_is_one_value(alp, tmp_path, save, options, start, turn):
    chance = random.Random(0)
    shares = ((n % 2 / 3 + chance.gauss(0, 0.002)) % 1 for n in range(80))
    rows = [("ab"[n % 2], f"{start + turn * share:.3f}") for n, share in enumerate(shares)]
    alp("learn", save("action,wrist", rows), *options, "--out", tmp_path / "out")
    sensor = load_config(tmp_path / "out/domain.yaml").domain.sensors["wrist"]
    assert (sensor.family, len(sensor.known)) == ("circular", 2)


def test_places_near_plus_and_minus_pi_stay_apart(save):
    chance = random.Random(0)
    rows = [("go", round(chance.gauss(3.1 * (-1) ** n, 0.01), 2)) for n in range(80)]
    assert csv_sensors(survey_csv(save("action,slide", rows))) == {"slide": "gaussian"}


def test_a_gaussian_sensor_that_wraps_gets_a_warning(alp, tmp_path, save, caplog):
    (config := tmp_path / "c.yaml").write_text(DEPOT)
    log = save("action,x", [("turn", x) for x in (3.14, -3.14, 1) * 3])
    alp("learn", log, "--config", config, "--out", tmp_path / "out")
    assert "make its family circular" in caplog.text


def test_labels_among_numbers_are_labels_but_a_fault_code_is_not(save):
    rows = [("go", floor, sonar) for floor, sonar in zip("G12" * 9, [5, 6, "ERR"] * 9, strict=True)]
    families = csv_sensors(survey_csv(save("action,floor,sonar", rows)))
    assert families == {"floor": "categorical", "sonar": "gaussian"}


def test_a_frame_that_changes_is_a_sensor(save):
    rows = [("go", 0, f"floor{n // 5}") for n in range(10)]
    assert read(save("action,x,header.frame_id", rows))[-1].readings["header.frame_id"] == "floor1"


@pytest.mark.parametrize(("key", "names"), [("robot_id", (1, 2)), ("who", ("ann", "bob"))])
def test_each_vehicle_of_a_fleet_is_a_log_of_its_own(save, caplog, key, names):
    rows = [
        (t + n / 2, names[n], t // (20 + 10 * n) * 5, 10 * n) for t in range(40) for n in (0, 1)
    ]
    seen = read(save(f"time,{key},x,y", rows))
    assert [each.readings for each in seen] == [
        {"x": t // (20 + y) * 5, "y": y} for y in (0, 10) for t in range(40)
    ]
    assert [n for n, each in enumerate(seen) if each.action is None] == [0, 40]
    assert f"column {key!r} mixes the rows of several vehicles" in caplog.text


def test_a_label_that_shows_the_state_does_not_split_the_log(save):
    chance = random.Random(0)
    rooms = [chance.randrange(3) for _ in range(60)]
    rows = [(t, "abc"[room], chance.gauss(4 * room, 0.1)) for t, room in enumerate(rooms)]
    assert [round(each.readings["x"] / 4) for each in read(save("time,room,x", rows))] == rooms


RIDES = [("up", 1), ("up", 2), ("down", 1), ("up", 2), ("down", 1), ("down", 0), ("up", 1)]


def samples(period, idle=0):
    rows, floor, chance = [("", 0)], 0, random.Random(0)
    for action, to in RIDES:
        rows += [(action, floor + (to - floor) * min(n / 8, 1)) for n in range(1, 12)]
        rows += [("", to)] * idle
        floor = to
    return [(n * period, action, chance.gauss(z, 0.003)) for n, (action, z) in enumerate(rows)]


@pytest.mark.parametrize("idle", [0, 5])
def test_samples_within_actions_are_read_as_one_step_for_each(save, idle):
    seen = read(save("time,action,z", samples(0.1, idle)))
    assert [(each.action, round(each.readings["z"], 1)) for each in seen] == [(None, 0), *RIDES]
    assert [each.seconds for each in seen[1:]] == pytest.approx([1.1] * len(RIDES))


def test_slow_rows_stay_steps_with_a_warning(alp, tmp_path, save, caplog):
    outcome = alp("learn", save("time,action,z", samples(2)), "--out", tmp_path / "out")
    assert "78 observations" in outcome.out
    assert "the same action ends many times in a row" in caplog.text


def test_a_later_log_may_begin_with_a_trip(alp, tmp_path, save):
    (config := tmp_path / "c.yaml").write_text(DEPOT)
    logs = [save("action,to.x,x", [("go", x, x) for x in (n, 4, 0)], f"{n}.csv") for n in (0, 8)]
    outcome = alp("learn", *logs, "--config", config, "--out", tmp_path / "out")
    assert (outcome.status, "After 6 steps" in outcome.out) == (0, True)


@pytest.mark.parametrize(
    ("slip", "warning"),
    [
        ("go.", "'go.' is learned as a new action; if it means 'go'"),
        ("chrage", "'chrage' is learned as a new action; if it means 'charge'"),
        ("pick(gren)", "'gren' is learned as a new object; if it means 'green'"),
        ("discharge", None),
        ("pick(blue)", None),
    ],
)
def test_a_near_miss_gets_a_warning(alp, tmp_path, save, caplog, slip, warning):
    (config := tmp_path / "c.yaml").write_text(DEPOT)
    actions = [*["go", "charge", "x+", "x-", "dock", "lock", "pick(green)"] * 4, slip]
    log = save("action,x", [(action, 0) for action in actions])
    alp("learn", log, "--config", config, "--out", tmp_path / "out")
    told = [each.message for each in caplog.records if "is learned as a new" in each.message]
    assert [warning in each for each in told] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("column", "meant"),
    [("rssi_red", "rssi(box)"), ("rsi(red)", "rssi(box)"), ("faild", "failed"), ("to_x", "to.x")],
)
def test_a_column_that_is_a_near_miss_gets_a_warning(save, caplog, column, meant):
    read(save(f"action,x,{column}", [("go", 1, 1)]), parse_config(DEPOT, ""))
    assert f"column {column!r} is not read; did you mean {meant}?" in caplog.text


def test_full_width_brackets_and_decomposed_accents_read_as_the_usual_ones(save):
    header = "action,x\uff08m\uff09,rssi\uff08red\uff09"
    rows = [("pick\uff08red\uff09", 1, 2), ("cafe\u0301", 1, 2)]
    seen = read(save(header, rows), parse_config(DEPOT, ""))
    assert [each.action for each in seen] == ["pick(red)", "caf\xe9"]
    assert seen[0].readings == {"x": 1, "rssi(red)": 2}


@pytest.mark.parametrize("is_configured", [False, True])
def test_the_order_of_the_columns_changes_no_state(alp, tmp_path, save, is_configured):
    (config := tmp_path / "c.yaml").write_text(DEPOT.replace("[red, green]", "[]"))
    chance, levels, rows = random.Random(0), [0, 0, 0], []
    for _ in range(80):
        levels[which := chance.randrange(3)] ^= 1
        rows.append(["abc"[which], *(chance.gauss(4 * level, 0.1) for level in levels)])
    names, states = ["action", "x", "rssi(b)", "rssi(a)"], []
    for order in (1, -1):
        log = save(",".join(names[::order]), [row[::order] for row in rows])
        options = ("--config", config) if is_configured else ("--discover",)
        alp("learn", log, *options, "--out", out := tmp_path / str(order))
        states.append((out / "states.csv").read_text())
    assert states[0] == states[1]


def test_no_step_of_samples_leads_across_a_repeated_header(save):
    rows = samples(0.1)
    rows.insert(40, ("time", "action", "z"))
    rows[41] = (rows[41][0], "", rows[41][2])
    assert [each.action for each in read(save("time,action,z", rows))].count(None) == 2
