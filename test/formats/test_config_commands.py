import json

import pytest

from alp_ros import AlpError
from alp_ros.formats.config import config_to_data, dump_config, parse_config
from alp_ros.formats.config.commands import Command
from alp_ros.store import Store

CONFIG = """
domains: {place: 2, box: [red]}
variables: {robot: place, held(box): bool}
sensors: {x: {given: [robot]}, grip: {parameters: {b: box}, given: [held(b)]}}
actions:
  go:
    parameters: {to: place}
    %s
"""
DRIVE = "server: drive\n    type: nav2_msgs/action/NavigateToPose\n    "


def test_a_goal_may_be_nested_and_reads_back_equal():
    goal = "{pose: {header.frame_id: '007', pose.position: {x: $to.x, z: 1.50}}, "
    goal += "joints: [a, on], tree: '', speed: 0.5, tries: 3, fast: true, price: $$5}"
    config = parse_config(CONFIG % f"{DRIVE}goal: {goal}", "test")
    flat = {
        "pose.header.frame_id": "007",
        "pose.pose.position.x": "$to.x",
        "pose.pose.position.z": "1.50",
        "joints[0]": "a",
        "joints[1]": "on",
        "tree": "",
        "speed": "0.5",
        "tries": "3",
        "fast": "true",
        "price": "$$5",
    }
    assert config.commands == {"go": Command("drive", "nav2_msgs/action/NavigateToPose", flat)}
    assert parse_config(dump_config(config), "yaml") == config
    assert parse_config(json.dumps(config_to_data(config)), "json") == config


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ("server: drive", "line 8: go has `server` but no `type`"),
        ("goal: {a: 1}", "go has `goal` but no `server`"),
        ("server: a b\n    type: a/srv/B", "needs a ROS name"),
        ("server: a\n    type: nav2_msgs/NavigateToPose", "line 9: `type` needs a name in three"),
        (DRIVE + "goal: {x: $too.x}", "line 10: 'too' is not a parameter of go; did you mean 'to'"),
        (DRIVE + "goal: {x: $to.z}", "'z' is not a sensor"),
        (DRIVE + "goal: {x: $to.grip}", "'grip' has no reading for each place"),
        (DRIVE + "goal: {a.b: 1, a: {b: 2}}", "a.b is given twice"),
        (DRIVE + "goal: {a..b: 1}", "not a field's path"),
        (DRIVE + "wait: 2", "ends with its result"),
        ("server: a\n    type: a/msg/B\n    wait: -1", "not negative"),
    ],
)
def test_a_wrong_command_is_refused_with_its_line(keys, says):
    with pytest.raises(AlpError, match=says):
        parse_config(CONFIG % keys, "test")


def test_a_stored_model_takes_the_latest_commands(tmp_path):
    plain = "domains: {p: 1}\nvariables: {v: p}\nsensors: {x: {given: [v]}}\nactions: {ring: %s}"
    with Store.open(tmp_path / "model.db", parse_config(plain % "[]", "test")):
        pass
    config = parse_config(plain % "{server: bell, type: std_msgs/msg/Empty, wait: 2}", "test")
    with Store.open(tmp_path / "model.db", config):
        pass
    with Store.open(tmp_path / "model.db", None) as store:
        assert store.learner.config.commands == {
            "ring": Command("bell", "std_msgs/msg/Empty", {}, 2)
        }
