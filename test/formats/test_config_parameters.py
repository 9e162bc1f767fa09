"""Configs with objects, lifted rules, tables, chances, durations and vectors."""

import dataclasses
import json
import math

import pytest
import yaml
from by_name import LOOKED_UP, ByName

from alp_ros import AlpError, Learner
from alp_ros.formats.config import config_to_data, dump_config, parse_config
from alp_ros.formats.config.yaml_parser import parse_yaml
from alp_ros.model.densities import Gaussian, Mixture, Vector
from alp_ros.model.formula import TRUE, And, Not
from alp_ros.model.parser import parse_formula
from alp_ros.model.rules import Row

DEPOT = """
domains: {place: 3, box: [red, b, "x, (y)"]}
variables: {robot: place, cat: place, at(box): place, held(box): bool, on(box, box): bool}
names: {place: {0: dock, 1: cat}}
initial: {robot: dock, at(red): 2, held(b): false, on(b, red): true}
constraints: [held(red) -> at(red) = robot]
actions:
  go:
    parameters: {to: place}
    rules:
      - {table: linked(robot, to), then: {robot: to}}
      - {each: {b: box}, when: held(b), then: {at(b): robot'}, held: 9}
  pick:
    parameters: {b: box}
    assumed: at(b) = robot and not on("b", b)
    rules:
      when: not held(b)
      then: {held(b): true}
      chance: 0.4
      others: [{chance: 0.1, then: {at(b): dock}}]
  E: {table: east(robot), then: {robot: east(robot)}}
  chase: {when: true, then: {robot: (cat)}}
  go(3): []
forbidden: {go: to = dock and held(red)}
exogenous: {when: cat = robot, then: {cat: cat}, chance: 0.05}
tables:
  linked: [[dock, 1], [1, 2]]
  east:
    dock: 1
    1: {value: 2, chance: 0.7, others: [{chance: 0.2, value: dock}], held: 7, failed: 3}
durations:
  pick: 4
  go: {seconds: 9, error: 0.5, count: 20, by: [robot, to], rows: {"dock, 1": 3}}
sensors:
  rssi:
    parameters: {b: box}
    given: [robot = at(b)]
    known: {true: {mean: -50, sigma: 4}}
  grip: {parameters: {b: box}, given: [held(b)], known: {false: {mean: 0, sigma: 0.1}}}
  scan:
    given: [robot]
    known:
      0: {mean: [1, 2], sigma: 0.1}
      1: [{share: 0.5, mean: [1, 2], sigma: [1, 2]}, {share: 0.5, mean: [3, 4], sigma: 1}]
"""


def read(text=DEPOT):
    return parse_config(text, "depot.yaml")


names = ByName(read().domain.variables, b="box")


def test_objects_and_families():
    domain = read().domain
    assert domain.variables.names["box"] == {0: "red", 1: "b", 2: "x, (y)"}
    known = {variable: value for variable, value in domain.initial.items() if value is not None}
    assert known == {"robot": 0, "at(red)": 2, "held(b)": 0, "on(b, red)": 1}
    assert domain.assumed["pick"] == And(
        (names.equal("at(b)", "robot"), names.equal("on(1, b)", 0))
    )
    assert domain.sensors["rssi"].given == (names.equal("robot", "at(b)"),)
    assert domain.sensors["grip"].known == {(0,): Gaussian(0, 0.1)}
    assert "go(3)" in domain.actions


def test_the_rules_mean_what_they_say():
    domain = read().domain
    state = dict.fromkeys(domain.initial, 0) | {"cat": 2, "held(red)": 1}
    assert domain.successor(state, "go(cat)") == state | {"robot": 1, "at(red)": 1}
    assert domain.successor(state, "go(2)") == state
    assert domain.successor(state, "chase")["robot"] == 2
    chances = {s["robot"]: p for p, s in domain.outcomes(state | {"robot": 1}, "E")}
    assert chances == pytest.approx({2: 0.7, 0: 0.2, 1: 0.1})
    assert (domain.seconds("go(1)", state), domain.seconds("go(2)", state)) == (3, 9)
    assert not domain.allows("go(dock)", state)
    assert domain.exogenous[0].values == {"cat": 1}


