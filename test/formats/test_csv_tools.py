"""Logs as robots' tools write them: their times, their bookkeeping and their layouts."""

from datetime import datetime, timedelta, timezone

import pytest

from alp_ros.cli.defaults import config_over, numeric_sensors, survey_csv
from alp_ros.errors import AlpError
from alp_ros.formats.csv.log import CsvLog
from alp_ros.sensing.spec import SensingSpec, TimerCompletion

ROWS = 40
EPOCH = 1_738_367_995  # five seconds before a month ends
X = [(7 * n) % 5 + 0.5 for n in range(ROWS)]


def learnable(tmp_path, text, every=0.5):
    """The sensors and the observations that `alp learn --every` would find with no config."""
    path = tmp_path / "log.csv"
    path.write_text(text)
    sensors = numeric_sensors(survey_csv(path))
    config = config_over(sensors, SensingSpec({}, (TimerCompletion(every),)))
    return sensors, list(CsvLog(path, config).read(lambda _: None))


def log(header, row, delimiter=","):
    """A row each half second. `row` gives the cells before x, from the seconds and the count."""
    rows = (f"{row(n / 2, n)}{delimiter}{x}" for n, x in enumerate(X))
    return "\n".join([f"{header}{delimiter}x", *rows, ""])


def dated(layout):
    start = datetime.fromtimestamp(EPOCH, timezone.utc)
    return lambda t, _: (start + timedelta(seconds=t)).strftime(layout)


def ticks(per_second, start=0):
    return lambda t, _: int(start * per_second) + int(t * per_second)


def stamp(t, _):
    return f"{EPOCH + int(t)},{t % 1 * 1e9:.0f}"


TIMES = {
    "simulated ROS 1": ("%time", ticks(10**9, start=90)),
    "simulated ROS 1 from zero": ("%time", ticks(10**9)),
    "rosbag's export": ("rosbagTimestamp", ticks(10**9, start=3)),
    "EuRoC": ("#timestamp [ns]", ticks(10**9, EPOCH)),
    "a spreadsheet's serial dates": ("time", lambda t, _: f"{45688.25 + t / 86400:.10f}"),
    "ArduPilot": ("TimeUS", ticks(10**6, start=4)),
    "PX4": ("timestamp,timestamp_sample", lambda t, _: f"{t * 1e6:.0f},{t * 1e6 - 9:.0f}"),
    "MAVLink": ("time_boot_ms", ticks(1000, start=7)),
    "MAVLink microseconds": ("time_usec", ticks(10**6)),
    "Arduino": ("millis", ticks(1000)),
    "Unix milliseconds": ("timestamp", ticks(1000, EPOCH)),
    "Unix microseconds": ("ts", ticks(10**6, EPOCH)),
    "Unix time by its size": ("received", ticks(10**9, EPOCH)),
    "nanoseconds since boot": ("timestamp", ticks(10**9, start=95)),
    "scientific": ("time", lambda t, _: f"{(EPOCH + t) * 1e9:.12e}"),
    "minutes": ("Time (min)", lambda t, _: t / 60),
    "a unit in each cell": ("time", lambda t, _: f"{t * 1000:.0f} ms"),
    "a stamp in two parts": ("header.stamp.sec,header.stamp.nanosec", stamp),
    "a bare stamp": ("sec,nanosec", stamp),
    "a ROS 1 stamp": ("secs,nsecs", stamp),
    "underscores": ("header_stamp_sec,header_stamp_nanosec", stamp),
    "bagpy": (
        "Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id",
        lambda t, n: f"{EPOCH + t},{n * n},{stamp(t, n)},map",
    ),
    "PlotJuggler": (
        "__time,/odom/header/seq,/odom/header/stamp/sec,/odom/header/stamp/nanosec",
        lambda t, n: f"{EPOCH + t},{n},{stamp(t, n)}",
    ),
    "several clocks": (
        "wall_time,sim_time,gps_tow,uptime",
        lambda t, n: f"{EPOCH + t},{t},{4000 + t + n % 3 / 99},{t + n % 2 / 50}",
    ),
    "counters": ("t,seq,msg_count,Unnamed: 0", lambda t, n: f"{t},{n % 16},{n + n // 3},{n}"),
    "ISO": ("time", dated("%Y-%m-%dT%H:%M:%S.%fZ")),
    "ISO in nanoseconds": ("_time", dated("%Y-%m-%dT%H:%M:%S.%f000+00:00")),
    "ISO, packed": ("time", dated("%Y%m%dT%H%M%S.%f")),
    "a file's name": ("time", dated("%Y-%m-%d_%H-%M-%S.%f")),
    "Python's logging": ("asctime", dated('"%Y-%m-%d %H:%M:%S,%f"')),
    "a month's name": ("when", dated('"%b %d, %Y %I:%M:%S.%f %p"')),
    "MATLAB": ("Time", dated("%d-%b-%Y %H:%M:%S.%f")),
    "a web server's": ("time", dated("%d/%b/%Y:%H:%M:%S.%f +0000")),
    "syslog": ("time", dated("%b %d %H:%M:%S.%f")),
    "ctime": ("time", dated("%a %b %d %H:%M:%S.%f %Y")),
    "time of day past midnight": ("time", dated("%H:%M:%S.%f")),
    "date and time apart": ("Date,Time", dated("%d.%m.%Y,%H:%M:%S.%f")),
    "parts apart": ("year,month,day,hour,minute,second", dated("%Y,%m,%d,%H,%M,%S.%f")),
    "pandas timedelta": ("elapsed", lambda t, _: f"0 days 00:00:{t:09.6f}"),
    "ISO duration": ("elapsed", lambda t, _: f"PT{t}S"),
    "Go's duration": ("elapsed", lambda t, _: f"1m{t}s"),
    "a stopwatch": ("time", lambda t, _: f"00:{t:04.1f}"),
    "a stopwatch with short zeros": (
        "time",
        lambda t, _: f"1:{t:02.0f}" if t % 1 == 0 else f"1:{t:04.1f}",
    ),
    "a spreadsheet's, past the hour": ("time", lambda t, n: dated("%M:%S.%f")(t, n)[:7]),
    "unpadded": ("time", lambda t, _: f"9:5:{t}"),
    "before a trigger": ("time", lambda t, _: f"{t - 5} s"),
}


