"""The learner and the executive on a robot that looks like Nav2, with the shipped config alone."""

import itertools
import signal
from pathlib import Path

import pytest
import yaml
from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.qos import qos_profile_action_status_default
from rpc_scenarios import latest_config
from watched import ENDS, Watched

from alp_ros.model.expectation import expected_readings
from alp_ros.model.names import split_call
from alp_ros.nodes.runtime import LATCHED
from alp_ros.sim.depot import state_file
from alp_ros.sim.depot.recording import write_log
from alp_ros.sim.depot.world import Depot
from alp_ros.store import Store

pytestmark = pytest.mark.usefixtures("depot_interfaces")

RVIZ = Path(__file__).parents[2] / "config" / "depot_sim.rviz"
LONG = 90.0  # seconds for many actions; only a failing test waits this long


def heard_goals(ros):
    """The last status of every goal that the robot accepts, by id, as it changes."""
    statuses = {}

    def note(array):
        statuses.update((bytes(g.goal_info.goal_id.uuid), g.status) for g in array.status_list)

    for server in ("navigate_to_pose", "pick", "drop"):
        qos = qos_profile_action_status_default
        ros.listen(f"{server}/_action/status", GoalStatusArray, qos, note)
    return statuses


def learned_places(ros, site):
    """The learner's number for each true place, by where it expects the robot to be there."""
    config = latest_config(ros)

    def numbers():
        domain, found = config().domain, {}
        for number in domain.variables.values("robot"):
            at = expected_readings(domain, {**domain.initial, "robot": number})
            if "x" in at:
                found[site.place_at((at["x"], at["y"]))] = number
        return found if found.keys() >= set(site.places) else None

    return ros.wait_for(numbers, "every place")


def test_it_watches_the_robot_work_and_then_delivers_a_box(ros):
    world, work = {"places": 3, "boxes": 2, "aborts": 0.1, "slow": 0.3, "seed": 4}, 28
    states, goals = ros.listen_json("alp/state"), heard_goals(ros)
    truths = ros.listen_json("depot_sim/truth")
    nodes = [ros.start("alp_node", config="depot", autostart=True)]
    executive = Watched(ros)
    latest_config(ros)
    nodes += [executive.process, ros.start("depot_sim", **world, work=work, speed=100, rate=50)]

    def steps():
        return [(split_call(s["action"])[0], s["aborted"]) for s in states if s["action"]]

    def endings():
        ended = (truth for truth in truths if truth["action"])
        return [(split_call(t["action"])[0], t["result"] == "aborted") for t in ended]

    def has_a_step_for_each_goal():
        """On a busy machine the robot may end its first goal before the learner's first look."""
        return len(endings()) == len(goals) and steps() in (endings(), endings()[1:])

    ros.wait_for(lambda: truths and truths[-1]["step"] == work, "the robot's work", timeout=LONG)
    ros.wait_for(has_a_step_for_each_goal, "a step for each of the robot's own goals")
    assert {("go", True), ("go", False), ("pick", False), ("drop", False)} <= set(steps())
    assert len(goals) == work  # none is the executive's

    before, depot = truths[-1]["state"], Depot(**world)
    box = next(box for box in depot.boxes if before[f"at({box})"] != before["robot"])
    place = next(p for p in depot.site.places if p not in (before[f"at({box})"], before["robot"]))
    executive.ask(f"at({box}) = {learned_places(ros, depot.site)[place]} and not held({box})")
    assert executive.wait_for(*ENDS, timeout=LONG)["status"] == "reached"
    ros.wait_for(has_a_step_for_each_goal, "a step for each of the executive's goals")
    assert (truths[-1]["state"][f"at({box})"], truths[-1]["state"][f"held({box})"]) == (place, 0)
    assert executive.commands == []

    for display in yaml.safe_load(RVIZ.read_text())["Visualization Manager"]["Displays"]:
        assert ros.node.count_publishers(display["Topic"]["Value"]) == 1
    assert [node.stop() for node in nodes] == [0, 0, 0]
    assert not any("Traceback" in node.log or "ERROR" in node.log for node in nodes)


