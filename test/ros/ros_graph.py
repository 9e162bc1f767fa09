"""The test's side of a ROS graph. Its node spins only while the test waits."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.action import ActionClient, ActionServer
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import String

import alp_ros
from alp_ros.nodes.runtime import RELIABLE

PATIENCE = 20.0
"""Seconds. Only a failing test waits this long."""
MODULES = {
    "alp_node": "alp_ros.nodes.learner",
    "depot_sim": "alp_ros.nodes.simulator.depot",
    "rpc_sim": "alp_ros.nodes.simulator",
    "alp_executive": "alp_ros.nodes.executive",
}


class NodeProcess:
    def __init__(self, graph, command, log_path):
        self._graph, self._log_path = graph, log_path
        roots = [Path(alp_ros.__file__).parents[1], Path(__file__).parent]
        path = os.pathsep.join([*map(str, roots), *filter(None, [os.environ.get("PYTHONPATH")])])
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(
                command,
                stdout=log,
                stderr=subprocess.STDOUT,
                cwd=log_path.parent,
                env={**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONPATH": path},
            )
        self.may_exit = False

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def wait_for_log(self, text):
        self._graph.wait_for(lambda: text in self.log, f"{text!r} in the log")

    def wait(self):
        """The exit status."""
        self.may_exit = True
        self._graph.wait_for(lambda: self.popen.poll() is not None, "the process to exit")
        return self.popen.returncode

    def stop(self, number=signal.SIGINT):
        """Send a signal, and give the exit status."""
        self.popen.send_signal(number)
        return self.wait()


class Graph:
    def __init__(self, folder):
        self._folder = folder
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node(
            "test", context=self._context, start_parameter_services=False, enable_rosout=False
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._processes = []
        self._clients = {}

    def start(self, executable, *, namespace=None, remap=None, **parameters):
        """Run one of the package's executables, or the `main` of any module, as a process."""
        module = MODULES.get(executable, executable)
        command = [sys.executable, "-c", f"from {module} import main; raise SystemExit(main())"]
        command.append("--ros-args")
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, default=str, ensure_ascii=False)}"]
        for old, new in {**(remap or {}), **({"__ns": namespace} if namespace else {})}.items():
            command += ["-r", f"{old}:={new}"]
        log_path = self._folder / f"{executable}_{len(self._processes)}.log"
        self._processes.append(NodeProcess(self, command, log_path))
        return self._processes[-1]

    def wait_for(self, condition, what="a condition", timeout=PATIENCE):
        """Spin until the condition gives something true, and give that. Fails if a node dies."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if any(not p.may_exit and p.popen.poll() is not None for p in self._processes):
                if result := condition():
                    break
                pytest.fail(f"a node exited while waiting for {what}")
            if time.monotonic() > deadline:
                pytest.fail(f"waited {timeout:g} s for {what}")
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def listen(self, topic, kind, qos=RELIABLE, convert=lambda message: message):
        """A list that grows with the topic's messages while the test waits."""
        inbox = []
        self.node.create_subscription(kind, topic, lambda m: inbox.append(convert(m)), qos)
        return inbox

    def listen_json(self, topic, qos=RELIABLE):
        return self.listen(topic, String, qos, lambda message: json.loads(message.data))

    def publisher(self, topic, kind, qos=RELIABLE, *, subscribers=1):
        """A publisher that has been matched with so many subscriptions."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_for(
            lambda: publisher.get_subscription_count() >= subscribers, f"a subscriber to {topic}"
        )
        return publisher

    def call(self, service, kind, **request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
            self._wait_until_answerable(service.rpartition("/")[0])
        client = self._clients[service]
        self.wait_for(client.service_is_ready, f"the service {service}")
        future = client.call_async(kind.Request(**request))
        self.wait_for(future.done, f"an answer from {service}")
        return future.result()

    def _wait_until_answerable(self, node):
        """A server drops its answer if it has yet to find the client, and it finds them in turn."""
        probe = self.node.create_client(ListParameters, f"{node}/list_parameters")
        self.wait_for(probe.service_is_ready, f"the services of {node}")
        asked, again = [], 0.0

        def answered():
            nonlocal again
            if time.monotonic() > again:
                again = time.monotonic() + 0.5
                asked.append(probe.call_async(ListParameters.Request()))
            return any(future.done() for future in asked)

        self.wait_for(answered, f"an answer from {node}")

    def transition(self, label, node="/alp"):
        """Ask for a lifecycle transition, by label or by id. Gives whether it succeeded."""
        wanted = Transition(id=label) if isinstance(label, int) else Transition(label=label)
        return self.call(f"{node}/change_state", ChangeState, transition=wanted).success

    def lifecycle_state(self, node="/alp"):
        return self.call(f"{node}/get_state", GetState).current_state.label

    def set_parameters(self, node="/alp", **values):
        """Set them all or none. Gives the result, with `successful` and `reason`."""
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        service = f"{node}/set_parameters_atomically"
        return self.call(service, SetParametersAtomically, parameters=parameters).result

    def get_parameter(self, name, node="/alp"):
        (value,) = self.call(f"{node}/get_parameters", GetParameters, names=[name]).values
        return parameter_value_to_python(value)

    def close(self):
        for process in self._processes:
            process.popen.terminate()
        for process in self._processes:
            try:
                process.popen.wait(PATIENCE)
            except subprocess.TimeoutExpired:
                process.popen.kill()
                process.popen.wait()
            print(f"--- {process.popen.args[2:]}\n{process.log[-6000:]}")  # shown on failure
        self._executor.shutdown()
        # destroy_node leaves these, and they keep the node on DDS, where a later test may meet it.
        for waitable in list(self.node.waitables):
            if isinstance(waitable, ActionClient | ActionServer):
                waitable.destroy()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
