"""The export of parameters, tables, chances and durations, read by an independent interpreter."""

import dataclasses
import random
from collections import Counter

import pytest
import strips_text
from by_name import flat, store_room
from depot_model import DEPOT
from depot_model import depot as learned_depot
from lifted_domains import blocks, delivery, depot, permitted, random_lifted, tabled_flat

from alp_ros import AlpError
from alp_ros.formats.config import parse_config
from alp_ros.model import formula as f
from alp_ros.model.duration import Duration
from alp_ros.model.forgetting import forget
from alp_ros.model.outcomes import combined
from alp_ros.model.parser import parse_formula
from alp_ros.model.rules import Row
from alp_ros.planning.pddl import Pddl, for_a_planner, robot_actions
from alp_ros.sim.world import World


def random_states(domain, seed, count=12):
    rng, variables = random.Random(seed), domain.variables
    return [{v: rng.choice(variables.values(v)) for v in variables.domain_of} for _ in range(count)]


def reachable(domain):
    states = [dict(domain.initial)]
    for state in states:
        following = (a for p in permitted(domain, state) for _, a in domain.outcomes(state, p))
        states.extend(after for after in following if after not in states)
    return states


def assert_agrees(domain, states, dialect="plain"):
    """In each state, the same actions change something, and in the same ways as often."""
    pddl = Pddl(domain, None, dialect)
    operators, entries = strips_text.ground(pddl), pddl.operators()
    for state in states:
        facts, expected, found = strips_text.facts(pddl.problem_text(state)), Counter(), Counter()
        for action in permitted(domain, state):
            events = domain.events(state) if dialect == "ppddl" else ()
            for chance, new in combined(state, [*events, *domain.draws(action, state)]):
                if new:
                    after = state | new
                    expected[action, strips_text.facts(pddl.problem_text(after))] += chance
        for step, needs, draws in operators:
            for chance, gone, new in draws if needs <= facts else ():
                if (after := facts - gone | new) != facts:
                    found[robot_actions(entries, [step])[0], after] += chance
        assert dict(found) == pytest.approx(dict(expected), abs=1e-5)
    return pddl


@pytest.mark.parametrize("dialect", ["plain", "ppddl"])
def test_the_export_and_the_model_agree_on_random_domains(dialect):
    for seed in range(50):
        domain = random_lifted(seed, chancy=dialect == "ppddl")
        assert_agrees(domain, random_states(domain, seed, 6), dialect)


@pytest.mark.parametrize(
    ("domain", "operators"),
    [
        (depot(3, 2), "go pick drop"),
        (depot(4, 2, ring=True), "go pick drop"),
        (tabled_flat(World(), chance=1.0), "l u n s e w"),
        (blocks(), "lift lower stack unstack"),
    ],
    ids=["depot", "aisles", "flat", "blocks"],
)
def test_each_action_is_one_operator_that_agrees_wherever_the_robot_can_get(domain, operators):
    assert set(assert_agrees(domain, reachable(domain)).operators()) == set(operators.split())


def test_an_action_that_leaves_a_held_box_behind_is_still_exact():
    domain = depot(3, 2)
    domain = dataclasses.replace(
        domain, actions={**domain.actions, "jump": (store_room.rule(f.TRUE, {"robot": 0}),)}
    )
    assert "go_held_0_not_held_1" in assert_agrees(domain, reachable(domain)).operators()


def test_ppddl_has_every_outcome_and_what_happens_by_itself():
    domain = learned_depot().domain
    assert_agrees(domain, random_states(domain, 0, 30), "ppddl")
    domain = depot(3, 2, chance=0.7, ring=True)
    assert_agrees(domain, reachable(domain), "ppddl")


def test_the_domain_is_the_same_at_any_site():
    small, large = depot(3, 2, ring=True), depot(200, 50, ring=True)
    texts = {Pddl(d).domain_text() for d in (small, large, forget(large, ["place", "box"]))}
    assert len(texts) == 1
    assert ("linked", "place_199", "place_0") in strips_text.facts(Pddl(large).problem_text())


