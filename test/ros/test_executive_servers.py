"""The executive as a client of real action servers, services and topics, with the real learner."""

import signal
import time
from contextlib import closing

import pytest
from lift import lift_config
from motor import MOTOR, Motor
from rcl_interfaces.srv import ListParameters
from rclpy.action import ActionClient
from recordings import number, text, write_bag
from std_msgs.msg import Float64, String
from test_msgs.action import Fibonacci
from test_msgs.srv import BasicTypes
from watched import ENDS, SHORT_TIMEOUT, Watched

from alp_ros.formats.bag.log import BagLog
from alp_ros.formats.bag.recording import Bag
from alp_ros.formats.config import load_config
from alp_ros.nodes.executive.backoff import MOST_ABORTS
from alp_ros.nodes.executive.patience import MOST_SILENCES
from alp_ros.nodes.runtime import LATCHED
from alp_ros.sensing.reports import Report


def driven(up=None, down=None, **sections):
    config = lift_config(**sections)
    commands = {
        "up": up or {**MOTOR, "goal": {"order": 1}},
        "down": down or {**MOTOR, "goal": {"order": -1}},
    }
    for action, command in commands.items():
        config["actions"][action] = {**command, "rules": config["actions"][action]}
    return config


def arrive(lift, motor, index, floor, how="succeed"):
    motor.goal(index)
    lift.sense(floor)
    motor.end(index, how)


def acted(lift):
    """The steps that followed an action, once the learner has said all that it will."""
    assert lift.transition("deactivate")
    receipts = lift.ros.listen_json("alp/receipt", LATCHED)
    receipt = lift.ros.wait_for(lambda: receipts, "a receipt")[-1]
    lift.ros.wait_for(lambda: lift.states[-1]["step"] == receipt["step"], "the last state")
    return [each for each in lift.states if each["action"]]


def outcomes(steps):
    return [(each["action"], each["failed"], each["aborted"]) for each in steps]


@pytest.mark.parametrize("completions", [{}, {"completions": [{"server": "motor"}]}])
def test_each_goal_is_one_step_with_its_outcome_and_duration(ros, make_lift, tmp_path, completions):
    motor, model = Motor(ros), tmp_path / "lift.db"
    lift = make_lift(driven(**completions)).start(model=model)
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    executive.ask("floor = 2")
    motor.goal(0)
    began, long = time.monotonic(), (MOST_SILENCES + 1) * SHORT_TIMEOUT
    ros.wait_for(lambda: time.monotonic() > began + long, "more than five timeouts to pass")
    arrive(lift, motor, 0, floor=1)
    arrive(lift, motor, 1, floor=1, how="abort")
    arrive(lift, motor, 2, floor=2)
    end = executive.wait_for(*ENDS)
    assert (end["status"], motor.requests, executive.commands) == ("reached", [1, 1, 1], [])
    assert any(each["reason"] == "trying up again" for each in executive.statuses)
    steps = acted(lift)
    assert outcomes(steps) == [("up", False, False), ("up", True, True), ("up", False, False)]
    assert steps[0]["seconds"] >= long
    assert steps[1]["seconds"] < steps[0]["seconds"]


def test_cancelling_and_shutting_down_cancel_the_running_goal(ros, make_lift, tmp_path):
    motor, model = Motor(ros), tmp_path / "lift.db"
    lift = make_lift(driven()).start(model=model)
    executive = Watched(ros)
    executive.process.may_exit = True
    stops = (lambda: executive.ask(""), executive.process.popen.terminate)
    for index, stop in enumerate(stops):
        executive.ask("floor = 1")
        goal = motor.goal(index)
        stop()
        ros.wait_for(lambda goal=goal: goal.is_cancel_requested, "the goal to be cancelled")
        motor.end(index, "canceled")
    assert executive.process.wait() == 0
    assert outcomes(acted(lift)) == [("up", True, False)] * 2
    assert motor.requests == [1, 1]


