"""The executive with the real learner, and with the test as a robot that is late or is moved."""

import signal

from lift import lift_config
from watched import ENDS, SHORT_TIMEOUT, Watched


def actions(lift):
    return [step for step in lift.story() if step[0]]


def carry_out(lift, executive, count, floor):
    executive.wait_for_commands(count)
    lift.announce(executive.commands[count - 1], floor)


def test_a_robot_that_was_moved_is_looked_at_before_it_is_said_to_be_there(ros, make_lift):
    lift = make_lift().start()
    executive = Watched(ros)
    executive.ask("floor = 1")
    carry_out(lift, executive, 1, floor=1)
    assert executive.wait_for(*ENDS)["status"] == "reached"

    lift.sense(floor=2)
    executive.ask("floor = 1")
    carry_out(lift, executive, 2, floor=1)
    assert executive.wait_for(*ENDS)["actions"] == 1
    ros.wait_for(lambda: len(lift.states) == 7, "every step")
    assert lift.story()[2:] == [("up", 1), (None, 1), (None, 2), ("down", 1), (None, 1)]
    assert lift.events == []


def test_nothing_is_sent_while_the_learner_is_inactive_or_dead(ros, make_lift):
    lift = make_lift().start()
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    assert lift.transition("deactivate")
    executive.ask("floor = 1")
    executive.wait_for_reason("the learner, which is not active or not running")
    assert executive.commands == []
    assert lift.transition("activate")
    executive.ask("floor = 1")
    carry_out(lift, executive, 1, floor=1)
    executive.wait_for("reached")

    lift.process.stop(signal.SIGKILL)
    executive.ask("floor = 2")
    assert "check that the learner is active" in executive.wait_for("gave_up")["reason"]
    assert executive.commands == ["up"]


def test_a_late_reply_brings_no_second_command_and_is_learned(ros, make_lift):
    lift = make_lift().start()
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    executive.ask("floor = 1")
    executive.wait_for_commands(1)
    lift.act("bell", 0)  # another action's end does not free the robot
    assert "for the end of up" in executive.wait_for("gave_up")["reason"]
    executive.ask("floor = 1")
    executive.wait_for("executing")
    lift.announce("up", 1)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert (executive.commands, actions(lift)) == (["up"], [("bell", 0), ("up", 1)])


def test_a_failure_on_action_done_is_retried(ros, make_lift):
    lift = make_lift().start()
    executive = Watched(ros)
    executive.ask("floor = 1")
    executive.wait_for_commands(1)
    lift.announce('{"action": "up", "failed": true}', 0)
    carry_out(lift, executive, 2, floor=1)
    assert executive.wait_for(*ENDS)["actions"] == 2
    assert [each["failed"] for each in lift.states if each["action"]] == [True, False]
    assert not any("surprise" in each["reason"] for each in executive.statuses)


def test_a_sensor_that_has_fallen_silent_stops_the_robot(ros, make_lift):
    streamed = {"topic": "height", "type": "std_msgs/msg/Float64"}
    lift = make_lift(lift_config(streamed, window=0.1)).start()
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    executive.ask("floor = 0")
    assert "a look at the sensors" in executive.wait_for(*ENDS)["reason"]
    executive.ask("floor = 0")
    lift.stream_until(lambda: any(each["status"] == "reached" for each in executive.statuses))
    assert executive.commands == []


def test_it_stops_where_two_floors_read_alike_unless_told_to_risk_it(ros, make_lift):
    config = lift_config(initial={})
    config["sensors"]["height"]["known"][1]["mean"] = 0.0
    lift = make_lift(config).start()
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    executive.ask("floor = 2")
    assert "up was not sent: the confidence in floor is 0." in executive.wait_for(*ENDS)["reason"]
    assert executive.commands == []

    lift.process.stop()
    lift.start(min_confidence=0.3)
    executive.ask("floor = 2")
    executive.wait_for_commands(1)


def test_the_learner_may_be_in_another_namespace(ros, make_lift):
    make_lift(namespace="/tower").start()
    executive = Watched(ros, learner="/tower/alp")
    executive.ask("floor = 0")
    assert executive.wait_for(*ENDS)["status"] == "reached"
