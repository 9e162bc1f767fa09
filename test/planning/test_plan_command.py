import sys

import alp_ros.planning
from alp_ros.formats.config import load_config
from alp_ros.model.observation import Observation
from alp_ros.store import Store


def test_a_plan_is_one_action_on_each_line(alp):
    outcome = alp("plan", "rpc_flat", "pack = 0 and loaded = 0")
    assert (outcome.status, outcome.out, outcome.err) == (0, "E\nL\nW\nU\n", "")


def test_a_stored_model_plans_from_its_last_state(alp, tmp_path):
    with Store.open(tmp_path / "model.db", load_config("rpc_flat")) as store:
        store.observe(Observation("E", {"x": 1.5, "y": 0.5, "tag": 0.95, "weight": 0.05}))
    assert alp("plan", tmp_path, "pack = 0 and loaded = 0").out == "L\nW\nU\n"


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
