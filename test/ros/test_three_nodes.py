"""The scenarios of the launch tests, for where ROS has no launch tools."""

import re
from pathlib import Path

import rpc_scenarios as scenario
import yaml
from visualization_msgs.msg import MarkerArray

from alp_ros.nodes.runtime import LATCHED
from alp_ros.store import Store

RVIZ = Path(__file__).parents[2] / "config" / "rpc_sim.rviz"


def start(ros, learner, executive, **everyone):
    nodes = [
        ros.start("alp_node", config="rpc_flat", autostart=False, **learner, **everyone),
        ros.start("rpc_sim", **scenario.QUICK, **everyone),
        ros.start("alp_executive", reply_timeout=5, **executive, **everyone),
    ]
    for transition in ("configure", "activate"):
        assert ros.transition(transition, f"{everyone.get('namespace', '')}/alp")
    return nodes


def assert_clean_stop(nodes):
    assert [node.stop() for node in nodes] == [0, 0, 0]
    assert not any("Traceback" in node.log or "ERROR" in node.log for node in nodes)


def test_the_robot_learns_the_rooms_that_its_prior_lacks(ros):
    nodes = start(ros, {}, {"explore": -1})
    pictures = ros.listen("/alp/markers", MarkerArray, LATCHED)
    texts = ros.listen_json("/alp/pddl", LATCHED)
    scenario.learns_rooms_c_and_f(ros)
    ros.wait_for(lambda: pictures and texts, "the markers and the PDDL")
    ros.wait_for(lambda: sum(m.ns == "places" for m in pictures[-1].markers) == 6, "six places")
    ros.wait_for(lambda: len(set(re.findall(r"room_\d+", texts[-1]["problem"]))) == 6, "six rooms")

    assert ros.node.count_subscribers("/rpc_sim/truth") == 0
    (commander,) = ros.node.get_publishers_info_by_topic("/action_command")
    assert commander.node_name == "alp_executive"
    for display in yaml.safe_load(RVIZ.read_text())["Visualization Manager"]["Displays"]:
        assert ros.node.count_publishers(display["Topic"]["Value"]) == 1
    assert_clean_stop(nodes)


def test_a_delivery_in_a_namespace_on_sim_time_is_stored(ros, tmp_path):
    model = tmp_path / "model.db"
    mission = {"explore": 5, "goal": scenario.DELIVERY}
    nodes = start(ros, {"model": model}, mission, namespace="/robot1", use_sim_time=True)
    scenario.follows_sim_time(ros, "/robot1")
    scenario.delivers_the_pack(ros, "/robot1")
    assert_clean_stop(nodes)
    with Store.open(model, None) as store:
        assert store.learner.state["pack"] == 0
