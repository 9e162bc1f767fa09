"""Jobs and the idle goal, with the real learner and with the test as a lift that has a bell."""

import signal

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from lift import lift_config
from motor import MOTOR, Motor
from rclpy.action import ActionClient
from watched import ENDS, SHORT_TIMEOUT, Orders, Watched

from alp_ros.nodes.runtime import LATCHED

IDLING = {"idle_goal": "floor = 0", "idle_when": "floor = 2", "idle_seconds": 0.1}


def lift_with_bell():
    config = lift_config(variables={"floor": "level", "rung": "bool"})
    config["initial"]["rung"] = False
    config["actions"]["ring"] = [{"when": "floor = 1", "then": {"rung": True}, "held": 50}]
    return config


def carry_out(lift, executive, count, floor):
    executive.wait_for_commands(count)
    lift.announce(executive.commands[count - 1], floor)


def test_a_job_joins_a_goal_and_is_cancelled_replaced_refused_or_given_up(ros, make_lift):
    lift = make_lift(lift_with_bell()).start()
    forecasts = ros.listen_json("alp_executive/forecast", LATCHED)
    executive, orders = Watched(ros, reply_timeout=SHORT_TIMEOUT), Orders(ros)
    executive.ask("floor = 2")
    executive.wait_for_commands(1)
    orders.add("rung")
    orders.add("floor = 0")
    carry_out(lift, executive, 1, floor=1)
    executive.wait_for_commands(2)
    expected = {"goal": "floor = 2", "jobs": ["rung"], "actions": ["up"], "seconds": None}
    ros.wait_for(lambda: expected.items() <= forecasts[-1].items(), "the round's forecast")
    assert forecasts[-1]["numbers"] == {}
    lift.announce("ring", 1)
    assert orders.wait_for("rung", *ENDS)["status"] == "reached"
    executive.wait_for_commands(3)
    orders.cancel("floor = 0")
    assert orders.wait_for("floor = 0", *ENDS)["status"] in ("cancelled", "refused")

    orders.add("floor = 1")
    executive.ask("floor = 2")
    assert orders.wait_for("floor = 1", *ENDS)["reason"] == "replaced by another goal"
    lift.announce("up", 2)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert "column" in orders.add("floor =")["reason"]

    lift.process.stop(signal.SIGKILL)
    orders.add("floor = 1")
    assert "check that the learner" in orders.wait_for("floor = 1", "gave_up")["reason"]
    assert executive.commands == ["up", "ring", "up"]


def test_it_returns_when_idle_and_sends_nothing_after_a_fault_or_a_stop(ros, make_lift):
    config = lift_config()
    config["actions"]["down"] = {**MOTOR, "rules": config["actions"]["down"]}
    motor, lift = Motor(ros), make_lift(config).start()
    executive, orders = Watched(ros, **IDLING), Orders(ros)
    other_client = ros.node.create_client(CancelGoal, "motor/_action/cancel_goal")

    def stays_for_some_checks():
        """A refusal takes many times `idle_seconds`."""
        sent = len(motor.requests), len(executive.commands)
        orders.add("floor = 7")
        assert "'7' is not a value" in orders.wait_for("floor = 7", "refused")["reason"]
        return sent == (len(motor.requests), len(executive.commands))

    ros.wait_for(lambda: len(lift.states) > 3, "some looks")
    assert not motor.requests
    lift.sense(floor=2)
    motor.goal(0)
    executive.wait_for_reason("idle, and `floor = 2`")
    executive.ask("")
    ros.wait_for(lambda: motor.goals[0].is_cancel_requested, "a cancellation")
    motor.end(0, "canceled")
    assert stays_for_some_checks()

    orders.add("floor = 1")
    motor.goal(1)
    ros.wait_for(other_client.service_is_ready, "the motor's cancel service")
    other_client.call_async(CancelGoal.Request())
    ros.wait_for(lambda: motor.goals[1].is_cancel_requested, "another client's cancellation")
    motor.end(1, "canceled")
    assert "not by the executive" in orders.wait_for("floor = 1", "gave_up")["reason"]
    assert stays_for_some_checks()


def test_a_job_is_a_typed_action_too(ros, make_lift, unavailable):
    try:
        from alp_ros_interfaces.action import AchieveGoal
    except ImportError:
        unavailable("needs alp_ros_interfaces: `make interfaces`, or build it with colcon")
    lift = make_lift(lift_with_bell()).start()
    client = ActionClient(ros.node, AchieveGoal, "/alp_executive/do_job")
    executive, orders = Watched(ros), Orders(ros)
    ros.wait_for(client.server_is_ready, "the action server")
    ros.get_parameter("goal", "/alp_executive")  # it has found our client too

    def outcome(future):
        ros.wait_for(future.done, "an answer")
        return future.result()

    def ending(handle):
        answer = outcome(handle.get_result_async())
        return answer.status, answer.result.error_code

    ride = outcome(client.send_goal_async(AchieveGoal.Goal(goal="floor = 2")))
    executive.wait_for_commands(1)
    ring, typo = (outcome(client.send_goal_async(AchieveGoal.Goal(goal=g))) for g in ("rung", "="))
    assert ending(typo) == (GoalStatus.STATUS_ABORTED, AchieveGoal.Result.REFUSED)
    carry_out(lift, executive, 1, floor=1)
    executive.wait_for_commands(2)
    outcome(ride.cancel_goal_async())
    assert ending(ride) == (GoalStatus.STATUS_CANCELED, AchieveGoal.Result.CANCELLED)
    lift.announce("ring", 1)
    assert ending(ring) == (GoalStatus.STATUS_SUCCEEDED, AchieveGoal.Result.NONE)
    assert orders.wait_for("rung", *ENDS)["actions"] == 1
    assert executive.commands == ["up", "ring"]


def test_idle_when_alone_ends_the_node(ros):
    process = ros.start("alp_executive", idle_when="floor = 2")
    assert (process.wait(), "idle_when needs idle_goal" in process.log) == (2, True)
