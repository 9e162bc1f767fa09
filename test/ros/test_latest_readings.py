"""What the check before a command takes the sensors to read."""

from recordings import cdr, joints, nanoseconds, number, standard_types, text, transforms

from alp_ros.formats.config import parse_config
from alp_ros.nodes.learner.latest_readings import LatestReadings

CONFIG = parse_config(
    """
domains: {place: 1, box: [red, green]}
variables: {robot: place, at(box): place}
sensors:
  gap: {given: robot, source: {topic: gap, type: std_msgs/msg/Float64}}
  x: {given: robot, source: {parent: map, child: base, field: translation.x}}
  sign:
    given: robot
    family: categorical
    known: {0: {chances: {lab: 0.9}}}
    source: {topic: sign, type: std_msgs/msg/String, hold: true}
  rssi:
    parameters: {b: box}
    given: robot = at(b)
    source: {topic: tags, type: sensor_msgs/JointState, field: 'position[*]', object: 'name[*]',
             unheard: -90}
""",
    "robot.yaml",
)


class Listener:
    def __init__(self):
        self.latest = LatestReadings(CONFIG, standard_types())

    def send(self, seconds, topic, message):
        self.latest.feed(nanoseconds(seconds), topic, cdr(message))

    def read(self, seconds, trouble=""):
        self.latest.feed(nanoseconds(seconds), None, b"")
        return self.latest.read(CONFIG.domain.variables, lambda _: trouble)


def test_a_stream_gives_its_last_window_for_a_second():
    listener = Listener()
    for tenth, gap in enumerate([0.0] * 20 + [1.0, 1.0, 50.0, 1.0]):
        listener.send(tenth / 10, "gap", number(gap))
    listener.send(2.3, "tags", joints(red=-50))
    expected = {"gap": 1, "rssi(red)": -50, "rssi(green)": -90}
    assert [listener.read(at) for at in (2.3, 3.2, 3.4)] == [expected, expected, {}]


def test_a_held_value_lasts_as_long_as_its_publisher_and_its_clock():
    listener = Listener()
    listener.send(5, "sign", text("LAB"))
    assert listener.read(500) == {"sign": "lab"}
    assert listener.read(500, "nothing publishes /sign") == {}
    assert listener.read(6) == {}


def test_a_pose_is_lost_with_any_link_of_its_chain():
    listener, seen = Listener(), []
    for tenth in range(150):
        if tenth < 50:
            listener.send(tenth / 10, "/tf", transforms(("map", "odom", 10, 0, 0)))
        listener.send(tenth / 10, "/tf", transforms(("odom", "base", 2, 0, 0)))
        if tenth % 50 == 49:
            seen.append(listener.read(tenth / 10))
    assert seen == [{"x": 12}, {}, {}]
