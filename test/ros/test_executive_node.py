"""The executive with the real learner and simulator, and with the test as a faulty robot."""

import dataclasses
import itertools
import json

import pytest
from builtin_interfaces.msg import Time
from depot_model import DEPOT, depot
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Empty, String
from true_flat import true_domain
from visualization_msgs.msg import MarkerArray
from watched import ENDS, SHORT_TIMEOUT, Watched

from alp_ros import AlpError
from alp_ros.formats.config import config_to_data, dump_config, load_config
from alp_ros.model.densities import Gaussian
from alp_ros.nodes.executive.patience import MOST_SILENCES
from alp_ros.nodes.receipt import Receipt
from alp_ros.nodes.runtime import LATCHED, RELIABLE
from alp_ros.planning.planners import choose_planner
from alp_ros.sensing.reports import Report
from alp_ros.sim.world import World

DELIVERY = "pack = 0 and loaded = 0"


def known_flat():
    """The config of a learner that knows the whole flat."""
    world, config = World(), load_config("rpc_flat")
    sensors = dict(config.domain.sensors)
    for axis, name in enumerate("xy"):
        known = {(r,): Gaussian(world.flat.centre(r)[axis], 0.25) for r in world.flat.rooms}
        sensors[name] = dataclasses.replace(sensors[name], known=known)
    return dataclasses.replace(
        config, domain=dataclasses.replace(true_domain(world), sensors=sensors)
    )


class ByHand:
    """Says what a learner would. It answers a look at once, and an action when the test chooses."""

    def __init__(self, ros, config=None, world=None, **sections):
        self.world, self.step = world or World(noise=0), 0
        self._topics = {
            name: ros.node.create_publisher(String, f"alp/{name}", LATCHED)
            for name in ("receipt", "domain", "advice")
        }
        self.report = self._learned = None
        ros.node.create_subscription(String, "action_report", self._hear, RELIABLE)
        self.say("domain", {**config_to_data(config or known_flat()), **sections})
        self._send_receipt()

    def say(self, topic, data):
        self._topics[topic].publish(String(data=json.dumps(data)))

    def answer(self, action):
        assert self.report.action == action
        self.world.act(action)
        self.step, self._learned = self.step + 1, self.report.id
        self._send_receipt()

    def has_ended(self, action):
        return self.report and (self.report.action, self.report.phase) == (action, "ended")

    def _hear(self, message):
        self.report = Report.parse(message.data)
        self._send_receipt()

    def _send_receipt(self):
        is_open = self.report and self.report.action and self.report.id != self._learned
        stage = "heard" if is_open else "learned"
        receipt = Receipt(self.report, stage, self.step, self.world.state)
        self._topics["receipt"].publish(String(data=receipt.text()))

    def advice_is_wanted(self):
        return self._topics["advice"].get_subscription_count() > 0


def test_it_goes_back_for_a_pack_that_is_dropped_in_mid_delivery(ros, tmp_path):
    (tmp_path / "known.yaml").write_text(dump_config(known_flat()))
    ros.start("alp_node", config=tmp_path / "known.yaml", autostart=True)
    simulator = ros.start("rpc_sim", speed=20, noise=0.2)
    truth = ros.listen_json("rpc_sim/truth", LATCHED)
    # Were the test to listen to the commands, the executive would not wait for the simulator.
    executive = Watched(ros, commands="action_done", reply_timeout=10)
    ros.wait_for(lambda: truth, "the simulator")
    ros.publisher("rpc_sim/drop_pack", Empty).publish(Empty())
    simulator.wait_for_log("the pack is loose")
    executive.ask(DELIVERY)
    end = executive.wait_for(*ENDS)
    assert end["status"] == "reached"
    ros.wait_for(lambda: truth[-1]["step"] == len(executive.commands) == end["actions"], "the end")
    assert executive.commands.count("L") >= 2
    assert truth[-1]["state"] == {"robot": 0, "pack": 0, "loaded": 0}


def test_it_commands_nothing_until_told_and_one_action_at_a_time(ros):
    learner, executive = ByHand(ros), Watched(ros, reply_timeout=600)
    assert executive.statuses[-1]["status"] == "idle"
    executive.ask("pakc = 0")
    assert "did you mean 'pack'?" in executive.wait_for("refused")["reason"]
    learner.say("receipt", ["not", "a", "receipt"])
    executive.process.wait_for_log("ignored a message on alp/receipt")
    assert (executive.commands, learner.advice_is_wanted()) == ([], False)

    executive.ask(DELIVERY)
    executive.wait_for_commands(1)
    ros.wait_for(lambda: executive.plans[-1] == {"goal": DELIVERY, "actions": list("ELWWU")})
    executive.ask("")
    assert executive.wait_for("cancelled")["actions"] == 1
    executive.ask("robot = 4")  # it must plan from where the cancelled action ends
    executive.wait_for("executing")
    learner.answer("E")
    executive.wait_for_commands(2)
    learner.answer("N")
    executive.wait_for("reached")
    assert executive.commands == ["E", "N"]


def test_a_goal_may_use_the_names_of_values_and_is_drawn(ros):
    learner, executive = ByHand(ros, names={"room": {3: "kitchen"}}), Watched(ros)
    executive.ask("robot = kitchen")
    executive.wait_for_commands(1)
    pictures = ros.listen("alp_executive/markers", MarkerArray, LATCHED)
    first = ros.wait_for(lambda: pictures, "a picture for a viewer that comes late")[0]
    assert [each.text for each in first.markers if each.text] == ["1. N", "robot = kitchen"]
    learner.answer("N")
    executive.wait_for("reached")
    ros.wait_for(lambda: len(pictures[-1].markers) == 1, "the picture to be cleared")
    assert executive.commands == ["N"]


