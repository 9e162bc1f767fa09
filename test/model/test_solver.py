import itertools
import random

import pytest
from by_name import ByName, flat
from small_domains import (
    assignments,
    disagree,
    random_formula,
    random_rule,
    random_variables,
    satisfying,
)

from alp_ros.model import formula as f
from alp_ros.model.optimiser import best_assignment
from alp_ros.model.solver import find_assignment, find_conflict, requirements
from alp_ros.model.variables import Variables

WIDE = Variables({"digit": tuple(range(10))}, {f"v{n}": "digit" for n in range(40)})
wide = ByName(WIDE)


def test_an_assignment_is_found_exactly_where_one_exists():
    outcomes = set()
    for rng in map(random.Random, range(500)):
        variables = random_variables(rng)
        formulas = [random_formula(rng, variables) for _ in range(rng.randint(0, 4))]
        known = {"a": rng.choice([None, *variables.values("a")])}
        expected = [s for s in satisfying(formulas, variables) if known["a"] in (None, s["a"])]
        found = find_assignment(formulas, variables, known)
        assert found in expected if expected else found is None
        outcomes.add(found is None)
    assert outcomes == {True, False}


def test_the_best_assignment_has_the_highest_total():
    for rng in map(random.Random, range(500)):
        variables = random_variables(rng)
        formulas = [random_formula(rng, variables) for _ in range(rng.randint(0, 3))]
        scores = {v: {n: rng.random() for n in variables.values(v)} for v in variables.domain_of}
        totals = [
            (sum(scores[variable][value] for variable, value in state.items()), state)
            for state in satisfying(formulas, variables)
        ]
        found = best_assignment(scores, requirements(formulas))
        if totals:
            total, state = max(totals, key=lambda pair: pair[0])
            assert found == (pytest.approx(total), state)
        else:
            assert found is None


def test_the_best_of_a_dense_web_is_found_where_its_variables_favourites_clash():
    rng = random.Random(0)
    for count, size, links in [(6, 3, 8)] * 40 + [(20, 10, 50)] * 3:
        variables = Variables({"d": tuple(range(size))}, {f"v{n}": "d" for n in range(count)})
        pairs = rng.sample(list(itertools.combinations(variables.domain_of, 2)), links)
        apart = [f.Not(ByName(variables).equal(*pair)) for pair in pairs]
        means = {variable: rng.uniform(0, size - 1) for variable in variables.domain_of}
        scores = {v: {n: -((n - mean) ** 2) for n in range(size)} for v, mean in means.items()}
        total, state = best_assignment(scores, requirements(apart)) or (None, None)
        assert state is None or f.holds(f.And(tuple(apart)), state)
        if count == 6:
            totals = (sum(scores[v][s[v]] for v in s) for s in satisfying(apart, variables))
            assert total == pytest.approx(max(totals, default=None))
        else:
            assert total == pytest.approx(sum(scores[v][state[v]] for v in state))


def test_a_chain_over_more_assignments_than_could_be_listed():
    names = list(WIDE.domain_of)
    chain = [wide.equal(left, right) for left, right in itertools.pairwise(names)]
    assert find_assignment([*chain, wide.equal("v39", 7)], WIDE) == dict.fromkeys(names, 7)
    assert find_assignment([*chain, f.Not(wide.equal("v0", "v39"))], WIDE) is None


def test_values_that_nothing_names_are_enough_to_tell_variables_apart():
    apart = [
        f.Not(wide.equal(a, b)) for a, b in itertools.combinations(["v0", "v1", "v2", "v3"], 2)
    ]
    found = find_assignment([*apart, f.Not(wide.equal("v1", 0))], WIDE)
    assert all(f.holds(formula, found) for formula in apart)


def test_a_conflict_is_found_exactly_where_a_state_shows_one():
    outcomes = set()
    for rng in map(random.Random, range(400)):
        variables = random_variables(rng)
        rules = [random_rule(rng, variables) for _ in range(3)]
        constraints = [random_formula(rng, variables)]
        states = satisfying(constraints, variables)
        conflict = find_conflict(rules, constraints, variables)
        assert (conflict is not None) == any(disagree(rules, state) for state in states)
        if conflict:
            first, second = rules[conflict.first], rules[conflict.second]
            shown = [s for s in states if f.by_text(conflict.state).items() <= s.items()]
            assert shown and all(disagree([first, second], state) for state in shown)
            assert first.then[conflict.variable] != second.then[conflict.variable]
        outcomes.add((conflict is None, any(disagree(rules, s) for s in assignments(variables))))
    assert outcomes == {(True, True), (True, False), (False, True)}


def test_one_conflict_is_found_among_thousands_of_rules():
    rooms = Variables({"room": tuple(range(3000))}, {"robot": "room", "pack": "room"})
    rules = [flat.rule(flat.equal("robot", room), {"robot": room + 1}) for room in range(2999)]
    assert find_conflict(rules, [], rooms) is None
    stray = flat.rule(f.And((flat.equal("robot", "pack"), flat.equal("pack", 2500))), {"robot": 0})
    conflict = find_conflict([*rules, stray], [], rooms)
    assert (conflict.first, conflict.second) == (2500, 2999)
    assert f.by_text(conflict.state) == {"robot": 2500, "pack": 2500}
