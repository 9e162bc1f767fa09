"""The demo's stage on ROS: the three nodes as processes, watched over DDS."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from alp_ros.errors import AlpError
from alp_ros.formats.config import Config, parse_config
from alp_ros.model.variables import State
from alp_ros.nodes.isolation import private_graph
from alp_ros.nodes.runtime import LATCHED, RELIABLE
from alp_ros.sim import demo
from alp_ros.store import Record, Store

_SPEED = 25
_REPLY_SECONDS = 10.0
_SILENCE_SECONDS = 60.0
_STOPPING_SECONDS = 10.0
_FINISHED = ("reached", "gave_up", "refused")


@contextmanager
def three_nodes() -> Iterator[ThreeNodes]:
    """On a domain id of their own, and all stopped at the end, however it comes."""
    with ExitStack() as resources:
        resources.enter_context(private_graph())
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        resources.callback(rclpy.try_shutdown)
        node = Node("alp_demo")
        resources.callback(node.destroy_node)
        yield ThreeNodes(node, resources)


class ThreeNodes:
    def __init__(self, node: Node, resources: ExitStack) -> None:
        self.narrator = demo.Narrator()
        self._resources = resources
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._logs = Path(resources.enter_context(tempfile.TemporaryDirectory()))
        self._model = self._logs / "model.db"
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._latest: dict[str, Any] = defaultdict(dict)
        self._early_events: list[dict[str, Any]] = []
        self._later_looks = 0
        """Steps of the learner that the simulator does not count."""
        self._last_heard = time.monotonic()
        self._goals = node.create_publisher(String, "alp_executive/goal", RELIABLE)
        for topic in ("alp/state", "alp/domain", "alp_executive/status", "rpc_sim/truth"):
            node.create_subscription(String, topic, self._keeper(topic), LATCHED)
        node.create_subscription(String, "alp/events", self._on_event, RELIABLE)

    def explore(self, actions: int) -> None:
        self._start("learner", config=demo.CONFIG, model=str(self._model), autostart=True)
        self._start("simulator", speed=_SPEED)
        self._start(
            "executive",
            explore=actions,
            max_actions=demo.DELIVERY_ACTIONS,
            reply_timeout=_REPLY_SECONDS,
        )
        self._wait(lambda: self._status("status") == "idle" and self._status("actions") == actions)
        self._wait(self._caught_up)

    def pursue(self, goal: str) -> None:
        self._wait(self._goals.get_subscription_count)
        self._goals.publish(String(data=goal))
        self._wait(lambda: self._status("status") in _FINISHED)
        self._wait(self._caught_up)

    def learned(self) -> Config:
        self._wait(lambda: self._latest["alp/domain"])
        return parse_config(json.dumps(self._latest["alp/domain"]), "alp/domain")

    def belief(self) -> State:
        return dict(self._latest["alp/state"]["state"])

    def truth(self) -> Mapping[str, int]:
        return dict(self._latest["rpc_sim/truth"]["state"])

    def history(self) -> list[Record]:
        with Store.read(self._model) as store:
            return list(store.history())

    def _status(self, key: str) -> object:
        return self._latest["alp_executive/status"].get(key)

    def _caught_up(self) -> bool:
        """Whether the last state has come. Topics overtake each other, and a reply can be lost."""
        state, truth = self._latest["alp/state"], self._latest["rpc_sim/truth"]
        is_quiet = time.monotonic() - self._last_heard > _REPLY_SECONDS
        return bool(
            state and truth and (state["step"] - self._later_looks >= truth["step"] or is_quiet)
        )

    def _keeper(self, topic: str) -> Callable[[String], None]:
        def keep(message: String) -> None:
            self._latest[topic] = data = json.loads(message.data)
            self._last_heard = time.monotonic()
            if topic == "alp/state":
                self._later_looks += data["action"] is None and data["step"] > 0
                self.narrator.step(data["step"], data["action"], data["state"])
                self._print_events()

        return keep

    def _on_event(self, message: String) -> None:
        self._early_events.append(json.loads(message.data))
        self._print_events()

    def _print_events(self) -> None:
        """Each one under the state of its step, whichever came first."""
        shown = self._latest["alp/state"].get("step", -1)
        while self._early_events and self._early_events[0]["step"] <= shown:
            event = self._early_events.pop(0)
            self.narrator.event(event["kind"], event["text"], event["value"])

    def _start(self, module: str, **parameters: object) -> None:
        code = f"from alp_ros.nodes.{module} import main; raise SystemExit(main())"
        command = [sys.executable, "-c", code, "--ros-args"]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value)}"]
        with (self._logs / module).open("wb") as log:
            process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)
        self._processes[module] = process
        self._resources.callback(_stop, process)

    def _wait(self, condition: Callable[[], object]) -> None:
        while not condition():
            for module, process in self._processes.items():
                if process.poll() is not None:
                    raise AlpError(f"the {module} has exited:\n{self._log(module)}")
            if time.monotonic() - self._last_heard > _SILENCE_SECONDS:
                logs = "".join(map(self._log, self._processes))
                raise AlpError(f"the nodes have been silent for {_SILENCE_SECONDS:g} s:\n{logs}")
            self._executor.spin_once(timeout_sec=0.1)

    def _log(self, module: str) -> str:
        return (self._logs / module).read_text(errors="replace")


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.send_signal(signal.SIGINT)
    try:
        process.wait(_STOPPING_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
