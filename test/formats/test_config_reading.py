import itertools
import json
import re

import pytest
from by_name import flat

from alp_ros import AlpError, limits
from alp_ros.formats.config import find_config, load_config, parse_config
from alp_ros.model.densities import Beta, Categorical, Gamma, Gaussian, Mixture
from alp_ros.model.formula import holds
from alp_ros.sensing.spec import ServerCompletion, TimerCompletion

BASE = "domains: {room: 3, load: 2}\nvariables: {robot: room, pack: room, loaded: load}\n"
EAST = "actions: {E: {table: east(robot), then: {robot: east(robot)}}}\ntables: {east: {0: 1}}\n"


def parse(text):
    return parse_config(BASE + text, "my.yaml")


def sensor(text):
    return f"sensors:\n  x: {{{text}}}"


def test_the_flat_is_the_papers_prior():
    domain = load_config("rpc_flat").domain
    variables = list(domain.variables.domain_of)
    assignments = [
        dict(zip(variables, values, strict=True))
        for values in itertools.product(*map(domain.variables.values, variables))
    ]
    states = [s for s in assignments if all(holds(c, s) for c in domain.constraints)]
    assert (sum(map(len, domain.actions.values())), len(assignments), len(states)) == (18, 32, 20)
    assert domain.initial == {"robot": 0, "pack": 1, "loaded": 0}
    assert domain.sensors["tag"].known == {(1,): Beta(5, 1), (0,): Beta(1, 5)}
    assert domain.sensors["weight"].known == {(0,): Gamma(1, 0.1), (1,): Gamma(100, 0.01)}


def test_each_move_of_the_prior_goes_one_metre_and_takes_a_loaded_pack_along():
    domain = load_config("rpc_flat").domain
    centres = {tuple(domain.sensors[s].known[r,].mean for s in "xy"): r for r in range(4)}
    moves = {"N": (0, 1), "S": (0, -1), "E": (1, 0), "W": (-1, 0)}
    for ((x, y), room), (action, (dx, dy)) in itertools.product(centres.items(), moves.items()):
        to = centres.get((x + dx, y + dy), room)
        after = domain.successor({"robot": room, "pack": room, "loaded": 1}, action)
        assert after == {"robot": to, "pack": to, "loaded": 1}


def test_scratch_knows_no_room_rule_or_constraint():
    config = load_config("rpc_scratch")
    assert config.domain.actions == dict.fromkeys("NSEWLU", ())
    assert not config.domain.constraints
    assert [name for name, s in config.domain.sensors.items() if s.known] == ["tag"]
    assert config.sensing == load_config("rpc_flat").sensing