@pytest.mark.parametrize("tool", TIMES)
def test_the_rows_are_half_a_second_apart_and_x_is_the_only_sensor(tmp_path, caplog, tool):
    sensors, seen = learnable(tmp_path, log(*TIMES[tool]), every=0.49)
    assert sensors == ["x"]
    assert [each.time - seen[0].time for each in seen] == pytest.approx(
        [n / 2 for n in range(ROWS)], abs=1e-3
    )
    assert "goes back" not in caplog.text


def test_a_fast_log_half_a_day_after_booting_is_in_seconds(tmp_path):
    _, seen = learnable(tmp_path, log("time", lambda _, n: f"{45688 + n / 500:.3f}"), every=0.02)
    assert len(seen) == 4


def test_a_number_in_round_brackets_is_not_taken_for_a_vector(tmp_path):
    with pytest.raises(AlpError, match=r"'\(0.5\)' in column 'x' is not a number"):
        learnable(tmp_path, log("time", lambda t, _: t) + "20,(0.5)\n")


def test_a_long_array_or_a_list_in_a_cell_is_one_sensor(tmp_path):
    def cells(t, n):
        return f'{t},"[{n % 2}, inf]",{n % 3},{n % 4}' + f",{n % 5}" * 40

    beams = ",".join(f"scan[{n}]" for n in range(40))
    sensors, seen = learnable(tmp_path, log(f"time,sonar,q[0],q[1],{beams}", cells), every=0.49)
    assert sensors == ["sonar", "q[0]", "q[1]", "scan", "x"]
    readings = seen[1].observation.readings
    assert (readings["scan"], readings["sonar"][0]) == ((1,) * 40, 1)


def test_readings_that_are_named_like_times_stay_sensors(tmp_path):
    names = "cycle_time,latency_ms,T,encoder_count"
    text = log(f"time,{names}", lambda t, n: f"{t},{n % 3}.5,{n % 4},2{n % 2},{n // 9}")
    assert learnable(tmp_path, text)[0] == [*names.split(","), "x"]


def long_format(header, row, by_series=False):
    points = [(n / 2, name, x + up) for n, x in enumerate(X) for name, up in (("x", 0), ("y", 9))]
    points.sort(key=lambda point: point[by_series])
    return "\n".join([header, *(row.format(*point) for point in points)])