def test_no_goal_is_repeated_and_no_step_lost_when_each_node_is_killed(ros, alp, tmp_path):
    world, kept, model = {"places": 3, "boxes": 1}, tmp_path / "depot.json", tmp_path / "model.db"
    depot, logged = Depot(**world), 60
    shift = itertools.islice(itertools.chain(depot.tour(), depot.working_actions()), logged)
    write_log(depot, shift, tmp_path / "shift.csv")
    state_file.save(depot, kept)
    assert alp("learn", tmp_path / "shift.csv", "--config", "depot", "--out", tmp_path).status == 0

    def start_learner():
        return ros.start("alp_node", model=model, autostart=True)

    def start_robot():
        return ros.start("depot_sim", **world, state_file=kept, speed=3)

    goals, truths = heard_goals(ros), ros.listen_json("depot_sim/truth", LATCHED)
    learner, robot, executive = start_learner(), start_robot(), Watched(ros)
    numbers = learned_places(ros, depot.site)
    first, second, third = ((depot.robot + n) % 3 for n in (1, 2, 3))

    def kill_on_the_way_to(place, node):
        known = len(goals)
        executive.ask(f"robot = {numbers[place]}")
        ros.wait_for(lambda: GoalStatus.STATUS_EXECUTING in [*goals.values()][known:], "a trip")
        node.stop(signal.SIGKILL)

    def assert_arrival(place, goals_so_far):
        assert executive.wait_for(*ENDS, timeout=LONG)["status"] == "reached"
        ros.wait_for(lambda: truths[-1]["state"]["robot"] == place, "the robot to be there")
        assert len(goals) == goals_so_far

    kill_on_the_way_to(first, learner)
    learner = start_learner()
    assert_arrival(first, 1)

    kill_on_the_way_to(second, executive.process)
    executive.process = ros.start("alp_executive", goal=f"robot = {numbers[second]}")
    assert_arrival(second, 2)

    kill_on_the_way_to(third, robot)
    start_robot()
    assert_arrival(third, 4)  # the robot has forgotten the third goal, so a new one is due

    assert learner.stop() == 0
    with Store.read(model) as store:
        steps = [record for record in store.history(logged + 1) if record.observation.action]
    outcomes = [(each.observation.failed, each.observation.aborted) for each in steps]
    assert outcomes == [(False, False), (False, False), (True, False), (False, False)]
    arrivals = [each.step.state["robot"] for each in steps if not each.observation.failed]
    assert arrivals == [numbers[place] for place in (first, second, third)]


def test_parcels_come_and_go_in_a_shift_and_the_robot_then_charges(ros, alp, tmp_path):
    world = {"places": 3, "boxes": 3, "battery": True, "drain": 3, "drawer": 2}
    # With more boxes than fit, the log shows the drawer's size.
    depot, log, kept = Depot(**world), tmp_path / "shift.csv", tmp_path / "depot.json"
    write_log(depot, itertools.islice(depot.working_actions(), 150), log)
    state_file.save(depot, kept)
    assert alp("learn", log, "--config", "depot_battery", "--out", tmp_path).status == 0

    states, truths = ros.listen_json("alp/state"), ros.listen_json("depot_sim/truth")
    forecasts = ros.listen_json("alp_executive/forecast", LATCHED)
    learner = ros.start("alp_node", model=tmp_path / "model.db", autostart=True)
    executive = Watched(ros, idle_goal="battery >= 97 and robot = 0", idle_seconds=0.5)
    robot = ros.start("depot_sim", **world, state_file=kept, speed=100, parcels=2, parcel_gap=50)

    ros.wait_for(lambda: "the shift is over" in robot.log, "the shift's end", timeout=LONG)
    assert "2 of 2 delivered" in robot.log
    ros.wait_for(lambda: not any("(p" in name for name in states[-1]["state"]), "both to retire")
    ros.wait_for(lambda: (truths[-1]["action"], truths[-1]["result"]) == ("charge", "succeeded"))
    assert min(truth["state"]["battery"] for truth in truths) >= 15
    merged = next(each for each in forecasts if len(each["jobs"]) == 2 and each["actions"])
    assert merged["seconds"] > 0
    assert len(merged["numbers"]["battery"]) == len(merged["actions"])
    assert not any("Traceback" in node.log for node in (learner, executive.process, robot))


def test_a_robot_that_is_stranded_between_places_plans_on_from_there(ros, alp, tmp_path):
    world = {"places": 3, "boxes": 1, "battery": True}
    depot, log, kept = Depot(**world), tmp_path / "shift.csv", tmp_path / "depot.json"
    write_log(depot, itertools.islice(depot.working_actions(), 150), log)
    state_file.save(depot, kept)
    assert alp("learn", log, "--config", "depot_battery", "--out", tmp_path).status == 0

    truths = ros.listen_json("depot_sim/truth")
    ros.start("alp_node", model=tmp_path / "model.db", autostart=True)
    executive = Watched(ros)
    ros.start("depot_sim", **world, state_file=kept, speed=100, aborts=0.5, strands=1.0)
    numbers = learned_places(ros, depot.site)
    for step in (1, 2, 3):
        executive.statuses.clear()
        executive.ask(f"robot = {numbers[(depot.robot + step) % 3]}")
        assert executive.wait_for(*ENDS, timeout=LONG)["status"] == "reached"
        assert "exploring" not in {status["status"] for status in executive.statuses}
    assert any(truth["state"]["robot"] is None for truth in truths)
