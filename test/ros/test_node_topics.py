import json

from lift import lift_config
from std_msgs.msg import Int32
from visualization_msgs.msg import MarkerArray

from alp_ros.formats.config import parse_config
from alp_ros.nodes.learner.step_topics import topic_tokens
from alp_ros.nodes.runtime import LATCHED


def test_each_completion_gives_one_state(ros, make_lift):
    lift = make_lift(lift_config(names={"level": {1: "lobby"}})).start()
    state = lift.act("up", 1)
    assert state.keys() == {
        *("step", "time", "action", "failed", "aborted", "seconds"),
        *("state", "names", "confidence", "predicted"),
    }
    assert (state["step"], state["action"], state["failed"]) == (1, "up", False)
    assert state["state"] == state["predicted"] == {"floor": 1}
    assert state["names"] == {"floor": "lobby"}
    assert 0.9 < state["confidence"]["floor"] <= 1
    assert lift.act("up", 2)["names"] == {}
    assert lift.story() == [(None, 0), ("up", 1), ("up", 2)]

    late = ros.listen("/alp/state/floor", Int32, LATCHED, lambda message: message.data)
    ros.wait_for(lambda: late[-1:] == [2], "the latched value")
    assert ros.wait_for(lambda: lift.domains)[-1]["names"] == {"level": {"1": "lobby"}}


def test_a_discovery_reaches_the_events_the_domain_and_the_log(ros, make_lift):
    lift = make_lift().start()
    lift.act("up", 1)
    lift.act("up", 2)
    for _ in range(8):
        top = lift.act("up", 3)["state"]["floor"]
        lift.act("down", 2)

    def learned():
        domain = parse_config(json.dumps(lift.domains[-1]), "~/domain").domain
        return domain.successor({"floor": 2}, "up") == {"floor": top}

    ros.wait_for(lambda: lift.domains and learned(), "the new rule")
    assert top not in (0, 1, 2)
    (added,) = [event for event in lift.events if event["kind"] == "value_added"]
    assert (added["subject"], added["value"]) == ("level", top)
    lift.process.wait_for_log(added["text"])


def test_the_domain_is_not_rebuilt_at_every_step_and_still_catches_up(ros, make_lift):
    lift = make_lift().start()
    for _ in range(100):
        lift.act("up", 1)
        lift.act("down", 0)
    lift.act("up", 1)
    ros.wait_for(lambda: lift.domains[-1]["initial"] == {"floor": 1}, "the last state")
    took = lift.states[-1]["time"] - lift.states[0]["time"]
    revisions = {event["step"] for event in lift.events}
    assert len(lift.domains) <= took + len(revisions) + 5


def test_advice_follows_each_state_and_reaches_a_late_listener(ros, make_lift):
    lift = make_lift(lift_config(forbidden={"up": "floor != 0", "down": "floor != 1"})).start()
    advice = ros.listen_json("/alp/advice", LATCHED)
    first = {"step": 0, "action": "up", "explored": False, "reason": None}
    assert ros.wait_for(lambda: advice)[0] == first
    lift.act("up", 1)
    ros.wait_for(lambda: advice[-1] == {**first, "step": 1, "action": "down"})
    lift.act("up", 2)
    ros.wait_for(lambda: advice[-1]["step"] == 2)
    assert advice[-1]["action"] is None
    assert advice[-1]["reason"]


def test_following_the_advice_leaves_little_to_learn(ros, make_lift):
    lift = make_lift().start()
    advice, floor = ros.listen_json("/alp/advice", LATCHED), 0
    for step in range(100):
        ros.wait_for(lambda step=step: advice and advice[-1]["step"] == step, "advice")
        if advice[-1]["explored"]:
            break
        action = advice[-1]["action"]
        floor = min(floor + 1, 2) if action == "up" else max(floor - 1, 0)
        lift.act(action, floor)
    assert advice[-1]["explored"]
    assert len(set(lift.story()[1:])) == 4


def test_the_shipped_config_draws_its_rooms_on_activation(ros):
    ros.start("alp_node", config="rpc_flat", autostart=True)
    pictures = ros.listen("/alp/markers", MarkerArray, LATCHED)
    markers = ros.wait_for(lambda: pictures, "the markers")[-1].markers
    places = {(m.pose.position.x, m.pose.position.y) for m in markers if m.ns == "places"}
    assert places == {(0.5, 0.5), (1.5, 0.5), (0.5, 1.5), (1.5, 1.5)}


def test_a_variable_that_ros_cannot_spell_gets_a_topic_of_its_own():
    tokens = topic_tokens(["tür", "t_r", "tör", "robot_1", "x" * 200])
    assert tokens == {
        "t_r": "t_r",
        "robot_1": "robot_1",
        "tür": "t_r_2",
        "tör": "t_r_3",
        "x" * 200: "x" * 100,
    }


def test_the_pddl_follows_the_state_and_uses_the_names(ros, make_lift):
    lift = make_lift(lift_config(names={"level": {1: "lobby"}})).start()
    texts = ros.listen_json("/alp/pddl", LATCHED)
    lift.act("up", 1)
    ros.wait_for(lambda: texts and texts[-1]["step"] == 1, "the problem of the last step")
    pddl = texts[-1]
    assert "(floor_is lobby)" in pddl["problem"].partition("(:goal")[0]
    assert set(pddl["operators"].values()) == {"down", "up"}
    assert all(f"(:action {operator}" in pddl["domain"] for operator in pddl["operators"])
