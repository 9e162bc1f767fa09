"""The executive with the real learner and simulator, and with the test as a faulty robot."""

import dataclasses
import itertools
import json

import pytest
from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Empty, String
from true_flat import true_domain

from alp_ros import AlpError
from alp_ros.formats.config import config_to_data, dump_config, load_config
from alp_ros.model.densities import Gaussian
from alp_ros.nodes.executive.node import MOST_SILENCES
from alp_ros.nodes.runtime import LATCHED
from alp_ros.planning.planners import choose_planner
from alp_ros.sim.world import World

DELIVERY = "pack = 0 and loaded = 0"
ENDS = ("reached", "gave_up", "cancelled", "refused")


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


class Watched:
    def __init__(self, ros, commands="action_command", **parameters):
        self.ros = ros
        self.commands = ros.listen(commands, String, convert=lambda message: message.data)
        self.statuses = ros.listen_json("alp_executive/status", LATCHED)
        self.plans = ros.listen_json("alp_executive/plan", LATCHED)
        self.process = ros.start("alp_executive", **parameters)
        self._goals = ros.publisher("alp_executive/goal", String)
        ros.wait_for(lambda: self.statuses, "a first status")

    def ask(self, goal):
        self.statuses.clear()
        self._goals.publish(String(data=goal))

    def wait_for(self, *phases):
        def arrived():
            return next((status for status in self.statuses if status["status"] in phases), None)

        return self.ros.wait_for(arrived, f"a status of {phases}")

    def wait_for_commands(self, count):
        self.ros.wait_for(lambda: len(self.commands) >= count, f"{count} commands")


class ByHand:
    """Says what a learner would, when the test chooses."""

    def __init__(self, ros, **sections):
        self.world, self.step = World(noise=0), 0
        self._topics = {
            name: ros.node.create_publisher(String, f"alp/{name}", LATCHED)
            for name in ("state", "domain", "advice")
        }
        self.say("domain", {**config_to_data(known_flat()), **sections})
        self.say("state", {"step": 0, "action": None, "state": self.world.state})

    def say(self, topic, data):
        self._topics[topic].publish(String(data=json.dumps(data)))

    def answer(self, action):
        self.world.act(action)
        self.step += 1
        self.say("state", {"step": self.step, "action": action, "state": self.world.state})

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
    assert executive.commands[:4] == list("EELW")
    assert "L" in executive.commands[4:]
    assert truth[-1]["state"] == {"robot": 0, "pack": 0, "loaded": 0}


def test_it_commands_nothing_until_told_and_one_action_at_a_time(ros):
    learner, executive = ByHand(ros), Watched(ros, reply_timeout=600)
    assert executive.statuses[-1]["status"] == "idle"
    executive.ask("pakc = 0")
    assert "did you mean 'pack'?" in executive.wait_for("refused")["reason"]
    learner.say("state", ["not", "a", "state"])
    executive.process.wait_for_log("ignored a message on alp/state")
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


def test_only_the_commanded_actions_end_frees_the_robot(ros):
    learner, executive = ByHand(ros), Watched(ros, reply_timeout=600)
    executive.ask("robot = 2")
    executive.wait_for_commands(1)
    learner.say("state", {"step": 1, "action": "tick", "state": learner.world.state})
    executive.ask("")
    assert executive.wait_for("cancelled")["actions"] == 1
    executive.ask("robot = 1")
    executive.wait_for("executing")
    learner.answer("E")
    assert executive.wait_for("reached")["actions"] == 0
    assert executive.commands == ["E"]


def test_a_goal_may_use_the_names_of_values(ros):
    learner, executive = ByHand(ros, names={"room": {3: "kitchen"}}), Watched(ros)
    executive.ask("robot = kitchen")
    executive.wait_for_commands(1)
    learner.answer("N")
    executive.wait_for("reached")
    assert executive.commands == ["N"]


def test_it_says_once_that_little_is_left_to_learn(ros):
    learner, executive = ByHand(ros), Watched(ros, explore=4, reply_timeout=600)
    for step, explored in enumerate([False, True, False, True]):
        learner.say("advice", {"step": step, "action": "U", "explored": explored})
        executive.wait_for_commands(step + 1)
        learner.answer("U")
    executive.process.wait_for_log("explored for 4 actions")
    assert executive.process.log.count("exploring: little is left to learn") == 1


def test_it_survives_a_lost_reply_but_gives_up_on_silence(ros):
    learner, executive = ByHand(ros), Watched(ros, reply_timeout=1)
    executive.ask("robot = 1")
    executive.wait_for_commands(2)
    learner.answer("E")
    executive.wait_for("reached")
    assert set(executive.commands) == {"E"}

    executive.ask("robot = 0")
    end = executive.wait_for(*ENDS)
    assert (end["status"], end["actions"]) == ("gave_up", MOST_SILENCES)
    assert "check that the learner is active" in end["reason"]


def test_the_first_tick_of_a_simulated_clock_is_no_timeout(ros):
    ByHand(ros)
    executive = Watched(ros, goal="robot = 1", use_sim_time=True, reply_timeout=30)
    clock, seconds = ros.publisher("/clock", Clock), itertools.count(10**9)
    executive.wait_for_commands(1)

    def tick():
        clock.publish(Clock(clock=Time(sec=(now := next(seconds)))))
        return len(executive.commands) > 1 and now

    assert ros.wait_for(tick, "the command to be repeated") >= 10**9 + 30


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
