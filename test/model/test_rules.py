import dataclasses
import random

from by_name import flat
from small_domains import assignments, random_domain

from alp_ros.formats.config import load_config
from alp_ros.model import formula as f
from alp_ros.model.executor import RuleIndex
from alp_ros.model.terms import Scope


def test_a_successor_is_the_effects_that_apply_and_otherwise_the_state():
    for rng in map(random.Random, range(100)):
        domain = random_domain(rng, constrained=False)
        for state in assignments(domain.variables):
            for action, rules in domain.actions.items():
                effects = [
                    i for rule in rules if f.holds(rule.when, state) for i in rule.values.items()
                ]
                assert domain.successor(state, action) == state | dict(effects)


def test_what_is_predicted_from_a_partial_state_holds_however_it_is_completed():
    for rng in map(random.Random, range(100)):
        domain = random_domain(rng, constrained=False)
        for state in assignments(domain.variables):
            whole, partial = (domain.successor(s, "x") for s in (state, state | {"a": None}))
            assert all(value in (None, whole[variable]) for variable, value in partial.items())


def test_a_change_that_hangs_on_an_unknown_value_is_not_known():
    lift = flat.rule(flat.equal("robot", "pack"), {"loaded": 1})
    domain = dataclasses.replace(load_config("rpc_flat").domain, actions={"L": (lift,)})
    assert domain.successor({"robot": 0, "pack": None, "loaded": 0}, "L")["loaded"] is None
    assert domain.successor({"robot": 0, "pack": None, "loaded": 1}, "L")["loaded"] == 1


def test_few_rules_are_candidates():
    whens = [f.And((flat.equal("loaded", 1), flat.equal("robot", room))) for room in range(500)]
    assert RuleIndex(whens).candidates(Scope({"loaded": 1, "robot": 7}, {})) == [7]
