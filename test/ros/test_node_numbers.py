"""A `BatteryState` in, and numbers out on every topic."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64, Int32, String
from visualization_msgs.msg import MarkerArray

from alp_ros.nodes.runtime import LATCHED

CONFIG = """
domains: {place: 1}
variables: {robot: place, battery: number, wear: number}
initial: {robot: 0}
keep: [battery >= 15]
actions: {work: [{when: true, then: {battery: {value: battery - 10, spread: 1}}}]}
sensors:
  x:
    given: [robot]
    known: {0: {mean: 0, sigma: 0.1}}
    source: {topic: pose, type: geometry_msgs/PoseStamped, field: pose.position.x}
  y:
    given: [robot]
    known: {0: {mean: 0, sigma: 0.1}}
    source: {topic: pose, type: geometry_msgs/PoseStamped, field: pose.position.y}
  gauge:
    given: [battery]
    new: {sigma: 0.1}
    source: {topic: battery_state, type: sensor_msgs/BatteryState, field: percentage, scale: 100}
"""


@pytest.mark.usefixtures("depot_interfaces")
def test_a_number_has_topics_of_its_own_and_leaves_the_others_as_they_were(ros, tmp_path):
    from alp_ros_interfaces.msg import Numbers, State

    (config := tmp_path / "robot.yaml").write_text(CONFIG)
    states = ros.listen_json("alp/state", LATCHED)
    ros.start("alp_node", config=config, autostart=True)
    poses, gauge = ros.publisher("pose", PoseStamped), ros.publisher("battery_state", BatteryState)
    done, battery = ros.publisher("action_done", String), BatteryState(percentage=0.2, present=True)
    ros.node.create_timer(0.02, lambda: (poses.publish(PoseStamped()), gauge.publish(battery)))
    ros.wait_for(lambda: states, "the first look")
    battery.percentage = 0.11
    done.publish(String(data="work"))
    state = ros.wait_for(lambda: states[1:], "the step")[0]
    assert state["state"] == {"robot": 0, "battery": pytest.approx(11, abs=0.05), "wear": None}
    assert state["spread"] == {"battery": pytest.approx(0.1, abs=0.01), "wear": None}

    def latest(topic, kind, is_wanted=lambda _: True):
        heard = ros.listen(topic, kind, 10 if kind is DiagnosticArray else LATCHED)
        return ros.wait_for(lambda: next(filter(is_wanted, heard), None), topic)

    assert latest("alp/state/robot", Int32).data == 0
    latest("alp/state/battery", Float64, lambda m: m.data == state["state"]["battery"])
    assert math.isnan(latest("alp/state/wear", Float64).data)
    assert [v.variable for v in latest("alp/typed_state", State).variables] == ["robot"]
    charge, wear = latest("alp/typed_numbers", Numbers, lambda m: m.step == 1).numbers
    assert (charge.value, charge.predicted) == pytest.approx((11, 10), abs=0.05)
    assert math.isnan(wear.value)
    latest("alp/markers", MarkerArray, lambda m: any("battery = 1" in x.text for x in m.markers))
    array = latest("/diagnostics", DiagnosticArray, lambda m: "`keep`" in m.status[0].message)
    assert array.status[0].level == DiagnosticStatus.WARN
    assert any(
        pair.key == "number battery" and "+- 0.1" in pair.value for pair in array.status[0].values
    )
