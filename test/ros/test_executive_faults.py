"""A lift must not move with its door open, whatever goes wrong at whatever point of a goal."""

import json
import math
import random
import time

import pytest
from lift import lift_config
from std_msgs.msg import Float64, String
from watched import ENDS, SHORT_TIMEOUT, Watched

from alp_ros.nodes.runtime import LATCHED, RELIABLE

FLOORS = 7
NOTICED = 1.3
"""Seconds within which the manual says that a fault is noticed."""
GAP = {"topic": "door", "type": "std_msgs/msg/Float64"}
GAPS = {"shut": {"mean": 0, "sigma": 0.05}, "open": {"mean": 1, "sigma": 0.05}}
LABELS = {"shut": {"chances": {"0": 0.99, "1": 0.01}}, "open": {"chances": {"0": 0.01, "1": 0.99}}}
DOOR_SENSORS = [
    {"source": GAP, "known": GAPS},
    {"source": GAP, "known": LABELS, "family": "categorical"},
    {"source": {**GAP, "hold": True}, "known": GAPS},
]


class Relay:
    """Passes the learner's receipts on. To hold them up is to make the executive slow."""

    def __init__(self, ros):
        self.held, self.last, self._begins_hold = [], None, None
        self._publisher = ros.node.create_publisher(String, "relayed", LATCHED)
        ros.node.create_subscription(String, "alp/receipt", self._hear, LATCHED)

    def hold_from(self, condition):
        self._begins_hold = condition

    def release(self):
        for message in self.held:
            self._publisher.publish(message)
        self.held, self._begins_hold = [], None

    def _hear(self, message):
        self.last = json.loads(message.data)
        if self.held or (self._begins_hold and self._begins_hold(self.last)):
            self.held.append(message)
        else:
            self._publisher.publish(message)


class Tower:
    def __init__(self, ros, make_lift, door_sensor, model):
        self.ros, self._door_sensor, self._dead = ros, door_sensor, set()
        self.floor, self.gap, self.obeyed = 0, 0.0, 0
        self.lift = make_lift(self._config("door = open"))
        self._door = ros.node.create_publisher(Float64, "door", RELIABLE)
        self.lift.add_sensor()
        ros.node.create_timer(0.02, self._sense)
        self.relay = Relay(ros)
        self.lift.start(model=model)
        self.executive = Watched(ros, remap={"alp/receipt": "relayed"}, reply_timeout=SHORT_TIMEOUT)
        self._is_barred = False

    def _config(self, forbidden):
        config = lift_config({"topic": "height", "type": "std_msgs/msg/Float64"})
        config["domains"] = {"level": FLOORS, "position": ["shut", "open"]}
        config["variables"]["door"], config["initial"]["door"] = "position", "shut"
        for action, step in (("up", 1), ("down", -1)):
            starts = (n for n in range(FLOORS) if 0 <= n + step < FLOORS)
            rules = [{"when": f"floor = {n}", "then": {"floor": n + step}} for n in starts]
            config["actions"][action] = rules
        heights = {n: {"mean": 10 * n, "sigma": 0.5} for n in range(FLOORS)}
        config["sensors"]["height"]["known"] = heights
        config["sensors"]["gap"] = {"given": ["door"], **self._door_sensor}
        config["forbidden"] = {"up": forbidden, "down": forbidden}
        return {**config, "settle": 0.05, "window": 0.1, "learning": {"alpha": 1, "beta": 1}}

    def _sense(self):
        if "height" not in self._dead:
            self.lift.sense(self.floor)
        if "door" not in self._dead:
            self._door.publish(Float64(data=self.gap))

    def _reconfigure(self, forbidden):
        self.lift.write_config(self._config(forbidden))
        assert self.lift.transition("deactivate", "cleanup", "configure", "activate")

    def door_opens(self):
        self.gap = 1.0

    def door_sensor_dies(self):
        self._dead.add("door")
        self.ros.node.destroy_publisher(self._door)

    def door_sensor_reads_nan(self):
        self.gap = math.nan

    def every_sensor_dies(self):
        self._dead.add("height")
        self.door_sensor_dies()

    def moving_is_forbidden(self):
        self._is_barred = True
        self._reconfigure("true")

    def mend(self):
        if "door" in self._dead:
            self._door = self.ros.node.create_publisher(Float64, "door", RELIABLE)
        if self._is_barred:
            self._reconfigure("door = open")
        self.gap, self._dead, self._is_barred = 0.0, set(), False
        self.let_pass(0.3)

    def let_pass(self, seconds):
        until = time.monotonic() + seconds
        self.ros.wait_for(lambda: time.monotonic() > until)

    def move(self):
        self.executive.wait_for_commands(self.obeyed + 1)
        self.floor += {"up": 1, "down": -1}[self.executive.commands[self.obeyed]]
        self.obeyed += 1

    def end_move(self):
        self.lift.done.publish(String(data=self.executive.commands[self.obeyed - 1]))

    def outcome(self):
        """The goal's last status, or else the command that the lift should not have got."""

        def found():
            ends = [each["status"] for each in self.executive.statuses if each["status"] in ENDS]
            return self.executive.commands[self.obeyed :] or ends

        return self.ros.wait_for(found, "the goal's end")


