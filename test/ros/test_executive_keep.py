"""The executive and the real learner under `keep`, with the test as a lift that has a battery."""

import json

import pytest
from lift import HEIGHT, lift_config
from std_msgs.msg import Float64, String
from watched import ENDS, Watched

from alp_ros.formats.config import parse_config
from alp_ros.model.arithmetic import Estimate
from alp_ros.nodes.learner.gate import Gate
from alp_ros.nodes.receipt import Receipt
from alp_ros.nodes.runtime import LATCHED, RELIABLE
from alp_ros.sensing.reports import Report


def battery_lift():
    config = lift_config(keep=["battery >= 20"])
    config["variables"]["battery"] = "number"
    drain = {
        "when": True,
        "then": {"battery": {"value": "battery - 10", "spread": 0.3}},
        "held": 50,
    }
    config["actions"]["up"].append(drain)
    config["actions"]["charge"] = [{"when": "floor = 0", "then": {"battery": 100}, "held": 50}]
    meter = {"source": {**HEIGHT, "topic": "percent"}, "given": ["battery"], "new": {"sigma": 0.2}}
    config["sensors"] = {"percent": meter, **config["sensors"]}
    return config


def test_it_bears_a_small_error_and_charges_in_time(ros, make_lift):
    lift = make_lift(battery_lift())
    meter = ros.node.create_publisher(Float64, "percent", RELIABLE)
    lift.launch(autostart=True)
    ros.wait_for(meter.get_subscription_count, "the meter to be heard")
    lift.add_sensor()

    def show(percent):
        return lambda: meter.publish(Float64(data=percent))

    def carry_out(count, floor, percent):
        executive.wait_for_commands(count)
        show(percent)()
        lift.announce(executive.commands[count - 1], floor)

    lift.stream_until(lambda: lift.states and lift.done.get_subscription_count(), show(50.0))
    executive = Watched(ros)
    executive.ask("floor = 2")
    carry_out(1, floor=1, percent=39.6)
    carry_out(2, floor=2, percent=29.8)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert not any("surprise" in status["reason"] for status in executive.statuses)

    executive.ask("floor = 1 and battery >= 25")
    carry_out(3, floor=1, percent=29.8)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    executive.process.stop()  # or it would follow the intention below as an earlier one's
    receipts = ros.listen("alp/receipt", String, LATCHED, convert=lambda m: Receipt.parse(m.data))
    intention = String(data=json.dumps(Report("f" * 32, "intended", "up").data()))
    reports = ros.publisher("action_report", String)

    def objections():
        return [each.objection for each in receipts if each.report and each.report.id == "f" * 32]

    lift.stream_until(objections, lambda: reports.publish(intention))
    assert objections()[0] == "it could break `battery >= 20` of `keep`"  # it would leave 19.8
    reports.publish(String(data=json.dumps(Report("f" * 32, "withdrawn", "up").data())))
    ros.wait_for(lambda: receipts[-1].stage == "learned", "the intention to be withdrawn")

    executive.statuses.clear()
    executive.process = ros.start("alp_executive", goal="floor = 2")
    for count, (floor, percent) in enumerate(
        [(0, 29.8), (0, 100.0), (1, 90.0), (2, 80.0)], start=4
    ):
        carry_out(count, floor, percent)
    assert executive.wait_for(*ENDS)["status"] == "reached"
    assert executive.commands == ["up", "up", "down", "down", "charge", "up", "up"]


@pytest.mark.parametrize(
    ("action", "battery", "reading", "says"),
    [
        ("up", 50.0, 49.6, ""),
        ("up", 30.9, 30.9, ""),  # within a plan's margin, but not within the last one
        ("up", 30.5, 30.5, "it could break `battery >= 20` of `keep`"),
        ("up", 50.0, 35.0, "the readings of percent no longer fit the value of battery"),
        ("up", 50.0, None, "there is no fresh reading of percent; see /diagnostics"),
        ("charge", 50.0, None, ""),
        ("up", 15.0, 15.0, ""),  # it may be the way back
    ],
)
def test_what_the_learner_objects_to(action, battery, reading, says):
    config = parse_config(json.dumps(battery_lift()), "lift.yaml")
    state, before = (
        {"floor": 0, "battery": Estimate(battery, 0.1)},
        {"height": 0.0, "percent": battery},
    )
    latest = {"height": 0.0} | ({} if reading is None else {"percent": reading})
    assert Gate(config, action, state, {}, 0.75, before, latest).objection() == says
