"""`alp init` and `alp learn` on what Nav2 publishes."""

from contextlib import closing

import numpy as np
import pytest
from nav2_recordings import ABORTED, CANCELED, EXECUTING, HEADINGS, PLACES, Traffic
from recordings import header, make, pose, statuses, text, transforms, twist

from alp_ros import AlpError, Learner
from alp_ros.formats.bag.log import BagLog
from alp_ros.formats.bag.recording import Bag
from alp_ros.formats.config import load_config, parse_config
from alp_ros.sensing.spec import ServerCompletion, TopicCompletion


def init(alp, bag):
    outcome = alp("init", bag)
    assert outcome.status == 0, outcome.err
    return parse_config(outcome.out, "init")


def observations(bag, config):
    with closing(Bag(bag)) as opened:
        return [each.observation for each in BagLog(opened, config).read(lambda _: None)]


def test_the_outermost_server_is_chosen_and_the_others_are_comments(alp, tmp_path, caplog):
    outcome = alp("init", Traffic().tour(3).write(tmp_path / "run"))
    config = parse_config(outcome.out, "init")
    assert config.sensing.completions == (ServerCompletion("/navigate_to_pose", "go"),)
    assert "outermost action server, /navigate_to_pose" in caplog.text
    assert "# - {server: /follow_path}" in outcome.out
    assert "# - {server: /compute_path_to_pose}" in outcome.out


def test_the_config_says_how_to_drive(alp, tmp_path):
    config = init(alp, Traffic(namespace="/r1").tour(3).write(tmp_path / "run"))
    (places,) = config.domain.variables.domains
    assert config.domain.parameters == {"go": {"to": places}}
    go = config.commands["go"]
    assert (go.server, go.type) == ("/r1/navigate_to_pose", "nav2_msgs/action/NavigateToPose")
    assert go.goal == {
        "pose.header.frame_id": "map",
        "pose.pose.position.x": "$to.x",
        "pose.pose.position.y": "$to.y",
        "pose.pose.orientation": "$to.yaw",
    }


@pytest.mark.parametrize("topic", ["goal_pose", "plan"])
def test_each_trip_is_a_step_with_its_goal_outcome_and_duration(alp, tmp_path, topic):
    traffic = Traffic(topic).trip("store").trip("dock").trip("hall")
    traffic.trip("lab", ABORTED).trip("dock", CANCELED)
    bag = traffic.write(tmp_path / "run")
    first, *trips = observations(bag, init(alp, bag))
    assert first.action is None
    goals = [(each.readings.get("to.x"), each.readings.get("to.y")) for each in trips]
    assert goals == [(0, 3), (0, 0), (3, 0), (3, 3), (None, None)]
    assert [(each.action, each.failed, each.aborted, each.seconds) for each in trips] == [
        ("go", False, False, None),  # the first status may be a latched one, sent long before
        ("go", False, False, pytest.approx(3.02)),
        ("go", False, False, pytest.approx(3.02)),
        ("go", True, True, pytest.approx(1.02)),
        ("go", True, False, pytest.approx(1.02)),
    ]


def test_a_goal_topic_that_tells_of_few_trips_or_is_in_another_frame_is_not_used(alp, tmp_path):
    one_click = [(1.99, "/goal_pose", pose(3))]
    bag = Traffic("plan").tour(4).write(tmp_path / "few", one_click)
    assert init(alp, bag).sensing.completions[0].arguments["to.x"].topic == "/plan"
    relative = make("geometry_msgs/PoseStamped", header("base_link"), pose(3).pose)
    bag = Traffic().trip("hall").write(tmp_path / "frame", [(1.99, "/goal_pose", relative)])
    assert init(alp, bag).sensing.completions[0].arguments == {}


def test_trips_that_the_robot_names_keep_their_names(alp, tmp_path):
    bag = Traffic("action_done").trip("hall").trip("lab").write(tmp_path / "run")
    config = init(alp, bag)
    assert config.domain.parameters == {}
    assert [each.action for each in observations(bag, config)] == [None, "go_to_hall", "go_to_lab"]


def test_other_actions_on_action_done_go_beside_the_trips(alp, tmp_path):
    traffic = Traffic().trip("hall")
    bag = traffic.write(tmp_path / "run", [(traffic.time + 1.5, "/action_done", text("beep"))])
    config = init(alp, bag)
    assert TopicCompletion("/action_done") in config.sensing.completions
    assert [each.action for each in observations(bag, config)] == [None, "go", "beep"]