def test_it_gives_up_on_rejections_and_outlives_a_server(ros, make_lift):
    motor = Motor(ros)
    lift = make_lift(driven()).start()
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    motor.accepts = False
    executive.ask("floor = 1")
    assert "up was rejected" in executive.wait_for(*ENDS)["reason"]
    assert len(motor.requests) == 5

    motor.accepts = True
    executive.ask("floor = 1")
    motor.goal(0)
    motor.server.destroy()
    executive.wait_for_reason("waiting for the action server motor")
    arrive(lift, Motor(ros), 0, floor=1)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert [each["failed"] for each in lift.states if each["action"]] == [True] * 6 + [False]


def test_it_leaves_the_robot_to_another_client(ros, make_lift):
    motor = Motor(ros)
    lift = make_lift(driven()).start()
    executive = Watched(ros)
    other = ActionClient(ros.node, Fibonacci, "motor")
    ros.wait_for(other.server_is_ready, "the server")
    executive.ask("floor = 1")
    motor.goal(0)
    other.send_goal_async(Fibonacci.Goal(order=2))
    motor.goal(1)
    motor.end(0, "abort")  # as Nav2 does to a goal that is replaced
    assert "up was preempted" in executive.wait_for("gave_up")["reason"]

    executive.ask("floor = 1")
    executive.wait_for_reason("a goal of somebody else's")
    arrive(lift, motor, 1, floor=2)
    arrive(lift, motor, 2, floor=1)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert motor.requests == [1, 2, -1]
    assert lift.events == []


@pytest.mark.parametrize("how", ["succeed", "abort"])
def test_a_preemption_that_is_refused_changes_nothing(ros, make_lift, how):
    motor = Motor(ros)
    lift = make_lift(driven(completions=[{"server": "motor"}])).start()
    executive = Watched(ros)
    other = ActionClient(ros.node, Fibonacci, "motor")
    ros.wait_for(other.server_is_ready, "the server")
    executive.ask("floor = 1")
    motor.goal(0)
    sent = other.send_goal_async(Fibonacci.Goal(order=2))
    motor.end(1, "abort")  # as Nav2 does to a goal with another behaviour tree
    ros.wait_for(sent.done, "the other goal")
    refusal = sent.result().get_result_async()
    ros.wait_for(refusal.done, "its end")
    assert ros.call("/alp_executive/list_parameters", ListParameters)  # so it has heard that too
    arrive(lift, motor, 0, floor=int(how == "succeed"), how=how)
    if how == "abort":
        arrive(lift, motor, 2, floor=1)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert outcomes(acted(lift)) == [("up", True, True)] * (how == "abort") + [("up", False, False)]


def test_it_gives_up_on_a_server_that_aborts_everything_or_is_gone(
    ros, make_lift, depot_interfaces
):
    from nav2_msgs.action import NavigateToPose

    motor = Motor(ros, NavigateToPose)
    if not hasattr(motor.result, "error_code"):
        pytest.skip("this release of Nav2 has no error codes")
    motor.result.error_code = 208
    command = {**MOTOR, "type": "nav2_msgs/action/NavigateToPose"}
    make_lift(driven(command, command)).start()
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    executive.ask("floor = 1")
    for index in range(MOST_ABORTS):
        motor.end(index, "abort")
    cause = "was aborted: NO_VALID_PATH (error_code 208)"
    assert f"{cause} (the last of {MOST_ABORTS} tries" in executive.wait_for(*ENDS)["reason"]
    executive.wait_for_reason(f"waiting for another try, since up {cause}")

    motor.server.destroy()
    ros.wait_for(lambda: not ros.node.count_publishers("motor/_action/status"), "its end")
    executive.ask("floor = 1")
    assert "s for the action server motor" in executive.wait_for(*ENDS)["reason"]
    assert len(motor.requests) == MOST_ABORTS