def test_a_file_goes_before_a_shipped_config_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rpc_flat").mkdir()
    assert load_config("rpc_flat") == load_config("rpc_flat.yaml")
    (tmp_path / "rpc_flat.yaml").write_text(BASE)
    assert load_config("rpc_flat.yaml").domain.actions == {}
    with pytest.raises(AlpError, match=r"no such file.*did you mean 'rpc_flat'"):
        load_config("rpc_falt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_config_saved_on_windows_is_the_same(tmp_path, encoding):
    text = find_config("rpc_flat").read_text() + "names: {room: {0: Küche}}  # café\n"
    path = tmp_path / "saved.yaml"
    path.write_bytes(text.replace("\n", "  \r\n").encode(encoding))
    assert load_config(path) == parse_config(text, "clean")


def test_a_config_copied_from_a_web_page_is_the_same():
    text = find_config("rpc_flat").read_text()
    assert parse_config(text.replace(" ", "\xa0"), "copied") == parse_config(text, "clean")


def test_words_that_yaml_would_type_stay_names():
    domain = parse("names: {load: {0: no, 1: yes}}\nactions: [on, off, no, N, y, 007, 1e3]").domain
    assert list(domain.actions) == ["on", "off", "no", "N", "y", "007", "1e3"]
    assert domain.variables.names == {"load": {0: "no", 1: "yes"}}


@pytest.mark.parametrize("spelling", ["1e-3", "1E-3", ".001", "+0.0010", "'0.001'", "1.e-3"])
def test_numbers_in_any_spelling(spelling):
    assert parse(f"learning: {{alpha: {spelling}}}").learning.alpha == 0.001


def test_keys_and_choices_in_other_letter_case():
    typed = "Initial: {ROBOT: 1}\nLearning: {Preset: Paper}\n" + sensor("Given: Pack, Family: BETA")
    assert parse(typed) == parse(typed.lower())


def test_names_stand_for_values_everywhere():
    domain = parse(
        "names: {room: {1: living room, 2: hall}}\n"
        "initial: {robot: hall, pack: null}\n"
        "actions: {go: [{when: robot = hall, then: {robot: living room}, held: 4, failed: 1}]}\n"
        "forbidden: {go: 'pack = \"living room\"'}\n"
        + sensor("given: [robot, robot = pack], known: {'hall, true': {mean: 1, sigma: 2}}")
    ).domain
    (rule,) = domain.actions["go"]
    assert domain.initial == {"robot": 2, "pack": None, "loaded": None}
    assert (rule.when, rule.values, rule.held, rule.failed) == (
        flat.equal("robot", 2),
        {"robot": 1},
        4,
        1,
    )
    assert domain.forbidden == {"go": flat.equal("pack", 1)}
    assert domain.sensors["x"].given == (flat.term("robot"), flat.equal("robot", "pack"))
    assert domain.sensors["x"].known == {(2, 1): Gaussian(1, 2)}


def test_mixtures_and_labels():
    lumpy = "[{share: 0.25, mean: -1, sigma: 1}, {share: 0.75, mean: 4, sigma: 2}]"
    sensors = parse(
        f"sensors:\n  x: {{given: robot, known: {{0: {lumpy}}}}}\n"
        "  id: {given: pack, family: categorical, known: {1: {chances: {True: 0.5, 007: 0.25}}}}"
    ).domain.sensors
    assert sensors["x"].known == {(0,): Mixture((0.25, 0.75), (Gaussian(-1, 1), Gaussian(4, 2)))}
    assert sensors["id"].known == {(1,): Categorical({"1": 0.5, "007": 0.25})}


def test_sensing():
    sensing = parse(
        "completions: [{server: /nav/go}, {every: 2}]\nwindow: 1\n"
        + sensor("given: robot, source: {parent: map, child: base, field: translation.x, hold: on}")
    ).sensing
    assert sensing.completions == (ServerCompletion("/nav/go"), TimerCompletion(2.0))
    assert (sensing.window, sensing.sources["x"].hold) == (1.0, True)


def test_a_person_may_add_a_row_or_take_out_a_table_and_leave_the_tries_with_no_effect():
    (rule,) = parse(EAST + "no_effect: {east: {0: 4, 2: 5}, gone: {0: 1}}").domain.actions["E"]
    assert (list(rule.table.rows), rule.table.no_effect) == ([(0,)], {(2,): 5})


def test_anchors_and_merges():
    sensors = parse(
        "sensors:\n  x: &axis {given: robot, new: {sigma: 2}}\n  y: *axis\n"
        "  z: {<<: *axis, given: pack}\n"
    ).domain.sensors
    assert sensors["x"] == sensors["y"]
    assert (sensors["z"].given, sensors["z"].new) == (flat.terms("pack"), {"sigma": 2})


def test_conflicting_rules_are_refused_with_a_state_that_shows_it():
    rules = (
        "actions:\n  E:\n    - {when: robot = 2, then: {pack: 0}}\n"
        "    - {when: loaded = 1 and pack = 1, then: {pack: 2}}\n"
    )
    with pytest.raises(AlpError, match=r"line 6.*line 5.*robot = 2, pack = 1, loaded = 1"):
        parse(rules)
    assert len(parse(rules + "constraints: [loaded = 1 -> robot = pack]").domain.actions["E"]) == 2


MISTAKES = [
    ("constrants: []", 3, "did you mean 'constraints'"),
    ("initial: {robot: 0}\ninitial: {robot: 1}", 4, "already given on line 3"),
    ("initial: {robot: 0, Robot: 1}", 3, "given twice"),
    ("initial: {robto: 0}", 3, "did you mean 'robot'"),
    ("initial: {robot: 7}", 3, "not a value of room; choose from: 0, 1, 2"),
    ("initial: {robot:0}", 3, "needs a space after its colon"),
    ("initial: [0, 1]", 3, "`initial` needs `key: value` pairs"),
    ("constraints:\n  - robot = 1\n  - robot = pakc", 5, "column 9"),
    ("constraints: [robot = 1, robot = 2]", 3, "no state meets"),
    ("actions:\n  E:\n    - {when: robot = 0}", 5, "a rule has no `then`"),
    ("actions:\n  E:\n    - {wen: robot = 0, then: {}}", 5, "did you mean 'when'"),
    ("actions:\n  E:\n    - {when: , then: {robot: 1}}", 5, "`when` needs a formula"),
    ("actions:\n  E: [{when: true, then: {}, held: -1}]", 4, "whole number of 0 or more"),
    ("actions:\n\tE: []", 4, "spaces, not tabs"),
    ("actions: [E]\nforbidden: {W: robot = 0}", 4, "not an action"),
    ("names: {room: {0: hall, 1: hall}}", 3, "already names room 0"),
    ("names: {room: {0: 1}}", 3, "would be read as a value's number"),
    ("learning: {alpha: 2}", 3, "from 0 to 1"),
    ("learning: {alpha: 0,5}", 3, "decimals with a point"),
    ("learning:\n  alpha: 0,5", 4, "such as 0.25"),
    ("learning: {alpha: .nan}", 3, "needs a number"),
    ("learning: {preset: robusst}", 3, "did you mean 'robust'"),
    ("window: -1", 3, "window must be a number"),
    ("completions: [action_done]", 3, "{topic: action_done}"),
    ("completions: [{topic: a, every: 1}]", 3, "exactly one of"),
    ("completions: [{topik: a}]", 3, "did you mean 'topic'"),
    (sensor("family: beta"), 4, "`x` has no `given`"),
    (sensor("given: robot = 1"), 4, "equality between two variables"),
    (sensor("given: robot, family: gausian"), 4, "did you mean 'gaussian'"),
    (sensor("given: robot, new: {scale: 1}"), 4, "not a key of `new`"),
    (sensor("given: robot, known: {0: {mean: 1, sigma: 0}}"), 4, "above 0"),
    (sensor("given: robot, known: {0: {mean: 1}}"), 4, "has no `sigma`"),
    (sensor("given: [robot, pack], known: {0: {mean: 1, sigma: 1}}"), 4, "2 entries"),
    (sensor("given: robot, known: {0: [{share: 0.5, mean: 1, sigma: 1}]}"), 4, "add up to 1"),
    (sensor("given: robot, source: {topic: pose}"), 4, "needs a topic and a type"),
    (sensor("given: robot, known: {0: {mean: 1, sigma: 1, count: -1}}"), 4, "whole number of 0"),
    (sensor("given: robot, noise: {drift: 2}"), 4, "a gain from 0 to 1"),
    (sensor("given: robot, noise: {outlier: 2}"), 4, "did you mean 'outliers'"),
    ("given_values: {rom: [0]}", 3, "did you mean 'room'"),
    (f"{EAST}no_effect: {{east: {{7: 1}}}}", 5, "not a value of room"),
    (f"{EAST}no_effect: {{east: {{1: many}}}}", 5, "whole number"),
    ("initial: !!python/object/apply:os.getcwd []", 3, "no tags"),
    ("```", 3, "Markdown fences"),
    ("initial: *start", 3, "refers to nothing"),
    ("initial: &loop {robot: *loop}", 3, "refers to nothing"),
    ("initial: {robot: 0\nactions: []", 4, "from line 3"),
    ("initial: \x07", 3, "control character"),
    ("---\nactions: []", 4, "second document"),
    ("alp:\n  ros__parameters: {alpha: 1}", 4, "ROS parameter file"),
]


@pytest.mark.parametrize(("text", "line", "message"), MISTAKES)
def test_a_mistake_is_named_with_its_line(text, line, message):
    with pytest.raises(AlpError, match=f"^my.yaml, line {line}: .*{re.escape(message)}"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "is empty"),
        ("domains: {room: 2}", "no `variables`"),
        ("domains: {room: [a, 1]}\nvariables: {robot: room}", "under `names`"),
        ("domains: {room: 2}\nvariables: {my robot: room}", "cannot stand for a variable"),
        ("domains: {room: 2}\nvariables: {robot: rooms}", "did you mean 'room'"),
    ],
)
def test_a_config_with_no_usable_variables(text, message):
    with pytest.raises(AlpError, match=message):
        parse_config(text, "my.yaml")


