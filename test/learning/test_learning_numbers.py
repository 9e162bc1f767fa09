import json
import math
import re

import pytest
from gauges import Kettle, Oven, Rail, Tank, Workshop

from alp_ros import AlpError, Learner
from alp_ros.formats.config import dump_config


@pytest.mark.parametrize(
    ("traits", "error"),
    [
        ({"noise": 0}, 1e-9),
        ({}, 0.1),
        ({"noise": 1}, 0.7),
        ({"missing": 0.4}, 0.1),
        ({"false": 0.02}, 0.1),
    ],
    ids=str,
)
def test_it_learns_a_step_a_threshold_and_an_overflow(traits, error):
    tank = Tank(**traits).run(700)
    foretold = [
        tank.after(action, "level", level=level)
        for action, level in (("fill", 40.0), ("pour", 40.0), ("pour", 10.0), ("wait", 40.0))
    ]
    assert foretold == pytest.approx([49, 24, 10, 40], abs=error)
    assert tank.after("fill", "level", level=99.0) == pytest.approx(100, abs=1 + error)
    assert tank.rules("wait") == []
    sigma = tank.learner.domain.sensors["see_level"].new["sigma"]
    assert sigma == pytest.approx(tank.noise, rel=0.25, abs=1e-6)


def test_the_estimate_is_nearer_than_the_readings_and_says_how_near():
    tank, misses = Tank(noise=1, missing=0.3).run(400), []
    for _ in range(400):
        step = tank.act(tank.choose())
        misses.append((step.state["level"] - tank.state["level"], step.spread["level"]))
    assert sorted(abs(miss) for miss, _ in misses)[200] < 0.5  # a reading's median is 0.67
    assert sum(abs(miss) > 3 * spread for miss, spread in misses) < 20


def test_without_readings_it_goes_by_the_rules_and_grows_less_sure():
    tank = Tank().run(300)
    tank.learner.tell("level = 20")
    tank.state["level"], tank.missing = 20.0, 1.0
    steps = [tank.act(action) for action in ("fill", "fill", "pour")]
    assert [step.state["level"] for step in steps] == pytest.approx([29, 38, 22], abs=0.2)
    assert steps[0].spread["level"] < steps[1].spread["level"] < steps[2].spread["level"]


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_any_unit_gives_the_same_rules(unit):
    def numbers_and_words(tank):
        text = json.dumps([tank.rules(action) for action in tank.actions])
        unitless = r'"(?:held|failed|chance|relative_spread)": [\d.]+'
        counts, text = re.findall(unitless, text), re.sub(unitless, "", text)
        number = r"\d[\d.]*(?:e[-+]\d+)?"
        return (
            [float(n) / tank.unit for n in re.findall(number, text)],
            re.sub(number, "", text),
            counts,
        )

    (ours, *rest), (theirs, *others) = (numbers_and_words(Tank(unit=u).run(400)) for u in (1, unit))
    assert rest == others
    assert len(ours) > 4
    assert theirs == pytest.approx(ours)


def test_effects_that_come_together_share_their_conditions_and_their_chance():
    learner = Workshop().run(600).learner

    def outcomes(planks, screws):
        return learner.outcomes({"planks": planks, "screws": screws, "chairs": 0.0}, "build")

    (chance, built), (_, unbuilt) = outcomes(3.0, 9.0)
    assert chance == pytest.approx(0.8, abs=0.1)
    assert built == pytest.approx({"planks": 1, "screws": 5, "chairs": 1}, abs=0.1)
    assert unbuilt == {"planks": 3, "screws": 9, "chairs": 0}
    assert [len(outcomes(*stock)) for stock in ((1.0, 9.0), (3.0, 3.0))] == [1, 1]


def test_a_number_can_decide_whether_a_fact_changes():
    kettle = Kettle().run(400)
    for learner in (kettle.learner, kettle.reopen().run(50).learner):
        brewed = [learner.successor({"heat": heat, "tea": 0}, "brew")["tea"] for heat in (75, 85)]
        assert brewed == [0, 1]
        assert learner.successor({"heat": 100}, "cool")["heat"] == pytest.approx(92, abs=0.3)


