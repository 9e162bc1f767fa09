"""A config that is small in bytes, but large or hard in what it stands for."""

import itertools

import pytest

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.formats.config import load_config, parse_config

ROOMS = "domains: {room: 500}\nvariables: {robot: room, pack: room}\n"
CROWD = f"domains: {{seat: 13}}\nvariables: {{{', '.join(f'p{n}: seat' for n in range(14))}}}\n"
ALL_SEATED = " and ".join(f"p{a} != p{b}" for a, b in itertools.combinations(range(14), 2))


def listed(form, count):
    return ", ".join(form.replace("#", str(number)) for number in range(count))


@pytest.mark.parametrize(
    "section",
    [
        f"actions: [{listed('a', 2_000)}]",
        f"constraints: [{listed('robot = #', 200).replace(',', ' or')}]",
        f"actions: {{a: &same [{listed('{when: true, then: {pack: 0}}', 100)}], b: *same}}",
    ],
    ids=["list", "formula", "alias"],
)
def test_a_file_is_bounded_by_its_items_but_a_stored_config_is_not(tmp_path, monkeypatch, section):
    monkeypatch.setattr(limits, "CONFIG_ITEMS", 1_000)
    (path := tmp_path / "big.yaml").write_text(ROOMS + section)
    with pytest.raises(AlpError, match="line 3: the config is over the limit of 1,000 items"):
        load_config(path)
    assert len(parse_config(ROOMS + section, "store").domain.variables.values("robot")) == 500


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"domains: {{{listed('d#: 100000', 200)}}}\nvariables: {{v: d0}}", "values in all"),
        ("domains: {box: 1000}\nvariables: {'on(box, box)': bool}", "100,000 variables"),
        (ROOMS + f"sensors: {{{listed('s#: {given: robot}', limits.SENSORS + 1)}}}", "one vector"),
        (ROOMS + f"completions: [{listed('{topic: t#}', 1_001)}]", "1,000 completions"),
        (ROOMS + f"actions: {{a: {{parameters: {{{listed('p#: room', 21)}}}}}}}", "20 parameters"),
        (CROWD + f"constraints: [{ALL_SEATED}]", "no state was found"),
    ],
    ids=["values", "family", "sensors", "completions", "parameters", "constraints"],
)
def test_what_is_over_a_bound_is_refused_by_name(text, message):
    with pytest.raises(AlpError, match=message):
        parse_config(text, "big.yaml")


@pytest.mark.parametrize(
    "text",
    [
        ROOMS + f"actions: {{go: [{listed('{when: robot != #, then: {pack: 1}}', 300)}]}}",
        CROWD
        + f"actions: {{go: [{{when: {ALL_SEATED}, then: {{p0: 1}}}},"
        + " {when: true, then: {p0: 2}}]}",
    ],
    ids=["many pairs", "one hard pair"],
)
def test_the_check_for_conflicts_gives_up_with_a_warning(text, monkeypatch, caplog):
    monkeypatch.setattr(limits, "SOLVER_EFFORT", 50_000)
    assert parse_config(text, "hard.yaml").domain.actions["go"]
    assert "hard.yaml: the rules are too many or too hard to check" in caplog.text


def test_a_large_flats_rules_are_all_checked():
    rules = listed("{when: robot = #, then: {pack: #}}", 500)
    stray = "{when: robot = 499, then: {pack: 0}}"
    with pytest.raises(AlpError, match="give pack different values"):
        parse_config(ROOMS + f"actions: {{go: [{rules}, {stray}]}}", "flat.yaml")


def test_alp_check_gives_up_on_a_hard_condition(alp, tmp_path):
    path = tmp_path / "hard.yaml"
    path.write_text(CROWD + f"actions: {{go: {{when: {ALL_SEATED}, then: {{p0: 1}}}}}}")
    outcome = alp("check", path)
    assert outcome.status == 0
    assert "too hard to tell if each rule can apply" in outcome.out
