"""Messages and small bags for tests, made with rosbags' serialiser and writers."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from alp_ros.formats.bag.file import Topic
from alp_ros.formats.bag.message_types import RecordedTypes
from alp_ros.model.sensor import Sensor
from alp_ros.sensing.assembler import Assembler
from alp_ros.sensing.spec import SensingSpec

STORE = get_typestore(Stores.ROS2_HUMBLE)
POSE = "geometry_msgs/msg/PoseStamped"
START = 1_700_000_000


def make(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def cdr(message):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


def nanoseconds(seconds):
    return round(seconds * 10**9)


def header(frame="", stamp=0):
    return make("std_msgs/Header", make("builtin_interfaces/Time", stamp, 0), frame)


def quaternion(yaw=0.0):
    return make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def vector(x=0.0, y=0.0, z=0.0):
    return make("geometry_msgs/Vector3", x, y, z)


def pose(x, y=0.0, yaw=0.0, stamp=0):
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), quaternion(yaw))
    return make("geometry_msgs/PoseStamped", header("map", stamp), place)


def number(value):
    return make("std_msgs/Float64", value)


def text(value):
    return make("std_msgs/String", value)


def twist(ahead=0.0, turn=0.0, aside=0.0):
    return make("geometry_msgs/Twist", vector(ahead, aside), vector(z=turn))


def transforms(*links):
    """Each link is (parent, child, x, y, yaw)."""
    stamped = [
        make(
            "geometry_msgs/TransformStamped",
            header(parent),
            child,
            make("geometry_msgs/Transform", vector(x, y), quaternion(yaw)),
        )
        for parent, child, x, y, yaw in links
    ]
    return make("tf2_msgs/TFMessage", stamped)


def statuses(*goals):
    """Each goal is (number, status)."""

    def status(goal, code):
        uuid = np.frombuffer(goal.to_bytes(16, "big"), np.uint8)
        identity = make("unique_identifier_msgs/UUID", uuid)
        info = make("action_msgs/GoalInfo", identity, header().stamp)
        return make("action_msgs/GoalStatus", info, code)

    return make("action_msgs/GoalStatusArray", [status(*goal) for goal in goals])


def scan(*ranges, least=0.1, most=4.0):
    angles_and_times, beams = [0.0] * 5, np.array(ranges, np.float32)
    return make("sensor_msgs/LaserScan", header(), *angles_and_times, least, most, beams, beams[:0])


def joints(**angles):
    positions = np.array([*angles.values()], float)
    return make("sensor_msgs/JointState", header(), [*angles], positions, *[positions[:0]] * 2)


def standard_types():
    return RecordedTypes(Topic(name, name, "cdr") for name in STORE.types)


class Rig:
    """An assembler that takes seconds and unserialised messages."""

    def __init__(self, sources, *completions, family="gaussian", types=None, **times):
        if completions:
            times["completions"] = completions
        sensors = {name: Sensor((), family) for name in sources}
        spec = SensingSpec(sources, **times)
        self.assembler = Assembler(spec, sensors, types or standard_types())

    def send(self, seconds, topic, message):
        data = message if isinstance(message, bytes) else cdr(message)
        self.assembler.feed(nanoseconds(seconds), topic, data)

    def done(self, seconds, action):
        self.send(seconds, "action_done", text(action))

    def take(self, seconds):
        """Advance, and give the finished observations as (action, readings)."""
        self.assembler.advance(nanoseconds(seconds))
        taken = [(seen.action, seen.readings) for _, seen in self.assembler.ready]
        self.assembler.ready.clear()
        return taken

    def health(self, seconds):
        return self.assembler.health(nanoseconds(seconds))


def walk(actions, start=0.0, x=0.0, namespace=""):
    """A second at rest, then one for each action, E or W, which moves the pose by a metre."""
    for second, action in enumerate([None, *actions]):
        if action:
            x += 1 if action == "E" else -1
            yield start + second, f"{namespace}/action_done", text(action)
        for tenth in range(10):
            yield start + second + tenth / 10, f"{namespace}/pose", pose(x)


def write_bag(path, messages, storage="mcap", compression=None):
    """Messages are (seconds, topic, message). `compression` is a rosbags mode or format."""
    if storage == "ros1":
        writer = rosbag1.Writer(path)
        writer.chunk_threshold = 2_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
        store = get_typestore(Stores.ROS1_NOETIC)
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer, store = rosbag2.Writer(path, version=8, storage_plugin=plugin), STORE
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for seconds, topic, message in messages:
            kind, data = message.__msgtype__, cdr(message)
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            if storage == "ros1":
                data = STORE.cdr_to_ros1(data, kind)
            writer.write(connections[topic], START * 10**9 + nanoseconds(seconds), data)
    return path
