"""alp_plansys2 between a stand-in for PlanSys2, the learner and the simulated depot."""

import importlib.util
import itertools
import json

import pytest

from alp_ros.nodes.runtime import LATCHED
from alp_ros.planning.pddl import robot_actions
from alp_ros.sim.depot import state_file
from alp_ros.sim.depot.recording import write_log
from alp_ros.sim.depot.world import Depot

pytestmark = pytest.mark.usefixtures("depot_interfaces")

NODE = "alp_ros.nodes.plansys2"
WORLD = {"places": 3, "boxes": 2, "drawer": 2, "battery": True, "drain": 2.0, "slips": 0.5}


@pytest.fixture(autouse=True)
def _plansys2_msgs(unavailable):
    if importlib.util.find_spec("plansys2_msgs") is None:
        unavailable("plansys2_msgs is missing: `make interfaces`")


def test_it_performs_every_operator_and_keeps_the_facts_true(ros, alp, tmp_path):
    from plansys2 import ActionExecution, PlanSys2

    depot, kept, out = Depot(**WORLD), tmp_path / "depot.json", tmp_path / "pddl"
    shift = itertools.chain(depot.tour(), depot.working_actions())
    write_log(depot, itertools.islice(shift, 200), tmp_path / "shift.csv")
    state_file.save(depot, kept)
    learned = alp("learn", tmp_path / "shift.csv", "--config", "depot_battery", "--out", tmp_path)
    assert (learned.status, alp("export", tmp_path, "--durative", "--out", out).status) == (0, 0)
    operators = json.loads((out / "operators.json").read_text())
    plansys2 = PlanSys2(ros, (out / "domain.pddl").read_text())
    truths, states = (ros.listen_json(name, LATCHED) for name in ("depot_sim/truth", "alp/state"))
    ros.start("alp_node", config=out / "domain.yaml", autostart=True)
    ros.start("depot_sim", **WORLD, state_file=kept, speed=100, rate=50)
    node = ros.start(NODE, export=out, tries=20)

    def is_in_step():
        ours, theirs = states[-1]["state"] if states else {}, plansys2.state
        return (
            {("idle",), ("robot_is", f"place_{ours.get('robot')}")} <= theirs.keys()
            and sum(key[0] == "robot_is" for key in theirs) == 1
            and theirs.get(("battery",)) == pytest.approx(ours["battery"])
            and ("distance", "place_0", "place_1") in theirs
            and theirs.get(("go_seconds", "place_2", "place_2"))
        )

    def step(action):
        return next(s for s, _ in plansys2.steps() if robot_actions(operators, [s]) == [action])

    def perform(action):
        end = plansys2.perform(step(action))
        assert end.success, end.status

    ros.wait_for(is_in_step, "the facts")
    box, place = next((k[1], int(k[2][-1])) for k in plansys2.state if k[0] == "at_2")
    if ("robot_is", f"place_{place}") not in plansys2.state:
        perform(f"go({place})")
    perform(f"pick({box})")
    while not any(message.status.endswith("try 2") for message in plansys2.heard):
        perform(f"drop({box})")  # until the gripper has missed once, and was tried again
        perform(f"pick({box})")
    perform(f"go({1 if place != 1 else 2})")
    perform(f"drop({box})")
    ros.wait_for(lambda: (truths[-1]["action"] or "").startswith("drop"), "the robot's own word")
    truth = truths[-1]["state"]
    assert truth[f"at({box})"] == truth["robot"] != depot.shelved[box]
    ros.wait_for(is_in_step, "the battery as it is read, and not as the operators say")
    perform("go(0)")
    perform("charge")
    ros.wait_for(lambda: is_in_step() and plansys2.state["battery",] > 98, "a full battery")

    # A step that was planned from a false belief fails, and leaves the truth and a free lock.
    plansys2.state["at_2", box, "place_0"] = True
    end = plansys2.perform(step(f"pick({box})"))
    assert (end.success, end.status.partition(":")[0]) == (False, f"pick({box}) was not sent")
    assert is_in_step()
    assert ("at_2", box, "place_0") not in plansys2.state

    plansys2.begin(step("go(2)"))
    plansys2.tell(ActionExecution.CANCEL, plansys2.performer)
    ros.wait_for(lambda: ("idle",) in plansys2.state, "the lock")
    assert not plansys2.answer(ActionExecution.FINISH)
    assert (node.stop(), plansys2.refused) == (0, [])


def test_an_export_that_is_not_durative_is_refused(ros, alp, tmp_path):
    assert alp("export", "rpc_flat", "--out", tmp_path).status == 0
    node = ros.start(NODE, export=tmp_path)
    assert node.wait() == 2
    assert "--durative" in node.log
