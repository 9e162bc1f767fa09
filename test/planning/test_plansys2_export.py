"""The export that alp_plansys2 holds on to, while the learner goes on."""

import pytest
from numbers_config import COURIER, courier

from alp_ros import AlpError
from alp_ros.nodes.plansys2.export import Export

GOAL = "robot = lab or held(red)"


@pytest.fixture
def folder(alp, tmp_path):
    (tmp_path / "courier.yaml").write_text(COURIER)
    out = tmp_path / "pddl"
    assert (
        alp("export", tmp_path / "courier.yaml", "--durative", "--goal", GOAL, "--out", out).status
        == 0
    )
    return out


def test_it_must_be_the_domain_that_plansys2_has(folder):
    with pytest.raises(AlpError, match="give the parameter `goal`"):
        Export(folder, "")
    with pytest.raises(AlpError, match=r"has no domain\.pddl"):
        Export(folder.parent, "")
    export = Export(folder, GOAL)
    assert export.action("helper_1", ["helper_1"]) is None
    assert export.action("go", ["lab", "dock"]) == "go(lab)"
    with pytest.raises(AlpError, match=r"\(go attic dock\)"):
        export.action("go", ["attic", "dock"])


def test_a_new_box_is_taken_in_and_a_renamed_one_keeps_its_name(folder):
    export = Export(folder, GOAL)
    live = courier("red", "crimson", "green]", "green, gold]").domain
    state = export.follow({**live.initial, "at(gold)": 2, "held(gold)": 0}, lambda: live)
    assert {"(at_2 gold lab)", "(at_2 red ward)"} <= set(export.pddl.facts(state))
    assert export.pddl.objects(state)["gold"] == "box"
    assert export.action("pick", ["gold", "lab"]) == "pick(gold)"


def test_an_action_that_the_robot_only_says_it_did_falls_short(folder):
    export, before = Export(folder, GOAL), {**courier().domain.initial, "robot": 1}
    assert export.shortfall(before, "pick(red)", before) == ["held(red)"]
    assert export.shortfall(before, "pick(red)", {**before, "held(red)": 1}) == []
