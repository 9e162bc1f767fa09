import random

import pytest
from by_name import ByName, to_text
from small_domains import assignments, random_formula, random_variables

from alp_ros.model import formula as f
from alp_ros.model.parser import parse_formula
from alp_ros.model.simplify import Conjunction, factorise, restrict
from alp_ros.model.variables import Variables

VARIABLES = Variables(
    {"three": (0, 1, 2), "two": (0, 1), "other": (0, 1)},
    {"g": "three", "v": "three", "x": "two", "y": "two", "z": "other"},
)


def factorised(*texts, **options):
    terms = []
    for text in texts:
        terms = factorise(
            terms, Conjunction.of(parse_formula(text, VARIABLES)), VARIABLES, **options
        )
    return [to_text(term.formula(VARIABLES.plain.values())) for term in terms]


@pytest.mark.parametrize(
    ("terms", "merged"),
    [
        (["g = 2 and v = 0", "g = 2 and v != 0"], ["g = 2"]),
        (["g = 2 and v = 0", "g = 2 and v = 1"], ["g = 2 and v != 2"]),
        (["g = 2 and x = 0 and y = 0", "g = 2 and x = 1 and y = 1"], ["x = y and g = 2"]),
        (["v = 0", "v = 1", "v = 2"], ["true"]),
        (["x = y and x != 0", "x = 0 and y = 0"], ["x = y"]),
        (["g = 2 and v = 0", "g = 2"], ["g = 2"]),
    ],
)
def test_the_papers_three_merges(terms, merged):
    assert factorised(*terms) == factorised(*reversed(terms)) == merged


@pytest.mark.parametrize(
    "terms", [["g = 2 and v = 0", "g = 1 and v = 1"], ["x = 0 and z = 0", "x = 1 and z = 1"]]
)
def test_terms_that_share_no_context_stay_apart(terms):
    assert factorised(*terms) == terms


def test_only_a_merge_that_reaches_future_values_can_be_refused():
    assert factorised("v = 0", "v = 1", acceptable=lambda _: False) == ["v = 0", "v = 1"]
    assert factorised("v = 0", "v != 0", acceptable=lambda _: False) == ["true"]


def test_restriction_and_terms_keep_a_formulas_meaning():
    for rng in map(random.Random, range(400)):
        variables = random_variables(rng)
        formula = random_formula(rng, variables, depth=3)
        term = Conjunction.of(formula)
        for state in assignments(variables):
            truth, left = f.holds(formula, state), restrict(formula, {"a": state["a"]})
            assert "a" not in map(str, f.compared(left))
            assert f.holds(left, state) == truth
            assert bool(term and term.may_hold(state)) == truth
            assert bool(term and f.holds(term.formula(state), state)) == truth


def test_factorisation_keeps_a_disjunctions_meaning_and_shortens_it():
    given = kept = 0
    for rng in map(random.Random, range(150)):
        variables = random_variables(rng)
        states, formulas, terms = assignments(variables), [], []
        for _ in range(10):
            point = f.And(
                tuple(ByName(variables).equal(*item) for item in rng.choice(states).items())
            )
            other = f.And(tuple(random_formula(rng, variables, 0) for _ in range(3)))
            formulas.append(rng.choice([point, point, other]))
            if term := Conjunction.of(formulas[-1]):
                terms = factorise(terms, term, variables)
                given += 1
            after = f.any_of(term.formula(variables.domain_of) for term in terms)
            assert all(f.holds(after, s) == f.holds(f.Or(tuple(formulas)), s) for s in states)
        kept += len(terms)
    assert kept < 0.6 * given
