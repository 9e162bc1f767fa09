"""Start the simulated depot, the learner and the executive. The robot works, and is watched."""

import dataclasses
from pathlib import Path

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from alp_ros.errors import AlpError
from alp_ros.nodes import launching
from alp_ros.sim.settings import DepotSettings

VIEW = Path(__file__).parents[1] / "config" / "depot_sim.rviz"
DEFAULTS = {"speed": 20, "work": 100}
SHIFT = {"battery": True, "drain": 2.0, "drawer": 3, "boxes": 4, "work": 150, "parcels": 12}
CHARGING = {"idle_when": "battery < 80", "idle_goal": "battery >= 95", "idle_seconds": 2.0}

SIMULATOR_ARGUMENTS = {
    "speed": f"times as fast as a real robot; {DEFAULTS['speed']} by default",
    "work": f"goals that the robot sends to itself at the start; {DEFAULTS['work']} by default",
    "parcels": "parcels that arrive after that work, each with a job; 0 by default",
    "parcel_gap": "the mean of the robot's seconds between two parcels; 30 by default",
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
    "shift": "run a shift: parcels come and go, and the robot charges by itself; false by default",
    **SIMULATOR_ARGUMENTS,
}


def nodes(context):
    learning = launching.parameters(context, "alp", ("config", "model", "autostart"))
    world = launching.parameters(context, "depot_sim", SIMULATOR_ARGUMENTS)
    task = launching.parameters(context, "alp_executive", ())
    is_shift = launching.truth("shift", launching.argument(context, "shift") or False)
    world = {**SHIFT, **world} if is_shift else world
    battery = launching.argument(context, "battery") or world.get("battery", False)
    config = "depot_battery" if launching.truth("battery", battery) else "depot"
    if is_shift and config == "depot":
        raise AlpError("a shift needs a battery; for parcels without one, give parcels:=12 alone")
    task = {**CHARGING, **task} if is_shift else task
    return [
        *launching.learner(context, {"config": config, **learning}),
        launching.essential_node(context, "depot_sim", {**DEFAULTS, **world}),
        launching.essential_node(context, "alp_executive", task),
        *launching.viewer(context, VIEW, learning.get("use_sim_time", False)),
    ]


def generate_launch_description():
    return LaunchDescription([*launching.declared(ARGUMENTS), OpaqueFunction(function=nodes)])
