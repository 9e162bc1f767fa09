"""A robot for alp_node to learn: a lift with floors 10 m apart, and a sensor of its height."""

import json
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64, String

from alp_ros.nodes.runtime import LATCHED, RELIABLE

EVERY_STATE = QoSProfile(depth=5000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
HEIGHT = {"topic": "height", "type": "std_msgs/msg/Float64", "hold": True}
"""Held, so that what a step reads does not depend on how fast the test runs."""


def lift_config(source=HEIGHT, **sections):
    known = {floor: {"mean": 10.0 * floor, "sigma": 0.5} for floor in range(3)}
    return {
        "domains": {"level": 3},
        "variables": {"floor": "level"},
        "initial": {"floor": 0},
        "actions": {
            "up": [{"when": f"floor = {n}", "then": {"floor": n + 1}} for n in (0, 1)],
            "down": [{"when": f"floor = {n}", "then": {"floor": n - 1}} for n in (1, 2)],
        },
        "sensors": {
            "height": {"source": source, "given": ["floor"], "new": {"sigma": 0.5}, "known": known}
        },
        "settle": 0,
        "window": 0.01,
        "learning": {},
        **sections,
    }


class Lift:
    """Stands between a test and one alp_node, or several in turn.

    DDS announces a node's publishers in the order that they were made, and its subscriptions too.
    The sensor's and ~/state's are made last, so the first state shows that all are matched.
    """

    def __init__(self, ros, folder, config=None, *, namespace="", completion_qos=RELIABLE):
        self.ros, self.namespace, self.name = ros, namespace, f"{namespace}/alp"
        self.config_path = folder / f"lift{namespace.replace('/', '_')}.yaml"
        self.write_config(config or lift_config())
        self.events = ros.listen_json(f"{self.name}/events")
        self.domains = ros.listen_json(f"{self.name}/domain", LATCHED)
        self.states = ros.listen_json(f"{self.name}/state", EVERY_STATE)
        self._diagnostics = ros.listen("/diagnostics", DiagnosticArray)
        self.done = ros.node.create_publisher(String, f"{namespace}/action_done", completion_qos)
        self.sensor = None
        self.message = lambda height: Float64(data=height)
        self.height = 0.0

    def write_config(self, config):
        self.config_path.write_text(json.dumps(config))

    def add_sensor(self, kind=Float64, qos=RELIABLE, topic="height"):
        self.sensor = self.ros.node.create_publisher(kind, f"{self.namespace}/{topic}", qos)

    def launch(self, **parameters):
        parameters = {"config": self.config_path, **parameters}
        self.process = self.ros.start("alp_node", namespace=self.namespace, **parameters)
        return self

    def start(self, **parameters):
        """Launch an active node, and wait for its first look."""
        self.launch(autostart=True, **parameters)
        self.look()
        return self

    def look(self):
        """Stream the sensor until the next state, and give that."""
        if self.sensor is None:
            self.add_sensor()
        seen = len(self.states)
        self.stream_until(lambda: len(self.states) > seen)
        self.ros.wait_for(self.done.get_subscription_count if self._uses_topic() else lambda: True)
        return self.states[seen]

    def stream_until(self, condition, send=None):
        sent = 0.0

        def stream():
            nonlocal sent
            if time.monotonic() > sent + 0.01:
                sent = time.monotonic()
                self.sense()
                if send:
                    send()
            return condition()

        return self.ros.wait_for(stream, "the node to answer")

    def sense(self, floor=None):
        if floor is not None:
            self.height = 10.0 * floor
        self.sensor.publish(self.message(self.height))

    def announce(self, action, floor):
        self.sense(floor)
        self.done.publish(String(data=action))

    def act(self, action, floor):
        """End an action on a floor, and give the state that the node answers."""
        seen = len(self.states)
        self.announce(action, floor)
        return self.state(seen)

    def state(self, index):
        self.ros.wait_for(lambda: len(self.states) > index, f"state {index} of {self.name}")
        return self.states[index]

    def story(self):
        return [(each["action"], each["state"]["floor"]) for each in self.states]

    def transition(self, *labels):
        return all(self.ros.transition(label, self.name) for label in labels)

    def diagnosis(self, part, condition=lambda _: True):
        """The next status of a part that meets the condition, with its values as a dict."""
        name = f"{self.name.lstrip('/')}: {part}"
        self._diagnostics.clear()

        def found():
            statuses = (status for array in self._diagnostics for status in array.status)
            return next((each for each in statuses if each.name == name and condition(each)), None)

        status = self.ros.wait_for(found, f"a diagnosis of {name}")
        return status, {each.key: each.value for each in status.values}

    def _uses_topic(self):
        return "completions" not in json.loads(self.config_path.read_text())
