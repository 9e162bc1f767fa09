import itertools
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from lift import lift_config
from rclpy.action import ActionClient, ActionServer, CancelResponse
from std_msgs.msg import String
from test_msgs.action import Fibonacci

from alp_ros import limits
from alp_ros.nodes.runtime import RELIABLE, SENSOR
from alp_ros.store import Store


class Winch:
    """A real action server, and its client. The test decides how each goal ends."""

    def __init__(self, ros):
        self._ros, self._goals, self._ending = ros, [], None
        self._server = ActionServer(
            ros.node,
            Fibonacci,
            "raise_lift",
            self._execute,
            handle_accepted_callback=self._goals.append,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self._client = ActionClient(ros.node, Fibonacci, "raise_lift")
        ros.wait_for(self._client.server_is_ready, "the action server")

    def run(self, ending):
        sent = self._answer(self._client.send_goal_async(Fibonacci.Goal()))
        goal = self._ros.wait_for(lambda: self._goals and self._goals.pop(), "the goal")
        if ending == "canceled":
            self._answer(sent.cancel_goal_async())
        self._ending = ending
        goal.execute()
        self._answer(sent.get_result_async())

    def destroy(self):
        self._client.destroy()
        self._server.destroy()

    def _execute(self, goal):
        getattr(goal, self._ending)()
        return Fibonacci.Result()

    def _answer(self, future):
        self._ros.wait_for(future.done, "the action server's answer")
        return future.result()


@pytest.fixture
def winch(ros):
    winch = Winch(ros)
    yield winch
    winch.destroy()


def test_each_goal_of_an_action_server_counts_once(winch, make_lift, tmp_path):
    config = lift_config(completions=[{"server": "raise_lift", "name": "up"}])
    config["learning"]["alpha"] = 0  # one contrary outcome would change a rule
    winch.run("succeed")  # is in the latched array when the node joins
    lift = make_lift(config).start(model=tmp_path / "model.db")
    goals = [("abort", 0), ("succeed", 1), ("canceled", 1), ("abort", 0), ("succeed", 1)]
    for number, (ending, floor) in enumerate(goals, start=1):
        lift.sense(floor)
        winch.run(ending)
        lift.state(number)

    assert lift.transition("deactivate")
    winch.run("succeed")
    assert lift.transition("activate")
    lift.state(6)
    lift.sense(2)
    for number in (7, 8):  # a surprise is learned from once the next step bears it out
        winch.run("succeed")
        lift.state(number)
    assert lift.process.stop() == 0

    assert lift.story() == [(None, 0), *(("up", n) for _, n in goals), (None, 1), *[("up", 2)] * 2]
    failed = [state["step"] for state in lift.states if state["failed"]]
    assert failed == [1, 3, 4]
    with Store.read(tmp_path / "model.db") as store:
        assert store.steps == 9
        assert [store.learner.successor({"floor": n}, "up")["floor"] for n in (0, 1)] == [1, 2]


@pytest.mark.parametrize(("kind", "qos"), [(Twist, RELIABLE), (TwistStamped, SENSOR)])
def test_velocity_commands_are_cut_into_motions(ros, make_lift, kind, qos):
    velocity = {"velocity": "cmd_vel", "type": f"geometry_msgs/msg/{kind.__name__}", "timeout": 600}
    commands = ros.node.create_publisher(kind, "/cmd_vel", qos)
    lift = make_lift(lift_config(completions=[velocity])).start()
    ros.wait_for(commands.get_subscription_count)
    for ahead, turn in [(0.2, 0), (0.3, 0), (0, 1), (0, 0), (-0.2, 0), (0, -1), (0, 0)]:
        twist = Twist(linear=Vector3(x=float(ahead)), angular=Vector3(z=float(turn)))
        commands.publish(twist if kind is Twist else TwistStamped(twist=twist))
    lift.state(5)
    assert [action for action, _ in lift.story()[1:]] == [
        "forward",
        "left",
        "stop",
        "back",
        "right",
    ]

    def added():
        return [event["subject"] for event in lift.events if event["kind"] == "action_added"]

    ros.wait_for(lambda: len(added()) == 5, "an event for each action")
    assert added() == ["forward", "left", "stop", "back", "right"]


def test_a_motion_ends_when_its_commands_cease(ros, make_lift):
    commands = ros.node.create_publisher(Twist, "/cmd_vel", RELIABLE)
    lift = make_lift(lift_config(completions=[{"velocity": "cmd_vel", "timeout": 0.05}])).start()
    ros.wait_for(commands.get_subscription_count)
    commands.publish(Twist(linear=Vector3(x=0.2)))
    assert lift.state(1)["action"] == "forward"


def test_a_timer_ends_an_action_in_each_period(ros, make_lift):
    lift = make_lift(lift_config(completions=[{"every": 0.05}])).start()
    lift.sense(2)
    ros.wait_for(lambda: lift.story()[-5:] == [("tick", 2)] * 5, "five ticks")
    periods = [b["time"] - a["time"] for a, b in itertools.pairwise(lift.states[-5:])]
    assert periods == pytest.approx([0.05] * 4, abs=1e-4)


def test_a_bad_completion_is_reported_and_the_node_goes_on(make_lift):
    lift = make_lift().start()
    lift.done.publish(String(data=" "))
    status, _ = lift.diagnosis("completions", lambda status: "empty" in status.message)
    assert status.level == DiagnosticStatus.WARN
    assert lift.act("\x1b[31m%s", 0)["action"] == "\x1b[31m%s"
    lift.process.wait_for_log(r"new action \x1b[31m%s")


def test_an_action_past_the_limit_moves_the_state_and_teaches_nothing(make_lift):
    lift = make_lift(lift_config(actions={f"a{n}": [] for n in range(limits.ACTIONS)})).start()
    lift.act("one_too_many", 2)
    lift.act("a7", 2)
    assert lift.story() == [(None, 0), (None, 2), ("a7", 2)]
    status, _ = lift.diagnosis("learner", lambda status: "one_too_many" in status.message)
    assert status.level == DiagnosticStatus.WARN


def test_completions_past_the_limit_are_reported_and_break_the_chain(ros, make_lift):
    lift, digits = make_lift(), itertools.cycle("0123456")
    node = ros.start("short_queue_node", config=lift.config_path, autostart=True)
    lift.look()

    def burst(size=200):
        for digit in itertools.islice(digits, size):
            lift.done.publish(String(data=digit))

    lift.stream_until(lambda: "20 completions were waiting" in node.log, burst)
    lift.stream_until(lambda: None in [action for action, _ in lift.story()[1:]])
    lift.stream_until(lambda: lift.story()[-1][0], lambda: burst(1))
    assert node.stop() == 0
    for before, after in itertools.pairwise(lift.states):
        if after["step"] == before["step"] + 1 and before["action"] and after["action"]:
            assert int(after["action"]) == (int(before["action"]) + 1) % 7


def test_completions_that_dds_must_resend_keep_their_order_and_their_chain(ros, make_lift):
    """The later ones wait for the resent ones, and then show their old times of arrival."""
    lift = make_lift().start()
    actions = [str(number % 7) for number in range(600)]
    lift.process.popen.send_signal(signal.SIGSTOP)  # so that the transport's buffers overflow
    for action in actions[:-5]:
        lift.done.publish(String(data=action))
    lift.process.popen.send_signal(signal.SIGCONT)
    ros.wait_for(lambda: lift.states[-1]["step"] > 300, "the buffers to drain")
    for action in actions[-5:]:
        lift.done.publish(String(data=action))
    ros.wait_for(lambda: lift.states[-1]["step"] >= len(actions), "the last step")
    expected = [None, *actions]
    assert all(state["action"] == expected[state["step"]] for state in lift.states)
