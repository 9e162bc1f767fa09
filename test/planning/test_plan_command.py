import sys

from depot_model import DEPOT

import alp_ros.planning
from alp_ros.formats.config import load_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store


def test_a_plan_is_one_action_on_each_line(alp):
    outcome = alp("plan", "rpc_flat", "pack = 0 and loaded = 0")
    assert (outcome.status, outcome.out) == (0, "E\nL\nW\nU\n")
    untried = "E (step 1), L (step 2), W (step 3) and U (step 4)"  # the rules are only given
    assert outcome.err == f"Never tried from where this plan does it: {untried}.\n"


def test_a_step_that_only_a_general_rule_supports_is_named(alp, tmp_path):
    (tmp_path / "site.yaml").write_text("""
domains: {place: [a, b, c]}
variables: {robot: place}
actions: {go: {parameters: {to: place}}}
sensors: {sign: {given: [robot], family: categorical}}
""")
    with Store.open(tmp_path / "model.db", load_config(tmp_path / "site.yaml")) as store:
        store.observe(Observation(None, {"sign": "a"}))
        for stop in "bcba":
            store.observe(Observation(f"go({stop})", {"sign": stop}))
    assert alp("plan", tmp_path, "robot = b").err == ""
    outcome = alp("plan", tmp_path, "robot = c")
    assert outcome.out == "go(c)\n"
    assert outcome.err == "Never tried from where this plan does it: go(c) (step 1).\n"


def test_a_stored_model_plans_from_its_last_state(alp, tmp_path):
    with Store.open(tmp_path / "model.db", load_config("rpc_flat")) as store:
        store.observe(Observation("E", {"x": 1.5, "y": 0.5, "tag": 0.95, "weight": 0.05}))
    assert alp("plan", tmp_path, "pack = 0 and loaded = 0").out == "L\nW\nU\n"


def test_a_plan_may_start_elsewhere_and_with_a_new_object(alp, tmp_path):
    (model := tmp_path / "depot.yaml").write_text(DEPOT)
    outcome = alp("plan", model, "held(p9)", "--from", "robot = 1 and at(p9) = 2 and not held(p9)")
    assert (outcome.status, outcome.out) == (0, "go(2)\npick(p9)\n")
    refused = alp("plan", model, "held(red)", "--from", "robot = attic")
    assert (refused.status, refused.out) == (2, "")
    assert "--from" in refused.err
    assert "'attic' is not a value of robot" in refused.err


def test_a_goal_that_holds_and_one_with_no_plan_print_no_action(alp):
    holds, unknown = (alp("plan", "rpc_flat", goal) for goal in ("robot = 0", "false"))
    assert (holds.status, holds.out, unknown.status, unknown.out) == (0, "", 1, "")
    assert "already holds" in holds.err
    assert "No plan is known" in unknown.err


def test_a_bad_goal_is_one_message(alp):
    outcome = alp("plan", "rpc_flat", "pack = 0 and robto = 1")
    assert outcome.status == 2
    assert "the goal, column 14: 'robto' is not a variable; did you mean 'robot'?" in outcome.err


def test_a_missing_extra_gives_the_install_command(alp, monkeypatch):
    monkeypatch.delattr(alp_ros.planning, "fast_downward", raising=False)
    monkeypatch.delitem(sys.modules, "alp_ros.planning.fast_downward", raising=False)
    monkeypatch.setitem(sys.modules, "up_fast_downward", None)
    outcome = alp("plan", "rpc_flat", "robot = 1", "--planner", "fast-downward")
    assert outcome.status == 2
    assert "pip install unified-planning up-fast-downward" in outcome.err