class UnluckyDepot:
    """It follows the depot's rules, and only its third try to pick a box up works."""

    def __init__(self, domain):
        self.domain, self.state, self.picks = domain, dict(domain.initial), 0

    def act(self, action):
        self.picks += action.startswith("pick")
        outcomes = [state for _, state in self.domain.outcomes(self.state, action)]
        self.state = next(each for each in outcomes if each["held(red)"] == (self.picks >= 3))


def test_it_drives_to_learned_poses_and_retries_what_fails_by_chance(ros):
    driving = """{to: place}
    server: goal_pose
    type: geometry_msgs/msg/PoseStamped
    goal: {pose.position: {x: $to.x, y: $to.y}}"""
    config = depot(DEPOT.replace("{to: place}", driving))
    learner = ByHand(ros, config, UnluckyDepot(config.domain))
    positions = ros.listen("goal_pose", PoseStamped, convert=lambda m: m.pose.position)
    executive = Watched(ros)
    executive.ask("held(red) = true")
    for action, x, y in [("go(1)", 4, 0), ("go(2)", 4, 3)]:
        ros.wait_for(lambda a=action: learner.has_ended(a), f"the end of {action}")
        assert learner.report.ending.arguments == {"to.x": x, "to.y": y}
        learner.answer(action)
    for count in (1, 2, 3):
        executive.wait_for_commands(count)
        learner.answer("pick(red)")
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert [(each.x, each.y) for each in positions] == [(4, 0), (4, 3)]
    assert executive.commands == ["pick(red)"] * 3
    reasons = {each["reason"] for each in executive.statuses}
    assert "trying pick(red) again" in reasons
    assert "replanned after a surprise" not in reasons


def test_it_says_once_that_little_is_left_to_learn(ros):
    learner, executive = ByHand(ros), Watched(ros, explore=4, reply_timeout=600)
    for step, explored in enumerate([False, True, False, True]):
        learner.say("advice", {"step": step, "action": "U", "explored": explored})
        executive.wait_for_commands(step + 1)
        learner.answer("U")
    executive.process.wait_for_log("explored for 4 actions")
    assert executive.process.log.count("exploring: little is left to learn") == 1


def test_it_gives_up_on_silence_without_repeating_the_command(ros):
    ByHand(ros)
    executive = Watched(ros, reply_timeout=SHORT_TIMEOUT)
    executive.ask("robot = 1")
    end = executive.wait_for(*ENDS)
    assert (end["status"], end["actions"], executive.commands) == ("gave_up", 1, ["E"])
    assert f"waited {MOST_SILENCES * SHORT_TIMEOUT:g} s for the end of E" in end["reason"]


def test_the_first_tick_of_a_simulated_clock_is_no_timeout(ros):
    ByHand(ros)
    executive = Watched(ros, goal="robot = 1", use_sim_time=True, reply_timeout=30)
    clock, seconds = ros.publisher("/clock", Clock), itertools.count(10**9)
    executive.wait_for_commands(1)

    def tick():
        clock.publish(Clock(clock=Time(sec=(now := next(seconds)))))
        return "waited 30 s" in executive.process.log and now

    assert ros.wait_for(tick, "a timeout") >= 10**9 + 30


def test_with_no_plan_it_explores_for_at_most_its_allowance(ros):
    learner, executive = ByHand(ros), Watched(ros, max_actions=2, reply_timeout=600)
    executive.ask("loaded = 1 and robot != pack")
    for step, action in enumerate("NS"):
        learner.say("advice", {"step": step, "action": action})
        executive.wait_for_commands(step + 1)
        learner.answer(action)
    assert "not reached in 2 actions; no plan is known" in executive.wait_for("gave_up")["reason"]
    assert executive.commands == ["N", "S"]
    ros.wait_for(lambda: not learner.advice_is_wanted(), "it to stop asking")

    learner.say("advice", {"step": 2, "action": None, "reason": "every action is forbidden"})
    executive.ask("false")
    assert "every action is forbidden" in executive.wait_for("gave_up")["reason"]


def test_it_plans_with_fast_downward(ros, unavailable):
    try:
        choose_planner("fast-downward")
    except AlpError as error:
        unavailable(str(error))
    learner = ByHand(ros)
    executive = Watched(ros, planner="fast-downward", reply_timeout=600)
    executive.ask("loaded = 1")
    for count in (1, 2, 3):
        executive.wait_for_commands(count)
        learner.answer(executive.commands[-1])
    executive.wait_for("reached")
    assert executive.commands == ["E", "E", "L"]


@pytest.mark.parametrize(
    ("parameters", "says"),
    [
        ({"planner": "fastdownward"}, "did you mean 'fast-downward'?"),
        ({"explore": -1, "goal": DELIVERY}, "the goal would wait for ever"),
        ({"learner": "no name"}, "parameter learner must name a node"),
    ],
)
def test_bad_parameters_are_refused_at_the_start(ros, parameters, says):
    process = ros.start("alp_executive", **parameters)
    assert process.wait() == 2
    assert says in process.log
    assert "Traceback" not in process.log
