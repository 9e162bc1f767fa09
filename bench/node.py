"""alp_node against bare rclpy nodes, over DDS on this machine: latency, CPU, and lost completions.

The bare nodes run at the same time as alp_node, and under the same traffic from `rpc_sim`.
"""

from __future__ import annotations

import importlib.util
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from alp_ros.formats.config import load_config
from alp_ros.nodes.isolation import private_graph
from alp_ros.sim.world import World
from alp_ros.store import Store

if TYPE_CHECKING:
    from rclpy.node import Node

CONFIG = "rpc_flat"
LATENCY_STEPS, LATENCY_TARGET = 150, 2.4
CPU_SECONDS, CPU_RATE, CPU_TARGET = 20, 200, 1.2
COMPLETIONS, COMPLETION_RATE = 10_000, 100
PATIENCE = 30.0

BARE = """
import rclpy
from geometry_msgs.msg import PoseStamped, WrenchStamped
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64, String
rclpy.init()
node = rclpy.create_node("bare")
"""
ECHO = f"""{BARE}
node.create_subscription(String, "ping", node.create_publisher(String, "pong", 10).publish, 10)
rclpy.spin(node)
"""
LISTENER = f"""{BARE}
for kind, topic in (PoseStamped, "pose"), (Float64, "rfid"), (WrenchStamped, "load_cell"):
    node.create_subscription(kind, topic, lambda _: None, qos_profile_sensor_data)
rclpy.spin(node)
"""


class Rig:
    """An active alp_node, rpc_sim, and the benchmark's own node."""

    def __init__(self, node: Node, stack: ExitStack, model: Path, **simulator: float) -> None:
        from rclpy.executors import SingleThreadedExecutor

        self.node, self.model, self._stack = node, model, stack
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        stack.callback(self._executor.shutdown)
        self.states = self.listen("alp/state")
        self.learner = self.start_main("learner", config=CONFIG, model=model, autostart="true")
        self.start_main("simulator", **simulator)
        self.wait_for(lambda: self.states)
        self.command = self.sender("action_command")

    def start(self, code: str, *arguments: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-c", code, "--ros-args", "--disable-stdout-logs", *arguments]
        process = self._stack.enter_context(subprocess.Popen(command))
        self._stack.callback(process.kill if code.startswith(BARE) else process.terminate)
        return process

    def start_main(self, module: str, **parameters: object) -> subprocess.Popen[bytes]:
        pairs = (("-p", f"{name}:={value}") for name, value in parameters.items())
        code = f"from alp_ros.nodes.{module} import main; main()"
        return self.start(code, *itertools.chain(*pairs))

    def listen(self, topic: str) -> list[tuple[float, str]]:
        """Each message's text, after the time at which its callback ran."""
        from rclpy.qos import DurabilityPolicy, QoSProfile
        from std_msgs.msg import String

        heard: list[tuple[float, str]] = []
        qos = QoSProfile(depth=COMPLETIONS)
        if topic == "alp/state":
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self.node.create_subscription(
            String, topic, lambda m: heard.append((time.time(), m.data)), qos
        )
        return heard

    def sender(self, topic: str) -> Callable[[str], None]:
        from std_msgs.msg import String

        publisher = self.node.create_publisher(String, topic, COMPLETIONS)
        self.wait_for(publisher.get_subscription_count)
        self.pass_time(1.0)  # for the other side to have matched too
        return lambda text: publisher.publish(String(data=text))

    def ask(self, send: Callable[[str], None], text: str, answers: list[tuple[float, str]]) -> None:
        count = len(answers)
        send(text)
        self.wait_for(lambda: len(answers) > count)

    def wait_for(self, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError("a node did not answer")
            self._executor.spin_once(timeout_sec=0.5)

    def pass_time(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)


@contextmanager
def rig(folder: str | None, **simulator: float) -> Iterator[Rig]:
    import rclpy

    with ExitStack() as stack:
        stack.enter_context(private_graph())
        model = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder))) / "model.db"
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(rclpy.shutdown, context=context)
        node = rclpy.create_node("bench", context=context)
        stack.callback(node.destroy_node)
        yield Rig(node, stack, model, **simulator)


def latency() -> None:
    sensing = load_config(CONFIG).sensing
    with rig("/dev/shm", speed=50) as graph:
        graph.start(ECHO)
        pongs, ping = graph.listen("pong"), graph.sender("ping")
        ours, echoes = [], []
        for action in itertools.islice(World().random_actions(), LATENCY_STEPS):
            graph.ask(graph.command, action, graph.states)
            received, text = graph.states[-1]
            ours.append(received - (json.loads(text)["time"] + sensing.settle + sensing.window))
            graph.pass_time(0.03)  # so that the echo, too, has the machine to itself
            sent = time.time()
            graph.ask(ping, text, pongs)
            echoes.append(pongs[-1][0] - sent)
    median, baseline = 1000 * statistics.median(ours), 1000 * statistics.median(echoes)
    _print("window closed to state received", median, "echo", baseline, "ms", LATENCY_TARGET)


def cpu() -> None:
    with rig(None, rate=CPU_RATE, speed=2) as graph:
        processes = graph.learner, graph.start(LISTENER)
        graph.wait_for(lambda: graph.node.count_subscribers("pose") == len(processes))
        graph.pass_time(1.0)
        began, before = time.monotonic(), [_cpu_seconds(each.pid) for each in processes]
        for action in itertools.islice(World().random_actions(), CPU_SECONDS):
            graph.command(action)
            graph.pass_time(1.0)
        ours, baseline = (
            100 * (_cpu_seconds(process.pid) - start) / (time.monotonic() - began)
            for process, start in zip(processes, before, strict=True)
        )
        steps = len(graph.states) - 1
    measure = f"CPU with three topics at {CPU_RATE} Hz, over {steps} steps"
    _print(measure, ours, "bare subscriber", baseline, "% of a core", CPU_TARGET)


def completions() -> None:
    sent = list(itertools.islice(World().random_actions(), COMPLETIONS))
    with rig(".", rate=CPU_RATE) as graph:  # on the disk, which /tmp may not be
        done, began = graph.sender("action_done"), time.monotonic()
        for number, action in enumerate(sent, start=1):
            done(action)
            graph.pass_time(began + number / COMPLETION_RATE - time.monotonic())
        last_sent = time.time()
        graph.wait_for(lambda: time.time() > graph.states[-1][0] + 2)
        with Store.read(graph.model) as store:
            stored = [record.observation.action for record in store.history(1)]
    published = [json.loads(text)["action"] for _, text in graph.states[1:]]
    verdict = "met" if sent == stored == published else "MISSED"
    print(
        f"{len(sent)} completions at {COMPLETION_RATE} Hz: {len(stored)} stored, {len(published)} "
        f"states received, the last {graph.states[-1][0] - last_sent:.2f} s after its completion; "
        f"target: the same actions in the same order, {verdict}"
    )


def _cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _print(measure: str, ours: float, name: str, baseline: float, unit: str, target: float) -> None:
    ratio = ours / baseline
    print(
        f"{measure}: {ours:.2f} {unit}; {name}: {baseline:.2f} {unit}; "
        f"ratio {ratio:.2f}, target at most {target:g}, {'met' if ratio <= target else 'MISSED'}"
    )


def main() -> None:
    if sys.platform != "linux" or importlib.util.find_spec("rclpy") is None:
        print("skipped: the node's benchmark needs Linux and rclpy")
        return
    latency()
    cpu()
    completions()


if __name__ == "__main__":
    main()
