"""A running learner is told of objects that come and go."""

import json
import signal
import uuid
from dataclasses import replace

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from tag_reader import SENSORS

from alp_ros.nodes.runtime import LATCHED
from alp_ros.sensing.reports import Report

CONFIG = """
domains: {place: [lab, ward], box: []}
variables: {robot: place, at(box): place, held(box): bool}
initial: {robot: lab}
constraints: ["forall(b in box, held(b) -> at(b) = robot)"]
actions: {wait: [], pick: {parameters: {b: box}}}
window: 0.3
"""


class Ward:
    """A robot that stands in the lab, and hears the tags in `near`."""

    def __init__(self, ros, tmp_path):
        self.ros, self.near, self._folder = ros, [], tmp_path
        (tmp_path / "robot.yaml").write_text(CONFIG + SENSORS)
        self.states, self.events = ros.listen_json("alp/state"), ros.listen_json("alp/events")
        self.domains = ros.listen_json("alp/domain", LATCHED)
        self.start()
        x, tags = ros.publisher("x", Float64), ros.publisher("tags", JointState)
        self.done = ros.publisher("action_done", String)
        self.topics = {name: ros.publisher(f"alp/{name}", String) for name in ("tell", "retire")}

        def sense():
            x.publish(Float64())
            tags.publish(JointState(name=self.near, position=[-50.0] * len(self.near)))

        ros.node.create_timer(0.02, sense)
        ros.wait_for(lambda: self.states, "the first look")

    def start(self):
        config, model = self._folder / "robot.yaml", self._folder / "model.db"
        self.process = self.ros.start("alp_node", config=config, model=model, autostart=True)

    def say(self, topic, text):
        """The event that answers it."""
        self.events.clear()
        self.topics[topic].publish(String(data=text))
        return self.ros.wait_for(lambda: [e for e in self.events if e["subject"] == text], text)[0]

    def step(self):
        number = self.states[-1]["step"] + 1
        self.done.publish(String(data="wait"))
        return self.state_when(lambda state: state["step"] == number)["state"]

    def state_when(self, is_wanted):
        return self.ros.wait_for(lambda: next(filter(is_wanted, self.states), None), "a state")

    def has_topic(self, name):
        return bool(self.ros.node.count_publishers(f"/alp/state/{name}"))


def test_objects_come_and_go_by_topic(ros, tmp_path):
    ward = Ward(ros, tmp_path)
    assert ward.say("tell", "at(p9) = ward and not held(p9)")["kind"] == "told"
    told = ward.state_when(lambda state: "news" in state)
    assert (told["step"], told["state"]) == (0, {"robot": 0, "at(p9)": 1, "held(p9)": 0})
    ros.wait_for(lambda: ward.domains and "p9" in str(ward.domains[-1]), "p9 in the domain")
    ros.wait_for(lambda: ward.has_topic("at_p9"), "its topic")
    for topic, text, why in [
        ("tell", "at(p8) = attic", "attic"),
        ("tell", "at(p8) = lab and at(p8) = ward", "contradicts itself"),
        ("tell", "held(p9)", "breaks the constraint"),
        ("retire", "p8", "not a known object"),
    ]:
        answer = ward.say(topic, text)
        assert (answer["kind"], why in answer["text"]) == ("news_refused", True)
    assert ward.step() == told["state"]

    # The retirement comes while the window is open, and so after the step that still hears p9.
    ward.near = ["p9"]
    ward.done.publish(String(data="wait"))
    assert ward.say("retire", "p9")["step"] == 2
    ward.near = []
    assert ward.state_when(lambda state: state.get("news") == "retired p9")["state"] == {"robot": 0}
    ros.wait_for(lambda: not ward.has_topic("at_p9"), "its topic to go")
    assert ward.say("retire", "p9")["kind"] == "news_refused"
    assert ward.step() == {"robot": 0}
    ward.near = ["p9"]
    assert ward.step()["at(p9)"] == 0

    ward.near = []
    report = Report(uuid.uuid4().hex, "intended", "pick(p9)")
    reports = ros.publisher("action_report", String)
    receipts = ros.listen_json("alp/receipt", LATCHED)
    for phase, answer in (("intended", "news_refused"), ("withdrawn", "retired")):
        reports.publish(String(data=json.dumps(replace(report, phase=phase).data())))
        ros.wait_for(lambda phase=phase: receipts and phase in str(receipts[-1]), "a receipt")
        assert ward.say("retire", "p9")["kind"] == answer
    assert ward.say("tell", "at(p10) = ward")["kind"] == "told"
    ward.process.stop(signal.SIGKILL)
    ward.start()
    states = ros.listen_json("alp/state", LATCHED)
    look = ros.wait_for(lambda: [state for state in states if state["step"] == 5], "a first look")
    assert look[0]["state"] == {"robot": 0, "at(p10)": 1, "held(p10)": None}


@pytest.mark.usefixtures("depot_interfaces")
def test_the_services_answer_once_the_news_is_taken(ros, tmp_path):
    from alp_ros_interfaces.srv import Retire, Tell

    ward = Ward(ros, tmp_path)
    ward.near = ["p9"]
    ward.done.publish(String(data="wait"))
    ward.state_when(lambda state: state["step"] == 1)
    assert ros.call("/alp/tell", Tell, news="at(p1) = ward").success
    refused = ros.call("/alp/tell", Tell, news="at(p2) = attic")
    assert (refused.success, "attic" in refused.message) == (False, True)
    assert ros.call("/alp/retire", Retire, name="p9").message == "retired p9"
    assert not ros.call("/alp/retire", Retire, name="p9").success
    ward.near = []
    assert ward.step() == {"robot": 0, "at(p1)": 1, "held(p1)": None}
    assert ros.transition("deactivate")
    assert "not active" in ros.call("/alp/retire", Retire, name="p1").message
