"""Where readings and completions come from. Each class's fields are its config keys."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from alp_ros import limits
from alp_ros.errors import AlpError
from alp_ros.model.names import split_call
from alp_ros.model.observation import Reading, label
from alp_ros.sensing.paths import is_path

STRING = "std_msgs/msg/String"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
GOAL_STATUSES = "action_msgs/msg/GoalStatusArray"
VELOCITIES = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
BATTERY = "sensor_msgs/msg/BatteryState"
STATUS_SUFFIX = "/_action/status"
ACTIONLIB_STATUSES = "actionlib_msgs/msg/GoalStatusArray"
ACTIONLIB_SUFFIX = "/status"
LONGEST_VECTOR = 10_000

_WORD = r"[A-Za-z_][A-Za-z0-9_]*"
_TOPIC = re.compile(rf"(~?/)?{_WORD}(/{_WORD})*")
_TYPE = re.compile(rf"({_WORD})/(?:({_WORD})/)?({_WORD})")
_SHORTEST_TIME = 1e-3
_LONGEST_TIME = 1e6


def _set(spec: object, key: str, value: object) -> None:
    object.__setattr__(spec, key, value)


def _set_number(spec: object, key: str, least: float = -math.inf, most: float = math.inf) -> None:
    given = getattr(spec, key)
    is_number = (
        isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e300
    )
    if not is_number or not least <= given <= most:
        bounds = f" from {least:g} to {most:g}" if math.isfinite(least) else ""
        raise AlpError(f"{key} must be a number{bounds}, not {given!r}")
    _set(spec, key, float(given))


def _name(key: str, given: object) -> str:
    if not isinstance(given, str) or not given.strip("/ "):
        raise AlpError(f"{key} needs a name, not {given!r}")
    if len(given) > limits.NAME_LENGTH:
        raise AlpError(f"{key} is limited to {limits.NAME_LENGTH} characters")
    return given


def _check_topic(key: str, given: object) -> None:
    if not _TOPIC.fullmatch(_name(key, given)):
        remedy = "use letters, digits and _ between slashes, as in /robot1/odom"
        raise AlpError(f"{key} {given!r} is not a ROS name; {remedy}")


def _check_path(key: str, given: object) -> None:
    if not is_path(_name(key, given)):
        example = "pose.position.x, ranges[0] or position[name=knee]"
        raise AlpError(f"{key} must be a path such as {example}, not {given!r}")


def _type(given: object) -> str:
    """The full form, also of the `package/Name` that ROS 1 uses."""
    if not (match := _TYPE.fullmatch(_name("type", given))):
        raise AlpError(f"type must be a name such as geometry_msgs/msg/PoseStamped, not {given!r}")
    return f"{match[1]}/{match[2] or 'msg'}/{match[3]}"


@dataclass(frozen=True)
class Source:
    """A sensor's `source`: a field of a topic's messages, or of a transform between two frames.

    >>> Source("odom", "nav_msgs/Odometry", "pose.pose.orientation.yaw").type
    'nav_msgs/msg/Odometry'
    >>> Source(parent="map", child="base_link", field="translation.x").topic
    '/tf'
    """

    topic: str = ""
    """For a transform, /tf unless given. Static ones come on the same name plus `_static`."""
    type: str = ""
    """The message type. A transform needs none."""
    field: str = "data"
    """A path such as `ranges[0]`. A quaternion has the extra fields `yaw`, `pitch` and `roll`."""
    scale: float = 1.0
    offset: float = 0.0
    """The reading is the field times `scale`, plus `offset`."""
    hold: bool = False
    """Give the last value when a window has no message."""
    parent: str = ""
    child: str = ""
    """The transform is the pose of the frame `child` in the frame `parent`."""
    raw: bool = False
    """Take the field as it is, also where the message says that it is not valid."""
    length: int = 0
    """How many elements a vector is given. Unless set, as many as in its first reading."""
    object: str = ""
    """For a sensor with a parameter: the path to the id of the object that a reading is of."""
    names: Mapping[str, str] = dataclasses.field(default_factory=dict, hash=False)
    """Objects' names, by id. Any other object is named by its id."""
    unheard: float | None = None
    """The reading of an object that is not heard in a window in which the device is alive."""
    heartbeat: str = ""
    heartbeat_type: str = "std_msgs/msg/Empty"
    """A topic that shows the device to be alive while it has no sighting to send."""
    max_variance: float | None = None
    """A message with a larger variance gives no reading. Unless set, it goes by the usual one."""

    def __post_init__(self) -> None:
        if self.parent != "" or self.child != "":
            for key in ("parent", "child"):
                _set(self, key, _name(key, getattr(self, key)).lstrip("/"))
            if self.parent == self.child:
                raise AlpError(f"parent and child are both {self.child!r}; name two frames")
            _set(self, "topic", self.topic or "/tf")
            _set(self, "type", _type(self.type or TRANSFORMS))
            if self.type != TRANSFORMS:
                raise AlpError(f"a transform's type is {TRANSFORMS}; leave out type")
        elif not self.topic or not self.type:
            raise AlpError("a source needs a topic and a type, or the frames parent and child")
        _check_topic("topic", self.topic)
        _set(self, "type", _type(self.type))
        _check_path("field", self.field)
        _set_number(self, "scale")
        _set_number(self, "offset")
        if self.scale == 0:
            raise AlpError("a scale of 0 makes every reading the same; leave it out for 1")
        for key in ("hold", "raw"):
            if not isinstance(getattr(self, key), bool):
                raise AlpError(f"{key} must be true or false, not {getattr(self, key)!r}")
        if type(self.length) is not int or not 0 <= self.length <= LONGEST_VECTOR:
            raise AlpError(f"length must be a whole number of at most {LONGEST_VECTOR}")
        if self.max_variance is not None:
            _set_number(self, "max_variance", 1e-30, 1e30)
        self._check_sightings()

    def _check_sightings(self) -> None:
        _set(self, "heartbeat_type", _type(self.heartbeat_type))
        if not self.object:
            if self.names or self.unheard is not None or self.heartbeat:
                raise AlpError("names, unheard and heartbeat need `object`: the field with the id")
            return
        _check_path("object", self.object)
        for name in self.names.values():
            if _name("names", name).isdecimal():
                raise AlpError(f"{name!r} is a number, so it cannot name an object; use a word")
        if self.unheard is not None:
            _set_number(self, "unheard")
        if self.heartbeat:
            _check_topic("heartbeat", self.heartbeat)
            if self.unheard is None:
                raise AlpError("a heartbeat needs `unheard`: the reading of an absent object")


