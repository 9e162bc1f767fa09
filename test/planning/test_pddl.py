import dataclasses
import random
import re

import pytest
import strips_text
from by_name import ByName
from small_domains import assignments, odd_names, random_domain, random_formula, satisfying
from true_flat import true_domain

from alp_ros import AlpError
from alp_ros.model import formula as f
from alp_ros.model.domain import Domain
from alp_ros.model.parser import parse_formula
from alp_ros.model.variables import Variables
from alp_ros.planning.pddl import Pddl, robot_actions, strips
from alp_ros.sim.world import World

FLAT = true_domain(World())
READY = ("stage_is", "stage_value_0")


def outcomes(pddl, operators, facts):
    """Each robot's action that applies, with the facts once any helpers have finished it."""
    found, entries = set(), pddl.operators()
    for step, after in strips_text.successors(operators, facts):
        (action,) = robot_actions(entries, [step])
        while READY in facts - after:
            ((helper, after),) = strips_text.successors(operators, after)
            assert not robot_actions(entries, [helper])
        found.add((action, after))
    return found


def assert_agrees(domain, states):
    pddl = Pddl(domain)
    operators = strips_text.ground(pddl)
    for state in states:
        facts, expected = strips_text.facts(pddl.problem_text(state)), set()
        for action in domain.actions:
            if not f.holds(domain.forbidden.get(action, f.FALSE), state):
                after = pddl.problem_text(domain.successor(state, action))
                expected.add((action, strips_text.facts(after)))
        found = outcomes(pddl, operators, facts)
        assert found <= expected
        assert all(after == facts for _, after in expected - found)  # no operator does nothing
    return pddl


def test_the_pddl_and_successor_agree_on_every_state():
    for rng in map(random.Random, range(120)):
        domain = random_domain(rng, constrained=rng.random() < 0.5, forbidding=True)
        pddl = assert_agrees(domain, satisfying(domain.constraints, domain.variables))
        assert None not in pddl.operators().values()


def test_they_agree_where_constraints_supply_old_values(monkeypatch):
    monkeypatch.setattr(strips, "LARGE_DOMAIN", 0)
    pddl = assert_agrees(FLAT, World().states())
    assert "?pack" not in pddl.domain_text()
    for domain in map(random_domain, map(random.Random, range(60))):
        assert_agrees(domain, satisfying(domain.constraints, domain.variables))


def switches(count):
    """One action that turns every switch to the opposite of the next."""
    names = [f"s{number}" for number in range(count)]
    variables = Variables({"bit": (0, 1)}, dict.fromkeys(names, "bit"))
    bits = ByName(variables)
    rules = [
        bits.rule(bits.equal(following, value), {name: 1 - value})
        for name, following in zip(names, names[1:] + names[:1], strict=True)
        for value in (0, 1)
    ]
    actions = {"tick": tuple(rules), "set": (bits.rule(f.TRUE, {"s0": 1}),)}
    forbidden = {"tick": f.And((bits.equal("s1", 1), bits.equal("s2", 1)))}
    return Domain(variables, dict.fromkeys(names, 0), actions=actions, forbidden=forbidden)


def test_an_action_of_many_independent_rules_is_taken_in_stages():
    rng, domain = random.Random(0), switches(30)
    states = [{name: rng.randrange(2) for name in domain.initial} for _ in range(12)]
    pddl = assert_agrees(domain, states)
    assert len(pddl.operators()) < 4 * len(domain.actions["tick"])


def test_stages_agree_on_every_state_too(monkeypatch):
    cases = strips.Strips._cases

    def never_whole(self, schema, carries=()):
        if schema.rules and not any(strips.STAGE in rule.then for rule in schema.rules):
            raise strips.TooManyCasesError
        return cases(self, schema, carries)

    monkeypatch.setattr(strips.Strips, "_cases", never_whole)
    for rng in map(random.Random, range(40)):
        domain = random_domain(rng, constrained=False, forbidding=True)
        assert_agrees(domain, assignments(domain.variables))


def test_a_formula_with_too_many_alternatives_is_refused():
    domain = switches(40)
    bits = ByName(domain.variables)
    pairs = (f.Or((bits.equal(f"s{n}", 0), bits.equal(f"s{n + 20}", 0))) for n in range(20))
    with pytest.raises(AlpError, match="the goal has too many cases"):
        Pddl(domain, f.And(tuple(pairs)))


def test_the_problems_goal_can_be_met_exactly_where_the_formula_holds():
    for rng in map(random.Random, range(120)):
        domain = random_domain(rng, constrained=False)
        goal = random_formula(rng, domain.variables)
        pddl = Pddl(domain, goal)
        operators = strips_text.ground(pddl)
        helpers = [operator for operator in operators if operator[0][0].startswith("helper")]
        for state in assignments(domain.variables):
            problem = pddl.problem_text(state)
            facts, wanted = strips_text.facts(problem), strips_text.goal(problem)
            checked = [after for _, after in strips_text.successors(helpers, facts)]
            assert any(wanted <= end for end in (facts, *checked)) == f.holds(goal, state)
            assert not any(strips_text.successors(operators, end) for end in checked)


def test_its_size_grows_with_the_rules():
    sizes = []
    for side in (10, 20):
        domain = true_domain(World(width=side, height=side))
        pddl = Pddl(domain, parse_formula("pack != 0 and robot = 1", domain.variables))
        rules = sum(map(len, domain.actions.values()))
        assert len(strips_text.ground(pddl)) < 2 * rules
        sizes.append(len(pddl.domain_text() + pddl.problem_text()) / rules)
    assert sizes[1] < 1.1 * sizes[0]


def test_an_unknown_value_gives_no_fact_and_a_provisional_one_is_declared():
    pddl = Pddl(FLAT)
    problem = pddl.problem_text({"robot": 0, "pack": None, "loaded": 0})
    assert strips_text.facts(problem) == {("robot_is", "room_0"), ("loaded_is", "load_0")}
    applying = outcomes(pddl, strips_text.ground(pddl), strips_text.facts(problem))
    assert {action for action, _ in applying} == {"N", "E"}
    problem = pddl.problem_text({"robot": 9, "pack": 9, "loaded": 0})
    assert strips_text.section(strips_text.read(problem), ":objects") == ["room_9", "-", "room"]


def test_names_are_made_safe_and_mapped_back():
    oddly_named = odd_names()
    pddl = assert_agrees(oddly_named, assignments(oddly_named.variables))
    assert set(pddl.operators().values()) == set(oddly_named.actions)
    words = set(re.findall(r"[^\s()]+", pddl.domain_text() + pddl.problem_text()))
    assert all(re.fullmatch(r"-|[:?]?[a-z][a-z0-9_]*", word) for word in words)
    assert {"kuche", "living_room", "living_room_2"} <= words


def test_a_durative_action_has_the_same_facts_and_holds_a_lock():
    domain = dataclasses.replace(FLAT, actions={"U": FLAT.actions["U"]})
    (action,) = strips_text.read(Pddl(domain, dialect="durative").domain_text())[-1:]
    loaded, empty, idle = ("loaded_is", "load_1"), ("loaded_is", "load_0"), ("idle",)
    assert action[-3][1:] == (("at", "start", idle), ("at", "start", loaded))
    assert set(action[-1][1:]) == {
        ("at", "start", ("not", idle)),
        *(("at", "end", effect) for effect in (("not", loaded), empty, idle)),
    }
    assert idle in strips_text.facts(Pddl(domain, dialect="durative").problem_text())
