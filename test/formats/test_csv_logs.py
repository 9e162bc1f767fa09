"""A CSV log gives the same observations however it was saved."""

import dataclasses

import pytest

from alp_ros.cli.defaults import config_over, numeric_sensors, survey_csv
from alp_ros.errors import AlpError
from alp_ros.formats.csv.log import CsvLog
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.spec import SensingSpec, TimerCompletion

CLEAN = "action,x,load_cell\n,0.5,2\nEast,-1.25,1500\ncafé,3,\n"
EXPECTED = [
    (None, {"x": 0.5, "load_cell": 2}),
    ("East", {"x": -1.25, "load_cell": 1500}),
    ("café", {"x": 3}),
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def read(path, sensors=("x", "load_cell"), family="gaussian", every=None):
    config = config_over([], SensingSpec({}, (TimerCompletion(every),) if every else ()))
    domain = dataclasses.replace(
        config.domain, actions={"East": ()}, sensors=dict.fromkeys(sensors, Sensor((), family))
    )
    return list(CsvLog(path, dataclasses.replace(config, domain=domain)).read(lambda _: None))


def observe(*arguments, **options):
    return [(seen.action, seen.readings) for _, seen in read(*arguments, **options)]


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1500", "1.500"),
    "thousands commas": CLEAN.replace("1500", '"1,500"'),
    "thousands spaces": CLEAN.replace("1500", "1\xa0500"),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("-1.25", '"-1,25"'),
    "title": "Run 3, the lab, second floor, Monday\nRate,20\n\n" + CLEAN,
    "padded title": "Run 3;;\n;;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n\n"),
    "comments": "# action log\n# " + CLEAN + "# the end, at last\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "spaces": CLEAN.replace(",", " , "),
    "other names": CLEAN.replace("action,x,load_cell", " Action ,X (m),Load Cell [N]"),
    "other case of an action": CLEAN.replace("East", "EAST"),
    "units": CLEAN.replace("load_cell\n", "load_cell\n,m,kg\n"),
    "extra columns": "".join(f"n{n},{line},\n" for n, line in enumerate(CLEAN.splitlines())),
    "short row": CLEAN.replace("3,\n", "3"),
    "missing as NA": CLEAN.replace("3,\n", "3,#N/A\n"),
    "infinite": CLEAN.replace("3,\n", "3,-inf\n"),
    "typography": CLEAN.replace("-", "\u2212").replace("3", "\uff13"),
    "total": CLEAN + "Total,2.25,1502\nExported on Monday\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_it_reads_as_the_clean_file(save, way):
    assert observe(save(SAVED[way])) == EXPECTED


@pytest.mark.parametrize("way", SAVED)
def test_its_sensors_are_found_without_a_config(save, way):
    names = ["X (m)", "Load Cell [N]"] if way == "other names" else ["x", "load_cell"]
    assert numeric_sensors(survey_csv(save(SAVED[way]))) == names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("action,x,load_cell\n", "no rows under the header"),
        ("1,2,3\n4,5,6\n", "there is no header"),
        ("action,x,load_cel\nE,1,2\n", "line 1: .*sensor 'load_cell'; did you mean 'load_cel'"),
        ("action,x,x,load_cell\nE,1,2,3\n", "columns 2 and 3 are both named 'x'"),
        ("time,x,load_cell\n0,1,2\n", "no column `action`.*add --every SECONDS"),
        (CLEAN.replace("0.5", "half"), "line 2: 'half' in column 'x' is not a number"),
        (CLEAN.replace("0.5", "0,5"), "line 2: the row has 4 cells and the header 3"),
        (CLEAN.replace("East", '"East'), "line 3: a quote is never closed"),
        ('action,x,load_cell\nE,"1,500",2\n', "'1,500' on line 2, the mark may be decimal or"),
        ("action;x;load_cell\nE;1,500;2\nE;3;1.200\n", "'1,500' on line 2 and '1.200' on line 3"),
    ],
)
def test_a_fault_is_named_with_its_place(save, content, message):
    with pytest.raises(AlpError, match=f"log.csv.*{message}"):
        observe(save(content))


def test_names_that_differ_in_an_index_or_an_argument_stay_apart(save):
    path = save("action,r[0],r[1]\ngo(a),1,2\ngo(b),3,4\n")
    assert observe(path, ["r[1]"]) == [("go(a)", {"r[1]": 2}), ("go(b)", {"r[1]": 4})]
    with pytest.raises(AlpError, match="no column is named"):
        observe(path, ["r[2]"])