def test_an_operator_reads_as_a_person_would_write_it():
    *_, stack, _ = strips_text.read(Pddl(blocks()).domain_text())
    assert stack[1:4] == ("stack", ":parameters", ("?x", "-", "block", "?y", "-", "block"))
    assert set(stack[5][1:]) == {("holding", "?x"), ("clear", "?y")}
    added = {("clear", "?x"), ("on", "?x", "?y"), ("empty",)}
    assert set(stack[7][1:]) == added | {("not", ("holding", "?x")), ("not", ("clear", "?y"))}


def test_a_new_case_renames_no_other():
    domain = tabled_flat(World())
    rules = [flat.rule(flat.equal("robot", room), {"robot": room + 1}) for room in (2, 1, 0)]
    before, after = (
        set(Pddl(dataclasses.replace(domain, actions={"E": tuple(rules[:n])})).operators())
        for n in (2, 3)
    )
    assert before == {"e_robot_1", "e_robot_2"} == after - {"e_robot_0"}


def test_a_rare_side_effect_is_not_counted_on_and_a_rare_main_effect_is():
    domain = depot(3, 1, chance=0.3)
    slip = store_room.rule(f.TRUE, {"load": 1}, chance=0.05)
    domain = dataclasses.replace(domain, actions={"go": (*domain.actions["go"], slip)})
    pddl = Pddl(domain)
    facts = strips_text.facts(pddl.problem_text())
    after = dict(strips_text.successors(strips_text.ground(pddl), facts))[
        "go", "place_1", "place_0"
    ]
    assert after - facts == {("robot_is", "place_1")}


def amounts(pddl):
    facts = strips_text.facts(pddl.problem_text())
    return {fact[1]: float(fact[2]) for fact in facts if fact[0] == "="}


def test_durations_are_of_one_try_and_costs_count_retries():
    domain = depot(4, 1, chance=0.5, ring=True)
    go = Duration(9, keys=store_room.terms("robot", "to"), rows={(1, 2): Duration(20.25)})
    domain = dataclasses.replace(domain, durations={"go": go, "pick": Duration(4)})
    durative, costs = Pddl(domain, None, "durative"), Pddl(domain, None, "costs")
    assert amounts(durative)["go_seconds", "place_1", "place_2"] == 20.25
    assert amounts(durative)["go_seconds", "place_2", "place_1"] == 9
    assert "(= ?duration 4)" in durative.domain_text()
    assert "(= ?duration 6.5)" in durative.domain_text()  # `drop` was never timed
    assert "(at " not in durative.problem_text()
    assert amounts(costs)["go_cost", "place_1", "place_2"] == 40_500
    assert "(increase (total-cost) 8000)" in costs.domain_text()


def test_a_goal_on_a_box_that_is_put_down_needs_no_helper():
    pddl = Pddl(depot(), delivery(1, 3))
    assert strips_text.goal(pddl.problem_text()) == {("at", "box_1", "place_3")}
    assert None not in pddl.operators().values()


@pytest.mark.parametrize("dialect", ["plain", "ppddl"])
def test_many_boxes_are_taken_to_stay_held_and_the_export_says_so(dialect):
    domain = depot(3, 14, chance=0.9)
    assert not Pddl(domain, None, dialect).caveats
    actions = {**domain.actions, "jump": (store_room.rule(f.TRUE, {"robot": 0}),)}
    pddl = Pddl(dataclasses.replace(domain, actions=actions), None, dialect)
    assert list(pddl.operators()) == ["go", "pick", "drop", "jump"]
    assert pddl.domain_text().startswith("; `at` is taken to follow `robot`")


def test_any_other_rule_for_each_of_many_objects_is_refused():
    sweep = store_room.rule(store_room.equal("at(b)", "robot"), {"at(b)": "to"}, each={"b": "box"})
    with pytest.raises(AlpError, match="action 'go' has too many cases"):
        Pddl(dataclasses.replace(depot(3, 14), actions={"go": (sweep,)}))


