import re

import pytest
from recordings import make, number, pose, statuses, transforms, twist, walk, write_bag

from alp_ros.formats.config import parse_config
from alp_ros.sensing.spec import (
    ServerCompletion,
    Source,
    TimerCompletion,
    TopicCompletion,
    VelocityCompletion,
)

POSES = [message for message in walk("E" * 20) if message[1] == "/pose"]


def init(alp, log):
    outcome = alp("init", log)
    assert outcome.status == 0, outcome.err
    return parse_config(outcome.out, "init")


def bag_of(tmp_path, *streams):
    return write_bag(tmp_path / "run", sorted((m for s in streams for m in s), key=lambda m: m[0]))


def test_spreads_are_left_to_be_estimated_and_the_spare_parts_work_once_uncommented(alp, tmp_path):
    door = [(second, "/door", make("std_msgs/Bool", second > 0)) for second in range(2)]
    bag = bag_of(tmp_path, walk("EW"), door, [(0, "/x", number(1))])
    config = init(alp, bag)
    assert {name: s.new for name, s in config.domain.sensors.items()} == {"x": {}, "y": {}}
    assert config.sensing.completions == (TopicCompletion("/action_done"),)
    whole = parse_config(re.sub(r"(?m)^  # (?!Also)", "  ", alp("init", bag).out), "init")
    assert {name: s.family for name, s in whole.domain.sensors.items()} == {
        "x": "gaussian",
        "y": "gaussian",
        "heading": "circular",
        "door": "categorical",
        "x_": "gaussian",
    }
    assert whole.sensing.sources["door"] == Source("/door", "std_msgs/Bool", hold=True)


@pytest.mark.parametrize(
    ("messages", "completion"),
    [
        ([], TimerCompletion(1)),
        ([(1, "/dock/_action/status", statuses())], ServerCompletion("/dock")),
        ([(n, "/cmd_vel", twist(n % 2)) for n in range(20)], VelocityCompletion("/cmd_vel")),
        ([(n, "/cmd_vel", twist(1)) for n in range(20)], TimerCompletion(1)),
    ],
)
def test_the_best_sign_of_an_ended_action_is_chosen(alp, tmp_path, messages, completion):
    assert init(alp, bag_of(tmp_path, POSES, messages)).sensing.completions == (completion,)


def test_a_goal_is_not_taken_for_the_pose_and_transforms_serve_instead(alp, tmp_path):
    links = transforms(("map", "odom", 0, 0, 0), ("odom", "base_link", 1, 0, 0))
    bag = bag_of(tmp_path, [(0, "/goal_pose", pose(1)), (0, "/tf", links)])
    source = init(alp, bag).sensing.sources["y"]
    assert (source.parent, source.child, source.field) == ("map", "base_link", "translation.y")


def test_column_names_stay_text(alp, tmp_path):
    log = tmp_path / "a.csv"
    log.write_text('time,on,1e3,"a: {b} #c",größe,*x,note\n0,1,2,3,4,5,hi\n', encoding="utf-8")
    config = init(alp, log)
    assert list(config.domain.sensors) == ["on", "1e3", "a: {b} #c", "größe", "*x"]
    assert config.sensing.completions == (TimerCompletion(1),)


def test_a_log_of_labels_gets_categorical_sensors(alp, tmp_path):
    (tmp_path / "a.csv").write_text("action,tag\ngo,red\ngo,blue\n")
    assert init(alp, tmp_path / "a.csv").domain.sensors["tag"].family == "categorical"


def test_a_bag_in_which_nothing_varies_is_refused_with_its_topics(alp, tmp_path):
    still = [(n, "/level", make("geometry_msgs/Vector3", 1.0, 0.0, 0.0)) for n in range(3)]
    outcome = alp("init", bag_of(tmp_path, still))
    assert outcome.status == 2
    assert re.search(r"(?s)no topic has readings that vary.*/level", outcome.err)


def test_a_file_is_never_overwritten(alp, tmp_path):
    (tmp_path / "mine.yaml").write_text("mine")
    outcome = alp("init", bag_of(tmp_path, POSES), "--out", tmp_path / "mine.yaml")
    assert (outcome.status, (tmp_path / "mine.yaml").read_text()) == (2, "mine")
