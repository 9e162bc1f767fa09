import random

import pytest
from by_name import ByName, to_text
from small_domains import assignments, random_formula, random_variables

from alp_ros import AlpError, limits
from alp_ros.model import formula as f
from alp_ros.model.parser import parse_formula
from alp_ros.model.spelling import Speller
from alp_ros.model.variables import Variables

VARIABLES = Variables(
    {"room": (0, 1, 2), "load": (0, 1)},
    {"robot": "room", "pack": "room", "loaded": "load", "notch": "load", "größe": "load"},
    {"room": {1: "kitchen"}},
)
names = ByName(VARIABLES)
A, B, C = names.equal("robot", 0), names.equal("pack", 1), names.equal("loaded", 1)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("robot=0", A),
        ("\trobot\n==  0 ", A),
        ("pack = kitchen", B),
        ('pack = "kitchen"', B),
        ("robot != pack", f.Not(names.equal("robot", "pack"))),
        ("notch = 1", names.equal("notch", 1)),
        ("größe = 1", names.equal("größe", 1)),
        ("robot = 0 or pack = 1 and loaded = 1", f.Or((A, f.And((B, C))))),
        ("(robot = 0 OR pack = 1) AND loaded = 1", f.And((f.Or((A, B)), C))),
        ("not robot = 0 and pack = 1", f.And((f.Not(A), B))),
        ("robot = 0 -> pack = 1 implies loaded = 1", f.Implies(A, f.Implies(B, C))),
        ("True or false", f.Or((f.TRUE, f.FALSE))),
    ],
)
def test_parsing(text, formula):
    assert parse_formula(text, VARIABLES) == formula


@pytest.mark.parametrize(
    ("text", "column", "says"),
    [
        ("", 1, "the end"),
        ("robot = 0 and", 14, "the end"),
        ("(robot = 0", 11, "the end"),
        ("robot = 0)", 10, "')'"),
        ("robot < 2", 7, "'<'"),
        ("robot = -1", 9, "'-1'"),
        ("robot = 0 && pack = 1", 11, "'&&'"),
        ("pack = 1 and robto = 0", 14, "did you mean 'robot'"),
        ("pack = kitchn", 8, "did you mean 'kitchen'"),
        ("pack = 7", 8, "not a value of pack"),
        ("pack = " + "9" * 5000, 8, "not a value of pack"),
        ("pack = loaded", 8, "different domains"),
    ],
    ids=lambda given: str(given)[:30],
)
def test_an_error_points_at_its_column(text, column, says):
    with pytest.raises(AlpError) as error:
        parse_formula(text, VARIABLES)
    first, _, pointer = str(error.value).split("\n")
    assert first.startswith(f"column {column}:")
    assert says in first
    assert pointer == " " * (3 + column) + "^"


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("not ", ""), ("pack = 0 -> ", "")])
def test_nesting_is_limited(opening, closing):
    def nested(depth):
        return opening * depth + "robot = 0" + closing * depth

    assert A in f.atoms(parse_formula(nested(limits.FORMULA_DEPTH), VARIABLES))
    for depth in (limits.FORMULA_DEPTH + 2, 5000):
        with pytest.raises(AlpError, match="nested"):
            parse_formula(nested(depth), VARIABLES)


def test_text_parses_back_to_the_same_formula():
    for rng in map(random.Random, range(200)):
        variables = random_variables(rng)
        formula = random_formula(rng, variables, depth=3)
        assert parse_formula(to_text(formula), variables) == formula


@pytest.mark.parametrize(
    "name", ["And", "pack", "2", 'a "b" \\', "((((" * 9, "küche", "a\nb", "a-b"]
)
def test_any_name_for_a_value_parses_back(name):
    variables = Variables(VARIABLES.domains, VARIABLES.domain_of, {"room": {0: name}})
    assert parse_formula(Speller(variables).formula(A), variables) == A


def test_a_verdict_on_a_partial_state_holds_however_it_is_completed():
    verdicts = set()
    for rng in map(random.Random, range(300)):
        variables = random_variables(rng)
        formula, states = random_formula(rng, variables), assignments(variables)
        assert all(isinstance(f.holds(formula, state), bool) for state in states)
        verdict = f.holds(formula, {**states[0], "a": None})
        if verdict is not None:
            completed = ({**states[0], "a": value} for value in variables.values("a"))
            assert all(f.holds(formula, state) == verdict for state in completed)
        verdicts.add(verdict)
    assert verdicts == {True, False, None}


@pytest.mark.parametrize(
    ("formula", "table"),
    [
        (f.And((A, B)), [False, False, False, True]),
        (f.Or((A, B)), [False, True, True, True]),
        (f.Implies(A, B), [True, True, False, True]),
        (f.Not(A), [True, True, False, False]),
        (names.equal("robot", "pack"), [False, True, True, False]),
    ],
)
def test_truth_tables(formula, table):
    states = [{"robot": robot, "pack": pack} for robot in (1, 0) for pack in (0, 1)]
    assert [f.holds(formula, state) for state in states] == table


def test_builders_flatten_and_drop_what_adds_nothing():
    assert f.all_of([A, f.And((B, A)), f.TRUE]) == f.And((A, B))
    assert f.any_of([A, f.FALSE, A]) == A
    assert (f.all_of([A, f.FALSE]), f.any_of([A, f.TRUE])) == (f.FALSE, f.TRUE)
    assert [f.negate(formula) for formula in (f.TRUE, f.Not(A), A)] == [f.FALSE, A, f.Not(A)]
    assert f.compared(f.Implies(C, names.equal("robot", "loaded"))) == names.terms(
        "loaded", "robot"
    )


FLOORS = Variables(
    {"floor": (0, 1, 2, 3)},
    {"floor": "floor"},
    {"floor": {0: "1st", 1: "Café bar", 2: "a-b", 3: "top"}},
)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("floor = 1st", 'column 9: put this name in double quotes: "1st"'),
        ("floor = 'Café bar'", 'double quotes: "Café bar"'),
        ("floor = 0 or floor != Café bar or floor = 3", 'column 23: .* quotes: "Café bar"'),
        ("floor == a-b", 'double quotes: "a-b"'),
        ("floor = \u201ctop\u201d", 'double quotes: "top"'),
        ("floor = 2nd", "needs double quotes"),
        ("floor = 'attic'", "needs double quotes"),
        ("floor = zzz", 'choose from: "1st", "Café bar", "a-b", top'),
        ("floor = top top", "did not expect 'top'"),
    ],
)
def test_a_name_that_needs_double_quotes_is_shown_with_them(text, says):
    with pytest.raises(AlpError, match=says):
        parse_formula(text, FLOORS)