def test_vectors():
    known = read().domain.sensors["scan"].known
    assert known[0,] == Vector((Gaussian(1, 0.1), Gaussian(2, 0.1)))
    assert isinstance(known[1,], Mixture)
    unseen = read(DEPOT.replace("mean: [1, 2], sigma: 0.1", "mean: [1, null], sigma: 0.1"))
    assert math.isnan(read(dump_config(unseen)).domain.sensors["scan"].known[0,].elements[1].mean)


@pytest.mark.parametrize("boxes", ["[red, b]", "[red, b, robot, to, 'no', a-1, '\"', \"it's\"]"])
def test_it_reads_back_equal(boxes):
    config = read(DEPOT.replace('[red, b, "x, (y)"]', boxes))
    initial = dict.fromkeys(config.domain.initial, 1)
    config = dataclasses.replace(config, domain=dataclasses.replace(config.domain, initial=initial))
    assert read(dump_config(config)) == config
    assert read(json.dumps(config_to_data(config))) == config
    assert yaml.safe_load(dump_config(config)) == config_to_data(config)


def test_no_objects_yet_and_a_bool_of_ones_own():
    empty = read("domains: {box: []}\nvariables: {held(box): bool, free: bool}")
    assert empty.domain.initial == {"free": None}
    assert read(dump_config(empty)) == empty
    own = read("domains: {bool: 3}\nvariables: {a: bool}").domain.variables
    assert own.domains == {"bool": (0, 1, 2)}
    assert not own.is_boolean("bool")


def test_tables_whose_names_clash_stay_apart():
    config = read()
    tables = [names.table("go left", ("robot",), {(0,): Row(value)}) for value in (1, 2)]
    actions = {
        f"a{n}": (names.rule(TRUE, {"robot": LOOKED_UP}, table=t),) for n, t in enumerate(tables)
    }
    domain = dataclasses.replace(config.domain, actions=config.domain.actions | actions)
    domain = read(dump_config(dataclasses.replace(config, domain=domain))).domain
    assert [domain.successor(domain.initial, action)["robot"] for action in actions] == [1, 2]


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        (
            "at(red) = 0 and held(red) = false",
            And((names.equal("at(0)", 0), names.equal("held(0)", 0))),
        ),
        ("held(red)", names.equal("held(0)", 1)),
        ("not held(red)", names.equal("held(0)", 0)),
        ("held(1) != TRUE", Not(names.equal("held(1)", 1))),
        ('on(red,"x, (y)")', names.equal("on(0, 2)", 1)),
    ],
)
def test_goals(text, formula):
    assert parse_formula(text, read().domain.variables) == formula


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("chance: 0.4", "chance: 0.95", "line 17: the chances may add up to 1 at most, not 1.05"),
        ("chance: 0.4", "", "give the first outcome its `chance` too"),
        ("chance: 0.7", "chance: 0.9", "add up to 1 at most"),
        ("chance: 0.05", "chance: -1", "a chance from 0 to 1"),
        ("when: not held(b)", "when: held(c)", "'c' is not a parameter, nor a value of box"),
        ("when: not held(b)", "when: held(b, b)", r"held\(box\) takes 1 argument, but has 2"),
        ("when: not held(b)", "when: held", "takes 1 argument, but has 0"),
        ("when: not held(b)", "when: at(b)", "is not a bool"),
        ("when: not held(b)", "when: held(robot)", "needs a value of box here, but robot is one"),
        ("{robot: to}", "{robot: too}", "did you mean 'to'"),
        ("{robot: to}", "{to: robot}", "only a variable can be set"),
        ("{at(b): dock}", "{at(b): b}", "needs a value of place, but b is one of box"),
        ("{to: place}", "{to: plaice}", "did you mean 'place'"),
        ("{to: place}", "{robot: place}", "already a variable"),
        ("each: {b: box}", "each: {to: box}", "already a parameter"),
        ("at(box): place", "at(crate): place", "'crate' is not a domain"),
        ("at(red): 2", "at(blue): 2", "'blue' is not a value of box"),
        ("place: 3", "place: []", "give `place: 1`"),
        ("[red, b,", "[red, red,", "already names box 0"),
        ("[1, 2]]", "[1]]", r"a value of each of \(place, place\)"),
        ("[1, 2]]", "[0, 1]]", "already a row"),
        ("table: linked", "table: links", "did you mean 'linked'"),
        ("tables:", "tables:\n  spare: []", "no rule has `table: spare"),
        ("pick: 4", "pick: -4", "not negative"),
        ("pick: 4", "pick: soon", "a number"),
        ("sigma: [1, 2]", "sigma: [1]", "as many numbers as `mean`"),
        ("  go:\n", "  go(to):\n", "call it 'go'"),
        ("    assumed:", "    asumed:", "did you mean 'assumed'"),
        (
            "held: 9}",
            "held: 9}\n      - {when: true, then: {cat: to}}\n      - {when: true, then: {cat: 2}}",
            "give cat different values in the state .*to = dock",
        ),
    ],
)
def test_a_mistake_is_named(old, new, message):
    assert old in DEPOT
    with pytest.raises(AlpError, match=message):
        read(DEPOT.replace(old, new, 1))