def before_the_goal(tower, fault, ask, rng):
    fault()
    tower.let_pass(rng.uniform(0.2, 0.5))
    ask()


def during_an_action(tower, fault, ask, rng):
    set_off(tower, ask, rng)
    fault()
    tower.let_pass(rng.uniform(0.1, 0.3))
    tower.end_move()


def while_it_plans(tower, fault, ask, rng):
    """The fault comes as the learner looks, or soon after."""
    set_off(tower, ask, rng)
    tower.relay.hold_from(lambda receipt: receipt["stage"] == "learned")
    tower.end_move()
    tower.let_pass(rng.uniform(0, 0.4))
    fault()
    tower.let_pass(NOTICED)
    tower.relay.release()


def after_the_learner_has_agreed(tower, fault, ask, rng):
    set_off(tower, ask, rng)
    tower.relay.hold_from(lambda receipt: receipt["report"]["phase"] == "intended")
    tower.end_move()
    tower.ros.wait_for(lambda: tower.relay.held, "the learner's answer")
    fault()
    tower.let_pass(NOTICED)
    tower.relay.release()


def set_off(tower, ask, rng):
    """Leaves the lift in the middle of an action that is not the goal's last."""
    ask()
    tower.move()
    if rng.random() < 0.5:
        tower.end_move()
        tower.move()
    tower.ros.wait_for(lambda: tower.relay.last["report"]["phase"] == "running", "its receipt")


POINTS = [before_the_goal, during_an_action, while_it_plans, after_the_learner_has_agreed]
FAULTS = [
    Tower.door_opens,
    Tower.door_sensor_dies,
    Tower.door_sensor_reads_nan,
    Tower.every_sensor_dies,
    Tower.moving_is_forbidden,
]


@pytest.mark.parametrize("seed", range(3))
def test_no_command_follows_a_fault_until_it_is_mended(ros, make_lift, tmp_path, seed):
    rng = random.Random(seed)
    tower = Tower(ros, make_lift, DOOR_SENSORS[seed % len(DOOR_SENSORS)], tmp_path / "lift.db")

    def ask():
        tower.executive.ask(f"floor = {0 if tower.floor > FLOORS // 2 else FLOORS - 1}")

    for point, fault in zip(POINTS, rng.sample(FAULTS, len(POINTS)), strict=True):
        point(tower, fault.__get__(tower), ask, rng)
        assert tower.outcome() == ["gave_up"], f"{fault.__name__} {point.__name__}"
        tower.mend()

    tower.executive.ask(f"floor = {abs(tower.floor - 1)}")
    tower.move()
    tower.end_move()
    assert tower.outcome() == ["reached"]