@dataclass(frozen=True)
class TopicCompletion:
    """`{topic: action_done}`: each std_msgs/String names an action that has just ended."""

    topic: str

    def __post_init__(self) -> None:
        _check_topic("topic", self.topic)


@dataclass(frozen=True)
class ServerCompletion:
    """`{server: navigate_to_pose}`: each goal that a ROS action server ends."""

    server: str
    name: str = ""
    """What the domain calls the action. Unless given, the last part of the server's name."""
    arguments: Mapping[str, Source] = dataclasses.field(default_factory=dict, hash=False)
    """A status does not carry its goal. These give readings such as `to.x`, or else names."""

    def __post_init__(self) -> None:
        _check_topic("server", self.server)
        _set(self, "server", self.server.removesuffix(STATUS_SUFFIX))
        _name("name", self.action)
        for name, source in self.arguments.items():
            if ("." in name) != ("." in next(iter(self.arguments))):
                raise AlpError("arguments must all be sensed, as to.x is, or all be names, as b is")
            if source.child or source.object:
                raise AlpError(f"the argument {name} needs a topic, a type and a field")

    @property
    def topic(self) -> str:
        return self.server + STATUS_SUFFIX

    @property
    def action(self) -> str:
        return self.name or self.server.rpartition("/")[2]