def test_an_objects_name_comes_back_as_it_was():
    domain = learned_depot(DEPOT.replace("[red, green]", '[red, green, "Öl, (2)"]')).domain
    steps = [["pick", "ol_2", "dock"]]
    assert robot_actions(Pddl(domain).operators(), steps) == ['pick("Öl, (2)")']


def test_the_command_writes_one_dialect_at_a_time(alp, tmp_path):
    for flag, word in (("costs", ":action-costs"), ("ppddl", ":probabilistic-effects")):
        assert alp("export", "rpc_flat", "--out", tmp_path / flag, f"--{flag}").status == 0
        assert word in (tmp_path / flag / "domain.pddl").read_text()
    assert alp("export", "rpc_flat", "--out", tmp_path / "both", "--costs", "--ppddl").status == 2


LIFT = """
domains: {place: [dock, lab, lift0, lift1, ward, icu], box: 8}
variables: {robot: place, at(box): place, held(box): bool}
initial: {robot: dock}
actions:
  go:
    parameters: {to: place}
    assumed: >
      (robot = dock or robot = lab or robot = lift0) and (to = dock or to = lab or to = lift0)
      or (robot = ward or robot = icu or robot = lift1) and (to = ward or to = icu or to = lift1)
    rules:
      - {when: true, then: {robot: to}}
      - {each: {b: box}, when: held(b), then: {at(b): robot'}}
  ride:
    - {when: robot = lift0, then: {robot: lift1}}
    - {when: robot = lift1, then: {robot: lift0}}
    - {each: {b: box}, when: held(b) and robot = lift0, then: {at(b): lift1}}
    - {each: {b: box}, when: held(b) and robot = lift1, then: {at(b): lift0}}
  pick:
    parameters: {b: box}
    rules: [{when: at(b) = robot, then: {held(b): true}}]
  drop:
    parameters: {b: box}
    rules: [{when: held(b), then: {held(b): false}}]
forbidden: {go: robot = lift1 and to = icu}
"""


def test_conditions_on_places_are_static_facts_and_a_lift_is_one_operator():
    domain = parse_config(LIFT, "two floors").domain
    pddl = Pddl(domain)
    assert list(pddl.operators()) == ["go", "ride", "pick", "drop"]
    facts = strips_text.facts(pddl.problem_text())
    ends = {fact[2] for fact in facts if fact[:2] == ("can_go", "lift1")}
    assert ends == {"ward"}
    assert {fact[1:] for fact in facts if fact[0] == "ride_leads"} == {
        ("lift0", "lift1"),
        ("lift1", "lift0"),
    }


def test_a_trip_that_mostly_ends_elsewhere_is_a_row_like_any_other():
    domain = depot(5, 2, ring=True)
    drive, carry = domain.actions["go"]
    astray = {key: Row(chance=0.1, others=((0.9, 4),)) for key in [(0, 1), (2, 3)]}
    table = dataclasses.replace(drive.table, rows={**drive.table.rows, **astray})
    actions = {**domain.actions, "go": (dataclasses.replace(drive, table=table), carry)}
    pddl = Pddl(dataclasses.replace(domain, actions=actions))
    assert list(pddl.operators()) == ["go", "pick", "drop"]
    rows = {fact[1:] for fact in strips_text.facts(pddl.problem_text()) if fact[0] == "go_leads"}
    assert {("place_0", "place_1", "place_4"), ("place_1", "place_2", "place_2")} <= rows


def test_a_goal_on_a_place_alone_asks_for_the_box_to_be_put_down_and_says_so():
    goal = parse_formula("at(box_1) = 3", depot().variables)
    pddl = Pddl(depot(), goal)
    assert strips_text.goal(pddl.problem_text()) == {("at", "box_1", "place_3")}
    assert list(pddl.operators()) == ["go", "pick", "drop"]
    assert "put down" in pddl.caveats[0]
    assert None in for_a_planner(depot(), depot().initial, goal).operators().values()
