"""The action, services and state message of alp_ros_interfaces, with a lift as the robot."""

import importlib
import math
import os
import types

import pytest
from action_msgs.msg import GoalStatus
from lift import lift_config
from rclpy.action import ActionClient
from std_msgs.msg import String
from watched import Watched

from alp_ros.formats.config import load_config
from alp_ros.nodes.runtime import LATCHED
from alp_ros.store import Store


@pytest.fixture
def typed(unavailable):
    """Every interface by its name."""
    if importlib.util.find_spec("alp_ros_interfaces") is None:
        unavailable("needs alp_ros_interfaces: `make interfaces`, or build it with colcon")
    modules = [importlib.import_module(f"alp_ros_interfaces.{n}") for n in ("action", "msg", "srv")]
    return types.SimpleNamespace(**{k: v for m in modules for k, v in vars(m).items()})


class Caller:
    """Asks a real executive for goals. The lift moves only when the test says so."""

    def __init__(self, ros, typed, lift, **parameters):
        self.ros, self.typed, self.lift = ros, typed, lift
        self._client = ActionClient(ros.node, typed.AchieveGoal, "/alp_executive/achieve_goal")
        self.executive = Watched(ros, **parameters)
        self.feedback, self._obeyed = [], 0
        ros.wait_for(self._client.server_is_ready, "the action server")
        ros.wait_for(lambda: self.plan("floor = 0").success, "the learner's domain")

    def plan(self, goal):
        return self.ros.call("/alp_executive/get_plan", self.typed.GetPlan, goal=goal)

    def look(self):
        return self.ros.call("/alp_executive/look", self.typed.Look)

    def ask(self, formula):
        """The goal's handle, and the future of its result."""
        goal = self.typed.AchieveGoal.Goal(goal=formula)
        sent = self._client.send_goal_async(goal, lambda told: self.feedback.append(told.feedback))
        handle = self.outcome(sent)
        return handle, handle.get_result_async()

    def outcome(self, future):
        self.ros.wait_for(future.done, "an answer")
        return future.result()

    def ending(self, future):
        answer = self.outcome(future)
        return answer.status, answer.result.error_code, answer.result.actions

    def await_command(self, action):
        self.executive.wait_for_commands(self._obeyed + 1)
        assert self.executive.commands[self._obeyed :] == [action]

    def obey(self, action, floor):
        self.await_command(action)
        self._obeyed += 1
        self.lift.announce(action, floor)


def test_a_goal_is_planned_achieved_refused_and_given_up(ros, typed, make_lift):
    caller, result = (
        Caller(ros, typed, make_lift().start(), max_actions=2),
        typed.AchieveGoal.Result,
    )
    assert caller.plan("floor = 2").actions == ["up", "up"]
    assert caller.plan("floor = 0").actions == []
    refusal = caller.plan("flor = 2")
    assert not refusal.success
    assert "did you mean 'floor'?" in refusal.message
    assert caller.plan("floor = 1 and floor = 2").message == "no plan is known"
    assert caller.executive.commands == []

    _, end = caller.ask("floor = 2")
    caller.await_command("up")
    ros.wait_for(lambda: (1, ["up"]) in [(f.actions, f.plan) for f in caller.feedback], "feedback")
    caller.obey("up", 1)
    caller.obey("up", 2)
    assert caller.ending(end) == (GoalStatus.STATUS_SUCCEEDED, result.NONE, 2)

    for formula in ("", "flor = 2"):
        _, end = caller.ask(formula)
        assert caller.ending(end) == (GoalStatus.STATUS_ABORTED, result.REFUSED, 0)
    assert "did you mean 'floor'?" in end.result().result.error_msg

    _, end = caller.ask("floor = 0")
    caller.obey("down", 2)
    caller.obey("down", 1)
    assert caller.ending(end) == (GoalStatus.STATUS_ABORTED, result.GAVE_UP, 2)


def test_a_goal_is_replaced_cancelled_and_ended_by_a_shutdown(ros, typed, make_lift):
    caller, result = Caller(ros, typed, make_lift().start()), typed.AchieveGoal.Result
    first, first_end = caller.ask("floor = 2")
    caller.await_command("up")
    assert "at work" in caller.look().message
    second, second_end = caller.ask("floor = 0")
    assert caller.ending(first_end) == (GoalStatus.STATUS_ABORTED, result.REPLACED, 1)
    assert not caller.outcome(first.cancel_goal_async()).goals_canceling

    caller.obey("up", 1)
    caller.await_command("down")
    assert caller.outcome(second.cancel_goal_async()).goals_canceling
    assert caller.ending(second_end) == (GoalStatus.STATUS_CANCELED, result.CANCELLED, 1)
    caller.obey("down", 0)

    _, end = caller.ask("floor = 1")
    caller.await_command("up")
    assert caller.executive.process.stop() == 0
    assert caller.ending(end) == (GoalStatus.STATUS_ABORTED, result.CANCELLED, 1)
    assert end.result().result.error_msg == "the executive was shut down"
    assert "Traceback" not in caller.executive.process.log


