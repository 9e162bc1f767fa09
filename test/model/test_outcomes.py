"""Rules with parameters, tables and chances give the right next states."""

import dataclasses

import pytest
from by_name import LOOKED_UP, store_room

from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.duration import Duration
from alp_ros.model.rules import Outcome, Row
from alp_ros.model.variables import Variables

VARIABLES = Variables(
    {"place": (0, 1, 2), "box": (0, 1), "bool": (0, 1)},
    {"robot": "place", "at": "place", "held": "bool", "lamp": "bool"},
    {"box": {0: "red", 1: "old, blue"}},
    parameters={"at": ("box",), "held": ("box",)},
    has_bool=True,
)
BLUE = '"old, blue"'
STATE = {"robot": 0, "at(red)": 0, f"at({BLUE})": 2, "held(red)": 1, f"held({BLUE})": 0, "lamp": 0}
LINKS = store_room.table("links", ("robot", "to"), {(0, 1): Row(chance=0.75)})
LEADS = store_room.table("leads", ("robot",), {(0,): Row(1, chance=0.3, others=((0.5, 2),))})
CARRY = store_room.rule(store_room.equal("held(b)", 1), {"at(b)": "robot'"}, each={"b": "box"})
DEPOT = Domain(
    VARIABLES,
    STATE,
    actions={
        "go": (store_room.rule(f.TRUE, {"robot": "to"}, table=LINKS), CARRY),
        "skid": (store_room.rule(f.TRUE, {"robot": LOOKED_UP}, table=LEADS),),
        "pick": (
            store_room.rule(
                store_room.equal("robot", "at(b)"), {"held(b)": 1, "lamp": 1}, chance=0.4
            ),
        ),
    },
    parameters={"go": {"to": "place"}, "pick": {"b": "box"}},
)


def changes(domain, state, action):
    return [
        (pytest.approx(chance), dict(after.items() - state.items()))
        for chance, after in domain.outcomes(state, action)
    ]


def test_a_family_has_a_variable_for_each_object():
    assert list(VARIABLES.domain_of) == list(STATE)
    assert list(DEPOT.ground_actions())[-2:] == ["pick(red)", f"pick({BLUE})"]


def test_what_is_carried_moves_only_when_the_robot_does():
    assert changes(DEPOT, STATE, "go(1)") == [(0.75, {"robot": 1, "at(red)": 1}), (0.25, {})]
    assert changes(DEPOT, STATE, "go(2)") == [(1, {})]


def test_a_row_has_outcomes_of_its_own():
    assert changes(DEPOT, STATE, "skid") == [(0.5, {"robot": 2}), (0.3, {"robot": 1}), (0.2, {})]


def test_the_effects_of_one_rule_come_together():
    there = {**STATE, "robot": 2}
    lifted = {f"held({BLUE})": 1, "lamp": 1}
    assert changes(DEPOT, there, f"pick({BLUE})") == [(0.6, {}), (0.4, lifted)]
    assert DEPOT.successor(there, f"pick({BLUE})") == there


def test_an_event_is_drawn_apart_from_the_action_and_yields_to_it():
    event = store_room.rule(
        f.TRUE, {"lamp": 1}, chance=0.1, others=(Outcome(0.1, store_room.effect({"robot": 2})),)
    )
    domain = dataclasses.replace(DEPOT, exogenous=(event,))
    state = {**STATE, "held(red)": 0}
    found = [(p, s["robot"], s["lamp"]) for p, s in domain.outcomes(state, "go(1)")]
    expected = [(0.675, 1, 0), (0.2, 0, 0), (0.075, 1, 1), (0.025, 0, 1), (0.025, 2, 0)]
    assert sorted((round(p, 9), *rest) for p, *rest in found) == sorted(expected)


def test_a_change_that_hangs_on_an_unknown_value_is_not_known():
    assert DEPOT.successor({**STATE, "held(red)": None}, "go(1)")["at(red)"] is None


def test_an_action_does_nothing_where_its_assumed_precondition_fails():
    domain = dataclasses.replace(DEPOT, assumed={"go": store_room.equal("lamp", 1)})
    assert domain.successor(STATE, "go(1)") == STATE
    assert domain.successor({**STATE, "lamp": 1}, "go(1)")["robot"] == 1


def test_a_duration_goes_by_its_context():
    timed = Duration(9.0, keys=store_room.terms("robot", "to"), rows={(0, 1): Duration(4.0)})
    domain = dataclasses.replace(DEPOT, durations={"go": timed})
    assert [domain.seconds(a, STATE) for a in ("go(1)", "go(2)", "skid")] == [4.0, 9.0, None]