def test_times_counters_notes_and_truth_are_no_sensors(save):
    rows = [f"{n},{n / 7},{2 * n},go,{n % 3},21,ok,{n % 2},0" for n in range(12)]
    path = save("\n".join([",Time (s),frame,action,x,T,note,true_room,failed", *rows]))
    assert numeric_sensors(survey_csv(path)) == ["x", "T"]


def test_labels_are_spelt_as_a_message_spells_them(save):
    path = save("action,tag\na,007\na,7.0\na,TRUE\na,none\na,\n")
    found = [readings.get("tag") for _, readings in observe(path, ["tag"], "categorical")]
    assert found == ["007", "7", "1", "none", None]


def test_times_and_failures_are_read(save):
    path = save("time,action,x,failed\n1970-01-01 00:01:00.25,a,1,no\n61,a,1,TRUE\n,a,1,\n")
    found = [(time, seen.failed) for time, seen in read(path, ["x"])]
    assert found == [(60.25, False), (61, True), (None, False)]


@pytest.mark.parametrize("joint", ["0,c,3", "time,action,x\n12,c,3"])
def test_no_action_leads_across_two_logs_in_one_file(save, joint):
    path = save(f"time,action,x\n10,a,1\n11,b,2\n{joint}\n13,d,4\n")
    assert [action for action, _ in observe(path, ["x"])] == ["a", "b", None, "d"]


def test_a_timer_takes_the_median_of_each_period(save):
    path = save("t,x\n" + "".join(f"{n / 10},{n}\n" for n in range(7)))
    assert observe(path, ["x"], every=0.3) == [
        (None, {"x": 1}),
        ("tick", {"x": 4}),
        ("tick", {"x": 6}),
    ]


@pytest.mark.parametrize(
    "times",
    [
        ("2025/01/12 23:59:00", "2025/01/13 00:01:00"),
        ("12.01.2025 23:59:00,0", "13.01.2025 00:01:00,0"),
        ("12/01/2025 23:59", "13/01/2025 00:01"),
        ("1/12/25 11:59:00 PM", "1/13/25 12:01:00 AM"),
        ("12 Jan 2025 23:59:00", "13 Jan 2025 00:01:00"),
    ],
)
def test_dates_are_read_as_the_whole_column_shows(save, times):
    path = save("time;x\n" + "".join(f"{time};1\n" for time in times))
    assert [time for time, _ in read(path, ["x"], every=60)] == [1736726340, 1736726460]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (("1/2/2025 9:30", "1/3/2025 9:30"), "either the day or the month may come first"),
        (("45688.39583", "45688.39653"), "within 0.0007 s.*a spreadsheet's days"),
    ],
)
def test_a_timer_refuses_times_that_it_would_misread(save, times, message):
    with pytest.raises(AlpError, match=message):
        read(save("time,x\n" + "".join(f"{time},1\n" for time in times)), ["x"], every=1)


@pytest.mark.parametrize("stamp", ["0.0{}", "{}", "{}00", "2025-01-31 09:3{}:00", "1/2/2025 9:3{}"])
def test_rows_that_are_newest_first_are_read_from_the_end(save, caplog, stamp):
    rows = [f"{stamp.format(n)},a{n},{n}" for n in range(8)]
    expected = read(save("\n".join(["time,action,x", *rows])), ["x"])
    assert not caplog.text
    assert read(save("\n".join(["time,action,x", *rows[::-1]])), ["x"]) == expected
    assert "the rows are newest first" in caplog.text


def test_a_timer_reads_rows_that_are_newest_first(save):
    path = save("t,x\n" + "".join(f"{n},{n}\n" for n in range(5, -1, -1)))
    assert observe(path, ["x"], every=3) == [(None, {"x": 1}), ("tick", {"x": 4})]


@pytest.mark.parametrize("times", ["332211", "987564321"])
def test_newest_first_rows_whose_order_is_unclear_are_refused(save, times):
    with pytest.raises(AlpError, match=r"newest first, but .* put the rows in the order"):
        read(save("time,action,x\n" + "".join(f"{time},a,1\n" for time in times)), ["x"])


def test_time_that_creeps_back_starts_a_new_log(save):
    path = save("time,action,x\n" + "".join(f"{time},a,1\n" for time in "12345434"))
    assert [action for action, _ in observe(path, ["x"])] == [*"aaaaaa", None, "a"]
