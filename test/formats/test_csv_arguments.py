"""CSV logs of actions with arguments, of many objects, and of vectors."""

import csv
import io
import math

import pytest

from alp_ros.errors import AlpError
from alp_ros.formats.config import parse_config
from alp_ros.formats.csv.log import CsvLog
from alp_ros.formats.csv.states import states_text
from alp_ros.learning.step import Step

DEPOT = """
domains: {place: 1, box: [red, green]}
variables: {robot: place, at(box): place}
actions:
  go: {parameters: {to: place}}
  stack: {parameters: {top: box, base: box}}
sensors:
  x: {given: [robot]}
  rssi: {parameters: {b: box}, given: [robot = at(b)]}
"""
SCANNER = "domains: {place: 1}\nvariables: {robot: place}\nsensors: {scan: {given: robot}}\n"


@pytest.fixture
def read(tmp_path):
    def observations(text, config=DEPOT):
        (path := tmp_path / "log.csv").write_text(text)
        log = CsvLog(path, parse_config(config, "config.yaml"))
        return [sensed.observation for sensed in log.read(lambda _: None)]

    return observations


def test_each_object_has_a_column_and_a_new_one_is_passed_on(read):
    (seen,) = read("action,x,RSSI(Red) [dBm],rssi(green),rssi(blue)\n,1,-40,,-70\n")
    assert seen.readings == {"x": 1, "rssi(red)": -40, "rssi(blue)": -70}


@pytest.mark.parametrize(
    "cell", ['"stack(red, green)"', "stack(red,green)", '"Stack( RED,green )"']
)
def test_arguments_are_spelt_as_the_config_spells_them(read, cell):
    assert read(f"action,x,rssi(red)\n{cell},1,2\n")[0].action == "stack(red, green)"


def test_an_action_with_no_parameters_keeps_its_brackets_as_written(read):
    assert read('action,x,rssi(red)\n"lift(1,2)",1,2\n')[0].action == "lift(1,2)"


def test_a_sensed_argument_counts_only_for_an_action_that_has_it(read):
    seen = read('action,x,to.x,rssi(red)\ngo,4.1,4,\n"stack(red, green)",4.1,4,\n')
    assert [each.readings for each in seen] == [{"x": 4.1, "to.x": 4}, {"x": 4.1}]


def test_a_column_with_the_wrong_number_of_arguments_is_refused(read):
    with pytest.raises(AlpError, match=r"'rssi\(red, green\)' does not fit sensor rssi\(box\)"):
        read('action,x,"rssi(red, green)"\n,1,2\n')


@pytest.mark.parametrize(
    "text",
    [
        "action,scan[0],scan[1],scan[2]\nE,1.5,,inf\n",
        "scan[3],action,Scan[1] (m),scan[2]\ninf,E,1.5,nan\n",
        'action,scan\nE,"[1.5, nan, inf]"\n',
        "action,scan\nE,\"array('f', [1.5, nan, inf])\"\n",
        "action,scan\nE,1.5;;inf\n",
    ],
)
def test_a_vector_is_read_from_its_columns_or_from_one_cell(read, text):
    assert read(text, SCANNER)[0].readings["scan"] == pytest.approx(
        (1.5, math.nan, math.inf), nan_ok=True
    )


def test_an_aborted_action_has_failed_but_a_failed_one_need_not_be_aborted(read):
    seen = read("action,scan,failed,aborted\nE,1,,\nE,1,1,0\nE,1,,true\n", SCANNER)
    assert [(each.failed, each.aborted) for each in seen] == [(0, 0), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("column", "cell"),
    [("took", "1.5"), ("took_ms", "1500"), ("took", "0:00:01.5"), ("t", "1.5 s")],
)
def test_durations_come_from_the_column_that_the_config_names(read, column, cell):
    text = f"action,scan,{column}\nE,1,{cell}\nE,1,\n"
    assert [each.seconds for each in read(text, f"{SCANNER}duration_column: {column}")] == [
        1.5,
        None,
    ]
    assert read(text, SCANNER)[0].seconds is None


@pytest.mark.parametrize("cell", ["nan", "NaN", "-nan", "NA", "#N/A"])
def test_a_missing_duration_is_left_out_as_a_missing_reading_is(read, cell):
    text = f"action,x,took\nE,1,2\nE,{cell},{cell}\nE,3,2\n"
    config = (
        "{domains: {d: 1}, variables: {v: d}, sensors: {x: {given: [v]}}, duration_column: took}"
    )
    _, seen, _ = read(text, config)
    assert (seen.action, seen.readings, seen.seconds) == ("E", {}, None)


@pytest.mark.parametrize("cell", ["-1", "-1 s", "soon", "true", "inf"])
def test_a_bad_duration_is_refused(tmp_path, cell):
    (path := tmp_path / "log.csv").write_text(f"action,scan,took\nE,1,2\nE,1,{cell}\n")
    with pytest.raises(AlpError, match=f"line 3: '{cell}' in column 'took' is not a duration"):
        list(CsvLog(path, parse_config(f"{SCANNER}duration_column: took", "")).read(lambda _: None))


def test_a_missing_duration_column_is_named(read):
    with pytest.raises(AlpError, match="'took', the `duration_column`; did you mean 'tok'"):
        read("action,scan,tok\nE,1,2\n", f"{SCANNER}duration_column: took")


def test_states_have_a_column_for_each_object_even_one_that_came_late():
    variables = parse_config(DEPOT, "").domain.variables
    states = [{"robot": 0, "at(0)": None}, {"robot": 2, "at(red)": 1, "at(green)": 0}]
    steps = [Step(n, "s(a, b)", s, {}, None, ()) for n, s in enumerate(states)]
    assert list(csv.reader(io.StringIO(states_text(variables, steps)))) == [
        ["step", "action", "robot", "at(red)", "at(green)"],
        ["0", "s(a, b)", "0", "", ""],
        ["1", "s(a, b)", "2", "1", "0"],
    ]


def test_a_goals_heading_needs_no_sensor(read):
    (seen,) = read("action,x,to.x,to.yaw,rssi(red)\ngo,4.1,4,1.5,\n")
    assert seen.readings == {"x": 4.1, "to.x": 4, "to.yaw": 1.5}