def test_drain_follows_the_distance_to_where_a_move_ends_or_its_duration():
    rail = Rail().run(300)
    drains = [
        500 - rail.after("right", "charge", cart=stop, charge=500.0)
        for stop in rail.learner.values("cart")
    ]
    assert sorted(drains) == pytest.approx([0, 0.5, 1, 1.5, 2.5, 4.5], abs=0.25)
    assert rail.rules("right")[0]["then"]["charge"]["relative_spread"] == pytest.approx(
        0.1, abs=0.03
    )
    assert rail.rules("scan")[0]["then"]["charge"]["value"] == "charge - 0.1 * duration"


def test_each_object_has_its_number_and_the_others_may_change_too():
    oven = Oven().run(80)
    oven.learner.tell("heat(new) = 90")
    after = oven.learner.successor({**oven.learner.state, "heat(t1)": 50}, "bake(t1)")
    assert (after["heat(t1)"], after["heat(new)"]) == pytest.approx((200, 87), abs=0.2)
    oven.learner.retire("new")
    assert "heat(new)" not in oven.act("bake(t2)").state


def test_an_effect_that_changes_is_followed():
    tank = Tank().run(600)
    tank.jug = 12.0
    assert tank.run(100).after("pour", "level", level=40.0) == pytest.approx(28, abs=0.2)


@pytest.mark.parametrize(("alpha", "expected"), [(0.5, 24), (1, 30)])
def test_a_given_effect_stands_until_the_tries_refute_it_and_keeps_its_condition(alpha, expected):
    given = f"""
    actions: {{pour: [{{when: level >= 15, then: {{level: level - 10}}}}]}}
    learning: {{alpha: {alpha}}}
    """
    tank = Tank(more=given)
    assert tank.after("pour", "level", level=40.0) == 30
    for action in ["pour", "fill", "fill"] * 12:
        tank.act(action)
    assert tank.after("pour", "level", level=40.0) == pytest.approx(expected, abs=0.2)
    assert tank.rules("pour")[0]["when"] == "level >= 15"


def test_what_is_said_to_happen_by_itself_is_no_effect_of_an_action():
    class Leaking(Tank):
        def apply(self, state, action):
            return {"level": state["level"] - 1 + 3 * (action == "fill")}

    tank = Leaking(more="exogenous: [{when: true, then: {level: level - 1}}]").run(200)
    assert tank.rules("wait") == []
    assert tank.after("fill", "level", level=40.0) == pytest.approx(42, abs=0.1)


def test_a_number_is_not_taken_below_zero_until_it_has_been():
    tank = Tank()
    for action in ["fill", "pour", "fill"] * 8:
        tank.act(action)
    assert tank.after("pour", "level", level=10.0) == 10
    tank.apply = lambda state, action: {"level": state["level"] + (9 if action == "fill" else -16)}
    for _ in range(8):
        tank.act("pour")
    assert tank.after("pour", "level", level=10.0) == pytest.approx(-6, abs=0.2)


def test_a_jump_that_no_rule_explains_is_a_surprise():
    tank = Tank().run(300)
    tank.state["level"] += 30
    (event,) = tank.act("wait").events
    assert (event.kind, event.subject) == ("surprise", "level")
    assert tank.last.state["level"] == pytest.approx(tank.state["level"], abs=0.5)


def test_a_constraint_on_a_number_is_dropped_once_it_is_plainly_broken():
    tank = Tank(more="constraints: [level <= 60, level <= 101]").run(200)
    assert re.findall(r"- level <= \d+", dump_config(tank.learner.config)) == ["- level <= 101"]


@pytest.mark.parametrize("world", [Kettle, Rail, Oven, Workshop])
def test_a_snapshot_carries_on_as_the_learner_itself_does(world):
    one, other = world().run(120), world().run(120)
    saved = json.loads(json.dumps(other.learner.snapshot()))
    other.learner = Learner.restore(other.learner._prior, saved)
    assert one.run(80).last == other.run(80).last
    assert dump_config(one.learner.config) == dump_config(other.learner.config)


def test_a_number_in_a_state_must_be_finite_and_has_no_list_of_values():
    learner = Tank().run(5).learner
    with pytest.raises(AlpError, match="'level' must be a finite number"):
        learner.successor({"level": math.nan}, "fill")
    with pytest.raises(AlpError, match="level is a number"):
        learner.values("level")


def test_the_paper_preset_refuses_numbers():
    with pytest.raises(AlpError, match="cannot learn with numbers, such as level"):
        Tank(more="learning: {preset: paper}")
