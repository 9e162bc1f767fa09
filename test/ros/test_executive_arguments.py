"""Actions with arguments, through the real learner and the executive."""

from lift import HEIGHT, lift_config
from motor import MOTOR, Motor
from std_msgs.msg import Int32
from watched import ENDS, Watched

from alp_ros.nodes.runtime import LATCHED


def test_it_learns_floors_by_watching_and_then_drives_to_one(ros, make_lift):
    go = {"parameters": {"to": "level"}, **MOTOR, "goal": {"order": "$to.height"}}
    height = {"source": HEIGHT, "given": ["floor"], "new": {"sigma": 0.5}}
    config = lift_config(domains={"level": 1}, actions={"go": go}, sensors={"height": height})
    motor, lift = Motor(ros), make_lift(config).start()
    for floor in [1, 2, 0, 2, 1, 0] * 4:
        lift.act(f'{{"action": "go", "arguments": {{"to.height": {10 * floor}}}}}', floor)
    assert lift.story()[-3:] == [("go(2)", 2), ("go(1)", 1), ("go(0)", 0)]
    ros.wait_for(lambda: lift.domains[-1]["domains"]["level"] == 3, "three floors")

    executive = Watched(ros)
    executive.ask("floor = 2")
    motor.goal(0)
    lift.sense(2)
    motor.end(0)
    assert (executive.wait_for(*ENDS)["status"], motor.requests) == ("reached", [20])
    ros.wait_for(lambda: lift.story()[-2:] == [("go(2)", 2), (None, 2)], "the trip's step")


def test_a_look_keeps_what_no_sensor_speaks_of(ros, make_lift):
    config = lift_config()
    config["domains"]["position"] = 2
    config["variables"]["door"], config["initial"]["door"] = "position", 1
    known = {value: {"mean": 10.0 * value, "sigma": 0.5} for value in (0, 1)}
    source = {"topic": "gap", "type": "std_msgs/msg/Float64"}  # heard only as the door moves
    config["sensors"]["gap"] = {"source": source, "given": ["door"], "known": known}
    lift = make_lift(config).start()
    executive = Watched(ros)
    executive.ask("floor = 0 and door = 1")
    assert executive.wait_for(*ENDS, "exploring")["status"] == "reached"
    assert lift.state(1)["state"] == {"floor": 0, "door": 1}


def test_a_new_object_gets_a_topic_for_each_of_its_variables(ros, make_lift):
    config = lift_config()
    config["domains"]["box"], config["variables"]["at(box)"] = [], "level"
    rule = {"when": "true", "then": {"at(b)": "floor"}}
    config["actions"]["put"] = {"parameters": {"b": "box"}, "rules": rule}
    lift = make_lift(config).start()
    assert lift.act("put(red)", 0)["state"] == {"floor": 0, "at(red)": 0}
    values = ros.listen("alp/state/at_red", Int32, LATCHED)
    assert ros.wait_for(lambda: values, "the value")[0].data == 0
