"""Start the simulated depot, the learner and the executive. The robot works, and is watched."""

import dataclasses
from pathlib import Path

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from alp_ros.nodes import launching
from alp_ros.sim.settings import DepotSettings

VIEW = Path(__file__).parents[1] / "config" / "depot_sim.rviz"
DEFAULTS = {"speed": 20, "work": 100}

SIMULATOR_ARGUMENTS = {
    "speed": f"times as fast as a real robot; {DEFAULTS['speed']} by default",
    "work": f"goals that the robot sends to itself at the start; {DEFAULTS['work']} by default",
    "state_file": "a file that keeps the robot and the boxes where they are over a restart",
    **{
        each.name: f"{each.metadata['meaning']}; {each.default} by default"
        for each in dataclasses.fields(DepotSettings)
    },
}
ARGUMENTS = {
    **launching.ARGUMENTS,
    "config": "the learner's prior; depot by default, and depot_battery with a battery",
    "rviz": "open RViz on the true depot and the learned one; false by default",
    **SIMULATOR_ARGUMENTS,
}


def nodes(context):
    learning = launching.parameters(context, "alp", ("config", "model", "autostart"))
    world = launching.parameters(context, "depot_sim", SIMULATOR_ARGUMENTS)
    task = launching.parameters(context, "alp_executive", ())
    battery = launching.argument(context, "battery") or world.get("battery", False)
    config = "depot_battery" if launching.truth("battery", battery) else "depot"
    return [
        *launching.learner(context, {"config": config, **learning}),
        launching.essential_node(context, "depot_sim", {**DEFAULTS, **world}),
        launching.essential_node(context, "alp_executive", task),
        *launching.viewer(context, VIEW, learning.get("use_sim_time", False)),
    ]


def generate_launch_description():
    return LaunchDescription([*launching.declared(ARGUMENTS), OpaqueFunction(function=nodes)])