def test_a_look_finds_a_robot_that_was_moved(ros, typed, make_lift):
    lift = make_lift(lift_config(names={"level": {2: "roof"}})).start()
    caller = Caller(ros, typed, lift)
    lift.sense(2)
    ros.wait_for(lambda: caller.look().state.variables[0].value == 2, "the new floor")
    answer = caller.look()
    (floor,) = answer.state.variables
    assert answer.success
    assert (answer.state.action, floor.name, floor.predicted) == ("", "roof", floor.UNKNOWN)
    assert floor.confidence > 0.5
    assert caller.plan("floor = 1").actions == ["down"]
    assert caller.executive.commands == []


def test_a_value_is_named_in_the_state_the_export_and_the_store(ros, typed, make_lift, tmp_path):
    def name(domain, value, name):
        return ros.call("/alp/name_value", typed.NameValue, domain=domain, value=value, name=name)

    def export(**request):
        return ros.call("/alp/export", typed.Export, **request)

    states = ros.listen("/alp/typed_state", typed.State, LATCHED)
    lift = make_lift().start(model=tmp_path / "model.db")
    assert name("floor", "", "lobby").message == "level 0 is now lobby"
    assert name("level", "1", "shop").success
    assert name("level", "shop", "office").success
    for request, reason in {
        ("flor", "1", "a"): "did you mean 'floor'?",
        ("level", "7", "a"): "not a value of level",
        ("level", "", "a"): "give a value",
        ("level", "2", "lobby"): "lobby",
    }.items():
        answer = name(*request)
        assert not answer.success
        assert reason in answer.message
    names = {"level": {0: "lobby", 1: "office"}}
    ros.wait_for(lambda: "office" in str(lift.domains[-1].get("names")), "the names")

    told = lift.act("up", 1)
    ros.wait_for(lambda: states and states[-1].step == told["step"], "the typed state")
    state, (floor,) = states[-1], states[-1].variables
    assert (state.action, state.failed, math.isnan(state.seconds)) == ("up", False, True)
    assert state.stamp.sec + state.stamp.nanosec / 1e9 == pytest.approx(told["time"], abs=1e-5)
    assert (floor.variable, floor.value, floor.name, floor.predicted) == ("floor", 1, "office", 1)
    assert floor.confidence == told["confidence"]["floor"]

    out = tmp_path / "out"
    assert "give a folder" in export().message
    assert "not a dialect" in export(folder=str(out), dialect="x").message
    assert "did you mean 'floor'?" in export(folder=str(out), goal="flor = 0").message
    assert not out.exists()
    assert "cannot write it" in export(folder=str(lift.config_path)).message
    answer = export(folder=str(out), goal="floor = lobby", dialect="durative")
    assert answer.success
    assert sorted(answer.files) == sorted(map(str, out.iterdir()))
    assert load_config(out / "domain.yaml").domain.variables.names == names
    assert ":durative-action" in (out / "domain.pddl").read_text()
    assert "lobby" in (out / "problem.pddl").read_text().partition(":goal")[2]

    assert lift.act("down", 0)["names"] == {"floor": "lobby"}
    assert ros.transition("deactivate")
    assert ros.transition("cleanup")
    assert name("level", "2", "roof").message == "the learner is not configured"
    with Store.read(tmp_path / "model.db") as store:
        assert store.learner.domain.variables.names == names


def test_a_learner_with_no_store_exports_and_keeps_a_tags_name(ros, typed, make_lift, tmp_path):
    config = lift_config()
    config["domains"]["box"] = ["red"]
    config["variables"]["at(box)"] = "level"
    config["sensors"]["rssi"] = {"parameters": {"b": "box"}, "given": ["floor = at(b)"]}
    make_lift(config).start()
    answer = ros.call("/alp/name_value", typed.NameValue, domain="box", value="red", name="blue")
    assert answer.message == "red cannot be renamed, since a sensor knows it by that name"
    assert ros.call("/alp/export", typed.Export, folder=str(tmp_path / "out")).success
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("root", [None, "exports"])
def test_an_export_stays_in_its_root(ros, typed, make_lift, tmp_path, tmp_path_factory, root):
    inside, outside = tmp_path / (root or ""), tmp_path_factory.mktemp("outside")
    inside.mkdir(exist_ok=True)
    (inside / "link").symlink_to(outside)
    make_lift().start(**({"export_root": root} if root else {}))
    assert not ros.set_parameters(export_root=str(outside)).successful
    for folder in (outside, os.path.relpath(outside, inside), "link/new", f"{inside}_twin"):
        answer = ros.call("/alp/export", typed.Export, folder=str(folder))
        assert f"is outside {inside}; " in answer.message
    assert list(outside.iterdir()) == []
    assert ros.call("/alp/export", typed.Export, folder="out").success
    assert (inside / "out" / "domain.yaml").exists()


def test_the_nodes_work_without_the_package(ros, make_lift):
    lift = make_lift()
    commands = ros.listen("action_command", String, convert=lambda message: message.data)
    statuses = ros.listen_json("alp_executive/status", LATCHED)
    ros.start("untyped_node", config=lift.config_path, autostart=True)
    lift.look()
    ros.start("untyped_node", remap={"__node": "alp_executive"}, goal="floor = 1")
    ros.wait_for(lambda: commands == ["up"], "the command")
    lift.announce("up", 1)
    ros.wait_for(lambda: statuses and statuses[-1]["status"] == "reached", "the goal")
    offered = [*ros.node.get_topic_names_and_types(), *ros.node.get_service_names_and_types()]
    assert "alp_ros_interfaces" not in str(offered)
