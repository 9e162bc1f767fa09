"""A battery as a number, from bags and CSV logs."""

import csv
import math
import random

import numpy as np
import pytest
from recordings import header, make, walk, write_bag

from alp_ros import AlpError, Learner
from alp_ros.formats.config import load_config, parse_config
from alp_ros.formats.csv.log import CsvLog

CONFIG = """
domains: {}
variables: {charge: number}
sensors:
  battery:
    given: [charge]
    source: {topic: battery_state, type: sensor_msgs/BatteryState, field: percentage, scale: 100}
"""


def battery(percentage, voltage=math.nan, present=True):
    cells = np.array([voltage / 2] * 2, np.float32)
    rest = 0, 0, 0, present, cells, cells[:0], "", ""
    return make("sensor_msgs/BatteryState", header(), voltage, *[math.nan] * 5, percentage, *rest)


def drive(folder, state, moves=30):
    """Each move takes 2% while it lasts, which is the second half of its second."""
    messages = list(walk("EW" * (moves // 2)))
    for tenth in range(10 * moves + 10):
        share = 1 - 0.02 * (tenth // 10 + max(tenth % 10 - 5, 0) / 5)
        messages.append((tenth / 10, "/battery_state", state(share)))
    return write_bag(folder / "bag", sorted(messages, key=lambda each: each[0]))


@pytest.fixture
def learn(alp, tmp_path, caplog):
    """Gives the error, or else the warnings."""

    def run(log, config=CONFIG):
        (path := tmp_path / "robot.yaml").write_text(config)
        outcome = alp("learn", log, "--config", path, "--out", tmp_path / "out")
        return outcome.err or "\n".join(caplog.messages)

    return run


def states(folder):
    with (folder / "out/states.csv").open() as file:
        return list(csv.DictReader(file))


def test_it_is_read_as_each_action_leaves_it(learn, tmp_path):
    said = learn(drive(tmp_path, battery))
    assert said == ""
    charges = [float(row["charge"]) for row in states(tmp_path)]
    assert charges == pytest.approx(list(range(100, 38, -2)), abs=0.01)


@pytest.mark.parametrize(
    ("state", "source"),
    [
        (lambda share: battery(share, 20 + 4 * share), ("percentage", 100, False)),
        (lambda share: battery(100 * share, present=False), ("percentage", 1, True)),
        (lambda share: battery(math.nan, 20 + 4 * share), ("voltage", 1, False)),
        (lambda share: battery(0.0, 20 + 4 * share), ("voltage", 1, False)),
    ],
)
def test_init_offers_its_level_as_a_number_and_no_more(alp, tmp_path, state, source):
    assert alp("init", drive(tmp_path, state), "--out", tmp_path / "robot.yaml").status == 0
    config = load_config(tmp_path / "robot.yaml")
    found = config.sensing.sources["battery"]
    assert (found.field, found.scale, found.raw) == source
    assert config.domain.sensors["battery"].number.name == "battery"
    assert (tmp_path / "robot.yaml").read_text().count("/battery_state,") == 1


def test_scaling_what_is_in_percent_already_is_warned_of(learn, tmp_path):
    said = learn(drive(tmp_path, lambda share: battery(100 * share), moves=4))
    assert "percentage is 100, and not from 0 to 1; leave out scale" in said


@pytest.mark.parametrize(("field", "kind"), [("cell_voltage", "an array"), ("location", "text")])
def test_a_field_that_is_no_number_is_refused(learn, tmp_path, field, kind):
    config = CONFIG.replace("percentage, scale: 100", field)
    said = learn(drive(tmp_path, battery, moves=2), config)
    assert f"it reads a number, but {field} is {kind}" in said


def test_nan_is_left_out_and_a_label_or_a_vector_is_refused():
    learner = Learner(parse_config(CONFIG, ""))
    learner.observe(None, {"battery": 80})
    for reading, kind in (("low", "no number"), ([1.0, 2.0], "a vector"), ([80.0], "a vector")):
        with pytest.raises(AlpError, match=f"'battery' reads a number, but .* is {kind}"):
            learner.observe("wait", {"battery": reading})
    assert learner.observe("wait", {"battery": math.nan}).state == {"charge": 80}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("action,battery\n,80\nE,low\n", "line 3: 'low' .* not a number; correct it, or empty"),
        ('action,battery\n,"[1, 2]"\n', "line 2: .* is not a number"),
        ("action,battery[0],battery[1]\n,1,2\n", "reads a number, so it has one column"),
    ],
)
def test_a_cell_that_is_no_number_is_refused(tmp_path, text, problem):
    (path := tmp_path / "log.csv").write_text(text)
    with pytest.raises(AlpError, match=problem):
        list(CsvLog(path, parse_config(CONFIG, "")).read(lambda _: None))


def test_a_timer_takes_the_last_of_a_period(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,battery\n0,9\n0.4,8\n0.8,7\n1,6\n1.5,5\n1.9,\n")
    log = CsvLog(path, parse_config(CONFIG + "completions: [{every: 1}]", ""))
    assert [seen.readings["battery"] for _, seen in log.read(lambda _: None)] == [7, 5]


@pytest.mark.parametrize(
    "level",
    [
        lambda trips: 100,  # on the mains
        lambda trips: 100 - trips // 40,  # in whole percent
        lambda trips: 12.6 - 0.001 * trips,
        lambda trips: 360 - 9 * (trips % 41),  # watt-hours, refilled as an angle would wrap
    ],
)
def test_one_that_repeats_or_creeps_raises_no_warning(learn, tmp_path, level):
    chance, rows, trips = random.Random(0), ["action,battery", f",{level(0)}"], 0
    for _ in range(250):
        action = chance.choice(["E", "W", "look"])
        trips += action != "look"
        rows.append(f"{action},{level(trips)}")
    (log := tmp_path / "log.csv").write_text("\n".join(rows))
    said = learn(log)
    assert said == ""