LONG = {
    "in turns": long_format("time,sensor,value", "{},{},{}"),
    "one series after another": long_format("time,topic,value", "{},{},{}", by_series=True),
    "Foxglove": long_format("receive time,header.stamp,topic,value", "{0},{0},{1},{2}", True),
    "with units": long_format("Signal;Time;Value;Unit", "{1};{0};{2};m"),
    "InfluxDB": long_format(",result,table,_time,_value,_field", ",,0,{0},{2},{1}", True),
    "Home Assistant": long_format(
        "entity_id,state,last_changed", "{1},{2},2025-01-31T09:30:{0:04.1f}Z", True
    ),
    "a value by another name": long_format("time,sensor_name,measurement", "{},{},{}"),
}


@pytest.mark.parametrize("tool", LONG)
def test_a_long_format_gives_a_sensor_for_each_series(tmp_path, tool):
    sensors, seen = learnable(tmp_path, LONG[tool])
    assert sensors == ["x", "y"]
    assert [each.observation.readings for each in seen] == [{"x": x, "y": x + 9} for x in X]


def test_series_may_have_numbers_for_names_or_several_values(tmp_path):
    rows = [(n / 2, n % 7, joint, x + joint) for n, x in enumerate(X) for joint in (0, 1)]
    numbered = ["time,channel,value", *(f"{t},{joint},{x}" for t, _, joint, x in rows)]
    _, seen = learnable(tmp_path, "\n".join(numbered))
    assert seen[1].observation.readings == {"channel_0": 2.5, "channel_1": 3.5}
    named = ["time,joint,angle,load", *(f"{t},{'ab'[j]},{x},{load}" for t, load, j, x in rows)]
    _, seen = learnable(tmp_path, "\n".join(named))
    assert seen[1].observation.readings == {
        "a.angle": 2.5,
        "a.load": 1,
        "b.angle": 3.5,
        "b.load": 1,
    }


def test_a_column_of_labels_does_not_make_a_long_format(tmp_path):
    assert learnable(tmp_path, log("time,tag", lambda t, n: f"{t},{'ab'[n % 2]}"))[0] == ["x"]


PLAIN = log("time", lambda t, _: t)
LAYOUTS = {
    "a trajectory": "# ground truth\n# file: 'a.bag'\n" + log("# timestamp", lambda t, _: t, " "),
    "aligned": log("  time", lambda t, _: f"{t:8}", "    "),
    "Octave's comments": "% my run\n" + log("% time", lambda t, _: t, " "),
    "R's row names": log('"time"', lambda t, n: f'"{n + 1}",{t}'),
    "R's row names with spaces": log('"time"', lambda t, n: f'"{n + 1}" {t}', " "),
    "an index with no name": log("time", lambda t, n: f"{n},{t}"),
    "NULs at the end": PLAIN + "\0" * 4096,
    "NULs after half a row": PLAIN + "20.0,1" + "\0" * 4096,
    "NULs at the start": "\0" * 512 + PLAIN,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_another_layout_reads_as_the_plain_one(tmp_path, layout):
    assert learnable(tmp_path, LAYOUTS[layout]) == learnable(tmp_path, PLAIN)


def test_no_action_leads_across_a_loss_of_power(tmp_path, caplog):
    _, seen = learnable(tmp_path, PLAIN.replace("\n5.0,", "\n4.9,1" + "\0" * 300 + "5.0,"))
    assert [n for n, each in enumerate(seen) if each.observation.action is None] == [0, 10]
    assert [each.observation.readings["x"] for each in seen] == X
    assert "line 12: NUL bytes" in caplog.text


@pytest.mark.parametrize(
    "row", ["{0},0,map,{1}", "{0} {1} 0.0", "2025-01-31 09:30:{0:04.1f};{1}", "go,{1}", "{1}"]
)
def test_a_missing_header_is_named(tmp_path, row):
    with pytest.raises(AlpError, match="there is no header; add a first line"):
        learnable(tmp_path, "\n".join(row.format(n / 2, x) for n, x in enumerate(X)))


def test_a_column_that_is_dropped_for_its_cells_is_named(tmp_path, caplog):
    text = log("time,load", lambda t, n: f"{t},{('1.50-', '2.50')[n % 2]}")
    assert learnable(tmp_path, text)[0] == ["x"]
    assert "column 'load' is not read as numbers: line 2 has '1.50-'" in caplog.text