@pytest.mark.parametrize(
    "text",
    [
        "{on(a, b): f(a, b, c) and g(d, e), f(a, b, c): [on(a, b), c], z: on(f(a, b), c)}",
        "{on(a, b): , z: 1}",
    ],
)
def test_terms_need_no_quotes_inside_brackets(text):
    def plain(node):
        if node.is_mapping:
            return "{" + ", ".join(f"{plain(k)}: {plain(v)}" for k, v in node.pairs()) + "}"
        return f"[{', '.join(map(plain, node.items()))}]" if node.is_list else node.content

    assert plain(parse_yaml(text, "text")) == text
    assert len(parse_yaml(text, "text").pairs()) == text.count(": ")


def test_a_lone_bracket_is_only_text():
    assert [item.text() for item in parse_yaml("[a(, b]", "text").items()] == ["a(", "b"]


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("actions: {go: {parameters: {to: place}}}", "parameters, which the action go has"),
        ("actions: {E: {when: true, then: {robot: 0}, chance: 0.5}}", "chances"),
        ("actions: {E: {when: true, then: {robot: cat}}}", "not a value"),
        ("exogenous: {when: true, then: {robot: 0}}", "exogenous"),
        ("sensors: {s: {given: robot, known: {0: {mean: [1], sigma: 1}}}}", "vector"),
    ],
)
def test_the_paper_preset_refuses_what_it_cannot_do(section, message):
    head = "domains: {place: 2}\nvariables: {robot: place, cat: place}\nlearning: {preset: paper}\n"
    with pytest.raises(AlpError, match=f"paper preset cannot .*{message}"):
        Learner(read(head + section))


@pytest.mark.parametrize("preset", ["robust", "paper"])
def test_an_action_with_no_parameters_keeps_brackets_in_its_name(preset):
    learner = Learner(
        read(
            "domains: {place: 4}\nvariables: {robot: place}\ninitial: {robot: 0}\n"
            "actions: {go: [], go(3): {when: true, then: {robot: 1}}}\n"
            f"sensors: {{x: {{given: robot, new: {{sigma: 1}}}}}}\nlearning: {{preset: {preset}}}"
        )
    )
    assert learner.plan("robot = 1") == ["go(3)"]
    assert learner.observe("go(7,x)", {}).action == "go(7,x)"
    assert list(read(dump_config(learner.config)).domain.actions) == ["go", "go(3)", "go(7,x)"]