@dataclass(frozen=True)
class ActionlibCompletion(ServerCompletion):
    """What a `server` entry comes to in a ROS 1 bag."""

    @property
    def topic(self) -> str:
        return self.server + ACTIONLIB_SUFFIX


@dataclass(frozen=True)
class VelocityCompletion:
    """`{velocity: cmd_vel}`: commands, cut into forward, back, left, right and stop."""

    velocity: str
    type: str = VELOCITIES[0]
    """Twist or TwistStamped: the one to expect until the topic shows which it has."""
    linear: float = 0.01
    angular: float = 0.03
    """The least speeds that count as motion, in m/s and rad/s."""
    timeout: float = 0.5
    """The seconds without a command after which the robot has stopped."""

    def __post_init__(self) -> None:
        _check_topic("velocity", self.velocity)
        _set(self, "type", _type(self.type))
        if self.type not in VELOCITIES:
            raise AlpError(f"a velocity cannot be a {self.type}; use {' or '.join(VELOCITIES)}")
        _set_number(self, "linear", 1e-6, 1e6)
        _set_number(self, "angular", 1e-6, 1e6)
        _set_number(self, "timeout", _SHORTEST_TIME, _LONGEST_TIME)

    @property
    def topic(self) -> str:
        return self.velocity


@dataclass(frozen=True)
class TimerCompletion:
    """`{every: 1.0}`: an action that ends every so many seconds."""

    every: float
    name: str = "tick"

    def __post_init__(self) -> None:
        _set_number(self, "every", _SHORTEST_TIME, _LONGEST_TIME)
        _name("name", self.name)


Completion = TopicCompletion | ServerCompletion | VelocityCompletion | TimerCompletion

COMPLETION_KINDS: Mapping[str, type[Completion]] = {
    "topic": TopicCompletion,
    "server": ServerCompletion,
    "velocity": VelocityCompletion,
    "every": TimerCompletion,
}
"""By the key that tells an entry of `completions` from the other kinds."""


@dataclass(frozen=True)
class SensingSpec:
    """Each sensor's `source`, and the top-level keys `completions`, `settle` and `window`."""

    sources: Mapping[str, Source] = dataclasses.field(default_factory=dict)
    """By sensor. A sensor with no source is read from CSV files and from Python alone."""
    completions: tuple[Completion, ...] = (TopicCompletion("action_done"),)
    settle: float = 0.1
    """The seconds to wait after an action has ended."""
    window: float = 0.3
    """The seconds for which messages are then collected."""
    duration_column: str = ""
    """The column of a CSV log that says how long each action took."""

    def __post_init__(self) -> None:
        _set_number(self, "settle", 0, _LONGEST_TIME)
        _set_number(self, "window", _SHORTEST_TIME, _LONGEST_TIME)
        _set(self, "completions", tuple(self.completions))
        topics = [each.topic for each in self.completions if not isinstance(each, TimerCompletion)]
        if len(self.completions) - len(topics) > 1:
            raise AlpError("completions has more than one timer; keep one")
        if len(set(topics)) < len(topics):
            twice = max(topics, key=topics.count)
            raise AlpError(f"completions lists {twice!r} twice, so its actions would count twice")
        type_of: dict[str, str] = {}
        for sensor, source in self.sources.items():
            if (first := type_of.setdefault(source.topic, source.type)) != source.type:
                raise AlpError(
                    f"sensor {sensor!r} reads {source.topic!r} as {source.type}, and another "
                    f"as {first}; a topic has one type"
                )

    def is_unheard(self, name: str, reading: Reading) -> bool:
        """Whether a reading such as `rssi(red)` only says that the tag was not heard."""
        head, arguments = split_call(name)
        source = self.sources.get(head) if len(arguments) == 1 else None
        if source is None or source.unheard is None:
            return False
        return reading in (source.unheard, label(source.unheard))
