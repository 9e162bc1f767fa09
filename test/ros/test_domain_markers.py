import dataclasses

from depot_model import depot
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from alp_ros.formats.config import load_config
from alp_ros.nodes.executive.markers import MissionMarkers
from alp_ros.nodes.learner.markers import DomainMarkers
from alp_ros.nodes.simulator.markers import WorldMarkers
from alp_ros.sensing.spec import Source
from alp_ros.sim.world import World


def as_received(picture, group=None):
    markers = deserialize_message(serialize_message(picture), MarkerArray).markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)  # or RViz objects
    return [marker for marker in markers if group in (None, marker.ns)]


def where(marker):
    return marker.pose.position.x, marker.pose.position.y


def segments(marker):
    ends = [(point.x, point.y) for point in marker.points]
    return {tuple(sorted(pair)) for pair in zip(ends[::2], ends[1::2], strict=True)}


def test_places_doors_and_the_state_are_drawn():
    config = load_config("rpc_flat")
    variables = dataclasses.replace(config.domain.variables, names={"room": {1: "<kitchen>"}})
    named = dataclasses.replace(config.domain, variables=variables)
    view = DomainMarkers(dataclasses.replace(config, domain=named))
    picture = view.draw({"robot": 3, "pack": 0, "loaded": 1})
    assert as_received(picture)[0].action == Marker.DELETEALL
    corners = [(0.5, 0.5), (1.5, 0.5), (0.5, 1.5), (1.5, 1.5)]
    assert [where(marker) for marker in as_received(picture, "places")] == corners
    assert [marker.text for marker in as_received(picture, "names")] == ["0", "<kitchen>", "2", "3"]
    (doors,) = as_received(picture, "doors")
    assert segments(doors) == {
        (corners[a], corners[b]) for a, b in [(0, 1), (0, 2), (1, 3), (2, 3)]
    }
    here, *labels = as_received(picture, "state")
    assert where(here) == (1.5, 1.5)
    assert [(marker.text, where(marker)[0]) for marker in labels] == [("robot", 1.5), ("pack", 0.5)]


def test_each_object_is_drawn_at_its_place():
    state = {"robot": 0, "at(red)": 2, "held(red)": 0, "at(green)": None, "at(new)": 1}
    picture = DomainMarkers(depot()).draw(state)
    assert [where(each) for each in as_received(picture, "objects")] == [(4, 2.85), (4, -0.15)]
    assert [each.text for each in as_received(picture, "state")[2:]] == ["at(red)", "at(new)"]


def test_the_plan_and_the_goal_are_drawn():
    config, goal = depot(), "at(red) = dock and not held(red)"
    plan = ["go(1)", "go(2)", "pick(red)", "home", "drop(red)"]
    picture = MissionMarkers(config).draw(goal, config.domain.initial, plan)
    (route,) = as_received(picture, "plan")
    assert segments(route) == {((0, 0), (4, 0)), ((4, 0), (4, 3)), ((0, 0), (4, 3))}
    texts = [each.text for each in as_received(picture, "steps")]
    assert texts == ["1. go(1)", "2. go(2)\n3. pick(red)", "4. home\n5. drop(red)"]
    assert [where(each) for each in as_received(picture, "goal")] == [(0, 0)]
    assert [each.text for each in as_received(picture, "goal text")] == [goal]
    assert len(as_received(MissionMarkers(config).draw("no such", {}, []))) == 1


def test_a_value_that_is_unknown_or_provisional_is_not_drawn():
    picture = DomainMarkers(load_config("rpc_flat")).draw({"robot": 9, "pack": None, "loaded": 0})
    assert as_received(picture, "places")
    assert not as_received(picture, "state")


def test_a_transform_is_drawn_in_its_parent_frame():
    config = load_config("rpc_flat")
    sources = {a: Source(parent="odom", child="base", field=f"translation.{a}") for a in "xy"}
    sensing = dataclasses.replace(config.sensing, sources=sources)
    picture = DomainMarkers(dataclasses.replace(config, sensing=sensing)).draw({"robot": 0})
    assert {marker.header.frame_id for marker in as_received(picture)[1:]} == {"odom"}


def test_a_domain_with_no_position_draws_nothing():
    config = load_config("rpc_flat")
    blind = dataclasses.replace(config.domain, sensors={"tag": config.domain.sensors["tag"]})
    sensing = dataclasses.replace(config.sensing, sources={})
    view = DomainMarkers(dataclasses.replace(config, domain=blind, sensing=sensing))
    assert not as_received(view.draw({"robot": 0}))


def test_the_true_flat_has_a_wall_wherever_there_is_no_door():
    world = World(width=2, height=1)
    outer = {((x, y), (x + 1, y)) for x in (0, 1) for y in (0, 1)} | {
        ((0, 0), (0, 1)),
        ((2, 0), (2, 1)),
    }
    (walls,) = as_received(WorldMarkers(world.flat).draw(world.state, world.cat), "walls")
    assert segments(walls) == outer
    world.flat.close_door(0, 1)
    (walls,) = as_received(WorldMarkers(world.flat).draw(world.state, world.cat), "walls")
    assert segments(walls) == outer | {((1, 0), (1, 1))}
