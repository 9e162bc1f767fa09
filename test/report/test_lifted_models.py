"""Objects, tables, chances, durations and vectors, in the terminal and on the page."""

import itertools
import re

import pytest
from by_name import to_text
from made_up_runs import depot_model, depot_walk, record

from alp_ros.formats.config import load_config, parse_config
from alp_ros.learning.step import Event
from alp_ros.model.redundancy import shortened
from alp_ros.report.dot import to_dot
from alp_ros.report.effort import by_waste
from alp_ros.report.explanation import explain
from alp_ros.report.gaps import gaps
from alp_ros.report.page import render_page
from alp_ros.report.rules import action_texts
from alp_ros.report.run import read_run
from alp_ros.report.summary import summary
from alp_ros.report.text import describe

DOMAIN = depot_model().domain
WORDY = """
domains: {room: 2, load: 2, lone: 1}
variables: {robot: room, pack: room, loaded: load, floor: lone}
constraints: [loaded = 1 -> robot = pack]
actions:
  E: {when: robot = 0 and loaded = 1 and robot = pack, then: {pack: 1}}
  L: {when: robot = pack and floor = 0, then: {loaded: 1}}
  U: {assumed: robot = pack and loaded = 1, rules: {when: true, then: {loaded: 0}}}
"""


def plain(text):
    return re.sub(r"\s+", " ", text)


def test_implied_terms_go_and_the_meaning_stays():
    domain = parse_config(WORDY, "wordy").domain
    short = shortened(domain)
    assert to_text(short.actions["E"][0].when) == "robot = 0 and loaded = 1"
    assert to_text(short.assumed["U"]) == "loaded = 1"
    assert short.actions["L"] == domain.actions["L"]  # there may be more floors to find
    assert "E when robot = 0 and loaded = 1 then" in plain(describe(domain))
    for values in itertools.product((0, 1), (0, 1), (0, 1), (0,)):
        state = dict(zip(domain.variables.declared, values, strict=True))
        for action in domain.actions if domain.holds(domain.constraints[0], state) else ():
            assert short.outcomes(state, action) == domain.outcomes(state, action)


def test_domain_yaml_is_short_too_and_loads(alp, tmp_path):
    (tmp_path / "wordy.yaml").write_text(WORDY)
    assert alp("export", tmp_path / "wordy.yaml", "--out", tmp_path / "out").status == 0
    written = load_config(tmp_path / "out" / "domain.yaml").domain
    assert to_text(written.actions["E"][0].when) == "robot = 0 and loaded = 1"


@pytest.mark.parametrize(
    "line",
    [
        "go(to) when linked(robot, to) then robot = to",
        "go(to) for each box b, when held(b) then at(b) = robot' held 30, failed 0",
        "pick(b) assumes at(b) = robot not tested",
        "then held(b) = true chance 40% (28 to 54%) held 20, failed 30",
        "by itself when lit then lit = false chance 5% (3 to 9%)",
        "when robot = 1 and to = 2 chance 60% (45 to 74%) held 24, failed 16",
        "go(to) 9 s (8.02 to 9.98), timed 20 times when robot = 1 and to = 2 30 s",
        "scan [1, ?, 3] +- 0.1",
    ],
)
def test_show_says(line):
    assert line in plain(describe(DOMAIN))


def test_a_steps_title_tells_the_looks_and_the_endings_apart():
    texts = [explain(step, {}, [], DOMAIN, DOMAIN.variables) for step in depot_walk()]
    assert [texts[number].splitlines()[0] for number in (0, 3, 4)] == [
        "Step 0: a first look",
        "Step 3: after go(2) (30 s), which was aborted",
        "Step 4: another look",
    ]
    assert "scan 2 of 3 elements, from 1 to 3" in plain(texts[0])
    assert "rssi(red) -50 -50.0 +- 4.0 where robot = at(b)" in plain(texts[-1])


def test_a_run_pools_objects_and_follows_one_that_comes_late():
    run = read_run(DOMAIN, depot_walk())
    assert run.key_counts("rssi", DOMAIN.sensors["rssi"]) == {(0,): 5, (1,): 5}
    assert {len(column) for column in run.states.values()} == {9}
    assert run.samples["scan"].count == 9
    assert run.first_looks.tolist() == [True] + [False] * 8
    assert run.evidence(DOMAIN.constraints[0]) == (1, 0)


def test_a_variable_keeps_its_past_when_its_argument_gets_a_name():
    run = read_run(DOMAIN, [record(0, {"at(0)": 1}), record(1, {"at(red)": 2})])
    assert run.states["at(red)"].tolist() == [1, 2]


def test_time_is_wasted_by_tries_that_fail_or_change_nothing():
    efforts = by_waste(read_run(DOMAIN, depot_walk()).efforts)
    assert [(name, e.tries, e.failed, e.idle, e.seconds, e.wasted) for name, e in efforts] == [
        ("go", 4, 1, 1, 65, 32),
        ("pick", 2, 0, 1, 8, 4),
        ("beep", 1, 0, 0, 99, 0),
    ]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_the_page_has_it_all():
    page = render_page(depot_model(), DOMAIN, depot_walk())
    text = plain(re.sub("<[^>]*>", " ", page))
    for part in (
        "The most time is wasted on go: 32 s of its 65 s.",
        "Accuracy leaves out 1 action that failed.",
        "Assumed, not tested: at(b) = robot",
        "held(b) = true chance 40% (28 to 54%) 20 30",
        "by itself 1 rule · during any action",
        "9 s (8.02 to 9.98), timed 20 times",
        "9 readings of a vector",
        "Gaussian, 10 readings",
    ):
        assert part in text
    assert "<img" not in page
    assert "at(b) = robot' by go(to)" in to_dot(DOMAIN)


def test_the_advice_names_what_the_run_lacks():
    assert gaps(DOMAIN, action_texts(DOMAIN), read_run(DOMAIN, depot_walk())) == [
        "Try beep in other states: no effect has shown so far.",
        "Spend more steps at robot = 0, 1 and 2: seen under 5 times.",
        "Try go(to) where robot = 2 and to = 0, and in 1 other untried case.",
        "If it is safe, try pick(b) where this is false: at(b) = robot.",
        "Repeat go(to) where robot = 1 and to = 0.",
    ]


@pytest.mark.parametrize(
    ("held", "extra", "is_right", "found_at", "verdict"),
    [
        (9, "", True, 1, "Yes"),
        (9, ", idle: []", True, 1, "In part"),
        (1, "", True, 1, "Not yet"),
        (9, "", False, 1, "Not yet"),
        (9, "", True, 99, "Not yet"),
    ],
)
def test_the_verdict(held, extra, is_right, found_at, verdict):
    rules = ", ".join(f"{{when: a = {v}, then: {{a: {1 - v}}}, held: {held}}}" for v in (0, 1))
    text = f"domains: {{d: 2}}\nvariables: {{a: d}}\nactions: {{go: [{rules}]{extra}}}"
    domain, found = parse_config(text, "switch").domain, [Event("value_added", "", "d", 1)]
    history = [
        record(n, {"a": n % 2}, {"a": (n + (not is_right)) % 2}, events=found * (n == found_at))
        for n in range(100)
    ]
    told = summary(domain, None, read_run(domain, history), action_texts(domain))
    assert told.verdict.startswith(verdict)


def test_a_config_gets_no_verdict():
    assert "No run to judge by" in render_page(load_config("depot"), None, ())