def test_either_node_may_be_killed_in_mid_goal(ros, make_lift, tmp_path):
    motor, model = Motor(ros), tmp_path / "lift.db"
    lift = make_lift(driven()).start(model=model)
    executive = Watched(ros, goal="floor = 2")
    motor.goal(0)
    executive.process.stop(signal.SIGKILL)
    executive.process = ros.start("alp_executive", goal="floor = 2")
    executive.process.wait_for_log("following up")
    arrive(lift, motor, 0, floor=1)

    motor.goal(1)
    lift.process.stop(signal.SIGKILL)
    arrive(lift, motor, 1, floor=2)
    lift.launch(autostart=True, model=model)
    lift.stream_until(lambda: executive.statuses[-1]["status"] in ENDS)
    assert (executive.statuses[-1]["status"], motor.requests) == ("reached", [1, 1])
    assert outcomes(acted(lift)) == [("up", False, False)] * 2


def test_services_topics_and_action_command_mix(ros, make_lift, tmp_path):
    up = {"server": "hoist", "type": "test_msgs/srv/BasicTypes", "goal": {"string_value": "up"}}
    down = {"server": "sink", "type": "std_msgs/msg/Float64", "goal": {"data": -10}, "wait": 0.3}
    config, model = driven(up, down), tmp_path / "lift.db"
    config["actions"]["leap"] = {"when": "floor = 0", "then": {"floor": 2}}
    lift, asked = make_lift(config), []

    def hoist(request, response):
        asked.append(request.string_value)
        lift.sense(2)
        return response

    def sink(message):
        asked.append(message.data)
        lift.sense(1)

    ros.node.create_service(BasicTypes, "hoist", hoist)
    ros.node.create_subscription(Float64, "sink", sink, 1)
    ros.node.create_subscription(String, "action_command", lambda m: lift.announce(m.data, 2), 1)
    lift.start(model=model)
    executive = Watched(ros, commands="action_done")
    for goal in ("floor = 2", "floor = 1", "floor = 2"):
        executive.ask(goal)
        assert executive.wait_for(*ENDS)["status"] == "reached"
    steps = acted(lift)
    assert (asked, [each["action"] for each in steps]) == ([-10.0, "up"], ["leap", "down", "up"])
    assert steps[1]["seconds"] >= 0.3
    assert all(each["seconds"] is not None and not each["failed"] for each in steps)


def test_a_wrong_field_is_refused_at_the_start(ros, make_lift):
    make_lift(driven({**MOTOR, "goal": {"oder": 1}})).launch(autostart=True)
    process = ros.start("alp_executive")
    assert process.wait() == 2
    assert "action 'up': the goal has no field 'oder'; did you mean 'order'?" in process.log
    assert "Traceback" not in process.log


def test_a_bag_of_the_run_teaches_the_same(ros, make_lift, tmp_path):
    heard, ends, window = [], {}, 0.2

    def record(topic, kind, convert):
        ros.listen(topic, kind, convert=lambda m: heard.append((time.time(), topic, convert(m))))

    def closed_windows():
        """This recorder may hear of an end later than the learner, and its window is then later."""
        return sum(time.time() > at + window for at in ends.values())

    def note_end(message):
        if (report := Report.parse(message.data)).ending:
            ends.setdefault(report.id, time.time())
        return text(message.data)

    record("/action_report", String, note_end)
    record("/height", Float64, lambda message: number(message.data))
    motor = Motor(ros)
    lift = make_lift(driven(window=window)).start()
    executive = Watched(ros)
    ros.wait_for(lambda: ros.node.count_subscribers("action_report") > 1, "both listeners")
    executive.ask("floor = 2")
    for index, (floor, how) in enumerate([(1, "succeed"), (1, "abort"), (2, "succeed")]):
        arrive(lift, motor, index, floor, how)
        ros.wait_for(lambda ended=index + 1: closed_windows() == ended, "the bag's window to close")
    executive.wait_for("reached")
    live = acted(lift)

    write_bag(tmp_path / "bag", heard)
    with closing(Bag(tmp_path / "bag")) as bag:
        log = BagLog(bag, load_config(lift.config_path))
        steps = [each for _, each in log.read(lambda _: None) if each.action]
    assert [(each.action, each.failed, each.aborted) for each in steps] == outcomes(live)
    assert [each.seconds for each in steps] == [each["seconds"] for each in live]
    assert [each.readings["height"] for each in steps] == [10, 10, 20]
