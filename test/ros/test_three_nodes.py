"""The scenarios of the launch tests, for where ROS has no launch tools."""

import rpc_scenarios as scenario

from alp_ros.formats.store import Store


def start(ros, learner, executive, **everyone):
    nodes = [
        ros.start("alp_node", config="rpc_flat", autostart=False, **learner, **everyone),
        ros.start("rpc_sim", **scenario.QUICK, **everyone),
        ros.start("alp_executive", **executive, **everyone),
    ]
    for transition in ("configure", "activate"):
        assert ros.transition(transition, f"{everyone.get('namespace', '')}/alp")
    return nodes


def assert_clean_stop(nodes):
    assert [node.stop() for node in nodes] == [0, 0, 0]
    assert not any("Traceback" in node.log for node in nodes)


def test_the_robot_learns_the_rooms_that_its_prior_lacks(ros):
    nodes = start(ros, {}, {"explore": -1})
    scenario.learns_rooms_c_and_f(ros)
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