def test_another_robots_trips_are_not_steps(alp, tmp_path):
    other = Traffic(namespace="/r2", start=0.5).tour(2).messages
    bag = Traffic(namespace="/r1").tour(4).write(tmp_path / "run", other)
    assert [each.server for each in init(alp, bag).sensing.completions] == ["/r1/navigate_to_pose"]


def test_under_slam_the_pose_is_taken_in_the_map_and_not_from_odometry(alp, tmp_path):
    traffic = Traffic().tour(2)
    traffic.messages = [each for each in traffic.messages if each[1] != "/amcl_pose"]
    place = make("geometry_msgs/PoseWithCovariance", pose(1).pose, np.zeros(36))
    speed = make("geometry_msgs/TwistWithCovariance", twist(), np.zeros(36))
    odometry = make("nav_msgs/Odometry", header("odom"), "base_link", place, speed)
    links = [transforms(("odom", "base_link", 1, 0, 0)), transforms(("map", "odom", 0, 0, 0))]
    in_turns = [(n / 50, "/tf", links[n % 2]) for n in range(500)]
    config = init(alp, traffic.write(tmp_path / "run", in_turns, [(0, "/odom", odometry)]))
    assert config.sensing.sources["x"].parent == "map"
    assert config.commands["go"].goal["pose.header.frame_id"] == "map"


def test_a_config_that_lists_inner_servers_gets_a_warning(alp, tmp_path, caplog):
    bag = Traffic().tour(3).write(tmp_path / "run")
    everything = alp("init", bag).out.replace("# - {server", "- {server")
    observations(bag, parse_config(everything, "edited"))
    assert "keep only the outermost server" in caplog.text


def test_each_leg_of_a_tour_is_a_step(alp, tmp_path, caplog):
    bag = Traffic("plan").follow_waypoints(20).write(tmp_path / "run")
    config = init(alp, bag)
    plain = Traffic("plan").tour(20).write(tmp_path / "plain")
    assert len(observations(bag, config)) == 21
    assert observations(bag, config) == observations(plain, config)
    tours = alp("init", bag).out.replace("- {server: /navigate_to_pose", "# ")
    observations(
        bag, parse_config(tours.replace("# - {server: /follow_w", "- {server: /follow_w"), "")
    )
    assert "a whole tour of /follow_waypoints is one step" in caplog.text


def test_a_bag_that_begins_during_a_trip_has_its_first_look_where_that_ends(alp, tmp_path):
    traffic = Traffic("plan").trip("hall").trip("lab")
    traffic.messages = [each for each in traffic.messages if each[0] >= 3]
    latched = [(3, "/navigate_to_pose/_action/status", statuses((1, EXECUTING)))]
    bag = traffic.write(tmp_path / "run", latched)
    first, trip = observations(bag, init(alp, bag))
    assert (first.action, first.readings) == (None, pytest.approx({"x": 3, "y": 0}, abs=0.2))
    assert (trip.action, trip.readings["to.y"]) == ("go", 3)


@pytest.mark.parametrize("topic", ["goal_pose", "plan"])
def test_each_places_heading_is_remembered(alp, tmp_path, topic):
    alp("learn", Traffic(topic).tour(45).write(tmp_path / "run"), "--discover", "--out", tmp_path)
    learner = Learner(load_config(tmp_path / "domain.yaml"))
    goals = [learner.arguments(f"go({place})") for place in learner.values("robot")]
    found = {(round(g["to.x"]), round(g["to.y"])): round(g["to.yaw"], 6) for g in goals}
    assert found == {PLACES[name]: HEADINGS[name] for name in PLACES}


def test_a_misspelt_argument_is_refused_with_the_right_spelling(alp, tmp_path):
    bag = Traffic("plan").tour(3).write(tmp_path / "run")
    config = parse_config(alp("init", bag).out.replace("to.yaw:", "to.yaww:"), "edited")
    with pytest.raises(AlpError, match="no sensor 'yaww'; did you mean 'yaw'"):
        observations(bag, config)


def test_a_later_file_of_a_split_bag_has_no_first_look_in_mid_trip(alp, tmp_path):
    traffic = Traffic("plan").trip("hall").trip("lab").trip("dock")
    traffic.messages = [each for each in traffic.messages if each[0] >= 3]
    bag = traffic.write(tmp_path / "run")
    places = [
        (round(e.readings["x"]), round(e.readings["y"])) for e in observations(bag, init(alp, bag))
    ]
    assert places == [(3, 3), (0, 0)]