def laughs():
    levels = [f"l{n + 1}: &l{n + 1} [{', '.join([f'*l{n}'] * 10)}]" for n in range(20)]
    return "\n".join(["l0: &l0 [ha]", *levels])


PAST_A_LIMIT = {
    "aliases": ("actions: [&a E" + ", *a" * (limits.YAML_ALIASES + 1) + "]", "aliases"),
    "expansion": (laughs(), "larger than the limit"),
    "nesting": ("initial: " + "[" * 100_000, "nest"),
    "formula": ("constraints:\n  - " + "(" * 500 + "robot = 0" + ")" * 500, "nested more than"),
    "name": (f"actions: [{'E' * (limits.NAME_LENGTH + 1)}]", "limited to"),
    "actions": (f"actions: {[f'a{n}' for n in range(limits.ACTIONS + 1)]}", "the limit is"),
    "digits": ("initial: {robot: " + "9" * 5000 + "}", "not a value"),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_limits(limit):
    text, message = PAST_A_LIMIT[limit]
    with pytest.raises(AlpError, match=message) as refusal:
        parse(text)
    assert len(str(refusal.value)) < 500


def test_the_limit_on_values():
    template = "domains: {{room: {}}}\nvariables: {{robot: room}}"
    most = limits.VALUES_IN_A_DOMAIN
    assert len(parse_config(template.format(most), "x").domain.variables.values("robot")) == most
    with pytest.raises(AlpError, match=f"from 1 to {most}"):
        parse_config(template.format(10**12), "x")


def all_apart(variables, values, pairs):
    constraints = [f"v{one} != v{other}" for one, other in pairs]
    names = {f"v{n}": "d" for n in range(variables)}
    return json.dumps({"domains": {"d": values}, "variables": names, "constraints": constraints})


def test_the_limit_on_variables_is_within_the_solvers_reach():
    chain = itertools.pairwise(range(limits.VARIABLES))
    assert parse_config(all_apart(limits.VARIABLES, 3, chain), "chain").domain.constraints
    with pytest.raises(AlpError, match="`variables` has over the limit of 200"):
        parse_config(all_apart(limits.VARIABLES + 1, 3, []), "chain")


def test_constraints_that_would_take_hours_to_refute_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "SOLVER_BRANCHES", 100)
    pairs = list(itertools.combinations(range(15), 2))
    assert parse_config(all_apart(15, 15, pairs), "slots").domain.constraints
    with pytest.raises(AlpError, match=r"line 1: no state was found .* in the limit of 100 tries"):
        parse_config(all_apart(15, 14, pairs), "slots")
